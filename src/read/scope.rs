//! What the symbols of an SMT-LIB script stand for.
//!
//! Variables are found through the arena's own table of names, so that a million of them cost nothing here.

use super::declared::Declared;
use crate::error::{Result, fail};
use crate::model::{Id, Map, Model, Set, Sort, Var};

/// A function with parameters. Its body stays text, and is read again for each new list of arguments.
pub struct Function<'a> {
    pub name: &'a str,
    pub parameters: Vec<(&'a str, Sort)>,
    pub sort: Sort,
    /// The offset of the body.
    pub body: usize,
}

/// The local symbols and the functions that a place in the text can see.
#[derive(Clone, Copy)]
pub struct View {
    first_local: usize,
    functions: usize,
}

struct Local<'a> {
    name: &'a str,
    value: Id,
    /// The local of the same name that this one hides.
    hidden: Option<usize>,
}

pub struct Scope<'a> {
    locals: Vec<Local<'a>>,
    innermost: Map<&'a str, usize>,
    view: View,
    definitions: Map<&'a str, Id>,
    pub functions: Vec<Function<'a>>,
    function_indices: Map<&'a str, usize>,
    /// The variables and parameters whose symbol is among the definitions, since it is not their name.
    renamed: Set<Var>,
    sees_queries: bool,
    pub sorts: Map<&'a str, Declared>,
    /// The definitions that are watched for a use and have had none, with their offsets.
    pub unused: Map<&'a str, (usize, Sort)>,
}

impl<'a> Scope<'a> {
    pub fn new() -> Self {
        Self {
            locals: Vec::new(),
            innermost: Map::default(),
            view: View { first_local: 0, functions: usize::MAX },
            definitions: Map::default(),
            functions: Vec::new(),
            function_indices: Map::default(),
            renamed: Set::default(),
            sees_queries: false,
            sorts: Map::from_iter([("Real", Declared::Real), ("Int", Declared::Int), ("Bool", Declared::Bool)]),
            unused: Map::default(),
        }
    }

    /// Makes the names of the model's queries symbols too.
    pub fn show_queries(&mut self) {
        self.sees_queries = true;
    }

    /// About how much memory the scope takes.
    pub fn bytes(&self) -> usize {
        96 * self.locals.len() + 56 * self.definitions.len() + 192 * self.functions.len()
    }

    pub fn value(&self, name: &str, model: &Model) -> Option<Id> {
        match self.innermost.get(name) {
            Some(&index) if index >= self.view.first_local => Some(self.locals[index].value),
            _ => self.global(name, model),
        }
    }

    pub fn mark_used(&mut self, name: &str) {
        if !self.unused.is_empty() {
            self.unused.remove(name);
        }
    }

    fn global(&self, name: &str, model: &Model) -> Option<Id> {
        let variable = || model.terms.find(name).filter(|variable| !self.renamed.contains(variable));
        match name {
            "true" => Some(Id::TRUE),
            "false" => Some(Id::FALSE),
            _ => (self.definitions.get(name).copied())
                .or_else(|| variable().map(|variable| model.terms.of(variable)))
                .or_else(|| self.sees_queries.then(|| model.find_query(name))?),
        }
    }

    /// The index of a function. A body sees only earlier functions, so that none can call itself.
    pub fn function(&self, name: &str) -> Option<usize> {
        self.function_indices.get(name).copied().filter(|&index| index < self.view.functions)
    }

    /// Fails if a global symbol is taken.
    pub fn check_free(&self, name: &str, model: &Model) -> Result<()> {
        if self.global(name, model).is_some() || self.function_indices.contains_key(name) {
            fail!(Invalid, "`{name:.60}` is already declared; choose another name");
        }
        Ok(())
    }

    pub fn define(&mut self, name: &'a str, value: Id, model: &Model) -> Result<()> {
        self.check_free(name, model)?;
        self.definitions.insert(name, value);
        Ok(())
    }

    /// Makes `symbol` the only way to refer to the latest variable or parameter.
    pub fn rename_latest(&mut self, symbol: &'a str, model: &Model) -> Result<()> {
        let variable = Var(model.terms.variable_count() as u32 - 1);
        self.renamed.insert(variable);
        self.define(symbol, model.terms.of(variable), model)
    }

    pub fn define_function(&mut self, function: Function<'a>, model: &Model) -> Result<()> {
        self.check_free(function.name, model)?;
        self.function_indices.insert(function.name, self.functions.len());
        self.functions.push(function);
        Ok(())
    }

    /// Binds distinct local symbols all at once, and returns the mark that [`Self::unbind`] takes.
    pub fn bind(&mut self, bindings: impl Iterator<Item = (&'a str, Id)>) -> Result<usize> {
        let mark = self.locals.len();
        for (name, value) in bindings {
            let hidden = self.innermost.insert(name, self.locals.len());
            if hidden.is_some_and(|index| index >= mark) {
                fail!(Invalid, "`{name:.60}` is bound twice in one list");
            }
            self.locals.push(Local { name, value, hidden });
        }
        Ok(mark)
    }

    pub fn unbind(&mut self, mark: usize) {
        for local in self.locals.drain(mark..).rev() {
            match local.hidden {
                Some(index) => self.innermost.insert(local.name, index),
                None => self.innermost.remove(local.name),
            };
        }
    }

    /// Enters the body of a function, and returns the caller's view, which [`Self::leave`] takes.
    pub fn enter(&mut self, function: usize, arguments: &[Id]) -> Result<View> {
        let names: Vec<&str> = self.functions[function].parameters.iter().map(|parameter| parameter.0).collect();
        let first_local = self.bind(names.into_iter().zip(arguments.iter().copied()))?;
        Ok(std::mem::replace(&mut self.view, View { first_local, functions: function }))
    }

    pub fn leave(&mut self, caller: View) {
        self.unbind(self.view.first_local);
        self.view = caller;
    }
}
