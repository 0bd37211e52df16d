//! The belief of a term that is linear in each of its cases, such as a maximum.
//!
//! Each linear form that the term takes is a model of its own, in which that form is a coordinate. Each constant is a
//! point mass. The belief is the sum of them all.

use std::collections::BTreeMap;

use super::real::RealBelief;
use crate::api::Solution;
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::geometry::Interval;
use crate::model::Relation;
use crate::number::Number;
use crate::piecewise::{Piecewise, RationalPiece, float};
use crate::query::Resolved;
use crate::rewrite;
use crate::runtime::{Control, limits};
use crate::solve::precision::in_both;

pub struct Mixture {
    /// The beliefs of the forms that have any mass.
    parts: Vec<RealBelief>,
    /// The values with a mass, in order, and their shares of Z.
    pub points: Vec<(Rational, Number)>,
    /// The least and the greatest value that is possible.
    pub support: Interval<Rational>,
    /// Whether each end only stands for one that has no bound.
    pub is_open: [bool; 2],
}

impl Mixture {
    /// The mixture of a term, which is given both in the variables of the lowered model and in those of the plan.
    pub fn new(solution: &Solution, lowered: &Resolved, resolved: &Resolved, control: &Control) -> Result<Self> {
        // The plan's own changes of variables may have left no real that a form can be solved for.
        let mut draft =
            solution.0.origin.draft(solution.plan(), lowered.terms.clone(), &solution.0.evidence, control)?;
        let term = draft.resolve(lowered.term, control)?;
        let Some(cases) = rewrite::distinct_forms(&mut draft.terms, term, limits::BELIEF_CASES, control)? else {
            fail!(
                Limit,
                "the term takes more than {} values or linear forms, which is the limit for a density; \
                 its CDF and its quantiles between 0 and 1 need none",
                limits::BELIEF_CASES
            );
        };
        draft.terms.freeze();
        let mut parts = Vec::new();
        let mut points = Vec::new();
        for (guard, form) in cases {
            if let Some(value) = draft.terms.as_constant(form) {
                points.push((value.clone(), share_at(solution, resolved, value, control)?));
                continue;
            }
            let (derived, real) = draft.case_with_coordinate(guard, form, control)?;
            let part = solution.derive(derived, control)?;
            parts.extend((part.z().sign() != 0).then(|| RealBelief::new(part, real)));
        }
        points.retain(|point| point.1.sign() != 0);
        points.sort_by(|a, b| a.0.cmp(&b.0));
        let mut ends: Vec<Rational> = points.iter().map(|point| point.0.clone()).collect();
        let mut is_open = [false; 2];
        for part in &parts {
            is_open.iter_mut().zip(part.open_ends(control)?).for_each(|(any, own)| *any |= own);
            ends.extend(<[Number; 2]>::from(part.support(control)?).map(|end| end.value()));
        }
        let Some((low, high)) = ends.iter().min().zip(ends.iter().max()) else {
            return Err(solution.0.engines.inaccurate("the term has no mass in any of its cases".into()));
        };
        Ok(Self { parts, points, is_open, support: Interval { low: low.clone(), high: high.clone() } })
    }

    /// The pieces of the sum. A point mass is a piece without width.
    pub fn pieces(&self, z: &Number, control: &Control) -> Result<Vec<RationalPiece>> {
        // Float mode gives doubles, and no piece but a point mass may then lie between equal breakpoints.
        let place = |value: &Rational| if z.is_exact() { value.clone() } else { value.to_wide().to_rational() };
        // For each breakpoint, the mass there and the polynomial that starts there.
        let mut starts = BTreeMap::<Rational, (Option<Rational>, Vec<Rational>)>::new();
        for (value, share) in &self.points {
            let mass = starts.entry(place(value)).or_default().0.get_or_insert(Rational::ZERO);
            *mass = &*mass + &(&share.value() * &z.value());
        }
        let lists = self.parts.iter().map(|part| part.pieces(control)).collect::<Result<Vec<_>>>()?;
        for RationalPiece { span, .. } in lists.iter().copied().flatten() {
            starts.entry(place(&span.low)).or_default();
            starts.entry(place(&span.high)).or_default();
        }
        for piece in lists.into_iter().flatten() {
            for (start, (_, sum)) in starts.range_mut(place(&piece.span.low)..place(&piece.span.high)) {
                sum.resize(sum.len().max(piece.coefficients.len()), Rational::ZERO);
                let own = shifted(&piece.coefficients, &(start - &piece.span.low), control)?;
                sum.iter_mut().zip(own).for_each(|(sum, own)| *sum = &*sum + &own);
            }
        }
        let mut pieces = Vec::new();
        let mut starts = starts.into_iter().peekable();
        while let Some((low, (mass, coefficients))) = starts.next() {
            let up_to = |high: &Rational| Interval { low: low.clone(), high: high.clone() };
            pieces.extend(mass.map(|mass| RationalPiece { span: up_to(&low), coefficients: vec![mass] }));
            pieces.extend(starts.peek().map(|(high, _)| RationalPiece { span: up_to(high), coefficients }));
        }
        Ok(pieces)
    }

    /// The normalised density at `x`, without the point masses.
    pub fn density(&self, solution: &Solution, x: f64, control: &Control) -> Result<Number> {
        let (z, point) = (solution.z(), Rational::from_f64(x)?);
        let mut sum = Rational::ZERO;
        let mut error = Wide::ZERO;
        for part in &self.parts {
            // Where one part ends and another starts, the value on the right counts.
            if point < self.support.high && point == part.support(control)?.1.value() {
                continue;
            }
            let (density, mass) = (part.density(x, control)?, part.solution.z());
            let summand = &(&density.value() * &mass.value()) / &z.value();
            error = error + summand.to_wide().abs() * (density.error() + mass.error() + z.error() + f64::EPSILON);
            sum = &sum + &summand;
        }
        if z.is_exact() {
            return Ok(Number::exact(sum));
        }
        let error = if error.is_zero() {
            0.0
        } else if sum.is_zero() {
            f64::INFINITY
        } else {
            (error / sum.to_wide().abs()).to_f64()
        };
        if error > solution.allowed_error() {
            return Err(solution
                .0
                .engines
                .inaccurate(format!("the result's relative error may be as large as {error:.1e}")));
        }
        Ok(Number::float(sum.to_wide(), error))
    }

    /// The least of the values with the largest mass.
    pub fn heaviest_point(&self) -> Option<&Rational> {
        Some(&self.points.iter().rev().max_by_key(|point| point.1.value())?.0)
    }

    /// Fails if the belief is negative in places.
    pub fn refuse_negative(&self, control: &Control) -> Result<()> {
        if self.points.iter().any(|point| point.1.sign() < 0) {
            fail!(Undefined, "quantiles are undefined, since a point mass is negative");
        }
        if self.parts.is_empty() { Ok(()) } else { self.float(control)?.quantile(0.0, control).map(drop) }
    }

    /// The sum of the parts in floating point.
    pub fn float(&self, control: &Control) -> Result<float::Function> {
        self.parts.iter().try_fold(float::Function::zero(), |sum, part| sum.plus(part.float(control)?.0.at(0), control))
    }
}

/// The probability that a term has a value. Two comparisons come apart where an equality would not.
fn share_at(solution: &Solution, term: &Resolved, value: &Rational, control: &Control) -> Result<Number> {
    let Resolved { mut terms, term } = term.clone();
    let value = terms.constant(value)?;
    let sides = [terms.compare(term, Relation::Le, value)?, terms.compare(term, Relation::Ge, value)?];
    let formula = Resolved { term: terms.and(&sides)?, terms };
    solution.ask(control, &in_both!(|engine, control| engine.probability(&formula, control)))
}

/// The coefficients of `p(x + offset)`, by Horner's rule.
fn shifted(coefficients: &[Rational], offset: &Rational, control: &Control) -> Result<Vec<Rational>> {
    let mut shifted = coefficients.to_vec();
    for lowest in (0..coefficients.len()).filter(|_| !offset.is_zero()) {
        for power in (lowest + 1..coefficients.len()).rev() {
            control.tick()?;
            shifted[power - 1] = &shifted[power - 1] + &(&shifted[power] * offset);
        }
    }
    Ok(shifted)
}
