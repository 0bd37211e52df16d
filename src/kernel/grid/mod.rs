//! Integrates a clique of treewidth two, in time linear in its reals.
//!
//! Each real gets *panels* of sixteen Gauss nodes (`axis`). A message over two reals is then a table, and the reals are
//! eliminated as discrete variables are (`sweep`). A factor enters a box of panels in one of three ways (`tie`):
//!
//! - by its values, where interval arithmetic shows it to be tame
//! - by its projection, where it jumps (`basis`, `ridge`)
//! - by a bound, elsewhere. The mass of such a box is an error.
//!
//! Panels are split where the beliefs show errors (`faults`). Oblique jumps leave an error that falls only as a power of
//! the panels' width, which is told from finer and finer grids (`levels`).

mod axis;
mod basis;
mod belief;
mod draw;
mod faults;
mod levels;
mod line;
mod mesh;
mod ridge;
mod strip;
mod sweep;
mod tie;

use smallvec::SmallVec;

use super::Centre;
use crate::arithmetic::{Double, Rational, Wide};
use crate::error::{Error, ErrorKind, Result};
use crate::model::Map;
use crate::piecewise::float::{Estimate, Marks};
use crate::runtime::{Control, limits};
pub use axis::Axis;
use axis::Panel;
use basis::Basis;
pub use draw::Sampler;
use faults::Faults;
use levels::Levels;
pub use ridge::Ridge;
use strip::Strip;
use sweep::{Sweep, Sweeper};
use tie::Blocks;
pub use tie::Tie;

/// The logarithm of a factor may change by this much over a box. A Gaussian then has a node within two deviations of
/// its peak.
const MOST_CHANGE: f64 = 200.0;
/// The share of the tolerance that a smooth grid may miss by, at the first precision and at later ones.
const SHARES: [f64; 2] = [1.0 / 8.0, 1.0 / 512.0];
/// A grid that can be refined no further is refused if it misses by more than this.
const HOPELESS: f64 = 1e-3;

/// Once the mass has been found, panels are set aside that hold less than this share of what is allowed.
const FAINT: f64 = 1e-4;

fn too_thin() -> Error {
    let cause = "a smooth weight of several reals has a pole, or a ridge that is too thin for their ranges";
    Error::new(ErrorKind::Limit, format!("{cause}; bound them more closely, or make the small difference a real"))
}

/// What must be within the tolerance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Goal {
    Mass,
    /// The mean and the variance of each real, too.
    Moments,
    /// The belief of an axis at each point, too.
    Belief(usize),
}

/// The reals in the order in which they are eliminated, and the factors that tie them.
#[derive(Clone)]
pub struct Network {
    axes: Vec<Axis>,
    ties: Vec<Tie>,
    by_axes: Map<SmallVec<[usize; 3]>, usize>,
    /// For each real, the later ones that its message holds, in order. Only the last has none.
    separators: Vec<[Option<usize>; 2]>,
    basis: Basis,
}

impl Network {
    pub fn new(
        axes: Vec<Axis>,
        ties: Vec<Tie>,
        mut separators: Vec<[Option<usize>; 2]>,
        control: &Control,
    ) -> Result<Self> {
        for (separator, next) in separators.iter_mut().zip(1..axes.len()) {
            separator[0].get_or_insert(next);
        }
        let by_axes = ties.iter().zip(0..).map(|(tie, place)| (tie.axes.clone(), place)).collect();
        Ok(Self { axes, ties, by_axes, separators, basis: Basis::new(control)? })
    }

    fn tie_of(&self, axes: &[usize]) -> Option<usize> {
        self.by_axes.get(axes).copied()
    }

    /// The tie of a real with both of its separator's.
    fn wide_tie(&self, axis: usize) -> Option<usize> {
        let [first, second] = self.separators[axis];
        self.tie_of(&[axis, first?, second?])
    }

    /// Whether a tie that goes with a real enters by its projection.
    fn is_projected(&self, axis: usize) -> bool {
        let pairs = self.separators[axis].into_iter().flatten().map(|later| self.tie_of(&[axis, later]));
        pairs.chain([self.wide_tie(axis)]).flatten().any(|tie| self.ties[tie].is_projected())
    }

    /// Whether a sweep over so many panels of each real is within the limits, if a box of a wide tie counts `cost` times.
    fn affords(&self, cost: usize, count: impl Fn(usize) -> usize) -> bool {
        (0..self.axes.len()).all(|axis| {
            let boxes: usize = self.separators[axis].into_iter().flatten().chain([axis]).map(&count).product();
            let most = if self.wide_tie(axis).is_some() { limits::GRID_BOXES / cost } else { limits::GRID_BOXES };
            count(axis) <= u64::BITS as usize && boxes <= most
        })
    }

    fn sweeper<'a>(
        &'a mut self,
        meshes: &'a [Vec<Panel>],
        blocks: &'a mut Blocks,
        control: &'a Control,
    ) -> Sweeper<'a> {
        blocks.begin_sweep(control);
        Sweeper { network: self, meshes, blocks, control, is_negative: false }
    }
}

/// A network with its panels, and what they give.
#[derive(Clone)]
pub struct Grid {
    network: Network,
    meshes: Vec<Vec<Panel>>,
    sweep: Sweep,
    faults: Faults,
    /// The grids so far, if jumps cross panels.
    levels: Option<Levels>,
}

impl Grid {
    pub fn new(mut network: Network, goal: Goal, control: &Control) -> Result<Self> {
        let (meshes, jumps) = network.first_meshes(control)?;
        let mut blocks = Blocks::default();
        let sweep = network.sweeper(&meshes, &mut blocks, control).run()?;
        let faults = Faults::new(&network, &meshes, &sweep);
        let mut grid = Self { network, meshes, sweep, faults, levels: None };
        grid.adapt(goal, jumps.is_some(), &mut blocks, control)?;
        if let Some(jumps) = jumps.filter(|_| !grid.sweep.unit.is_zero()) {
            grid.levels = Some(Levels::new(&grid, jumps, Self::allowed(control)));
            grid.subdivide(goal, &mut blocks, control)?;
        }
        Ok(grid)
    }

    /// The same grid, refined for a further goal.
    pub fn refined(mut self, goal: Goal, control: &Control) -> Result<Self> {
        match self.levels {
            Some(_) => self.subdivide(goal, &mut Blocks::default(), control)?,
            None => self.adapt(goal, false, &mut Blocks::default(), control)?,
        }
        Ok(self)
    }

    fn allowed(control: &Control) -> f64 {
        (control.options().tolerance * SHARES[control.refinement().precision.min(1)]).clamp(1e-14, 1e-5)
    }

    fn resweep(&mut self, meshes: Vec<Vec<Panel>>, blocks: &mut Blocks, control: &Control) -> Result<()> {
        self.sweep = self.network.sweeper(&meshes, blocks, control).run()?;
        self.faults = Faults::new(&self.network, &meshes, &self.sweep);
        self.meshes = meshes;
        Ok(())
    }

    /// Splits the panels with the most error until the goal is reached, or with jumps until the mass has been found.
    ///
    /// Faint panels are set aside meanwhile. They may gain mass from the splits of others, so the last sweep has them all.
    fn adapt(&mut self, goal: Goal, has_jumps: bool, blocks: &mut Blocks, control: &Control) -> Result<()> {
        let (mut aside, allowed) = (vec![Vec::new(); self.meshes.len()], Self::allowed(control));
        loop {
            let (poor, error) = self.poor_panels(goal, has_jumps, allowed);
            let is_spent = blocks.work > limits::GRID_WORK * (64 + self.meshes.len())
                || !self.network.affords(1, |axis| self.meshes[axis].len() + poor[axis].len() + aside[axis].len());
            let mut meshes = self.meshes.clone();
            if !(is_spent || poor.iter().all(Vec::is_empty)) {
                meshes = self.network.split(&meshes, &poor, has_jumps, control)?;
                if !has_jumps && self.faults.is_found() {
                    for (axis, (mesh, aside)) in meshes.iter_mut().zip(&mut aside).enumerate() {
                        let faint =
                            self.faults.faint_panels(axis, allowed * FAINT).map(|place| &self.meshes[axis][place].span);
                        let faint = Vec::from_iter(faint);
                        aside.extend(mesh.extract_if(.., |panel| faint.contains(&&panel.span)));
                    }
                }
            } else if aside.iter().any(|panels| !panels.is_empty()) {
                for (mesh, aside) in meshes.iter_mut().zip(&mut aside) {
                    mesh.append(aside);
                    mesh.sort_by(|a, b| a.span.low.cmp(&b.span.low));
                }
            } else if is_spent && error > HOPELESS {
                return Err(too_thin());
            } else {
                return Ok(());
            }
            self.resweep(meshes, blocks, control)?;
        }
    }

    /// Takes finer and finer grids, until they agree or no finer one would.
    fn subdivide(&mut self, goal: Goal, blocks: &mut Blocks, control: &Control) -> Result<()> {
        while let Some(levels) = &self.levels
            && let Some((parts, meshes)) = levels.next(self, goal, control)?
        {
            match self.resweep(meshes, blocks, control) {
                Err(error) if error.kind() == ErrorKind::MemoryLimit && self.relative_error() < HOPELESS => break,
                swept => swept?,
            }
            self.levels = self.levels.take().map(|levels| levels.with(parts, self));
        }
        Ok(())
    }

    fn marks(&self) -> Marks {
        Marks { absolute: false, negative: self.sweep.is_negative }
    }

    pub fn mass(&self) -> Estimate {
        let (value, error) = match &self.levels {
            Some(levels) => levels.mass(),
            None => (self.sweep.unit * self.sweep.total, self.sweep.unit * self.faults.missed(false)),
        };
        let error = error + self.sweep.unit * self.faults.doubted(false);
        if self.sweep.unit.is_zero() { Estimate::ZERO } else { Estimate { value, error, marks: self.marks() } }
    }

    /// The error of the mass, against the integral of the magnitude.
    pub fn relative_error(&self) -> f64 {
        let size = self.sweep.unit * self.faults.size;
        if size.is_zero() { 0.0 } else { (self.mass().error / size).to_f64() }
    }

    /// The first and second moment about each centre, as shares of the mass.
    pub fn moments(&self, centres: &[Centre]) -> Vec<Estimate> {
        let (missed, doubted) = (self.faults.missed(true), self.faults.doubted(true));
        let about = |(axis, centre): &Centre| {
            let own = self.faults.centres[*axis];
            let ((own, values, errors), common) = match &self.levels {
                Some(levels) => (levels.moments(*axis), doubted),
                None => ((own, self.moments_about(*axis, own), [0.0; 2]), missed + doubted),
            };
            let far = self.faults.far_errors(*axis, self.levels.is_none());
            let errors = [0, 1].map(|order| {
                errors[order] + (common * self.faults.deviations[*axis].powi(order as i32 + 1) + far[order]) * 2.0
            });
            let shift = (own - Double::from(centre)).high;
            let values = [values[0] + shift, values[1] + shift * (2.0 * values[0] + shift)];
            let errors = [errors[0], errors[1] + 2.0 * shift.abs() * errors[0]];
            [0, 1].map(|order| {
                let error = errors[order] + 4.0 * f64::EPSILON * values[order].abs();
                Estimate { value: values[order].into(), error: error.into(), marks: self.marks() }
            })
        };
        centres.iter().flat_map(about).collect()
    }

    fn moments_about(&self, axis: usize, centre: Double) -> [f64; 2] {
        let mut sums = [0.0; 3];
        for (panel, &masses) in self.meshes[axis].iter().zip(&self.sweep.masses[axis]) {
            let distances = panel.distances(centre, &self.network.basis);
            let own = [masses, masses * distances, masses * distances * distances];
            sums = [0, 1, 2].map(|order| sums[order] + own[order].sum());
        }
        [sums[1] / sums[0], sums[2] / sums[0]]
    }

    /// The magnitude of the mass at the nodes of an axis within an interval.
    pub fn mass_within(&self, axis: usize, [low, high]: [&Rational; 2]) -> Wide {
        let panels = self.meshes[axis].iter().zip(&self.sweep.masses[axis]);
        let within = |(panel, masses): (&Panel, _)| panel.mass_within(masses, [low, high], &self.network.basis);
        self.sweep.unit * panels.map(within).sum::<f64>()
    }
}
