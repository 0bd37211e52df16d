//! Turns expressions into instructions on registers.
//!
//! Each value is computed just before its first use, and its register is free again after its last. So a sum over many
//! rows of data keeps a few registers, which stay in the fastest cache. It adds them up as a tree, which loses few digits.

use std::ops::Range;
use std::sync::Arc;

use super::{Binary, Expr, Graph, Node, Statistic, Unary, tree};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::{Map, Set};
use crate::runtime::Control;

/// The most terms that one instruction adds up.
const SUMMANDS: usize = 16;

/// An instruction's operands and results are registers, which are listed apart.
pub(super) enum Instruction {
    Input(u32),
    /// The place of its constant, which its coefficients follow; and whether its terms count towards the size.
    Sum(u32, bool),
    Unary(Unary),
    Binary(Binary),
    Select,
    Below,
    /// The number of a line.
    Line(u32),
    /// The number of a tree.
    Tree(u32),
    /// The number of an output.
    Output(u32),
}

pub(super) struct Step {
    pub instruction: Instruction,
    /// The places in [`Tape::registers`] of its operands, and then of its results.
    pub operands: Range<u32>,
    pub end: u32,
}

/// The statistics of one body. Its tape takes the variable of integration, and then the instruction's operands.
pub(super) struct Line {
    pub body: Tape,
    /// The same with the argument of each statistic as a further output.
    pub arguments: Option<Tape>,
    pub statistics: Vec<Statistic>,
}

#[derive(Default)]
pub struct Tape {
    pub(super) steps: Vec<Step>,
    pub(super) registers: Vec<u32>,
    pub(super) numbers: Vec<Double>,
    pub(super) lines: Vec<Line>,
    pub(super) trees: Vec<tree::Program>,
    pub(super) register_count: usize,
}

struct Compiler<'a> {
    graph: &'a mut Graph,
    tape: Tape,
    /// The value of each expression that has been computed. Values are numbered until they get their registers.
    values: Map<Expr, u32>,
    value_count: u32,
    inputs: &'a Map<Expr, u32>,
    /// The statistics that are asked of each body.
    members: Map<Expr, Vec<Expr>>,
    /// The sums whose terms make up the first output.
    sized: Set<Expr>,
}

impl Tape {
    /// The tape that computes some outputs, in their order, from some inputs, which may be any expressions.
    pub fn new(graph: &mut Graph, inputs: &[Expr], outputs: &[Expr], control: &Control) -> Result<Self> {
        Self::with_numbers(graph, &inputs.iter().copied().zip(0..).collect(), outputs, control)
    }

    fn with_numbers(graph: &mut Graph, inputs: &Map<Expr, u32>, outputs: &[Expr], control: &Control) -> Result<Self> {
        let mut members = Map::<Expr, Vec<Expr>>::default();
        for expr in graph.reachable(outputs, |expr| !inputs.contains_key(&expr)) {
            if let (Node::Over(_, body, _), false) = (graph.node(expr), inputs.contains_key(&expr)) {
                members.entry(*body).or_default().push(expr);
            }
        }
        let (tape, values, sized) = (Self::default(), Map::default(), outputs.iter().copied().take(1).collect());
        let mut compiler = Compiler { graph, tape, values, value_count: 0, inputs, members, sized };
        for (&output, number) in outputs.iter().zip(0..) {
            compiler.compute(output, control)?;
            compiler.push(Instruction::Output(number), &[output], &[]);
        }
        let Compiler { mut tape, value_count, .. } = compiler;
        tape.allocate(value_count as usize);
        control.fits(tape.register_count * super::WIDTH * size_of::<f64>() * control.threads())?;
        Ok(tape)
    }

    /// Whether a batch of points costs no more than one does. Trees take one point after another.
    pub fn is_batched(&self) -> bool {
        self.trees.is_empty()
    }

    /// Replaces the numbers of values by those of registers.
    fn allocate(&mut self, value_count: usize) {
        let mut last_use = vec![0; value_count];
        self.registers.iter().enumerate().for_each(|(place, &value)| last_use[value as usize] = place);
        let (mut homes, mut free) = (vec![0; value_count], Vec::new());
        for step in &self.steps {
            for place in step.operands.start as usize..step.end as usize {
                let value = self.registers[place] as usize;
                if place >= step.operands.end as usize {
                    homes[value] = free.pop().unwrap_or(self.register_count as u32);
                    self.register_count = self.register_count.max(homes[value] as usize + 1);
                }
                self.registers[place] = homes[value];
                free.extend((last_use[value] == place).then_some(homes[value]));
            }
        }
    }
}

impl Compiler<'_> {
    fn push(&mut self, instruction: Instruction, operands: &[Expr], results: &[Expr]) {
        let registers = &mut self.tape.registers;
        let start = registers.len() as u32;
        registers.extend(operands.iter().map(|operand| self.values[operand]));
        let operands = start..registers.len() as u32;
        for &result in results {
            self.values.insert(result, self.value_count);
            registers.push(self.value_count);
            self.value_count += 1;
        }
        self.tape.steps.push(Step { instruction, operands, end: registers.len() as u32 });
    }

    fn compute(&mut self, root: Expr, control: &Control) -> Result<()> {
        // Each expression comes up twice: first to list its operands, and then with those.
        let mut pending = vec![(root, None::<(Expr, Vec<Expr>)>)];
        while let Some((expr, ready)) = pending.pop() {
            control.tick()?;
            match ready {
                _ if self.values.contains_key(&expr) => {}
                None if self.inputs.contains_key(&expr) => {
                    self.push(Instruction::Input(self.inputs[&expr]), &[], &[expr])
                }
                None => {
                    let simple = self.simplest(expr);
                    let operands = if simple == expr { self.operands(expr) } else { vec![simple] };
                    pending.push((expr, Some((simple, operands.clone()))));
                    pending.extend(operands.into_iter().rev().map(|operand| (operand, None)));
                }
                Some((simple, _)) if simple != expr => _ = self.values.insert(expr, self.values[&simple]),
                Some((_, operands)) => self.emit(expr, &operands, control)?,
            }
        }
        Ok(())
    }

    /// The same value as one instruction: a short sum, or a product of two.
    fn simplest(&mut self, expr: Expr) -> Expr {
        match self.graph.node(expr).clone() {
            Node::Sum(constant, terms) if terms.len() > SUMMANDS => {
                let mut part = |terms: &[_]| (self.graph.intern(Node::Sum(Double::ZERO, terms.into())), Double::ONE);
                let parts: Vec<_> = terms.chunks(SUMMANDS).map(&mut part).collect();
                let sum = self.graph.intern(Node::Sum(constant, parts[..].into()));
                if self.sized.contains(&expr) {
                    self.sized.extend(parts.iter().map(|part| part.0).chain([sum]));
                }
                sum
            }
            Node::Product(factors) => {
                let powers = Vec::from_iter(factors.iter().map(|&(base, power)| self.power(base, power)));
                powers.into_iter().reduce(|all, own| self.times(all, own)).expect("a product has factors")
            }
            _ => expr,
        }
    }

    fn times(&mut self, a: Expr, b: Expr) -> Expr {
        self.graph.intern(Node::Binary(Binary::Times, a, b))
    }

    fn power(&mut self, base: Expr, power: i32) -> Expr {
        let base = if power < 0 { self.graph.intern(Node::Binary(Binary::Over, Expr::ONE, base)) } else { base };
        (0..power.unsigned_abs().ilog2()).rev().fold(base, |partial, bit| {
            let square = self.times(partial, partial);
            if power.unsigned_abs() >> bit & 1 == 1 { self.times(square, base) } else { square }
        })
    }

    /// The body and the arguments of its statistics.
    fn roots(&self, body: Expr) -> Vec<Expr> {
        [body]
            .into_iter()
            .chain(self.members[&body].iter().map(|&member| self.graph.node(member).arguments()[1]))
            .collect()
    }

    fn operands(&self, expr: Expr) -> Vec<Expr> {
        let Node::Over(_, body, _) = *self.graph.node(expr) else { return self.graph.node(expr).arguments().to_vec() };
        let mut fixed = self.graph.reachable(&self.roots(body), |own| self.graph.holds_bound(own));
        fixed.retain(|&own| !self.graph.holds_bound(own));
        fixed
    }

    fn emit(&mut self, expr: Expr, operands: &[Expr], control: &Control) -> Result<()> {
        let instruction = match self.graph.node(expr).clone() {
            Node::Constant(_) | Node::Sum(..) => {
                let ((constant, terms), place) = (self.graph.summands(expr), self.tape.numbers.len() as u32);
                self.tape.numbers.extend([constant].into_iter().chain(terms.iter().map(|term| term.1)));
                Instruction::Sum(place, self.sized.contains(&expr))
            }
            Node::Unary(function, _) => Instruction::Unary(function),
            Node::Binary(operation, ..) => Instruction::Binary(operation),
            Node::Select(..) => Instruction::Select,
            Node::Below(..) => Instruction::Below,
            Node::Over(_, body, _) => return self.emit_line(body, operands, control),
            Node::Input(_) | Node::Product(_) | Node::Tree(..) => {
                unreachable!("it is listed, taken apart or within a body")
            }
        };
        self.push(instruction, operands, &[expr]);
        Ok(())
    }

    /// The program of a tree. The first root is its body, and the others are the arguments of its statistics.
    fn tree(
        &mut self,
        shape: Arc<tree::Shape>,
        roots: &[Expr],
        statistics: Vec<Statistic>,
        operands: &[Expr],
        control: &Control,
    ) -> Result<tree::Program> {
        let inputs = [Expr::BOUND, Expr::PARENT].iter().chain(operands).copied().zip(0..).collect();
        let (mut tapes, mut numbers, mut all) = (Vec::new(), Map::<Expr, usize>::default(), Vec::new());
        for &root in roots {
            let sites = if let Node::Tree(_, sites) = self.graph.node(root) { sites.to_vec() } else { Vec::new() };
            for &(_, expr) in &sites {
                if *numbers.entry(expr).or_insert(tapes.len()) == tapes.len() {
                    tapes.push(Tape::with_numbers(self.graph, &inputs, &[expr], control)?);
                }
            }
            all.push(Vec::from_iter(sites.iter().map(|(site, expr)| (*site as usize, numbers[expr]))));
        }
        let logs = all.remove(0).into_iter().map(|site| site.1).collect();
        Ok(tree::Program { shape, tapes, logs, statistics: statistics.into_iter().zip(all).collect() })
    }

    fn emit_line(&mut self, body: Expr, operands: &[Expr], control: &Control) -> Result<()> {
        let (members, roots) = (self.members[&body].clone(), self.roots(body));
        let statistic = |&member: &Expr| match *self.graph.node(member) {
            Node::Over(statistic, ..) => statistic,
            _ => unreachable!("members are statistics"),
        };
        let statistics: Vec<Statistic> = members.iter().map(statistic).collect();
        if let Node::Tree(Some(shape), _) = self.graph.node(body).clone() {
            let program = self.tree(shape, &roots, statistics, operands, control)?;
            self.tape.trees.push(program);
            self.push(Instruction::Tree(self.tape.trees.len() as u32 - 1), operands, &members);
            return Ok(());
        }
        let inputs = [&[Expr::BOUND], operands].concat();
        let arguments = (statistics != [Statistic::LogMass]).then(|| Tape::new(self.graph, &inputs, &roots, control));
        let arguments = arguments.transpose()?;
        self.tape.lines.push(Line { body: Tape::new(self.graph, &inputs, &[body], control)?, arguments, statistics });
        self.push(Instruction::Line(self.tape.lines.len() as u32 - 1), operands, &members);
        Ok(())
    }
}
