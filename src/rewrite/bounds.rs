//! Bounds on the reals that follow from the support's plain comparisons, handed on from neighbour to neighbour.
//!
//! They are valid but not always tight: each improves only a few times, which keeps the work linear.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Node, Terms, Var};
use crate::runtime::Control;

/// Around a cycle, bounds could improve without end.
const MOST_IMPROVEMENTS: u8 = 6;
/// Wider comparisons are left out, since each costs the square of its width.
const MOST_WIDTH: usize = 16;
/// Longer fractions are rounded outwards, so that bounds do not grow along a chain.
const LONGEST_BOUND: usize = 192;

#[derive(Clone, Default)]
struct Interval {
    /// The lower and the upper bound.
    ends: [Option<Rational>; 2],
    improvements: [u8; 2],
}

pub struct Bounds(Vec<Interval>);

impl Bounds {
    pub fn new(terms: &mut Terms, constraints: &[Id], control: &Control) -> Result<Self> {
        control.hold(terms.variable_count() * (size_of::<Interval>() + 32) + constraints.len() * 16)?;
        let mut rows = Vec::new();
        let mut touching = vec![SmallVec::<[Id; 4]>::new(); terms.variable_count()];
        for &constraint in constraints {
            control.tick()?;
            for row in rows_of(terms, constraint)? {
                if let Node::Linear(form) = terms.node(row)
                    && form.width() <= MOST_WIDTH
                {
                    rows.push((form.width(), row));
                    form.coefficients().for_each(|(variable, _)| touching[variable.index()].push(row));
                }
            }
        }
        rows.sort_by_key(|row| row.0);
        let mut pending: VecDeque<Id> = rows.into_iter().map(|row| row.1).collect();
        let mut bounds = Self(vec![Interval::default(); terms.variable_count()]);
        while let Some(row) = pending.pop_front() {
            control.tick()?;
            let Node::Linear(form) = terms.node(row) else { continue };
            for (variable, coefficient) in form.coefficients() {
                let others = form.coefficients().filter(|pair| pair.0 != variable);
                let bound = bounds.extreme(form.constant(), others, false).map(|least| &-&least / coefficient);
                if bound.is_some_and(|bound| bounds.improve(variable, coefficient.sign().is_gt(), bound)) {
                    pending.extend(&touching[variable.index()]);
                }
            }
        }
        Ok(bounds)
    }

    /// The lower or the upper bound of a variable.
    pub fn end(&self, variable: Var, upper: bool) -> Option<&Rational> {
        self.0.get(variable.index())?.ends[usize::from(upper)].as_ref()
    }

    /// The lower or the upper bound of a linear form.
    pub fn extreme<'a>(
        &self,
        constant: &Rational,
        mut coefficients: impl Iterator<Item = (Var, &'a Rational)>,
        upper: bool,
    ) -> Option<Rational> {
        coefficients.try_fold(constant.clone(), |sum, (variable, coefficient)| {
            Some(&sum + &(coefficient * self.end(variable, upper == coefficient.sign().is_gt())?))
        })
    }

    fn improve(&mut self, variable: Var, upper: bool, bound: Rational) -> bool {
        let Interval { ends, improvements } = &mut self.0[variable.index()];
        let (end, count) = (&mut ends[usize::from(upper)], &mut improvements[usize::from(upper)]);
        let bound = shortened(bound, upper);
        let is_tighter = end.as_ref().is_none_or(|old| if upper { bound < *old } else { bound > *old });
        if !is_tighter || *count == MOST_IMPROVEMENTS {
            return false;
        }
        *end = Some(bound);
        *count += 1;
        true
    }
}

/// Terms that a constraint makes at most 0.
fn rows_of(terms: &mut Terms, constraint: Id) -> Result<SmallVec<[Id; 2]>> {
    Ok(match terms.node(constraint) {
        Node::Compare(_, gap) => [gap].into_iter().collect(),
        Node::Not(inner) => match terms.node(inner) {
            Node::Compare(_, gap) => [terms.negative(gap)?].into_iter().collect(),
            _ => SmallVec::new(),
        },
        Node::Equal(left, right) => [terms.difference(left, right)?, terms.difference(right, left)?].into(),
        _ => SmallVec::new(),
    })
}

/// A bound that is no tighter than `value`, and not much longer than a double.
pub fn shortened(value: Rational, is_upper: bool) -> Rational {
    if value.bits() <= LONGEST_BOUND {
        return value;
    }
    // The margin is several roundings of a double.
    let rounded = value.to_wide();
    (rounded + rounded.abs() * if is_upper { 1e-15 } else { -1e-15 }).to_rational()
}
