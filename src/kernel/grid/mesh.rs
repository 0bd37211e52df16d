//! The first panels of each real, and their splits.

use super::axis::Panel;
use super::too_thin;
use super::{Axis, Network, Tie};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::{Affine, Interval};
use crate::runtime::Control;

/// A real starts with panels between its jumps, or on a lattice, if those are no more than this.
const MOST_FIRST: usize = 12;
/// A panel must be wider than this share of its distance from 0.
const NARROWEST: f64 = 1e-20;

/// How the jumps that cross panels lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Jumps {
    /// Through the corners of boxes, so that a finer grid meets them in the same way.
    Aligned,
    Anyhow,
}

/// The axis of a plane that holds only one.
fn only_axis(facet: &Affine<Rational>) -> Option<usize> {
    let mut held = (0..facet.coefficients.len()).filter(|&axis| !facet.coefficients[axis].is_zero());
    held.next().filter(|_| held.next().is_none())
}

impl Network {
    /// The widest step of a lattice that has few points on each real, and that holds all jumps.
    fn lattice(&self, places: &[Vec<Rational>]) -> Option<Rational> {
        let mut offsets: Vec<Rational> = places.iter().flat_map(|own| own.iter().map(|at| at - &own[0])).collect();
        let longest = offsets.iter().max()?.clone();
        for tie in &self.ties {
            for facet in &tie.facets {
                let corner: Vec<Rational> = tie.axes.iter().map(|&axis| places[axis][0].clone()).collect();
                let least = facet.coefficients.iter().filter(|slope| !slope.is_zero()).map(Rational::abs).min()?;
                let is_simple = |slope: &Rational| (slope / &least).is_whole() && slope.abs() <= &least * &2.into();
                facet.coefficients.iter().all(is_simple).then(|| offsets.push(&facet.at(&corner) / &least))?;
            }
        }
        let mut steps = (1..=MOST_FIRST as i64).map(|count| &longest / &count.into());
        steps.find(|step| offsets.iter().all(|offset| (offset / step).is_whole()))
    }

    pub(super) fn first_meshes(&self, control: &Control) -> Result<(Vec<Vec<Panel>>, Option<Jumps>)> {
        let mut places: Vec<Vec<Rational>> = self.axes.iter().map(|axis| axis.jumps().collect()).collect();
        let (mut has_jumps, mut is_tied) = (false, vec![false; places.len()]);
        // Whether all factors of each real are smooth so far. Then it takes a tie's plain jumps to a smooth message.
        let mut is_smooth: Vec<bool> = self.axes.iter().map(Axis::is_smooth).collect();
        for tie in &self.ties {
            // A smooth real absorbs one plain jump. A second leaves a kink.
            let leaves_kink = !(is_smooth[tie.axes[0]] && tie.is_plain);
            is_smooth[tie.axes[0]] &= tie.facets.is_empty();
            for facet in &tie.facets {
                let Some(own) = only_axis(facet) else {
                    has_jumps |= leaves_kink;
                    continue;
                };
                places[tie.axes[own]].push(-&(&facet.constant / &facet.coefficients[own]));
                is_tied[tie.axes[own]] = true;
            }
        }
        let is_oblique = |tie: &&Tie| tie.facets.iter().any(|facet| only_axis(facet).is_none());
        has_jumps |= self.ties.iter().filter(is_oblique).any(|tie| is_tied[tie.axes[0]]);
        for ((own, axis), is_tied) in places.iter_mut().zip(&self.axes).zip(is_tied) {
            let Interval { low, high } = &axis.side;
            own.retain(|place| low < place && place < high);
            own.extend([low.clone(), high.clone()]);
            own.sort_unstable();
            own.dedup();
            if own.len() > MOST_FIRST + 1 {
                own.drain(1..own.len() - 1);
                has_jumps |= is_tied;
            }
        }
        let step = has_jumps.then(|| self.lattice(&places)).flatten();
        let mesh = |(own, axis): (&Vec<Rational>, usize)| {
            let spans = own.windows(2).map(|pair| Interval { low: pair[0].clone(), high: pair[1].clone() });
            let mut panels = Vec::new();
            for span in spans {
                let count = step.as_ref().map_or(1.0, |step| (&(&span.high - &span.low) / step).to_f64());
                panels.extend(self.parts(axis, &span, count as usize, control)?);
            }
            Ok(panels)
        };
        let meshes = places.iter().zip(0..).map(mesh).collect::<Result<_>>()?;
        Ok((meshes, has_jumps.then_some(if step.is_some() { Jumps::Aligned } else { Jumps::Anyhow })))
    }

    /// The panels between some places, but for those on which the real's own factors are 0.
    fn between(&self, axis: usize, places: &[Rational], control: &Control) -> Result<Vec<Panel>> {
        let mut panels = Vec::new();
        for pair in places.windows(2) {
            let span = Interval { low: pair[0].clone(), high: pair[1].clone() };
            panels.extend(self.axes[axis].panel(span, &self.basis, control)?);
        }
        Ok(panels)
    }

    /// The panels of so many equal parts of an interval.
    pub(super) fn parts(
        &self,
        axis: usize,
        Interval { low, high }: &Interval<Rational>,
        count: usize,
        control: &Control,
    ) -> Result<Vec<Panel>> {
        let step = &(high - low) / &(count as i64).into();
        self.between(axis, &Vec::from_iter((0..=count as i64).map(|part| low + &(&step * &part.into()))), control)
    }

    /// The meshes with some panels of each split in two.
    pub(super) fn split(
        &self,
        meshes: &[Vec<Panel>],
        poor: &[Vec<usize>],
        has_jumps: bool,
        control: &Control,
    ) -> Result<Vec<Vec<Panel>>> {
        let mut split = vec![Vec::new(); meshes.len()];
        for (axis, (mesh, split)) in meshes.iter().zip(&mut split).enumerate() {
            for (place, panel) in mesh.iter().enumerate() {
                if !poor[axis].contains(&place) {
                    split.push(panel.clone());
                } else if panel.width <= (NARROWEST * panel.ends[0].high.abs()).max(1e-280) {
                    return Err(too_thin());
                } else if has_jumps && self.axes[axis].anchor.is_none() {
                    split.extend(self.parts(axis, &panel.span, 2, control)?);
                } else {
                    let (Interval { low, high }, at) = (panel.span.clone(), self.axes[axis].split_place(panel));
                    split.extend(self.between(axis, &[low, at, high], control)?);
                }
            }
        }
        Ok(split)
    }
}
