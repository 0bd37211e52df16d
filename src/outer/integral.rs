//! The integral of one layout: its cases, their regions, and the basins in those.

use std::sync::Arc;

use super::basin::{Basin, Summed, is_affordable};
use super::inner::{Inner, Moments};
use super::integrand::Integrand;
use super::layout::{Layout, MOST_SHARED, Roles};
use super::local::freed;
use super::moments::Spread;
use super::regions::{Limits, regions};
use super::search::{Clues, Found, search};
use super::weight::{Problem, Weight};
use crate::arithmetic::{Double, Wide};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::model::{Map, Set};
use crate::piecewise::float::{Estimate, Marks};
use crate::runtime::{Control, threads};
use crate::tape::{Binary, Expr, Graph, Node, Scopes, Unary};

/// However faint a basin is, its sum is this good.
const LOOSEST: f64 = 0.01;
/// The mass beyond lifted bounds is within the tolerance even when multiplied by this.
const MAGNIFIED: f64 = 1e4;
/// The largest logarithm of a number that a [`Wide`] holds with all its digits.
const LARGEST_LOGARITHM: f64 = 1e15;

/// One weight of a layout.
pub struct Case {
    pub weight: Arc<Weight>,
    /// It extends the weight's own.
    pub graph: Graph,
    pub inner: Inner,
    /// The inputs for the free coordinates.
    pub free: Vec<Expr>,
    pub regions: Vec<Region>,
}

pub struct Region {
    /// The values of the shared reals, the comparisons and the parameters.
    images: Vec<(Expr, Expr)>,
    pub is_freed: Vec<bool>,
    pub basins: Vec<Basin>,
}

/// A basin with its sum.
pub struct Share {
    /// The places of its case, its region and itself.
    pub place: [usize; 3],
    pub summed: Summed,
    /// What its sums are multiplied by, against the largest such factor.
    pub scale: f64,
    /// How much less accurate than the whole it may be.
    pub slack: f64,
}

pub struct Integral {
    pub cases: Vec<Case>,
    pub shares: Vec<Share>,
    pub z: Estimate,
    /// The error of Z against the integral without signs.
    pub error: f64,
    pub is_log_concave: bool,
}

impl Region {
    /// Some expressions in the free coordinates.
    pub fn placed(&self, graph: &mut Graph, roots: &[Expr], control: &Control) -> Result<Vec<Expr>> {
        let mut images = self.images.iter().copied().collect();
        roots.iter().map(|&root| graph.substitute(root, &mut images, |_, _| true, control)).collect()
    }
}

fn infinite(problem: &Problem, weight: &Weight, real: Option<Expr>) -> Error {
    let name = real.map(|real| problem.terms.name(weight.names[&real])).filter(|name| !name.is_empty());
    let along = name.map_or("a real".into(), |name| format!("`{name:.60}`"));
    let advice = "give it a proper prior or bounds, or add data that tell it";
    Error::new(ErrorKind::Unbounded, format!("Z is infinite: the weight does not fall off along {along}; {advice}"))
}

/// For each of some reals, the values at which a linear term of it alone vanishes.
fn anchors(graph: &Graph, reals: &[Expr]) -> Map<Expr, Vec<f64>> {
    let mut anchors = Map::<Expr, Vec<f64>>::default();
    for expr in (0..graph.count() as u32).map(Expr) {
        if let Node::Sum(constant, terms) = graph.node(expr)
            && let [(real, slope)] = terms[..]
            && reals.contains(&real)
        {
            anchors.entry(real).or_default().push(-constant.high / slope.high);
        }
    }
    anchors.values_mut().for_each(|own| own.sort_by(f64::total_cmp));
    anchors.values_mut().for_each(Vec::dedup);
    anchors
}

impl Case {
    fn new(
        problem: &Problem,
        weight: &Arc<Weight>,
        roles: &Roles,
        is_log_concave: bool,
        control: &Control,
    ) -> Result<Self> {
        let mut graph = weight.graph.clone();
        let inner = Inner::new(&mut graph, weight, roles.clone(), control)?
            .map_err(|real| infinite(problem, weight, Some(real)))?;
        let (shared, anchors) = (&roles.shared, anchors(&graph, &roles.shared));
        let bounds = Vec::from_iter(shared.iter().map(|&real| (real, weight.bounds(real))));
        let parts = regions(&mut graph, &bounds, &[&inner.logs[..], &[inner.sign]].concat(), control)?;
        let free = Vec::from_iter(shared.iter().map(|_| graph.input(crate::tape::ANY)));
        let (total, priors) = (graph.total(&inner.logs), priors(&mut graph, weight, &inner, is_log_concave));
        let (mut found, local_groups) =
            (Vec::new(), Set::from_iter(roles.locals.iter().map(|real| roles.groups[real])).len());
        for part in parts {
            let (images, slope) = coordinates(&mut graph, &part.limits, &free, control)?;
            let images = [images, part.truths, weight.parameters.clone()].concat();
            let is_freed = part.limits.iter().map(|(_, ends)| ends.iter().any(Option::is_some)).collect();
            let region = Region { images, is_freed, basins: Vec::new() };
            let placed = region.placed(&mut graph, &[total, inner.sign, priors], control)?;
            let mut integrand = |parts: &[(Expr, f64)]| {
                let parts = Vec::from_iter(parts.iter().map(|part| graph.scaled(part.1.into(), part.0)));
                let log = graph.total(&parts);
                control.fits(graph.bytes())?;
                Integrand::new(&mut graph, &free, [log, placed[1]], local_groups, control)
            };
            if slope == Expr::NEVER {
                fail!(Inaccurate, "a part of the support is too thin for doubles");
            } else if placed[0] != Expr::NEVER {
                let whole = Arc::new(integrand(&[(placed[0], 1.0), (slope, 1.0)])?);
                let data =
                    (priors != Expr::ZERO).then(|| integrand(&[(placed[0], 1.0), (slope, 1.0), (placed[2], -1.0)]));
                found.push((region, part.limits, whole, data.transpose()?));
            }
        }
        let basins = threads::map(&found, control, |(_, limits, whole, data)| {
            let clues = Clues { limits, is_log_concave, anchors: &anchors, without_priors: data.as_ref() };
            match search(whole, &clues, control)? {
                Found::Modes(modes) if modes.is_empty() => {
                    fail!(Inaccurate, "the weight is 0, negative or undefined at every point that was tried")
                }
                Found::Modes(modes) => Basin::all(whole, &modes, is_log_concave, control),
                Found::Endless(axis) => {
                    Err(infinite(problem, weight, axis.map(|axis| limits[axis].0).or(roles.locals.first().copied())))
                }
            }
        })?;
        let regions = found.into_iter().zip(basins).map(|(own, basins)| Region { basins, ..own.0 }).collect();
        Ok(Self { weight: weight.clone(), graph, inner, free, regions })
    }
}

/// The sum of the logarithms that hold one shared real and no other variable, if the search has a use for it.
fn priors(graph: &mut Graph, weight: &Weight, inner: &Inner, is_log_concave: bool) -> Expr {
    if is_log_concave || inner.roles.shared.len() < 2 {
        return Expr::ZERO;
    }
    let (mut scopes, left) = (Scopes::new(weight.names.keys().copied()), Set::from_iter(&inner.logs));
    let is_prior = |log: &Expr| {
        !matches!(graph.node(*log), Node::Select(..)) && scopes.of(graph, *log).len() == 1 && left.contains(log)
    };
    let priors = Vec::from_iter(weight.logs.iter().copied().filter(is_prior));
    graph.total(&priors)
}

/// Each real as a function of the free coordinates, and the logarithm of the Jacobian.
fn coordinates(
    graph: &mut Graph,
    limits: &Limits,
    free: &[Expr],
    control: &Control,
) -> Result<(Vec<(Expr, Expr)>, Expr)> {
    let (mut images, mut slopes) = (Vec::new(), Vec::new());
    for ((real, ends), &free) in limits.iter().zip(free) {
        let mut earlier = images.iter().copied().collect();
        let [value, slope] = freed(graph, free, ends.each_ref().map(Option::as_ref));
        images.push((*real, graph.substitute(value, &mut earlier, |_, _| true, control)?));
        slopes.push(graph.substitute(slope, &mut earlier, |_, _| true, control)?);
    }
    Ok((images, graph.total(&slopes)))
}

impl Integral {
    pub fn new(problem: &Problem, layout: &Layout, is_hurried: bool, control: &Control) -> Result<Self> {
        let tolerance = control.options().tolerance;
        let dimension = layout.iter().map(|case| case.1.shared.len()).max().unwrap_or(0);
        if !is_affordable(dimension, tolerance) {
            fail!(
                Limit,
                "{dimension} shared reals need too many nodes at a tolerance of {tolerance:e}; raise it to 1e-4"
            );
        }
        let concave = Vec::from_iter(layout.iter().map(|case| case.0.is_log_concave()));
        let case =
            |((weight, roles), &is_concave): (&(_, _), &bool)| Case::new(problem, weight, roles, is_concave, control);
        let mut cases = layout.iter().zip(&concave).map(case).collect::<Result<Vec<_>>>()?;
        let regions = cases.iter_mut().flat_map(|case| &mut case.regions).filter(|_| is_hurried);
        regions.flat_map(|region| &mut region.basins).for_each(|basin| basin.hurry(tolerance));
        let mut this = Self {
            cases,
            shares: Vec::new(),
            z: Estimate::ZERO,
            error: 0.0,
            is_log_concave: !concave.contains(&false),
        };
        let basins = Vec::from_iter(this.places().map(|place| (place, this.basin(place).log_scale())));
        let Some(top) = basins.iter().map(|own| own.1).max_by(|a, b| (*a - *b).high.total_cmp(&0.0)) else {
            return Ok(this);
        };
        if top.high.abs() > LARGEST_LOGARITHM || top.high.is_nan() {
            fail!(Inaccurate, "the logarithm of Z is about {:.1e}, which is beyond the range of results", top.high);
        }
        // A basin that is faint within its case starts with a loose tolerance, and gets the full one if that was wrong.
        let slack = |&(place, log): &([usize; 3], Double)| {
            let own = basins.iter().filter(|own| own.0[0] == place[0]);
            let count = own.clone().count() as f64;
            (own.map(|own| libm::exp((own.1 - log).high)).sum::<f64>() / (10.0 * count)).max(1.0)
        };
        for is_strict in [false, true] {
            this.shares = threads::map(&basins, control, |own| {
                let slack = if is_strict { 1.0 } else { slack(own).min(LOOSEST / tolerance).max(1.0) };
                let summed = this.basin(own.0).sum(None, None, 0.7 * tolerance * slack, control)?;
                Ok(Share { place: own.0, summed, scale: (own.1 - top).exp().high, slack })
            })?;
            this.add_up(top);
            let is_to_blame =
                |own: &Share| own.slack > 1.0 && own.scale * own.summed.sums.size * own.summed.error > 0.0;
            if this.error <= tolerance || !this.shares.iter().any(is_to_blame) {
                break;
            }
        }
        if this.error > 1e-4f64.max(tolerance) {
            let cause = match this.shares.iter().any(|own| own.summed.sums.unknown > this.error / 100.0) {
                true => "the weight is negative, undefined or beyond the range of doubles next to its mass",
                false => "the weight has a needle, a curved ridge or a tail that the nodes cannot follow",
            };
            fail!(Inaccurate, "the relative error of Z may be as large as {:.1e}, since {cause}", this.error);
        }
        this.check_lifted_bounds(control).map(|()| this)
    }

    pub fn has_lifted_bounds(&self) -> bool {
        self.cases.iter().any(|case| !case.weight.lifted.is_empty())
    }

    /// Fails unless the mass beyond the bounds that have been lifted is far too small to show, also in a variance.
    fn check_lifted_bounds(&self, control: &Control) -> Result<()> {
        let beyond = |case: &Case, moments: &mut Moments| {
            let mut parts = vec![(Expr::ONE, Double::ONE)];
            for side in &case.weight.lifted {
                let side = moments.graph.form(side);
                let Some([mean, variance]) = moments.both(side)? else { return Ok(None) };
                let deviation = moments.graph.sqrt(variance);
                let distance = moments.graph.binary(Binary::Over, mean, deviation);
                let chance = moments.graph.apply(Unary::LogPhi, distance);
                parts.push((moments.graph.exp(chance), MAGNIFIED.into()));
            }
            Ok(Some(vec![[moments.graph.sum(Double::ZERO, &parts); 2]]))
        };
        let is_clear =
            |all: Vec<Spread>| (all[0].mean.high - 1.0).abs().max(all[0].error) <= control.options().tolerance;
        if self.has_lifted_bounds() && !self.moments(beyond, false, control)?.is_some_and(is_clear) {
            fail!(
                Inaccurate,
                "the bounds of more than {MOST_SHARED} reals cut off mass; widen them, or leave them out"
            );
        }
        Ok(())
    }

    fn places(&self) -> impl Iterator<Item = [usize; 3]> {
        let regions = self
            .cases
            .iter()
            .enumerate()
            .flat_map(|(case, own)| own.regions.iter().enumerate().map(move |own| (case, own)));
        regions.flat_map(|(case, (region, own))| (0..own.basins.len()).map(move |basin| [case, region, basin]))
    }

    pub fn basin(&self, [case, region, basin]: [usize; 3]) -> &Basin {
        &self.cases[case].regions[region].basins[basin]
    }

    fn add_up(&mut self, top: Double) {
        let sum = |value: &dyn Fn(&Share) -> f64| {
            self.shares.iter().filter(|own| own.scale > 0.0).map(|own| own.scale * value(own)).sum::<f64>()
        };
        let (mass, size) = (sum(&|own| own.summed.sums.mass), sum(&|own| own.summed.sums.size));
        // Constants are good to 106 bits, and the sums to a few roundings.
        let floor = 16.0 * f64::EPSILON + top.high.abs() * 1e3 * Double::ROUNDING;
        let error =
            sum(&|own| own.summed.sums.size * (own.summed.error + 2.0 * self.basin(own.place).rounding + floor));
        let scale = Wide::exp(top.high) * libm::exp(top.low);
        let marks = Marks { absolute: false, negative: mass < size * (1.0 - 1e-12) };
        self.error = Some(error / size).filter(|error| *error >= 0.0).unwrap_or(f64::INFINITY);
        if self.error.is_finite() {
            self.z = Estimate { value: scale * mass, error: scale * error, marks };
        }
    }
}
