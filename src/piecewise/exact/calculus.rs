//! Substitution and integration of polynomials. Several moments travel together as the coefficients of one
//! polynomial, so that they share a denominator.

use std::ops::Range;

use super::polynomial::{Polynomial, reserve};
use super::shift::shift;
use crate::arithmetic::{BitTest, Int, Nat, Rational, Sign, cofactors, lcm};
use crate::error::Result;
use crate::runtime::Control;

/// A power and its multiple.
type Coefficient = (usize, Int);

/// The point whose distance from `x` a polynomial takes powers of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Zero,
    /// The upper end of the integral.
    End,
}

impl Polynomial {
    /// The polynomial of `slope * y + offset`.
    pub fn along(&self, slope: &Rational, offset: &Rational, control: &Control) -> Result<Self> {
        if self.len() <= 1 || offset.is_zero() {
            return self.stretched(slope, control);
        }
        // The line is (a y + b) / c.
        let (own, others) = cofactors(&slope.denominator(), &offset.denominator());
        let (a, b, c) = (slope.numerator() * &others, offset.numerator() * own, slope.denominator() * others);
        let growth = a.bit_len().max(b.bit_len()).max(c.bit_len()) + 1;
        reserve(if a.is_zero() { 1 } else { self.len() }, self.height() + growth * self.len(), control)?;
        let (mut numerators, mut scale) = (vec![self.numerators[self.len() - 1].clone()], Nat::ONE);
        for numerator in self.numerators.iter().rev().skip(1) {
            control.tick()?;
            scale *= &c;
            if a.is_zero() {
                numerators[0] = &numerators[0] * &b + numerator * &scale;
            } else {
                numerators.push(numerator * &scale);
            }
        }
        numerators.reverse();
        shift(&mut numerators, &b, control)?;
        let mut power = Int::ONE;
        for coefficient in &mut numerators[1..] {
            control.tick()?;
            power *= &a;
            *coefficient *= &power;
        }
        Ok(Self::new(numerators, &self.denominator * scale))
    }

    /// The polynomial of `y + offset`.
    pub fn shifted(&self, offset: &Rational, control: &Control) -> Result<Self> {
        self.along(&Rational::ONE, offset, control)
    }

    /// The polynomial of `factor * y`.
    pub fn stretched(&self, factor: &Rational, control: &Control) -> Result<Self> {
        if self.len() <= 1 || factor.is_one() {
            return Ok(self.clone());
        }
        let mut numerators = vec![Int::ZERO; self.len()];
        for (power, value) in self.terms_at(factor, 0, control)? {
            numerators[power] = value;
        }
        Ok(Self::new(numerators, &self.denominator * factor.denominator().pow(self.len() - 1)))
    }

    /// Each power `i` from `lowest` up, with its numerator times `p^(i - lowest) q^(degree - i)`, where `x` is `p / q`.
    fn terms_at(&self, x: &Rational, lowest: usize, control: &Control) -> Result<Vec<Coefficient>> {
        reserve(self.terms().count(), self.height() + x.bits() * self.len(), control)?;
        let (p, q) = (x.numerator(), x.denominator());
        let (mut monomial, mut previous) = (Int::from(q.pow(self.len() - 1 - lowest)), lowest);
        let value = |(power, numerator): (usize, &Int)| {
            control.tick()?;
            monomial = match power - std::mem::replace(&mut previous, power) {
                1 => &monomial / &q * &p,
                gap => &monomial / q.pow(gap) * p.pow(gap),
            };
            Ok((power, numerator * &monomial))
        };
        self.terms().map(value).collect()
    }

    /// The antiderivative of `x^order` times this polynomial that is 0 at 0.
    pub fn antiderivative(&self, order: usize, control: &Control) -> Result<Self> {
        let multiple = lcm(self.terms().map(|(power, _)| Nat::from(power + order + 1)), control)?;
        reserve(self.len() + order, 0, control)?;
        reserve(self.terms().count(), self.height() + multiple.bit_len(), control)?;
        let mut numerators = vec![Int::ZERO; self.len() + order + 1];
        for (power, numerator) in self.terms() {
            control.tick()?;
            numerators[power + order + 1] = numerator * (&multiple / (power + order + 1));
        }
        Ok(Self::new(numerators, &self.denominator * multiple))
    }

    /// The integrals from 0 to `end` of `x^order` times this polynomial.
    pub fn integrals(&self, origin: Origin, end: &Rational, orders: Range<usize>, control: &Control) -> Result<Self> {
        let Some((lowest, _)) = self.terms().next().filter(|_| !end.is_zero()) else { return Ok(Self::ZERO) };
        let (p, q, top) = (end.numerator(), end.denominator(), self.len() + orders.end - 1);
        reserve(orders.len(), self.height() + (end.bits() + 2) * top, control)?;
        let first = if origin == Origin::Zero { lowest } else { 0 } + orders.start + 1;
        let multiple = lcm((first..=top).map(Nat::from), control)?;
        let terms = self.terms_at(end, lowest, control)?;
        let mut sums = match origin {
            Origin::Zero => unit_integrals_from_zero(&terms, orders.clone(), &multiple, control)?,
            Origin::End => unit_integrals_from_one(terms, orders.clone(), &multiple, control)?,
        };
        let mut monomial = p.pow(lowest + orders.start + 1) * q.pow(orders.len());
        for sum in &mut sums {
            control.tick()?;
            monomial /= &q;
            *sum *= &monomial;
            monomial *= &p;
        }
        Ok(Self::new(sums, &self.denominator * (multiple * q.pow(top))))
    }

    /// For each `shift` below `count`, the sum of this polynomial's coefficient `i` times the other's `i + shift`.
    pub fn correlation(&self, other: &Self, count: usize, control: &Control) -> Result<Self> {
        let mut numerators = vec![Int::ZERO; count.min(other.len())];
        for (shift, sum) in numerators.iter_mut().enumerate() {
            for (a, b) in self.numerators.iter().zip(&other.numerators[shift..]) {
                control.tick()?;
                *sum += a * b;
            }
        }
        Ok(Self::new(numerators, &self.denominator * &other.denominator))
    }
}

/// For each order `k`, `multiple` times the integral over [0, 1] of `x^k` times the terms, which are in powers of `x`.
fn unit_integrals_from_zero(
    terms: &[Coefficient],
    orders: Range<usize>,
    multiple: &Nat,
    control: &Control,
) -> Result<Vec<Int>> {
    let divisors = terms[0].0 + orders.start + 1..=terms[terms.len() - 1].0 + orders.end;
    reserve(divisors.clone().count(), multiple.bit_len(), control)?;
    let shares = divisors.map(|divisor| control.tick().map(|()| multiple / divisor)).collect::<Result<Vec<_>>>()?;
    let integral = |index: usize| {
        terms.iter().try_fold(Int::ZERO, |sum, (power, value)| {
            control.tick().map(|()| sum + value * &shares[power - terms[0].0 + index])
        })
    };
    (0..orders.len()).map(integral).collect()
}

/// The same for terms in powers of `x - 1`.
///
/// `x^k (x - 1)^i` integrates to `(-1)^i i! k! / (i + k + 1)!`, whose denominators Horner's rule builds from words.
fn unit_integrals_from_one(
    terms: Vec<Coefficient>,
    orders: Range<usize>,
    multiple: &Nat,
    control: &Control,
) -> Result<Vec<Int>> {
    let product =
        |mut factors: Range<usize>| factors.try_fold(Nat::ONE, |product, i| control.tick().map(|()| product * i));
    let (lowest, length) = (terms[0].0, terms[terms.len() - 1].0 + 1);
    let (mut values, mut factorial) = (Vec::with_capacity(length - lowest), Nat::ONE);
    for (power, value) in terms {
        factorial *= product(lowest + values.len().max(1)..power + 1)?;
        values.resize(power - lowest, Int::ZERO);
        values.push(value * &factorial * Sign::from(power % 2 == 1));
    }
    let mut divisor = product(orders.start + 1..orders.start + length + 1)? / product(1..lowest + 1)?;
    let integral = |order: usize| {
        let mut sum = Int::ZERO;
        for (value, factor) in values.iter().zip(lowest + order + 1..) {
            control.tick()?;
            sum *= factor;
            sum += value;
        }
        let integral = sum * multiple / &divisor;
        divisor = &divisor * (order + length + 1) / (order + 1);
        Ok(integral)
    };
    orders.map(integral).collect()
}
