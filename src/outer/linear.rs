//! Finds the reals in which a weight is Gaussian once the others are held.
//!
//! The logarithm of such a weight is a sum of *rows* `-w (a x + b)^2 / 2`, where the others may stand in `w`, `a` and `b`.

use super::weight::Weight;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::{Map, Set};
use crate::runtime::Control;
use crate::tape::{Binary, Expr, Form, Graph, Node};

/// A walk that strikes out the reals that are not Gaussian.
struct Sieve<'a> {
    graph: &'a Graph,
    /// For each expression, whether it is known to hold no Gaussian real.
    is_struck: Vec<bool>,
    is_linear: Vec<bool>,
    /// The factors of each product within a row, of which only one may hold Gaussian reals.
    rivals: Vec<Vec<Expr>>,
    /// If forms of several reals are spared, those that have been met.
    spared: Option<Vec<Form>>,
}

impl Weight {
    /// The Gaussian reals.
    pub fn gaussian_reals(&self, control: &Control) -> Result<Vec<Expr>> {
        Ok(self.sifted(None, control)?.0)
    }

    /// The reals that only some linear forms keep from being Gaussian, and those forms.
    pub fn nearly_gaussian_reals(&self, control: &Control) -> Result<(Vec<Expr>, Vec<Form>)> {
        self.sifted(Some(Vec::new()), control)
    }

    fn sifted(&self, spared: Option<Vec<Form>>, control: &Control) -> Result<(Vec<Expr>, Vec<Form>)> {
        let (graph, count) = (&self.graph, self.graph.count());
        let mut sieve =
            Sieve { graph, is_struck: vec![true; count], is_linear: vec![false; count], rivals: Vec::new(), spared };
        self.reals.iter().for_each(|real| sieve.is_struck[real.index()] = self.converter.bounds.contains_key(real));
        sieve.settle(|expr| matches!(graph.node(expr), Node::Input(_)));
        self.signs.iter().for_each(|&sign| sieve.strike(sign));
        for &log in &self.logs {
            control.tick()?;
            sieve.take(log);
        }
        sieve.settle(|expr| matches!(graph.node(expr), Node::Input(_)));
        sieve.choose_among_rivals();
        let reals = self.reals.iter().copied().filter(|real| !sieve.is_struck[real.index()]).collect();
        Ok((reals, sieve.spared.unwrap_or_default()))
    }
}

impl Sieve<'_> {
    /// Marks each expression but the leaves by whether its arguments are all struck out.
    fn settle(&mut self, is_leaf: impl Fn(Expr) -> bool) {
        for expr in (0..self.is_struck.len() as u32).map(Expr).filter(|&expr| !is_leaf(expr)) {
            self.is_struck[expr.index()] =
                self.graph.node(expr).arguments().iter().all(|own| self.is_struck[own.index()]);
        }
    }

    fn strike(&mut self, root: Expr) {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            if std::mem::replace(&mut self.is_struck[expr.index()], true) {
                continue;
            }
            match (self.graph.node(expr), &mut self.spared) {
                (&Node::Below(plane, _), Some(spared)) if self.graph.plane(plane).slopes.len() > 1 => {
                    spared.push(Form::clone(self.graph.plane(plane)));
                }
                (Node::Sum(_, terms), Some(spared)) => {
                    let is_open =
                        |own: Expr| matches!(self.graph.node(own), Node::Input(_)) && !self.is_struck[own.index()];
                    let slopes = terms.iter().filter(|term| is_open(term.0));
                    let slopes = Vec::from_iter(slopes.filter_map(|term| Some((term.0, term.1.to_rational().ok()?))));
                    pending.extend(terms.iter().map(|term| term.0).filter(|&own| slopes.len() < 2 || !is_open(own)));
                    spared.extend((slopes.len() > 1).then(|| Form { constant: 0.into(), slopes }));
                }
                (node, _) => pending.extend(node.arguments()),
            }
        }
    }

    /// Takes the logarithm of a factor.
    fn take(&mut self, log: Expr) {
        if self.is_struck[log.index()] {
            return;
        }
        let terms = self.graph.summands(log).1;
        if terms.iter().all(|term| matches!(self.graph.node(term.0), Node::Input(_))) {
            return self.strike(log);
        }
        for &(term, scale) in terms.iter() {
            match self.graph.node(term) {
                Node::Product(factors) if scale.high < 0.0 => self.take_product(factors, 2),
                _ => self.strike(term),
            }
        }
    }

    /// Takes a product of which one factor with a power may be linear in the Gaussian reals.
    fn take_product(&mut self, factors: &[(Expr, i32)], power: i32) {
        let mut pending = vec![];
        self.rivalry(factors, power, &mut pending);
        while let Some(expr) = pending.pop() {
            if self.is_struck[expr.index()] || std::mem::replace(&mut self.is_linear[expr.index()], true) {
                continue;
            }
            match self.graph.node(expr) {
                Node::Input(_) => {}
                Node::Sum(_, terms) => pending.extend(terms.iter().map(|term| term.0)),
                Node::Product(factors) => self.rivalry(factors, 1, &mut pending),
                _ => self.strike(expr),
            }
        }
    }

    fn rivalry(&mut self, factors: &[(Expr, i32)], power: i32, linear: &mut Vec<Expr>) {
        factors.iter().filter(|factor| factor.1 != power).for_each(|factor| self.strike(factor.0));
        let rivals = Vec::from_iter(factors.iter().map(|factor| factor.0).filter(|own| !self.is_struck[own.index()]));
        linear.extend(&rivals);
        self.rivals.extend((rivals.len() > 1).then_some(rivals));
    }

    /// In each product, keeps the factor that has rivals least often. A coefficient of many states then gives way.
    fn choose_among_rivals(&mut self) {
        let mut counts = Map::<Expr, usize>::default();
        self.rivals.iter().flatten().for_each(|&own| *counts.entry(own).or_default() += 1);
        for mut rivals in std::mem::take(&mut self.rivals) {
            rivals.retain(|own| !self.is_struck[own.index()]);
            rivals.sort_by_key(|own| (counts[own], std::cmp::Reverse(*own)));
            rivals.into_iter().skip(1).for_each(|own| self.strike(own));
        }
    }
}

/// Multiples of variables, in their order, and a rest that holds none of them.
#[derive(Clone)]
pub struct Affine {
    pub slopes: Vec<(Expr, Expr)>,
    pub rest: Expr,
}

/// Takes expressions apart that are linear in some variables.
pub struct Splitter<H> {
    /// Whether an expression holds any of the variables.
    pub holds: H,
    known: Map<Expr, Affine>,
    refused: Set<Expr>,
}

impl<H: FnMut(&Graph, Expr) -> bool> Splitter<H> {
    pub fn new(holds: H) -> Self {
        Self { holds, known: Map::default(), refused: Set::default() }
    }

    /// The weight and the base of a term, if it is a row.
    pub fn row(&mut self, graph: &mut Graph, term: Expr, scale: Double) -> Option<(Expr, Affine)> {
        let Node::Product(factors) = graph.node(term).clone() else { return None };
        let (varying, fixed): (Vec<_>, Vec<_>) = factors.iter().partition(|factor| (self.holds)(graph, factor.0));
        let ([(base, 2)], true) = (&varying[..], scale.high < 0.0) else { return None };
        let (base, weight) = (self.split(graph, *base)?, graph.product(&fixed));
        Some((graph.scaled(scale * (-2.0).into(), weight), base))
    }

    pub fn split(&mut self, graph: &mut Graph, root: Expr) -> Option<Affine> {
        // The root is not kept: rows of data have one each.
        let enter =
            |expr: Expr| !self.known.contains_key(&expr) && !self.refused.contains(&expr) && (self.holds)(graph, expr);
        for expr in graph.reachable(&[root], enter) {
            if !self.known.contains_key(&expr) && (self.holds)(graph, expr) {
                match (!self.refused.contains(&expr)).then(|| self.of(graph, expr)).flatten() {
                    Some(affine) if expr == root => return Some(affine),
                    Some(affine) => _ = self.known.insert(expr, affine),
                    None => return self.refused.insert(expr).then_some(None).flatten(),
                }
            }
        }
        Some(self.known.get(&root).cloned().unwrap_or(Affine { slopes: Vec::new(), rest: root }))
    }

    fn of(&self, graph: &mut Graph, expr: Expr) -> Option<Affine> {
        let varies = |own: &Expr| self.known.contains_key(own);
        let (inner, operation, other) = match graph.node(expr).clone() {
            Node::Input(_) => return Some(Affine { slopes: vec![(expr, Expr::ONE)], rest: Expr::ZERO }),
            Node::Sum(constant, terms) => return Some(self.of_sum(graph, constant, &terms)),
            Node::Product(factors) => {
                let (varying, fixed): (Vec<_>, Vec<_>) = factors.iter().partition(|factor| varies(&factor.0));
                let [(inner, 1)] = varying[..] else { return None };
                (inner, Binary::Times, graph.product(&fixed))
            }
            Node::Binary(operation @ (Binary::Times | Binary::Over), a, b) if !varies(&b) => (a, operation, b),
            Node::Binary(Binary::Times, a, b) if !varies(&a) => (b, Binary::Times, a),
            _ => return None,
        };
        let Affine { slopes, rest } = &self.known[&inner];
        let slopes = slopes.iter().map(|&(real, slope)| (real, graph.binary(operation, slope, other))).collect();
        Some(Affine { slopes, rest: graph.binary(operation, *rest, other) })
    }

    fn of_sum(&self, graph: &mut Graph, constant: Double, terms: &[(Expr, Double)]) -> Affine {
        let (mut slopes, mut rest) = (Vec::new(), Vec::new());
        for &(term, scale) in terms {
            let own = self.known.get(&term);
            slopes.extend(own.iter().flat_map(|own| &own.slopes).map(|&(real, slope)| (real, (slope, scale))));
            rest.push((own.map_or(term, |own| own.rest), scale));
        }
        slopes.sort_by_key(|slope| slope.0);
        let gathered = |run: &[(Expr, (Expr, Double))]| {
            (run[0].0, graph.sum(Double::ZERO, &Vec::from_iter(run.iter().map(|slope| slope.1))))
        };
        Affine { slopes: slopes.chunk_by(|a, b| a.0 == b.0).map(gathered).collect(), rest: graph.sum(constant, &rest) }
    }
}
