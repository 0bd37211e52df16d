//! The built-in operators, with the n-ary and chained forms of SMT-LIB.

use smallvec::SmallVec;

use super::lexer::Dialect;
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Density, Function, Id, Linearity, Relation, Sort, Terms};
use crate::runtime::{Control, limits};

type Ids = SmallVec<[Id; 8]>;

#[derive(Clone, Copy)]
pub enum Operator {
    Not,
    And,
    Or,
    Xor,
    Implies,
    Ite,
    Chain(Relation),
    Distinct,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    ToReal,
    ToInt,
    IsInt,
    Div,
    Mod,
    /// cvc5's divisions, whose quotient is 0 where the divisor is.
    TotalDivide,
    TotalDiv,
    TotalMod,
    /// Its first argument is its index.
    Divisible,
    Abs,
    Function(Function),
    Sqrt,
    Sigmoid,
    Density(Density),
    Min,
    Max,
    /// One of z3's cardinality constraints. Its first arguments are its indices: the bound, and then any weights.
    Count {
        relation: Relation,
        is_weighted: bool,
        indices: usize,
    },
}

impl Operator {
    pub fn named(name: &str, dialect: Dialect) -> Option<Self> {
        let density = dialect == Dialect::Density;
        Some(match name {
            "not" => Self::Not,
            "and" => Self::And,
            "or" => Self::Or,
            "xor" => Self::Xor,
            "=>" => Self::Implies,
            "~" if density => Self::Not,
            "&" if density => Self::And,
            "|" if density => Self::Or,
            "->" if density => Self::Implies,
            "ite" => Self::Ite,
            "<" => Self::Chain(Relation::Lt),
            "<=" => Self::Chain(Relation::Le),
            "=" => Self::Chain(Relation::Eq),
            ">=" => Self::Chain(Relation::Ge),
            ">" => Self::Chain(Relation::Gt),
            "distinct" => Self::Distinct,
            "+" => Self::Add,
            "-" => Self::Subtract,
            "*" => Self::Multiply,
            "/" => Self::Divide,
            "/_total" => Self::TotalDivide,
            "^" | "**" | "pow" => Self::Power,
            "to_real" => Self::ToReal,
            "to_int" => Self::ToInt,
            "is_int" => Self::IsInt,
            "div" => Self::Div,
            "div_total" => Self::TotalDiv,
            "mod" => Self::Mod,
            "mod_total" => Self::TotalMod,
            "missing-entry" => Self::Function(Function::Missing),
            "abs" => Self::Abs,
            "exp" => Self::Function(Function::Exp),
            "log" => Self::Function(Function::Log),
            "sqrt" => Self::Sqrt,
            "min" => Self::Min,
            "max" => Self::Max,
            "lgamma" => Self::Function(Function::LogGamma),
            "sin" => Self::Function(Function::Sin),
            "cos" => Self::Function(Function::Cos),
            "erf" => Self::Function(Function::Erf),
            "sigmoid" => Self::Sigmoid,
            _ => return Density::named(name).map(Self::Density),
        })
    }

    /// The operator `(_ name ...)` with this many indices.
    pub fn indexed(name: &str, indices: usize) -> Result<Self> {
        let (relation, is_weighted) = match name {
            "divisible" if indices > 1 => fail!(Invalid, "`divisible` takes one index, not {indices}"),
            "divisible" if indices == 0 => fail!(Invalid, "`divisible` needs an index, as in `(_ divisible 3)`"),
            "divisible" => return Ok(Self::Divisible),
            "at-most" => (Relation::Le, false),
            "at-least" => (Relation::Ge, false),
            "pble" => (Relation::Le, true),
            "pbge" => (Relation::Ge, true),
            "pbeq" => (Relation::Eq, true),
            _ => fail!(Unsupported, "the operator `(_ {name:.60} ...)` is not supported"),
        };
        Ok(Self::Count { relation, is_weighted, indices })
    }

    /// Whether it would divide these arguments by the number 0.
    pub fn divides_by_zero(self, arguments: &[Id]) -> bool {
        matches!(self, Self::Divide | Self::Div | Self::Mod) && arguments.iter().skip(1).any(|&id| id == Id::ZERO)
    }

    /// Fails with the reason why there is no operator of this name.
    #[cold]
    pub fn unknown<T>(name: &str) -> Result<T> {
        match name {
            "forall" | "exists" => fail!(Unsupported, "`{name}` is not supported; a model must be quantifier-free"),
            "tan" => fail!(Unsupported, "`tan` is not supported; divide `sin` by `cos`"),
            "assert" | "declare-const" | "declare-fun" | "define-const" | "define-fun" | "check-sat" => {
                fail!(Invalid, "`{name}` stands inside a term; a `)` is missing before it")
            }
            _ => fail!(Invalid, "`{name:.60}` is not an operator or a function defined before this place"),
        }
    }

    fn check_arity(self, count: usize) -> Result<()> {
        let (least, most) = match self {
            Self::And | Self::Or | Self::Density(_) => return Ok(()),
            Self::Count { is_weighted, indices, .. } => {
                if indices != 1 + if is_weighted { count - indices } else { 0 } {
                    let weights = if is_weighted { " and a weight for each argument" } else { "" };
                    fail!(Invalid, "this operator takes a bound{weights}, not {indices} indices");
                }
                return Ok(());
            }
            Self::Not
            | Self::ToReal
            | Self::ToInt
            | Self::IsInt
            | Self::Abs
            | Self::Function(_)
            | Self::Sqrt
            | Self::Sigmoid => (1, Some(1)),
            Self::Divisible if count != 2 => fail!(Invalid, "this operator takes 1 argument, not {}", count - 1),
            Self::Power | Self::Mod | Self::TotalMod | Self::Divisible => (2, Some(2)),
            Self::Ite => (3, Some(3)),
            Self::Add | Self::Subtract | Self::Multiply | Self::Min | Self::Max => (1, None),
            Self::Xor
            | Self::Implies
            | Self::Chain(_)
            | Self::Distinct
            | Self::Divide
            | Self::Div
            | Self::TotalDivide
            | Self::TotalDiv => (2, None),
        };
        if count < least || most.is_some_and(|most| count > most) {
            let (more, plural) = (if most.is_none() { "at least " } else { "" }, if least == 1 { "" } else { "s" });
            fail!(Invalid, "this operator takes {more}{least} argument{plural}, not {count}");
        }
        Ok(())
    }

    pub fn apply(self, terms: &mut Terms, arguments: &[Id], control: &Control) -> Result<Id> {
        self.check_arity(arguments.len())?;
        control.tick()?;
        let mut fold = |step: fn(&mut Terms, Id, Id) -> Result<Id>| {
            arguments[1..].iter().try_fold(arguments[0], |left, &right| {
                control.tick()?;
                step(terms, left, right)
            })
        };
        match (self, arguments) {
            (Self::Xor, _) => fold(Terms::xor),
            (Self::Divide, _) => fold(Terms::quotient),
            (Self::Div, _) => fold(whole_quotient),
            (Self::TotalDivide, _) => fold(total_quotient),
            (Self::TotalDiv, _) => fold(total_whole_quotient),
            (Self::Not, _) => terms.not(arguments[0]),
            (Self::And, _) => terms.and(arguments),
            (Self::Or, _) => terms.or(arguments),
            (Self::Implies, _) => {
                let (premises, conclusion) = arguments.split_at(arguments.len() - 1);
                let mut disjuncts: Ids = premises.iter().map(|&premise| terms.not(premise)).collect::<Result<_>>()?;
                disjuncts.push(conclusion[0]);
                terms.or(&disjuncts)
            }
            (Self::Ite, _) => terms.ite(arguments[0], arguments[1], arguments[2]),
            (Self::Chain(relation), &[left, right]) => relate(terms, left, relation, right),
            (Self::Chain(relation), _) => {
                relate_all(terms, arguments.windows(2).map(|pair| (pair[0], pair[1])), relation, control)
            }
            (Self::Distinct, _) => {
                if arguments.len().saturating_mul(arguments.len()) > limits::TERMS {
                    fail!(Limit, "this `distinct` exceeds the limit of {} terms and arguments", limits::TERMS);
                }
                let pairs =
                    (0..arguments.len()).flat_map(|i| arguments[i + 1..].iter().map(move |&b| (arguments[i], b)));
                relate_all(terms, pairs, Relation::Ne, control)
            }
            (Self::Add, _) => terms.sum(arguments),
            (Self::Subtract, &[only]) => terms.negative(only),
            (Self::Subtract, _) => {
                let signed = |(i, &id)| (Rational::from(if i == 0 { 1 } else { -1 }), id);
                terms.combination(&arguments.iter().enumerate().map(signed).collect::<SmallVec<[_; 4]>>())
            }
            (Self::Multiply, _) => terms.product(arguments),
            (Self::Power, _) => terms.real_power(arguments[0], arguments[1]),
            (Self::Function(function), _) => terms.apply(function, arguments[0]),
            (Self::Sigmoid, _) => terms.sigmoid(arguments[0]),
            (Self::Density(density), _) => terms.density(density, arguments),
            (Self::Sqrt, _) => terms.sqrt(arguments[0]),
            (Self::ToInt, _) => terms.apply(Function::Floor, arguments[0]),
            (Self::IsInt, _) => {
                // As a difference, so that a bare variable is not taken to be defined.
                let whole = terms.apply(Function::Floor, arguments[0])?;
                terms.difference(arguments[0], whole).and_then(|part| terms.compare(part, Relation::Eq, Id::ZERO))
            }
            (Self::Mod, _) => remainder(terms, arguments[0], arguments[1], whole_quotient),
            (Self::TotalMod, _) => remainder(terms, arguments[0], arguments[1], total_whole_quotient),
            (Self::Divisible, _) => {
                if !terms.as_constant(arguments[0]).is_some_and(|index| index.is_whole() && index.sign().is_gt()) {
                    fail!(Invalid, "the index of `divisible` must be a positive whole number");
                }
                let rest = remainder(terms, arguments[1], arguments[0], whole_quotient)?;
                terms.compare(rest, Relation::Eq, Id::ZERO)
            }
            (Self::Abs, _) => terms.abs(arguments[0]),
            (Self::Min, _) => terms.min(arguments),
            (Self::Max, _) => terms.max(arguments),
            (Self::Count { relation, indices, .. }, _) => {
                let weights = arguments[1..indices].iter().chain(std::iter::repeat(&Id::ONE));
                let summands = arguments[indices..].iter().zip(weights).map(|(&id, &w)| terms.ite(id, w, Id::ZERO));
                let summands = summands.collect::<Result<Ids>>()?;
                terms.sum(&summands).and_then(|count| terms.compare(count, relation, arguments[0]))
            }
            (Self::ToReal, _) => terms.expect(arguments[0], Sort::Real).map(|()| arguments[0]),
        }
    }
}

fn relate(terms: &mut Terms, left: Id, relation: Relation, right: Id) -> Result<Id> {
    match (relation, terms.sort(left)) {
        (Relation::Eq, Sort::Bool) => terms.iff(left, right),
        (Relation::Ne, Sort::Bool) => terms.xor(left, right),
        _ => terms.compare(left, relation, right),
    }
}

fn relate_all(
    terms: &mut Terms,
    pairs: impl Iterator<Item = (Id, Id)>,
    relation: Relation,
    control: &Control,
) -> Result<Id> {
    let mut conjuncts = Ids::new();
    for (left, right) in pairs {
        control.tick()?;
        control.fits(terms.bytes())?;
        conjuncts.push(relate(terms, left, relation, right)?);
    }
    terms.and(&conjuncts)
}

/// The standard's `div`, whose remainder is never negative.
fn whole_quotient(terms: &mut Terms, a: Id, b: Id) -> Result<Id> {
    let is_negative = terms.compare(b, Relation::Lt, Id::ZERO)?;
    let size = terms.abs(b)?;
    let whole = terms.quotient(a, size).and_then(|quotient| terms.apply(Function::Floor, quotient))?;
    let opposite = terms.negative(whole)?;
    terms.ite(is_negative, opposite, whole)
}

type Division = fn(&mut Terms, Id, Id) -> Result<Id>;

fn remainder(terms: &mut Terms, a: Id, b: Id, divide: Division) -> Result<Id> {
    let quotient = divide(terms, a, b)?;
    terms.product(&[b, quotient]).and_then(|multiple| terms.difference(a, multiple))
}

fn total_quotient(terms: &mut Terms, a: Id, b: Id) -> Result<Id> {
    unless_by_zero(terms, a, b, Terms::quotient)
}

fn total_whole_quotient(terms: &mut Terms, a: Id, b: Id) -> Result<Id> {
    unless_by_zero(terms, a, b, whole_quotient)
}

/// A quotient that is 0 where the divisor is, if that can be compared.
fn unless_by_zero(terms: &mut Terms, a: Id, b: Id, divide: Division) -> Result<Id> {
    let quotient = divide(terms, a, b)?;
    if terms.traits(b).linearity == Linearity::Nonlinear {
        return Ok(quotient);
    }
    // An equality of reals would earn a warning for its measure of zero.
    let sides = [terms.compare(b, Relation::Lt, Id::ZERO)?, terms.compare(b, Relation::Gt, Id::ZERO)?];
    terms.or(&sides).and_then(|is_defined| terms.ite(is_defined, quotient, Id::ZERO))
}
