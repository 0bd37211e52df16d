//! The errors of a sweep, panel by panel, and which panels to split for them.
//!
//! To first order, a grid misses what each real's rule misses of that real's belief. A ridge leaves no trace in
//! the beliefs, so each rule is also judged at the nodes of the real's separator, unless the ridge has been projected.

use smallvec::SmallVec;

use super::axis::{Panel, quotients};
use super::basis::Basis;
use super::sweep::Sweep;
use super::{Goal, Grid, Network};
use crate::arithmetic::Double;
use crate::piecewise::float::gauss::{LAST_COEFFICIENTS, missed};
use crate::piecewise::float::lanes::{LANES, Lanes};

/// The mass beyond a rim is at most this many times that within it.
const BEYOND_RIM: f64 = 256.0;
/// The mass within a rim counts this many times against the tolerance, since it stands for all beyond and its moments.
const RIM_WEIGHT: f64 = 32768.0;
/// An error far out along one real is taken to lie within ten deviations of the mean of any other.
const MOST_WEIGHT: f64 = 100.0;
/// No panel is split while another has this many times its error, which may distort all the masses. Until the mass
/// has been found they are only bounds, and the first number holds.
const OVERSHADOWED: [f64; 2] = [1e3, 1e6];
/// The mass has been found once raised blocks hold less than this share of it.
const FOUND: f64 = 0.1;
/// Where jumps cross panels, those that miss less than this are left to the finer grids, as are the reals with many.
const WITH_JUMPS: f64 = 1e-4;
const MOST_WITH_JUMPS: usize = 8;
/// A peak between nodes counts if it may exceed them by this power of e.
const HIDDEN: f64 = 2.0;
/// The last coefficients of a belief are never below its noise.
const LEAST_TAIL: f64 = 1e-13;

/// The errors of a panel, as shares of the integral of the magnitude.
#[derive(Clone, Default)]
pub struct Fault {
    /// What the rule misses.
    missed: f64,
    /// The mass of the raised blocks that hold it.
    doubted: f64,
    /// The magnitude of its mass, and of that within a rim.
    pub size: f64,
    rim: f64,
    /// The greatest distance from the real's centre.
    reach: f64,
}

#[derive(Clone)]
pub struct Faults {
    pub panels: Vec<Vec<Fault>>,
    /// The integral of the magnitude in the sweep's unit, and the errors that no split would lessen.
    pub size: f64,
    rounding: f64,
    pub centres: Vec<Double>,
    pub deviations: Vec<f64>,
}

/// The size of the last two Legendre coefficients of some masses, and of the two that are four degrees lower.
pub fn tails(masses: Lanes) -> [f64; 2] {
    let [a, b, c, d] = LAST_COEFFICIENTS.map(|basis| (masses * basis).sum().abs());
    [a + b, c + d]
}

fn missed_by_rule(masses: Lanes) -> f64 {
    let ([last, earlier], size) = (tails(masses), masses.abs().sum());
    let slow = if last > LEAST_TAIL * size { last * (last / earlier).min(1.0).powi(4) } else { 0.0 };
    missed(last, size).max(slow.min(1e4 * missed(last, size)))
}

/// The power of e by which a function may rise above its values at the nodes, if its logarithm is concave between them.
///
/// Each factor is tame, but the product of hundreds can have a mode that the nodes only glimpse.
fn hidden_peak(masses: Lanes, basis: &Basis) -> f64 {
    let (t, values) = (basis.nodes.grid.t.0, quotients(&masses, basis.nodes.weights));
    if values.min() < 0.0 || values.max() <= 8.0 * values.min() {
        return f64::NEG_INFINITY;
    }
    let logarithms = values.map(|value| value.max(1e-300)).ln_abs().0;
    let mut peak = f64::NEG_INFINITY;
    for node in 0..LANES {
        let neighbours = [node.checked_sub(1), Some(node + 1).filter(|&next| next < LANES)];
        if values.0[node] == 0.0 || neighbours.iter().flatten().any(|&other| values.0[other] > values.0[node]) {
            continue;
        }
        for side in 0..2 {
            let Some(other) = neighbours[side] else { continue };
            let beyond = neighbours[1 - side].map_or((1 - side) as f64, |next| t[next]);
            let gain = (logarithms[node] - logarithms[other]) * (beyond - t[node]) / (t[node] - t[other]);
            peak = if gain > HIDDEN { peak.max(logarithms[node] + gain) } else { peak };
        }
    }
    peak
}

/// What the rule misses on a panel. A projection has lost nothing that the rest of the integrand could show.
pub fn missed_on(panel: &Panel, masses: Lanes, basis: &Basis) -> f64 {
    let Some(projected) = panel.projected else { return missed_by_rule(masses) };
    let rest = quotients(&masses, projected) * basis.nodes.weights;
    tails(rest)[0] * tails(projected)[0] / 8.0 + missed_by_rule(rest) * projected.abs().sum()
}

/// The mass that a peak between its nodes may have.
fn hidden_on(panel: &Panel, masses: Lanes, basis: &Basis) -> f64 {
    let (rest, size) = panel.projected.map_or((masses, 1.0), |projected| {
        (quotients(&masses, projected) * basis.nodes.weights, projected.abs().sum())
    });
    (libm::exp(hidden_peak(rest, basis)) * size).min(1.0)
}

impl Faults {
    pub fn new(network: &Network, meshes: &[Vec<Panel>], sweep: &Sweep) -> Self {
        let (basis, size) = (&network.basis, sweep.size());
        let mut faults =
            Self { panels: Vec::new(), size, rounding: sweep.rounding, centres: Vec::new(), deviations: Vec::new() };
        for ((axis, mesh), masses) in network.axes.iter().zip(meshes).zip(&sweep.masses) {
            let panels = || mesh.iter().zip(masses);
            let moment = |from: Double, order: u32| {
                let own =
                    |(panel, masses): (&Panel, &Lanes)| masses.abs().times_power(panel.distances(from, basis), order);
                panels().map(|pair| own(pair).sum()).sum::<f64>()
            };
            let heaviest = panels().max_by(|a, b| a.1.abs().sum().total_cmp(&b.1.abs().sum()));
            let near = heaviest.map_or(Double::ZERO, |(panel, _)| panel.ends[0]);
            let mass = moment(near, 0).max(f64::MIN_POSITIVE);
            let centre = near + (moment(near, 1) / mass).into();
            let fault = |(panel, masses): (&Panel, &Lanes)| Fault {
                missed: missed_on(panel, *masses, basis) + hidden_on(panel, *masses, basis),
                doubted: 0.0,
                size: masses.abs().sum(),
                rim: axis.rims.iter().map(|rim| panel.mass_within(masses, [&rim.low, &rim.high], basis)).sum(),
                reach: panel.ends.iter().map(|&end| (end - centre).high.abs()).fold(0.0, f64::max),
            };
            faults.panels.push(panels().map(fault).collect());
            faults.centres.push(centre);
            faults.deviations.push((moment(centre, 2) / mass).sqrt().max(f64::MIN_POSITIVE));
        }
        for (fault, missed) in faults.panels.iter_mut().flatten().zip(sweep.missed.iter().flatten()) {
            fault.missed = fault.missed.max(*missed);
        }
        for doubt in &sweep.doubts {
            for (&axis, &panel) in network.ties[doubt.tie].axes.iter().zip(&doubt.panels) {
                faults.panels[axis][panel].doubted += doubt.mass;
            }
        }
        faults
    }

    /// How much an error in a panel matters to its real's variance.
    fn weight(&self, axis: usize, panel: usize) -> f64 {
        (self.panels[axis][panel].reach / self.deviations[axis]).powi(2).clamp(1.0, 1e300)
    }

    fn sum(&self, error: impl Fn(&Fault) -> f64, is_weighted: bool) -> f64 {
        let mut sum = 0.0;
        for (axis, faults) in self.panels.iter().enumerate() {
            for (panel, fault) in faults.iter().enumerate() {
                sum += error(fault) * if is_weighted { self.weight(axis, panel).min(MOST_WEIGHT) } else { 1.0 };
            }
        }
        sum
    }

    /// The panels of a real whose weighted mass is below a share of the whole.
    pub fn faint_panels(&self, axis: usize, share: f64) -> impl Iterator<Item = usize> {
        (0..self.panels[axis].len()).filter(move |&panel| {
            let Fault { size, missed, .. } = self.panels[axis][panel];
            (size + missed) * self.weight(axis, panel) < share * self.size
        })
    }

    /// What the rules miss, in the sweep's unit. It may be weighted as it matters to any variance.
    pub fn missed(&self, is_weighted: bool) -> f64 {
        self.sum(|fault| fault.missed, is_weighted)
    }

    /// The same for raised blocks, each of which two or three panels hold, and for rounding.
    pub fn doubted(&self, is_weighted: bool) -> f64 {
        self.sum(|fault| fault.doubted, is_weighted) / 2.0 + self.rounding
    }

    pub fn is_found(&self) -> bool {
        self.doubted(false) < FOUND * self.size
    }

    /// What the errors along a real itself may add to its first and second moment.
    pub fn far_errors(&self, axis: usize, with_missed: bool) -> [f64; 2] {
        let error =
            |fault: &Fault| fault.doubted + BEYOND_RIM * fault.rim + if with_missed { fault.missed } else { 0.0 };
        [1, 2].map(|order| self.panels[axis].iter().map(|fault| error(fault) * fault.reach.powi(order)).sum())
    }
}

impl Grid {
    /// The last coefficients of what the other reals contribute to a belief, times the mass of its own factors.
    pub(super) fn belief_error(&self, axis: usize, place: usize) -> f64 {
        let panel = &self.meshes[axis][place];
        let cavity = panel.cavity(&self.sweep.masses[axis][place]) * self.network.basis.nodes.weights;
        tails(cavity)[0] * panel.masses.values.abs().sum()
    }

    /// For each real the panels to split, and the error that they are split for.
    pub(super) fn poor_panels(&mut self, goal: Goal, has_jumps: bool, allowed: f64) -> (Vec<Vec<usize>>, f64) {
        if self.sweep.unit.is_zero() {
            return (vec![Vec::new(); self.meshes.len()], 0.0);
        }
        let faults = &self.faults;
        let weight = |axis, place| if goal == Goal::Moments { 4.0 * faults.weight(axis, place) } else { 1.0 };
        // The error of a belief may lie anywhere, so it must be small against the density far from the mode.
        let allowed = if matches!(goal, Goal::Belief(_)) { (allowed / 64.0).max(LEAST_TAIL) } else { allowed };
        let mut scores: Vec<Vec<f64>> = Vec::new();
        for (axis, mesh) in self.meshes.iter().enumerate() {
            let score = |(place, fault): (usize, &Fault)| {
                let is_left = has_jumps && (fault.missed < WITH_JUMPS * faults.size || mesh.len() >= MOST_WITH_JUMPS);
                let mut score = if is_left { 0.0 } else { fault.missed };
                if goal == Goal::Belief(axis) && !has_jumps {
                    score += (self.belief_error(axis, place) / 16.0 - LEAST_TAIL * fault.size).max(0.0);
                }
                // A split shows whether the mass of a wide panel truly reaches into a rim.
                let rims = self.network.axes[axis].rims.iter();
                if rims.map(|rim| (&rim.high - &rim.low).to_f64()).all(|width| 2.0 * width < mesh[place].width) {
                    score += fault.rim * RIM_WEIGHT;
                }
                score * weight(axis, place) / faults.size
            };
            scores.push(faults.panels[axis].iter().enumerate().map(score).collect());
        }
        let mut doubts: Vec<(f64, _)> = Vec::new();
        for doubt in &self.sweep.doubts {
            let places = self.network.ties[doubt.tie].axes.iter().zip(&doubt.panels);
            let weight = places.map(|(&axis, &place)| weight(axis, place)).fold(1.0, f64::max);
            doubts.push((2.0 * doubt.mass * weight / faults.size, doubt));
        }
        let error = scores.iter().flatten().chain(doubts.iter().map(|doubt| &doubt.0)).sum::<f64>();
        if error <= allowed {
            return (vec![Vec::new(); self.meshes.len()], error);
        }
        let overshadowed = OVERSHADOWED[usize::from(faults.is_found())];
        // The lesser doubts come to little together, and finding their axes would cost much.
        let least = error.min(allowed.max(error / overshadowed)) / (4 * doubts.len() + 1) as f64;
        for (score, doubt) in doubts.into_iter().filter(|doubt| doubt.0 > least) {
            let tie = &mut self.network.ties[doubt.tie];
            let places = tie.axes.iter().zip(&doubt.panels);
            let panels: SmallVec<[&Panel; 3]> = places.map(|(&axis, &place)| &self.meshes[axis][place]).collect();
            let side =
                |&axis: &usize| (&self.network.axes[axis].side.high - &self.network.axes[axis].side.low).to_f64();
            let wildest = tie.wildest(&panels, &Vec::from_iter(tie.axes.iter().map(side)));
            scores[tie.axes[wildest]][doubt.panels[wildest]] += score;
        }
        // Those stay whose errors come to half of what is allowed.
        let mut sorted: Vec<f64> = scores.iter().flatten().copied().collect();
        sorted.sort_by(f64::total_cmp);
        let mut sum = 0.0;
        let first = sorted.iter().copied().find(|score| {
            sum += score;
            sum > allowed / 2.0
        });
        let least =
            first.unwrap_or(f64::INFINITY).max(sorted.last().map_or(0.0, |worst| worst.min(1.0) / overshadowed));
        let poor = |scores: &Vec<f64>| (0..scores.len()).filter(|&place| scores[place] >= least).collect();
        (scores.iter().map(poor).collect(), error)
    }
}
