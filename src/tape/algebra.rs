//! Sums, products and choices in the normal form.

use smallvec::SmallVec;

use super::functions::{plus, times};
use super::{Binary, Expr, Graph, Node, Statistic, Unary};
use crate::arithmetic::Double;

/// A longer sum within a sum stays whole, so that a recurrence takes linear time.
const OPEN_SUM: usize = 64;
/// The same for products.
const OPEN_PRODUCT: usize = 8;
/// What is left of a sum of coefficients is rounding if it is below this share of them.
const CANCELLED: f64 = 1e-29;
/// A constant factor moves into the exponential before its logarithm passes this, well within the range of doubles.
pub(super) const LARGE_LOGARITHM: f64 = 300.0;

/// `a + b`, or exactly 0 if they cancel.
pub fn cancelling(a: Double, b: Double) -> Double {
    let sum = plus(a, b);
    if sum.high.abs() < CANCELLED * a.high.abs() { Double::ZERO } else { sum }
}

impl Graph {
    /// A constant plus multiples of expressions.
    pub fn sum(&mut self, constant: Double, parts: &[(Expr, Double)]) -> Expr {
        self.sum_opening(OPEN_SUM, constant, parts)
    }

    /// The sum of some expressions, in which all like terms are collected.
    pub fn total(&mut self, summands: &[Expr]) -> Expr {
        let parts = Vec::from_iter(summands.iter().map(|&summand| (summand, Double::ONE)));
        self.sum_opening(usize::MAX, Double::ZERO, &parts)
    }

    fn sum_opening(&mut self, longest: usize, mut constant: Double, parts: &[(Expr, Double)]) -> Expr {
        let mut terms = SmallVec::<[(Expr, Double); 8]>::new();
        for &(part, scale) in parts.iter().filter(|part| part.1.high != 0.0) {
            let scaled = |value: Double| if scale == Double::ONE { value } else { times(scale, value) };
            match self.node(part) {
                // A weight of 0 stays 0, whatever else is undefined there.
                _ if part == Expr::NEVER && scale.high > 0.0 => return Expr::NEVER,
                Node::Constant(value) => constant = cancelling(constant, scaled(*value)),
                Node::Sum(own, inner) if inner.len() <= longest => {
                    constant = cancelling(constant, scaled(*own));
                    terms.extend(inner.iter().map(|&(term, coefficient)| (term, scaled(coefficient))));
                }
                _ => terms.push((part, scale)),
            }
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, earlier| {
            let is_like = later.0 == earlier.0;
            if is_like {
                earlier.1 = cancelling(earlier.1, later.1);
            }
            is_like
        });
        terms.retain(|term| term.1.high != 0.0);
        match terms[..] {
            _ if terms.is_empty() || !constant.high.is_finite() => self.constant(constant),
            [(only, Double::ONE)] if constant == Double::ZERO => only,
            [(only, scale)] if cancelling(constant.abs(), -scale.abs()) == Double::ZERO => {
                match self.one_plus(only, (scale.high < 0.0) != (constant.high < 0.0)) {
                    Some(stable) => self.scaled(constant, stable),
                    None => self.intern(Node::Sum(constant, terms[..].into())),
                }
            }
            _ => self.intern(Node::Sum(constant, terms[..].into())),
        }
    }

    pub fn scaled(&mut self, scale: Double, expr: Expr) -> Expr {
        self.sum(Double::ZERO, &[(expr, scale)])
    }

    pub fn plus(&mut self, a: Expr, b: Expr) -> Expr {
        self.sum(Double::ZERO, &[(a, Double::ONE), (b, Double::ONE)])
    }

    pub fn minus(&mut self, a: Expr, b: Expr) -> Expr {
        self.sum(Double::ZERO, &[(a, Double::ONE), (b, -Double::ONE)])
    }

    pub fn negative(&mut self, expr: Expr) -> Expr {
        self.scaled(-Double::ONE, expr)
    }

    pub fn not(&mut self, truth: Expr) -> Expr {
        self.minus(Expr::ONE, truth)
    }

    pub fn times(&mut self, a: Expr, b: Expr) -> Expr {
        self.product(&[(a, 1), (b, 1)])
    }

    pub fn square(&mut self, base: Expr) -> Expr {
        self.product(&[(base, 2)])
    }

    /// An expression as a number times one that has no such factor.
    pub fn without_scale(&self, expr: Expr) -> (Double, Expr) {
        match self.node(expr) {
            Node::Constant(value) => (*value, Expr::ONE),
            Node::Sum(Double::ZERO, terms) if terms.len() == 1 => (terms[0].1, terms[0].0),
            _ => (Double::ONE, expr),
        }
    }

    /// The product of whole powers.
    pub fn product(&mut self, parts: &[(Expr, i32)]) -> Expr {
        let (mut scale, mut logarithm) = (Double::ONE, Double::ZERO);
        let mut factors = SmallVec::<[(Expr, i32); 8]>::new();
        for &(part, power) in parts.iter().filter(|part| part.1 != 0) {
            let (own, rest) = self.without_scale(part);
            if own == Double::ZERO && power > 0 {
                return Expr::ZERO;
            }
            scale_by(&mut scale, &mut logarithm, own, power);
            let fits = |&(_, own): &(Expr, i32)| own.checked_mul(power).is_some_and(|all| all.abs() < 1 << 27);
            match self.node(rest) {
                _ if rest == Expr::ONE => {}
                Node::Product(inner) if inner.len() <= OPEN_PRODUCT && inner.iter().all(fits) => {
                    factors.extend(inner.iter().map(|&(base, own)| (base, own * power)));
                }
                _ => factors.push((rest, power)),
            }
        }
        self.join_exponentials(&mut factors, &mut scale, logarithm);
        factors.sort_by_key(|factor| factor.0);
        factors.dedup_by(|later, earlier| {
            let is_like = later.0 == earlier.0;
            earlier.1 = earlier.1.saturating_add(if is_like { later.1 } else { 0 });
            is_like
        });
        factors.retain(|factor| factor.1 != 0);
        let product = match factors[..] {
            [] => Expr::ONE,
            [(only, 1)] => only,
            _ => self.intern(Node::Product(factors[..].into())),
        };
        if scale == Double::ONE { product } else { self.scaled(scale, product) }
    }

    /// Makes one exponential of those among some factors and of `e^logarithm`, so that large and small ones cancel.
    fn join_exponentials(&mut self, factors: &mut SmallVec<[(Expr, i32); 8]>, scale: &mut Double, logarithm: Double) {
        let exponent = |&(base, power): &(Expr, i32)| Some((self.as_unary(Unary::Exp, base)?, f64::from(power).into()));
        let exponents: SmallVec<[(Expr, Double); 4]> = factors.iter().filter_map(exponent).collect();
        if logarithm == Double::ZERO && matches!(exponents[..], [] | [(_, Double::ONE)]) {
            return;
        }
        factors.retain(|factor| self.as_unary(Unary::Exp, factor.0).is_none());
        let exponent = self.sum(logarithm, &exponents);
        let joined = self.exp(exponent);
        let (own, rest) = self.without_scale(joined);
        *scale = times(*scale, own);
        match self.node(rest) {
            Node::Product(inner) => factors.extend(inner.iter().copied()),
            _ => factors.extend((rest != Expr::ONE).then_some((rest, 1))),
        }
    }

    /// An operation that is kept as it is written, but for constant factors. Recurrences are made of these.
    pub fn binary(&mut self, operation: Binary, a: Expr, b: Expr) -> Expr {
        let ((first, a_rest), (second, b_rest)) = (self.without_scale(a), self.without_scale(b));
        let rest = match operation {
            Binary::LogSum => return self.log_sum(a, b),
            _ if a == Expr::ZERO || b_rest == Expr::ONE => a_rest,
            Binary::Times if a_rest == Expr::ONE => b_rest,
            Binary::Times => self.intern(Node::Binary(operation, a_rest.min(b_rest), a_rest.max(b_rest))),
            Binary::Over if a_rest == b_rest => Expr::ONE,
            Binary::Over => self.intern(Node::Binary(operation, a_rest, b_rest)),
        };
        self.scaled(operation.at(first, second), rest)
    }

    pub fn select(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match self.node(condition) {
            Node::Constant(truth) => [otherwise, then][usize::from(truth.high != 0.0)],
            _ if then == otherwise => then,
            _ if [then, otherwise] == [Expr::ONE, Expr::ZERO] => condition,
            Node::Sum(Double::ONE, terms) if terms.len() == 1 && terms[0].1 == -Double::ONE => {
                self.intern(Node::Select(terms[0].0, otherwise, then))
            }
            _ => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    /// A statistic of an argument under the density of [`Expr::BOUND`] whose logarithm is `body`.
    pub fn over(&mut self, statistic: Statistic, body: Expr, argument: Expr) -> Expr {
        match statistic {
            Statistic::LogMass if body == Expr::NEVER => Expr::NEVER,
            _ if body == Expr::NEVER => Expr::ZERO,
            Statistic::Mean if !self.holds_bound(argument) => argument,
            Statistic::Variance if !self.holds_bound(argument) => Expr::ZERO,
            _ => {
                // What is constant along the line stays outside, where it joins its like.
                let (constant, terms) = self.summands(body);
                let (varying, fixed): (Vec<_>, Vec<_>) = terms.iter().partition(|term| self.holds_bound(term.0));
                let body = self.sum(Double::ZERO, &varying);
                let over = self.intern(Node::Over(statistic, body, argument));
                if statistic != Statistic::LogMass {
                    return over;
                }
                self.sum(constant, &[&fixed[..], &[(over, Double::ONE)]].concat())
            }
        }
    }
}

/// Multiplies `scale * e^logarithm` by a power of a number.
fn scale_by(scale: &mut Double, logarithm: &mut Double, number: Double, power: i32) {
    if number == Double::ONE {
        return;
    }
    let size = libm::log(number.high.abs()) * f64::from(power) + libm::log(scale.high.abs());
    if size.is_finite() && (size.abs() > LARGE_LOGARITHM || power.abs() > 64) {
        *logarithm = *logarithm + number.abs().ln() * f64::from(power).into();
        *scale = if number.high < 0.0 && power % 2 != 0 { -*scale } else { *scale };
    } else {
        let operation = if power > 0 { Binary::Times } else { Binary::Over };
        *scale = (0..power.abs().min(65)).fold(*scale, |scale, _| operation.at(scale, number));
    }
}
