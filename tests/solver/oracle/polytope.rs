//! Iterated integrals over the region where some linear forms, its walls, are positive.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::Zero;

use super::{Polynomial, whole};

/// The tightest wall in each direction; `None` if a constant wall fails.
fn tightest(walls: impl IntoIterator<Item = Polynomial>) -> Option<Vec<Polynomial>> {
    let mut best = BTreeMap::new();
    for wall in walls {
        match wall.normalised() {
            None if wall.constant() <= whole(0) => return None,
            None => {}
            Some(wall) => {
                let known = best.entry(wall.minus(&wall.constant().into())).or_insert(wall.constant());
                *known = wall.constant().min(known.clone());
            }
        }
    }
    Some(best.into_iter().map(|(direction, constant)| direction.plus(&constant.into())).collect())
}

/// The lower and the upper bounds on one variable, and the walls that do not hold it.
fn bounds(walls: &[Polynomial], axis: usize) -> [Vec<Polynomial>; 3] {
    let [mut lower, mut upper, mut others] = [const { Vec::new() }; 3];
    for wall in walls {
        let slope = wall.coefficient(axis, 1).constant();
        if slope.is_zero() {
            others.push(wall.clone());
        } else {
            let list = if slope > whole(0) { &mut lower } else { &mut upper };
            list.push(wall.coefficient(axis, 0).scaled(&(whole(-1) / slope)));
        }
    }
    [lower, upper, others]
}

pub fn has_interior(walls: &[Polynomial], dimension: usize) -> bool {
    let project = |walls: Vec<Polynomial>, axis| {
        let [lower, upper, others] = bounds(&walls, axis);
        tightest(lower.iter().flat_map(|low| upper.iter().map(|high| high.minus(low))).chain(others))
    };
    tightest(walls.to_vec()).and_then(|walls| (0..dimension).rev().try_fold(walls, project)).is_some()
}

/// Integrates over the last variable between each pair of bounds, where these are the tightest.
pub fn integral(weight: &Polynomial, walls: &[Polynomial], dimension: usize) -> BigRational {
    let Some(axis) = dimension.checked_sub(1) else { return weight.constant() };
    let [lower, upper, others] = bounds(&tightest(walls.to_vec()).unwrap(), axis);
    assert!(!lower.is_empty() && !upper.is_empty(), "the oracle needs bounded cells");
    let mut sum = whole(0);
    for (low, high) in lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high))) {
        let mut walls = [&others[..], &[high.minus(low)]].concat();
        walls.extend(lower.iter().filter(|other| *other != low).map(|other| low.minus(other)));
        walls.extend(upper.iter().filter(|other| *other != high).map(|other| other.minus(high)));
        if has_interior(&walls, axis) {
            sum += integral(&weight.integral(axis, high).minus(&weight.integral(axis, low)), &walls, axis);
        }
    }
    sum
}
