//! Terms as short text for messages.

use super::{Form, Function, Id, Node, Relation, Terms, Var};
use crate::arithmetic::Rational;

const LENGTH: usize = 100;
/// Stands for a space within a name while a term's text is built. No name holds it.
const INNER_SPACE: &str = "\0";

/// Whether a character could be lost in an editor, command a terminal, reorder a line or break XML.
pub fn is_invisible(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

impl Terms {
    /// The term in SMT-LIB's notation, shortened to about a line.
    pub fn show(&self, id: Id) -> String {
        self.shortened(id, |_| true).replace(INNER_SPACE, " ")
    }

    /// The same, but never cut within a name.
    pub fn show_with_whole_names(&self, id: Id) -> String {
        self.shortened(id, |c| c == ' ').replace(INNER_SPACE, " ")
    }

    fn shortened(&self, id: Id, may_cut_at: fn(char) -> bool) -> String {
        let mut text = String::new();
        let mut pending = vec![Some(id)];
        loop {
            if let Some((end, _)) = text.char_indices().skip(LENGTH).find(|&(_, c)| may_cut_at(c)) {
                return format!("{} ...", &text[..end]);
            }
            let Some(next) = pending.pop() else { return text };
            if next.is_some() && !text.is_empty() {
                text.push(' ');
            }
            let Some(id) = next else {
                text.push(')');
                continue;
            };
            match self.head(id) {
                Head::Whole(whole) => text.push_str(&whole),
                Head::Operator(operator) => {
                    text = format!("{text}({operator}");
                    pending.push(None);
                    let base = self.as_real_power(id).map(|power| [power.0]);
                    let arguments = base.as_ref().map_or(self.arguments(id), |base| base);
                    pending.extend(arguments.iter().take(LENGTH).rev().map(|&argument| Some(argument)));
                }
            }
        }
    }

    /// A variable's name, or its number if the solver made it up. A digit has its integer's name in front.
    pub fn show_variable(&self, variable: Var) -> String {
        match self.name(variable) {
            "" if self.owner(variable) != variable => format!("{}#{}", self.name(self.owner(variable)), variable.0),
            "" => format!("#{}", variable.0),
            name => name.into(),
        }
    }

    fn word(&self, variable: Var) -> String {
        self.show_variable(variable).replace(' ', INNER_SPACE)
    }

    fn head(&self, id: Id) -> Head {
        Head::Operator(match self.node(id) {
            Node::Truth(value) => return Head::Whole(value.to_string()),
            Node::Bool(variable) | Node::Parameter(variable) => return Head::Whole(self.word(variable)),
            Node::Linear(form) => return Head::Whole(self.show_part(form, |number| Some(number.clone()))),
            Node::Compare(relation, gap) => {
                let Node::Linear(form) = self.node(gap) else {
                    return Head::Operator(if relation == Relation::Lt { "> 0" } else { ">= 0" }.into());
                };
                let left = self.show_part(form, |number| number.sign().is_gt().then(|| number.clone()));
                let right = self.show_part(form, |number| number.sign().is_lt().then(|| -number));
                return Head::Whole(format!("({} {left} {right})", if relation == Relation::Lt { "<" } else { "<=" }));
            }
            Node::Power(base, exponent) => match self.head_of_leaf(base) {
                Some(base) => return Head::Whole(format!("(pow {base} {exponent})")),
                None => format!("(_ pow {exponent})"),
            },
            Node::Apply(Function::Exp, _) => match self.as_real_power(id) {
                Some((_, exponent)) if *exponent == Rational::from(2).reciprocal() => "sqrt".into(),
                Some((_, exponent)) => format!("(_ pow {exponent})"),
                None => "exp".into(),
            },
            Node::Apply(Function::Log, _) => "log".into(),
            Node::Apply(Function::LogGamma, _) => "lgamma".into(),
            Node::Apply(Function::Digamma, _) => "digamma".into(),
            Node::Apply(Function::Sin, _) => "sin".into(),
            Node::Apply(Function::Cos, _) => "cos".into(),
            Node::Apply(Function::NormalCdf, _) => "normal_cdf".into(),
            Node::Apply(Function::Erf, _) => "erf".into(),
            Node::Apply(Function::Abs, _) => "abs".into(),
            Node::Apply(Function::TimesPi, Id::ONE) => return Head::Whole("real.pi".into()),
            Node::Apply(Function::TimesPi, _) => "* real.pi".into(),
            Node::Apply(Function::Floor, _) => "to_int".into(),
            Node::Apply(Function::Reciprocal, _) => "/ 1".into(),
            Node::Apply(Function::Missing, _) => "missing-entry".into(),
            Node::Not(_) => "not".into(),
            Node::And(_) => "and".into(),
            Node::Or(_) => "or".into(),
            Node::Equal(..) => "=".into(),
            Node::Ite(condition, ..) => match self.as_variable(condition).filter(|&digit| self.owner(digit) != digit) {
                Some(digit) => return Head::Whole(format!("(table {})", self.word(self.owner(digit)))),
                None => "ite".into(),
            },
            Node::Sum(_) => "+".into(),
            Node::Product(_) => "*".into(),
        })
    }

    fn head_of_leaf(&self, id: Id) -> Option<String> {
        self.arguments(id).is_empty().then(|| self.shortened(id, |_| false))
    }

    /// The summands of a form for whose numbers `select` gives a value.
    fn show_part(&self, form: Form, select: impl Fn(&Rational) -> Option<Rational>) -> String {
        let number = |value: Rational| if value.bits() < 64 { value.to_string() } else { value.to_wide().to_string() };
        let multiples = form.coefficients().filter_map(|(variable, coefficient)| {
            let coefficient = select(coefficient)?;
            let name = self.word(variable);
            Some(if coefficient.is_one() { name } else { format!("(* {} {name})", number(coefficient)) })
        });
        let constant = select(form.constant()).filter(|constant| !constant.is_zero()).map(number);
        match &multiples.chain(constant).take(LENGTH).collect::<Vec<_>>()[..] {
            [] => "0".into(),
            [only] => only.clone(),
            summands => format!("(+ {})", summands.join(" ")),
        }
    }
}

enum Head {
    Whole(String),
    Operator(String),
}
