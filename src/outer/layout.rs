//! Chooses the shared reals: the fewest that leave an easy rest once they are held.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::weight::{Problem, Weight};
use crate::error::Result;
use crate::graph::{self, Slots};
use crate::model::{Map, Set};
use crate::runtime::Control;
use crate::tape::{Expr, Scopes};

pub const MOST_SHARED: usize = 7;
/// With more shared reals than this, lifting their bounds is worth a try.
const FEW_SHARED: usize = 3;
/// A shared real multiplies the nodes by about so many, and a local one the cost of its factors.
const SHARED_NODES: f64 = 25.0;
const LOCAL_NODES: f64 = 80.0;
/// The same for a local real that is tied to another.
const CHAIN_NODES: f64 = 8000.0;
/// The most Booleans in one table.
const MOST_TOGETHER: usize = 16;
/// Up to so many Booleans and mixtures, each case is integrated on its own, which leaves none to hide behind another.
const FEW_LABELS: usize = 5;
/// Up to so many Booleans, that is done if it is cheaper.
const MOST_LABELS: usize = 9;
/// The cost of preparing a case and finding its modes, in nodes.
const CASE_NODES: f64 = 2e4;

/// The parts that the variables of a weight play.
#[derive(Clone, Default)]
pub struct Roles {
    pub shared: Vec<Expr>,
    /// The Gaussian reals and the Booleans, each in the order in which they are eliminated.
    pub gaussian: Vec<Expr>,
    pub booleans: Vec<Expr>,
    pub locals: Vec<Expr>,
    /// For each inner variable that is not Gaussian, one that stands for all those that it is tied to.
    pub groups: Map<Expr, Expr>,
    pub cost: f64,
}

/// One way to integrate a problem: weights that add up to it, with their roles.
pub type Layout = Vec<(Arc<Weight>, Roles)>;

fn cost(layout: &Layout) -> f64 {
    layout.iter().map(|case| case.1.cost).sum()
}

/// The layouts of a problem, the best first. There are none if it has too many shared reals.
pub fn layouts(problem: &Problem, control: &Control) -> Result<Vec<Layout>> {
    let plain = Arc::new(Weight::new(problem, &[], &[], control)?.expect("plain coordinates are narrow"));
    plain.check_domains(problem)?;
    let mut layouts = layouts_of(&plain, control)?;
    let (free, forms) = plain.nearly_gaussian_reals(control)?;
    let held: Set<Expr> = forms.iter().flat_map(|form| &form.slopes).map(|slope| slope.0).collect();
    if (1..held.len()).contains(&forms.len())
        && let Some(sheared) = Weight::new(problem, &forms, &free, control)?
    {
        let mut others = layouts_of(&sheared.into(), control)?;
        let best = |layouts: &[Layout]| layouts.first().map_or(f64::INFINITY, cost);
        if best(&others) < best(&layouts) {
            std::mem::swap(&mut layouts, &mut others);
        }
        layouts.extend(others.into_iter().take(1));
    }
    let shared =
        layouts.first().map_or(usize::MAX, |layout| layout.iter().map(|case| case.1.shared.len()).max().unwrap_or(0));
    let mut known = 0;
    for has_both_ends in [true, false].into_iter().filter(|_| shared > FEW_SHARED) {
        let Some(lifted) = plain.lifted(has_both_ends, control)?.filter(|own| own.lifted.len() > known) else {
            continue;
        };
        let is_simpler = |own: &Roles| own.shared.len() < shared && own.groups.is_empty();
        known = lifted.lifted.len();
        if let Some(roles) = Ties::new(&lifted, control)?.choices(control)?.into_iter().next().filter(is_simpler) {
            layouts.insert(0, vec![(lifted.into(), roles)]);
        }
    }
    Ok(layouts)
}

fn layouts_of(weight: &Arc<Weight>, control: &Control) -> Result<Vec<Layout>> {
    let whole = Ties::new(weight, control)?.choices(control)?;
    let mut layouts = Vec::from_iter(whole.into_iter().map(|roles| vec![(weight.clone(), roles)]));
    let labelled = weight.with_labels(FEW_LABELS);
    let (is_few, labelled) = (labelled.is_some(), labelled.as_ref().unwrap_or(weight));
    let (count, best) = (labelled.booleans.len(), layouts.first().map_or(f64::INFINITY, cost));
    let overhead = CASE_NODES * weight.logs.len() as f64 * 2f64.powi(count.min(64) as i32);
    if count == 0 || !is_few && (count > MOST_LABELS || overhead > best) {
        return Ok(layouts);
    }
    let mut cases = Layout::new();
    for bits in 0..1 << count {
        let Some(case) = labelled.case(bits, control)? else { continue };
        let Some(roles) = Ties::new(&case, control)?.choices(control)?.into_iter().next() else { return Ok(layouts) };
        control.hold(case.graph.bytes())?;
        cases.push((case.into(), roles));
    }
    let is_first = is_few || cost(&cases) + overhead < best;
    layouts.insert(if is_first { 0 } else { layouts.len() }, cases);
    Ok(layouts)
}

/// Disjoint sets of expressions.
#[derive(Default)]
pub struct Unions(Map<Expr, Expr>);

impl Unions {
    pub fn find(&mut self, mut member: Expr) -> Expr {
        while let Some(&parent) = self.0.get(&member) {
            let next = self.0.get(&parent).copied().unwrap_or(parent);
            self.0.insert(member, next);
            member = next;
        }
        member
    }

    pub fn join(&mut self, members: impl IntoIterator<Item = Expr>) {
        let roots = Vec::from_iter(members.into_iter().map(|member| self.find(member)));
        let Some(&least) = roots.iter().min() else { return };
        self.0.extend(roots.into_iter().filter(|&root| root != least).map(|root| (root, least)));
    }
}

/// Which variables the factors tie together.
struct Ties<'a> {
    weight: &'a Weight,
    /// The distinct scopes, and how many factors have each.
    scopes: Vec<(Arc<[Expr]>, usize)>,
    gaussian: Set<Expr>,
    /// The reals that comparisons hold, but for their bounds.
    compared: Set<Expr>,
}

impl<'a> Ties<'a> {
    fn new(weight: &'a Weight, control: &Control) -> Result<Self> {
        let mut scopes = Scopes::new(weight.reals.iter().chain(&weight.booleans).copied());
        let mut counts = std::collections::BTreeMap::<Arc<[Expr]>, usize>::new();
        for &log in weight.logs.iter().chain(&weight.signs) {
            control.tick()?;
            *counts.entry(scopes.of(&weight.graph, log).clone()).or_default() += 1;
        }
        let gaussian = weight.gaussian_reals(control)?.into_iter().collect();
        let compared = weight.graph.planes().flat_map(|plane| &plane.slopes).map(|slope| slope.0).collect();
        Ok(Self { weight, scopes: counts.into_iter().collect(), gaussian, compared })
    }

    /// The cheapest roles that are found, and then the cheapest with one of their shared reals as a local one. That
    /// follows a funnel, which a lattice does not.
    fn choices(&self, control: &Control) -> Result<Vec<Roles>> {
        let mut degrees = Map::<Expr, usize>::default();
        for (scope, count) in self.scopes.iter().filter(|scope| scope.0.len() > 1) {
            scope.iter().for_each(|&variable| *degrees.entry(variable).or_default() += count);
        }
        let mut reals = self.weight.reals.clone();
        reals.sort_by_key(|real| {
            (
                !self.weight.signed.contains(real),
                std::cmp::Reverse(degrees.get(real).copied()),
                self.gaussian.contains(real),
            )
        });
        // The shared reals are among those that most factors hold, with the Gaussian ones or without.
        let others = Vec::from_iter(reals.iter().copied().filter(|real| !self.gaussian.contains(real)));
        let mut best: Option<Roles> = None;
        for ranking in [&others, &reals] {
            for count in 0..=ranking.len().min(2 * MOST_SHARED) {
                if best
                    .as_ref()
                    .is_some_and(|best| best.cost <= SHARED_NODES.powi(count as i32) * self.scopes.len() as f64)
                {
                    break;
                }
                let Some(mut roles) = self.roles(ranking[..count].to_vec(), control)? else { continue };
                while let Some(fewer) = self.fewer(&roles, control)?.filter(|fewer| fewer.cost < roles.cost) {
                    roles = fewer;
                }
                best = Some(best.filter(|best| best.cost <= roles.cost).unwrap_or(roles));
                if count > MOST_SHARED {
                    break;
                }
            }
        }
        let Some(best) = best.filter(|best| best.shared.len() <= MOST_SHARED) else { return Ok(Vec::new()) };
        let nested = if best.shared.len() > 1 { self.fewer(&best, control)? } else { None };
        [best].into_iter().chain(nested).map(|roles| self.with_gaussian_order(roles, control)).collect()
    }

    /// The cheapest roles with one shared real less. Of equal ones, that which keeps the bounded reals wins.
    fn fewer(&self, roles: &Roles, control: &Control) -> Result<Option<Roles>> {
        let mut reals = roles.shared.clone();
        reals.sort_by_key(|real| self.weight.converter.bounds.contains_key(real));
        let without =
            |real: &Expr| self.roles(roles.shared.iter().copied().filter(|own| own != real).collect(), control);
        let all = reals.iter().map(without).collect::<Result<Vec<_>>>()?;
        Ok(all.into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost)))
    }

    /// The roles with some shared reals, unless they leave a rest that is not easy.
    fn roles(&self, mut shared: Vec<Expr>, control: &Control) -> Result<Option<Roles>> {
        let inner = |scope: &Arc<[Expr]>| Vec::from_iter(scope.iter().copied().filter(|own| !shared.contains(own)));
        let mut unions = Unions::default();
        for (scope, _) in &self.scopes {
            control.tick()?;
            unions.join(inner(scope));
        }
        let inner_reals = self.weight.reals.iter().copied().filter(|real| !shared.contains(real));
        let (gaussian, locals): (Vec<Expr>, Vec<Expr>) = inner_reals.partition(|real| self.gaussian.contains(real));
        // For each group, how many local reals it has.
        let mut counts = Map::<Expr, usize>::default();
        locals.iter().for_each(|&local| *counts.entry(unions.find(local)).or_default() += 1);
        let mut is_chained = |own: &Expr| counts.get(&unions.find(*own)).is_some_and(|&count| count > 1);
        let is_compared = |real: &Expr| self.compared.contains(real);
        if self.weight.booleans.iter().any(&mut is_chained)
            || locals.iter().any(|real| is_compared(real) && is_chained(real))
            || counts.len() < locals.len() && !self.is_forest(&shared)
            || self.weight.signed.iter().any(|real| !shared.contains(real))
        {
            return Ok(None);
        }
        let tables = self.scopes.iter().map(|scope| &scope.0[..]);
        let Some((booleans, entries)) = order(&self.weight.booleans, tables, MOST_TOGETHER, control)? else {
            return Ok(None);
        };
        let mut work = 1.0 + entries;
        for (scope, count) in &self.scopes {
            let inner = inner(scope);
            let locals = inner.first().and_then(|&own| counts.get(&unions.find(own))).copied().unwrap_or(0);
            // Gaussian rows are reduced once.
            let count = if inner.iter().any(|own| self.gaussian.contains(own)) { 1 } else { *count };
            work += count as f64 * [1.0, LOCAL_NODES, CHAIN_NODES][locals.min(2)];
        }
        let groups = locals.iter().chain(&booleans).map(|&own| (own, unions.find(own))).collect();
        // Scales come first, so that the lattice's first axes move them and its later ones do not.
        shared.sort_by_key(|real| (!self.weight.converter.bounds.contains_key(real), *real));
        Ok(Some(Roles {
            cost: SHARED_NODES.powi(shared.len() as i32) * work,
            shared,
            gaussian,
            booleans,
            locals,
            groups,
        }))
    }

    /// Whether the local reals are tied in pairs and without a loop, once the Gaussian reals are gone.
    fn is_forest(&self, shared: &[Expr]) -> bool {
        let inner = |scope: &[Expr]| {
            let is_inner = |own: &Expr| !shared.contains(own) && self.weight.reals.binary_search(own).is_ok();
            Vec::from_iter(scope.iter().copied().filter(is_inner)).into_iter()
        };
        let mut blocks = Unions::default();
        self.scopes.iter().for_each(|scope| blocks.join(inner(&scope.0).filter(|own| self.gaussian.contains(own))));
        let (mut ties, mut beside) = (BTreeSet::new(), Map::<Expr, BTreeSet<Expr>>::default());
        for (scope, _) in &self.scopes {
            let (gaussian, locals): (BTreeSet<Expr>, BTreeSet<Expr>) =
                inner(scope).partition(|own| self.gaussian.contains(own));
            match gaussian.first() {
                Some(&first) => beside.entry(blocks.find(first)).or_default().extend(locals),
                None => _ = ties.insert(locals),
            }
        }
        ties.extend(beside.into_values());
        let mut trees = Unions::default();
        ties.into_iter().filter(|tie| tie.len() > 1).all(|tie| {
            let roots = BTreeSet::from_iter(tie.iter().map(|&own| trees.find(own)));
            trees.join(roots.iter().copied());
            tie.len() == 2 && roots.len() == 2
        })
    }

    fn with_gaussian_order(&self, roles: Roles, control: &Control) -> Result<Roles> {
        let scopes = self.scopes.iter().map(|scope| &scope.0[..]);
        let (gaussian, _) = order(&roles.gaussian, scopes, usize::MAX, control)?.expect("has no limit");
        Ok(Roles { gaussian, ..roles })
    }
}

/// Some variables in an order of minimum degree, and the entries of all tables; `None` if a clique has more than `most`.
fn order<'a>(
    variables: &[Expr],
    scopes: impl Iterator<Item = &'a [Expr]>,
    most: usize,
    control: &Control,
) -> Result<Option<(Vec<Expr>, f64)>> {
    let slots =
        |scope: &[Expr]| scope.iter().filter_map(|own| Some(variables.binary_search(own).ok()? as u32)).collect();
    let scopes: Vec<Slots> = if variables.is_empty() { Vec::new() } else { scopes.map(slots).collect() };
    let found = graph::eliminate(&vec![false; variables.len()], &scopes, control)?;
    let widths = || found.clusters.iter().map(|cluster| cluster.variables.len());
    let order = found.order.iter().map(|&place| variables[place as usize]).collect();
    Ok(widths().all(|width| width <= most).then(|| (order, widths().map(|width| (1u64 << width.min(60)) as f64).sum())))
}
