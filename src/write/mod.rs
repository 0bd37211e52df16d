//! Writes a model as an SMT-LIB script that reads back to the same model.
//!
//! The script is standard. Names that no symbol can spell, the fact that a number is a parameter, and the fact that a
//! declared function is a built-in one go into `set-info` commands, which other tools ignore.

mod logic;
mod number;
mod symbol;
mod term;

use crate::error::Result;
use crate::model::{Id, Model, Node, Set, Sort, Var};
use crate::runtime::Control;
use logic::Logic;
pub use symbol::Symbols;
use term::Printer;

/// The model as a script.
pub fn script(model: &Model, control: &Control) -> Result<String> {
    let (terms, mut symbols) = (&model.terms, Symbols::new(model));
    let queries = model.queries.iter().map(|query| &query.1);
    let roots: Vec<Id> = model.support.iter().chain(&model.weights).chain(queries).copied().collect();
    let logic = Logic::new(model, &roots, control)?;
    let mut out = logic.preamble();
    if model.point_masses {
        out.push_str("(set-info :mpmi-point-masses true)\n");
    }
    let mut values = model.parameters.iter().map(|parameter| &parameter.1);
    let mut variables = Vec::with_capacity(terms.variable_count());
    for variable in (0..terms.variable_count() as u32).map(Var) {
        pace(&out, control)?;
        let (name, id) = (terms.name(variable), terms.of(variable));
        let own = symbol::spell(name);
        let is_renamed = own.is_none();
        let symbol = own.unwrap_or_else(|| symbols.fresh("v").into());
        if let Node::Parameter(_) = terms.node(id) {
            symbol::label(":mpmi-parameter", name, &mut out);
            let value = values.next().expect("each parameter has a value");
            define(&symbol, "Real", &mut out, |out| {
                logic.style().write(value, out);
                Ok(())
            })?;
        } else {
            if is_renamed {
                symbol::label(":mpmi-name", name, &mut out);
            }
            let sort = if terms.is_integer(variable) { "Int" } else { logic.sort(terms.sort(id)) };
            out.extend(["(declare-const ", &symbol, " ", sort, ")\n"]);
        }
        let is_cast = terms.is_integer(variable) && logic.is_mixed();
        variables.push(if is_cast { format!("(to_real {symbol})").into() } else { symbol });
    }
    // The reader warns of a Boolean that nothing names.
    for boolean in free_booleans(model) {
        let symbol = &variables[boolean.index()];
        out.extend(["(assert (or ", symbol, " (not ", symbol, ")))\n"]);
    }

    let mut printer = Printer::new(terms, variables, logic.style(), control);
    for id in term::worth_naming(terms, roots.into_iter()) {
        let symbol = symbols.fresh("t");
        define(&symbol, logic.sort(terms.sort(id)), &mut out, |out| printer.write(id, out))?;
        printer.name(id, symbol);
    }

    // A script in which nothing is stated would be refused.
    let nothing = (terms.variable_count() == 0).then_some(Id::TRUE);
    for constraint in model.support.iter().copied().filter(|&id| id != Id::TRUE).chain(nothing) {
        out.push_str("(assert ");
        printer.write(constraint, &mut out)?;
        out.push_str(")\n");
    }
    if !model.weights.is_empty() {
        define("weight", logic.sort(Sort::Real), &mut out, |out| printer.write_product(&model.weights, out))?;
    }
    for (name, query) in &model.queries {
        let own = symbol::spell(name).filter(|_| name.starts_with("query") && terms.find(name).is_none());
        if own.is_none() {
            symbol::label(":mpmi-name", name, &mut out);
        }
        let symbol = own.unwrap_or_else(|| symbols.fresh("query").into());
        define(&symbol, "Bool", &mut out, |out| printer.write(*query, out))?;
    }
    Ok(out)
}

/// The Booleans that neither the support nor the weight names, and of which the model does not warn.
fn free_booleans(model: &Model) -> Vec<Var> {
    let mut free: Vec<Var> =
        model.variables.iter().copied().filter(|&variable| !model.terms.is_real(variable)).collect();
    if !free.is_empty() {
        let named = model.terms.scope(&[&model.support[..], &model.weights].concat());
        let excluded: Set<Var> = named.into_iter().chain(model.doubts.idle.iter().copied()).collect();
        free.retain(|boolean| !excluded.contains(boolean));
    }
    free
}

/// Keeps the call within its limits. Growing the text may take twice its size.
fn pace(out: &str, control: &Control) -> Result<()> {
    control.fits(2 * out.len()).and_then(|()| control.tick())
}

fn define(symbol: &str, sort: &str, out: &mut String, body: impl FnOnce(&mut String) -> Result<()>) -> Result<()> {
    out.extend(["(define-fun ", symbol, " () ", sort, " "]);
    body(out).map(|()| out.push_str(")\n"))
}
