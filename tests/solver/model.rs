//! Models as SMT-LIB text, which the solver and the oracle each read for themselves.

use std::fmt;

use mpmi::{Formula, Options};

#[derive(Clone, Default)]
pub struct Model {
    pub reals: Vec<String>,
    pub booleans: Vec<String>,
    pub support: Vec<String>,
    pub weights: Vec<String>,
}

/// The texts for `0..count`, with spaces between.
pub fn each(count: usize, text: impl FnMut(usize) -> String) -> String {
    (0..count).map(text).collect::<Vec<_>>().join(" ")
}

/// The term with `value` in place of the symbol `name`.
pub fn put(term: &str, name: &str, value: &str) -> String {
    let replaced = |piece: &str| match piece.strip_prefix(name) {
        Some(end @ ("" | " " | ")")) => format!("{value}{end}"),
        _ => piece.to_string(),
    };
    term.split_inclusive([' ', ')']).map(replaced).collect()
}

impl Model {
    /// A model with the variables in two lists of names, and no constraints.
    pub fn new(reals: &str, booleans: &str) -> Self {
        let list = |names: &str| names.split_whitespace().map(String::from).collect();
        Self { reals: list(reals), booleans: list(booleans), ..Self::default() }
    }

    /// The reals `x0`, `x1` and so on, each in [0, 1].
    pub fn cube(count: usize) -> Self {
        Self::new(&each(count, |i| format!("x{i}")), "").require_each(0..count, |i| format!("(<= 0 x{i} 1)"))
    }

    pub fn require(mut self, term: &str) -> Self {
        self.support.push(term.into());
        self
    }

    pub fn require_each(mut self, range: std::ops::Range<usize>, term: impl FnMut(usize) -> String) -> Self {
        self.support.extend(range.map(term));
        self
    }

    pub fn weigh(mut self, term: &str) -> Self {
        self.weights.push(term.into());
        self
    }

    /// The model without the symbol `name`, which has this value.
    pub fn put(&self, name: &str, value: &str) -> Self {
        let others = |names: &[String]| names.iter().filter(|other| *other != name).cloned().collect();
        let images = |terms: &[String]| terms.iter().map(|term| put(term, name, value)).collect();
        let (reals, booleans) = (others(&self.reals), others(&self.booleans));
        Self { reals, booleans, support: images(&self.support), weights: images(&self.weights) }
    }

    pub fn variables(&self) -> Vec<String> {
        [&self.reals[..], &self.booleans].concat()
    }

    pub fn formula(&self) -> Formula {
        Formula::parse(self.to_string().as_bytes(), &Options::new()).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.reals.iter().try_for_each(|name| writeln!(f, "(declare-const {name} Real)"))?;
        self.booleans.iter().try_for_each(|name| writeln!(f, "(declare-const {name} Bool)"))?;
        self.support.iter().try_for_each(|term| writeln!(f, "(assert {term})"))?;
        writeln!(f, "(define-fun weight () Real (* 1 1 {}))", self.weights.join(" "))
    }
}
