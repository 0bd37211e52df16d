//! Spells names as SMT-LIB symbols, and makes up symbols that no name takes.

use std::borrow::Cow;

use crate::model::{Model, Set, Terms, is_invisible};

/// The words that the standard, its arithmetic, cvc5 or the reader give a meaning. Bars do not free them.
const RESERVED: &str = "! _ as exists forall let match par BINARY DECIMAL HEXADECIMAL NUMERAL STRING \
    true false not and or xor => = distinct ite + - * / < <= > >= ^ pow abs div mod to_real to_int is_int \
    assert echo exit pop push reset weight real.pi exp log lgamma sin cos erf normal_cdf missing-entry \
    include simplify /_total div_total mod_total int.pow2 int.log2 piand";

/// The symbol for a name, if there is one.
pub fn spell(name: &str) -> Option<Cow<'_, str>> {
    // Most names end in an index, and need no search.
    let may_be_word = name.starts_with("int.") || !name.ends_with(|c: char| c.is_ascii_digit() || c == ']');
    // The standard keeps the symbols that start with `@` or `.` for solvers.
    let is_reserved = name.starts_with(['@', '.']) || may_be_word && RESERVED.split(' ').any(|word| word == name);
    if is_reserved || name.contains(|c| matches!(c, '|' | '\\') || is_invisible(c)) {
        return None;
    }
    // With a hyphen, a name might be that of a command.
    let is_simple = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.!?$%&*+/<=>@^~".contains(c));
    Some(if is_simple { name.into() } else { format!("|{name}|").into() })
}

/// Writes the `set-info` that gives the next command's variable, parameter or query its name.
pub fn label(key: &str, name: &str, out: &mut String) {
    out.extend(["(set-info ", key, " \""]);
    for c in name.chars() {
        match c {
            '"' => out.push_str("\"\""),
            _ if c == '\\' || is_invisible(c) => out.extend(c.escape_unicode()),
            _ => out.push(c),
        }
    }
    out.push_str("\")\n");
}

/// A source of symbols that are not names in a model.
pub struct Symbols<'a> {
    terms: &'a Terms,
    queries: Set<&'a str>,
    count: usize,
}

impl<'a> Symbols<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { terms: &model.terms, queries: model.queries.iter().map(|query| &*query.0).collect(), count: 0 }
    }

    pub fn fresh(&mut self, stem: &str) -> String {
        loop {
            self.count += 1;
            let symbol = format!("{stem}!{}", self.count);
            if self.terms.find(&symbol).is_none() && !self.queries.contains(&*symbol) {
                return symbol;
            }
        }
    }
}
