//! Substitution and derivatives.

use smallvec::SmallVec;

use super::{Binary, Expr, Graph, Node, Statistic, Unary};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;

impl Graph {
    /// The root with images in place of some expressions. `images` gains those of all that it visits.
    ///
    /// It visits only those for which `enter` is true, and no branch that is not taken.
    pub fn substitute(
        &mut self,
        root: Expr,
        images: &mut Map<Expr, Expr>,
        mut enter: impl FnMut(&Self, Expr) -> bool,
        control: &Control,
    ) -> Result<Expr> {
        let mut pending: SmallVec<[Expr; 16]> = [root].into_iter().collect();
        while let Some(&expr) = pending.last() {
            if images.contains_key(&expr) {
                pending.pop();
                continue;
            }
            control.tick()?;
            let node = self.node(expr).clone();
            let mut arguments = if enter(self, expr) { node.arguments() } else { SmallVec::new() };
            if let (Node::Select(..), &[condition, then, otherwise]) = (&node, &arguments[..]) {
                match images.get(&condition).map(|&image| self.as_constant(image)) {
                    None => arguments.truncate(1),
                    Some(Some(truth)) => arguments[1..].fill(if truth.high == 0.0 { otherwise } else { then }),
                    Some(None) => {}
                }
            }
            let waiting = pending.len();
            pending.extend(arguments.iter().rev().copied().filter(|argument| !images.contains_key(argument)));
            if pending.len() == waiting {
                let new: SmallVec<[Expr; 4]> = arguments.iter().map(|argument| images[argument]).collect();
                let image = if new == arguments { expr } else { self.with_arguments(&node, &new) };
                images.insert(expr, image);
            }
        }
        Ok(images[&root])
    }

    fn with_arguments(&mut self, node: &Node, new: &[Expr]) -> Expr {
        match *node {
            Node::Sum(constant, ref terms) => {
                let terms: SmallVec<[_; 8]> = new.iter().zip(terms.iter()).map(|(&new, old)| (new, old.1)).collect();
                self.sum(constant, &terms)
            }
            Node::Product(ref factors) => {
                let factors: SmallVec<[_; 8]> =
                    new.iter().zip(factors.iter()).map(|(&new, old)| (new, old.1)).collect();
                self.product(&factors)
            }
            Node::Unary(function, _) => self.apply(function, new[0]),
            Node::Binary(operation, ..) => self.binary(operation, new[0], new[1]),
            Node::Select(..) => self.select(new[0], new[1], new[2]),
            Node::Below(plane, _) => self.intern(Node::Below(plane, new[0])),
            Node::Over(statistic, ..) => self.over(statistic, new[0], new[1]),
            Node::Tree(ref shape, ref sites) => {
                self.tree(shape.clone(), &Vec::from_iter(sites.iter().zip(new).map(|(site, &new)| (site.0, new))))
            }
            Node::Constant(_) | Node::Input(_) => unreachable!("a leaf has no arguments"),
        }
    }

    /// The derivatives of an expression by some inputs that no comparison holds. Its only statistics are masses.
    pub fn derivatives(&mut self, root: Expr, inputs: &[Expr], control: &Control) -> Result<Vec<Expr>> {
        let all = self.reachable(&[root], |_| true);
        let mut users = Map::<Expr, Vec<Expr>>::default();
        for &expr in &all {
            self.node(expr).arguments().into_iter().for_each(|own| users.entry(own).or_default().push(expr));
        }
        let by = |&input: &Expr| {
            let mut slopes = Map::from_iter([(input, Expr::ONE)]);
            let mut pending = std::collections::BTreeSet::from_iter(users.get(&input).into_iter().flatten());
            while let Some(&expr) = pending.pop_first() {
                control.tick()?;
                let slope = self.slope(expr, |own| slopes.get(&own).copied().unwrap_or(Expr::ZERO));
                slopes.insert(expr, slope);
                pending.extend(users.get(&expr).into_iter().flatten());
            }
            Ok(slopes.get(&root).copied().unwrap_or(Expr::ZERO))
        };
        inputs.iter().map(by).collect()
    }

    /// The chain rule, given the derivatives of the arguments.
    fn slope(&mut self, expr: Expr, slope: impl Fn(Expr) -> Expr) -> Expr {
        let mut parts = Vec::new();
        match self.node(expr).clone() {
            Node::Sum(_, terms) => parts.extend(terms.iter().map(|&(term, scale)| (slope(term), scale))),
            Node::Product(factors) => {
                for &(base, power) in factors.iter() {
                    let part = self.product(&[&factors[..], &[(base, -1), (slope(base), 1)]].concat());
                    parts.push((part, f64::from(power).into()));
                }
            }
            Node::Unary(function, x) => {
                let outer = self.slope_of(function, x, expr);
                return self.times(outer, slope(x));
            }
            Node::Binary(operation, a, b) => {
                let factors = match operation {
                    Binary::Times => [b, a],
                    Binary::Over => [Expr::ONE, self.negative(expr)].map(|top| self.binary(Binary::Over, top, b)),
                    Binary::LogSum => [a, b].map(|own| self.share(own, expr)),
                };
                for (factor, argument) in factors.into_iter().zip([a, b]) {
                    parts.push((self.binary(Binary::Times, slope(argument), factor), Double::ONE));
                }
            }
            Node::Select(condition, then, otherwise) => return self.select(condition, slope(then), slope(otherwise)),
            Node::Over(_, body, _) => return self.over(Statistic::Mean, body, slope(body)),
            Node::Tree(_, sites) => {
                let slopes = sites.iter().map(|&(site, log)| (site, slope(log))).filter(|site| site.1 != Expr::ZERO);
                return self.tree(None, &Vec::from_iter(slopes));
            }
            Node::Constant(_) | Node::Input(_) | Node::Below(..) => {}
        }
        self.sum(Double::ZERO, &parts)
    }

    /// `exp(part - whole)`, of two logarithms.
    pub fn share(&mut self, part: Expr, whole: Expr) -> Expr {
        if part == Expr::NEVER {
            return Expr::ZERO;
        }
        let gap = self.minus(part, whole);
        self.exp(gap)
    }

    /// The derivative of a function at `x`, where it has the value `value`.
    fn slope_of(&mut self, function: Unary, x: Expr, value: Expr) -> Expr {
        match function {
            Unary::Exp => value,
            Unary::ExpM1 => self.exp(x),
            Unary::Log => self.product(&[(x, -1)]),
            Unary::Log1p => {
                let sum = self.plus(Expr::ONE, x);
                self.product(&[(sum, -1)])
            }
            Unary::Softplus => self.sigmoid(x),
            Unary::LogGamma => self.apply(Unary::Digamma, x),
            Unary::LogPhi => {
                let square = self.square(x);
                let exponent = self.sum(-Double::LN_ROOT_TWO_PI, &[(square, (-0.5).into())]);
                self.share(exponent, value)
            }
            Unary::Erf => {
                let square = self.square(x);
                let exponent = self.sum(Double::LN_2 - Double::PI.ln() * 0.5.into(), &[(square, -Double::ONE)]);
                self.exp(exponent)
            }
            Unary::Sin => self.apply(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.apply(Unary::Sin, x);
                self.negative(sine)
            }
            Unary::Sqrt => {
                let reciprocal = self.product(&[(value, -1)]);
                self.scaled(0.5.into(), reciprocal)
            }
            Unary::Abs => self.apply(Unary::Sign, x),
            Unary::Sign => Expr::ZERO,
            Unary::Digamma => unreachable!("only derivatives hold it"),
        }
    }
}
