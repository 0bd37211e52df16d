//! Declares and bounds the variables of a JSON domain, in pywmi's form (an object) or wmpy's (a list).

use super::declared::Declared;
use jiter::Peek;

use super::json::Json;
use super::report::Report;
use super::source::{Locate, Parsed, refuse};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Id, Map, Model, Relation};

pub fn read(json: &mut Json, model: &mut Model, report: &mut Report) -> Parsed<()> {
    match json.peek()?.0 {
        Peek::Object => read_object(json, model, report),
        _ => json.array(|json, _| read_entry(json, model)).map(drop),
    }
}

/// The sort that density files spell so.
pub fn sort(name: &str) -> Result<Declared> {
    match name {
        _ if name.eq_ignore_ascii_case("real") => Ok(Declared::Real),
        _ if name.eq_ignore_ascii_case("bool") => Ok(Declared::Bool),
        _ if name.eq_ignore_ascii_case("int") => Ok(Declared::Int),
        _ => fail!(Unsupported, "the sort `{name:.60}` is not `real`, `int` or `bool`"),
    }
}

/// Reads `[name, sort, bounds]`.
fn read_entry(json: &mut Json, model: &mut Model) -> Parsed<()> {
    let (offset, mut name, mut variable) = (json.peek()?.1, String::new(), Id::ZERO);
    let malformed = || refuse!(offset, Invalid, "an entry of the domain must be `[name, sort, bounds]`");
    let count = json.array(|json, index| {
        match index {
            0 => name = json.string(|name| Ok(name.into()))?,
            1 => variable = declare(&name, json.string(|name| sort(name).at(0))?, json, model).at(offset)?,
            2 => bound(json, variable, model)?,
            _ => return malformed(),
        }
        Ok(())
    })?;
    if count < 2 { malformed() } else { Ok(()) }
}

/// Reads `{variables, var_types, var_domains}`.
fn read_object(json: &mut Json, model: &mut Model, report: &mut Report) -> Parsed<()> {
    let offset = json.peek()?.1;
    let is_empty = json.is_empty_object();
    let [variables, types, domains] = json.members(["variables", "var_types", "var_domains"], report)?;
    let (Some(mut variables), Some(mut types)) = (variables, types) else {
        return if is_empty {
            Ok(())
        } else {
            refuse!(offset, Invalid, "the domain needs `variables` and `var_types`")
        };
    };
    let mut sorts = Map::<String, Declared>::default();
    types.clone().object(|json, name| {
        json.control.fits(96 * sorts.len()).at(offset)?;
        sorts.insert(name.into(), json.string(|name| sort(name).at(0))?);
        Ok(())
    })?;
    variables.array(|json, _| {
        let (offset, name) = (json.peek()?.1, json.string(|name| Ok(name.to_owned()))?);
        let Some(&sort) = sorts.get(&name) else { refuse!(offset, Invalid, "`{name:.60}` is not in `var_types`") };
        declare(&name, sort, json, model).at(offset).map(drop)
    })?;
    types.object(|json, name| {
        let offset = json.peek()?.1;
        let own = json.string(|name| sort(name).at(0))?;
        if model.terms.find(name).is_none() {
            report.warn(json.text, offset, format_args!("`{name:.60}` has a type, but is not in `variables`"));
        } else if sorts[name] != own {
            report.warn(json.text, offset, format_args!("this type of `{name:.60}` is ignored, since another follows"));
        }
        Ok(())
    })?;
    let Some(mut domains) = domains else { return Ok(()) };
    domains.object(|json, name| match model.terms.find(name) {
        Some(variable) => bound(json, model.terms.of(variable), model),
        None => refuse!(json.peek()?.1, Invalid, "`{name:.60}` has bounds, but is not in `variables`"),
    })
}

fn declare(name: &str, sort: Declared, json: &Json, model: &mut Model) -> Result<Id> {
    json.control.fits(model.terms.bytes())?;
    sort.declare(name, model)
}

/// Reads `null` or `[low, high]`, and adds the bounds to the support.
fn bound(json: &mut Json, variable: Id, model: &mut Model) -> Parsed<()> {
    if json.null()? {
        return Ok(());
    }
    let (offset, mut bounds) = (json.peek()?.1, [None, None]);
    let malformed = |model: &Model| {
        let name = model.terms.show(variable);
        refuse!(offset, Invalid, "the bounds of `{name}` must be `[low, high]` with low <= high, or `null`")
    };
    let count = json.array(|json, index| {
        if !json.null()? {
            match (index, json.number()?) {
                (0, "-Infinity") | (1, "Infinity") => {}
                (2.., _) | (_, "Infinity" | "-Infinity") => return malformed(model),
                (_, number) => bounds[index] = Some(Rational::parse(number).at(offset)?),
            }
        }
        Ok(())
    })?;
    if !matches!(count, 0 | 2) || matches!(&bounds, [Some(low), Some(high)] if low > high) {
        return malformed(model);
    }
    for (relation, bound) in [Relation::Ge, Relation::Le].into_iter().zip(bounds) {
        if let Some(bound) = bound {
            let comparison = model.terms.constant(&bound).and_then(|id| model.terms.compare(variable, relation, id));
            comparison.and_then(|id| model.require(id)).at(offset)?;
        }
    }
    Ok(())
}
