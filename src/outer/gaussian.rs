//! Integrates Gaussian reals out of rows whose coefficients may be expressions in other variables.
//!
//! This is sparse QR by Givens rotations, mostly without square roots (Gentleman; George and Heath). Rows of numbers whose
//! weights differ only by numbers are rotated here and now, in 106 bits. So the rows of a regression are reduced once,
//! and only what depends on its scales is left for each node.

use std::collections::BTreeMap;

use super::linear::{Affine, Splitter};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Binary, Expr, Graph, Unary, cancelling};

/// The columns of what is not Gaussian start here, with the constant.
const REST: u64 = 1 << 32;
/// This stands for an entry that is 0 and would be divided by. Its square is well within the range of doubles.
const NEVER_ZERO: f64 = 1e-100;
/// A row keeps up to so many such columns apart.
const MOST_REST: usize = 8;

/// An expression, or a number that is not worth one.
#[derive(Clone, Copy, PartialEq)]
enum Value {
    Number(Double),
    Expr(Expr),
}

/// The exponent `-weight * class * (sum of the entries times their columns)^2 / 2`.
struct Row {
    weight: Value,
    class: Expr,
    entries: Vec<(u64, Value)>,
}

/// The normal distribution of a real, given those that are integrated out after it.
#[derive(Clone)]
pub struct Conditional {
    pub real: Expr,
    /// The multiples of those reals in its mean, by their places in the order.
    pub slopes: Vec<(usize, Expr)>,
    pub offset: Expr,
    pub variance: Expr,
}

struct Triangle<'a> {
    graph: &'a mut Graph,
    /// The rows by their first column, their class, and whether they are numbers.
    slots: BTreeMap<(u64, Expr, bool), Row>,
    /// The rows without Gaussian reals.
    residuals: Vec<Row>,
}

/// What is left of some logarithms, and the conditionals. `Err` holds a real that no row bounds.
pub type Eliminated = std::result::Result<(Vec<Expr>, Vec<Conditional>), Expr>;

/// Integrates out some reals, in their order, from the rows among some logarithms. Other terms stay as they are.
pub fn eliminate(
    graph: &mut Graph,
    logs: &[Expr],
    order: &[Expr],
    holds: impl FnMut(&Graph, Expr) -> bool,
    control: &Control,
) -> Result<Eliminated> {
    let columns: Map<Expr, u64> = order.iter().copied().zip(0..).collect();
    let (mut splitter, mut left, mut rows) = (Splitter::new(holds), Vec::new(), Vec::new());
    for &log in logs {
        control.tick()?;
        if !(splitter.holds)(graph, log) {
            left.push(log);
            continue;
        }
        let ((constant, terms), mut others) = (graph.summands(log), Vec::new());
        for &(term, scale) in terms.iter() {
            match splitter.row(graph, term, scale) {
                Some((weight, base)) => rows.push(Row::new(graph, weight, &base, &columns)),
                None => others.push((term, scale)),
            }
        }
        left.push(graph.sum(constant, &others));
    }
    rows.sort_by_key(|row| std::cmp::Reverse(row.first()));
    let mut triangle = Triangle { graph, slots: BTreeMap::new(), residuals: Vec::new() };
    let mut conditionals = Vec::with_capacity(order.len());
    for (column, &real) in (0..).zip(order) {
        while let Some(row) = rows.pop_if(|row| row.first() == column) {
            control.tick()?;
            triangle.insert(row);
        }
        control.fits(triangle.graph.bytes())?;
        let Some(pivot) = triangle.pivot(column, control)? else { return Ok(Err(real)) };
        let (conditional, normaliser) = triangle.conditional(real, pivot);
        conditionals.push(conditional);
        left.push(normaliser);
    }
    triangle.residuals.extend(rows);
    left.extend(triangle.residual_logs(control)?);
    Ok(Ok((left, conditionals)))
}

impl Value {
    fn of(graph: &Graph, expr: Expr) -> Self {
        graph.as_constant(expr).map_or(Self::Expr(expr), Self::Number)
    }

    fn expr(self, graph: &mut Graph) -> Expr {
        match self {
            Self::Number(number) => graph.constant(number),
            Self::Expr(expr) => expr,
        }
    }
}

impl Row {
    fn new(graph: &mut Graph, weight: Expr, base: &Affine, columns: &Map<Expr, u64>) -> Self {
        let (scale, class) = graph.without_scale(weight);
        let mut entries =
            Vec::from_iter(base.slopes.iter().map(|(real, slope)| (columns[real], Value::of(graph, *slope))));
        let (constant, terms) = graph.summands(base.rest);
        entries.push((REST, Value::Number(constant)));
        entries.extend(terms.iter().map(|&(term, scale)| (REST + u64::from(term.0), Value::Number(scale))));
        entries.retain(|entry| entry.1 != Value::Number(Double::ZERO));
        entries.sort_by_key(|entry| entry.0);
        Self { weight: Value::Number(scale), class, entries }
    }

    fn first(&self) -> u64 {
        self.entries.first().map_or(u64::MAX, |entry| entry.0)
    }

    fn is_numbers(&self) -> bool {
        let is_number = |value: Value| matches!(value, Value::Number(_));
        is_number(self.weight) && self.entries.iter().all(|entry| is_number(entry.1))
    }
}

impl Triangle<'_> {
    #[inline]
    fn binary(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        if let (Value::Number(a), Value::Number(b)) = (a, b) {
            return Value::Number(operation.at(a, b));
        }
        let (a, b) = (a.expr(self.graph), b.expr(self.graph));
        let result = self.graph.binary(operation, a, b);
        Value::of(self.graph, result)
    }

    fn times(&mut self, a: Value, b: Value) -> Value {
        self.binary(Binary::Times, a, b)
    }

    /// `a[0] b[0] + a[1] b[1]`.
    #[inline]
    fn dot(&mut self, a: [Value; 2], b: [Value; 2]) -> Value {
        match [0, 1].map(|side| self.binary(Binary::Times, a[side], b[side])) {
            [Value::Number(first), Value::Number(second)] => Value::Number(cancelling(first, second)),
            parts => {
                let [first, second] = parts.map(|part| part.expr(self.graph));
                let sum = self.graph.plus(first, second);
                Value::of(self.graph, sum)
            }
        }
    }

    /// The sum of the entries that are not Gaussian.
    fn rest(&mut self, row: &Row) -> Expr {
        let mut parts = Vec::new();
        for &(column, value) in row.entries.iter().filter(|entry| entry.0 >= REST) {
            let term = if column == REST { Expr::ONE } else { Expr((column - REST) as u32) };
            parts.push(match value {
                Value::Number(number) => (term, number),
                Value::Expr(expr) => (self.graph.binary(Binary::Times, expr, term), Double::ONE),
            });
        }
        self.graph.sum(Double::ZERO, &parts)
    }

    /// Makes one entry of those that are not Gaussian.
    fn collapse(&mut self, row: &mut Row) {
        let rest = self.rest(row);
        row.entries.retain(|entry| entry.0 < REST);
        row.entries.extend((rest != Expr::ZERO).then(|| (REST, Value::of(self.graph, rest))));
    }

    /// Two rows with the same first column as one with it and one without.
    fn rotate(&mut self, mut rows: [Row; 2]) -> [Row; 2] {
        let (is_alike, is_numbers) = (rows[0].class == rows[1].class, rows.iter().all(Row::is_numbers));
        for row in &mut rows {
            if !is_alike {
                (row.weight, row.class) = (self.times(row.weight, Value::of(self.graph, row.class)), Expr::ONE);
            }
            let is_long = row.entries.iter().rev().nth(MOST_REST).is_some_and(|entry| entry.0 >= REST);
            if row.first() < REST && (is_long || !(is_alike && is_numbers)) {
                self.collapse(row);
            }
        }
        if rows.iter().any(|row| matches!(row.entries[0].1, Value::Expr(_))) {
            return self.rotate_with_roots(rows);
        }
        let firsts = [0, 1].map(|side| rows[side].entries[0].1);
        let pulls = [0, 1].map(|side| self.times(rows[side].weight, firsts[side]));
        let weight = self.dot(pulls, firsts);
        let shares = pulls.map(|pull| self.binary(Binary::Over, pull, weight));
        let crossed = [self.times(firsts[1], Value::Number(-Double::ONE)), firsts[0]];
        let [kept, left] = self.combined(&rows, Value::Number(Double::ONE), [shares, crossed]);
        let (class, part) = (rows[0].class, self.binary(Binary::Over, rows[1].weight, weight));
        let mut left = Row { weight: self.times(rows[0].weight, part), class, entries: left };
        self.rescale(&mut left);
        [Row { weight, class, entries: kept }, left]
    }

    /// The same for first entries that are expressions. Those may be 0, or cancel to next to nothing, and only a plain
    /// rotation then keeps all entries within the range of doubles.
    fn rotate_with_roots(&mut self, rows: [Row; 2]) -> [Row; 2] {
        let (one, class) = (Value::Number(Double::ONE), rows[0].class);
        let scales = [0, 1].map(|side| self.root(rows[side].weight));
        let [first, second] = [0, 1].map(|side| self.times(scales[side], rows[side].entries[0].1));
        let (first, least) = (first.expr(self.graph), self.graph.number(NEVER_ZERO));
        let size = self.graph.square(first);
        let first = self.graph.select(size, first, least);
        let firsts = [Value::of(self.graph, first), second];
        let square = self.dot(firsts, firsts);
        let length = self.root(square);
        let [cosine, sine] = firsts.map(|own| self.binary(Binary::Over, own, length));
        let turned = [[cosine, sine], [self.times(sine, Value::Number(-Double::ONE)), cosine]];
        let factors = turned.map(|pair| [0, 1].map(|side| self.times(pair[side], scales[side])));
        self.combined(&rows, length, factors).map(|entries| Row { weight: one, class, entries })
    }

    fn root(&mut self, square: Value) -> Value {
        let square = square.expr(self.graph);
        let root = self.graph.apply(Unary::Sqrt, square);
        Value::of(self.graph, root)
    }

    /// Two combinations of the later entries of two rows. The first combination starts with `first`.
    fn combined(
        &mut self,
        rows: &[Row; 2],
        first: Value,
        [shares, crossed]: [[Value; 2]; 2],
    ) -> [Vec<(u64, Value)>; 2] {
        let (mut kept, mut left) = (vec![(rows[0].first(), first)], Vec::new());
        let mut entries = rows.each_ref().map(|row| row.entries[1..].iter().peekable());
        while let Some(column) = entries.iter_mut().filter_map(|own| Some(own.peek()?.0)).min() {
            let take = |own: Option<&(u64, Value)>| own.map_or(Value::Number(Double::ZERO), |entry| entry.1);
            let pair = entries.each_mut().map(|own| take(own.next_if(|entry| entry.0 == column)));
            for (list, factors) in [(&mut kept, shares), (&mut left, crossed)] {
                list.extend(Some((column, self.dot(factors, pair))).filter(|own| own.1 != Value::Number(Double::ZERO)));
            }
        }
        [kept, left]
    }

    /// Moves the size of a row's first entry into its weight, so that neither drifts out of the range of doubles.
    fn rescale(&mut self, row: &mut Row) {
        let Some(&(_, Value::Number(first))) = row.entries.first() else { return };
        if !(1e-10..1e10).contains(&first.high.abs()) {
            row.weight = self.times(row.weight, Value::Number(first * first));
            row.entries.iter_mut().for_each(|entry| entry.1 = self.binary(Binary::Over, entry.1, Value::Number(first)));
        }
    }

    fn insert(&mut self, mut row: Row) {
        while row.first() < REST {
            let key = (row.first(), row.class, row.is_numbers());
            let Some(earlier) = self.slots.remove(&key) else {
                self.slots.insert(key, row);
                return;
            };
            let [kept, left] = self.rotate([earlier, row]);
            self.slots.insert(key, kept);
            row = left;
        }
        self.residuals.push(row);
    }

    /// The one row that is left with this first column, once all its classes are rotated together.
    fn pivot(&mut self, column: u64, control: &Control) -> Result<Option<Row>> {
        let mut rows = Vec::new();
        while let Some(slot) = self.slots.first_entry().filter(|slot| slot.key().0 == column) {
            rows.push(slot.remove());
        }
        rows.sort_by_key(|row| row.entries.iter().filter(|entry| entry.0 < REST).count());
        let mut rows = rows.into_iter();
        let Some(first) = rows.next() else { return Ok(None) };
        let merge = |pivot: Row, row: Row| {
            let [kept, left] = self.rotate([pivot, row]);
            self.insert(left);
            control.tick().map(|()| kept)
        };
        rows.try_fold(first, merge).map(Some)
    }

    /// The conditional that a pivot stands for, and the logarithm of its integral.
    fn conditional(&mut self, real: Expr, mut pivot: Row) -> (Conditional, Expr) {
        self.collapse(&mut pivot);
        let (first, mut slopes, mut offset) = (pivot.entries[0].1, Vec::new(), Expr::ZERO);
        for &(column, value) in &pivot.entries[1..] {
            let ratio = self.binary(Binary::Over, value, first).expr(self.graph);
            let slope = self.graph.negative(ratio);
            if column < REST { slopes.push((column as usize, slope)) } else { offset = slope }
        }
        let [weight, first] = [pivot.weight, first].map(|value| value.expr(self.graph));
        let precision = self.graph.product(&[(weight, 1), (pivot.class, 1), (first, 2)]);
        let variance = self.graph.product(&[(precision, -1)]);
        let logarithm = self.graph.apply(Unary::Log, precision);
        let normaliser = self.graph.sum(Double::LN_ROOT_TWO_PI, &[(logarithm, (-0.5).into())]);
        (Conditional { real, slopes, offset, variance }, normaliser)
    }

    /// The residuals as logarithms. Many rows of numbers in the same columns become a few.
    fn residual_logs(&mut self, control: &Control) -> Result<Vec<Expr>> {
        let (mut rows, mut alike) = (Vec::new(), BTreeMap::<(Expr, Vec<u64>), BTreeMap<u64, Row>>::new());
        for mut row in std::mem::take(&mut self.residuals) {
            control.tick()?;
            if !row.is_numbers() {
                rows.push(row);
                continue;
            }
            let slots = alike.entry((row.class, row.entries.iter().map(|entry| entry.0).collect())).or_default();
            while let Some(earlier) = slots.remove(&row.first()).filter(|_| !row.entries.is_empty()) {
                let [kept, left] = self.rotate([earlier, row]);
                slots.insert(kept.first(), kept);
                row = left;
            }
            slots.insert(row.first(), row);
        }
        let log = |row: Row| {
            let (base, weight) = (self.rest(&row), row.weight.expr(self.graph));
            let product = self.graph.product(&[(weight, 1), (row.class, 1), (base, 2)]);
            self.graph.scaled((-0.5).into(), product)
        };
        Ok(rows.into_iter().chain(alike.into_values().flat_map(BTreeMap::into_values)).map(log).collect())
    }
}

/// The means and covariances of Gaussian reals, given all other variables.
pub struct Normals<'a> {
    conditionals: &'a [Conditional],
    places: Map<Expr, usize>,
    means: Vec<Expr>,
    covariances: Map<[usize; 2], Expr>,
}

/// The sum of some products.
pub fn dot(graph: &mut Graph, pairs: impl IntoIterator<Item = (Expr, Expr)>) -> Expr {
    let parts = Vec::from_iter(pairs.into_iter().map(|(a, b)| (graph.binary(Binary::Times, a, b), Double::ONE)));
    graph.sum(Double::ZERO, &parts)
}

impl<'a> Normals<'a> {
    pub fn new(graph: &mut Graph, conditionals: &'a [Conditional], control: &Control) -> Result<Self> {
        let mut means = vec![Expr::ZERO; conditionals.len()];
        for (place, own) in conditionals.iter().enumerate().rev() {
            control.tick()?;
            let parts = own.slopes.iter().map(|&(later, slope)| (slope, means[later]));
            means[place] = dot(graph, parts.chain([(own.offset, Expr::ONE)]));
        }
        let places = conditionals.iter().map(|own| own.real).zip(0..).collect();
        Ok(Self { conditionals, places, means, covariances: Map::default() })
    }

    /// The mean and the variance of a linear expression.
    pub fn moments(&mut self, graph: &mut Graph, affine: &Affine, control: &Control) -> Result<[Expr; 2]> {
        let mut slopes = BTreeMap::from_iter(affine.slopes.iter().map(|(real, slope)| (self.places[real], *slope)));
        let parts = slopes.iter().map(|(&place, &slope)| (slope, self.means[place]));
        let mean = dot(graph, parts.chain([(affine.rest, Expr::ONE)]));
        // Each real hands its multiple on to those in its mean, and keeps that of its own noise.
        let mut noises = Vec::new();
        while let Some((place, slope)) = slopes.pop_first() {
            control.tick()?;
            if slopes.is_empty() {
                noises.push((graph.square(slope), self.covariance(graph, [place; 2], control)?));
                break;
            }
            noises.push((graph.square(slope), self.conditionals[place].variance));
            for &(later, own) in &self.conditionals[place].slopes {
                let sum = slopes.entry(later).or_insert(Expr::ZERO);
                *sum = dot(graph, [(*sum, Expr::ONE), (slope, own)]);
            }
        }
        Ok([mean, dot(graph, noises)])
    }

    /// Takahashi's recurrence, which needs only pairs that share a row.
    fn covariance(&mut self, graph: &mut Graph, wanted: [usize; 2], control: &Control) -> Result<Expr> {
        let mut pending = vec![wanted];
        while let Some(&[first, second]) = pending.last() {
            control.tick()?;
            let (own, waiting) = (&self.conditionals[first], pending.len());
            let pair = |later: usize| [later.min(second), later.max(second)];
            if !self.covariances.contains_key(&[first, second]) {
                pending.extend(
                    own.slopes.iter().map(|slope| pair(slope.0)).filter(|own| !self.covariances.contains_key(own)),
                );
                if pending.len() > waiting {
                    continue;
                }
                let parts = own.slopes.iter().map(|&(later, slope)| (slope, self.covariances[&pair(later)]));
                let covariance = dot(graph, parts.chain((first == second).then_some((own.variance, Expr::ONE))));
                self.covariances.insert([first, second], covariance);
            }
            pending.pop();
        }
        Ok(self.covariances[&wanted])
    }
}
