//! The arena of expressions. Equal ones share an [`Expr`], and an expression's arguments come before it.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::HashTable;
use smallvec::{SmallVec, smallvec};

use super::{Binary, Form, Unary};
use crate::arithmetic::Double;
use crate::model::{Map, Set};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(pub u32);

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    /// The logarithm of 0.
    pub const NEVER: Self = Self(2);
    /// The variable of integration in the body of a [`Node::Over`].
    pub const BOUND: Self = Self(3);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What is asked of the density on the whole line whose logarithm is a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statistic {
    /// The logarithm of its integral.
    LogMass,
    Mean,
    Variance,
    /// The place at which its CDF reaches the argument.
    Quantile,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Double),
    /// A variable. A truth value is 0 or 1.
    Input(u32),
    /// A constant plus multiples of expressions, which are in order.
    Sum(Double, Arc<[(Expr, Double)]>),
    /// Whole powers of expressions, which are in order. At most one is an exponential.
    Product(Arc<[(Expr, i32)]>),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// If, then, else.
    Select(Expr, Expr, Expr),
    /// Whether a form is negative: the number of its plane, and its value.
    Below(u32, Expr),
    /// A statistic of an argument under a body.
    Over(Statistic, Expr, Expr),
}

impl Node {
    pub fn arguments(&self) -> SmallVec<[Expr; 4]> {
        match *self {
            Self::Constant(_) | Self::Input(_) => SmallVec::new(),
            Self::Sum(_, ref terms) => terms.iter().map(|term| term.0).collect(),
            Self::Product(ref factors) => factors.iter().map(|factor| factor.0).collect(),
            Self::Unary(_, a) | Self::Below(_, a) => smallvec![a],
            Self::Binary(_, a, b) | Self::Over(_, a, b) => smallvec![a, b],
            Self::Select(a, b, c) => smallvec![a, b, c],
        }
    }
}

#[derive(Clone)]
struct Entry {
    node: Node,
    /// Rough bounds on the value, which serve to tell its sign.
    range: [f64; 2],
    holds_bound: bool,
}

#[derive(Clone)]
pub struct Graph {
    entries: Vec<Entry>,
    table: HashTable<(u32, u32)>,
    /// The exact forms that are compared with 0. The first slope of each is 1.
    planes: Vec<Arc<Form>>,
    plane_numbers: Map<Arc<Form>, u32>,
}

pub const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Default for Graph {
    fn default() -> Self {
        let mut graph =
            Self { entries: Vec::new(), table: HashTable::new(), planes: Vec::new(), plane_numbers: Map::default() };
        for value in [0.0, 1.0, f64::NEG_INFINITY] {
            graph.number(value);
        }
        graph.input(ANY);
        graph.entries[Expr::BOUND.index()].holds_bound = true;
        graph
    }
}

impl Graph {
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// About how much memory the graph takes.
    pub fn bytes(&self) -> usize {
        160 * self.count()
    }

    pub fn node(&self, expr: Expr) -> &Node {
        &self.entries[expr.index()].node
    }

    pub fn range(&self, expr: Expr) -> [f64; 2] {
        self.entries[expr.index()].range
    }

    /// Whether an expression is known not to be negative.
    pub fn is_positive(&self, expr: Expr) -> bool {
        self.range(expr)[0] >= 0.0
    }

    pub fn holds_bound(&self, expr: Expr) -> bool {
        self.entries[expr.index()].holds_bound
    }

    pub fn as_constant(&self, expr: Expr) -> Option<Double> {
        if let Node::Constant(value) = *self.node(expr) { Some(value) } else { None }
    }

    pub fn as_unary(&self, function: Unary, expr: Expr) -> Option<Expr> {
        match *self.node(expr) {
            Node::Unary(own, argument) if own == function => Some(argument),
            _ => None,
        }
    }

    /// Any expression as a constant plus multiples.
    pub fn summands(&self, expr: Expr) -> (Double, Arc<[(Expr, Double)]>) {
        match self.node(expr) {
            Node::Constant(value) => (*value, [].into()),
            Node::Sum(constant, terms) => (*constant, terms.clone()),
            _ => (Double::ZERO, [(expr, Double::ONE)].into()),
        }
    }

    /// A new variable with these bounds.
    pub fn input(&mut self, range: [f64; 2]) -> Expr {
        let number = self.count() as u32;
        self.entries.push(Entry { node: Node::Input(number), range, holds_bound: false });
        Expr(number)
    }

    /// Narrows the bounds of an input that no expression holds yet.
    pub fn bound(&mut self, input: Expr, range: [f64; 2]) {
        self.entries[input.index()].range = range;
    }

    pub fn constant(&mut self, value: Double) -> Expr {
        self.intern(Node::Constant(if value.high.is_finite() { value } else { value.high.into() }))
    }

    pub fn number(&mut self, value: f64) -> Expr {
        self.constant(value.into())
    }

    pub fn plane(&self, number: u32) -> &Arc<Form> {
        &self.planes[number as usize]
    }

    pub fn planes(&self) -> impl Iterator<Item = &Form> {
        self.planes.iter().map(|plane| &**plane)
    }

    /// Whether an exact form is negative. Its zeros have no volume, unless it is a number.
    pub fn below(&mut self, form: &Form) -> Expr {
        let Some((_, first)) = form.slopes.first() else {
            return if form.constant.sign().is_lt() { Expr::ONE } else { Expr::ZERO };
        };
        let plane = Arc::new(form.scaled(&first.reciprocal()));
        let gap = self.form(&plane);
        let number = *self.plane_numbers.entry(plane.clone()).or_insert_with(|| {
            self.planes.push(plane);
            self.planes.len() as u32 - 1
        });
        let below = self.intern(Node::Below(number, gap));
        if first.sign().is_gt() { below } else { self.not(below) }
    }

    pub fn form(&mut self, form: &Form) -> Expr {
        let terms = Vec::from_iter(form.slopes.iter().map(|(input, slope)| (*input, slope.into())));
        self.sum((&form.constant).into(), &terms)
    }

    /// The expression of a node as it is, which need not be in the normal form.
    pub(super) fn intern(&mut self, node: Node) -> Expr {
        let hash = foldhash::fast::FixedState::default().hash_one(&node) as u32;
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same = |&(own, index): &(u32, u32)| own == hash && self.entries[index as usize].node == node;
        if let Some(&(_, index)) = self.table.find(spread(hash), is_same) {
            return Expr(index);
        }
        let holds_bound = !matches!(node, Node::Over(..)) && node.arguments().iter().any(|&own| self.holds_bound(own));
        let index = self.count() as u32;
        self.entries.push(Entry { range: self.range_of(&node), node, holds_bound });
        self.table.insert_unique(spread(hash), (hash, index), |entry| spread(entry.0));
        Expr(index)
    }

    fn range_of(&self, node: &Node) -> [f64; 2] {
        match *node {
            Node::Constant(value) => [value.high; 2],
            Node::Sum(constant, ref terms) => terms.iter().fold([constant.high; 2], |sum, &(term, scale)| {
                let own = times(self.range(term), [scale.high; 2]);
                [(sum[0] + own[0]).max(f64::NEG_INFINITY), (sum[1] + own[1]).min(f64::INFINITY)]
            }),
            Node::Product(ref factors) => {
                factors.iter().fold([1.0; 2], |all, &(base, power)| times(all, raised(self.range(base), power)))
            }
            Node::Unary(function, argument) => function.range(self.range(argument)),
            Node::Binary(Binary::Times, a, b) => times(self.range(a), self.range(b)),
            Node::Binary(Binary::Over, a, b) => times(self.range(a), raised(self.range(b), -1)),
            Node::Select(_, a, b) => [self.range(a)[0].min(self.range(b)[0]), self.range(a)[1].max(self.range(b)[1])],
            Node::Below(..) => [0.0, 1.0],
            Node::Input(_) | Node::Binary(Binary::LogSum, ..) | Node::Over(..) => ANY,
        }
    }

    /// The roots and all expressions within them, arguments first. Those for which `enter` is false count as leaves.
    pub fn reachable(&self, roots: &[Expr], mut enter: impl FnMut(Expr) -> bool) -> Vec<Expr> {
        let mut seen = Set::default();
        let mut found = Vec::from_iter(roots.iter().copied().filter(|&root| seen.insert(root)));
        let mut next = 0;
        while let Some(&expr) = found.get(next) {
            if enter(expr) {
                found.extend(self.node(expr).arguments().into_iter().filter(|&argument| seen.insert(argument)));
            }
            next += 1;
        }
        found.sort_unstable();
        found
    }
}

/// The range of a product, in which 0 times anything is 0.
fn times(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    let corner = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
    let corners = [corner(a[0], b[0]), corner(a[0], b[1]), corner(a[1], b[0]), corner(a[1], b[1])];
    [corners.into_iter().fold(f64::INFINITY, f64::min), corners.into_iter().fold(f64::NEG_INFINITY, f64::max)]
}

fn raised([low, high]: [f64; 2], power: i32) -> [f64; 2] {
    let is_small = power > 0 && low >= -1.0 && high <= 1.0;
    let most = if is_small { 1.0 } else { f64::INFINITY };
    match power {
        1 => [low, high],
        _ if power % 2 == 0 || low >= 0.0 => [0.0, most],
        _ => [-most, if high <= 0.0 { 0.0 } else { most }],
    }
}
