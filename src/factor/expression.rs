//! Terms of a clique's axes that are no polynomials, kept as they were written.

use std::sync::Arc;

use super::Polynomial;
use crate::arithmetic::{Curve, Rational};
use crate::error::{Result, fail};
use crate::model::Map;
use crate::runtime::limits;

/// An operation on earlier steps, by their places.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    Number(Rational),
    Pi,
    Polynomial(Arc<Polynomial>),
    Sum(Vec<u32>),
    /// Powers to whole exponents, or of bases that are not negative.
    Product(Vec<(u32, Rational)>),
    /// A value that must not be negative, with the text of the term that needs that.
    NotNegative(u32, Arc<str>),
    Exp(u32),
    Log(u32),
    Abs(u32),
    /// The exponential less 1.
    Expm1(u32),
    /// A special function, with the text of its term if the argument may leave its domain.
    Curve(Curve, u32, Option<Arc<str>>),
}

impl Step {
    pub fn arguments(&self) -> Vec<u32> {
        let mut places = Vec::new();
        self.clone().for_each_argument(|place| places.push(*place));
        places
    }

    fn for_each_argument(&mut self, mut visit: impl FnMut(&mut u32)) {
        match self {
            Self::Number(_) | Self::Pi | Self::Polynomial(_) => {}
            Self::Sum(places) => places.iter_mut().for_each(visit),
            Self::Product(powers) => powers.iter_mut().for_each(|power| visit(&mut power.0)),
            Self::NotNegative(place, _)
            | Self::Exp(place)
            | Self::Log(place)
            | Self::Abs(place)
            | Self::Expm1(place)
            | Self::Curve(_, place, _) => visit(place),
        }
    }
}

/// Distinct steps, of which the last gives the value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expression(Vec<Step>);

impl Expression {
    pub fn leaf(step: Step) -> Arc<Self> {
        Arc::new(Self(vec![step]))
    }

    pub fn root(&self) -> &Step {
        &self.0[self.0.len() - 1]
    }

    /// The expression of one of its steps.
    pub(super) fn part(&self, root: u32) -> Arc<Self> {
        let mut is_needed = vec![false; root as usize + 1];
        is_needed[root as usize] = true;
        for place in (0..is_needed.len()).rev() {
            if is_needed[place] {
                self.0[place].arguments().into_iter().for_each(|argument| is_needed[argument as usize] = true);
            }
        }
        let (mut steps, mut places) = (Vec::new(), Vec::new());
        for (step, is_needed) in self.0.iter().zip(is_needed) {
            places.push(steps.len() as u32);
            if is_needed {
                let mut step = step.clone();
                step.for_each_argument(|place| *place = places[*place as usize]);
                steps.push(step);
            }
        }
        Arc::new(Self(steps))
    }

    /// Whether it is known not to be negative, so that its powers follow the usual rules.
    pub fn is_positive(&self) -> bool {
        match self.root() {
            Step::Number(number) => number.sign().is_gt(),
            Step::Pi | Step::NotNegative(..) | Step::Exp(_) | Step::Abs(_) => true,
            Step::Polynomial(_) | Step::Sum(_) | Step::Product(_) | Step::Log(_) | Step::Expm1(_) | Step::Curve(..) => {
                false
            }
        }
    }

    /// Whether it is only a polynomial of low powers that has not been multiplied out.
    pub fn is_polynomial(&self) -> bool {
        self.0.iter().all(|step| match step {
            Step::Number(_) | Step::Polynomial(_) | Step::Sum(_) => true,
            Step::Product(powers) => powers.iter().all(|power| matches!(power.1.as_small(), Some((0..=16, 1)))),
            _ => false,
        })
    }

    /// The polynomials at whose zeros it may have a pole or a kink, or become undefined.
    pub fn singular_polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        let mut is_singular = vec![false; self.0.len()];
        is_singular[self.0.len() - 1] = true;
        for (place, step) in self.0.iter().enumerate().rev() {
            match step {
                Step::NotNegative(argument, _)
                | Step::Abs(argument)
                | Step::Expm1(argument)
                | Step::Curve(_, argument, Some(_)) => is_singular[*argument as usize] = true,
                Step::Product(powers) => {
                    powers.iter().for_each(|(base, power)| {
                        is_singular[*base as usize] |= is_singular[place] || power.sign().is_lt()
                    });
                }
                _ => {}
            }
        }
        self.0.iter().zip(is_singular).filter_map(|(step, is_singular)| match step {
            Step::Polynomial(polynomial) if is_singular => Some(&**polynomial),
            _ => None,
        })
    }

    /// The expression with each polynomial replaced by another of the same shape.
    pub fn with_polynomials(&self, change: impl Fn(&Polynomial) -> Polynomial) -> Arc<Self> {
        let step = |step: &Step| {
            if let Step::Polynomial(polynomial) = step {
                Step::Polynomial(change(polynomial).into())
            } else {
                step.clone()
            }
        };
        Arc::new(Self(self.0.iter().map(step).collect()))
    }

    pub fn depends_on(&self, axis: usize) -> bool {
        self.0.iter().any(|step| matches!(step, Step::Polynomial(polynomial) if polynomial.degree_in(axis) > 0))
    }
}

/// Joins expressions into one, in which a step that they share stands once.
#[derive(Default)]
pub struct Joiner {
    steps: Vec<Step>,
    places: Map<Step, u32>,
}

impl Joiner {
    pub fn push(&mut self, step: Step) -> u32 {
        *self.places.entry(step).or_insert_with_key(|step| {
            self.steps.push(step.clone());
            self.steps.len() as u32 - 1
        })
    }

    /// Adds an expression, and returns the place of its value.
    pub fn add(&mut self, expression: &Expression) -> u32 {
        let mut places: Vec<u32> = Vec::with_capacity(expression.0.len());
        for mut step in expression.0.iter().cloned() {
            step.for_each_argument(|place| *place = places[*place as usize]);
            places.push(self.push(step));
        }
        places[places.len() - 1]
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn finish(mut self, root: Step) -> Result<Arc<Expression>> {
        if self.steps.len() >= limits::STEPS {
            fail!(Limit, "a function of a weight exceeds the limit of {} operations", limits::STEPS);
        }
        self.steps.push(root);
        Ok(Arc::new(Expression(self.steps)))
    }
}
