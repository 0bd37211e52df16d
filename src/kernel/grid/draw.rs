//! Draws the reals of a grid from the last to the first, each given the two of its separator.
//!
//! The factors are taken as they are, so a sample lies in the support. Messages are interpolated between their nodes.

use smallvec::SmallVec;

use super::axis::Panel;
use super::basis::Basis;
use super::faults::tails;
use super::line::spans;
use super::sweep::Sheets;
use super::tie::{Blocks, Tie};
use super::{Grid, Strip};
use crate::arithmetic::{Double, Wide};
use crate::error::{Result, fail};
use crate::piecewise::float::gauss::Nodes;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::smooth::{Program, Region};
use crate::piecewise::float::{Function, Point};
use crate::runtime::Control;

/// An interpolated message may lead to a place from which there is no way on. So often is a sample begun again.
const TRIES: usize = 256;
/// A panel whose mass is bounded by this share of what has been found is left out.
const NEGLIGIBLE: f64 = 1e-12;

pub struct Sampler {
    grid: Grid,
    sheets: Sheets,
    /// For each real and panel, its own factors.
    own: Vec<Vec<Function>>,
}

/// A function on a panel from its values at the nodes, or from their logarithms where those are the smoother.
#[derive(Clone, Copy)]
struct Curve {
    strip: Strip,
    is_logarithm: bool,
}

impl Curve {
    fn new(strip: Strip, basis: &Basis) -> Self {
        if strip.values.min() > 1e-300 {
            let (logarithms, weights) = (strip.values.ln_abs(), basis.nodes.weights);
            if tails(logarithms * weights)[0] * (strip.values * weights).sum() < tails(strip.values * weights)[0] {
                return Self { strip: Strip { values: logarithms, ..strip }, is_logarithm: true };
            }
        }
        Self { strip, is_logarithm: false }
    }

    fn at(&self, t: Lanes, basis: &Basis) -> Strip {
        let values = t.map(|t| basis.interpolate(self.strip.values, t));
        let values = if self.is_logarithm { values.map(|value| value.min(700.0)).exp() } else { values };
        Strip::new(values.map(|value| value.max(0.0)), self.strip.exponent)
    }
}

/// A weight of a tie along the real that is drawn, between two distances from the start of its first panel.
struct Chord {
    weight: Program,
    start: Region,
    ends: [f64; 2],
}

/// An interval of distances, with the masses of its nodes.
type Stretch = ([f64; 2], Strip);

fn chords(tie: &Tie, origin: Double, values: &[f64]) -> Vec<Chord> {
    let mut start = Region::ORIGIN.with_side(0, origin, 0.0);
    for (place, &axis) in tie.axes.iter().enumerate().skip(1) {
        start = start.with_side(place, values[axis].into(), 0.0);
    }
    let chord = |part: &super::tie::Part| {
        let mut ends = [f64::NEG_INFINITY, f64::INFINITY];
        for plane in &part.planes {
            let rest = (0..3).fold(plane[3], |sum, axis| sum + plane[axis] * start.origin[axis]).high;
            match plane[0].high {
                0.0 if rest < 0.0 => return None,
                0.0 => {}
                slope if slope > 0.0 => ends[0] = ends[0].max(-rest / slope),
                slope => ends[1] = ends[1].min(-rest / slope),
            }
        }
        (ends[0] < ends[1]).then(|| Chord { weight: part.weight.clone(), start, ends })
    };
    tie.parts.iter().filter_map(chord).collect()
}

impl Sampler {
    pub fn new(mut grid: Grid, control: &Control) -> Result<Self> {
        let sheets = grid.network.sweeper(&grid.meshes, &mut Blocks::default(), control).sheets()?;
        let own = |(axis, mesh): (&super::Axis, &Vec<Panel>)| {
            mesh.iter().map(|panel| axis.function(&panel.span, control)).collect()
        };
        let own = grid.network.axes.iter().zip(&grid.meshes).map(own).collect::<Result<_>>()?;
        Ok(Self { grid, sheets, own })
    }

    /// The product of the messages to a real on one of its panels, given the later reals; `None` if that is 0.
    fn messages(&self, axis: usize, place: usize, values: &[f64]) -> Option<SmallVec<[Curve; 3]>> {
        let (Grid { network, meshes, .. }, mut curves) = (&self.grid, SmallVec::new());
        if let Some(sheet) = self.sheets.get(&(axis, None)) {
            curves.push(Curve::new(Strip::of(&sheet[place * LANES..][..LANES])?, &network.basis));
        }
        for later in network.separators[axis].into_iter().flatten() {
            let Some(sheet) = self.sheets.get(&(axis, Some(later))) else { continue };
            let distance = |panel: &Panel| (Double::from(values[later]) - panel.ends[0]).high;
            let other = meshes[later].partition_point(|panel| distance(panel) >= 0.0).saturating_sub(1);
            let t = distance(&meshes[later][other]) / meshes[later][other].width;
            let (shares, stride) = (network.basis.at(t) * network.basis.nodes.weights, meshes[axis].len() * LANES);
            let value = |node: usize| {
                let across: [Wide; LANES] =
                    std::array::from_fn(|row| sheet[(other * LANES + row) * stride + place * LANES + node]);
                let Some(across) = Strip::of(&across) else { return Wide::ZERO };
                let curve = Curve::new(across, &network.basis);
                let value = (curve.strip.values * shares).sum();
                Wide::new(if curve.is_logarithm { libm::exp(value.min(700.0)) } else { value }, across.exponent)
            };
            curves.push(Curve::new(Strip::of(&std::array::from_fn::<_, LANES, _>(value))?, &network.basis));
        }
        Some(curves)
    }

    /// The stretches of a real on which all its factors are resolved, with their masses.
    fn stretches(&self, axis: usize, values: &[f64], control: &Control) -> Result<Vec<Stretch>> {
        let (network, mesh) = (&self.grid.network, &self.grid.meshes[axis]);
        let (basis, origin) = (&network.basis, mesh[0].ends[0]);
        let Nodes { grid, weights } = basis.nodes;
        let pairs = network.separators[axis].into_iter().flatten().map(|later| network.tie_of(&[axis, later]));
        let ties = pairs.chain([network.wide_tie(axis)]).flatten();
        let mut ties: Vec<Vec<Chord>> = ties.map(|tie| chords(&network.ties[tie], origin, values)).collect();
        let (first, mut found, mut size) = (mesh[0].points()[0], Vec::new(), Wide::ZERO);
        // The heaviest panels go first, so that most others need only a bound.
        let mut order = Vec::from_iter(0..mesh.len());
        order.sort_by(|&a, &b| self.grid.faults.panels[axis][b].size.total_cmp(&self.grid.faults.panels[axis][a].size));
        for place in order {
            control.tick()?;
            let (panel, own) = (&mesh[place], &self.own[axis][place]);
            let start = (panel.ends[0] - origin).high;
            let within = |chord: &Chord| [chord.ends[0].max(start), chord.ends[1].min(start + panel.width)];
            if ties.iter().any(|chords| chords.iter().map(within).all(|[low, high]| low >= high)) {
                continue;
            }
            let Some(curves) = self.messages(axis, place, values) else { continue };
            // The rest is at most about this, so a tie matters down to a height that follows from it.
            let rest = own.heights().fold(f64::NEG_INFINITY, f64::max) * std::f64::consts::LN_2
                + curves.iter().map(|curve| Wide::new(4.0, curve.strip.exponent).ln_abs()).sum::<f64>();
            let floor = if ties.len() == 1 { (size * NEGLIGIBLE).ln_abs() - rest } else { f64::NEG_INFINITY };
            let mut cuts: Vec<f64> = own.breakpoints.iter().map(|point| point.beyond(&first).0).collect();
            let mut reached = vec![Vec::new(); ties.len()];
            for (chords, reached) in ties.iter_mut().zip(&mut reached) {
                for (number, chord) in chords.iter_mut().enumerate() {
                    let ends = [within(chord)];
                    for span in spans(&mut chord.weight, (&chord.start, 0), &ends, floor, basis)?.0 {
                        cuts.extend([span.low, span.low + span.width]);
                        reached.push((number, span.low, span.low + span.width));
                    }
                }
            }
            cuts.sort_by(f64::total_cmp);
            cuts.dedup();
            'stretches: for pair in cuts.windows(2) {
                let (low, width, middle) = (pair[0], pair[1] - pair[0], pair[0] / 2.0 + pair[1] / 2.0);
                let mut masses = Strip::new(weights, 0).scaled(width.into());
                for (chords, reached) in ties.iter_mut().zip(&reached) {
                    let mut sum = None;
                    for &(number, ..) in reached.iter().filter(|span| span.1 < middle && middle < span.2) {
                        let Chord { weight, start, .. } = &mut chords[number];
                        weight.enclose(&start.with_side(0, origin + low.into(), width))?;
                        let nodal = weight.nodal(0, grid.t * width);
                        sum = Some(Strip::new(nodal.values, nodal.exponent).plus(sum));
                    }
                    let Some(sum) = sum else { continue 'stretches };
                    masses = masses.times(&sum);
                }
                let ends =
                    [pair[0], pair[1]].map(|end| crate::geometry::Coordinate::plus(&first, &Point::from_f64(end)));
                let widest = |a: &(usize, [Point; 2]), b: &(usize, [Point; 2])| {
                    a.1[1].beyond(&a.1[0]).0.total_cmp(&b.1[1].beyond(&b.1[0]).0)
                };
                let Some((piece, part)) = own.overlaps(ends).max_by(widest) else { continue };
                let nodal = own.nodal(piece, part.each_ref(), &grid).with_orders([0, 0], &grid);
                masses = masses.times(&Strip::new(nodal.values, nodal.exponent));
                let t = (grid.t * width + (low - start)) * panel.width.recip();
                masses = curves.iter().fold(masses, |masses, curve| masses.times(&curve.at(t, basis)));
                size = size + masses.size();
                found.push(([low, width], masses));
            }
        }
        Ok(found)
    }

    /// One real given the later ones, unless they leave it no mass.
    fn draw_one(&self, axis: usize, values: &[f64], shares: [f64; 2], control: &Control) -> Result<Option<f64>> {
        let stretches = self.stretches(axis, values, control)?;
        let mut left = stretches.iter().fold(Wide::ZERO, |sum, own| sum + own.1.size()) * shares[0];
        let mut possible = stretches.iter().filter(|own| !own.1.size().is_zero());
        let Some(([low, width], masses)) = possible.find(|own| {
            left = left - own.1.size();
            left <= Wide::ZERO
        }) else {
            return Ok(None);
        };
        let (masses, mut ends) = (masses.values.abs(), [0.0, 1.0]);
        for _ in 0..40 {
            let middle = (ends[0] + ends[1]) / 2.0;
            let is_beyond = (self.grid.network.basis.up_to(middle) * masses).sum() > shares[1] * masses.sum();
            ends[usize::from(is_beyond)] = middle;
        }
        let distance = Double::from(*low) + (width * (ends[0] + ends[1]) / 2.0).into();
        Ok(Some((self.grid.meshes[axis][0].ends[0] + distance).high))
    }

    /// A value for each axis.
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64, control: &Control) -> Result<Vec<f64>> {
        let mut values = vec![0.0; self.own.len()];
        'tries: for _ in 0..TRIES {
            for axis in (0..values.len()).rev() {
                let Some(value) = self.draw_one(axis, &values, [uniform(), uniform()], control)? else {
                    continue 'tries;
                };
                values[axis] = value;
            }
            return Ok(values);
        }
        fail!(Inaccurate, "the support is too thin for samples from the grid of its reals")
    }
}
