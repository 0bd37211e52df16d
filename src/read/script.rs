//! Runs the commands of an SMT-LIB script.
//!
//! Three `set-info` keys say what the standard cannot, each about the command that follows it. `:mpmi-name` gives a
//! variable or a query a name that its symbol cannot spell, and `:mpmi-parameter` makes a constant a named parameter.
//! `:mpmi-built-in` says that the command only shows other tools a function that is built in here. A fourth key,
//! `:mpmi-point-masses`, is the model's switch.

use std::fmt::Display;

use super::declared::Declared;
use super::lexer::{Dialect, Lexer, Token};
use super::near_miss::{Likeness, likeness};
use super::queries::Queries;
use super::report::{Part, Report};
use super::scope::Function;
use super::skip::is_model_command;
use super::source::{Fault, Locate, Parsed, position, refuse};
use super::term::Parser;
use crate::error::{Error, Result, fail};
use crate::model::{Id, Model, Sort};
use crate::runtime::Control;

/// The commands that say nothing about the model, beside `set-*` and `get-*`.
const IGNORED: [&str; 5] = ["check-sat", "echo", "exit", "model-add", "model-del"];

/// What the `assert`s of a script are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role<'a> {
    Support,
    Weight,
    /// The conjuncts of a query with this name.
    Query(&'a str),
}

/// A name from `set-info`, which waits for the next command.
enum Label {
    Name(String),
    Parameter(String),
}

struct Script<'a> {
    parser: Parser<'a>,
    queries: &'a mut Queries,
    report: &'a mut Report,
    role: Role<'a>,
    /// How many variables earlier files declared. This one may declare them again.
    inherited: usize,
    label: Option<Label>,
    conjuncts: Vec<Id>,
    has_weight: bool,
    /// Whether there has been an `exit` that no warning tells of yet.
    has_exited: bool,
}

/// Reads a script that is a whole model.
pub fn read(model: &mut Model, text: &str, report: &mut Report, control: &Control) -> Parsed<()> {
    let mut queries = Queries::default();
    extend(model, &mut queries, text, Role::Support, report, control)?;
    queries.add_to(model, control).at(0)
}

/// Adds a script to a model, but for its queries.
pub fn extend(
    model: &mut Model,
    queries: &mut Queries,
    text: &str,
    role: Role,
    report: &mut Report,
    control: &Control,
) -> Parsed<()> {
    let inherited = model.terms.variable_count();
    let parser = Parser::new(Lexer::new(text, Dialect::SmtLib), model, control);
    Script {
        parser,
        queries,
        report,
        role,
        inherited,
        label: None,
        conjuncts: Vec::new(),
        has_weight: false,
        has_exited: false,
    }
    .run()
}

impl<'a> Script<'a> {
    fn run(mut self) -> Parsed<()> {
        let mut has_model = false;
        loop {
            self.parser.pace()?;
            match self.parser.lexer.next()? {
                Token::Open => {
                    let offset = self.parser.lexer.start;
                    has_model |= self.command(offset).map_err(|fault| self.blame_unclosed(fault, offset))?;
                }
                Token::End => break,
                found => return self.parser.lexer.unexpected(found, "an SMT-LIB command such as `(assert ...)`"),
            }
        }
        self.refuse_label(self.parser.lexer.start)?;
        if !has_model {
            refuse!(0, Invalid, "there is no model: nothing is declared, defined or asserted");
        }
        self.warn_of_near_misses();
        let model = &mut *self.parser.model;
        match self.role {
            Role::Weight if !self.has_weight => refuse!(0, Invalid, "there is no weight: assert a Real term"),
            Role::Query(_) if self.conjuncts.is_empty() => refuse!(0, Invalid, "there is no query: assert a Bool term"),
            Role::Query(name) => {
                model.terms.and(&self.conjuncts).and_then(|all| self.queries.named(name.into(), all)).at(0)
            }
            _ => Ok(()),
        }
    }

    /// Warns of each definition that nothing uses, if its name suggests that it was meant as the weight or a query.
    fn warn_of_near_misses(&mut self) {
        let mut unused: Vec<_> = self.parser.scope.unused.drain().collect();
        unused.sort_unstable_by_key(|(_, (offset, _))| *offset);
        let lacks_weight = self.role == Role::Support && !self.has_weight;
        for (name, (offset, sort)) in unused {
            let is_like = |word: &str, own_sort: Sort, is_missing: bool| match likeness(name, word) {
                Some(Likeness::Strong) => true,
                Some(Likeness::Faint) => sort == own_sort && is_missing,
                None => false,
            };
            let rule = if is_like("weight", Sort::Real, lacks_weight) {
                "the weight is the Real definition named `weight`"
            } else if is_like("query", Sort::Bool, name.len() >= "query".len() || self.queries.is_empty()) {
                "a query is a Bool definition without parameters whose name starts with `query`"
            } else {
                continue;
            };
            self.warn(offset, format_args!("`{name:.60}` is defined but never used; {rule}"));
        }
    }

    fn warn(&mut self, offset: usize, message: impl Display) {
        self.report.warn(self.parser.lexer.text, offset, message);
    }

    /// Reads a term in some part of the file.
    fn term(&mut self, part: Part) -> Parsed<Id> {
        let id = self.parser.term()?;
        self.parser.booleans.drain(..).for_each(|boolean| self.report.mention(boolean, part));
        if let Some(offset) = self.parser.division_by_zero.take() {
            self.report.note_division_by_zero(self.parser.lexer.text, offset);
        }
        Ok(id)
    }

    /// Moves a fault at the end of the text to the start of its command, which is where the user must look.
    fn blame_unclosed(&self, fault: Fault, command: usize) -> Fault {
        if fault.offset < self.parser.lexer.text.len() {
            return fault;
        }
        let error = Error::new(fault.error.kind(), format!("this `(` is never closed: {}", fault.error));
        Fault { offset: command, error }
    }

    /// Runs the command whose `(` is at `offset`, and says whether it is part of a model.
    fn command(&mut self, offset: usize) -> Parsed<bool> {
        let name = self.parser.lexer.symbol("the name of a command")?;
        if is_model_command(name) && std::mem::take(&mut self.has_exited) {
            self.warn(
                offset,
                format_args!("this `{name}` and all that follows count, although they come after `exit`"),
            );
        }
        self.has_exited |= name == "exit";
        match name {
            "declare-const" | "declare-fun" => self.declare(name == "declare-fun")?,
            "define-const" | "define-fun" => return self.define(name == "define-fun", offset).map(|()| true),
            "assert" | "weight" | "query" => self.state(name)?,
            "check-sat-assuming" => return self.assume().and_then(|()| self.end(offset)).map(|()| false),
            "define-sort" => return self.define_sort().and_then(|()| self.end(offset)).map(|()| false),
            "set-info" => return self.set_info(offset).map(|()| false),
            _ if name.starts_with("set-") || name.starts_with("get-") || IGNORED.contains(&name) => {
                return self.parser.skip_command(name, offset).map(|()| false);
            }
            _ => refuse!(self.parser.lexer.start, Unsupported, "the command `{name:.60}` is not supported"),
        }
        self.end(offset).map(|()| true)
    }

    fn end(&mut self, offset: usize) -> Parsed<()> {
        self.refuse_label(offset)?;
        let lexer = &mut self.parser.lexer;
        match lexer.next()? {
            Token::Close => Ok(()),
            found => {
                let line = position(lexer.text, offset).0;
                lexer.unexpected(found, format_args!("`)` to end the command that starts on line {line}"))
            }
        }
    }

    /// Runs `assert`, or pywmi's `weight` or `query`.
    fn state(&mut self, command: &str) -> Parsed<()> {
        let offset = self.parser.lexer.start;
        let is_query = command == "query" || command == "assert" && matches!(self.role, Role::Query(_));
        let id = self.term(if is_query { Part::Aside } else { Part::Model })?;
        match (command, self.role) {
            ("weight", _) => self.set_weight(id),
            ("query", _) => self.parser.model.terms.expect(id, Sort::Bool).map(|()| self.queries.unnamed(id)),
            (_, Role::Support) => self.parser.model.require(id),
            (_, Role::Weight) => self.set_weight(id),
            (_, Role::Query(_)) => self.parser.model.terms.expect(id, Sort::Bool).map(|()| self.conjuncts.push(id)),
        }
        .at(offset)
    }

    fn set_weight(&mut self, id: Id) -> Result<()> {
        if std::mem::replace(&mut self.has_weight, true) {
            fail!(Invalid, "the weight is given twice; multiply the factors in one term");
        }
        self.parser.model.add_weight(id)
    }

    /// Runs `check-sat-assuming`, whose assumptions together make a query.
    fn assume(&mut self) -> Parsed<()> {
        self.parser.lexer.expect(Token::Open, "a list of assumptions")?;
        let offset = self.parser.lexer.start;
        let mut assumptions = Vec::new();
        loop {
            let before = self.parser.lexer.position;
            if self.parser.lexer.next()? == Token::Close {
                return self.parser.model.terms.and(&assumptions).map(|all| self.queries.unnamed(all)).at(offset);
            }
            self.parser.lexer.position = before;
            assumptions.push(self.term(Part::Aside)?);
        }
    }

    fn define_sort(&mut self) -> Parsed<()> {
        let name = self.parser.lexer.symbol("the name of a sort")?;
        let offset = self.parser.lexer.start;
        self.parser.lexer.expect(Token::Open, "`()`")?;
        if self.parser.lexer.next()? != Token::Close {
            refuse!(
                offset,
                Unsupported,
                "the sort `{name:.60}` takes parameters; only other names for sorts can be defined"
            );
        }
        let sort = self.parser.sort()?;
        if self.parser.scope.sorts.insert(name, sort).is_some() {
            refuse!(offset, Invalid, "the sort `{name:.60}` is already defined; choose another name");
        }
        Ok(())
    }

    fn declare(&mut self, as_function: bool) -> Parsed<()> {
        let symbol = self.parser.lexer.symbol("the name of a variable")?;
        let offset = self.parser.lexer.start;
        if as_function {
            self.parser.lexer.expect(Token::Open, "`()`")?;
            if self.parser.lexer.next()? != Token::Close {
                refuse!(offset, Unsupported, "`{symbol:.60}` takes arguments; only variables can be declared");
            }
        }
        let sort = self.parser.sort()?;
        let label = self.take_name();
        let Parser { scope, model, lexer, .. } = &mut self.parser;
        let may_inherit = self.inherited > 0 && label.is_none();
        let name = label.or_else(|| lexer.unescaped(symbol));
        let inherited = may_inherit.then(|| model.terms.find(name.as_deref().unwrap_or(symbol))).flatten();
        match (&name, inherited.filter(|variable| variable.index() < self.inherited)) {
            (_, Some(variable)) => match Declared::of(model, variable) {
                own if own != sort => {
                    refuse!(offset, Invalid, "expected a {sort:?} term, but `{symbol:.60}` is {own:?}")
                }
                _ if name.is_some() => scope.define(symbol, model.terms.of(variable), model),
                _ => Ok(()),
            },
            (Some(name), None) => sort.declare(name, model).and_then(|_| scope.rename_latest(symbol, model)),
            (None, None) => scope.check_free(symbol, model).and_then(|()| sort.declare(symbol, model)).map(drop),
        }
        .at(offset)
    }

    fn define(&mut self, as_function: bool, command: usize) -> Parsed<()> {
        let symbol = self.parser.lexer.symbol("the name to define")?;
        let offset = self.parser.lexer.start;
        let parameters = if as_function { self.parameters()? } else { Vec::new() };
        let sort = self.parser.sort()?.sort();
        let part = match symbol {
            "weight" => Part::Model,
            _ if parameters.is_empty() && is_query(symbol, sort) => Part::Aside,
            _ => Part::Definition,
        };
        let may_be_near_miss = || ["weight", "query"].iter().any(|word| likeness(symbol, word).is_some());
        if part == Part::Definition && self.label.is_none() && may_be_near_miss() {
            self.parser.scope.unused.insert(symbol, (offset, sort));
        }
        if parameters.is_empty() {
            let id = self.term(part)?;
            self.define_constant(symbol, sort, id).at(offset)?;
            return self.end(command);
        }
        if symbol == "weight" {
            refuse!(offset, Invalid, "`weight` must have no parameters; it is a term over the declared variables");
        }
        self.refuse_label(command)?;
        let function = Function { name: symbol, parameters, sort, body: self.parser.lexer.position };
        self.parser.scope.define_function(function, self.parser.model).at(offset)?;
        self.parser.skip_command(symbol, command)
    }

    fn parameters(&mut self) -> Parsed<Vec<(&'a str, Sort)>> {
        self.parser.lexer.expect(Token::Open, "a list of parameters, such as `()`")?;
        let mut parameters = Vec::new();
        while self.parser.lexer.next_item("a parameter such as `(name Real)`")? {
            self.parser.pace()?;
            parameters.push((self.parser.lexer.symbol("the name of a parameter")?, self.parser.sort()?.sort()));
            self.parser.lexer.expect(Token::Close, "`)` after the parameter's sort")?;
        }
        Ok(parameters)
    }

    fn define_constant(&mut self, symbol: &'a str, sort: Sort, id: Id) -> Result<()> {
        let Parser { scope, model, .. } = &mut self.parser;
        model.terms.expect(id, sort)?;
        if let Some(Label::Parameter(name)) = self.label.take_if(|label| matches!(label, Label::Parameter(_))) {
            let Some(value) = model.terms.as_constant(id).cloned() else {
                fail!(Invalid, "the value of the parameter `{name:.60}` must be a number");
            };
            model.declare_parameter(&name, value)?;
            return scope.rename_latest(symbol, model);
        }
        scope.define(symbol, id, model)?;
        if symbol == "weight" {
            self.set_weight(id)?;
        } else if is_query(symbol, sort) {
            let name = self.take_name().unwrap_or_else(|| symbol.into());
            self.queries.named(name, id)?;
        }
        Ok(())
    }

    fn set_info(&mut self, command: usize) -> Parsed<()> {
        let before = self.parser.lexer.position;
        let label = match self.parser.lexer.next()? {
            Token::Word(":mpmi-name") => Label::Name,
            Token::Word(":mpmi-parameter") => Label::Parameter,
            Token::Word(":mpmi-built-in") => {
                self.parser.lexer.expect(Token::Word("true"), "`true`")?;
                return self.end(command).and_then(|()| self.skip_built_in(command));
            }
            Token::Word(":mpmi-point-masses") => {
                self.parser.model.point_masses = match self.parser.lexer.next()? {
                    Token::Word(value @ ("true" | "false")) => value == "true",
                    found => return self.parser.lexer.unexpected(found, "`true` or `false`"),
                };
                return self.end(command);
            }
            token => {
                if matches!(token, Token::Word(key) if key.to_lowercase().starts_with(":mpmi")) {
                    self.warn(self.parser.lexer.start, format_args!("the key {token} is unknown, and is ignored"));
                }
                self.parser.lexer.position = before;
                return self.parser.skip_command("set-info", command);
            }
        };
        let name = match self.parser.lexer.next()? {
            Token::String(literal) => unescape(literal).at(self.parser.lexer.start)?,
            found => return self.parser.lexer.unexpected(found, "a name in double quotes"),
        };
        self.end(before)?;
        self.label = Some(label(name));
        Ok(())
    }

    /// Passes over the command that follows the `set-info` at `offset`.
    fn skip_built_in(&mut self, offset: usize) -> Parsed<()> {
        let lexer = &mut self.parser.lexer;
        match (lexer.next()?, lexer.start, lexer.next()?) {
            (Token::Open, start, Token::Word(name @ ("declare-const" | "declare-fun" | "define-fun"))) => {
                self.parser.skip_command(name, start)
            }
            _ => refuse!(offset, Invalid, "a declaration or a definition must follow `:mpmi-built-in`"),
        }
    }

    fn take_name(&mut self) -> Option<String> {
        match self.label.take_if(|label| matches!(label, Label::Name(_))) {
            Some(Label::Name(name)) => Some(name),
            _ => None,
        }
    }

    /// Fails if a name from `set-info` has not been used.
    fn refuse_label(&self, offset: usize) -> Parsed<()> {
        match self.label {
            None => Ok(()),
            Some(Label::Name(_)) => refuse!(offset, Invalid, "a variable or a query must follow `:mpmi-name`"),
            Some(Label::Parameter(_)) => refuse!(offset, Invalid, "a defined number must follow `:mpmi-parameter`"),
        }
    }
}

/// Whether a definition without parameters is a query.
fn is_query(symbol: &str, sort: Sort) -> bool {
    symbol.starts_with("query") && sort == Sort::Bool
}

/// The name in a string literal, where `""` is a quote and `\u{HEX}` is any character.
fn unescape(literal: &str) -> Result<String> {
    let literal = literal.replace("\"\"", "\"");
    let mut parts = literal.split("\\u{");
    let mut name = String::from(parts.next().unwrap_or_default());
    for part in parts {
        let decode = |(digits, rest)| Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest));
        let Some((character, rest)) = part.split_once('}').and_then(decode) else {
            fail!(Invalid, "`\\u{{{part:.8}` is not the escape of a character");
        };
        name.push(character);
        name.push_str(rest);
    }
    Ok(name)
}
