//! Writes a model as an SMT-LIB script that reads back to the same model.
//!
//! The script is standard, except for `^` in high powers. Names that no symbol can spell, and the fact that a number
//! is a parameter, go into `set-info` commands, which other tools ignore.

mod number;
mod symbol;
mod term;

use crate::error::Result;
use crate::model::{Function, Id, Model, Node, Sort, Var};
use crate::runtime::Control;
pub use symbol::Symbols;
use term::Printer;

/// The model as a script.
pub fn script(model: &Model, control: &Control) -> Result<String> {
    let (terms, mut symbols) = (&model.terms, Symbols::new(model));
    let mut out = String::from(if has_integers(model) { "(set-logic QF_NIRA)\n" } else { "(set-logic QF_NRA)\n" });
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
            define(&symbol, Sort::Real, &mut out, |out| {
                number::write(value, out);
                Ok(())
            })?;
        } else {
            if is_renamed {
                symbol::label(":mpmi-name", name, &mut out);
            }
            let sort = if terms.is_integer(variable) { "Int" } else { sort_name(terms.sort(id)) };
            out.extend(["(declare-const ", &symbol, " ", sort, ")\n"]);
        }
        variables.push(if terms.is_integer(variable) { format!("(to_real {symbol})").into() } else { symbol });
    }

    let queries = model.queries.iter().map(|query| &query.1);
    let roots = model.support.iter().chain(&model.weights).chain(queries).copied();
    let mut printer = Printer::new(terms, variables, control);
    for id in term::worth_naming(terms, roots) {
        let symbol = symbols.fresh("t");
        define(&symbol, terms.sort(id), &mut out, |out| printer.write(id, out))?;
        printer.name(id, symbol);
    }

    // A script in which nothing is stated would be refused.
    for &constraint in if model.support.is_empty() { &[Id::TRUE] } else { &model.support[..] } {
        out.push_str("(assert ");
        printer.write(constraint, &mut out)?;
        out.push_str(")\n");
    }
    if !model.weights.is_empty() {
        define("weight", Sort::Real, &mut out, |out| printer.write_product(&model.weights, out))?;
    }
    for (name, query) in &model.queries {
        let own = symbol::spell(name).filter(|_| name.starts_with("query") && terms.find(name).is_none());
        if own.is_none() {
            symbol::label(":mpmi-name", name, &mut out);
        }
        let symbol = own.unwrap_or_else(|| symbols.fresh("query").into());
        define(&symbol, Sort::Bool, &mut out, |out| printer.write(*query, out))?;
    }
    Ok(out)
}

fn has_integers(model: &Model) -> bool {
    let terms = &model.terms;
    let queries = model.queries.iter().map(|query| &query.1);
    let roots = model.support.iter().chain(&model.weights).chain(queries).copied();
    let roots: Vec<Id> = roots.filter(|&root| terms.traits(root).has_function).collect();
    let is_floor = |id| matches!(terms.node(id), Node::Apply(Function::Floor, _));
    model.variables.iter().any(|&variable| terms.is_integer(variable))
        || terms.reachable(&roots, |id| terms.traits(id).has_function).into_iter().any(is_floor)
}

/// Keeps the call within its limits. Growing the text may take twice its size.
fn pace(out: &str, control: &Control) -> Result<()> {
    control.fits(2 * out.len()).and_then(|()| control.tick())
}

fn define(symbol: &str, sort: Sort, out: &mut String, body: impl FnOnce(&mut String) -> Result<()>) -> Result<()> {
    out.extend(["(define-fun ", symbol, " () ", sort_name(sort), " "]);
    body(out).map(|()| out.push_str(")\n"))
}

fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Real => "Real",
        Sort::Bool => "Bool",
    }
}
