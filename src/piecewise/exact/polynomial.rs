//! Polynomials in one real, as integers over one denominator. Only `reduced` takes a gcd with a numerator.

use crate::arithmetic::{BitTest, DivRem, Fraction, Int, Nat, Rational, Sign, UnsignedAbs, cofactors, gcd, lcm};
use crate::error::Result;
use crate::runtime::Control;

/// The coefficients from the constant up, of which the last is not 0.
#[derive(Clone, Debug)]
pub struct Polynomial {
    pub numerators: Vec<Int>,
    pub denominator: Nat,
}

/// Fails unless `count` integers of `bits` bits fit in memory.
pub fn reserve(count: usize, bits: usize, control: &Control) -> Result<()> {
    control.fits(count.saturating_mul(size_of::<Int>() + bits / 8))
}

impl Polynomial {
    pub const ZERO: Self = Self { numerators: Vec::new(), denominator: Nat::ONE };

    pub fn new(mut numerators: Vec<Int>, denominator: Nat) -> Self {
        while numerators.last().is_some_and(Int::is_zero) {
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
        let mut numerators = vec![Int::ZERO; length];
        for (power, coefficient) in terms {
            control.tick()?;
            numerators[power] = coefficient.numerator() * (&denominator / coefficient.denominator());
        }
        Ok(Self::new(numerators, denominator))
    }

    pub fn constant(value: &Fraction) -> Self {
        Self::term(0, value)
    }

    /// The polynomial `coefficient * x^power`.
    pub fn term(power: usize, coefficient: &Fraction) -> Self {
        let (numerator, denominator) = coefficient.parts();
        Self::new(std::iter::repeat_n(Int::ZERO, power).chain([numerator]).collect(), denominator)
    }

    /// The polynomial `x + offset`.
    pub fn linear(offset: &Rational) -> Self {
        Self::new(vec![offset.numerator(), offset.denominator().into()], offset.denominator())
    }

    /// The terms of the first `length` powers.
    pub fn truncated(&self, length: usize) -> Self {
        Self::new(self.numerators.iter().take(length).cloned().collect(), self.denominator.clone())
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
        Fraction::Unreduced(numerator, self.denominator.clone())
    }

    /// The powers whose coefficient is not 0, with its numerator.
    pub fn terms(&self) -> impl DoubleEndedIterator<Item = (usize, &Int)> {
        self.numerators.iter().enumerate().filter(|term| !term.1.is_zero())
    }

    /// The bits of the largest numerator.
    pub fn height(&self) -> usize {
        self.numerators.iter().map(Int::bit_len).max().unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        let bits = self.numerators.iter().map(Int::bit_len).sum::<usize>() + self.denominator.bit_len();
        size_of::<Self>() + self.len() * size_of::<Int>() + bits / 8
    }

    /// The same polynomial over the least denominator.
    pub fn reduced(mut self, control: &Control) -> Result<Self> {
        // `shared` divides the numerators seen so far, which are already divided by it.
        let mut shared = self.denominator.clone();
        for index in 0..self.len() {
            control.tick()?;
            let (seen, rest) = self.numerators.split_at_mut(index);
            let (quotient, remainder) = (&rest[0]).div_rem(&shared);
            if remainder.is_zero() {
                rest[0] = quotient;
                continue;
            }
            let smaller = gcd(&shared, &(&remainder).unsigned_abs(), control)?;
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
        if other.is_zero() {
            return Ok(self.clone());
        }
        let (own, others) = cofactors(&self.denominator, &other.denominator);
        let length = self.len().max(other.len());
        let extra = (self.terms().count() * others.bit_len() + other.terms().count() * own.bit_len()) / 8;
        control.fits(self.bytes().max(other.bytes()) + extra)?;
        let (own, mut numerators) = (Int::from_parts(sign, own), vec![Int::ZERO; length]);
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
        let mut numerators = vec![Int::ZERO; length];
        for (i, a) in self.terms() {
            for (j, b) in other.terms() {
                control.tick()?;
                numerators[i + j] += a * b;
            }
        }
        Ok(Self { numerators, denominator: &self.denominator * &other.denominator })
    }

    pub fn pow(&self, exponent: u32, control: &Control) -> Result<Self> {
        let one = Self::new(vec![Int::ONE], Nat::ONE);
        if self.terms().count() > 1 {
            // Squaring would multiply large numbers by large ones, and be slower.
            return (0..exponent).try_fold(one, |power, _| power.times(self, control));
        }
        (0..u32::BITS - exponent.leading_zeros()).try_rfold(one, |power, bit| {
            let square = power.times(&power, control)?;
            if exponent >> bit & 1 == 1 { square.times(self, control) } else { Ok(square) }
        })
    }
}
