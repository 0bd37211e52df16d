//! Decides exactly whether linear inequalities, strict or not, have a solution. They can be added and taken back.
//!
//! This is the general simplex method of Dutertre and de Moura, "A Fast Linear-Arithmetic Solver for DPLL(T)". Each
//! direction has an unknown of its own, so an inequality is a bound on one unknown. A sparse tableau gives the basic
//! unknowns in terms of the others, which always keep their bounds. A row that no pivot can mend is a proof by Farkas's
//! lemma, and names the inequalities that conflict.

use std::collections::{BTreeMap, BTreeSet};

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;

/// How many unknowns out of bounds are compared for a pivot. The limit keeps a pivot cheap in a large sparse system.
const CANDIDATES: usize = 128;
/// After this many pivots for each unknown, the greedy rule is taken to cycle. It mostly needs fewer than one.
const GREEDY_PIVOTS: usize = 8;

/// Multiples of axes or of unknowns, in their order. None is 0.
pub type Multiples = Vec<(usize, Rational)>;

/// A number plus a multiple of an infinitesimal, by which a strict bound is tighter.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Value(Rational, Rational);

impl Value {
    const ZERO: Self = Self(Rational::ZERO, Rational::ZERO);

    fn plus_multiple(&self, scale: &Rational, other: &Self) -> Self {
        Self(&self.0 + &(scale * &other.0), &self.1 + &(scale * &other.1))
    }
}

#[derive(Clone)]
struct Bound {
    value: Value,
    /// The number of the inequality.
    inequality: usize,
}

struct Unknown {
    /// The largest multiple in its direction, by which the values of different unknowns compare.
    scale: Rational,
    value: Value,
    /// The lower and the upper bound.
    bounds: [Option<Bound>; 2],
    /// Its row, if it is basic.
    row: BTreeMap<usize, Rational>,
    /// The basic unknowns whose rows hold it.
    column: BTreeSet<usize>,
}

/// Inequalities that have no solution together.
pub struct Conflict {
    /// Their numbers, counted in the order in which they were added.
    pub inequalities: Vec<usize>,
    /// Whether they only meet: the proof fails if none of them is strict.
    pub meets: bool,
}

pub enum Verdict {
    Solvable,
    Conflict(Conflict),
    /// The work ran out.
    Unknown,
}

#[derive(Default)]
pub struct Simplex {
    unknowns: Vec<Unknown>,
    /// The unknown of each direction, which is scaled to start with 1.
    directions: Map<Multiples, usize>,
    /// The unknowns that may be out of bounds.
    suspects: BTreeSet<usize>,
    /// For each inequality its unknown, whether it is an upper bound, and the bound that was there before.
    trail: Vec<(usize, bool, Option<Bound>)>,
}

impl Simplex {
    /// Requires that `constant` plus some multiples of axes, at least one, is below 0, or at most 0 unless `is_strict`.
    pub fn add(&mut self, multiples: &[(usize, Rational)], constant: &Rational, is_strict: bool) {
        let leading = &multiples[0].1;
        let is_upper = leading.sign().is_gt();
        let index = self.unknown(multiples.iter().map(|(axis, multiple)| (*axis, multiple / leading)).collect());
        let margin = Rational::from(i64::from(is_strict) * if is_upper { -1 } else { 1 });
        let value = Value(-&(constant / leading), margin);

        let bound = &mut self.unknowns[index].bounds[usize::from(is_upper)];
        let before = bound.clone();
        if before.as_ref().is_none_or(|old| if is_upper { value < old.value } else { value > old.value }) {
            *bound = Some(Bound { value, inequality: self.trail.len() });
            self.suspects.insert(index);
        }
        self.trail.push((index, is_upper, before));
    }

    /// Takes back all but the first `count` inequalities.
    pub fn truncate(&mut self, count: usize) {
        for (index, is_upper, before) in self.trail.drain(count..).rev() {
            self.unknowns[index].bounds[usize::from(is_upper)] = before;
        }
    }

    /// Looks for a solution, and takes about one from `work` for each word of arithmetic.
    pub fn check(&mut self, work: &mut usize, control: &Control) -> Result<Verdict> {
        for &index in &self.suspects {
            if let [Some(low), Some(high)] = &self.unknowns[index].bounds
                && low.value > high.value
            {
                let inequalities = vec![low.inequality, high.inequality];
                return Ok(Verdict::Conflict(Conflict { inequalities, meets: low.value.0 == high.value.0 }));
            }
        }
        for index in self.suspects.clone() {
            control.tick()?;
            if self.unknowns[index].row.is_empty()
                && let Some((_, bound)) = self.violation(index)
            {
                self.shift(index, &self.distance(index, bound));
            }
        }
        let mut pivots = 0;
        loop {
            // Long steps and large multiples take the fewest pivots. Bland's rule, which picks the first unknown on both
            // sides, is slower but cannot cycle.
            let is_greedy = pivots < GREEDY_PIVOTS * self.unknowns.len();
            let Some(basic) = self.worst_of(if is_greedy { CANDIDATES } else { 1 }) else {
                return Ok(Verdict::Solvable);
            };
            let (is_upper, bound) =
                self.violation(basic).map(|(side, bound)| (side, bound.clone())).expect("out of bounds");
            if *work == 0 {
                return Ok(Verdict::Unknown);
            }
            let row = &self.unknowns[basic].row;
            let limit = |index: usize, multiple: &Rational| {
                let unknown = &self.unknowns[index];
                let bound = &unknown.bounds[usize::from(multiple.sign().is_gt() != is_upper)];
                bound.as_ref().filter(|bound| bound.value == unknown.value)
            };
            let mut movable = row.iter().filter(|(index, multiple)| limit(**index, multiple).is_none());
            let rank = |(index, multiple): &(&usize, &Rational)| {
                let unknown = &self.unknowns[**index];
                (unknown.bounds.iter().flatten().count(), unknown.column.len(), -&(&multiple.abs() * &unknown.scale))
            };
            let entering = if is_greedy { movable.min_by_key(rank) } else { movable.next() };
            let distance = self.distance(basic, &bound);
            let Some((&entering, multiple)) = entering else {
                let limits = row.iter().filter_map(|(index, multiple)| limit(*index, multiple));
                let inequalities = limits.chain([&bound]).map(|bound| bound.inequality).collect();
                return Ok(Verdict::Conflict(Conflict { inequalities, meets: distance.0.is_zero() }));
            };
            self.shift(entering, &Value::ZERO.plus_multiple(&multiple.reciprocal(), &distance));
            self.pivot(basic, entering, work, control)?;
            pivots += 1;
        }
    }

    /// The unknown that is furthest out of bounds, among the first few that are.
    fn worst_of(&mut self, count: usize) -> Option<usize> {
        let (mut excesses, mut next) = (Vec::new(), 0);
        while let Some(&index) = self.suspects.range(next..).next().filter(|_| excesses.len() < count) {
            match self.violation(index) {
                Some((_, bound)) => {
                    let Value(number, infinitesimal) = self.distance(index, bound);
                    excesses
                        .push(([number, infinitesimal].map(|part| &part.abs() / &self.unknowns[index].scale), index));
                }
                None => drop(self.suspects.remove(&index)),
            }
            next = index + 1;
        }
        excesses.into_iter().max().map(|worst| worst.1)
    }

    /// The unknown of a direction. One that is new is basic, unless it is an axis.
    fn unknown(&mut self, direction: Multiples) -> usize {
        if let Some(&index) = self.directions.get(&direction) {
            return index;
        }
        let axes = if direction.len() > 1 { &direction[..] } else { &[] };
        let axes: Vec<usize> = axes.iter().map(|(axis, _)| self.unknown(vec![(*axis, Rational::ONE)])).collect();
        let index = self.unknowns.len();
        self.unknowns.push(Unknown {
            scale: direction.iter().map(|(_, multiple)| multiple.abs()).fold(Rational::ONE, Rational::max),
            value: Value::ZERO,
            bounds: [None, None],
            row: BTreeMap::new(),
            column: BTreeSet::new(),
        });
        for (axis, (_, multiple)) in axes.into_iter().zip(&direction) {
            self.unknowns[index].value = self.unknowns[index].value.plus_multiple(multiple, &self.unknowns[axis].value);
            let row = self.unknowns[axis].row.clone();
            self.add_to_row(index, multiple, &if row.is_empty() { [(axis, Rational::ONE)].into() } else { row });
        }
        self.directions.insert(direction, index);
        index
    }

    /// The bound that an unknown's value breaks, and whether it is the upper one.
    fn violation(&self, index: usize) -> Option<(bool, &Bound)> {
        let Unknown { value, bounds: [low, high], .. } = &self.unknowns[index];
        let below = low.iter().filter(|low| *value < low.value).map(|low| (false, low));
        below.chain(high.iter().filter(|high| *value > high.value).map(|high| (true, high))).next()
    }

    /// What must be added to an unknown's value to reach a bound.
    fn distance(&self, index: usize, bound: &Bound) -> Value {
        bound.value.plus_multiple(&Rational::from(-1), &self.unknowns[index].value)
    }

    /// Adds a step to the value of an unknown that is not basic.
    fn shift(&mut self, index: usize, step: &Value) {
        self.unknowns[index].value = self.unknowns[index].value.plus_multiple(&Rational::ONE, step);
        self.suspects.insert(index);
        for basic in self.unknowns[index].column.clone() {
            let unknown = &mut self.unknowns[basic];
            unknown.value = unknown.value.plus_multiple(&unknown.row[&index], step);
            self.suspects.insert(basic);
        }
    }

    /// Solves the row of a basic unknown for another, and puts that into all other rows.
    fn pivot(&mut self, basic: usize, entering: usize, work: &mut usize, control: &Control) -> Result<()> {
        let mut row = std::mem::take(&mut self.unknowns[basic].row);
        for &index in row.keys() {
            self.unknowns[index].column.remove(&basic);
        }
        let scale = -&row.remove(&entering).expect("the row holds it").reciprocal();
        row.insert(basic, Rational::from(-1));
        row.values_mut().for_each(|multiple| *multiple = &*multiple * &scale);

        let words: usize = row.values().map(|multiple| 1 + multiple.bits() / 64).sum();
        let holders = std::mem::take(&mut self.unknowns[entering].column);
        control.fits(64 * words * (holders.len() + 1))?;
        *work = work.saturating_sub(words * (holders.len() + 1));
        for holder in holders {
            control.tick()?;
            let multiple = self.unknowns[holder].row.remove(&entering).expect("the row holds it");
            self.add_to_row(holder, &multiple, &row);
        }
        self.add_to_row(entering, &Rational::ONE, &row);
        Ok(())
    }

    fn add_to_row(&mut self, basic: usize, scale: &Rational, summands: &BTreeMap<usize, Rational>) {
        for (&index, multiple) in summands {
            let row = &mut self.unknowns[basic].row;
            let sum = row.get(&index).unwrap_or(&Rational::ZERO) + &(scale * multiple);
            if sum.is_zero() {
                row.remove(&index);
                self.unknowns[index].column.remove(&basic);
            } else if row.insert(index, sum).is_none() {
                self.unknowns[index].column.insert(basic);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::*;
    use crate::Options;

    /// Three coefficients and a constant, and whether the inequality is strict.
    type Row = ([i64; 4], bool);

    /// Fourier-Motzkin elimination.
    fn is_solvable(mut rows: Vec<Row>) -> bool {
        for axis in 0..3 {
            let (holders, mut rest): (Vec<Row>, Vec<Row>) = rows.iter().partition(|row| row.0[axis] != 0);
            for (upper, is_strict) in holders.iter().filter(|row| row.0[axis] > 0) {
                for (lower, also) in holders.iter().filter(|row| row.0[axis] < 0) {
                    rest.push((
                        std::array::from_fn(|i| lower[i] * upper[axis] - upper[i] * lower[axis]),
                        is_strict | also,
                    ));
                }
            }
            rows = rest;
        }
        rows.iter().all(|(row, is_strict)| row[3] + i64::from(*is_strict) <= 0)
    }

    #[test]
    fn verdicts_and_conflicts_agree_with_elimination() {
        let control = Control::new(&Options::new());
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (mut conflicts, mut meetings) = (0, 0);
        for _ in 0..200 {
            let (mut simplex, mut rows) = (Simplex::default(), Vec::new());
            for _ in 0..20 {
                let row: Row =
                    (std::array::from_fn(|_| i64::from(random.next_u32() % 4) - 1), random.next_u32() % 2 == 0);
                let row = (row.0.map(|entry| if random.next_u32() % 2 == 0 { entry } else { -entry }), row.1);
                let multiples: Multiples = (0..3).filter(|&i| row.0[i] != 0).map(|i| (i, row.0[i].into())).collect();
                if multiples.is_empty() {
                    continue;
                }
                simplex.add(&multiples, &row.0[3].into(), row.1);
                rows.push(row);
                let verdict = simplex.check(&mut { usize::MAX }, &control).unwrap();
                assert_eq!(matches!(verdict, Verdict::Solvable), is_solvable(rows.clone()));
                if let Verdict::Conflict(Conflict { inequalities, meets }) = verdict {
                    assert!(!is_solvable(inequalities.iter().map(|&index| rows[index]).collect()));
                    assert_eq!(meets, is_solvable(inequalities.iter().map(|&index| (rows[index].0, false)).collect()));
                    (conflicts, meetings) = (conflicts + 1, meetings + usize::from(meets));
                    rows.truncate(random.next_u32() as usize % rows.len());
                    simplex.truncate(rows.len());
                }
            }
        }
        assert!(conflicts > 100 && meetings > 10);
    }
}
