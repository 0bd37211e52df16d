//! Taylor's shift by an integer, which is where exact mode spends its time on long chains.
//!
//! It takes the square of the degree in steps, each of which is short. So for a shift of one word they are done on
//! plain rows of words in two's complement, where a step is one pass without a sign or an allocation.

use crate::arithmetic::{BitTest, DoubleWord, Int, Nat, UnsignedAbs, Word};
use crate::error::Result;
use crate::runtime::Control;

/// Fewer coefficients than this do not repay the conversion.
const FEW: usize = 8;
const BITS: usize = Word::BITS as usize;

/// Turns the coefficients of `p(x)` into those of `p(x + offset)`, by Horner's rule.
pub fn shift(coefficients: &mut [Int], offset: &Int, control: &Control) -> Result<()> {
    match Word::try_from(offset.unsigned_abs()) {
        Ok(step) if coefficients.len() >= FEW => {
            // A shift to the left is one to the right in the mirror.
            let mirror = |coefficients: &mut [Int]| {
                coefficients.iter_mut().skip(1).step_by(2).for_each(|odd| *odd *= offset.sign());
            };
            mirror(coefficients);
            in_words(coefficients, step, control)?;
            mirror(coefficients);
        }
        _ => {
            for start in (0..coefficients.len()).rev() {
                for power in start + 1..coefficients.len() {
                    control.tick()?;
                    let product = &coefficients[power] * offset;
                    coefficients[power - 1] += product;
                }
            }
        }
    }
    Ok(())
}

fn in_words(coefficients: &mut [Int], step: Word, control: &Control) -> Result<()> {
    // Each round takes in one more coefficient, and multiplies the largest magnitude by at most `step + 1`.
    let (growth, mut bits) = (libm::log2(step as f64 + 1.0) + 1e-9, 0.0_f64);
    let widths = coefficients.iter().rev().map(|coefficient| {
        bits = bits.max(coefficient.bit_len() as f64) + growth;
        (bits as usize + 2).div_ceil(BITS)
    });
    let widths: Vec<usize> = widths.collect();
    let (stride, mut width) = (widths[widths.len() - 1], 0);
    let mut rows: Vec<Word> = vec![0; stride * coefficients.len()];
    for (start, &needed) in (0..coefficients.len()).rev().zip(&widths) {
        control.check()?;
        let (row, higher) = rows[start * stride..].split_at_mut(stride);
        if needed > width {
            for row in higher.chunks_exact_mut(stride) {
                let sign = if is_negative(&row[..width]) { Word::MAX } else { 0 };
                row[width..needed].fill(sign);
            }
            width = needed;
        }
        let (sign, words) = coefficients[start].as_sign_words();
        row[..words.len()].copy_from_slice(words);
        if sign == crate::arithmetic::Sign::Negative {
            negate(&mut row[..width]);
        }
        let mut lower = row;
        for upper in higher.chunks_exact_mut(stride) {
            let mut carry = 0;
            for (target, &source) in lower[..width].iter_mut().zip(&upper[..width]) {
                let sum = DoubleWord::from(source) * DoubleWord::from(step) + DoubleWord::from(*target) + carry;
                (*target, carry) = (sum as Word, sum >> BITS);
            }
            lower = upper;
        }
    }
    for (coefficient, row) in coefficients.iter_mut().zip(rows.chunks_exact_mut(stride)) {
        *coefficient = if is_negative(row) {
            negate(row);
            -Nat::from_words(row)
        } else {
            Nat::from_words(row).into()
        };
    }
    Ok(())
}

fn is_negative(row: &[Word]) -> bool {
    row.last().is_some_and(|top| top >> (BITS - 1) == 1)
}

fn negate(row: &mut [Word]) {
    let mut carry = true;
    row.iter_mut().for_each(|word| (*word, carry) = (!*word).overflowing_add(carry.into()));
}
