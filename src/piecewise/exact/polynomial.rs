//! Polynomials in one real, as integers over one denominator. Only `reduced` takes a gcd with a numerator.

use std::ops::Range;

use dashu_base::{BitTest, DivRem, Gcd, Sign};
use dashu_int::{IBig, UBig};

use super::fraction::{Fraction, cofactors};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;

/// The coefficients from the constant up, of which the last is not 0.
#[derive(Clone, Debug)]
pub struct Polynomial {
    numerators: Vec<IBig>,
    denominator: UBig,
}

/// Fails unless `count` integers of `bits` bits fit in memory.
fn reserve(count: usize, bits: usize, control: &Control) -> Result<()> {
    control.fits(count.saturating_mul(size_of::<IBig>() + bits / 8))
}

/// The least common multiple of positive numbers.
fn lcm(numbers: impl IntoIterator<Item = UBig>, control: &Control) -> Result<UBig> {
    numbers.into_iter().try_fold(UBig::ONE, |multiple, number| {
        control.tick()?;
        let shared = (&multiple).gcd(&number);
        Ok(if shared == number { multiple } else { multiple * (number / shared) })
    })
}

impl Polynomial {
    pub const ZERO: Self = Self { numerators: Vec::new(), denominator: UBig::ONE };

    fn new(mut numerators: Vec<IBig>, denominator: UBig) -> Self {
        while numerators.last().is_some_and(IBig::is_zero) {
            numerators.pop();
        }
        if numerators.is_empty() { Self::ZERO } else { Self { numerators, denominator } }
    }

    /// The sum of `coefficient * x^power` over distinct powers.
    pub fn from_terms<'a>(
        terms: impl Iterator<Item = (usize, &'a Rational)> + Clone,
        control: &Control,
    ) -> Result<Self> {
        let denominator = lcm(terms.clone().map(|term| term.1.denominator()), control)?;
        let length = terms.clone().map(|term| term.0 + 1).max().unwrap_or(0);
        reserve(length, 0, control)?;
        reserve(terms.clone().count(), denominator.bit_len(), control)?;
        let mut numerators = vec![IBig::ZERO; length];
        for (power, coefficient) in terms {
            control.tick()?;
            numerators[power] = coefficient.numerator() * (&denominator / coefficient.denominator());
        }
        Ok(Self::new(numerators, denominator))
    }

    pub fn constant(value: Fraction) -> Self {
        Self::new(vec![value.numerator], value.denominator)
    }

    pub fn is_zero(&self) -> bool {
        self.numerators.is_empty()
    }

    /// One more than the degree.
    pub fn len(&self) -> usize {
        self.numerators.len()
    }

    pub fn coefficient(&self, power: usize) -> Fraction {
        let numerator = self.numerators.get(power).cloned().unwrap_or_default();
        Fraction { numerator, denominator: self.denominator.clone() }
    }

    /// The powers whose coefficient is not 0, with its numerator.
    fn terms(&self) -> impl DoubleEndedIterator<Item = (usize, &IBig)> {
        self.numerators.iter().enumerate().filter(|term| !term.1.is_zero())
    }

    /// The bits of the largest numerator.
    fn height(&self) -> usize {
        self.numerators.iter().map(IBig::bit_len).max().unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        let bits = self.numerators.iter().map(IBig::bit_len).sum::<usize>() + self.denominator.bit_len();
        size_of::<Self>() + self.len() * size_of::<IBig>() + bits / 8
    }

    /// The same polynomial over the least denominator.
    pub fn reduced(mut self, control: &Control) -> Result<Self> {
        // `shared` divides the numerators seen so far, which are already divided by it.
        let mut shared = self.denominator.clone();
        for index in 0..self.len() {
            if shared.is_one() && index == 0 {
                break;
            }
            control.tick()?;
            let (seen, rest) = self.numerators.split_at_mut(index);
            let (quotient, remainder) = (&rest[0]).div_rem(&shared);
            if remainder.is_zero() {
                rest[0] = quotient;
                continue;
            }
            let smaller = (&shared).gcd(&remainder);
            let excess = shared / &smaller;
            for numerator in seen {
                control.tick()?;
                *numerator *= &excess;
            }
            if smaller.is_one() {
                return Ok(self);
            }
            rest[0] = quotient * excess + remainder / &smaller;
            shared = smaller;
        }
        self.denominator /= shared;
        Ok(self)
    }

    pub fn negated(mut self) -> Self {
        self.numerators.iter_mut().for_each(|numerator| *numerator *= Sign::Negative);
        self
    }

    pub fn plus(&self, other: &Self, control: &Control) -> Result<Self> {
        self.combine(Sign::Positive, other, control)
    }

    pub fn minus(&self, other: &Self, control: &Control) -> Result<Self> {
        self.combine(Sign::Negative, other, control)
    }

    fn combine(&self, sign: Sign, other: &Self, control: &Control) -> Result<Self> {
        let (own, others) = cofactors(&self.denominator, &other.denominator);
        let length = self.len().max(other.len());
        let extra = (self.terms().count() * others.bit_len() + other.terms().count() * own.bit_len()) / 8;
        control.fits(self.bytes().max(other.bytes()) + extra)?;
        let (own, mut numerators) = (IBig::from_parts(sign, own), vec![IBig::ZERO; length]);
        for (power, numerator) in self.terms() {
            control.tick()?;
            numerators[power] = numerator * &others;
        }
        for (power, numerator) in other.terms() {
            control.tick()?;
            numerators[power] += numerator * &own;
        }
        Ok(Self::new(numerators, &self.denominator * others))
    }

    /// Adds in a balanced tree, since the denominators grow as they meet.
    pub fn sum(summands: impl IntoIterator<Item = Result<Self>>, control: &Control) -> Result<Self> {
        let mut partial: Vec<Self> = Vec::new();
        let mut count = 0_usize;
        for summand in summands {
            let mut sum = summand?;
            if !sum.is_zero() {
                for earlier in partial.drain(partial.len() - count.trailing_ones() as usize..).rev() {
                    sum = earlier.plus(&sum, control)?;
                }
                partial.push(sum);
                count += 1;
            }
        }
        let last = partial.pop().unwrap_or(Self::ZERO);
        partial.iter().try_rfold(last, |sum, earlier| earlier.plus(&sum, control))
    }

    pub fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        if self.is_zero() || other.is_zero() {
            return Ok(Self::ZERO);
        }
        let length = self.len() + other.len() - 1;
        let count = length.min(self.terms().count().saturating_mul(other.terms().count()));
        reserve(length, 0, control)?;
        reserve(count, self.height() + other.height(), control)?;
        let mut numerators = vec![IBig::ZERO; length];
        for (i, a) in self.terms() {
            for (j, b) in other.terms() {
                control.tick()?;
                numerators[i + j] += a * b;
            }
        }
        Ok(Self { numerators, denominator: &self.denominator * &other.denominator })
    }

    pub fn pow(&self, exponent: u32, control: &Control) -> Result<Self> {
        let one = Self::new(vec![IBig::ONE], UBig::ONE);
        if self.terms().count() > 1 {
            // Squaring would multiply large numbers by large ones, and be slower.
            return (0..exponent).try_fold(one, |power, _| power.times(self, control));
        }
        (0..u32::BITS - exponent.leading_zeros()).try_rfold(one, |power, bit| {
            let square = power.times(&power, control)?;
            if exponent >> bit & 1 == 1 { square.times(self, control) } else { Ok(square) }
        })
    }

    /// The polynomial of `slope * y + offset`.
    pub fn along(&self, slope: &Rational, offset: &Rational, control: &Control) -> Result<Self> {
        if self.len() <= 1 || (slope.is_one() && offset.is_zero()) {
            return Ok(self.clone());
        }
        // The line is (a y + b) / c.
        let (own, others) = cofactors(&slope.denominator(), &offset.denominator());
        let (a, b, c) = (slope.numerator() * &others, offset.numerator() * own, slope.denominator() * others);
        let growth = a.bit_len().max(b.bit_len()).max(c.bit_len()) + 1;
        reserve(if a.is_zero() { 1 } else { self.len() }, self.height() + growth * self.len(), control)?;
        let (mut numerators, mut scale) = (vec![self.numerators[self.len() - 1].clone()], UBig::ONE);
        for numerator in self.numerators.iter().rev().skip(1) {
            scale *= &c;
            let mut carry = numerator * &scale;
            for coefficient in &mut numerators {
                control.tick()?;
                let raised = &*coefficient * &a;
                *coefficient *= &b;
                *coefficient += std::mem::replace(&mut carry, raised);
            }
            numerators.extend((!carry.is_zero()).then_some(carry));
        }
        Ok(Self::new(numerators, &self.denominator * scale))
    }

    /// The antiderivative of `x^order` times this polynomial that is 0 at 0.
    pub fn antiderivative(&self, order: usize, control: &Control) -> Result<Self> {
        let multiple = lcm(self.terms().map(|(power, _)| UBig::from(power + order + 1)), control)?;
        reserve(self.len() + order, 0, control)?;
        reserve(self.terms().count(), self.height() + multiple.bit_len(), control)?;
        let mut numerators = vec![IBig::ZERO; self.len() + order + 1];
        for (power, numerator) in self.terms() {
            control.tick()?;
            numerators[power + order + 1] = numerator * (&multiple / (power + order + 1));
        }
        Ok(Self::new(numerators, &self.denominator * multiple))
    }

    /// The integrals from 0 to `end` of `x^order` times this polynomial, as the coefficients of another.
    pub fn integrals(&self, end: &Rational, orders: Range<usize>, control: &Control) -> Result<Self> {
        let Some((lowest, _)) = self.terms().next().filter(|_| !end.is_zero()) else { return Ok(Self::ZERO) };
        let (p, q) = (end.numerator(), end.denominator());
        let (growth, top) = (p.bit_len().max(q.bit_len()), self.len() + orders.end - 1);
        reserve(self.terms().count() + orders.len(), self.height() + (growth + 2) * top, control)?;
        // Each term at `end`, times q^degree.
        let (mut monomial, mut previous) = (p.pow(lowest) * q.pow(self.len() - 1 - lowest), lowest);
        let mut values = Vec::with_capacity(self.len());
        for (power, numerator) in self.terms() {
            control.tick()?;
            monomial = monomial / q.pow(power - previous) * p.pow(power - previous);
            values.push((power, numerator * &monomial));
            previous = power;
        }
        let divisors = lowest + orders.start + 1..top + 1;
        let multiple = lcm(divisors.clone().map(UBig::from), control)?;
        let shares: Vec<UBig> = divisors.map(|divisor| &multiple / divisor).collect();
        let mut monomial = p.pow(orders.start + 1) * q.pow(orders.len());
        let mut numerators = Vec::with_capacity(orders.len());
        for index in 0..orders.len() {
            let mut sum = IBig::ZERO;
            for (power, value) in &values {
                control.tick()?;
                sum += value * &shares[power - lowest + index];
            }
            monomial /= &q;
            numerators.push(sum * &monomial);
            monomial *= &p;
        }
        Ok(Self::new(numerators, &self.denominator * (multiple * q.pow(top))))
    }

    /// For each `shift` below `count`, the sum of this polynomial's coefficient `i` times the other's `i + shift`.
    pub fn correlation(&self, other: &Self, count: usize, control: &Control) -> Result<Self> {
        let mut numerators = vec![IBig::ZERO; count.min(other.len())];
        for (shift, sum) in numerators.iter_mut().enumerate() {
            for (a, b) in self.numerators.iter().zip(&other.numerators[shift..]) {
                control.tick()?;
                *sum += a * b;
            }
        }
        Ok(Self::new(numerators, &self.denominator * &other.denominator))
    }
}
