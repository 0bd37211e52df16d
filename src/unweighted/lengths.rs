//! Writes a factor of the weight as a product of lengths: terms that are linear within the branches of their `ite`s.
//!
//! The branches of an `ite` share lengths, so a factor has about as many as its degree. A sum of `n` products becomes
//! `n` times one of them, chosen by a new real between 0 and 1; the integral over that real gives the sum back.
#![deny(clippy::wildcard_enum_match_arm)]

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Id, Linearity, Map, Node, Relation, Set, Sort, Terms, Var, conditions};
use crate::runtime::Control;

/// A sum is closed when it has more products than this, so that shared sums cannot double at each level.
const MOST_SUMMANDS: usize = 256;

/// Lengths, in the order of their ids.
type Product = Vec<Id>;

/// A sum whose choice is put off, so that nested sums need only one new real.
#[derive(Clone)]
struct Sum {
    linear: Id,
    products: Vec<Product>,
}

pub struct Lengths<'a> {
    control: &'a Control,
    /// The variables from this one on choose among summands.
    first_chooser: Var,
    /// The choosers in the factors so far.
    used: Set<Var>,
    sums: Map<Id, Sum>,
}

impl<'a> Lengths<'a> {
    pub fn new(terms: &Terms, control: &'a Control) -> Self {
        Self { control, first_chooser: Var(terms.variable_count() as u32), used: Set::default(), sums: Map::default() }
    }

    /// The lengths of one more factor of the weight.
    pub fn of_factor(&mut self, terms: &mut Terms, factor: Id) -> Result<Product> {
        let is_open = |terms: &Terms, sums: &Map<Id, Sum>, id| {
            terms.traits(id).linearity == Linearity::Nonlinear && !sums.contains_key(&id)
        };
        for id in terms.reachable(&[factor], |id| is_open(terms, &self.sums, id)) {
            if is_open(terms, &self.sums, id) {
                self.control.check()?;
                let sum = self.expand(terms, id)?;
                self.control.hold(sum.products.iter().map(|product| 64 + size_of_val(&product[..])).sum())?;
                self.sums.insert(id, sum);
            }
        }
        let product = self.product(terms, factor)?;
        let mut used = std::mem::take(&mut self.used);
        let product = self.independent(terms, &product, &mut used);
        self.used = used;
        product
    }

    /// Expands a term that is not linear, and whose arguments are expanded.
    fn expand(&mut self, terms: &mut Terms, id: Id) -> Result<Sum> {
        let arguments = terms.arguments(id).to_vec();
        let product = match terms.node(id) {
            Node::Sum(_) => return self.add(terms, &arguments),
            Node::Ite(condition, then, otherwise) => {
                let (then, otherwise) = (self.product(terms, then)?, self.product(terms, otherwise)?);
                either(terms, condition, then, otherwise)?
            }
            Node::Power(_, exponent) => self.multiply(terms, &arguments, exponent)?,
            Node::Product(_) => self.multiply(terms, &arguments, 1)?,
            Node::Apply(..) => fail!(Unsupported, "{} is no polynomial, so it is no volume", terms.show(id)),
            Node::Parameter(_) | Node::Linear(_) | conditions!() => {
                unreachable!("parameters are fixed; the rest is linear")
            }
        };
        Ok(Sum { linear: Id::ZERO, products: vec![product] })
    }

    fn add(&mut self, terms: &mut Terms, summands: &[Id]) -> Result<Sum> {
        let (mut linear, mut products) = (Vec::new(), Vec::new());
        for summand in summands {
            linear.push(self.sums.get(summand).map_or(*summand, |sum| sum.linear));
            products.extend(self.sums.get(summand).into_iter().flat_map(|sum| sum.products.clone()));
            if products.len() > MOST_SUMMANDS {
                products = vec![self.choose(terms, products)?];
            }
        }
        Ok(Sum { linear: terms.sum(&linear)?, products })
    }

    fn multiply(&mut self, terms: &mut Terms, factors: &[Id], exponent: u32) -> Result<Product> {
        let mut lengths = Product::new();
        let mut used = Set::default();
        for &factor in factors {
            let product = self.product(terms, factor)?;
            self.control.fits((lengths.len() + product.len() * exponent as usize).saturating_mul(64))?;
            for _ in 0..exponent {
                lengths.extend(self.independent(terms, &product, &mut used)?);
            }
        }
        // Constants join the last length, which saves a variable.
        let mut constants: Vec<Id> = lengths.extract_if(.., |&mut id| terms.as_constant(id).is_some()).collect();
        constants.extend(lengths.pop());
        lengths.push(terms.product(&constants)?);
        lengths.sort_unstable();
        Ok(lengths)
    }

    /// An expanded term as one product.
    fn product(&mut self, terms: &mut Terms, id: Id) -> Result<Product> {
        let Some(Sum { linear, mut products }) = self.sums.get(&id).cloned() else { return Ok(vec![id]) };
        products.extend((linear != Id::ZERO).then(|| vec![linear]));
        self.choose(terms, products)
    }

    /// The product whose integral over a new real is the sum of `products`.
    fn choose(&mut self, terms: &mut Terms, mut products: Vec<Product>) -> Result<Product> {
        let count = Rational::from(products.len() as i64);
        let mut chosen = products.pop().expect("a sum has a summand");
        if products.is_empty() {
            return Ok(chosen);
        }
        let chooser = terms.declare(None, Sort::Real).map(|variable| terms.of(variable))?;
        for (index, product) in products.into_iter().enumerate().rev() {
            self.control.check()?;
            let end = terms.constant(&(&Rational::from(index as i64 + 1) / &count))?;
            let condition = terms.compare(chooser, Relation::Lt, end)?;
            chosen = either(terms, condition, product, chosen)?;
        }
        let last = chosen.pop().unwrap_or(Id::ONE);
        chosen.push(terms.combination(&[(count, last)])?);
        chosen.sort_unstable();
        Ok(chosen)
    }

    /// The product with new choosers in place of those that are `used`: each factor must choose on its own.
    fn independent(&self, terms: &mut Terms, product: &[Id], used: &mut Set<Var>) -> Result<Product> {
        self.control.tick()?;
        self.control.fits(terms.bytes())?;
        if terms.variable_count() == self.first_chooser.index() {
            return Ok(product.into());
        }
        let mut replacements = Map::default();
        for chooser in terms.scope(product).into_iter().filter(|&variable| variable >= self.first_chooser) {
            if !used.insert(chooser) {
                replacements.insert(chooser, terms.declare(None, Sort::Real).map(|variable| terms.of(variable))?);
            }
        }
        terms.substitute(product, |variable| replacements.get(&variable).copied(), self.control)
    }
}

/// The lengths of `ite(condition, then, otherwise)`. Those that both branches have stay free of the condition.
fn either(terms: &mut Terms, condition: Id, mut then: Product, mut otherwise: Product) -> Result<Product> {
    let (mut lengths, mut only_then, mut only_otherwise) = (Product::new(), Product::new(), Product::new());
    while !then.is_empty() || !otherwise.is_empty() {
        match then.last().cmp(&otherwise.last()) {
            std::cmp::Ordering::Equal => lengths.extend(then.pop().and(otherwise.pop())),
            std::cmp::Ordering::Greater => only_then.extend(then.pop()),
            std::cmp::Ordering::Less => only_otherwise.extend(otherwise.pop()),
        }
    }
    while !only_then.is_empty() || !only_otherwise.is_empty() {
        lengths.push(terms.ite(
            condition,
            only_then.pop().unwrap_or(Id::ONE),
            only_otherwise.pop().unwrap_or(Id::ONE),
        )?);
    }
    lengths.sort_unstable();
    Ok(lengths)
}
