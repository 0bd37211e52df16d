//! The biconnected components of the graph of reals, by the depth-first search of Hopcroft and Tarjan.
//!
//! A separator holds at most one real, so the reals of a component share a clique in any order of elimination.

const NONE: u32 = u32::MAX;

/// A real's component is the one that holds the edge to its parent in a depth-first search.
#[derive(Default)]
pub struct Biconnected {
    component: Vec<u32>,
    /// For each component, its one real that belongs to another component or is a root.
    top: Vec<u32>,
}

impl Biconnected {
    /// The components of the graph with these edges.
    pub fn new(count: usize, edges: &[(u32, u32)]) -> Self {
        // The neighbours of a vertex lie between its start and the next one.
        let mut starts = vec![0u32; count + 1];
        for &(a, b) in edges {
            starts[a as usize] += 1;
            starts[b as usize] += 1;
        }
        (0..count).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let mut neighbours = vec![0; 2 * edges.len()];
        for (from, to) in edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]) {
            starts[from as usize] -= 1;
            neighbours[starts[from as usize] as usize] = to;
        }
        // For each vertex its place in the search's order, and the lowest place that an edge from its subtree reaches.
        let (mut rank, mut lowest) = (vec![NONE; count], vec![NONE; count]);
        let mut parent = vec![NONE; count];
        let mut order = Vec::with_capacity(count);
        let mut next = starts.clone();
        for root in 0..count as u32 {
            let mut vertex = if rank[root as usize] == NONE { root } else { NONE };
            while vertex != NONE {
                let here = vertex as usize;
                if rank[here] == NONE {
                    (rank[here], lowest[here]) = (order.len() as u32, order.len() as u32);
                    order.push(here);
                }
                if next[here] == starts[here + 1] {
                    vertex = parent[here];
                    if let Some(above) = lowest.get(vertex as usize) {
                        lowest[vertex as usize] = lowest[here].min(*above);
                    }
                    continue;
                }
                let neighbour = neighbours[next[here] as usize];
                next[here] += 1;
                match rank[neighbour as usize] {
                    NONE => (parent[neighbour as usize], vertex) = (vertex, neighbour),
                    reached => lowest[here] = lowest[here].min(reached),
                }
            }
        }
        let mut components = Self { component: vec![NONE; count], top: Vec::new() };
        for vertex in order.into_iter().filter(|&vertex| parent[vertex] != NONE) {
            let above = parent[vertex] as usize;
            if lowest[vertex] < rank[above] {
                components.component[vertex] = components.component[above];
            } else {
                components.component[vertex] = components.top.len() as u32;
                components.top.push(above as u32);
            }
        }
        components
    }

    /// Whether two or more reals lie in one component.
    pub fn together(&self, reals: &[u32]) -> bool {
        let holds = |component: u32, real: u32| {
            self.component[real as usize] == component || self.top[component as usize] == real
        };
        reals[..2]
            .iter()
            .map(|&real| self.component[real as usize])
            .any(|component| component != NONE && reals.iter().all(|&real| holds(component, real)))
    }
}
