//! Evaluates a circuit on a whole region at once, as far as that can be done.
//!
//! Where the value depends on a Boolean or a comparison that varies over the region, the evaluation names that atom.
//! The caller splits the region there and goes on with the factors that are still open, so nested `ite`s and
//! disjunctions branch only where they matter.

use smallvec::SmallVec;

use super::Weight;
use super::circuit::{Arithmetic, Circuit, Gates, Operation};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::{Affine, Coordinate};
use crate::model::Relation;
use crate::runtime::Control;

/// A set of values of the variables. An answer of `None` means that it varies over the set.
pub trait Region<C> {
    fn truth(&self, bit: usize) -> Option<bool>;
    /// Whether a function that is not constant compares so with 0.
    fn holds(&self, plane: &Affine<C>, relation: Relation, control: &Control) -> Result<Option<bool>>;
}

#[derive(Clone)]
enum Value {
    Truth(bool),
    Weight(Weight),
    /// The value depends on this gate's Boolean, or on the side of its plane.
    Open(u32),
}

/// Each gate's value, with the number of the region that it holds for.
#[derive(Default)]
pub(super) struct Memo {
    values: Vec<(u64, Value)>,
    region_number: u64,
}

/// Evaluates gates on one region after another, each at most once for each.
///
/// It leaves its memo to the circuit's next evaluator, so an entry of a table costs only the gates that lead to it.
pub struct Evaluator<'a, C> {
    circuit: &'a Circuit<C>,
    memo: Memo,
    /// The planes of open `Test` gates.
    planes: Vec<(u32, Affine<C>)>,
    control: &'a Control,
}

impl<C> Drop for Evaluator<'_, C> {
    fn drop(&mut self) {
        if let Ok(mut spare) = self.circuit.spare.try_lock() {
            *spare = std::mem::take(&mut self.memo);
        }
    }
}

impl<'a, C: Coordinate> Evaluator<'a, C> {
    pub fn new(circuit: &'a Circuit<C>, control: &'a Control) -> Self {
        let mut memo = circuit.spare.try_lock().map(|mut spare| std::mem::take(&mut *spare)).unwrap_or_default();
        memo.values.resize(circuit.gates.len(), (0, Value::Open(0)));
        Self { circuit, memo, planes: Vec::new(), control }
    }

    fn gate(&self, index: u32) -> (&'a Operation<C>, &'a [u32]) {
        let gate = &self.circuit.gates[index as usize];
        (&gate.operation, &gate.arguments)
    }

    /// The plane of a comparison that the latest evaluation has left open.
    pub fn plane(&self, gate: u32) -> &Affine<C> {
        if let Operation::Atom(plane, _) = self.gate(gate).0 {
            return plane;
        }
        &self.planes.iter().find(|entry| entry.0 == gate).expect("an open test has a plane").1
    }

    fn known(&self, gate: u32) -> Option<&Value> {
        let (number, value) = &self.memo.values[gate as usize];
        (*number == self.memo.region_number).then_some(value)
    }

    fn value(&mut self, root: u32, region: &impl Region<C>) -> Result<&Value> {
        let mut stack: SmallVec<[(u32, usize); 16]> = smallvec::smallvec![(root, 0)];
        while let Some((gate, next)) = stack.last_mut() {
            self.control.tick()?;
            if self.known(*gate).is_none() {
                if let Some(argument) = self.missing_argument(*gate, next) {
                    stack.push((argument, 0));
                    continue;
                }
                self.memo.values[*gate as usize] = (self.memo.region_number, self.apply(*gate, region)?);
            }
            stack.pop();
        }
        Ok(&self.memo.values[root as usize].1)
    }

    /// The next argument that a gate needs, looking from argument `next` on.
    fn missing_argument(&self, gate: u32, next: &mut usize) -> Option<u32> {
        let gate = &self.circuit.gates[gate as usize];
        while let Some(&argument) = gate.arguments.get(*next) {
            *next = match (&gate.operation, self.known(argument)) {
                (_, None) => return Some(argument),
                (Operation::Ite, Some(Value::Truth(condition))) if *next == 0 => 2 - usize::from(*condition),
                (Operation::Ite, _)
                | (Operation::And, Some(Value::Truth(false)))
                | (Operation::Or, Some(Value::Truth(true))) => return None,
                (Operation::Arithmetic(Arithmetic::Product), Some(Value::Weight(weight))) if weight.is_zero() => {
                    return None;
                }
                _ => *next + 1,
            };
        }
        None
    }

    fn apply(&mut self, index: u32, region: &impl Region<C>) -> Result<Value> {
        let gate = &self.circuit.gates[index as usize];
        let arguments = || gate.arguments.iter().map_while(|&argument| self.known(argument));
        let open = arguments().find(|value| matches!(value, Value::Open(_)));
        let weights =
            || arguments().filter_map(|value| if let Value::Weight(weight) = value { Some(weight) } else { None });
        let has = |truth: bool| arguments().any(|value| matches!(value, Value::Truth(own) if *own == truth));
        let atom = |truth: Option<bool>| truth.map_or(Value::Open(index), Value::Truth);
        Ok(match (&gate.operation, open) {
            (Operation::Truth(value), _) => Value::Truth(*value),
            (Operation::Boolean(bit), _) => atom(region.truth(*bit)),
            (Operation::Weight(weight), _) => Value::Weight(weight.clone()),
            (Operation::Atom(plane, relation), _) => atom(region.holds(plane, *relation, self.control)?),
            (Operation::And, _) if has(false) => Value::Truth(false),
            (Operation::Or, _) if has(true) => Value::Truth(true),
            (Operation::Arithmetic(Arithmetic::Product), _) if weights().any(Weight::is_zero) => {
                Value::Weight(Weight::constant(Rational::ZERO))
            }
            (Operation::Ite, _) => match self.known(gate.arguments[0]).expect("evaluated") {
                Value::Truth(condition) => {
                    self.known(gate.arguments[2 - usize::from(*condition)]).expect("evaluated").clone()
                }
                open => open.clone(),
            },
            (_, Some(open)) => open.clone(),
            (Operation::And, _) => Value::Truth(true),
            (Operation::Or, _) => Value::Truth(false),
            (Operation::Not, _) => Value::Truth(has(false)),
            (Operation::Test(relation), _) => {
                let signed = |(side, weight): (usize, &Weight)| weight.times(&Weight::constant([1, -1][side].into()));
                let sides: SmallVec<[Weight; 2]> = weights().enumerate().map(signed).collect();
                let gap =
                    Weight::sum(&sides.iter().collect::<SmallVec<[_; 2]>>(), self.control)?.expand(self.control)?;
                let gap = gap.to_affine(self.circuit.dimension).expect("comparisons are linear");
                if gap.is_constant() {
                    return Ok(Value::Truth(relation.holds(gap.constant.sign())));
                }
                let plane = Affine::from_rational(&gap);
                let value = atom(region.holds(&plane, *relation, self.control)?);
                self.planes.push((index, plane));
                value
            }
            (Operation::Arithmetic(arithmetic), None) if weights().any(|weight| arithmetic.has_kink(weight)) => {
                let weight = weights().next().expect("one argument").clone();
                let gap =
                    weight.expand(self.control)?.to_affine(self.circuit.dimension).expect("a kink lies on a plane");
                let plane = Affine::from_rational(&gap);
                let is_negative = region.holds(&plane, Relation::Lt, self.control)?;
                self.planes.push((index, plane));
                let signed = |is_negative| {
                    Value::Weight(weight.times(&Weight::constant(if is_negative { -1 } else { 1 }.into())))
                };
                is_negative.map_or(Value::Open(index), signed)
            }
            (Operation::Arithmetic(arithmetic), None) => {
                Value::Weight(arithmetic.apply(&weights().collect::<SmallVec<[_; 4]>>(), self.control)?)
            }
        })
    }

    /// Multiplies the factors that are decided on a region into `weight`, and leaves the others in `factors`.
    /// Returns the gate to split on, unless the weight is decided.
    pub fn evaluate(
        &mut self,
        factors: &mut Gates,
        weight: &mut Weight,
        region: &impl Region<C>,
    ) -> Result<Option<u32>> {
        self.memo.region_number += 1;
        self.planes.clear();
        let mut open = Gates::new();
        let mut split = None;
        for mut factor in std::mem::take(factors) {
            // Following decided conditions here spares the halves from walking down a decision tree again.
            while let (Operation::Ite, &[condition, then, otherwise]) = self.gate(factor) {
                let Value::Truth(holds) = self.value(condition, region)? else { break };
                factor = if *holds { then } else { otherwise };
            }
            match self.value(factor, region)? {
                Value::Truth(true) => {}
                Value::Truth(false) => *weight = Weight::constant(Rational::ZERO),
                Value::Weight(value) => weight.multiply(value)?,
                Value::Open(gate) => {
                    split = split.or(Some(*gate));
                    open.push(factor);
                }
            }
            if weight.is_zero() {
                return Ok(None);
            }
        }
        *factors = open;
        Ok(split)
    }
}
