//! The constructors of terms.

use super::convert::{Chars, array};
use super::formula::{Builder, build};
use super::status::{Failure, Outcome};
use crate::{Formula, Relation, Result, Term};

/// A real or Boolean expression. It belongs to the formula that made it, and needs no freeing.
pub type mpmi_term = u64;

/// What a constructor returns when it fails.
pub const MPMI_NO_TERM: mpmi_term = 0;

/// How two real terms compare.
pub type mpmi_relation = i32;

/// Less than.
pub const MPMI_LT: mpmi_relation = 1;
/// Less than or equal to.
pub const MPMI_LE: mpmi_relation = 2;
/// Equal to.
pub const MPMI_EQ: mpmi_relation = 3;
/// Not equal to.
pub const MPMI_NE: mpmi_relation = 4;
/// Greater than or equal to.
pub const MPMI_GE: mpmi_relation = 5;
/// Greater than.
pub const MPMI_GT: mpmi_relation = 6;

fn checked(relation: mpmi_relation) -> Outcome<Relation> {
    Ok(match relation {
        MPMI_LT => Relation::Lt,
        MPMI_LE => Relation::Le,
        MPMI_EQ => Relation::Eq,
        MPMI_NE => Relation::Ne,
        MPMI_GE => Relation::Ge,
        MPMI_GT => Relation::Gt,
        _ => {
            return Err(Failure::invalid(format!(
                "{relation} is not a relation; use MPMI_LT, _LE, _EQ, _NE, _GE or _GT"
            )));
        }
    })
}

fn binary(formula: Builder, a: mpmi_term, b: mpmi_term, make: fn(&Formula, Term, Term) -> Result<Term>) -> mpmi_term {
    build(formula, |f| Ok(make(&f.inner, f.term(a)?, f.term(b)?)?))
}

/// A number, at the exact binary value of the double.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_const(formula: Builder, value: f64) -> mpmi_term {
    build(formula, |f| Ok(f.inner.constant(value)?))
}

/// The number `numerator / denominator`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_const_fraction(formula: Builder, numerator: i64, denominator: i64) -> mpmi_term {
    build(formula, |f| Ok(f.inner.fraction(numerator, denominator)?))
}

/// A number in text, exactly: "0.1", "-2e-5" or "1/3".
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_const_text(formula: Builder, text: Chars) -> mpmi_term {
    build(formula, |f| Ok(f.inner.constant_text(text.text("text")?)?))
}

/// The Boolean term true or false.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_const_bool(formula: Builder, value: bool) -> mpmi_term {
    build(formula, |f| Ok(f.inner.truth(value)))
}

/// A term in SMT-LIB over the formula's variables and parameters, such as "(< (+ x y) 1)".
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_parse_term(formula: Builder, text: Chars) -> mpmi_term {
    build(formula, |f| Ok(f.inner.parse_term(text.text("text")?)?))
}

/// `a + b`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_add(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::add)
}

/// `a - b`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_sub(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::sub)
}

/// `a * b`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_mul(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::mul)
}

/// `a / b`. In a comparison, the divisor must keep its sign.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_div(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::div)
}

/// `-a`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_neg(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.neg(f.term(a)?)?))
}

/// The sum of real terms; 0 if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_sum(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.sum(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// The product of real terms; 1 if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_product(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.product(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// `base` to a whole power.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_pow(formula: Builder, base: mpmi_term, exponent: u32) -> mpmi_term {
    build(formula, |f| Ok(f.inner.pow(f.term(base)?, exponent)?))
}

/// The absolute value.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_abs(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.abs(f.term(a)?)?))
}

/// The least of one or more linear terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_min(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.min(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// The greatest of one or more linear terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_max(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.max(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// A linear term rounded down to a whole number. The support must bound it.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_floor(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.floor(f.term(a)?)?))
}

/// `terms[index]`, counted from 0. The terms are all real or all Boolean, and the index is rounded down.
///
/// A solve or a query fails if the support lets the index leave the table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_select(
    formula: Builder,
    index: mpmi_term,
    count: u64,
    terms: *const mpmi_term,
) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.select(f.term(index)?, &unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// If, then, else. Both branches are real, or both are Boolean.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_ite(formula: Builder, condition: mpmi_term, then: mpmi_term, otherwise: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.ite(f.term(condition)?, f.term(then)?, f.term(otherwise)?)?))
}

/// Compares two real terms. They must be linear, and may hold `ite`s.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_compare(
    formula: Builder,
    left: mpmi_term,
    relation: mpmi_relation,
    right: mpmi_term,
) -> mpmi_term {
    build(formula, |f| Ok(f.inner.compare(f.term(left)?, checked(relation)?, f.term(right)?)?))
}

/// Compares the sum of `coefficients[i] * terms[i]` with `bound`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_literal(
    formula: Builder,
    count: u64,
    terms: *const mpmi_term,
    coefficients: *const f64,
    relation: mpmi_relation,
    bound: f64,
) -> mpmi_term {
    build(formula, |f| {
        // SAFETY: the caller passes `count` of each.
        let (terms, coefficients) =
            unsafe { (f.faults.terms(terms, count, "terms")?, array(coefficients, count, "coefficients")?) };
        let summands: Vec<_> = coefficients.iter().copied().zip(terms).collect();
        Ok(f.inner.literal(&summands, checked(relation)?, bound)?)
    })
}

/// The negation of a Boolean term.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_not(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.not(f.term(a)?)?))
}

/// The conjunction of Boolean terms; true if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_and(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.and(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// The disjunction of Boolean terms; false if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_or(formula: Builder, count: u64, terms: *const mpmi_term) -> mpmi_term {
    // SAFETY: the caller passes `count` terms.
    build(formula, |f| Ok(f.inner.or(&unsafe { f.faults.terms(terms, count, "terms") }?)?))
}

/// True unless `premise` holds and `conclusion` does not.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_implies(formula: Builder, premise: mpmi_term, conclusion: mpmi_term) -> mpmi_term {
    binary(formula, premise, conclusion, Formula::implies)
}

/// True when two Boolean terms agree.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_iff(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::iff)
}

/// True when two Boolean terms differ.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_xor(formula: Builder, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    binary(formula, a, b, Formula::xor)
}
