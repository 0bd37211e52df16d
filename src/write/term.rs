//! Writes terms without recursion, and decides which of them get a definition of their own.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::number::Style;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Form, Function, Id, Map, Node, Relation, Terms, Var};
use crate::runtime::Control;

/// Powers up to this one are written as products, since the standard has no operator for them.
pub const LONGEST_REPETITION: u32 = 4;
/// With more arguments than this, each stands on a line of its own.
const MOST_ON_A_LINE: usize = 6;

/// The terms to define before the rest, arguments first: those that are used twice and are not tiny.
///
/// The order of two equalities in one connective can decide what they define, and a connective keeps its arguments in
/// the order of their creation. So such arguments are defined too, which creates them in the same order again.
pub fn worth_naming(terms: &Terms, roots: impl Iterator<Item = Id>) -> Vec<Id> {
    let (mut uses, mut is_ordered) = (vec![0u8; terms.count()], vec![false; terms.count()]);
    let add = |uses: &mut [u8], id: Id, count| uses[id.0 as usize] = uses[id.0 as usize].saturating_add(count);
    roots.for_each(|root| add(&mut uses, root, 1));
    let mut named = Vec::new();
    for id in (0..terms.count() as u32).rev().map(Id) {
        match uses[id.0 as usize] {
            0 => continue,
            count if is_ordered[id.0 as usize] || count > 1 && !is_tiny(terms, id) => named.push(id),
            _ => {}
        }
        let is_repeated = matches!(terms.node(id), Node::Power(_, ..=LONGEST_REPETITION));
        terms.arguments(id).iter().for_each(|&argument| add(&mut uses, argument, 1 + u8::from(is_repeated)));
        if let Node::And(arguments) | Node::Or(arguments) = terms.node(id) {
            let equalities = arguments.iter().filter(|&&argument| terms.traits(argument).has_equality);
            if equalities.clone().nth(1).is_some() {
                equalities.for_each(|argument| is_ordered[argument.0 as usize] = true);
            }
        }
    }
    named.reverse();
    named
}

/// Whether a term is a symbol, a short form, a comparison of one, or the negation of such.
fn is_tiny(terms: &Terms, mut id: Id) -> bool {
    loop {
        match terms.node(id) {
            Node::Truth(_) | Node::Bool(_) | Node::Parameter(_) => return true,
            Node::Not(inner) | Node::Compare(_, inner) => id = inner,
            Node::Linear(form) => {
                let mut numbers = form.coefficients().map(|pair| pair.1).chain([form.constant()]);
                return form.width() <= 2 && numbers.all(|number| number.as_small().is_some());
            }
            _ => return false,
        }
    }
}

/// Multiples of variables, and a constant.
type Summands = SmallVec<[(Option<Var>, Rational); 4]>;

fn multiples(form: Form) -> impl Iterator<Item = (Option<Var>, Rational)> {
    form.coefficients().map(|(variable, coefficient)| (Some(variable), coefficient.clone()))
}

enum Step {
    Term(Id),
    Text(&'static str),
    Number(Rational),
    Variable(Var),
}

pub struct Printer<'a> {
    terms: &'a Terms,
    /// The symbol of each variable and parameter.
    variables: Vec<Cow<'a, str>>,
    names: Map<Id, String>,
    /// What is still to write, last first.
    steps: Vec<Step>,
    style: Style,
    control: &'a Control,
}

impl<'a> Printer<'a> {
    pub fn new(terms: &'a Terms, variables: Vec<Cow<'a, str>>, style: Style, control: &'a Control) -> Self {
        Self { terms, variables, names: Map::default(), steps: Vec::new(), style, control }
    }

    /// From now on, writes `symbol` for the term.
    pub fn name(&mut self, id: Id, symbol: String) {
        self.names.insert(id, symbol);
    }

    pub fn write(&mut self, id: Id, out: &mut String) -> Result<()> {
        self.write_product(&[id], out)
    }

    /// Writes the product of one term or more.
    pub fn write_product(&mut self, factors: &[Id], out: &mut String) -> Result<()> {
        match factors {
            &[only] => self.steps.push(Step::Term(only)),
            _ => self.apply("(*", factors, out),
        }
        while let Some(step) = self.steps.pop() {
            super::pace(out, self.control)?;
            match step {
                Step::Term(id) => self.start(id, out),
                Step::Text(text) => out.push_str(text),
                Step::Number(value) => self.style.write(&value, out),
                Step::Variable(variable) => out.push_str(&self.variables[variable.index()]),
            }
        }
        Ok(())
    }

    /// Writes the start of a term, and leaves the rest as steps.
    fn start(&mut self, id: Id, out: &mut String) {
        if let Some(symbol) = self.names.get(&id) {
            return out.push_str(symbol);
        }
        let head = match self.terms.node(id) {
            Node::Truth(value) => return out.push_str(if value { "true" } else { "false" }),
            Node::Bool(variable) | Node::Parameter(variable) => return out.push_str(&self.variables[variable.index()]),
            Node::Linear(form) => {
                return self.sum(multiples(form).chain([(None, form.constant().clone())]).collect());
            }
            Node::Compare(relation, gap) => return self.comparison(relation, gap, out),
            Node::Power(base, exponent @ ..=LONGEST_REPETITION) => {
                return self.apply("(*", &[base; LONGEST_REPETITION as usize][..exponent as usize], out);
            }
            Node::Power(base, exponent) => {
                self.steps.extend([
                    Step::Text(")"),
                    Step::Number(i64::from(exponent).into()),
                    Step::Text(" "),
                    Step::Term(base),
                ]);
                return out.push_str("(pow ");
            }
            Node::Apply(Function::Floor, _) => {
                self.steps.push(Step::Text(")"));
                "(to_real (to_int"
            }
            Node::Apply(Function::Reciprocal, divisor) => return self.apply("(/", &[Id::ONE, divisor], out),
            Node::Apply(Function::Exp, _) => "(exp",
            Node::Apply(Function::Log, _) => "(log",
            Node::Apply(Function::LogGamma, _) => "(lgamma",
            Node::Apply(Function::Digamma, _) => unreachable!("only gradients hold it, and they are not written"),
            Node::Apply(Function::Sin, _) => "(sin",
            Node::Apply(Function::Cos, _) => "(cos",
            Node::Apply(Function::Erf, _) => "(erf",
            Node::Apply(Function::NormalCdf, z) => return self.apply("(normal_cdf", &[z, Id::ZERO, Id::ONE], out),
            Node::Apply(Function::Abs, _) => "(abs",
            Node::Apply(Function::TimesPi, _) => "(* real.pi",
            Node::Apply(Function::Missing, _) => "(missing-entry",
            Node::Not(_) => "(not",
            Node::And(_) => "(and",
            Node::Or(_) => "(or",
            Node::Equal(..) => "(=",
            Node::Ite(..) => "(ite",
            Node::Sum(_) => "(+",
            Node::Product(_) => "(*",
        };
        self.apply(head, self.terms.arguments(id), out);
    }

    fn apply(&mut self, head: &str, arguments: &[Id], out: &mut String) {
        let gap = if arguments.len() > MOST_ON_A_LINE { "\n  " } else { " " };
        out.push_str(head);
        self.steps.push(Step::Text(")"));
        self.steps.extend(arguments.iter().rev().flat_map(|&argument| [Step::Term(argument), Step::Text(gap)]));
    }

    /// Writes `gap < 0` or `gap <= 0`, with the negative summands moved to the right.
    fn comparison(&mut self, relation: Relation, gap: Id, out: &mut String) {
        let head = if relation == Relation::Lt { "(<" } else { "(<=" };
        match self.terms.node(gap) {
            _ if self.names.contains_key(&gap) => self.apply(head, &[gap, Id::ZERO], out),
            Node::Linear(form) => {
                let (mut left, mut right): (Summands, Summands) = multiples(form).partition(|s| s.1.sign().is_gt());
                // A constant stands alone if it can.
                let constant = form.constant().clone();
                let goes_left = left.is_empty() || !right.is_empty() && constant.sign().is_gt();
                if goes_left { &mut left } else { &mut right }.push((None, constant));
                right.iter_mut().for_each(|summand| summand.1 = -&summand.1);
                out.extend([head, " "]);
                self.steps.push(Step::Text(")"));
                self.sum(right);
                self.steps.push(Step::Text(" "));
                self.sum(left);
            }
            Node::Sum(&[first, second]) => match (self.negated(first), self.negated(second)) {
                (Some(high), _) => self.apply(head, &[second, high], out),
                (_, Some(high)) => self.apply(head, &[first, high], out),
                _ => self.apply(head, &[gap, Id::ZERO], out),
            },
            _ => self.apply(head, &[gap, Id::ZERO], out),
        }
    }

    /// The term of which `id` is the negative, unless `id` has a name.
    fn negated(&self, id: Id) -> Option<Id> {
        let Node::Product(&[scale, term]) = self.terms.node(id) else { return None };
        ((-self.terms.as_constant(scale)?).is_one() && !self.names.contains_key(&id)).then_some(term)
    }

    /// Leaves a sum as steps.
    fn sum(&mut self, mut summands: Summands) {
        summands.retain(|summand| !summand.1.is_zero());
        if summands.len() < 2 {
            return self.summand(summands.pop().unwrap_or((None, Rational::ZERO)));
        }
        self.steps.push(Step::Text(")"));
        for summand in summands.into_iter().rev() {
            self.summand(summand);
            self.steps.push(Step::Text(" "));
        }
        self.steps.push(Step::Text("(+"));
    }

    fn summand(&mut self, (variable, number): (Option<Var>, Rational)) {
        use Step::{Number, Text};
        match variable.map(Step::Variable) {
            None => self.steps.push(Number(number)),
            Some(symbol) if number.is_one() => self.steps.push(symbol),
            Some(symbol) if (-&number).is_one() => self.steps.extend([Text(")"), symbol, Text("(- ")]),
            Some(symbol) => self.steps.extend([Text(")"), symbol, Text(" "), Number(number), Text("(* ")]),
        }
    }
}
