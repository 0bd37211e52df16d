//! Arithmetic modulo a prime of 62 bits, which each process draws at random, as in Karp and Rabin's fingerprints.
//!
//! Two unequal fractions share a residue only if the prime divides the numerator of their difference. A model could be
//! aimed at a fixed prime. But there are 5e16 primes to draw from, and at most `b / 61` of them divide a number of `b`
//! bits, so for any model the chance is below `b` times 4e-19. Short of that, no result depends on the prime.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// Both are 0 until the prime is drawn. A lock could be left held in the child of a `fork`.
static PRIME: AtomicU64 = AtomicU64::new(0);
static NEGATED_INVERSE: AtomicU64 = AtomicU64::new(0);

/// Miller and Rabin's test with these bases is never wrong below 2^64.
const WITNESSES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

/// An odd number below 2^62, ready for Montgomery's reduction.
#[derive(Clone, Copy)]
pub struct Modulus {
    pub value: u64,
    /// `-1 / value` modulo 2^64.
    negated_inverse: u64,
}

impl Modulus {
    fn new(value: u64) -> Self {
        // An odd number is its own inverse to three bits, and each of Newton's steps doubles that.
        let inverse = (0..5).fold(value, |x, _| x.wrapping_mul(2u64.wrapping_sub(value.wrapping_mul(x))));
        Self { value, negated_inverse: inverse.wrapping_neg() }
    }

    /// The prime of this process.
    #[inline]
    pub fn prime() -> Self {
        match NEGATED_INVERSE.load(Acquire) {
            0 => Self::draw(),
            negated_inverse => Self { value: PRIME.load(Relaxed), negated_inverse },
        }
    }

    #[cold]
    fn draw() -> Self {
        let random = foldhash::quality::RandomState::default();
        let mut candidates = (0u64..).map(|attempt| Self::new(random.hash_one(attempt) >> 2 | 1 << 61 | 1));
        let drawn = candidates.find(|candidate| candidate.is_prime()).expect("there is no last candidate").value;
        // Of threads that draw at once, the first wins.
        let prime = Self::new(PRIME.compare_exchange(0, drawn, Relaxed, Relaxed).err().unwrap_or(drawn));
        NEGATED_INVERSE.store(prime.negated_inverse, Release);
        prime
    }

    /// `number / 2^64`, for a number below the modulus times 2^64.
    #[inline]
    pub fn reduce(self, number: u128) -> u64 {
        let multiple = u128::from((number as u64).wrapping_mul(self.negated_inverse)) * u128::from(self.value);
        let reduced = ((number + multiple) >> 64) as u64;
        reduced.min(reduced.wrapping_sub(self.value))
    }

    /// `a * b / 2^64`.
    #[inline]
    pub fn product(self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    fn is_prime(self) -> bool {
        let scaled = |number: u64| ((u128::from(number) << 64) % u128::from(self.value)) as u64;
        let twos = (self.value - 1).trailing_zeros();
        let odd = (self.value - 1) >> twos;
        let passes = |&witness: &u64| {
            let (one, base) = (scaled(1), scaled(witness));
            let power = (0..=odd.ilog2()).rev().fold(one, |power, bit| {
                let square = self.product(power, power);
                if odd >> bit & 1 == 1 { self.product(square, base) } else { square }
            });
            let squares = std::iter::successors(Some(power), |&power| Some(self.product(power, power)));
            power == one || squares.take(twos as usize).any(|power| power == self.value - one)
        };
        WITNESSES.iter().all(|&witness| !self.value.is_multiple_of(witness)) && WITNESSES.iter().all(passes)
    }
}

#[cfg(test)]
mod tests {
    use super::Modulus;

    #[test]
    fn primes_are_told_from_composites() {
        for number in (41..3000u64).step_by(2) {
            assert_eq!(Modulus::new(number).is_prime(), (3..number).all(|divisor| number % divisor != 0), "{number}");
        }
        assert!(Modulus::new((1 << 61) - 1).is_prime());
        // This is 149491 * 747451 * 34233211, and passes the test with each of the first nine primes as its base.
        assert!(!Modulus::new(3_825_123_056_546_413_051).is_prime());
    }

    #[test]
    fn the_drawn_prime_has_62_bits_and_stays() {
        let prime = Modulus::prime().value;
        assert_eq!((prime.ilog2(), Modulus::draw().value), (61, prime));
    }
}
