//! Times the long integers of the solver against those of its public API, on the same operands.

use std::hint::black_box;

use dashu_base::Gcd;
use dashu_int::UBig;
use num_bigint::BigUint;
use num_integer::Integer;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::Outcome;
use crate::measure::{duration, fastest, header, ratio, row, timed};

/// The seconds of one operation, on average over some pairs.
fn seconds<T>(pairs: &[[T; 2]], operation: impl Fn(&T, &T) -> T) -> Outcome<f64> {
    let all = || {
        pairs.iter().for_each(|[a, b]| drop(black_box(operation(black_box(a), black_box(b)))));
        Ok(())
    };
    Ok(fastest(1.0, || timed(all))?.0 / pairs.len() as f64)
}

pub fn compare() -> Outcome {
    header(&["Operation", "dashu", "num-bigint", "Gain"]);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for bits in [128, 1024, 8192, 65536] {
        let mut operand = || {
            let mut bytes = vec![0; bits / 8];
            random.fill_bytes(&mut bytes);
            bytes
        };
        let pairs: Vec<[Vec<u8>; 2]> = (0..(1 << 17) / bits).map(|_| [operand(), operand()]).collect();
        let own: Vec<_> = pairs.iter().map(|pair| pair.each_ref().map(|bytes| UBig::from_le_bytes(bytes))).collect();
        let other: Vec<_> =
            pairs.iter().map(|pair| pair.each_ref().map(|bytes| BigUint::from_bytes_le(bytes))).collect();
        for (name, own, other) in [
            ("gcd", seconds(&own, |a, b| a.gcd(b))?, seconds(&other, Integer::gcd)?),
            ("product", seconds(&own, |a, b| a * b)?, seconds(&other, |a, b| a * b)?),
        ] {
            row(&[format!("{name}, {bits} bits"), duration(own), duration(other), ratio(other, own)]);
        }
    }
    Ok(())
}
