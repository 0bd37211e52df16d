//! Finds the narrowest logic in which a model can be written, and the functions that this logic lacks.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::number::{self, Style};
use super::term::LONGEST_REPETITION;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Function, Id, Model, Node, Sort, Terms};
use crate::runtime::Control;

/// Tells the reader to pass over the next command, which is there for other tools.
const BUILT_IN: &str = "(set-info :mpmi-built-in true)\n";

/// What a script uses.
#[derive(Default)]
pub struct Logic {
    has_numbers: bool,
    has_integers: bool,
    /// Whether a variable or a term may have a value that is not whole.
    has_reals: bool,
    is_nonlinear: bool,
    has_pi: bool,
    has_tables: bool,
    /// The functions that no logic has, with the sorts of their arguments.
    functions: BTreeSet<(&'static str, &'static str)>,
    /// Those of the powers that are not written as products.
    exponents: BTreeSet<u32>,
}

impl Logic {
    /// The logic of a model whose script holds these terms.
    pub fn new(model: &Model, roots: &[Id], control: &Control) -> Result<Self> {
        let (terms, mut logic) = (&model.terms, Self::default());
        for &variable in model.variables.iter().filter(|&&variable| terms.is_real(variable)) {
            logic.has_integers |= terms.is_integer(variable);
            logic.has_reals |= !terms.is_integer(variable);
        }
        for (_, value) in &model.parameters {
            logic.has_reals = true;
            logic.note_number(value);
        }
        logic.note_product(terms, &model.weights);
        for id in terms.reachable(roots, |_| true) {
            control.tick()?;
            logic.note_term(terms, id);
        }
        logic.has_reals |= logic.has_numbers && !logic.has_integers;
        Ok(logic)
    }

    fn note_term(&mut self, terms: &Terms, id: Id) {
        self.has_numbers |= terms.sort(id) == Sort::Real;
        match terms.node(id) {
            Node::Linear(form) => {
                self.note_number(form.constant());
                form.coefficients().for_each(|(_, coefficient)| self.note_number(coefficient));
            }
            Node::Product(factors) => self.note_product(terms, factors),
            Node::Power(_, exponent) => self.note_power(exponent),
            Node::Apply(function, _) => {
                self.has_reals = true;
                self.has_integers |= function == Function::Floor;
                self.is_nonlinear |= !matches!(function, Function::Floor | Function::Missing);
                self.has_tables |= function == Function::Missing;
                self.has_pi |= function == Function::TimesPi;
                self.functions.extend(match function {
                    Function::Exp => Some(("exp", "Real")),
                    Function::Log => Some(("log", "Real")),
                    Function::LogGamma => Some(("lgamma", "Real")),
                    Function::Sin => Some(("sin", "Real")),
                    Function::Cos => Some(("cos", "Real")),
                    Function::Erf => Some(("erf", "Real")),
                    Function::NormalCdf => Some(("normal_cdf", "Real Real Real")),
                    _ => None,
                });
            }
            _ => {}
        }
    }

    fn note_number(&mut self, value: &Rational) {
        self.has_reals |= !value.denominator().is_one();
        if number::may_have_parts(value) {
            self.note_power(number::PART_DIGITS as u32);
        }
    }

    fn note_product(&mut self, terms: &Terms, factors: &[Id]) {
        self.is_nonlinear |= factors.iter().filter(|&&factor| terms.as_constant(factor).is_none()).count() > 1;
    }

    fn note_power(&mut self, exponent: u32) {
        self.is_nonlinear = true;
        if exponent > LONGEST_REPETITION {
            self.has_reals = true;
            self.exponents.insert(exponent);
        }
    }

    /// Whether integers stand among reals, and so need `to_real`.
    pub fn is_mixed(&self) -> bool {
        self.has_integers && self.has_reals
    }

    pub fn style(&self) -> Style {
        Style { point: if self.is_mixed() { ".0" } else { "" } }
    }

    /// The name of the sort of a term.
    pub fn sort(&self, sort: Sort) -> &'static str {
        match sort {
            Sort::Real if self.has_reals => "Real",
            Sort::Real => "Int",
            Sort::Bool => "Bool",
        }
    }

    /// The opening of the script.
    pub fn preamble(&self) -> String {
        let free = if self.functions.is_empty() { "" } else { "UF" };
        let degree = if self.is_nonlinear { "N" } else { "L" };
        let name = match (self.has_integers, self.has_reals) {
            (false, false) => "UF".into(),
            (false, true) => format!("{free}{degree}RA"),
            (true, false) => format!("{degree}IA"),
            (true, true) => format!("{free}{degree}IRA"),
        };
        let mut out = format!("(set-logic QF_{name})\n");
        for (function, sorts) in &self.functions {
            out.extend([BUILT_IN, "(declare-fun ", function, " (", sorts, ") Real)\n"]);
        }
        if self.has_pi {
            out.extend([BUILT_IN, "(declare-const real.pi Real)\n"]);
        }
        if self.has_tables {
            // To other tools any value will do, since the model never uses it.
            out.extend([BUILT_IN, "(define-fun missing-entry ((index Real)) Real 0", self.style().point, ")\n"]);
        }
        if !self.exponents.is_empty() {
            self.define_power(&mut out).expect("a string takes any text");
        }
        out
    }

    /// Defines `pow` for the exponents in use, by repeated squaring.
    fn define_power(&self, out: &mut String) -> std::fmt::Result {
        let point = self.style().point;
        write!(out, "{BUILT_IN}(define-fun pow ((x Real) (k Real)) Real")?;
        for exponent in &self.exponents {
            write!(out, "\n  (ite (= k {exponent}{point}) (let ((p x)) ")?;
            for bit in (0..exponent.ilog2()).rev() {
                write!(out, "(let ((p (* p p{}))) ", if exponent >> bit & 1 == 1 { " x" } else { "" })?;
            }
            write!(out, "p{}", ")".repeat(exponent.ilog2() as usize + 1))?;
        }
        writeln!(out, " 0{point}{})", ")".repeat(self.exponents.len()))
    }
}
