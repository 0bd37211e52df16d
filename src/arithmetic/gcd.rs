//! The greatest common divisor of numbers so long that it must be possible to stop.
//!
//! dashu's gcd is quadratic: a third of a second at a million bits, and ten minutes at fifty million. Longer numbers are
//! first shortened by the half-gcd method, which finds Euclid's steps from the leading bits alone and then takes them
//! all at once. Each matrix of steps has the determinant 1 or -1, so the gcd is right even if the last step overshoots.

use std::borrow::Borrow;

use dashu_base::{BitTest, DivRem, Gcd, UnsignedAbs};

use super::{Int, Nat};
use crate::error::Result;
use crate::runtime::Control;

/// Up to this many bits, dashu's gcd takes a fraction of a second.
pub const QUICK_GCD_BITS: usize = 1 << 20;
/// A pair of this many bits is halved in machine words.
const WORD_BITS: usize = 120;

/// Two integer combinations of a pair of numbers.
type Matrix = [[Int; 2]; 2];

/// The gcd of two numbers that are not both 0.
pub fn gcd(a: &Nat, b: &Nat, control: &Control) -> Result<Nat> {
    gcd_with(a, b, QUICK_GCD_BITS, control)
}

/// Two positive numbers, each divided by their gcd.
pub fn cofactors(a: &Nat, b: &Nat) -> (Nat, Nat) {
    if a == b {
        return (Nat::ONE, Nat::ONE);
    }
    let shared = a.gcd(b);
    (a / &shared, b / &shared)
}

/// The least common multiple of positive numbers.
pub fn lcm(numbers: impl IntoIterator<Item = impl Borrow<Nat>>, control: &Control) -> Result<Nat> {
    numbers.into_iter().try_fold(Nat::ONE, |multiple, number| {
        control.tick()?;
        let number = number.borrow();
        if multiple == *number || number.is_one() {
            return Ok(multiple);
        }
        let shared = gcd(&multiple, number, control)?;
        Ok(if shared == *number { multiple } else { multiple * (number / shared) })
    })
}

/// Divides integers that are not all 0 by their greatest common divisor, and returns it.
pub fn make_primitive(integers: &mut [Int]) -> Nat {
    let mut divisor = Nat::ZERO;
    for integer in integers.iter().filter(|integer| !integer.is_zero()) {
        divisor = (&divisor).gcd(integer);
        if divisor.is_one() {
            return divisor;
        }
    }
    integers.iter_mut().for_each(|integer| *integer /= &divisor);
    divisor
}

fn gcd_with(a: &Nat, b: &Nat, quick_bits: usize, control: &Control) -> Result<Nat> {
    if a.bit_len().min(b.bit_len()) <= quick_bits {
        return Ok(a.gcd(b));
    }
    let mut pair = [a.max(b), a.min(b)].map(|number| Int::from(number.clone()));
    while pair[1].bit_len() > quick_bits {
        let target = (pair[0].bit_len() / 2).max(quick_bits).min(pair[1].bit_len() - 1);
        shorten(&mut pair, target, None, control)?;
    }
    let [a, b] = pair.map(UnsignedAbs::unsigned_abs);
    Ok(a.gcd(b))
}

/// Takes Euclid's steps on a pair in falling order until its second has at most `target` bits, and applies them to the
/// rows of `steps` too. The recursion is as deep as the logarithm of the length.
fn shorten(pair: &mut [Int; 2], target: usize, mut steps: Option<&mut Matrix>, control: &Control) -> Result<()> {
    while pair[1].bit_len() > target {
        control.tick()?;
        // The leading bits decide the steps that remove half as many.
        let length = pair[0].bit_len();
        let leading = (2 * (length - target)).min(length.div_ceil(2).max(WORD_BITS)).min(length);
        if leading >= 16 && length - pair[1].bit_len() < leading / 4 {
            let batch = halving_steps(pair.each_ref().map(|number| number >> (length - leading)), control)?;
            *pair = apply(&batch, pair.each_ref(), control)?;
            if let Some(steps) = &mut steps {
                let [[a, b], [c, d]] = &**steps;
                let ([a, c], [b, d]) = (apply(&batch, [a, c], control)?, apply(&batch, [b, d], control)?);
                **steps = [[a, b], [c, d]];
            }
            put_in_order(pair, steps.as_deref_mut());
        }
        if pair[1].bit_len() > target {
            let (quotient, remainder) = (&pair[0]).div_rem(&pair[1]);
            pair[0] = remainder;
            if let Some([upper, lower]) = &mut steps {
                upper.iter_mut().zip(lower).for_each(|(upper, lower)| *upper -= &quotient * &*lower);
            }
            put_in_order(pair, steps.as_deref_mut());
        }
    }
    Ok(())
}

/// The steps that take a pair to a little over half its length.
fn halving_steps(mut pair: [Int; 2], control: &Control) -> Result<Matrix> {
    let target = pair[0].bit_len() / 2 + 2;
    if pair[0].bit_len() > WORD_BITS {
        let mut steps = [[Int::ONE, Int::ZERO], [Int::ZERO, Int::ONE]];
        return shorten(&mut pair, target, Some(&mut steps), control).map(|()| steps);
    }
    let [mut a, mut b] = pair.map(|number| i128::try_from(number).expect("at most 120 bits"));
    let (mut upper, mut lower) = ([1, 0], [0, 1]);
    while b >> target > 0 {
        let quotient = a / b;
        (a, b) = (b, a - quotient * b);
        (upper, lower) = (lower, [0, 1].map(|column| upper[column] - quotient * lower[column]));
    }
    Ok([upper, lower].map(|row: [i128; 2]| row.map(Int::from)))
}

fn apply(matrix: &Matrix, [x, y]: [&Int; 2], control: &Control) -> Result<[Int; 2]> {
    let product = |a: &Int, b: &Int| control.tick().map(|()| a * b);
    let row = |[a, b]: &[Int; 2]| Ok(product(a, x)? + product(b, y)?);
    Ok([row(&matrix[0])?, row(&matrix[1])?])
}

/// Makes both numbers positive or 0, and the first the greater.
fn put_in_order(pair: &mut [Int; 2], mut steps: Option<&mut Matrix>) {
    for (index, number) in pair.iter_mut().enumerate() {
        let sign = number.sign();
        *number *= sign;
        steps.iter_mut().flat_map(|steps| &mut steps[index]).for_each(|entry| *entry *= sign);
    }
    if pair[0] < pair[1] {
        pair.swap(0, 1);
        steps.iter_mut().for_each(|steps| steps.swap(0, 1));
    }
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::*;
    use crate::Options;
    use crate::error::ErrorKind;

    #[test]
    fn halving_agrees_with_dashu_on_numbers_of_any_shape() {
        let (control, mut random) = (Control::new(&Options::new()), ChaCha8Rng::seed_from_u64(1));
        let mut number = || {
            let mut bytes = vec![0; 1 << (random.next_u32() % 11)];
            random.fill_bytes(&mut bytes);
            Nat::from_le_bytes(&bytes) + 1u8
        };
        for _ in 0..300 {
            let (shared, a, b, quotient) = (number(), number(), number(), number());
            let power = Nat::ONE << a.bit_len();
            for (a, b) in [(&a, &b), (&a, &a), (&a, &(&a * quotient + &b)), (&power, &(&power - 1u8))] {
                let (a, b) = (a * &shared, b * &shared);
                assert_eq!(gcd_with(&a, &b, 64, &control).unwrap(), (&a).gcd(&b));
            }
        }
    }

    #[test]
    fn a_long_gcd_can_be_stopped() {
        let control = Control::new(Options::new().set_progress(|_| false));
        let [a, b] = [(3u8, 6_000_000), (7, 3_400_000)].map(|(base, exponent)| Nat::from(base).pow(exponent));
        assert_eq!(gcd(&a, &b, &control).err().map(|error| error.kind()), Some(ErrorKind::Cancelled));
    }
}
