//! Checks each rewrite by evaluating both sides at rational points.

mod definitions;
mod structure;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{Rewritten, factorise};
use crate::arithmetic::Rational;
use crate::model::{Id, Map, Sort, Terms, Var};
use crate::runtime::Control;
use crate::{Formula, Options};

/// A constant term for each variable.
type Point = Map<Var, Id>;

struct Fixture {
    terms: Terms,
    variables: Vec<Var>,
    /// The support and the weight, as written.
    roots: Vec<Id>,
    factors: Vec<Id>,
    control: Control,
    random: ChaCha8Rng,
}

/// The texts for `0..count`, with spaces between.
fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect::<Vec<_>>().join(" ")
}

impl Fixture {
    fn new(reals: &str, booleans: &str, script: &str) -> Self {
        let declare = |names: &str, sort| -> String {
            names.split_whitespace().map(|name| format!("(declare-const {name} {sort})")).collect()
        };
        let text = declare(reals, "Real") + &declare(booleans, "Bool") + script;
        Self::of(&Formula::parse(text.as_bytes(), &Options::new()).unwrap())
    }

    fn of(formula: &Formula) -> Self {
        let (mut model, control) = (formula.shared.snapshot(), Control::new(&Options::new()));
        let roots = [model.support, model.weights].concat();
        let factors = factorise(&mut model.terms, &roots, &control).unwrap();
        let random = ChaCha8Rng::seed_from_u64(1);
        Self { terms: model.terms, variables: model.variables, roots, factors, control, random }
    }

    /// Random values; those of reals lie between -1 and 2, and on no round number.
    fn point(&mut self, variables: &[Var]) -> Point {
        let mut value = |variable| {
            let draw = i64::from(self.random.next_u32());
            let real = &Rational::from(draw % 3000 * 1009 - 1_008_999 + draw % 997) / &Rational::from(1_009_000);
            if self.terms.is_real(variable) {
                self.terms.constant(&real).unwrap()
            } else {
                Terms::truth(draw & 64 == 0)
            }
        };
        variables.iter().map(|&variable| (variable, value(variable))).collect()
    }

    fn at(&mut self, roots: &[Id], point: &Point) -> Vec<Id> {
        self.terms.substitute(roots, |variable| point.get(&variable).copied(), &self.control).unwrap()
    }

    fn product_at(&mut self, factors: &[Id], point: &Point) -> Rational {
        self.at(factors, point).into_iter().fold(Rational::ONE, |product, value| match self.terms.sort(value) {
            Sort::Bool if value == Id::TRUE => product,
            Sort::Bool if value == Id::FALSE => Rational::ZERO,
            _ => &product * self.terms.as_constant(value).expect("every variable has a value"),
        })
    }

    /// The product, summed over all values of the Booleans.
    fn sum_at(&mut self, factors: &[Id], booleans: &[Var], point: &Point) -> Rational {
        (0..1u32 << booleans.len()).fold(Rational::ZERO, |sum, bits| {
            let mut point = point.clone();
            point.extend(booleans.iter().enumerate().map(|(i, &boolean)| (boolean, Terms::truth(bits >> i & 1 == 1))));
            &sum + &self.product_at(factors, &point)
        })
    }

    /// The most reals in one of the smallest factors.
    fn width(&mut self, factors: &[Id]) -> usize {
        let factors = factorise(&mut self.terms, factors, &self.control).unwrap();
        factors.iter().map(|&factor| self.terms.reals(&[factor]).len()).max().unwrap_or(0)
    }

    fn names(&self, variables: impl IntoIterator<Item = Var>) -> String {
        let mut names: Vec<&str> = variables.into_iter().map(|variable| self.terms.name(variable)).collect();
        names.sort_unstable();
        names.join(" ")
    }

    /// Checks that the new weight is the old one, and returns the Jacobians that occur.
    fn jacobians(&mut self, new: &Rewritten) -> String {
        let mut remaining = [&self.variables[..], &new.change.added].concat();
        remaining.retain(|variable| new.change.eliminated.iter().all(|pair| pair.0 != *variable));
        let (eliminated, values): (Vec<Var>, Vec<Id>) = new.change.eliminated.iter().copied().unzip();
        let mut jacobians = Vec::new();
        for _ in 0..400 {
            let mut point = self.point(&remaining);
            let after = self.product_at(&new.factors, &point);
            let jacobian = self.product_at(&new.change.jacobian, &point);
            let values = self.at(&values, &point);
            point.extend(eliminated.iter().copied().zip(values));
            let before = self.product_at(&self.roots.clone(), &point);
            assert_eq!(before, after);
            jacobians.extend((!before.is_zero()).then_some(jacobian));
        }
        jacobians.sort();
        jacobians.dedup();
        each(jacobians.len(), |i| jacobians[i].to_string())
    }
}
