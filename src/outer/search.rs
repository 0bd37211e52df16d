//! Searches a region for all the modes of its integrand.
//!
//! A log-concave weight has one. Otherwise the search climbs from many starts: mirror images and swapped labels of the best
//! mode so far, the values that the data name, the mode of the data without the priors, and bumps along each coordinate.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::climb::{Climber, MOST_ROUNDS, Mode};
use super::integrand::Integrand;
use super::matrix::{Matrix, length, moved, pairs, scaled};
use super::regions::Limits;
use super::tails::Ray;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::{Control, threads};
use crate::tape::{Expr, Form};

/// A mode is kept unless its mass is below that of the best by this logarithm.
const FAINT: f64 = 80.0;
/// The search starts over from a better mode at most so many times.
const MOST_PASSES: usize = 4;
/// The highest bumps along a coordinate that are climbed.
const BUMPS: usize = 12;
/// A scan along a coordinate has so many points.
const SCAN: usize = 256;
/// With more rounding than this, differences need 106 bits.
const NOISY: f64 = 1e-4;
/// A ridge that is so much longer than wide is flat, as far as doubles can tell.
const ENDLESS: f64 = 1e13;

/// What is known of an integrand's shape.
pub struct Clues<'a> {
    pub limits: &'a Limits,
    pub is_log_concave: bool,
    /// For each real, the values at which a linear term of it vanishes.
    pub anchors: &'a Map<Expr, Vec<f64>>,
    /// The integrand without the factors of one real.
    pub without_priors: Option<&'a Integrand>,
}

pub enum Found {
    /// The modes, the heaviest first. There are none if no point was found at which the integrand is not 0.
    Modes(Vec<Mode>),
    /// The integral is infinite along this coordinate, if there is any.
    Endless(Option<usize>),
}

struct Search<'a> {
    climber: Climber<'a>,
    clues: &'a Clues<'a>,
    is_freed: Vec<bool>,
    random: ChaCha8Rng,
    modes: Vec<Mode>,
}

pub fn search(integrand: &Integrand, clues: &Clues, control: &Control) -> Result<Found> {
    let is_freed = clues.limits.iter().map(|(_, ends)| ends.iter().any(Option::is_some)).collect();
    let climber = Climber::new(integrand, false, control);
    let mut search = Search { climber, clues, is_freed, random: ChaCha8Rng::seed_from_u64(0), modes: Vec::new() };
    let origin = vec![0.0; integrand.dimension];
    search.climb_from(vec![origin.clone()])?;
    if search.modes.first().is_none_or(|mode| !mode.has_converged) && !origin.is_empty() {
        let starts = search.scattered(&origin);
        search.climb_from(starts)?;
    }
    let Some(first) = search.modes.first().cloned() else { return Ok(Found::Modes(Vec::new())) };
    if !first.has_converged && first.height.high.is_finite() && search.climber.rounding(&first, 1e-6)? > NOISY {
        (search.climber.is_precise, search.modes) = (true, Vec::new());
        search.climb_from(vec![first.centre, origin])?;
    }
    for _ in 0..MOST_PASSES {
        let Some(best) = search.modes.first().cloned() else { break };
        if best.height.high == f64::INFINITY {
            return Ok(Found::Endless(None));
        }
        let mut starts = Vec::new();
        if let Some(axis) = search.follow_rays(&best, &mut starts)? {
            return Ok(Found::Endless(Some(axis)));
        }
        if clues.is_log_concave && best.has_converged || best.centre.is_empty() {
            break;
        }
        search.scan(&best, &mut starts)?;
        starts.extend(search.relatives(&best.centre));
        starts.extend(search.scattered(&best.centre));
        starts.extend(search.preferred_by_data(&best)?);
        search.climb_from(starts)?;
        if search.modes[0].centre == best.centre {
            break;
        }
    }
    Ok(Found::Modes(search.modes))
}

impl Search<'_> {
    fn climb_from(&mut self, starts: Vec<Vec<f64>>) -> Result<()> {
        let Climber { integrand, is_precise, .. } = self.climber;
        let (control, best) = (self.climber.runner.control, self.modes.first().filter(|best| best.has_converged));
        // The widths of a mode spare a climb the search for the units.
        let rounds = if best.is_some() { MOST_ROUNDS / 3 } else { MOST_ROUNDS };
        let axes = best.map_or(Matrix::identity(integrand.dimension), |best| best.axes.clone());
        let climb =
            |start: &Vec<f64>| Climber::new(integrand, is_precise, control).climb(start, &axes, rounds, &self.modes);
        let mut all = Vec::from_iter(threads::map(&starts, control, climb)?.into_iter().flatten());
        // Far out, a local real's tail may be too slow to tell from an endless one.
        all.retain(|mode| mode.height.high.is_finite() || mode.centre.iter().all(|&own| own == 0.0));
        all.append(&mut self.modes);
        all.retain(|mode| !mode.bulk().high.is_nan());
        all.sort_by(|a, b| b.bulk().high.total_cmp(&a.bulk().high).then(b.bulk().low.total_cmp(&a.bulk().low)));
        for mode in all {
            let is_near =
                |other: &Mode| length(&other.whitened(&mode.centre)).max(length(&mode.whitened(&other.centre))) < 2.0;
            let is_faint = self.modes.first().is_some_and(|best| (best.bulk() - mode.bulk()).high > FAINT);
            if !is_faint && !self.modes.iter().any(is_near) && (mode.has_converged || self.modes.is_empty()) {
                self.modes.push(mode);
            }
        }
        Ok(())
    }

    /// The coordinate along which the integral is infinite, if a ray shows one. Bumps on the rays become starts.
    fn follow_rays(&mut self, mode: &Mode, starts: &mut Vec<Vec<f64>>) -> Result<Option<usize>> {
        let (size, mut rays) = (mode.centre.len(), Ray::all(mode, &self.is_freed));
        if !mode.has_converged {
            let spread =
                |axis: usize| length(&Vec::from_iter((0..size).map(|own| mode.axes[[axis, own]]))) / mode.width(axis);
            if let Some(axis) = (0..size).find(|&axis| spread(axis) > ENDLESS) {
                return Ok(Some(axis));
            }
            rays.push(Ray::new(mode, mode.centre.clone(), &self.is_freed));
        }
        for ray in rays {
            let points = ray.points(&vec![0.0; size]);
            let mut heights = |points: &[Vec<f64>]| self.climber.heights(&mode.centre, points, mode.height);
            let logs = heights(&points)?;
            if ray.diverges(&logs) && ray.is_wide(mode, |points| Ok(ray.diverges(&heights(points)?)))? {
                return Ok(Some(ray.axis));
            }
            let masses =
                Vec::from_iter((0..).zip(&logs).map(|(twos, log)| log + f64::from(twos) * std::f64::consts::LN_2));
            starts.extend(bumps(&masses).map(|place| moved(&mode.centre, 1.0, &points[place])));
        }
        Ok(None)
    }

    /// The bumps along each coordinate through a mode: near it, at the anchors, and across the whole of a bounded range.
    fn scan(&mut self, mode: &Mode, starts: &mut Vec<Vec<f64>>) -> Result<()> {
        let (unit, values) = (Matrix::identity(mode.centre.len()), self.placed(&mode.centre));
        for axis in 0..unit.size {
            let evenly = (0..SCAN).map(|place| 2.0 * (place as f64 + 0.5) / SCAN as f64 - 1.0);
            let mut places =
                Vec::from_iter(evenly.clone().step_by(4).map(|own| mode.width(axis) * 8.0 * libm::sinh(3.0 * own)));
            places.extend(evenly.filter(|_| self.is_freed[axis]).map(|own| 6.0 * libm::atanh(own) - mode.centre[axis]));
            let anchors = self.anchors(axis);
            for &anchor in anchors.iter().step_by(anchors.len().div_ceil(SCAN / 4).max(1)) {
                let mut own = values.clone();
                own[axis] = anchor;
                places.push(self.freed(&own)[axis] - mode.centre[axis]);
            }
            places.sort_by(f64::total_cmp);
            let stride = if self.climber.integrand.tape.is_batched() { 1 } else { 8 };
            let points = Vec::from_iter(places.iter().step_by(stride).map(|&place| scaled(place, &unit.column(axis))));
            let logs = self.climber.heights(&mode.centre, &points, mode.height)?;
            starts.extend(bumps(&logs).map(|place| moved(&mode.centre, 1.0, &points[place])));
        }
        Ok(())
    }

    fn anchors(&self, axis: usize) -> &[f64] {
        self.clues.anchors.get(&self.clues.limits[axis].0).map_or(&[], Vec::as_slice)
    }

    /// A point with some signs changed, or with two like reals swapped.
    fn relatives(&self, centre: &[f64]) -> Vec<Vec<f64>> {
        let (size, values) = (centre.len(), self.placed(centre));
        let changed = |change: &dyn Fn(usize) -> f64| self.freed(&Vec::from_iter((0..size).map(change)));
        let may_turn = |axis: usize| self.ends(axis, &values).iter().all(|end| end.is_none_or(|end| end != 0.0));
        let mirrored = |is_turned: &dyn Fn(usize) -> bool| {
            changed(&|own| if is_turned(own) && may_turn(own) { -values[own] } else { values[own] })
        };
        let mut all = Vec::from_iter((0..size).map(|axis| mirrored(&|own| own == axis)));
        all.push(mirrored(&|_| true));
        for [i, j] in pairs(size) {
            all.push(mirrored(&|own| own == i || own == j));
            if self.clues.limits[i].1 == self.clues.limits[j].1 {
                all.push(changed(&|own| {
                    values[if own == i {
                        j
                    } else if own == j {
                        i
                    } else {
                        own
                    }]
                }));
            }
        }
        all.retain(|point| length(&moved(point, -1.0, centre)) > 1e-6 * length(centre));
        all.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        all.dedup();
        all
    }

    /// Points in which each real is at an anchor, or has moved by any amount.
    fn scattered(&mut self, centre: &[f64]) -> Vec<Vec<f64>> {
        let count = if self.climber.integrand.tape.is_batched() { 2 + 4 * centre.len() } else { 2 };
        let point = |_| {
            let mut random = self.random.clone();
            let mut uniform = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
            let shift = |axis: usize| match self.is_freed[axis] {
                true => centre[axis] + 6.0 * uniform() - 3.0,
                false => (2.0 * uniform() - 1.0) * libm::exp2(6.0 * uniform()) * centre[axis].abs().max(0.1),
            };
            let mut values = self.placed(&Vec::from_iter((0..centre.len()).map(shift)));
            for (axis, value) in values.iter_mut().enumerate() {
                let anchors = self.anchors(axis);
                *value = anchors.get((uniform() * 1.3 * anchors.len() as f64) as usize).copied().unwrap_or(*value);
            }
            self.random = random;
            self.freed(&values)
        };
        (0..count).map(point).collect()
    }

    /// Where the data lead without the priors, from a mode and from a few other points.
    fn preferred_by_data(&mut self, mode: &Mode) -> Result<Vec<Vec<f64>>> {
        let Some(integrand) = self.clues.without_priors else { return Ok(Vec::new()) };
        let mut climber = Climber::new(integrand, self.climber.is_precise, self.climber.runner.control);
        let starts = self.scattered(&mode.centre).into_iter().take(3).chain([mode.centre.clone()]);
        let climb =
            |start: Vec<f64>| Ok(climber.climb(&start, &mode.axes, MOST_ROUNDS / 8, &[])?.map(|own| own.centre));
        starts.map(climb).filter_map(Result::transpose).collect()
    }

    /// The limits of a real, given the values of those before it.
    fn ends(&self, axis: usize, values: &[f64]) -> [Option<f64>; 2] {
        let value = |real: Expr| values[self.clues.limits.iter().position(|own| own.0 == real).expect("is shared")];
        let at =
            |end: &Form| end.slopes.iter().fold(end.constant.to_f64(), |sum, own| sum + own.1.to_f64() * value(own.0));
        self.clues.limits[axis].1.each_ref().map(|end| end.as_ref().map(at))
    }

    /// The values of the reals at a point.
    fn placed(&self, point: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        for (axis, &free) in point.iter().enumerate() {
            values.push(match self.ends(axis, &values) {
                [Some(low), Some(high)] => low + (high - low) / (1.0 + libm::exp(-free)),
                [Some(low), None] => low + libm::exp(free),
                [None, Some(high)] => high - libm::exp(free),
                [None, None] => free,
            });
        }
        values
    }

    /// The point with some values of the reals. One that lies beyond a limit is mirrored in it.
    fn freed(&self, values: &[f64]) -> Vec<f64> {
        let free = |axis: usize| {
            let from = |end: f64| libm::log((values[axis] - end).abs());
            Some(match self.ends(axis, values) {
                [Some(low), Some(high)] => from(low) - from(high),
                [Some(end), None] | [None, Some(end)] => from(end),
                [None, None] => values[axis],
            })
        };
        (0..values.len()).map(|axis| free(axis).filter(|own| own.is_finite()).unwrap_or(0.0)).collect()
    }
}

/// The places of the highest local maxima among some values.
fn bumps(values: &[f64]) -> impl Iterator<Item = usize> {
    let is_bump = |&own: &usize| values[own] > values[own - 1] + 1e-6 && values[own] >= values[own + 1];
    let mut places = Vec::from_iter((1..values.len() - 1).filter(is_bump));
    places.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    places.into_iter().take(BUMPS)
}
