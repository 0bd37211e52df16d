//! The places that a model's linear terms single out: thresholds, and the centres of peaks.
//!
//! A mixture can hold a mode far beyond where one real's own factors have fallen away, and the rim of a window would not
//! show it. Such a mode lies where linear terms vanish, so their roots are handed on from real to real.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::{Id, Map, Node, Range, Sort, Var};
use crate::plan::support::Span;
use crate::plan::tree::slot;
use crate::plan::{Factor, Plan, Reach};
use crate::runtime::Control;

/// A slope of up to this much counts as 1. Read backwards, a long autoregression would else grow without end.
const MILD: f64 = 4.0;

/// The least and the greatest feature of a real. An upper bound can only pull a real down, so it counts only for the
/// least, and the two may come in the wrong order.
#[derive(Clone, Copy)]
pub struct Hull(pub [f64; 2]);

impl Hull {
    const EMPTY: Self = Self([f64::INFINITY, f64::NEG_INFINITY]);

    fn known(self) -> impl Iterator<Item = f64> {
        self.0.into_iter().filter(|end| end.is_finite())
    }

    pub fn middle(self) -> f64 {
        self.known().reduce(|a, b| a / 2.0 + b / 2.0).unwrap_or(0.0)
    }

    pub fn size(self) -> f64 {
        self.known().map(|end| (end - self.middle()).abs()).fold(0.0, f64::max)
    }
}

/// A term that is linear in the reals, with the range of its constant.
struct Row {
    constant: [f64; 2],
    slopes: SmallVec<[(usize, f64); 3]>,
}

impl Row {
    /// Widens the hull of each real by where the row vanishes while the others lie within theirs.
    fn hand_on(&self, hulls: &mut [Hull]) {
        let images: SmallVec<[_; 3]> = (self.slopes.iter())
            .map(|&(place, own)| {
                let scaled = |ends: [f64; 2], factor: f64| {
                    if factor > 0.0 { ends } else { [ends[1], ends[0]] }.map(|end| end * factor)
                };
                let mut image = scaled(self.constant, -1.0 / own);
                for &(other, slope) in self.slopes.iter().filter(|other| other.0 != place) {
                    let ratio = -slope / own;
                    let more = scaled(hulls[other].0, if ratio.abs() > MILD { ratio } else { ratio.clamp(-1.0, 1.0) });
                    image = [image[0] + more[0], image[1] + more[1]];
                }
                (place, image)
            })
            .collect();
        for (place, [low, high]) in images {
            let Hull([least, most]) = &mut hulls[place];
            *least = if low.is_finite() { least.min(low) } else { *least };
            *most = if high.is_finite() { most.max(high) } else { *most };
        }
    }
}

/// The hull of each variable's features, by its place in the plan, but for those that come through one real.
pub fn hulls(plan: &Plan, spans: &[Span], without: Option<Var>, control: &Control) -> Result<Vec<Hull>> {
    let pull = |(&real, span): (&Var, &Span)| {
        let end = |bound: &Option<Rational>, or: f64| bound.as_ref().map_or(or, Rational::to_f64);
        let own = Hull([end(&span.high, Hull::EMPTY.0[0]), end(&span.low, Hull::EMPTY.0[1])]);
        plan.window(real).filter(|_| without.is_none()).map_or(own, |given| given.hull)
    };
    let mut hulls: Vec<Hull> = plan.tree.variables.iter().zip(spans).map(pull).collect();
    let mut rows = rows(plan, control)?;
    rows.retain(|row| row.slopes.iter().all(|slope| Some(plan.tree.variables[slope.0]) != without));
    let mut holders = vec![SmallVec::<[usize; 4]>::new(); hulls.len()];
    for (index, row) in rows.iter().enumerate() {
        match row.slopes[..] {
            [_] => row.hand_on(&mut hulls),
            _ => row.slopes.iter().for_each(|&(place, _)| holders[place].push(index)),
        }
    }
    // Breadth first, so that a pass towards the start and one away from it carry each feature everywhere.
    let (mut order, mut is_listed) = (Vec::new(), vec![false; rows.len()]);
    for start in 0..hulls.len() {
        let mut pending = VecDeque::from([start]);
        while let Some(place) = pending.pop_front() {
            for index in std::mem::take(&mut holders[place]) {
                if !std::mem::replace(&mut is_listed[index], true) {
                    order.push(index);
                    pending.extend(rows[index].slopes.iter().map(|slope| slope.0));
                }
            }
        }
    }
    for &index in order.iter().rev().chain(&order) {
        control.tick()?;
        rows[index].hand_on(&mut hulls);
    }
    Ok(hulls)
}

/// The greatest terms that are linear in the reals, within all factors but plain bounds.
fn rows(plan: &Plan, control: &Control) -> Result<Vec<Row>> {
    let terms = &plan.terms;
    let factors = plan.tree.cliques.iter().flat_map(|clique| &clique.factors);
    let roots: Vec<Id> =
        factors.filter(|factor| !matches!(factor, Factor::Term(_, Reach::Bound))).filter_map(Factor::term).collect();
    // The degree of each term in the reals, with 2 for anything that is not linear. Conditions do not count.
    let mut degrees = Map::<Id, u8>::default();
    let mut greatest = Vec::new();
    for id in terms.reachable(&roots, |_| true) {
        control.tick()?;
        let parts = || terms.arguments(id).iter().map(|argument| degrees[argument]);
        let degree = match terms.node(id) {
            _ if terms.sort(id) == Sort::Bool => 0,
            Node::Linear(form) => u8::from(form.width() > 0),
            Node::Sum(_) | Node::Ite(..) => parts().max().unwrap_or(0),
            Node::Product(_) => parts().fold(0, |sum, part| (sum + part).min(2)),
            _ => 2 * u8::from(parts().any(|part| part > 0)),
        };
        if degree != 1 {
            greatest.extend(terms.arguments(id).iter().filter(|argument| degrees[*argument] == 1));
        }
        degrees.insert(id, degree);
    }
    greatest.sort_unstable();
    greatest.dedup();
    let row = |id: Id| {
        control.tick()?;
        let place = |real| slot(&plan.tree.variables, real);
        if let Node::Linear(form) = terms.node(id) {
            let slopes = form.coefficients().map(|(real, slope)| (place(real), slope.to_f64())).collect();
            return Ok(Row { constant: [form.constant().to_f64(); 2], slopes });
        }
        let mut ranger = plan.ranger(terms, id);
        let constant = ranger.range(|_| Range::point(Wide::ZERO));
        let step = constant.magnitude().max(Wide::ONE);
        let slope = |real| {
            let moved = ranger.range(|other| Range::point(if other == real { step } else { Wide::ZERO }));
            (place(real), (((moved.low - constant.low) + (moved.high - constant.high)) / (step * 2.0)).to_f64())
        };
        let slopes = terms.reals(&[id]).into_iter().map(slope).filter(|slope| slope.1 != 0.0).collect();
        Ok(Row { constant: [constant.low.to_f64(), constant.high.to_f64()], slopes })
    };
    greatest.into_iter().map(row).collect()
}
