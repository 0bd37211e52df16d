//! Fractions into and out of the Rust API.

use mpmi::{ErrorKind, Formula, Relation};
use num_bigint::BigInt;
use num_rational::BigRational;

use crate::check::{kind, mode};
use crate::oracle::{number, whole};

#[test]
fn constants_parameters_and_observations_are_exact_at_any_length() {
    let long = number("7/11").pow(300);
    for height in [number("-1/3"), whole(i64::MIN), whole(128), whole(-256), -long.recip()] {
        let formula = Formula::new();
        let x = formula.real("x", 0.0, 1.0).unwrap();
        let slope = formula.parameter("slope", 1.0).unwrap();
        let end = formula.constant_rational(&long).unwrap();
        formula.add_constraint(formula.compare(x, Relation::Le, end).unwrap()).unwrap();
        formula.add_weight(formula.mul(slope, x).unwrap()).unwrap();
        formula.set_parameter_rational(slope, &height).unwrap();

        let solution = formula.solve(&mode(true)).unwrap();
        let z = &height * &long * &long / whole(2);
        assert_eq!(solution.z().to_string(), z.to_string());
        assert_eq!(solution.z().to_rational().unwrap().into_raw(), z.into_raw());
        let density = |at: &BigRational| solution.observe_rational(x, at).unwrap().z().to_rational();
        assert_eq!(density(&long), Some(&height * &long));
        assert_eq!(density(&(&long + long.pow(2))), Some(whole(0)));
        assert_eq!(formula.solve(&mode(false)).unwrap().z().to_rational(), None);
    }
}

#[test]
fn a_raw_fraction_is_reduced_or_refused() {
    let formula = Formula::new();
    let raw = |top: BigInt, bottom: i32| formula.constant_rational(&BigRational::new_raw(top, bottom.into()));
    assert_eq!(raw(6.into(), -4).unwrap(), formula.fraction(-3, 2).unwrap());
    assert_eq!(raw(0.into(), -4).unwrap(), formula.constant(0.0).unwrap());
    assert_eq!(kind(raw(1.into(), 0)), Some(ErrorKind::Invalid));
    assert_eq!(kind(raw(BigInt::from(1) << 2_000_000, 1)), Some(ErrorKind::Limit));
}
