//! Chooses which reals to eliminate and in what order, and eliminates them.

use std::collections::BTreeMap;

use super::{Conditional, Conditionals, Form, Row};
use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::model::{Map, Set, Var};
use crate::runtime::Control;

/// A part with loops is worth a clique of up to this many of its neighbours. A tree is worth no more than two.
const MOST_NEIGHBOURS: usize = 6;

/// A real is dropped from a row that tells this little about it. A coupling falls so far along a few hundred steps, and
/// would soon underflow.
const FAINT: f64 = 1e-220;

/// Of the free reals, those that go whatever the width: the connected parts with few neighbours that are not free.
pub fn eliminable(rows: &[Row], is_free: impl Fn(Var) -> bool) -> Set<Var> {
    let mut holders = BTreeMap::<Var, Vec<usize>>::new();
    for (place, row) in rows.iter().enumerate() {
        row.form.reals().filter(|&real| is_free(real)).for_each(|real| holders.entry(real).or_default().push(place));
    }
    let (mut chosen, mut is_seen) = (Set::default(), vec![false; rows.len()]);
    while let Some((start, first)) = holders.pop_first() {
        let (mut part, mut pending) = (vec![start], first);
        let (mut neighbours, mut scopes) = (Set::default(), Set::<Vec<Var>>::default());
        while let Some(place) = pending.pop() {
            if std::mem::replace(&mut is_seen[place], true) {
                continue;
            }
            scopes.insert(rows[place].form.reals().collect());
            for real in rows[place].form.reals() {
                if let Some(more) = holders.remove(&real) {
                    part.push(real);
                    pending.extend(more);
                } else if !is_free(real) {
                    neighbours.insert(real);
                }
            }
        }
        let is_tree = scopes.iter().all(|scope| scope.len() <= 2)
            && scopes.iter().filter(|scope| scope.len() == 2).count() < part.len() + neighbours.len();
        if neighbours.len() <= if is_tree { 2 } else { MOST_NEIGHBOURS } {
            chosen.extend(part);
        }
    }
    chosen
}

/// Turns two rows into two others with the same product, of which only the first holds a real, with the slope 1.
/// `pivot` has that slope already.
fn rotate(pivot: &mut Row, row: Row, real: Var, slope: Double) -> Row {
    let rest = row.form.plus(-slope, &pivot.form);
    let weight = pivot.weight + row.weight * slope * slope;
    // A sum with `rest` would save a product, but cancels where the pivot is faint.
    pivot.form =
        with_unit_slope(pivot.form.scaled(pivot.weight / weight).plus(row.weight * slope / weight, &row.form), real);
    balanced(Row { weight: row.weight * (std::mem::replace(&mut pivot.weight, weight) / weight), form: rest })
}

/// The same row with a weight that is not far from 1, so that its product with another cannot underflow.
fn balanced(row: Row) -> Row {
    let half = Wide::from(row.weight.high).exponent() / 2;
    if !(32..512).contains(&half.abs()) {
        return row;
    }
    Row { weight: row.weight * Wide::two_to(-2 * half).into(), form: row.form.scaled(Wide::two_to(half).into()) }
}

/// The slope of a real in a row, unless it is so faint that it has been dropped.
fn notable_slope(row: &mut Row, real: Var, faint: f64) -> Option<Double> {
    let slope = row.form.slope(real).filter(|slope| row.weight.high * slope.high * slope.high >= faint);
    if slope.is_none() {
        row.form.slopes.retain(|own| own.0 != real);
    }
    slope
}

/// Rows in triangular form, each under its first real, with the slope 1 there.
#[derive(Default)]
struct Triangle {
    rows: BTreeMap<Var, Row>,
    /// The sum of weight times square over the rows that hold no real.
    residual: Double,
}

/// A form in which a slope that has been rounded off 1 is that again.
fn with_unit_slope(mut form: Form, real: Var) -> Form {
    form.slopes.iter_mut().filter(|own| own.0 == real).for_each(|own| own.1 = Double::ONE);
    form
}

fn normalised(row: Row, real: Var, slope: Double) -> Row {
    Row { weight: row.weight * slope * slope, form: with_unit_slope(row.form.scaled(Double::ONE / slope), real) }
}

impl Triangle {
    fn add(&mut self, row: Row, faint: f64) {
        let mut row = balanced(row);
        while let Some(&(real, _)) = row.form.slopes.first() {
            let Some(slope) = notable_slope(&mut row, real, faint) else { continue };
            match self.rows.get_mut(&real) {
                Some(pivot) => row = rotate(pivot, row, real, slope),
                None => {
                    self.rows.insert(real, normalised(row, real, slope));
                    return;
                }
            }
        }
        self.residual = self.residual + row.weight * row.form.constant * row.form.constant;
    }
}

pub struct Elimination {
    pub conditionals: Conditionals,
    /// The rows on the reals that are kept.
    pub rows: Vec<Row>,
    /// The logarithm of what the integral is multiplied by.
    pub logarithm: Double,
    /// The sum of squares that no real could take up.
    pub residual: f64,
}

struct Eliminator {
    rows: Vec<Option<Row>>,
    holders: Map<Var, Vec<usize>>,
    residual: Double,
    /// [`FAINT`] in the model's units.
    faint: f64,
}

impl Eliminator {
    fn push(&mut self, row: Row) {
        row.form.reals().for_each(|real| self.holders.entry(real).or_default().push(self.rows.len()));
        self.rows.push(Some(row));
    }

    /// The reals that share a row with one, itself included.
    fn front(&mut self, real: Var) -> Vec<Var> {
        let holders = self.holders.entry(real).or_default();
        holders.retain(|&place| self.rows[place].is_some());
        let mut front: Vec<Var> =
            holders.iter().flat_map(|&place| self.rows[place].iter().flat_map(|row| row.form.reals())).collect();
        front.sort_unstable();
        front.dedup();
        front
    }

    /// Eliminates a real, unless no row holds it.
    fn step(&mut self, real: Var, control: &Control) -> Result<Option<Conditional>> {
        let mut pivot: Option<Row> = None;
        let mut rest = Triangle::default();
        for place in self.holders.remove(&real).unwrap_or_default() {
            control.check()?;
            let Some(mut row) = self.rows[place].take().map(balanced) else { continue };
            match (&mut pivot, notable_slope(&mut row, real, self.faint)) {
                (_, None) => rest.add(row, self.faint),
                (Some(pivot), Some(slope)) => rest.add(rotate(pivot, row, real, slope), self.faint),
                (None, Some(slope)) => pivot = Some(normalised(row, real, slope)),
            }
        }
        self.residual = self.residual + rest.residual;
        rest.rows.into_values().for_each(|row| self.push(row));
        let Some(Row { weight, mut form }) = pivot else { return Ok(None) };
        form.slopes.retain(|slope| slope.0 != real);
        control.hold(128 + 24 * form.slopes.len())?;
        Ok(Some(Conditional { real, mean: form.scaled(-Double::ONE), weight }))
    }
}

/// Eliminates the `whole` reals, and those other `free` ones that leave no row wider than two.
///
/// It goes in rounds of reals with few neighbours that do not neighbour each other. On a chain that is cyclic reduction,
/// after which each real depends on only logarithmically many noises.
pub fn eliminate(rows: Vec<Row>, free: &[Var], whole: &Set<Var>, control: &Control) -> Result<Elimination> {
    let precisions = rows.iter().flat_map(|row| row.form.slopes.iter().map(|own| row.weight.high * own.1.high.powi(2)));
    let faint = (FAINT * precisions.fold(1.0, f64::min)).max(1e-290);
    let mut eliminator = Eliminator { rows: Vec::new(), holders: Map::default(), residual: Double::ZERO, faint };
    rows.into_iter().for_each(|row| eliminator.push(row));
    let mut conditionals = Conditionals::default();
    // Each real that waits, with the size of its front unless that has changed.
    let mut waiting: Vec<(Var, Option<usize>)> = free.iter().map(|&real| (real, None)).collect();
    loop {
        for (real, size) in &mut waiting {
            control.tick()?;
            size.get_or_insert_with(|| eliminator.front(*real).len());
        }
        let is_wanted =
            |&(real, size): &(Var, Option<usize>)| size > Some(0) && (size <= Some(3) || whole.contains(&real));
        let Some(least) = waiting.iter().filter(|entry| is_wanted(entry)).filter_map(|entry| entry.1).min() else {
            break;
        };
        let mut touched = Set::default();
        for entry @ (real, size) in &waiting {
            if is_wanted(entry) && *size <= Some(least + least / 2 + 1) && !touched.contains(real) {
                touched.extend(eliminator.front(*real));
                if let Some(conditional) = eliminator.step(*real, control)? {
                    conditionals.places.insert(*real, conditionals.list.len());
                    conditionals.list.push(conditional);
                }
            }
        }
        waiting.retain(|entry| !conditionals.holds(entry.0));
        waiting.iter_mut().filter(|entry| touched.contains(&entry.0)).for_each(|entry| entry.1 = None);
    }

    // Rows on the same reals are joined, and no others, which keeps the graph as thin as it is.
    let mut groups = BTreeMap::<Vec<Var>, Triangle>::new();
    for row in eliminator.rows.into_iter().flatten() {
        control.tick()?;
        groups.entry(row.form.reals().collect()).or_default().add(row, faint);
    }
    let residual = groups.values().fold(eliminator.residual, |sum, group| sum + group.residual);
    let variances =
        conditionals.list.iter().map(|conditional| Wide::from((Double::PI * 2.0.into() / conditional.weight).high));
    let volume = variances.fold(Wide::ONE, |product, variance| product * variance);
    let log_volume = Double::LN_2 * (volume.exponent() as f64).into() + libm::log(volume.mantissa()).into();
    let rows = groups.into_values().flat_map(|group| group.rows.into_values()).collect();
    Ok(Elimination { conditionals, rows, logarithm: (log_volume - residual) * 0.5.into(), residual: residual.high })
}
