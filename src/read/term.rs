//! Evaluates SMT-LIB terms token by token, on a stack of its own.
//!
//! A call of a function jumps to the text of its body and back, so a parameter may serve as a divisor, an exponent
//! or a coefficient in a comparison. Each result is remembered, so calls that share subterms cost only once.

use super::declared::Declared;
use smallvec::SmallVec;

use super::lexer::{Dialect, Lexer, Token, is_number};
use super::operator::Operator;
use super::scope::{Scope, View};
use super::source::{Fault, Locate, Parsed, position, refuse};
use crate::arithmetic::Rational;
use crate::error::Error;
use crate::model::{Id, Map, Model, Node, Terms, Var};
use crate::runtime::{Control, limits};

/// A term that has been opened and not yet closed.
struct Frame {
    /// The offset of its `(`.
    offset: usize,
    /// Where its values start on the stack.
    base: usize,
    awaits: Awaits,
}

#[derive(Clone, Copy)]
enum Awaits {
    Operands(Operator),
    Arguments {
        function: usize,
    },
    /// The value of the latest symbol of a `let`.
    Binding,
    LetBody {
        mark: usize,
    },
    FunctionBody {
        function: usize,
        resume: usize,
        caller: View,
    },
    /// The term that `!` annotates.
    Annotated,
    /// The term whose sort `as` states.
    Qualified,
}

pub struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub scope: Scope<'a>,
    pub model: &'a mut Model,
    pub control: &'a Control,
    /// The Boolean variables that the terms have named, until the caller takes them.
    pub booleans: Vec<Var>,
    /// The offset of a division by the number 0, until the caller takes it.
    pub division_by_zero: Option<usize>,
    frames: Vec<Frame>,
    values: Vec<Id>,
    /// The symbols of the `let`s whose bindings are being read.
    unbound: Vec<&'a str>,
    results: Map<(usize, SmallVec<[Id; 4]>), Id>,
    result_bytes: usize,
    /// How much of the text has been reported as progress.
    reported: usize,
}

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>, model: &'a mut Model, control: &'a Control) -> Self {
        control.begin_stage(lexer.text.len());
        let (booleans, division_by_zero, frames, values, unbound, results) = Default::default();
        let scope = Scope::new();
        Self {
            lexer,
            scope,
            model,
            control,
            booleans,
            division_by_zero,
            frames,
            values,
            unbound,
            results,
            result_bytes: 0,
            reported: 0,
        }
    }

    /// Keeps the call within its limits, and reports progress.
    pub fn pace(&mut self) -> Parsed<()> {
        let ahead = self.lexer.position.saturating_sub(self.reported);
        self.reported += ahead;
        self.control.advance(ahead);
        let stacks = 2 * (size_of_val(&self.frames[..]) + size_of_val(&self.values[..]));
        let bytes = self.model.terms.bytes() + self.scope.bytes() + self.result_bytes + stacks;
        self.control.fits(bytes).and_then(|()| self.control.tick()).at(self.lexer.start)
    }

    /// Reads one term.
    pub fn term(&mut self) -> Parsed<Id> {
        self.evaluate().map_err(|fault| self.with_call_site(fault))
    }

    fn evaluate(&mut self) -> Parsed<Id> {
        loop {
            let mut value = match self.lexer.next()? {
                Token::Open => self.open().map(|()| None)?,
                Token::Close => self.close()?,
                atom => Some(self.atom(atom)?),
            };
            while let Some(id) = value {
                let Some(frame) = self.frames.last() else { return Ok(id) };
                value = self.deliver(id, frame.awaits)?;
            }
        }
    }

    fn atom(&mut self, token: Token) -> Parsed<Id> {
        let offset = self.lexer.start;
        match token {
            Token::Word(word) if is_number(word) => {
                self.pace()?;
                Rational::parse(word).and_then(|value| self.model.terms.constant(&value)).at(offset)
            }
            Token::Word(name) | Token::Quoted(name) => match self.scope.value(name, self.model) {
                Some(id) => {
                    self.scope.mark_used(name);
                    if let Node::Bool(boolean) = self.model.terms.node(id) {
                        self.booleans.push(boolean);
                    }
                    self.control.tick().at(offset).map(|()| id)
                }
                None if self.scope.function(name).is_some() => refuse!(offset, Invalid, "{token} needs arguments"),
                None if name == "real.pi" => self.model.terms.pi().at(offset),
                // z3 prints a connective without arguments so.
                None if matches!(name, "and" | "or") => Ok(Terms::truth(name == "and")),
                None => refuse!(offset, Invalid, "{token} is not declared"),
            },
            Token::End if !self.frames.is_empty() => self.lexer.unexpected(token, "`)`"),
            _ => self.lexer.unexpected(token, "a term"),
        }
    }

    fn open(&mut self) -> Parsed<()> {
        self.pace()?;
        let offset = self.lexer.start;
        let name = match self.lexer.next()? {
            Token::Open => return self.open_indexed(offset),
            found => found.symbol().map_or_else(|| self.lexer.unexpected(found, "an operator"), Ok)?,
        };
        let awaits = match (self.scope.function(name), Operator::named(name, Dialect::SmtLib), name) {
            (Some(function), ..) => {
                self.scope.mark_used(name);
                Awaits::Arguments { function }
            }
            (_, Some(operator), _) => Awaits::Operands(operator),
            (.., "!") => Awaits::Annotated,
            (.., "as") => Awaits::Qualified,
            (.., "let") => {
                self.lexer.expect(Token::Open, "the bindings of `let`")?;
                self.next_binding(self.values.len())?
            }
            _ => return Operator::unknown(name).at(self.lexer.start),
        };
        self.frames.push(Frame { offset, base: self.values.len(), awaits });
        Ok(())
    }

    /// Opens the application of an operator such as `(_ at-most 1)`, whose indices become its first values.
    fn open_indexed(&mut self, offset: usize) -> Parsed<()> {
        let (start, base) = (self.lexer.start, self.values.len());
        if self.lexer.next()? != Token::Word("_") {
            refuse!(start, Invalid, "expected an operator, but found `(`");
        }
        let name = self.lexer.symbol("an operator")?;
        Operator::indexed(name, 1).at(start)?;
        loop {
            match self.lexer.next()? {
                Token::Close => break,
                number @ Token::Word(word) if is_number(word) => self.atom(number).map(|id| self.values.push(id))?,
                found => return self.lexer.unexpected(found, "a number or `)`"),
            }
        }
        let operator = Operator::indexed(name, self.values.len() - base).at(start)?;
        self.frames.push(Frame { offset, base, awaits: Awaits::Operands(operator) });
        Ok(())
    }

    pub fn sort(&mut self) -> Parsed<Declared> {
        let name = self.lexer.symbol("the sort Real, Int or Bool")?;
        match self.scope.sorts.get(name) {
            Some(&sort) => Ok(sort),
            None => refuse!(self.lexer.start, Unsupported, "the sort `{name:.60}` is not Real, Int or Bool"),
        }
    }

    /// Opens the next binding of a `let` whose values start at `base`; after the last, binds them all.
    fn next_binding(&mut self, base: usize) -> Parsed<Awaits> {
        if self.lexer.next_item("a binding such as `(name term)`")? {
            self.unbound.push(self.lexer.symbol("the name to bind")?);
            return Ok(Awaits::Binding);
        }
        let names = self.unbound.drain(self.unbound.len() - (self.values.len() - base)..);
        Ok(Awaits::LetBody { mark: self.scope.bind(names.zip(self.values.drain(base..))).at(self.lexer.start)? })
    }

    /// Ends an application, and gives its value unless a function's body must be read first.
    fn close(&mut self) -> Parsed<Option<Id>> {
        match self.frames.last() {
            Some(&Frame { offset, base, awaits: Awaits::Operands(operator) }) => {
                if operator.divides_by_zero(&self.values[base..]) {
                    self.division_by_zero.get_or_insert(offset);
                }
                let id = operator.apply(&mut self.model.terms, &self.values[base..], self.control).at(offset)?;
                Ok(Some(self.finish(id)))
            }
            Some(&Frame { offset, base, awaits: Awaits::Arguments { function } }) => self.call(function, offset, base),
            _ => self.lexer.unexpected(Token::Close, "a term"),
        }
    }

    fn call(&mut self, index: usize, offset: usize, base: usize) -> Parsed<Option<Id>> {
        let (function, arguments) = (&self.scope.functions[index], &self.values[base..]);
        if arguments.len() != function.parameters.len() {
            let (name, wanted, given) = (function.name, function.parameters.len(), arguments.len());
            refuse!(offset, Invalid, "`{name:.60}` takes {wanted} argument(s), not {given}");
        }
        for (&argument, &(_, sort)) in arguments.iter().zip(&function.parameters) {
            self.model.terms.expect(argument, sort).at(offset)?;
        }
        if let Some(&result) = self.results.get(&(index, arguments.into())) {
            return Ok(Some(self.finish(result)));
        }
        let most = limits::CALLS + self.lexer.text.len();
        if self.results.len() >= most {
            refuse!(offset, Limit, "functions are called with more different arguments than the limit of {most}");
        }
        let resume = std::mem::replace(&mut self.lexer.position, function.body);
        let caller = self.scope.enter(index, arguments).at(offset)?;
        self.advance(Awaits::FunctionBody { function: index, resume, caller });
        Ok(None)
    }

    /// Hands a value to the innermost open term, and gives that term's value if this completes it.
    fn deliver(&mut self, id: Id, awaits: Awaits) -> Parsed<Option<Id>> {
        let Frame { offset, base, .. } = self.frames[self.frames.len() - 1];
        match awaits {
            Awaits::Operands(_) | Awaits::Arguments { .. } => {
                self.values.push(id);
                return Ok(None);
            }
            Awaits::Binding => {
                self.values.push(id);
                self.lexer.expect(Token::Close, "`)` after the bound term")?;
                let next = self.next_binding(base)?;
                self.advance(next);
                return Ok(None);
            }
            Awaits::LetBody { mark } => {
                self.lexer.expect(Token::Close, "`)` after the body of `let`")?;
                self.scope.unbind(mark);
            }
            Awaits::FunctionBody { function, resume, caller } => {
                self.lexer.expect(Token::Close, "`)` after the body of the function")?;
                self.model.terms.expect(id, self.scope.functions[function].sort).at(self.lexer.start)?;
                self.results.insert((function, self.values[base..].into()), id);
                self.result_bytes += 96 + size_of_val(&self.values[base..]);
                self.scope.leave(caller);
                (self.lexer.start, self.lexer.position) = (offset, resume);
            }
            Awaits::Annotated => self.attributes(id)?,
            Awaits::Qualified => {
                let sort = self.sort()?.sort();
                self.model.terms.expect(id, sort).at(offset)?;
                self.lexer.expect(Token::Close, "`)` after the sort")?;
            }
        }
        Ok(Some(self.finish(id)))
    }

    /// Reads the attributes of a term up to their `)`. Only `:named` has a meaning.
    fn attributes(&mut self, id: Id) -> Parsed<()> {
        let mut after_keyword = false;
        loop {
            self.pace()?;
            let token = self.lexer.next()?;
            after_keyword = match token {
                Token::Close => return Ok(()),
                Token::Word(":named") => {
                    let name = self.lexer.symbol("a name")?;
                    self.scope.define(name, id, self.model).at(self.lexer.start).map(|()| false)?
                }
                Token::Word(word) if word.starts_with(':') => true,
                Token::Open if after_keyword => {
                    self.lexer.skip_list(|offset| self.control.tick().at(offset)).map(|()| false)?
                }
                Token::Word(_) | Token::Quoted(_) | Token::String(_) if after_keyword => false,
                _ => return self.lexer.unexpected(token, "an attribute such as `:named`, or `)`"),
            };
        }
    }

    fn advance(&mut self, awaits: Awaits) {
        self.frames.last_mut().expect("an open term").awaits = awaits;
    }

    fn finish(&mut self, id: Id) -> Id {
        self.values.truncate(self.frames.pop().expect("an open term").base);
        id
    }

    /// Adds the outermost call to a fault in the body of a function.
    fn with_call_site(&self, Fault { offset, mut error }: Fault) -> Fault {
        let call = self.frames.iter().find_map(|frame| match frame.awaits {
            Awaits::FunctionBody { function, .. } => Some((self.scope.functions[function].name, frame.offset)),
            _ => None,
        });
        if let Some((name, site)) = call {
            let line = position(self.lexer.text, site).0;
            error = Error::new(error.kind(), format!("{error} (in the call of `{name:.60}` on line {line})"));
        }
        Fault { offset, error }
    }
}
