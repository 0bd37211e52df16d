//! Terms compiled for one clique: variables become axes and bits, and what holds no condition becomes a weight.
#![deny(clippy::wildcard_enum_match_arm)]

use std::sync::Mutex;

use crate::error::ErrorKind;
use crate::model::{Function, Sort};
use smallvec::SmallVec;
use std::sync::Arc;

use super::evaluate::Memo;
use super::{Monomial, Polynomial, Weight};
use crate::arithmetic::{Curve, Rational};
use crate::error::Result;
use crate::geometry::{Affine, Coordinate};
use crate::model::{Form, Id, Node, Relation, Terms, Var};
use crate::runtime::Control;

/// What the variables and parameters of some terms stand for. Each list is in the variables' order.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub terms: &'a Terms,
    /// The real of each axis.
    pub reals: &'a [Var],
    /// The Boolean of each bit of an assignment.
    pub booleans: &'a [Var],
    pub parameters: &'a [(Var, Rational)],
}

impl Context<'_> {
    fn axis(&self, variable: Var) -> usize {
        self.reals.binary_search(&variable).expect("a clique holds the variables of its factors")
    }

    fn affine(&self, form: Form) -> Affine<Rational> {
        let mut coefficients = smallvec::smallvec![Rational::ZERO; self.reals.len()];
        form.coefficients().for_each(|(variable, value)| coefficients[self.axis(variable)] = value.clone());
        Affine { coefficients, constant: form.constant().clone() }
    }

    fn weight(&self, form: Form) -> Weight {
        if form.width() == 0 {
            return Weight::constant(form.constant().clone());
        }
        let multiples =
            form.coefficients().map(|(variable, value)| (Monomial::axis(self.axis(variable)), value.clone()));
        Weight::from_polynomial(Polynomial::new(multiples.chain([(Monomial::default(), form.constant().clone())])))
    }
}

pub(super) enum Operation<C> {
    Truth(bool),
    Boolean(usize),
    Not,
    And,
    Or,
    Ite,
    /// The comparison of a plane with 0.
    Atom(Affine<C>, Relation),
    /// The comparison of the first argument with the second or with 0, whose plane depends on the cell.
    Test(Relation),
    Weight(Weight),
    Arithmetic(Arithmetic),
}

pub(super) enum Arithmetic {
    Sum,
    /// A sum within a smooth function, where multiplying out would hide how narrow a peak is.
    InnerSum,
    Product,
    Power(u32),
    Exp,
    Abs,
    TimesPi,
    NormalCdf,
    /// These have the text of their term, for the error where it is undefined.
    Undefined(Arc<str>),
    Log(Arc<str>),
    RealPower(Rational, Arc<str>),
    /// The first argument to the product of the others, with whether that is always whole.
    Raised(Arc<str>, bool),
    Curve(Curve, Option<Arc<str>>),
}

/// Gates by their places in a circuit.
pub(super) type Gates = SmallVec<[u32; 8]>;

pub(super) struct Gate<C> {
    pub operation: Operation<C>,
    pub arguments: SmallVec<[u32; 4]>,
}

/// The product of some factors.
pub struct Circuit<C> {
    pub(super) gates: Vec<Gate<C>>,
    pub(super) roots: Gates,
    pub(super) dimension: usize,
    pub(super) spare: Mutex<Memo>,
    /// The bits of the Booleans that it reads, among the first 64.
    pub mask: u64,
}

impl<C: Coordinate> Circuit<C> {
    pub fn new(factors: &[Id], context: Context, control: &Control) -> Result<Self> {
        Self::with_sums(factors, context, false, control)
    }

    /// With `are_kept`, sums of polynomials stay as they are written too, which makes their weights smooth.
    pub fn with_sums(factors: &[Id], context: Context, are_kept: bool, control: &Control) -> Result<Self> {
        let terms = context.terms;
        let atom = |id: Id| {
            let Node::Compare(relation, gap) = terms.node(id) else { return None };
            if let Node::Linear(form) = terms.node(gap) { Some((form, relation)) } else { None }
        };
        let ids = terms.reachable(factors, |id| atom(id).is_none());
        // The arguments of smooth functions, with all that is within them.
        let is_function = |&id: &Id| matches!(terms.node(id), Node::Apply(..));
        let functions: Vec<Id> = ids.iter().copied().filter(is_function).collect();
        let inner = terms.reachable(&functions, |id| terms.sort(id) == Sort::Real);
        let arguments = |id: Id| match (terms.as_real_power(id), terms.as_power(id)) {
            (Some((base, _)), _) => SmallVec::<[Id; 4]>::from_slice(&[base]),
            (_, Some((logarithm, exponent))) => terms.arguments(logarithm).iter().chain(exponent).copied().collect(),
            _ => terms.arguments(id).into(),
        };

        let place = |id: &Id| ids.binary_search(id).expect("reachable") as u32;
        let roots = factors.iter().map(place).collect();
        let mut circuit = Self {
            gates: Vec::with_capacity(ids.len()),
            roots,
            dimension: context.reals.len(),
            spare: Mutex::default(),
            mask: 0,
        };
        control.fits(ids.len() * (size_of::<Gate<C>>() + circuit.dimension * size_of::<C>()))?;
        for &id in &ids {
            control.tick()?;
            if let Some((form, relation)) = atom(id) {
                let operation = Operation::Atom(Affine::from_rational(&context.affine(form)), relation);
                circuit.gates.push(Gate { operation, arguments: SmallVec::new() });
                continue;
            }
            let operation = match terms.node(id) {
                Node::Truth(value) => Operation::Truth(value),
                Node::Bool(variable) => {
                    let bit =
                        context.booleans.binary_search(&variable).expect("a clique holds the variables of its factors");
                    circuit.mask |= 1u64.unbounded_shl(bit as u32);
                    Operation::Boolean(bit)
                }
                Node::Not(_) => Operation::Not,
                Node::And(_) => Operation::And,
                Node::Or(_) => Operation::Or,
                Node::Ite(..) => Operation::Ite,
                Node::Compare(relation, _) => Operation::Test(relation),
                Node::Equal(..) => Operation::Test(Relation::Eq),
                Node::Linear(form) => Operation::Weight(context.weight(form)),
                Node::Parameter(parameter) => {
                    let index = context.parameters.partition_point(|entry| entry.0 < parameter);
                    Operation::Weight(Weight::constant(context.parameters[index].1.clone()))
                }
                Node::Sum(_)
                    if are_kept && !terms.traits(id).is_smooth && terms.traits(id).degree > 1
                        || inner.binary_search(&id).is_ok() =>
                {
                    Operation::Arithmetic(Arithmetic::InnerSum)
                }
                Node::Sum(_) => Operation::Arithmetic(Arithmetic::Sum),
                Node::Product(_) => Operation::Arithmetic(Arithmetic::Product),
                Node::Power(_, exponent) => Operation::Arithmetic(Arithmetic::Power(exponent)),
                Node::Apply(function, _) => Operation::Arithmetic(Arithmetic::of_function(terms, id, function)),
            };
            let gate = Gate { operation, arguments: arguments(id).iter().map(place).collect() };
            let folded = circuit.fold(&gate, control)?;
            circuit.gates.push(
                folded.map_or(gate, |weight| Gate { operation: Operation::Weight(weight), arguments: SmallVec::new() }),
            );
        }
        Ok(circuit)
    }

    /// The value of an arithmetic gate whose arguments hold no conditions.
    fn fold(&self, gate: &Gate<C>, control: &Control) -> Result<Option<Weight>> {
        let Operation::Arithmetic(arithmetic) = &gate.operation else { return Ok(None) };
        let weight = |&argument: &u32| {
            if let Operation::Weight(weight) = &self.gates[argument as usize].operation { Some(weight) } else { None }
        };
        let arguments: Option<SmallVec<[&Weight; 4]>> = gate.arguments.iter().map(weight).collect();
        let arguments = arguments.filter(|arguments| !arithmetic.has_kink(arguments[0]));
        match arguments.map(|arguments| arithmetic.apply(&arguments, control)).transpose() {
            // What is undefined counts only in a branch that is taken.
            Err(error) if error.kind() == ErrorKind::Invalid => Ok(None),
            weight => weight,
        }
    }
}

impl Arithmetic {
    fn of_function(terms: &Terms, id: Id, function: Function) -> Self {
        let text = || terms.show(id).into();
        match function {
            Function::Exp => match (terms.as_real_power(id), terms.as_power(id)) {
                (Some((_, exponent)), _) => Self::RealPower(exponent.clone(), text()),
                (_, Some((logarithm, _))) => {
                    Self::Raised(terms.show(logarithm).into(), terms.as_whole_power(id).is_some())
                }
                _ => Self::Exp,
            },
            Function::Log => Self::Log(text()),
            Function::Reciprocal => Self::RealPower((-1).into(), text()),
            Function::Abs => Self::Abs,
            Function::LogGamma => Self::Curve(Curve::LogGamma, Some(text())),
            Function::Digamma => Self::Curve(Curve::Digamma, Some(text())),
            Function::Sin => Self::Curve(Curve::Sin, None),
            Function::Cos => Self::Curve(Curve::Cos, None),
            Function::Erf => Self::Curve(Curve::Erf, None),
            Function::NormalCdf => Self::NormalCdf,
            Function::TimesPi => Self::TimesPi,
            // Lowering leaves none of these, but the density of a point is taken from the model as it was written.
            Function::Floor | Function::Missing => Self::Undefined(text()),
        }
    }

    /// Whether it bends along a plane, at which a cell is better split.
    pub(super) fn has_kink(&self, argument: &Weight) -> bool {
        matches!(self, Self::Abs) && argument.is_affine() && argument.as_constant().is_none()
    }

    pub(super) fn apply(&self, arguments: &[&Weight], control: &Control) -> Result<Weight> {
        let multiply = |mut product: Weight, factor: &&Weight| product.multiply(factor).map(|()| product);
        match self {
            Self::Sum => Weight::sum(arguments, control),
            Self::Product => arguments.iter().try_fold(Weight::one(), multiply),
            Self::InnerSum if arguments.iter().all(|argument| argument.is_affine()) => Weight::sum(arguments, control),
            Self::InnerSum => Weight::inner_sum(arguments, control),
            Self::Power(exponent) => arguments[0].pow(*exponent),
            Self::Exp => arguments[0].exp(),
            Self::Abs => arguments[0].abs(),
            Self::TimesPi => Ok(arguments[0].times(&Weight::pi())),
            Self::Undefined(term) => Err(super::undefined(term)),
            Self::NormalCdf => arguments[0].normal_cdf(),
            Self::Curve(curve, term) => arguments[0].curve(*curve, term.as_ref()),
            Self::Raised(term, is_whole) => {
                arguments[0].raised(&arguments[1..].iter().try_fold(Weight::one(), multiply)?, *is_whole, term)
            }
            Self::Log(term) => arguments[0].log(term),
            Self::RealPower(exponent, term) => arguments[0].real_power(exponent, term),
        }
    }
}
