//! Gives names to conditions, so that a factor that is wide only by its Boolean structure becomes many narrow ones.
//!
//! This is Tseitin's transformation, applied only where a term would outgrow a narrow scope. A long `and` or `or` is
//! gathered from left to right in the order of its variables, which follows a chain if the model is one.
//!
//! A mixture of long products gets Booleans too: `a + b` is `ite(s, a, b)` summed over `s`, and that comes apart into
//! one factor for each real. The summands may differ in sign, which costs accuracy and rules out sampling, so this is
//! kept for sums that would be too long to multiply out.

use crate::error::Result;
use crate::model::{Id, Map, Node, Scope, Sort, Terms, Var};
use crate::rewrite::factorise::take_apart;
use crate::rewrite::walk::{Ids, is_within, replace};
use crate::rewrite::{Rewritten, by_booleans};
use crate::runtime::{Control, Mechanism};

/// A factor with more Booleans than these is wide: it has more than 64 assignments.
const WIDE: usize = 6;
/// The most conditions within one comparison that get names. Its clique then has 4,096 assignments.
const COUNTED: usize = 12;
/// The most Booleans that a new factor gathers, beside its own name. Three are what an `ite` needs.
const BOOLEANS: usize = 3;
/// A product of this many binomials in different reals is too long to multiply out: it has 1,024 monomials.
const LONG: usize = 10;

/// The model with new Booleans for the conditions and mixtures in its wide factors; `None` if there is none.
///
/// A factor with more reals than `most_reals` is wide too. If that is 1, conditions within comparisons get names as well.
pub fn name_conditions(
    terms: &mut Terms,
    factors: &[Id],
    most_reals: usize,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let mut namer = Namer { terms, control, images: Map::default(), names: Map::default(), new: Rewritten::default() };
    for &factor in factors {
        control.tick()?;
        let scope = Scope::of(namer.terms, &[factor]);
        let image = match namer.terms.sort(factor) {
            _ if scope.reals.len() <= most_reals && scope.choices(namer.terms) <= WIDE => factor,
            Sort::Bool if most_reals > 1 => namer.narrow(factor)?.term,
            Sort::Bool => namer.open_comparisons(factor).and_then(|opened| namer.narrow(opened))?.term,
            Sort::Real if is_long_mixture(namer.terms, factor, control)? && control.engage(Mechanism::Mixtures) => {
                namer.select_summand(factor)?
            }
            Sort::Real => namer.narrow_real(factor, WIDE)?,
        };
        namer.new.factors.push(image);
    }
    Ok(Some(namer.new).filter(|new| !new.change.added.is_empty()))
}

/// Whether a weight is a sum with a product that is too long to multiply out.
fn is_long_mixture(terms: &mut Terms, weight: Id, control: &Control) -> Result<bool> {
    let Node::Sum(summands) = terms.node(weight) else { return Ok(false) };
    for summand in Ids::from_slice(summands) {
        let mut factors = take_apart(terms, &[summand], control)?;
        factors.retain(|&factor| !is_monomial(terms, factor));
        if factors.len() >= LONG && terms.reals(&factors).len() >= LONG {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_monomial(terms: &Terms, factor: Id) -> bool {
    let base = if let Node::Power(base, _) = terms.node(factor) { base } else { factor };
    matches!(terms.node(base), Node::Linear(form) if form.width() + usize::from(!form.constant().is_zero()) <= 1)
}

/// Whether two scopes fit in one narrow factor. It must join no reals that neither of them does.
fn fit_together(a: &Scope, b: &Scope) -> bool {
    let union = a.union(b);
    union.reals.len() == a.reals.len().max(b.reals.len()) && union.booleans.len() <= BOOLEANS
}

/// A narrow Boolean term that stands for one of the model's.
#[derive(Clone)]
struct Image {
    term: Id,
    scope: Scope,
    /// Where the original comes in the order of the variables: its last real, or failing that its last Boolean.
    place: Option<Var>,
}

struct Namer<'a> {
    terms: &'a mut Terms,
    control: &'a Control,
    images: Map<Id, Image>,
    names: Map<Id, Id>,
    new: Rewritten,
}

impl Namer<'_> {
    /// A choice among the summands of a sum, by new Booleans that are the bits of a summand's number.
    fn select_summand(&mut self, sum: Id) -> Result<Id> {
        let mut choices = self.terms.arguments(sum).to_vec();
        while choices.len() > 1 {
            let bit = self.new.change.declare(self.terms, Sort::Bool).map(|bit| self.terms.of(bit))?;
            let choose = |pair: &[Id]| self.terms.ite(bit, pair[0], *pair.get(1).unwrap_or(&Id::ZERO));
            choices = choices.chunks(2).map(choose).collect::<Result<_>>()?;
        }
        Ok(choices[0])
    }

    /// Replaces a term, unless it has just one Boolean, by a new Boolean that is equivalent to it.
    fn name(&mut self, image: &mut Image) -> Result<()> {
        if image.scope.reals.is_empty() && image.scope.booleans.len() < 2 {
            return Ok(());
        }
        if !self.names.contains_key(&image.term) {
            self.names.insert(image.term, self.new.name(self.terms, image.term)?);
        }
        image.term = self.names[&image.term];
        image.scope = Scope::of(self.terms, &[image.term]);
        Ok(())
    }

    /// Names as many of the parts, first to last, as it takes for all to fit in one factor. Returns its scope.
    fn gather(&mut self, parts: &mut [Image]) -> Result<Scope> {
        let together = |parts: &[Image]| {
            let join = |all: Scope, part: &Image| fit_together(&all, &part.scope).then(|| all.union(&part.scope));
            parts.iter().try_fold(Scope::default(), join)
        };
        for index in 0..parts.len() {
            if let Some(scope) = together(parts) {
                return Ok(scope);
            }
            self.name(&mut parts[index])?;
        }
        Ok(parts.iter().fold(Scope::default(), |all, part| all.union(&part.scope)))
    }

    /// A narrow term for a Boolean one, with names for as many of its parts as that takes.
    fn narrow(&mut self, root: Id) -> Result<Image> {
        let is_atom =
            |terms: &Terms, id| terms.arguments(id).first().is_none_or(|&first| terms.sort(first) == Sort::Real);
        for id in self.terms.reachable(&[root], |id| !self.images.contains_key(&id) && !is_atom(self.terms, id)) {
            self.control.tick()?;
            if self.images.contains_key(&id) {
                continue;
            }
            let image = if is_atom(self.terms, id) {
                let scope = Scope::of(self.terms, &[id]);
                Image { term: id, place: scope.reals.last().or(scope.booleans.last()).copied(), scope }
            } else {
                self.connect(id)?
            };
            self.images.insert(id, image);
        }
        Ok(self.images[&root].clone())
    }

    /// The image of a connective whose arguments have theirs.
    fn connect(&mut self, id: Id) -> Result<Image> {
        let mut parts: Vec<Image> = self.terms.arguments(id).iter().map(|part| self.images[part].clone()).collect();
        let place = parts.iter().filter_map(|part| part.place).max();
        let apply = |namer: &mut Self, parts: &mut [Image]| -> Result<Image> {
            let scope = namer.gather(parts)?;
            let arguments: Ids = parts.iter().map(|part| part.term).collect();
            Ok(Image { term: namer.terms.with_arguments(id, &arguments)?, scope, place })
        };
        if !matches!(self.terms.node(id), Node::And(_) | Node::Or(_)) {
            return apply(self, &mut parts);
        }
        parts.sort_by_key(|part| part.place);
        let first = parts.remove(0);
        parts.into_iter().try_fold(first, |gathered, part| {
            self.control.tick()?;
            apply(self, &mut [gathered, part])
        })
    }

    /// Names the conditions within a formula's comparisons, and takes those comparisons apart by the names.
    fn open_comparisons(&mut self, root: Id) -> Result<Id> {
        let is_comparison = |terms: &Terms, id| matches!(terms.node(id), Node::Compare(..));
        let mut images = Map::default();
        for id in self.terms.reachable(&[root], |id| !is_comparison(self.terms, id)) {
            if let Node::Compare(_, gap) = self.terms.node(id)
                && self.terms.traits(gap).has_ite
            {
                let gap = self.narrow_real(gap, COUNTED)?;
                let named = self.terms.with_arguments(id, &[gap])?;
                let cases = by_booleans(self.terms, named, self.control)?;
                images.insert(id, self.terms.and(&cases)?);
            }
        }
        Ok(replace(self.terms, &[root], is_comparison, |_, id| Ok(*images.get(&id).unwrap_or(&id)), self.control)?[0])
    }

    /// Names the conditions of a real term that reach beyond the reals of its polynomials, unless they exceed `most`.
    fn narrow_real(&mut self, term: Id, most: usize) -> Result<Id> {
        let is_condition = |terms: &Terms, id| terms.sort(id) == Sort::Bool;
        let outer = self.terms.reachable(&[term], |id| !is_condition(self.terms, id));
        let conditions: Ids = outer.iter().copied().filter(|&id| is_condition(self.terms, id)).collect();
        let forms: Ids = outer.into_iter().filter(|&id| self.terms.arguments(id).is_empty()).collect();
        let mut own = self.terms.reals(&forms);
        if conditions.len() > most {
            // A table of steps keeps the real that most of its conditions are about.
            let scopes: Vec<_> = conditions.iter().map(|&condition| self.terms.scope(&[condition])).collect();
            let mut lone: Vec<Var> = scopes.iter().filter(|scope| scope.len() == 1).map(|scope| scope[0]).collect();
            lone.retain(|&variable| self.terms.is_real(variable));
            lone.sort_unstable();
            if own.is_empty() {
                own.extend(lone.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0]));
            }
            if scopes.iter().filter(|scope| !is_within(scope, &own)).count() > most {
                return Ok(term);
            }
        }
        let mut images = Map::default();
        for condition in conditions {
            let mut image = self.narrow(condition)?;
            if !is_within(&image.scope.reals, &own) || image.scope.booleans.len() > 1 {
                self.name(&mut image)?;
            }
            images.insert(condition, image.term);
        }
        Ok(replace(self.terms, &[term], is_condition, |_, id| Ok(images[&id]), self.control)?[0])
    }
}
