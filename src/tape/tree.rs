//! Integrates over a chain or a tree of local reals, by passing messages on meshes.
//!
//! Reals that are tied by the same factor share a mesh, so that factor is one matrix, and a send is a product with it.
//! The meshes first move until they lie on the marginals. They are then lengthened and refined until two agree.

use std::sync::Arc;

use super::real::{exp, lanes, ln};
use super::{Machine, Statistic, Tape, WIDTH};
use crate::error::Result;
use crate::runtime::Control;

/// A mesh has at most so many nodes for a rough result, and otherwise. A matrix then stays within the cache.
const MOST_NODES: [usize; 2] = [128, 512];
/// Fewer reals than this gain nothing by sharing meshes.
const MANY_REALS: usize = 8;
/// The tolerance of a rough result.
const ROUGH: f64 = 1e-3;
/// Each move shrinks or widens a mesh about fivefold, so this many reach units of 1e20.
const MOST_MOVES: usize = 32;
const MOST_REFINEMENTS: usize = 12;
/// A message does not fall below this, and mass on such a floor counts as error.
const FLOOR: f64 = 1e-290;
/// A draw comes from a table with so many nodes for each of the mesh.
const FINER: usize = 16;

/// Which real is tied to which. Each comes before its parent, so the last is the root.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub parents: Vec<u32>,
    /// The number of each real's mesh.
    pub meshes: Vec<u32>,
}

/// A tree's factors and statistics. Site `2 i` is real `i` alone, and site `2 i + 1` is that real with its parent.
pub(super) struct Program {
    pub shape: Arc<Shape>,
    /// They take a real and its parent, and their other inputs as settings.
    pub tapes: Vec<Tape>,
    /// The tape of each site's logarithm.
    pub logs: Vec<usize>,
    /// Each statistic, with the sites and the tapes of its argument's terms.
    pub statistics: Vec<(Statistic, Vec<(usize, usize)>)>,
}

/// The nodes `centre + reach * sinh(t)`, for evenly spaced `t` between two ends.
#[derive(Clone)]
struct Mesh {
    centre: f64,
    reach: f64,
    ends: [f64; 2],
    step: f64,
}

/// A pair's factor at all nodes. Each row belongs to a node of the parent, and is scaled by its largest entry.
struct Kernel {
    rows: Vec<f64>,
    logs: Vec<f64>,
}

/// What one pass there and back finds for a real.
#[derive(Clone, Default)]
struct State {
    /// The logarithm of the product of the messages from its children.
    incoming: Vec<f64>,
    /// That times its own factor and the rule's weights, scaled; and the message that this gives the parent.
    weights: Vec<f64>,
    message: Vec<f64>,
    marginal: Vec<f64>,
    kernel: usize,
}

pub(super) struct Solver<'a> {
    program: &'a Program,
    machine: Machine<f64, WIDTH>,
    control: &'a Control,
    is_rough: bool,
    meshes: Vec<Mesh>,
    /// Whether each real has a mesh of its own.
    is_split: bool,
    /// The nodes of each mesh, and the logarithms of their weights.
    nodes: Vec<[Vec<f64>; 2]>,
    kernels: Vec<Kernel>,
    states: Vec<State>,
    /// The share of the mass that rests on floors.
    floored: f64,
}

impl Mesh {
    /// A coarse mesh of one batch.
    fn over(centre: f64, reach: f64) -> Self {
        Self { centre, reach, ends: [-2.0, 2.0], step: 0.125 }
    }

    /// The number of nodes, which fill whole batches.
    fn count(&self) -> usize {
        (((self.ends[1] - self.ends[0]) / self.step) as usize).max(1).next_multiple_of(WIDTH)
    }

    /// The place and the slope at a node's number, which need not be whole.
    fn at(&self, node: f64) -> (f64, f64) {
        let step = (self.ends[1] - self.ends[0]) / self.count() as f64;
        let rise = exp(self.ends[0] + step * (node + 0.5));
        (self.centre + self.reach * (rise - 1.0 / rise) / 2.0, step * self.reach * (rise + 1.0 / rise) / 2.0)
    }
}

/// The sum of the products of two lists, in an order that does not depend on the processor.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 16];
    for (a, b) in a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0) {
        sums = lanes(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let sums: [f64; 4] = lanes(|lane| (sums[lane] + sums[lane + 8]) + (sums[lane + 4] + sums[lane + 12]));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// Replaces logarithms by their exponentials against the largest, which it returns.
#[inline(always)]
fn normalise(logs: &mut [f64]) -> f64 {
    let mut tops = [f64::MIN; 8];
    for own in logs.as_chunks::<8>().0 {
        tops = lanes(|lane| if own[lane] > tops[lane] { own[lane] } else { tops[lane] });
    }
    let top = tops.into_iter().fold(f64::MIN, f64::max);
    for log in logs {
        *log = exp(*log - top);
    }
    top
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, is_rough: bool, control: &'a Control) -> Self {
        let (machine, states) = (Machine::new(control), vec![State::default(); program.shape.parents.len()]);
        Self {
            program,
            machine,
            control,
            is_rough,
            meshes: Vec::new(),
            is_split: false,
            nodes: Vec::new(),
            kernels: Vec::new(),
            states,
            floored: 0.0,
        }
    }

    /// The value of each statistic and the relative error of the mass, given the other inputs.
    pub fn solve(&mut self, settings: Arc<[f64]>, tolerance: f64) -> Result<(Vec<f64>, f64)> {
        self.machine.settings = settings;
        let tolerance = if self.is_rough { ROUGH } else { tolerance.min(ROUGH) };
        self.is_split = self.states.len() < MANY_REALS;
        let count = (0..self.states.len()).map(|real| self.mesh_of(real) + 1).max().unwrap_or(0);
        self.meshes = vec![Mesh { centre: 0.0, reach: 3.0, ends: [-3.0, 3.0], step: 0.2 }; count];
        let (mut log_mass, mut error) = self.converged(tolerance)?;
        // Marginals that are narrow and far apart need meshes of their own.
        if error > tolerance && count < self.states.len() && log_mass.is_finite() {
            self.meshes =
                self.spreads().into_iter().map(|[mean, deviation]| Mesh::over(mean, 3.0 * deviation)).collect();
            self.is_split = true;
            (log_mass, error) = self.converged(tolerance)?;
        }
        // A needle that no mesh resolves may be off by any factor.
        let log_mass = if error < 1.0 || log_mass == f64::NEG_INFINITY { log_mass } else { f64::NAN };
        let (program, mut draws) = (self.program, Vec::new());
        let value = |(statistic, terms): &(Statistic, Vec<(usize, usize)>)| match statistic {
            Statistic::LogMass => Ok(log_mass),
            _ if !log_mass.is_finite() => Ok(0.0),
            Statistic::Mean => terms.iter().map(|&(site, tape)| self.mean(site, tape)).sum(),
            Statistic::Variance => self.variance(terms[0].0 / 2, terms[0].1),
            Statistic::Quantile if draws.is_empty() => {
                self.draw().inspect(|all| draws.clone_from(all)).map(|all| all[terms[0].0 / 2])
            }
            Statistic::Quantile => Ok(draws[terms[0].0 / 2]),
        };
        Ok((program.statistics.iter().map(value).collect::<Result<_>>()?, (error + self.floored).min(1.0)))
    }

    /// Moves and refines the meshes, and returns the logarithm of the mass and its error.
    fn converged(&mut self, tolerance: f64) -> Result<(f64, f64)> {
        let mut log_mass = self.pass()?;
        for moves in 0.. {
            if !log_mass.is_finite() || !self.moved() {
                break;
            } else if moves == MOST_MOVES || self.meshes.iter().any(|mesh| mesh.reach < 1e-13 * mesh.centre.abs()) {
                return Ok((f64::NAN, 1.0));
            }
            log_mass = self.pass()?;
        }
        let (mut error, mut spreads) = (1.0, self.spreads());
        for _ in 0..MOST_REFINEMENTS {
            if !log_mass.is_finite() || error <= tolerance || !self.refined(error, tolerance) {
                break;
            }
            let (before, earlier) =
                (std::mem::replace(&mut log_mass, self.pass()?), std::mem::replace(&mut spreads, self.spreads()));
            let shifts = spreads
                .iter()
                .zip(&earlier)
                .map(|(own, other)| (own[0] - other[0]).abs().max((own[1] - other[1]).abs()) / own[1]);
            error = shifts.fold((log_mass - before).abs(), f64::max).min(1.0);
            error = error.max(self.edges().into_iter().flatten().sum::<f64>());
        }
        Ok((log_mass, error))
    }

    fn mesh_of(&self, real: usize) -> usize {
        if self.is_split { real } else { self.program.shape.meshes[real] as usize }
    }

    /// Adds a tape's values at some places, and at one place of the parent.
    #[inline(always)]
    fn add(
        machine: &mut Machine<f64, WIDTH>,
        tape: &Tape,
        places: &[f64],
        parent: f64,
        sums: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        for (places, sums) in places.as_chunks::<WIDTH>().0.iter().zip(sums.as_chunks_mut::<WIDTH>().0) {
            let values = machine.value(tape, &[*places, [parent; WIDTH]], control)?;
            *sums = lanes(|lane| sums[lane] + values[lane]);
        }
        Ok(())
    }

    fn pass(&mut self) -> Result<f64> {
        self.machine.simd.run(
            #[inline(always)]
            || {
                let log_mass = self.upward()?;
                self.downward();
                Ok(log_mass)
            },
        )
    }

    /// Sends the messages to the root, and returns the logarithm of the mass.
    #[inline(always)]
    fn upward(&mut self) -> Result<f64> {
        let (program, control) = (self.program, self.control);
        let nodes = |mesh: &Mesh| {
            <(Vec<f64>, Vec<f64>)>::from_iter(
                (0..mesh.count()).map(|own| mesh.at(own as f64)).map(|own| (own.0, ln(own.1))),
            )
        };
        self.nodes = self.meshes.iter().map(|mesh| nodes(mesh).into()).collect();
        for real in 0..self.states.len() {
            let count = self.meshes[self.mesh_of(real)].count();
            self.states[real].incoming.clear();
            self.states[real].incoming.resize(count, 0.0);
        }
        self.kernels.clear();
        let (mut known, mut log_mass) = (crate::model::Map::<[usize; 3], usize>::default(), 0.0);
        for (real, &parent) in program.shape.parents.iter().enumerate() {
            let (mut state, mesh) = (std::mem::take(&mut self.states[real]), self.mesh_of(real));
            let [places, logs] = &self.nodes[mesh];
            state.weights.clone_from(logs);
            state.weights.iter_mut().zip(&state.incoming).for_each(|(own, more)| *own += more);
            Self::add(
                &mut self.machine,
                &program.tapes[program.logs[2 * real]],
                places,
                0.0,
                &mut state.weights,
                control,
            )?;
            log_mass += normalise(&mut state.weights);
            if parent as usize == real {
                log_mass += ln(state.weights.iter().sum());
            } else {
                let key = [program.logs[2 * real + 1], mesh, self.mesh_of(parent as usize)];
                state.kernel = *known.entry(key).or_insert(self.kernels.len());
                if state.kernel == self.kernels.len() {
                    let parents = &self.nodes[key[2]][0];
                    control.fits((self.kernels.len() + 1) * places.len() * parents.len() * size_of::<f64>())?;
                    let mut kernel = Kernel { rows: vec![0.0; places.len() * parents.len()], logs: Vec::new() };
                    for (row, &parent) in kernel.rows.chunks_mut(places.len()).zip(parents) {
                        Self::add(&mut self.machine, &program.tapes[key[0]], places, parent, row, control)?;
                        kernel.logs.push(normalise(row));
                    }
                    self.kernels.push(kernel);
                }
                let Kernel { rows, logs } = &self.kernels[state.kernel];
                state.message.clear();
                for row in rows.chunks(places.len()) {
                    state.message.push(dot(row, &state.weights) + FLOOR);
                }
                for ((sum, message), log) in
                    self.states[parent as usize].incoming.iter_mut().zip(&state.message).zip(logs)
                {
                    *sum += ln(*message) + log;
                }
            }
            self.states[real] = state;
        }
        Ok(log_mass)
    }

    #[inline(always)]
    fn downward(&mut self) {
        self.floored = 0.0;
        for (real, &parent) in self.program.shape.parents.iter().enumerate().rev() {
            let mut marginal = std::mem::take(&mut self.states[real].marginal);
            let State { weights, message, kernel, .. } = &self.states[real];
            marginal.clear();
            marginal.resize(weights.len(), f64::from(parent as usize == real));
            if parent as usize != real {
                let above = self.states[parent as usize].marginal.iter().zip(message);
                for (row, (chance, message)) in
                    self.kernels[*kernel].rows.chunks(weights.len()).zip(above).filter(|own| *own.1.0 > 1e-30)
                {
                    self.floored += if *message < 1e20 * FLOOR { *chance } else { 0.0 };
                    let share = chance / message;
                    for (sum, entry) in marginal.iter_mut().zip(row) {
                        *sum += share * entry;
                    }
                }
            }
            let scale = 1.0 / dot(&marginal, weights);
            marginal.iter_mut().zip(weights).for_each(|(own, weight)| *own *= weight * scale);
            self.states[real].marginal = marginal;
        }
    }

    /// The mean and the deviation of each real. A deviation counts as half the spacing at least.
    fn spreads(&self) -> Vec<[f64; 2]> {
        let spread = |(real, state): (usize, &State)| {
            let (places, mesh) = (&self.nodes[self.mesh_of(real)][0], &self.meshes[self.mesh_of(real)]);
            let mean = dot(&state.marginal, places);
            let squares = Vec::from_iter(places.iter().map(|place| (place - mean) * (place - mean)));
            let spacing =
                (mesh.ends[1] - mesh.ends[0]) / places.len() as f64 * libm::hypot(mesh.reach, mean - mesh.centre);
            [mean, dot(&state.marginal, &squares).sqrt().max(spacing / 2.0)]
        };
        self.states.iter().enumerate().map(spread).collect()
    }

    /// For each mesh, the mass on its first and on its last node, weighted as in a variance.
    fn edges(&self) -> Vec<[f64; 2]> {
        let mut edges = vec![[0.0; 2]; self.meshes.len()];
        for (real, State { marginal, .. }) in self.states.iter().enumerate() {
            let (own, ends) = (&mut edges[self.mesh_of(real)], self.meshes[self.mesh_of(real)].ends);
            *own = [0, 1].map(|side| own[side] + marginal[side * (marginal.len() - 1)] * exp(2.0 * ends[side].abs()));
        }
        edges
    }

    /// Lays each mesh over the marginals of its reals, and tells whether any has moved far.
    fn moved(&mut self) -> bool {
        let mut spans = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.meshes.len()];
        for (real, [mean, deviation]) in self.spreads().into_iter().enumerate() {
            let span = &mut spans[self.mesh_of(real)];
            *span = [span[0].min(mean - 3.0 * deviation), span[1].max(mean + 3.0 * deviation)];
        }
        let mut has_moved = false;
        for (mesh, [low, high]) in self.meshes.iter_mut().zip(spans).filter(|own| own.1[0] < own.1[1]) {
            let (centre, reach) = ((low + high) / 2.0, (high - low) / 2.0);
            has_moved |= (centre - mesh.centre).abs() > 0.5 * reach || !(0.6..1.6).contains(&(reach / mesh.reach));
            *mesh = Mesh::over(centre, reach);
        }
        has_moved
    }

    /// Lengthens and refines the meshes, unless one would grow too large.
    fn refined(&mut self, error: f64, tolerance: f64) -> bool {
        // The logarithm of the error goes about as the inverse square of the step.
        let (edges, ratio) = (self.edges(), (ln(error.min(0.5)) / ln(tolerance)).sqrt().clamp(0.6, 0.85));
        let refined = |(mesh, edges): (&Mesh, [f64; 2])| {
            let longer = |side: usize| (ln(10.0 * edges[side] / tolerance) / 12.0).clamp(0.0, 1.0) + 0.03;
            let step = (mesh.ends[1] - mesh.ends[0]) / mesh.count() as f64 * ratio;
            Mesh { ends: [mesh.ends[0] - longer(0), mesh.ends[1] + longer(1)], step, ..*mesh }
        };
        let meshes = Vec::from_iter(self.meshes.iter().zip(edges).map(refined));
        let fits = meshes.iter().all(|mesh| mesh.count() <= MOST_NODES[usize::from(!self.is_rough)]);
        if fits {
            self.meshes = meshes;
        }
        fits
    }

    /// A tape's values at a real's nodes, and at one place of its parent.
    fn values(&mut self, real: usize, tape: usize, parent: f64) -> Result<Vec<f64>> {
        let places = &self.nodes[self.mesh_of(real)][0];
        let mut values = vec![0.0; places.len()];
        Self::add(&mut self.machine, &self.program.tapes[tape], places, parent, &mut values, self.control)?;
        // A node without mass need have no value.
        values.iter_mut().zip(&self.states[real].marginal).filter(|own| *own.1 == 0.0).for_each(|own| *own.0 = 0.0);
        Ok(values)
    }

    fn mean(&mut self, site: usize, tape: usize) -> Result<f64> {
        let (real, mut sum) = (site / 2, 0.0);
        if site.is_multiple_of(2) {
            return Ok(dot(&self.values(real, tape, 0.0)?, &self.states[real].marginal));
        }
        let parent = self.program.shape.parents[real] as usize;
        for node in 0..self.states[parent].marginal.len() {
            let chance = self.states[parent].marginal[node];
            if chance > 1e-30 {
                let mut values = self.values(real, tape, self.nodes[self.mesh_of(parent)][0][node])?;
                let State { weights, message, kernel, .. } = &self.states[real];
                values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
                sum += chance / message[node] * dot(&values, &self.kernels[*kernel].rows[node * weights.len()..]);
            }
        }
        Ok(sum)
    }

    fn variance(&mut self, real: usize, tape: usize) -> Result<f64> {
        let mut values = self.values(real, tape, 0.0)?;
        let mean = dot(&values, &self.states[real].marginal);
        values.iter_mut().for_each(|value| *value = (*value - mean) * (*value - mean));
        Ok(dot(&values, &self.states[real].marginal))
    }

    /// All reals, from the root down. Their factors are exact on a finer table, and their messages are interpolated.
    fn draw(&mut self) -> Result<Vec<f64>> {
        let (program, mut draws) = (self.program, vec![0.0; self.states.len()]);
        let mut uniforms = draws.clone();
        for (_, terms) in program.statistics.iter().filter(|own| own.0 == Statistic::Quantile) {
            uniforms[terms[0].0 / 2] =
                self.machine.value(&program.tapes[terms[0].1], &[[0.0; WIDTH]; 2], self.control)?[0];
        }
        for (real, &parent) in program.shape.parents.iter().enumerate().rev() {
            let (mesh, incoming) = (&self.meshes[self.mesh_of(real)], &self.states[real].incoming);
            let node = |cell: f64| cell / FINER as f64 - 0.5;
            let middles = Vec::from_iter((0..FINER * incoming.len()).map(|cell| node(cell as f64 + 0.5)));
            let places = Vec::from_iter(middles.iter().map(|&own| mesh.at(own).0));
            let mut table = Vec::from_iter(middles.iter().map(|&own| ln(mesh.at(own).1) + interpolated(incoming, own)));
            for site in [2 * real, 2 * real + 1] {
                Self::add(
                    &mut self.machine,
                    &program.tapes[program.logs[site]],
                    &places,
                    draws[parent as usize],
                    &mut table,
                    self.control,
                )?;
            }
            normalise(&mut table);
            let (mut left, mut cell) = (uniforms[real] * table.iter().sum::<f64>(), 0);
            while cell + 1 < table.len() && left > table[cell] {
                (left, cell) = (left - table[cell], cell + 1);
            }
            draws[real] = mesh.at(node(cell as f64 + left / table[cell])).0;
        }
        Ok(draws)
    }
}

/// The cubic through the four values nearest to a place, but no higher than it could be between smooth ones.
fn interpolated(values: &[f64], place: f64) -> f64 {
    let first = (place as usize).saturating_sub(1).min(values.len() - 4);
    let (x, [a, b, c, d]) = (place - first as f64, [0, 1, 2, 3].map(|own| values[first + own]));
    let cubic = a + x * (b - a + (x - 1.0) / 2.0 * (c - 2.0 * b + a + (x - 2.0) / 3.0 * (d - 3.0 * c + 3.0 * b - a)));
    cubic.min(
        if x < 1.0 {
            a.max(b)
        } else if x < 2.0 {
            b.max(c)
        } else {
            c.max(d)
        } + 1.0,
    )
}
