//! The moments of a sum of terms from independent components, which follow from those of its parts.

use crate::runtime::Mechanism;
use std::collections::BTreeMap;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Node, Terms};
use crate::piecewise::Scalar;
use crate::rewrite::Summands;
use crate::runtime::Control;
use crate::solve::{Engine, Mode};

/// The highest power that is expanded, at a cost of its square for each part.
const MOST_ORDER: u32 = 64;

impl<F: Mode> Engine<F> {
    /// The expectation of a power of a sum, if that spans several components.
    pub fn independent_moment(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<Option<F::Scalar>> {
        let Node::Power(base, order @ ..=MOST_ORDER) = terms.node(term) else { return Ok(None) };
        let Summands { constant: mut rest, parts: summands } = Summands::of(terms, base, control)?;
        let mut parts = BTreeMap::<u32, Vec<_>>::new();
        for (coefficient, summand) in summands {
            let components: Vec<u32> =
                terms.scope(&[summand]).iter().map(|&variable| self.plan.component(variable)).collect();
            if components.is_empty() || components.iter().any(|&other| other != components[0]) {
                return Ok(None);
            }
            parts.entry(components[0]).or_default().push((coefficient, summand));
        }
        if parts.len() < 2 || !control.engage(Mechanism::IndependentSums) {
            return Ok(None);
        }
        let powers = |value: &F::Scalar| {
            let one = F::Scalar::from_rational(&Rational::ONE);
            std::iter::successors(Some(one), |power| Some(power.times(value))).take(order as usize + 1).collect()
        };
        let mut moments: Vec<F::Scalar> = powers(&Scalar::from_rational(&Rational::ZERO));
        for part in parts.into_values() {
            // Each part is taken from its mean, so that nothing cancels.
            let part = terms.combination(&part)?;
            let (centred, spread) = self.centred(terms, part, control)?;
            let centre = terms.difference(part, centred)?;
            rest = &rest + &Summands::of(terms, centre, control)?.constant;
            let mut own = vec![Scalar::from_rational(&Rational::ONE), spread.first, spread.second];
            for power in 3..=order {
                let term = terms.power(centred, power.into())?;
                own.push(self.expectation(terms, term, control)?);
            }
            moments = of_sum(&moments, &own);
        }
        Ok(of_sum(&moments, &powers(&Scalar::from_rational(&rest))).pop())
    }
}

/// The moments of the sum of two independent variables, by the binomial theorem.
fn of_sum<S: Scalar>(first: &[S], second: &[S]) -> Vec<S> {
    let moment = |order: usize| {
        let (mut sum, mut binomial) = (S::from_rational(&Rational::ZERO), Rational::ONE);
        for power in 0..=order {
            sum = sum.plus(&first[power].times(&second[order - power]).times(&S::from_rational(&binomial)));
            binomial = &(&binomial * &((order - power) as i64).into()) / &(power as i64 + 1).into();
        }
        sum
    };
    (0..first.len()).map(moment).collect()
}
