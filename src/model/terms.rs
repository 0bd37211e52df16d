//! The arena of terms.
//!
//! Equal terms share one [`Id`], and a term's arguments have lower ids than the term. The arena has layers: frozen
//! ones that clones share, and a fresh one that takes new terms. So a solution snapshots a formula of any size at no
//! cost, and a query adds terms to a private clone.

use std::sync::Arc;

use smallvec::SmallVec;

use super::table::Table;
use super::traits::Traits;
use super::{Map, Relation, check_name};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::runtime::{Control, limits};

/// Whether a term is a number or a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// A number, whole or not.
    Real,
    /// A truth value.
    Bool,
}

/// A term's place in its arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl Id {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const ONE: Self = Self(3);
}

/// A variable or a parameter, numbered in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A term's operator and arguments.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Truth(bool),
    Bool(Var),
    Not(Id),
    And(&'a [Id]),
    Or(&'a [Id]),
    /// `term < 0` or `term <= 0`. The term is `Linear`, unless it holds an `ite`.
    Compare(Relation, Id),
    /// An equality of two real terms, with its sides as written since they decide what it defines.
    Equal(Id, Id),
    /// If, then, else, of either sort.
    Ite(Id, Id, Id),
    /// A linear form. Constants and real variables are such too.
    Linear(Form<'a>),
    Parameter(Var),
    Sum(&'a [Id]),
    Product(&'a [Id]),
    Power(Id, u32),
    /// A function of a real term. Only smooth ones are left in a model that has been lowered.
    Apply(Function, Id),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    /// The greatest whole number that is not above the argument.
    Floor,
    Reciprocal,
    /// The entry of a table at an index that it does not have. Like 1/0, it is an error wherever it counts.
    Missing,
    Exp,
    Log,
    /// The absolute value of a term that cannot be compared.
    Abs,
    TimesPi,
    /// The logarithm of the gamma function, and its derivative. Their argument is positive.
    LogGamma,
    Digamma,
    Sin,
    Cos,
    /// The CDF of the standard normal distribution.
    NormalCdf,
    Erf,
}

impl Function {
    /// The function that the last word of an `Apply` stands for.
    pub(super) fn of(word: Id) -> Self {
        use Function::*;
        [Floor, Reciprocal, Missing, Exp, Log, Abs, TimesPi, LogGamma, Digamma, Sin, Cos, NormalCdf, Erf]
            [word.0 as usize]
    }
}

/// The pattern of the nodes that are always Boolean. With it, a match over real terms needs no wildcard.
macro_rules! conditions {
    () => {
        Node::Truth(_) | Node::Bool(_) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Compare(..) | Node::Equal(..)
    };
}
pub(crate) use conditions;

/// A constant plus multiples of real variables, in the variables' order and with no coefficient of 0.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    terms: &'a Terms,
    words: &'a [Id],
}

impl<'a> Form<'a> {
    pub fn constant(self) -> &'a Rational {
        self.terms.number(self.words[0])
    }

    pub fn coefficients(self) -> impl ExactSizeIterator<Item = (Var, &'a Rational)> + Clone {
        self.words[1..].chunks_exact(2).map(move |pair| (Var(pair[0].0), self.terms.number(pair[1])))
    }

    /// The coefficient of one of the form's variables.
    pub fn coefficient(self, real: Var) -> &'a Rational {
        self.coefficients().find(|pair| pair.0 == real).expect("the real is in the form").1
    }

    /// How many variables the form has.
    pub fn width(self) -> usize {
        self.words.len() / 2
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Truth,
    Bool,
    Not,
    And,
    Or,
    Less,
    LessOrEqual,
    Equal,
    Ite,
    Linear,
    Parameter,
    Sum,
    Product,
    Power,
    Apply,
}

impl Kind {
    /// Those of a term's words that are its arguments. The others are variables, numbers, an exponent or a function.
    #[inline]
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn arguments(self, words: &[Id]) -> &[Id] {
        use Kind::*;
        match self {
            Truth | Bool | Linear | Parameter => &[],
            Power | Apply => &words[..1],
            Not | And | Or | Less | LessOrEqual | Equal | Ite | Sum | Product => words,
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    start: u32,
    length: u32,
    traits: Traits,
    kind: Kind,
    sort: Sort,
}

#[derive(Clone)]
struct Declaration {
    name: std::ops::Range<usize>,
    term: Id,
    /// The integer that this variable is, or is a binary digit of; else `NO_INTEGER`.
    integer: Var,
}

const NO_INTEGER: Var = Var(u32::MAX);

/// Indices in a layer's tables are global; `start` and `name` are the layer's own.
#[derive(Clone, Default)]
struct Layer {
    entries: Vec<Entry>,
    words: Vec<Id>,
    numbers: Vec<Rational>,
    declarations: Vec<Declaration>,
    names: String,
    /// The bits of all numbers together.
    number_bits: usize,
    /// One table for each neighbourhood of terms.
    term_tables: Map<u32, Table>,
    number_table: Table,
    name_table: Table,
}

/// Groups terms by their latest argument or variable. Terms that are built together then share a small table, which
/// stays in the cache where one table of millions would miss it at every step. A group spans 512 variables or 4,096
/// terms, so its table takes some tens of kilobytes.
fn neighbourhood(kind: Kind, words: &[Id]) -> u32 {
    match (kind, words) {
        (Kind::Linear, [.., variable, _]) => variable.0 >> 9,
        _ => words.iter().max().map_or(0, |latest| latest.0 >> 12),
    }
}

/// The arena. Cloning costs only as much as was added since [`Terms::freeze`].
#[derive(Clone)]
pub struct Terms {
    /// The oldest first. Each is more than twice as large as the next, so there are few.
    frozen: SmallVec<[Arc<Layer>; 2]>,
    fresh: Layer,
    has_integers: bool,
    /// The deviation of the latest normal density, and the factors of its height. Rows of data mostly share them.
    pub(super) latest_normal: Option<(Id, [Id; 2])>,
    /// The call that the constructors answer to, while one is set. One of them may work on many long numbers.
    pub watcher: Option<Control>,
}

impl Default for Terms {
    fn default() -> Self {
        let mut terms = Self {
            frozen: SmallVec::new(),
            fresh: Layer::default(),
            has_integers: false,
            latest_normal: None,
            watcher: None,
        };
        let (zero, one) = (terms.intern_number(&Rational::ZERO), terms.intern_number(&Rational::ONE));
        for (kind, word) in [(Kind::Truth, Id(0)), (Kind::Truth, Id(1)), (Kind::Linear, zero), (Kind::Linear, one)] {
            terms.intern(kind, &[word]).expect("within the limits");
        }
        terms
    }
}

impl Layer {
    fn absorb(&mut self, later: Self) {
        let (words, names) = (self.words.len() as u32, self.names.len());
        self.entries.extend(later.entries.iter().map(|entry| Entry { start: entry.start + words, ..*entry }));
        let moved = |old: &Declaration| Declaration { name: old.name.start + names..old.name.end + names, ..*old };
        self.declarations.extend(later.declarations.iter().map(moved));
        self.words.extend(later.words);
        self.numbers.extend(later.numbers);
        self.number_bits += later.number_bits;
        self.names.push_str(&later.names);
        for (neighbourhood, table) in later.term_tables {
            self.term_tables.entry(neighbourhood).or_default().absorb(table);
        }
        self.number_table.absorb(later.number_table);
        self.name_table.absorb(later.name_table);
    }
}

impl Terms {
    /// Moves all terms into the layers that clones share. A term is copied only a logarithmic number of times.
    pub fn freeze(&mut self) {
        if self.fresh.entries.is_empty() {
            return;
        }
        let mut top = std::mem::take(&mut self.fresh);
        while self.frozen.last().is_some_and(|below| below.entries.len() <= 2 * top.entries.len()) {
            let mut below = Arc::unwrap_or_clone(self.frozen.pop().expect("has a last"));
            below.absorb(top);
            top = below;
        }
        self.frozen.push(Arc::new(top));
    }

    #[inline]
    fn total(&self, count: impl Fn(&Layer) -> usize) -> usize {
        self.frozen.iter().fold(count(&self.fresh), |sum, layer| sum + count(layer))
    }

    /// What a search finds in any layer.
    #[inline]
    fn search(&self, find: impl Fn(&Layer) -> Option<u32>) -> Option<u32> {
        find(&self.fresh).or_else(|| self.frozen.iter().find_map(|layer| find(layer)))
    }

    /// How many terms there are. Their ids are the numbers below this.
    pub fn count(&self) -> usize {
        self.total(|layer| layer.entries.len())
    }

    /// How many variables and parameters there are.
    pub fn variable_count(&self) -> usize {
        self.total(|layer| layer.declarations.len())
    }

    /// About how much memory the arena takes.
    pub fn bytes(&self) -> usize {
        self.total(|l| {
            let terms = 40 * l.entries.len() + 4 * l.words.len();
            terms + 40 * l.numbers.len() + l.number_bits / 8 + 40 * l.declarations.len() + l.names.len()
        })
    }

    #[inline]
    fn locate<'a, T>(&'a self, index: u32, list: impl Fn(&'a Layer) -> &'a Vec<T>) -> (&'a Layer, &'a T) {
        let mut index = index as usize;
        for layer in self.frozen.as_slice() {
            match list(layer).get(index) {
                Some(item) => return (layer, item),
                None => index -= list(layer).len(),
            }
        }
        (&self.fresh, &list(&self.fresh)[index])
    }

    #[inline]
    fn entry(&self, id: Id) -> (&Entry, &[Id]) {
        let (layer, entry) = self.locate(id.0, |layer| &layer.entries);
        (entry, &layer.words[entry.start as usize..][..entry.length as usize])
    }

    #[inline]
    fn number(&self, index: Id) -> &Rational {
        self.locate(index.0, |layer| &layer.numbers).1
    }

    #[inline]
    pub fn node(&self, id: Id) -> Node<'_> {
        let (entry, words) = self.entry(id);
        match entry.kind {
            Kind::Truth => Node::Truth(words[0].0 == 1),
            Kind::Bool => Node::Bool(Var(words[0].0)),
            Kind::Not => Node::Not(words[0]),
            Kind::And => Node::And(words),
            Kind::Or => Node::Or(words),
            Kind::Less => Node::Compare(Relation::Lt, words[0]),
            Kind::LessOrEqual => Node::Compare(Relation::Le, words[0]),
            Kind::Equal => Node::Equal(words[0], words[1]),
            Kind::Ite => Node::Ite(words[0], words[1], words[2]),
            Kind::Linear => Node::Linear(Form { terms: self, words }),
            Kind::Parameter => Node::Parameter(Var(words[0].0)),
            Kind::Sum => Node::Sum(words),
            Kind::Product => Node::Product(words),
            Kind::Power => Node::Power(words[0], words[1].0),
            Kind::Apply => Node::Apply(Function::of(words[1]), words[0]),
        }
    }

    /// The terms that `id` is directly made of.
    #[inline]
    pub fn arguments(&self, id: Id) -> &[Id] {
        let (entry, words) = self.entry(id);
        entry.kind.arguments(words)
    }

    /// The operator of a term, and the words that follow its arguments.
    pub(super) fn operator(&self, id: Id) -> (Kind, &[Id]) {
        let (entry, words) = self.entry(id);
        (entry.kind, &words[entry.kind.arguments(words).len()..])
    }

    pub fn sort(&self, id: Id) -> Sort {
        self.entry(id).0.sort
    }

    pub fn traits(&self, id: Id) -> Traits {
        self.entry(id).0.traits
    }

    /// The value of a term that is a number.
    pub fn as_constant(&self, id: Id) -> Option<&Rational> {
        match self.node(id) {
            Node::Linear(form) if form.width() == 0 => Some(form.constant()),
            _ => None,
        }
    }

    /// The real or Boolean variable that a term is, bare.
    pub fn as_variable(&self, id: Id) -> Option<Var> {
        match self.node(id) {
            Node::Bool(variable) => Some(variable),
            Node::Linear(form) => form.coefficients().next().map(|pair| pair.0).filter(|&first| self.of(first) == id),
            _ => None,
        }
    }

    /// The term that is this variable or parameter.
    pub fn of(&self, variable: Var) -> Id {
        self.locate(variable.0, |layer| &layer.declarations).1.term
    }

    pub fn is_real(&self, variable: Var) -> bool {
        self.sort(self.of(variable)) == Sort::Real
    }

    /// Whether a variable takes only whole values. As a term it is of the sort `Real`.
    pub fn is_integer(&self, variable: Var) -> bool {
        self.has_integers && self.locate(variable.0, |layer| &layer.declarations).1.integer == variable
    }

    /// The integer of which a Boolean is a binary digit; any other variable itself.
    pub fn owner(&self, variable: Var) -> Var {
        Some(self.locate(variable.0, |layer| &layer.declarations).1.integer)
            .filter(|&integer| integer != NO_INTEGER)
            .unwrap_or(variable)
    }

    /// The name of a variable or parameter; empty for those that the solver makes up.
    pub fn name(&self, variable: Var) -> &str {
        let (layer, declaration) = self.locate(variable.0, |layer| &layer.declarations);
        &layer.names[declaration.name.clone()]
    }

    /// The variable or parameter with this name.
    pub fn find(&self, name: &str) -> Option<Var> {
        let hash = Table::hash(name);
        let matches = |index| self.name(Var(index)) == name;
        self.search(|layer| layer.name_table.find(hash, matches)).map(Var)
    }

    /// Makes a new variable. The solver's own have no name.
    pub fn declare(&mut self, name: Option<&str>, sort: Sort) -> Result<Var> {
        self.declare_with(name, NO_INTEGER, |terms, variable| match sort {
            Sort::Bool => terms.intern(Kind::Bool, &[Id(variable.0)]),
            Sort::Real => terms.linear(&Rational::ZERO, [(variable, Rational::ONE)]),
        })
    }

    pub(super) fn declare_integer(&mut self, name: &str) -> Result<Var> {
        self.has_integers = true;
        let itself = Var(self.variable_count() as u32);
        self.declare_with(Some(name), itself, |terms, _| terms.linear(&Rational::ZERO, [(itself, Rational::ONE)]))
    }

    /// Makes a Boolean that is a binary digit of an integer, or of the state of a group that this variable is in.
    pub fn declare_digit(&mut self, integer: Var) -> Result<Var> {
        self.declare_with(None, integer, |terms, variable| terms.intern(Kind::Bool, &[Id(variable.0)]))
    }

    pub fn declare_parameter(&mut self, name: &str) -> Result<Var> {
        self.declare_with(Some(name), NO_INTEGER, |terms, variable| terms.intern(Kind::Parameter, &[Id(variable.0)]))
    }

    fn declare_with(
        &mut self,
        name: Option<&str>,
        integer: Var,
        make: impl FnOnce(&mut Self, Var) -> Result<Id>,
    ) -> Result<Var> {
        if let Some(name) = name {
            check_name(name)?;
            if self.find(name).is_some() {
                fail!(Invalid, "`{name:.60}` is already declared; choose another name");
            }
        }
        // The declaration comes first, since the traits of the variable's term depend on it.
        let variable = Var(self.variable_count() as u32);
        self.fresh.declarations.push(Declaration { name: 0..0, term: Id::ZERO, integer });
        let term = make(self, variable);
        self.fresh.declarations.pop();
        let term = term?;
        let start = self.fresh.names.len();
        if let Some(name) = name {
            self.fresh.names.push_str(name);
            self.fresh.name_table.insert(Table::hash(name), variable.0);
        }
        self.fresh.declarations.push(Declaration { name: start..self.fresh.names.len(), term, integer });
        Ok(variable)
    }

    pub(super) fn intern_number(&mut self, value: &Rational) -> Id {
        // The arena starts with these two.
        if (value.is_zero() || value.is_one()) && self.count() > 0 {
            return Id(u32::from(value.is_one()));
        }
        let hash = Table::hash(value);
        let matches = |index| self.number(Id(index)) == value;
        let known = self.search(|layer| layer.number_table.find(hash, matches));
        Id(known.unwrap_or_else(|| {
            let index = self.total(|layer| layer.numbers.len()) as u32;
            self.fresh.numbers.push(value.clone());
            self.fresh.number_bits += value.bits();
            self.fresh.number_table.insert(hash, index);
            index
        }))
    }

    pub(super) fn intern(&mut self, kind: Kind, words: &[Id]) -> Result<Id> {
        let hash = Table::hash((kind, words));
        let matches = |index| matches!(self.entry(Id(index)), (entry, own) if entry.kind == kind && own == words);
        let neighbourhood = neighbourhood(kind, words);
        if let Some(index) = self.search(|layer| layer.term_tables.get(&neighbourhood)?.find(hash, matches)) {
            return Ok(Id(index));
        }
        if self.total(|layer| layer.words.len()) + words.len() > limits::TERMS {
            fail!(Limit, "the formula exceeds the limit of {} terms and arguments", limits::TERMS);
        }
        let id = Id(self.count() as u32);
        let sort = self.sort_of(kind, words);
        let traits = self.traits_of(kind, words)?;
        let start = self.fresh.words.len() as u32;
        self.fresh.entries.push(Entry { start, length: words.len() as u32, traits, kind, sort });
        self.fresh.words.extend_from_slice(words);
        self.fresh.term_tables.entry(neighbourhood).or_default().insert(hash, id.0);
        Ok(id)
    }
}
