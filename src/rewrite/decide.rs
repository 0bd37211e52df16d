//! Decides exactly whether some Boolean terms can hold together.
//!
//! The search evaluates the terms as far as the choices so far allow, and branches on the first atom that stands in
//! the way: on a Boolean's value, or on the sign of a linear form. Fourier-Motzkin elimination prunes empty cells.
//! It is meant for the few atoms of a definition's guards, and gives up on hard questions.

use std::cmp::Ordering;

use smallvec::{SmallVec, smallvec};

use super::walk::reals;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::geometry::Affine;
use crate::model::{Id, Map, Node, Relation, Terms, Var};

/// The search gives up after this many cells, and a few more for each term.
const MOST_CELLS: usize = 20_000;
const MOST_ROWS: usize = 2_000;
const MOST_BITS: usize = 1 << 22;

type Row = Affine<Rational>;
/// The coefficients of a form, scaled so that the first one that is not 0 is 1.
type Direction = SmallVec<[Rational; 2]>;

/// Whether the `roots` can all hold; true if that is too hard to tell. They are tried in their order.
///
/// A hyperplane is ignored if one of its variables `has_density`, since it then has measure zero.
pub fn is_possible(terms: &Terms, roots: &[Id], has_density: impl Fn(Var) -> bool, control: &Control) -> Result<bool> {
    if roots.contains(&Id::FALSE) {
        return Ok(false);
    }
    let (nodes, axes) = (terms.reachable(roots, |_| true), reals(terms, roots));
    control.fits(nodes.len().saturating_mul(axes.len() * size_of::<Rational>()))?;
    let mut pending = vec![Cell::default()];
    for _ in 0..MOST_CELLS + 4 * nodes.len() {
        let Some(cell) = pending.pop() else { return Ok(false) };
        let mut evaluation = Evaluation { terms, nodes: &nodes, axes: &axes, cell: &cell, values: Vec::new() };
        for &id in &nodes {
            control.tick()?;
            let Some(value) = evaluation.evaluate(id) else { return Ok(true) };
            evaluation.values.push(value);
        }
        match evaluation.connect(roots, false) {
            Value::Truth(false) => {}
            Value::Open(Choice::Bool(variable)) => pending.extend([false, true].map(|value| {
                let mut part = cell.clone();
                part.truths.insert(variable, value);
                part
            })),
            Value::Open(Choice::Side(direction, level)) => {
                let is_null = direction.iter().zip(&axes).any(|(c, &axis)| !c.is_zero() && has_density(axis));
                let sides = [Ordering::Greater, Ordering::Less, Ordering::Equal];
                for &side in &sides[..if is_null { 2 } else { 3 }] {
                    let part = cell.cut(&direction, &level, side);
                    if part.has_points(axes.len(), control)? {
                        pending.push(part);
                    }
                }
            }
            _ => return Ok(true),
        }
    }
    Ok(true)
}

/// The choices made so far.
#[derive(Clone, Default)]
struct Cell {
    truths: Map<Var, bool>,
    /// For each direction an open interval, or a point if its ends are equal.
    ranges: Map<Direction, [Option<Rational>; 2]>,
}

impl Cell {
    /// How the direction compares with the level, if it does so in one way throughout its range.
    fn side(&self, direction: &Direction, level: &Rational) -> Option<Ordering> {
        match self.ranges.get(direction)? {
            [Some(low), Some(high)] if low == high => Some(low.cmp(level)),
            [Some(low), _] if low >= level => Some(Ordering::Greater),
            [_, Some(high)] if high <= level => Some(Ordering::Less),
            _ => None,
        }
    }

    fn cut(&self, direction: &Direction, level: &Rational, side: Ordering) -> Self {
        let mut part = self.clone();
        let range = part.ranges.entry(direction.clone()).or_default();
        for (end, moves) in range.iter_mut().zip([side.is_ge(), side.is_le()]) {
            if moves {
                *end = Some(level.clone());
            }
        }
        part
    }

    /// False only if the cell is empty.
    fn has_points(&self, dimension: usize, control: &Control) -> Result<bool> {
        if self.ranges.len() < 2 {
            return Ok(true);
        }
        // Each row is below 0, or at most 0 if its flag is false.
        let mut rows: Vec<(Row, bool)> = Vec::new();
        for (direction, [low, high]) in &self.ranges {
            let gap = |level: &Rational| Row { coefficients: direction.clone(), constant: -level };
            rows.extend(low.iter().map(|level| (scaled(&gap(level), &Rational::from(-1)), low != high)));
            rows.extend(high.iter().map(|level| (gap(level), low != high)));
        }
        for axis in 0..dimension {
            let (mut above, mut below) = (Vec::new(), Vec::new());
            for (row, strict) in rows.extract_if(.., |(row, _)| !row.coefficients[axis].is_zero()) {
                let list = if row.coefficients[axis].sign().is_gt() { &mut above } else { &mut below };
                list.push((scaled(&row, &row.coefficients[axis].abs().reciprocal()), strict));
            }
            if rows.len() + above.len() * below.len() > MOST_ROWS {
                return Ok(true);
            }
            for (upper, strict) in &above {
                control.tick()?;
                rows.extend(below.iter().map(|(lower, also)| (plus(upper, lower), *strict || *also)));
            }
        }
        Ok(rows.iter().all(|(row, strict)| row.constant.sign().is_lt() || !strict && row.constant.is_zero()))
    }
}

fn scaled(row: &Row, scale: &Rational) -> Row {
    Row { coefficients: row.coefficients.iter().map(|c| c * scale).collect(), constant: &row.constant * scale }
}

fn plus(a: &Row, b: &Row) -> Row {
    let coefficients = a.coefficients.iter().zip(&b.coefficients).map(|(a, b)| a + b).collect();
    Row { coefficients, constant: &a.constant + &b.constant }
}

#[derive(Clone)]
enum Choice {
    Bool(Var),
    Side(Direction, Rational),
}

#[derive(Clone)]
enum Value {
    Truth(bool),
    Number(Row),
    /// It depends on this choice, and perhaps on more.
    Open(Choice),
}

/// The values of the terms throughout one cell.
struct Evaluation<'a> {
    terms: &'a Terms,
    nodes: &'a [Id],
    axes: &'a [Var],
    cell: &'a Cell,
    values: Vec<Value>,
}

impl Evaluation<'_> {
    fn value(&self, id: Id) -> &Value {
        &self.values[self.nodes.binary_search(&id).expect("arguments are reachable")]
    }

    fn constant(&self, constant: Rational) -> Row {
        Row { coefficients: smallvec![Rational::ZERO; self.axes.len()], constant }
    }

    /// The value of a term whose arguments have theirs; `None` if its numbers are too large.
    fn evaluate(&self, id: Id) -> Option<Value> {
        Some(match self.terms.node(id) {
            Node::Truth(value) => Value::Truth(value),
            Node::Bool(variable) => self
                .cell
                .truths
                .get(&variable)
                .map_or(Value::Open(Choice::Bool(variable)), |&known| Value::Truth(known)),
            Node::Not(inner) => match self.value(inner) {
                Value::Truth(value) => Value::Truth(!value),
                open => open.clone(),
            },
            Node::And(parts) => self.connect(parts, false),
            Node::Or(parts) => self.connect(parts, true),
            Node::Ite(condition, then, otherwise) => match self.value(condition) {
                Value::Truth(holds) => self.value(if *holds { then } else { otherwise }).clone(),
                open => open.clone(),
            },
            Node::Linear(form) => {
                let mut row = self.constant(form.constant().clone());
                for (variable, coefficient) in form.coefficients() {
                    row.coefficients[self.axes.binary_search(&variable).ok()?] = coefficient.clone();
                }
                Value::Number(row)
            }
            node => {
                let mut rows = SmallVec::<[&Row; 4]>::new();
                for &argument in self.terms.arguments(id) {
                    match self.value(argument) {
                        Value::Number(row) => rows.push(row),
                        open => return Some(open.clone()),
                    }
                }
                return self.calculate(node, &rows);
            }
        })
    }

    fn calculate(&self, node: Node, rows: &[&Row]) -> Option<Value> {
        let bits: usize = rows.iter().map(|row| row.constant.bits()).sum();
        Some(match node {
            Node::Compare(relation, _) => self.compare(rows[0], relation),
            Node::Equal(..) => self.compare(&plus(rows[0], &scaled(rows[1], &Rational::from(-1))), Relation::Eq),
            Node::Sum(_) => Value::Number(rows[1..].iter().fold(rows[0].clone(), |sum, row| plus(&sum, row))),
            Node::Product(_) if bits <= MOST_BITS => Value::Number(rows[1..].iter().fold(rows[0].clone(), |a, b| {
                if b.is_constant() { scaled(&a, &b.constant) } else { scaled(b, &a.constant) }
            })),
            Node::Power(_, exponent) if bits.saturating_mul(exponent as usize) <= MOST_BITS => {
                Value::Number(self.constant(rows[0].constant.pow(exponent)))
            }
            _ => return None,
        })
    }

    /// A conjunction or a disjunction, which one part of the `deciding` value decides.
    fn connect(&self, parts: &[Id], deciding: bool) -> Value {
        let mut values = parts.iter().map(|&part| self.value(part));
        if values.clone().any(|value| matches!(value, Value::Truth(known) if *known == deciding)) {
            return Value::Truth(deciding);
        }
        values.find(|value| matches!(value, Value::Open(_))).cloned().unwrap_or(Value::Truth(!deciding))
    }

    fn compare(&self, gap: &Row, relation: Relation) -> Value {
        let Some(leading) = gap.coefficients.iter().find(|coefficient| !coefficient.is_zero()) else {
            return Value::Truth(relation.holds(gap.constant.sign()));
        };
        let Row { coefficients: direction, constant } = scaled(gap, &leading.reciprocal());
        let level = -&constant;
        match self.cell.side(&direction, &level) {
            Some(side) => Value::Truth(relation.holds(if leading.sign().is_lt() { side.reverse() } else { side })),
            None => Value::Open(Choice::Side(direction, level)),
        }
    }
}
