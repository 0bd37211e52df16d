//! Finds the cliques, by eliminating the cheapest variable again and again. On Booleans this is minimum degree.
//!
//! The graph is kept as hyperedges: the scopes of the factors, and the separators that eliminations leave. So a wide
//! factor costs its width, not the square of it. A clique whose separator has two reals or more is merged with the
//! clique that takes that separator in, and so is a large one that holds all of that clique.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::biconnected::Biconnected;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;

/// Variables by their places in the plan's list, or factors or clusters by their numbers.
pub type Slots = SmallVec<[u32; 4]>;

/// The most Booleans in a clique that are always enumerated: about a thousand assignments.
pub const FEW_BOOLEANS: usize = 10;
/// A variable in more hyperedges than this is costed by their number alone, so that a star takes linear time.
const MANY_EDGES: u32 = 64;
/// The cost of such a variable starts here, above that of any clique that can be solved.
const HUB_COST: u32 = 1000;
const ELIMINATED: u32 = u32::MAX;

/// A clique before the tree is rooted.
#[derive(Default)]
pub struct Cluster {
    /// In order.
    pub variables: Slots,
    pub factors: Slots,
    pub children: Slots,
}

impl Cluster {
    /// Takes in another cluster, moving the shorter lists so that a long loop takes linear time.
    fn absorb(&mut self, mut other: Self) {
        if other.variables.len() > self.variables.len() {
            std::mem::swap(self, &mut other);
        }
        self.variables.extend(other.variables);
        self.factors.extend(other.factors);
        self.children.extend(other.children);
    }
}

struct Hyperedge {
    /// Empty once an elimination has taken it in.
    variables: Slots,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Origin {
    Factor(u32),
    Separator(u32),
}

struct Graph<'a> {
    is_real: &'a [bool],
    biconnected: Biconnected,
    edges: Vec<Hyperedge>,
    /// For each variable, its hyperedges of two variables or more, some of them taken in already.
    incident: Vec<Slots>,
    /// For each variable, how many of those are still there.
    live: Vec<u32>,
    /// For each variable, its hyperedges that hold nothing else.
    own: Vec<SmallVec<[Origin; 4]>>,
}

impl<'a> Graph<'a> {
    fn new(is_real: &'a [bool], scopes: &[Slots], control: &Control) -> Result<Self> {
        let count = is_real.len();
        let mut graph = Self {
            is_real,
            biconnected: Biconnected::default(),
            edges: Vec::new(),
            incident: vec![Slots::new(); count],
            live: vec![0; count],
            own: vec![SmallVec::new(); count],
        };
        // A cycle through the reals of a factor puts them into one component, as all its pairs would.
        let mut links = Vec::new();
        for (scope, factor) in scopes.iter().zip(0..).filter(|(scope, _)| !scope.is_empty()) {
            control.tick()?;
            let reals = graph.reals(scope);
            links.extend(reals.windows(2).map(|pair| (pair[0], pair[1])));
            links.extend((reals.len() > 2).then(|| (reals[0], reals[reals.len() - 1])));
            graph.add(scope.clone(), Origin::Factor(factor));
        }
        graph.biconnected = Biconnected::new(count, &links);
        Ok(graph)
    }

    fn add(&mut self, variables: Slots, origin: Origin) {
        if let [only] = variables[..] {
            return self.own[only as usize].push(origin);
        }
        for &variable in &variables {
            self.incident[variable as usize].push(self.edges.len() as u32);
            self.live[variable as usize] += 1;
        }
        self.edges.push(Hyperedge { variables, origin });
    }

    fn neighbours(&mut self, variable: u32) -> Slots {
        self.incident[variable as usize].retain(|edge| !self.edges[*edge as usize].variables.is_empty());
        let all = self.incident[variable as usize].iter().flat_map(|&edge| &self.edges[edge as usize].variables);
        let mut neighbours: SmallVec<[u32; 16]> = all.copied().filter(|&other| other != variable).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        Slots::from_slice(&neighbours)
    }

    fn reals(&self, variables: &[u32]) -> Slots {
        variables.iter().copied().filter(|&variable| self.is_real[variable as usize]).collect()
    }

    /// About the logarithm of the cost of eliminating a variable: its number of neighbours, if at most one is real.
    ///
    /// Reals of one biconnected component will share a clique anyway, so their number hardly counts. Joining any other
    /// reals makes a polytope that could be avoided, so each of those counts as seven Booleans.
    fn cost(&mut self, variable: u32) -> u32 {
        if self.live[variable as usize] > MANY_EDGES {
            return HUB_COST + self.live[variable as usize].ilog2();
        }
        let neighbours = self.neighbours(variable);
        let reals = self.reals(&neighbours);
        match reals.len() as u32 {
            0 | 1 => neighbours.len() as u32,
            count if self.biconnected.together(&reals) => neighbours.len() as u32 - count + 4 + count.ilog2(),
            count => neighbours.len() as u32 + 6 * count,
        }
    }
}

/// The scopes with each repeated one left empty, and the pairs of a factor and a later one with its scope.
fn distinct(scopes: &[Slots]) -> (Vec<Slots>, Vec<(u32, u32)>) {
    let mut first = Map::default();
    let mut repeats = Vec::new();
    let once = scopes.iter().zip(0..).map(|(scope, factor)| match scope.len() {
        0 | 1 => scope.clone(),
        _ => match *first.entry(scope).or_insert(factor) {
            original if original == factor => scope.clone(),
            original => {
                repeats.push((original, factor));
                Slots::new()
            }
        },
    });
    let once = once.collect();
    repeats.sort_unstable();
    (once, repeats)
}

pub struct Elimination {
    /// Children come before their parents.
    pub clusters: Vec<Cluster>,
    /// The top cluster of each connected component.
    pub roots: Vec<u32>,
    /// The variables, in the order in which they went.
    pub order: Vec<u32>,
}

/// Eliminates all variables from factors with these scopes. Factors without variables are left out.
pub fn eliminate(is_real: &[bool], scopes: &[Slots], control: &Control) -> Result<Elimination> {
    let (scopes, repeats) = distinct(scopes);
    let mut graph = Graph::new(is_real, &scopes, control)?;
    let costs = (0..is_real.len() as u32).map(|variable| control.tick().map(|()| graph.cost(variable)));
    let mut costs = costs.collect::<Result<Vec<u32>>>()?;
    let mut queue: BinaryHeap<_> = costs.iter().zip(0..).map(|(&cost, variable)| Reverse((cost, variable))).collect();
    let mut clusters = Vec::<Cluster>::with_capacity(costs.len());
    let mut roots = Vec::new();
    let mut order = Vec::with_capacity(costs.len());
    // For each cluster, the number of reals and of all variables in its separator.
    let mut separators = Vec::<(usize, usize)>::new();
    while let Some(Reverse((cost, variable))) = queue.pop().filter(|_| order.len() < costs.len()) {
        if costs[variable as usize] != cost {
            continue;
        }
        control.tick()?;
        let mut separator = graph.neighbours(variable);
        let mut cluster = Cluster { variables: separator.clone(), ..Cluster::default() };
        cluster.variables.insert(separator.partition_point(|&other| other < variable), variable);
        let mut origins = SmallVec::<[Origin; 8]>::new();
        for edge in std::mem::take(&mut graph.incident[variable as usize]) {
            let edge = &mut graph.edges[edge as usize];
            std::mem::take(&mut edge.variables).iter().for_each(|&other| graph.live[other as usize] -= 1);
            origins.push(edge.origin);
        }
        // In a large clique, the neighbours that nothing else holds go at once.
        let closes_loop =
            |origin: &Origin| matches!(*origin, Origin::Separator(child) if separators[child as usize].0 > 1);
        let is_large = separator.len() > 2 || origins.iter().any(closes_loop);
        separator.retain(|other| !is_large || graph.live[*other as usize] > 0);
        for &gone in cluster.variables.iter().filter(|gone| separator.binary_search(gone).is_err()) {
            costs[gone as usize] = ELIMINATED;
            order.push(gone);
            origins.extend(std::mem::take(&mut graph.own[gone as usize]));
        }
        let width = cluster.variables.len();
        let merges = |(reals, count): (usize, usize)| reals > 1 || count == width && width > FEW_BOOLEANS;
        for origin in origins {
            match origin {
                Origin::Factor(factor) if scopes[factor as usize].len() == 1 => cluster.factors.push(factor),
                Origin::Factor(factor) => {
                    let alike = repeats[repeats.partition_point(|pair| pair.0 < factor)..]
                        .iter()
                        .take_while(|pair| pair.0 == factor);
                    cluster.factors.extend(alike.map(|pair| pair.1).chain([factor]));
                }
                Origin::Separator(child) if merges(separators[child as usize]) => {
                    cluster.absorb(std::mem::take(&mut clusters[child as usize]))
                }
                Origin::Separator(child) => cluster.children.push(child),
            }
        }
        let index = clusters.len() as u32;
        separators.push((graph.reals(&separator).len(), separator.len()));
        if separators[index as usize].0 < 2 {
            cluster.variables.sort_unstable();
            cluster.variables.dedup();
        }
        clusters.push(cluster);
        if separator.is_empty() {
            roots.push(index);
            continue;
        }
        graph.add(separator.clone(), Origin::Separator(index));
        for other in separator {
            control.tick()?;
            let cost = graph.cost(other);
            if std::mem::replace(&mut costs[other as usize], cost) != cost {
                queue.push(Reverse((cost, other)));
            }
        }
    }
    Ok(Elimination { clusters, roots, order })
}
