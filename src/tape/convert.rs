//! From the terms of a lowered model to expressions.

use super::{Expr, Form, Graph, Unary};
use crate::arithmetic::{Double, Rational};
use crate::error::{Result, fail};
use crate::model::{self, Function, Id, Map, Node, Terms, Var};
use crate::rewrite;
use crate::runtime::Control;

/// A number with a larger binary exponent becomes an exponential.
const LARGE_EXPONENT: i64 = 400;

/// Converts terms, and remembers the expressions of those that it has met.
#[derive(Clone, Default)]
pub struct Converter {
    /// What stands for each variable and parameter: an input, a number, or a form in other coordinates.
    pub images: Map<Var, Form>,
    /// The exact bounds of some inputs, within which comparisons of them alone are decided.
    pub bounds: Map<Expr, [Option<Rational>; 2]>,
    known: Map<Id, Expr>,
}

impl Converter {
    /// The expressions of some terms. Truth values are 0 and 1.
    pub fn convert(&mut self, graph: &mut Graph, terms: &Terms, roots: &[Id], control: &Control) -> Result<Vec<Expr>> {
        // The cases of comparisons are new terms, which other arenas may number otherwise.
        let (mut terms, shared) = (terms.clone(), terms.count());
        let mut cases = Map::<Id, Id>::default();
        let mut pending = Vec::from_iter(roots.iter().rev().copied());
        while let Some(&id) = pending.last() {
            if self.known.contains_key(&id) {
                pending.pop();
                continue;
            }
            control.tick()?;
            if matches!(terms.node(id), Node::Compare(..) | Node::Equal(..)) && !cases.contains_key(&id) {
                cases.insert(id, by_cases(&mut terms, id, control)?);
            }
            let other = cases.get(&id).filter(|&&other| other != id);
            let arguments = other.map_or(terms.arguments(id), std::slice::from_ref);
            let waiting = pending.len();
            pending.extend(arguments.iter().rev().filter(|argument| !self.known.contains_key(argument)));
            if pending.len() == waiting {
                let expr = other.map_or_else(|| self.of(graph, &terms, id), |other| self.known[other]);
                self.known.insert(id, expr);
                control.fits(graph.bytes())?;
            }
        }
        let exprs = roots.iter().map(|root| self.known[root]).collect();
        if terms.count() > shared {
            self.known.retain(|id, _| (id.0 as usize) < shared);
        }
        Ok(exprs)
    }

    /// The same converter for other terms, whose arena may differ.
    pub fn afresh(&self) -> Self {
        Self { images: self.images.clone(), bounds: self.bounds.clone(), known: Map::default() }
    }

    /// A linear form of the model in the graph's inputs.
    pub fn form(&self, form: model::Form) -> Form {
        let start = Form::number(form.constant().clone());
        form.coefficients().fold(start, |sum, (real, slope)| sum.plus(slope, &self.images[&real]))
    }

    fn of(&self, graph: &mut Graph, terms: &Terms, id: Id) -> Expr {
        let argument = |place: usize| self.known[&terms.arguments(id)[place]];
        let arguments = || terms.arguments(id).iter().map(|argument| self.known[argument]);
        match terms.node(id) {
            Node::Truth(holds) => [Expr::ZERO, Expr::ONE][usize::from(holds)],
            Node::Bool(variable) | Node::Parameter(variable) => graph.form(&self.images[&variable]),
            Node::Not(_) => graph.not(argument(0)),
            Node::And(_) => arguments().rfold(Expr::ONE, |rest, own| graph.select(own, rest, Expr::ZERO)),
            Node::Or(_) => arguments().rfold(Expr::ZERO, |rest, own| graph.select(own, Expr::ONE, rest)),
            Node::Compare(relation, gap) => {
                let gap = self.linear(terms, gap);
                match gap.slopes.is_empty() {
                    true => [Expr::ZERO, Expr::ONE][usize::from(relation.holds(gap.constant.sign()))],
                    false => self.below(graph, &gap),
                }
            }
            Node::Equal(left, right) => {
                [Expr::ZERO, Expr::ONE][usize::from(self.linear(terms, left) == self.linear(terms, right))]
            }
            Node::Ite(..) => graph.select(argument(0), argument(1), argument(2)),
            Node::Linear(form) if form.width() == 0 => number(graph, form.constant()),
            Node::Linear(form) => self.of_linear(graph, form),
            Node::Sum(_) => graph.sum(Double::ZERO, &Vec::from_iter(arguments().map(|own| (own, Double::ONE)))),
            Node::Product(_) => graph.product(&Vec::from_iter(arguments().map(|own| (own, 1)))),
            Node::Power(_, exponent) => graph.product(&[(argument(0), exponent as i32)]),
            Node::Apply(function, _) => apply(graph, function, argument(0)),
        }
    }

    fn of_linear(&self, graph: &mut Graph, form: model::Form) -> Expr {
        let (mut constant, mut parts) = (Double::from(form.constant()), Vec::with_capacity(form.width()));
        for (real, slope) in form.coefficients() {
            let (image, slope) = (&self.images[&real], Double::from(slope));
            if !image.constant.is_zero() {
                constant = super::algebra::cancelling(constant, slope * (&image.constant).into());
            }
            parts.extend(image.slopes.iter().map(|(input, own)| (*input, slope * own.into())));
        }
        graph.sum(constant, &parts)
    }

    fn linear(&self, terms: &Terms, id: Id) -> Form {
        let Node::Linear(form) = terms.node(id) else { unreachable!("comparisons are split into linear cases") };
        self.form(form)
    }

    /// Whether a form is negative, given the bounds.
    pub fn below(&self, graph: &mut Graph, gap: &Form) -> Expr {
        if let [(input, slope)] = &gap.slopes[..]
            && let Some([low, high]) = self.bounds.get(input)
        {
            let root = -&(&gap.constant / slope);
            let is_above = low.as_ref().is_some_and(|low| root <= *low);
            if is_above || high.as_ref().is_some_and(|high| root >= *high) {
                return [Expr::ZERO, Expr::ONE][usize::from(is_above == slope.sign().is_lt())];
            }
        }
        graph.below(gap)
    }
}

/// A comparison as a formula of comparisons of linear forms.
fn by_cases(terms: &mut Terms, comparison: Id, control: &Control) -> Result<Id> {
    if terms.arguments(comparison).iter().all(|&side| matches!(terms.node(side), Node::Linear(_))) {
        return Ok(comparison);
    }
    let (relation, gap) = match terms.node(comparison) {
        Node::Equal(left, right) => (model::Relation::Eq, terms.difference(left, right)?),
        Node::Compare(relation, gap) => (relation, gap),
        _ => unreachable!("the caller passes a comparison"),
    };
    let Some(cases) = rewrite::linear_cases(terms, gap, control)? else {
        fail!(Limit, "the comparison {} has too many cases", terms.show(comparison));
    };
    let case = |(guard, form): (Id, Id)| {
        let holds = terms.flatten(form).and_then(|form| terms.compare(form, relation, Id::ZERO))?;
        terms.and(&[guard, holds])
    };
    let cases = cases.into_iter().map(case).collect::<Result<Vec<Id>>>()?;
    terms.or(&cases)
}

fn number(graph: &mut Graph, value: &Rational) -> Expr {
    let twos = if value.as_small().is_some() { 0 } else { value.to_wide().exponent() };
    if twos.abs() <= LARGE_EXPONENT {
        return graph.constant(value.into());
    }
    let mantissa = Double::from(&(value / &crate::arithmetic::Wide::new(1.0, twos).to_rational()));
    let exponent = graph.constant(Double::LN_2 * (twos as f64).into());
    let power = graph.exp(exponent);
    graph.scaled(mantissa, power)
}

fn apply(graph: &mut Graph, function: Function, x: Expr) -> Expr {
    match function {
        Function::Reciprocal => graph.reciprocal(x),
        Function::Exp => graph.exp(x),
        Function::Log => graph.log(x),
        Function::Abs => graph.apply(Unary::Abs, x),
        Function::TimesPi => graph.scaled(Double::PI, x),
        Function::LogGamma => graph.apply(Unary::LogGamma, x),
        Function::Digamma => graph.apply(Unary::Digamma, x),
        Function::Sin => graph.apply(Unary::Sin, x),
        Function::Cos => graph.apply(Unary::Cos, x),
        Function::Erf => graph.apply(Unary::Erf, x),
        Function::NormalCdf => {
            let logarithm = graph.apply(Unary::LogPhi, x);
            graph.exp(logarithm)
        }
        Function::Floor | Function::Missing => unreachable!("lowering has replaced it"),
    }
}
