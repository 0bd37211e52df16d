//! Reads the density JSON of pywmi, wmpy and mpwmi, whose terms are S-expressions inside strings.

use super::declared::Declared;
use super::domain;
use super::json::Json;
use super::lexer::{Dialect, Lexer, Token, is_space};
use super::operator::Operator;
use super::report::{Part, Report};
use super::source::{Locate, Parsed, refuse};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Id, Model, Node, Terms};
use crate::runtime::Control;

struct Density<'a> {
    model: &'a mut Model,
    report: &'a mut Report,
    control: &'a Control,
    /// The part of the file that is being read.
    part: Part,
    /// The sorts of which the domain lists a variable. Variables of another sort are declared by their use.
    listed: Vec<Declared>,
    /// The open applications, each with the offset of its `(` and the place of its first value.
    frames: Vec<(Operator, usize, usize)>,
    values: Vec<Id>,
}

pub fn read(model: &mut Model, text: &str, report: &mut Report, control: &Control) -> Parsed<()> {
    let text = text.trim_end_matches(is_space);
    let mut json = Json::new(text, control);
    control.begin_stage(text.len());
    let [domain, formula, weights, queries] = json.members(["domain", "formula", "weights", "queries"], report)?;
    json.finish()?;
    let Some(mut formula) = formula else { refuse!(0, Invalid, "the key `formula` is missing; it gives the support") };

    if let Some(mut domain) = domain {
        domain::read(&mut domain, model, report)?;
    }
    let mut listed: Vec<Declared> = model.variables.iter().map(|&variable| Declared::of(model, variable)).collect();
    listed.sort_unstable();
    listed.dedup();
    let mut density =
        Density { model, report, control, part: Part::Model, listed, frames: Vec::new(), values: Vec::new() };

    density.add(&mut formula, Model::require)?;
    if let Some(mut weights) = weights {
        density.add(&mut weights, Model::add_weight)?;
    }
    if let Some(mut queries) = queries {
        density.part = Part::Aside;
        queries
            .array(|json, index| density.add(json, |model, id| model.add_query(&format!("query_{}", index + 1), id)))?;
    }
    Ok(())
}

impl Density<'_> {
    /// Reads the term in the next string, and adds it to the model.
    fn add(&mut self, json: &mut Json, add: impl FnOnce(&mut Model, Id) -> Result<()>) -> Parsed<()> {
        json.string(|text| {
            let mut lexer = Lexer::new(text, Dialect::Density);
            let id = self.term(&mut lexer)?;
            lexer.expect(Token::End, "the end of the term")?;
            add(self.model, id).at(0)
        })
    }

    fn term(&mut self, lexer: &mut Lexer) -> Parsed<Id> {
        loop {
            let before = lexer.position;
            let value = match (lexer.next()?, self.frames.last()) {
                (Token::Open, _) => self.open(lexer)?,
                (Token::Close, Some(&(operator, offset, base))) => {
                    let id = operator.apply(&mut self.model.terms, &self.values[base..], self.control).at(offset)?;
                    self.frames.pop();
                    self.values.truncate(base);
                    Some(id)
                }
                (Token::End, Some(&(_, offset, _))) => refuse!(offset, Invalid, "this `(` is never closed"),
                (found, _) => return lexer.unexpected(found, "a term such as `(var real x)` or `(const real 1)`"),
            };
            self.control.advance(lexer.position - before);
            match value {
                Some(id) if self.frames.is_empty() => return Ok(id),
                _ => self.values.extend(value),
            }
        }
    }

    /// Opens an application, or reads a whole variable or constant.
    fn open(&mut self, lexer: &mut Lexer) -> Parsed<Option<Id>> {
        let offset = lexer.start;
        let bytes = self.model.terms.bytes() + 2 * (size_of_val(&self.frames[..]) + size_of_val(&self.values[..]));
        self.control.fits(bytes).and_then(|()| self.control.tick()).at(offset)?;
        let head = lexer.symbol("an operator")?;
        if !matches!(head, "var" | "const") {
            let operator = Operator::named(head, Dialect::Density).map_or_else(|| Operator::unknown(head), Ok);
            self.frames.push((operator.at(lexer.start)?, offset, self.values.len()));
            return Ok(None);
        }
        // The rest is a name or a value. A name may hold spaces and balanced brackets.
        let sort = lexer.symbol("a sort")?;
        let start = lexer.position;
        lexer.skip_list(|offset| self.control.tick().at(offset))?;
        let rest = lexer.text[start..lexer.start].trim_matches(is_space);
        if head == "var" { self.variable(sort, rest) } else { self.constant(sort, rest) }.at(offset).map(Some)
    }

    fn variable(&mut self, sort: &str, name: &str) -> Result<Id> {
        let sort = domain::sort(sort)?;
        let id = match self.model.terms.find(name).map(|variable| (variable, Declared::of(self.model, variable))) {
            Some((variable, own)) if own == sort => self.model.terms.of(variable),
            Some((_, own)) => fail!(Invalid, "expected a {sort:?} term, but `{name:.60}` is {own:?}"),
            None if self.listed.contains(&sort) => fail!(Invalid, "`{name:.60}` is not declared in the domain"),
            None => sort.declare(name, self.model)?,
        };
        if let Node::Bool(boolean) = self.model.terms.node(id) {
            self.report.mention(boolean, self.part);
        }
        Ok(id)
    }

    fn constant(&mut self, sort: &str, value: &str) -> Result<Id> {
        if domain::sort(sort)? != Declared::Bool {
            return self.model.terms.constant(&Rational::parse(value)?);
        }
        match value.to_ascii_lowercase().parse() {
            Ok(value) => Ok(Terms::truth(value)),
            Err(_) => fail!(Invalid, "`{value:.60}` is not `True` or `False`"),
        }
    }
}
