//! Float mode integrates by an adaptive rule, on panels that hold no rough or narrow break.
//!
//! A panel's error is judged by the last Chebyshev coefficients of its values, which overstates that of the integral.
//! A probe near each end shows what lies beyond the outermost nodes.

use std::f64::consts::PI;
use std::ops::Add;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{FromNodes, Prediction};
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::geometry::levels::{Break, Levels};
use crate::geometry::{Coordinate, Interval};
use crate::piecewise::Scalar;
use crate::piecewise::float::{Accuracy, Breakpoint, Estimate, Function, Point};
use crate::runtime::{Control, limits, threads};

/// The nodes of a panel. Half as many serve if there are `MANY_PANELS`, since those are narrow.
const NODES: usize = 16;
const MANY_PANELS: usize = 32;
/// The share of the tolerance that the rule may use.
const SHARE: f64 = 1.0 / 32.0;
/// A break of up to this order is worth a split wherever in a panel it lies.
const NOTABLE: u8 = 8;
/// How near to the ends of a panel its probes lie, as an angle like those of its nodes.
const INSET: f64 = 1.0 / 128.0;
/// The same where a needle may lie at the end, which is 1e-14 of the width.
const NEEDLE_INSET: f64 = 2e-7;
/// Within so many bits, a function hides no more of a cell from the nodes than `SHARE` and the rule's margin absorb.
const CELL_BITS: f64 = 6.0;

impl FromNodes for Function {
    fn most_ends(cost: usize) -> Option<usize> {
        // This leaves half of the first round of evaluations to other breaks.
        Some(limits::LOOP_MESSAGES / (4 * NODES * cost))
    }

    fn breaks(&self, _: &Control) -> Result<(Vec<(Rational, Break)>, usize)> {
        // Where a function changes by a large factor, its two sides are as good as separate cells.
        let (mut breaks, mut height) = (Vec::new(), f64::NEG_INFINITY);
        for (breakpoint, next) in
            self.described_breakpoints().into_iter().zip(self.heights().chain([f64::NEG_INFINITY]))
        {
            let is_end = breakpoint.is_end || breakpoint.smoothness == 0 || (next - height).abs() >= CELL_BITS;
            height = if is_end { next } else { height };
            let kind = Break {
                order: breakpoint.smoothness.saturating_add(1),
                widths: [breakpoint.scale; 3],
                bounds: [is_end; 2],
                choices: 0,
            };
            breaks.push((breakpoint.point.to_rational()?, kind));
        }
        Ok((breaks, self.highest_order()))
    }

    fn at_node(&self, point: &Rational, _: &Control) -> Result<Estimate> {
        self.along_line(&Point::from_f64(1.0), &Point::from_rational(point)).value_at(0.0)
    }

    fn can_afford(prediction: &Prediction, _: &Control) -> bool {
        first_panels(&prediction.levels).len() * NODES * prediction.cost <= limits::LOOP_MESSAGES / 2
    }

    fn integrals_from_nodes(
        prediction: &Prediction,
        values: impl Fn(&Rational) -> Result<Vec<Estimate>> + Sync,
        control: &Control,
    ) -> Result<Vec<Estimate>> {
        let (mut panels, mut spans, mut count) = (Vec::<Panel>::new(), first_panels(&prediction.levels), 0);
        let order = if spans.len() < MANY_PANELS { NODES } else { NODES / 2 };
        let inset = if prediction.has_needles { NEEDLE_INSET } else { INSET };
        let angles: Vec<f64> = (0..order).map(|node| angle(node, order)).chain([inset, PI - inset]).collect();
        while !spans.is_empty() {
            count += spans.len() * angles.len();
            admit(count, prediction)?;
            for batch in spans.chunks(NODES) {
                let nodes = batch.iter().flat_map(|span| angles.iter().map(move |&angle| position(span, angle)));
                let rows = threads::map(&nodes.collect::<Result<Vec<_>>>()?, control, &values)?;
                panels.extend(
                    batch.iter().zip(rows.chunks(angles.len())).map(|(span, rows)| Panel::new(span, rows, inset)),
                );
            }
            control.fits(panels.len() * panels[0].sums.len() * size_of::<PanelSum>())?;
            let mut is_poor = vec![false; panels.len()];
            for index in 0..panels[0].sums.len() {
                let sums = || panels.iter().map(|panel| &panel.sums[index]);
                let allowed = sums().fold(Wide::ZERO, |all, sum| all + sum.size)
                    * (SHARE.max(control.refinement().share) * control.options().tolerance);
                if sums().fold(Wide::ZERO, |all, sum| all + sum.excess) > allowed {
                    let each = allowed * (1.0 / panels.len() as f64);
                    is_poor.iter_mut().zip(sums()).for_each(|(is_poor, sum)| *is_poor |= sum.excess > each);
                }
            }
            let mut is_poor = is_poor.into_iter();
            let poor = panels.extract_if(.., |_| is_poor.next() == Some(true));
            spans = poor.flat_map(|panel| halves(&prediction.levels, panel.span)).collect();
        }
        let total = |index: usize| panels.iter().fold(Estimate::ZERO, |all, panel| all.plus(&panel.sums[index].value));
        Ok((0..panels[0].sums.len()).map(total).collect())
    }

    fn from_nodes(
        prediction: &Prediction,
        value: impl Fn(&Rational) -> Result<Estimate> + Sync,
        control: &Control,
    ) -> Result<Self> {
        let Levels { range, inner, .. } = &prediction.levels;
        let ends = [&range.low, &range.high].map(|end| (end.clone(), Break::JUMP));
        let breakpoint = |(level, kind): &(Rational, Break)| Breakpoint {
            point: Point::from_rational(level),
            smoothness: kind.order - 1,
            is_end: !kind.shows_within(0.0),
            scale: kind.blur(),
        };
        let (breakpoints, count) = (inner.iter().chain(&ends).map(breakpoint).collect(), AtomicUsize::new(0));
        Self::from_values(breakpoints, Accuracy::default(), control, |[high, low]| {
            admit(count.fetch_add(1, Relaxed), prediction)?;
            value(&(&Rational::from_f64(high)? + &Rational::from_f64(low)?))
        })
    }
}

/// Fails if so many evaluations are too costly.
fn admit(count: usize, prediction: &Prediction) -> Result<()> {
    if count * prediction.cost > limits::LOOP_MESSAGES {
        fail!(Limit, "a loop of reals exceeds the limit of {} messages; raise the tolerance", limits::LOOP_MESSAGES);
    }
    Ok(())
}

fn within<'a>(levels: &'a Levels, span: &Interval<Rational>) -> &'a [(Rational, Break)] {
    let later = &levels.inner[levels.inner.partition_point(|level| level.0 <= span.low)..];
    &later[..later.partition_point(|level| level.0 < span.high)]
}

fn split(span: Interval<Rational>, at: &Rational) -> [Interval<Rational>; 2] {
    [Interval { low: span.low, high: at.clone() }, Interval { low: at.clone(), high: span.high }]
}

/// Panels whose nodes can miss no break.
fn first_panels(levels: &Levels) -> Vec<Interval<Rational>> {
    let (mut panels, mut pending) = (Vec::new(), vec![levels.range.clone()]);
    while let Some(span) = pending.pop() {
        let width = (&span.high - &span.low).to_f64();
        let hidden: Vec<_> = within(levels, &span).iter().filter(|level| !level.1.shows_within(width)).collect();
        let rough: Vec<_> = hidden.iter().copied().filter(|level| !level.1.shows_within(0.0)).collect();
        match rough.get(rough.len() / 2).or(hidden.get(hidden.len() / 2)) {
            Some(level) => pending.extend(split(span, &level.0)),
            None => panels.push(span),
        }
    }
    panels
}

/// Splits a panel at its roughest break, or failing that near its middle.
fn halves(levels: &Levels, span: Interval<Rational>) -> [Interval<Rational>; 2] {
    let (middle, width) = (&(&span.low + &span.high) / &2.into(), (&span.high - &span.low).to_f64());
    let distance = |level: &Rational| (level - &middle).to_f64().abs() / width;
    let worthy = within(levels, &span).iter().filter(|level| level.1.order <= NOTABLE || distance(&level.0) < 0.25);
    let best = worthy.min_by_key(|level| (level.1.order.min(NOTABLE + 1), distance(&level.0).to_bits()));
    split(span, best.map_or(&middle, |level| &level.0))
}

fn angle(node: usize, count: usize) -> f64 {
    PI * (node as f64 + 0.5) / count as f64
}

fn position(span: &Interval<Rational>, angle: f64) -> Result<Rational> {
    let share = Rational::from_f64(libm::sin(angle / 2.0).powi(2))?;
    Ok(&span.low + &(&share * &(&span.high - &span.low)))
}

struct Panel {
    span: Interval<Rational>,
    sums: Vec<PanelSum>,
}

/// One function's integral over a panel.
struct PanelSum {
    value: Estimate,
    /// The integral of the magnitude.
    size: Wide,
    /// The part of the error that a split would lessen.
    excess: Wide,
}

impl Panel {
    /// Applies Fejér's rule to the functions' values at each node, after which come those at the probes.
    fn new(span: &Interval<Rational>, rows: &[Vec<Estimate>], inset: f64) -> Self {
        let (rows, probes) = rows.split_at(rows.len() - 2);
        let (count, rim) = (rows.len(), libm::sin(angle(0, rows.len()) / 2.0).powi(2));
        let width = (&span.high - &span.low).to_wide() * (1.0 / count as f64);
        let weights: Vec<Estimate> = (0..count)
            .map(|node| {
                let term = |k: usize| 2.0 * libm::cos(2.0 * k as f64 * angle(node, count)) / (4 * k * k - 1) as f64;
                let value = width * (1.0 - (1..count / 2).map(term).sum::<f64>());
                Estimate { value, error: value * (32.0 * f64::EPSILON), ..Estimate::ZERO }
            })
            .collect();
        let sum = |index: usize| {
            let terms = || rows.iter().zip(&weights).map(|(row, weight)| row[index].times(weight));
            // The Chebyshev coefficients, times the panel's width.
            let coefficient = |k: usize| {
                let term =
                    |(node, row): (usize, &Vec<Estimate>)| row[index].value * libm::cos(k as f64 * angle(node, count));
                rows.iter().enumerate().map(term).fold(Wide::ZERO, Add::add) * width * if k == 0 { 1.0 } else { 2.0 }
            };
            let coefficients: Vec<Wide> = (0..count).map(coefficient).collect();
            let surprise = |(probe, angle): (&Vec<Estimate>, f64)| {
                let fitted = coefficients.iter().enumerate().map(|(k, &c)| c * libm::cos(k as f64 * angle));
                (fitted.fold(Wide::ZERO, Add::add) - probe[index].value * width * count as f64).abs() * rim
            };
            let tail = coefficients[count - 2..].iter().map(|c| c.abs());
            let tail = tail.chain(probes.iter().zip([inset, PI - inset]).map(surprise)).fold(Wide::ZERO, Add::add);
            let value = terms().fold(Estimate::ZERO, |all, term| all.plus(&term));
            PanelSum {
                value: Estimate { error: value.error + tail, ..value },
                size: terms().fold(Wide::ZERO, |all, term| all + term.value.abs()),
                excess: if tail > value.error { tail } else { Wide::ZERO },
            }
        };
        Self { span: span.clone(), sums: (0..rows[0].len()).map(sum).collect() }
    }
}
