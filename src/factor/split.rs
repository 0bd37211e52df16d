//! Splits a shape into the cells of a circuit, lazily.
//!
//! The circuit is evaluated on the shape as a whole. Only when its value depends on a comparison that the shape
//! straddles is the shape cut, and each half goes on with the factors that are still open. So nested `ite`s and
//! disjunctions branch only where they matter.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::circuit::{Circuit, Operation};
use super::forecast::Forecast;
use super::{Cell, Weight};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::geometry::{Affine, Coordinate, Shape};

#[derive(Clone)]
enum Value {
    Truth(bool),
    Weight(Weight),
    /// The value depends on the side of this gate's plane.
    Open(u32),
}

/// A shape, and the factors that are not yet decided on it.
type Open<S> = (S, SmallVec<[u32; 8]>);

/// Evaluates gates on one shape, each at most once.
struct Evaluator<'a, C> {
    circuit: &'a Circuit<C>,
    assignment: u64,
    /// Each gate's value, with the number of the shape that it holds for.
    values: Vec<(u32, Value)>,
    shape_number: u32,
    /// The planes of open `Test` gates.
    planes: Vec<(u32, Affine<C>)>,
    control: &'a Control,
}

impl<C: Coordinate> Evaluator<'_, C> {
    fn known(&self, gate: u32) -> Option<&Value> {
        let (number, value) = &self.values[gate as usize];
        (*number == self.shape_number).then_some(value)
    }

    /// The value of a gate. `side` tells the sign of a plane on the shape.
    fn value(&mut self, root: u32, side: &impl Fn(&Affine<C>) -> Result<Option<Ordering>>) -> Result<&Value> {
        let mut stack: SmallVec<[(u32, usize); 16]> = smallvec::smallvec![(root, 0)];
        while let Some((gate, next)) = stack.last_mut() {
            self.control.tick()?;
            if self.known(*gate).is_none() {
                if let Some(argument) = self.missing_argument(*gate, next) {
                    stack.push((argument, 0));
                    continue;
                }
                self.values[*gate as usize] = (self.shape_number, self.apply(*gate, side)?);
            }
            stack.pop();
        }
        Ok(&self.values[root as usize].1)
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
                (Operation::Product, Some(Value::Weight(weight))) if weight.is_zero() => return None,
                _ => *next + 1,
            };
        }
        None
    }

    fn apply(&mut self, index: u32, side: &impl Fn(&Affine<C>) -> Result<Option<Ordering>>) -> Result<Value> {
        let gate = &self.circuit.gates[index as usize];
        let arguments = || gate.arguments.iter().map_while(|&argument| self.known(argument));
        let open = arguments().find(|value| matches!(value, Value::Open(_)));
        let weights =
            || arguments().filter_map(|value| if let Value::Weight(weight) = value { Some(weight) } else { None });
        let has = |truth: bool| arguments().any(|value| matches!(value, Value::Truth(own) if *own == truth));
        Ok(match (&gate.operation, open) {
            (Operation::Truth(value), _) => Value::Truth(*value),
            (Operation::Boolean(bit), _) => Value::Truth(self.assignment >> bit & 1 == 1),
            (Operation::Weight(weight), _) => Value::Weight(weight.clone()),
            (Operation::Atom(plane, relation), _) => {
                side(plane)?.map_or(Value::Open(index), |sign| Value::Truth(relation.holds(sign)))
            }
            (Operation::And, _) if has(false) => Value::Truth(false),
            (Operation::Or, _) if has(true) => Value::Truth(true),
            (Operation::Product, _) if weights().any(Weight::is_zero) => {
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
                if relation.holds(Ordering::Less) == relation.holds(Ordering::Greater) {
                    return Ok(Value::Truth(relation.holds(Ordering::Less)));
                }
                let plane = Affine::from_rational(&gap);
                let value = side(&plane)?.map_or(Value::Open(index), |sign| Value::Truth(relation.holds(sign)));
                self.planes.push((index, plane));
                value
            }
            (operation, None) => {
                Value::Weight(operation.calculate(&weights().collect::<SmallVec<[_; 4]>>(), self.control)?)
            }
        })
    }

    /// Multiplies the factors that are decided on a shape into `weight`, and leaves the others in `factors`.
    /// Returns the gate to split on, unless the weight is decided.
    fn reduce(
        &mut self,
        factors: &mut SmallVec<[u32; 8]>,
        weight: &mut Weight,
        side: &impl Fn(&Affine<C>) -> Result<Option<Ordering>>,
    ) -> Result<Option<u32>> {
        self.shape_number += 1;
        self.planes.clear();
        let (mut open, mut split) = (SmallVec::<[u32; 8]>::new(), None);
        for mut factor in std::mem::take(factors) {
            // Following decided conditions here spares the halves from walking down a decision tree again.
            while let (Operation::Ite, &[condition, then, otherwise]) = self.gate(factor) {
                let Value::Truth(holds) = self.value(condition, side)? else { break };
                factor = if *holds { then } else { otherwise };
            }
            match self.value(factor, side)? {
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

impl<'a, C: Coordinate> Evaluator<'a, C> {
    fn new(circuit: &'a Circuit<C>, assignment: u64, control: &'a Control) -> Self {
        let values = vec![(0, Value::Open(0)); circuit.gates.len()];
        Self { circuit, assignment, values, shape_number: 0, planes: Vec::new(), control }
    }

    fn gate(&self, index: u32) -> (&'a Operation<C>, &'a [u32]) {
        let gate = &self.circuit.gates[index as usize];
        (&gate.operation, &gate.arguments)
    }

    /// The work on a shape that must be split, and those of its halves that must be too.
    fn open_halves<S: Shape<Coordinate = C>>(&mut self, (shape, mut factors): Open<S>) -> Result<(f64, Vec<Open<S>>)> {
        let (control, mut halves) = (self.control, Vec::new());
        let Some(gate) = self.reduce(&mut factors, &mut Weight::one(), &|plane| shape.side(plane, control))? else {
            return Ok((0.0, halves));
        };
        for half in <[S; 2]>::from(shape.split(self.plane(gate), control)?) {
            let mut factors = factors.clone();
            let gate = self.reduce(&mut factors, &mut Weight::one(), &|plane| half.side(plane, control))?;
            halves.extend(gate.map(|_| (half, factors)));
        }
        Ok((shape.work(), halves))
    }

    fn plane(&self, gate: u32) -> &Affine<C> {
        match self.gate(gate).0 {
            Operation::Atom(plane, _) => plane,
            _ => &self.planes.iter().find(|entry| entry.0 == gate).expect("an open test has a plane").1,
        }
    }
}

impl<C: Coordinate> Circuit<C> {
    /// The cells of the circuit times the weights of `within`, for an assignment of the Booleans.
    pub fn cells<S: Shape<Coordinate = C>>(
        &self,
        within: &[Cell<S>],
        assignment: u64,
        control: &Control,
    ) -> Result<Vec<Cell<S>>> {
        let mut evaluator = Evaluator::new(self, assignment, control);
        let mut pending: Vec<_> = within.iter().rev().map(|cell| (cell.clone(), self.roots.clone())).collect();
        let (mut cells, mut bytes, mut forecast) = (Vec::new(), 0, Forecast::default());
        while let Some((Cell { shape, mut weight }, mut factors)) = pending.pop() {
            match evaluator.reduce(&mut factors, &mut weight, &|plane| shape.side(plane, control))? {
                Some(gate) => {
                    let (negative, positive) = shape.split(evaluator.plane(gate), control)?;
                    let root = |index: usize| (within[index].shape.clone(), self.roots.clone());
                    forecast.record(shape.work(), within.len(), root, |node| evaluator.open_halves(node))?;
                    pending.push((Cell { shape: positive, weight: weight.clone() }, factors.clone()));
                    pending.push((Cell { shape: negative, weight }, factors));
                }
                None if weight.is_zero() => {}
                None => {
                    bytes += shape.bytes() + 2 * size_of::<Cell<S>>() + 16 * weight.multiplicands().len();
                    control.fits(bytes)?;
                    cells.push(Cell { shape, weight });
                }
            }
        }
        Ok(cells)
    }

    /// The value of a circuit without reals.
    pub fn constant(&self, assignment: u64, control: &Control) -> Result<Rational> {
        let mut weight = Weight::one();
        Evaluator::new(self, assignment, control).reduce(&mut self.roots.clone(), &mut weight, &|_| Ok(None))?;
        Ok(weight.as_constant().expect("a weight without reals is a number").clone())
    }
}
