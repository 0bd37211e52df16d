//! Exponentials and logarithms in the normal form, which neither overflows nor cancels.
//!
//! A logistic function, however it is written, becomes the exponential of a softplus. One minus it is then the mirrored
//! one, and the logarithm of either is exact far into both tails.

use smallvec::SmallVec;

use super::algebra::LARGE_LOGARITHM;
use super::{Binary, Expr, Graph, Node, Unary};
use crate::arithmetic::Double;
use crate::model::Map;

/// Logarithms are taken apart to this depth, which the table of any integer stays within.
const DEPTH: u32 = 48;

/// An expression as its sign times an exponential.
#[derive(Clone, Copy)]
pub struct Signed {
    pub log: Expr,
    pub sign: Expr,
}

/// One walk that takes a logarithm apart.
struct Walk<'a> {
    graph: &'a mut Graph,
    /// Whether sums of exponentials are added up in logarithms. That is safe where they underflow, but costs more.
    opens_sums: bool,
    known: Map<Expr, Signed>,
}

impl Graph {
    pub fn apply(&mut self, function: Unary, argument: Expr) -> Expr {
        match (function, self.as_constant(argument)) {
            (Unary::Exp, _) => self.exp(argument),
            (_, Some(value)) => self.constant(function.at(value)),
            (Unary::Log, _) => self.log_by(argument, false),
            (Unary::Abs, _) if self.is_positive(argument) => argument,
            (Unary::Sign, _) if self.is_positive(argument) => Expr::ONE,
            (Unary::Abs, _) if self.range(argument)[1] <= 0.0 => self.negative(argument),
            (Unary::Sign, _) if self.range(argument)[1] <= 0.0 => self.number(-1.0),
            _ => self.intern(Node::Unary(function, argument)),
        }
    }

    pub fn exp(&mut self, exponent: Expr) -> Expr {
        let is_moderate = |value: &Double| !value.high.is_finite() || value.high.abs() <= LARGE_LOGARITHM;
        if let Some(value) = self.as_constant(exponent).filter(is_moderate) {
            return self.constant(value.exp());
        }
        // Low whole powers of what is not negative need no logarithms.
        let (constant, terms) = self.summands(exponent);
        let power = |&(term, scale): &(Expr, Double)| {
            let base = self.as_unary(Unary::Log, term).filter(|&base| self.is_positive(base))?;
            let is_plain = matches!(self.node(base), Node::Input(_) | Node::Sum(..) | Node::Binary(..));
            (is_plain && [1.0, 2.0].map(Double::from).contains(&scale.abs())).then_some((base, scale.high as i32))
        };
        match terms.iter().map(power).collect::<Option<SmallVec<[_; 2]>>>() {
            Some(powers) if is_moderate(&constant) => {
                let product = self.product(&powers);
                self.scaled(constant.exp(), product)
            }
            _ => self.intern(Node::Unary(Unary::Exp, exponent)),
        }
    }

    pub fn sqrt(&mut self, square: Expr) -> Expr {
        let logarithm = self.apply(Unary::Log, square);
        let half = self.scaled(0.5.into(), logarithm);
        self.exp(half)
    }

    /// `1 / (1 + exp(-x))`.
    pub fn sigmoid(&mut self, x: Expr) -> Expr {
        let mirrored = self.negative(x);
        let softplus = self.apply(Unary::Softplus, mirrored);
        let exponent = self.negative(softplus);
        self.exp(exponent)
    }

    pub fn reciprocal(&mut self, divisor: Expr) -> Expr {
        if !self.is_sum_of_exponentials(divisor) {
            return self.product(&[(divisor, -1)]);
        }
        let logarithm = self.log(divisor);
        let exponent = self.negative(logarithm);
        self.exp(exponent)
    }

    /// `1 + term`, or with `subtracts` `1 - term`, in a form that does not cancel; `None` if there is no better one.
    pub(super) fn one_plus(&mut self, term: Expr, subtracts: bool) -> Option<Expr> {
        match *self.node(term) {
            Node::Unary(Unary::ExpM1, exponent) if !subtracts => Some(self.exp(exponent)),
            Node::Unary(Unary::Erf, x) => {
                let root = (Double::LN_2 * 0.5.into()).exp();
                let z = self.scaled(if subtracts { -root } else { root }, x);
                let logarithm = self.apply(Unary::LogPhi, z);
                let chance = self.exp(logarithm);
                Some(self.scaled(2.0.into(), chance))
            }
            Node::Unary(Unary::Exp, exponent) if subtracts => Some(self.complement(exponent)),
            _ => None,
        }
    }

    /// `1 - exp(exponent)`.
    fn complement(&mut self, exponent: Expr) -> Expr {
        if let Some(z) = self.as_unary(Unary::LogPhi, exponent) {
            let mirrored = self.negative(z);
            let logarithm = self.apply(Unary::LogPhi, mirrored);
            return self.exp(logarithm);
        }
        for &(term, _) in self.summands(exponent).1.iter().filter(|term| term.1 == -Double::ONE) {
            let Some(x) = self.as_unary(Unary::Softplus, term) else { continue };
            let rest = self.plus(exponent, term);
            if rest == Expr::ZERO || rest == x {
                let odds = if rest == x { self.negative(x) } else { x };
                return self.sigmoid(odds);
            }
        }
        let excess = self.apply(Unary::ExpM1, exponent);
        self.negative(excess)
    }

    /// A sum with one softplus where it has those of both `x` and `-x`, whose difference is `x`.
    pub fn with_fewer_softpluses(&mut self, sum: Expr) -> Expr {
        let ((constant, terms), mut parts) = (self.summands(sum), Vec::new());
        for &(term, scale) in terms.iter() {
            let mirrored = self.as_unary(Unary::Softplus, term).and_then(|x| {
                let softplus = self.find(&Node::Unary(Unary::Softplus, self.known_negative(x)?))?;
                (softplus < term && terms.binary_search_by_key(&softplus, |own| own.0).is_ok()).then_some([softplus, x])
            });
            parts.extend(mirrored.map_or(vec![term], Vec::from).into_iter().map(|own| (own, scale)));
        }
        if parts.len() == terms.len() { sum } else { self.sum(constant, &parts) }
    }

    /// The negative of an expression, if the graph holds it already.
    fn known_negative(&self, expr: Expr) -> Option<Expr> {
        let (constant, terms) = self.summands(expr);
        match terms[..] {
            [(only, scale)] if constant == Double::ZERO && scale == -Double::ONE => Some(only),
            _ => self.find(&Node::Sum(-constant, terms.iter().map(|&(term, scale)| (term, -scale)).collect())),
        }
    }

    /// `log(exp(a) + exp(b))`.
    pub fn log_sum(&mut self, a: Expr, b: Expr) -> Expr {
        let (a, b) = (a.min(b), a.max(b));
        match (self.as_constant(a), self.as_constant(b)) {
            _ if a == Expr::NEVER => b,
            _ if b == Expr::NEVER => a,
            (Some(a), Some(b)) => self.constant(Binary::LogSum.at(a, b)),
            _ if a == Expr::ZERO => self.apply(Unary::Softplus, b),
            _ => self.intern(Node::Binary(Binary::LogSum, a, b)),
        }
    }

    /// The logarithm, which is NaN where the argument is negative.
    pub fn log(&mut self, argument: Expr) -> Expr {
        self.log_by(argument, true)
    }

    pub fn signed_log(&mut self, argument: Expr) -> Signed {
        Walk { graph: self, opens_sums: true, known: Map::default() }.of(argument, DEPTH)
    }

    fn log_by(&mut self, argument: Expr, opens_sums: bool) -> Expr {
        let Signed { log, sign } = Walk { graph: self, opens_sums, known: Map::default() }.of(argument, DEPTH);
        if sign == Expr::ONE {
            return log;
        }
        let is_whole = self.as_unary(Unary::Sign, sign) == Some(argument) || self.as_constant(sign).is_some();
        let undefined = self.intern(Node::Unary(Unary::Log, if is_whole { argument } else { sign }));
        if is_whole { undefined } else { self.plus(log, undefined) }
    }

    /// Whether an expression has a factor that may pass the range of doubles.
    fn has_exponential(&self, expr: Expr) -> bool {
        let is_exponential = |expr: Expr| {
            let exponent = self.as_unary(Unary::Exp, expr).map(|exponent| self.without_scale(exponent));
            exponent.is_some_and(|(power, rest)| power.high.abs() > 2.0 || self.as_unary(Unary::Log, rest).is_none())
        };
        match self.node(expr) {
            Node::Product(factors) => factors.iter().any(|&(base, power)| is_exponential(base) || power.abs() > 16),
            _ => is_exponential(expr),
        }
    }

    fn is_sum_of_exponentials(&self, expr: Expr) -> bool {
        let Node::Sum(constant, terms) = self.node(expr) else { return false };
        let is_positive = |&(term, scale): &(Expr, Double)| scale.high > 0.0 && self.is_positive(term);
        constant.high >= 0.0 && terms.iter().all(is_positive) && terms.iter().any(|term| self.has_exponential(term.0))
    }
}

impl Walk<'_> {
    fn of(&mut self, expr: Expr, depth: u32) -> Signed {
        if let Some(&known) = self.known.get(&expr) {
            return known;
        }
        let signed = match self.graph.node(expr).clone() {
            Node::Constant(value) => {
                return Signed {
                    log: self.graph.constant(value.abs().ln()),
                    sign: self.graph.apply(Unary::Sign, expr),
                };
            }
            Node::Unary(Unary::Exp, exponent) => return positive(exponent),
            Node::Below(..) => positive(self.graph.select(expr, Expr::ZERO, Expr::NEVER)),
            Node::Sum(Double::ONE, terms) if matches!(terms[..], [(own, scale)] if scale == -Double::ONE && matches!(self.graph.node(own), Node::Below(..))) => {
                positive(self.graph.select(expr, Expr::ZERO, Expr::NEVER))
            }
            Node::Unary(Unary::Abs, inner) if depth > 0 => positive(self.of(inner, depth - 1).log),
            Node::Product(factors) if depth > 0 => self.of_product(Double::ONE, &factors, depth - 1),
            Node::Sum(Double::ZERO, terms) if depth > 0 && terms.len() == 1 => {
                self.of_product(terms[0].1, &[(terms[0].0, 1)], depth - 1)
            }
            Node::Sum(constant, terms) if depth > 0 => self.of_sum(expr, constant, &terms, depth - 1),
            Node::Select(condition, then, otherwise) if depth > 0 => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.of(branch, depth - 1));
                let log = self.graph.select(condition, then.log, otherwise.log);
                Signed { log, sign: self.graph.select(condition, then.sign, otherwise.sign) }
            }
            _ => self.whole(expr),
        };
        self.known.insert(expr, signed);
        signed
    }

    fn whole(&mut self, expr: Expr) -> Signed {
        let size = self.graph.apply(Unary::Abs, expr);
        Signed { log: self.graph.intern(Node::Unary(Unary::Log, size)), sign: self.graph.apply(Unary::Sign, expr) }
    }

    fn of_product(&mut self, scale: Double, factors: &[(Expr, i32)], depth: u32) -> Signed {
        let mut logs = SmallVec::<[_; 4]>::new();
        let mut signs = SmallVec::<[_; 4]>::new();
        signs.push((self.graph.constant(Unary::Sign.at(scale)), 1));
        for &(base, power) in factors {
            let Signed { log, sign } = self.of(base, depth);
            logs.push((log, f64::from(power).into()));
            signs.push((sign, power & 1));
        }
        let constant = if scale == Double::ONE { Double::ZERO } else { scale.abs().ln() };
        Signed { log: self.graph.sum(constant, &logs), sign: self.graph.product(&signs) }
    }

    fn of_sum(&mut self, sum: Expr, constant: Double, terms: &[(Expr, Double)], depth: u32) -> Signed {
        let may_open = self.opens_sums || terms.len() == 1;
        let is_difference = |graph: &Graph| {
            let is_exponential = |term: &(Expr, Double)| graph.is_positive(term.0) && graph.has_exponential(term.0);
            let differ = matches!(terms, [a, b] if (a.1.high < 0.0) != (b.1.high < 0.0));
            constant == Double::ZERO && differ && terms.iter().all(is_exponential)
        };
        if may_open && self.graph.is_sum_of_exponentials(sum) {
            let first = self.graph.constant(constant.ln());
            positive(terms.iter().fold(first, |all, &(term, scale)| {
                let own = self.of_product(scale, &[(term, 1)], depth).log;
                self.graph.log_sum(all, own)
            }))
        } else if may_open && is_difference(self.graph) {
            let order = if terms[0].1.high > 0.0 { [terms[0], terms[1]] } else { [terms[1], terms[0]] };
            let [kept, taken] = order.map(|(term, scale)| self.of_product(scale, &[(term, 1)], depth).log);
            let ratio = self.graph.minus(taken, kept);
            let excess = self.graph.apply(Unary::ExpM1, ratio);
            let share = self.graph.negative(excess);
            let Signed { log, sign } = self.whole(share);
            Signed { log: self.graph.plus(kept, log), sign }
        } else if let (&[(term, scale)], true) = (terms, constant.high > 0.0)
            && scale.high > 0.0
            && self.graph.is_positive(term)
        {
            let excess = self.graph.scaled(scale / constant, term);
            let logarithm = self.graph.apply(Unary::Log1p, excess);
            positive(self.graph.sum(constant.ln(), &[(logarithm, Double::ONE)]))
        } else {
            self.whole(sum)
        }
    }
}

fn positive(log: Expr) -> Signed {
    Signed { log, sign: Expr::ONE }
}
