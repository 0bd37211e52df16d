//! Gives names to conditions, so that a factor that is wide only by its Boolean structure becomes many narrow ones.
//!
//! This is Tseitin's transformation, applied only where a term would outgrow a narrow scope. Each new Boolean is
//! equivalent to its condition, so it has one value at each point and Z is unchanged. A long `and` or `or` is
//! gathered from left to right in the order of its variables, which follows a chain if the model is one.

use super::mixtures::select_summand;
use super::walk::{Ids, Vars, is_within, reals, replace, sorted};
use super::{Rewritten, by_booleans, factorise};
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Sort, Terms, Var};

/// A factor with more Booleans than these is wide.
const WIDE: usize = 6;
/// The most conditions within one comparison that get names.
const COUNTED: usize = 12;
/// The most Booleans that a new factor gathers, beside its own name.
const BOOLEANS: usize = 3;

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
        let scope = Scope::of(namer.terms, factor);
        let image = match namer.terms.sort(factor) {
            _ if scope.reals.len() <= most_reals && scope.booleans.len() <= WIDE => factor,
            Sort::Bool if most_reals > 1 => namer.narrow(factor)?.term,
            Sort::Bool => namer.open_comparisons(factor).and_then(|opened| namer.narrow(opened))?.term,
            Sort::Real => match select_summand(namer.terms, factor, control)? {
                Some((choice, selectors)) => {
                    namer.new.added.extend(selectors);
                    choice
                }
                None => namer.narrow_real(factor, WIDE)?,
            },
        };
        namer.new.factors.push(image);
    }
    let new = namer.new;
    if new.added.is_empty() {
        return Ok(None);
    }
    Ok(Some(Rewritten { factors: factorise(terms, &new.factors, control)?, ..new }))
}

#[derive(Clone, Default)]
struct Scope {
    reals: Vars,
    booleans: Vars,
}

impl Scope {
    fn of(terms: &Terms, id: Id) -> Self {
        let (reals, booleans): (Vec<Var>, Vec<Var>) = terms.scope(&[id]).into_iter().partition(|&v| terms.is_real(v));
        Self { reals: reals.into(), booleans: booleans.into() }
    }

    fn union(&self, other: &Self) -> Self {
        let both = |a: &Vars, b: &Vars| sorted(a.iter().chain(b).copied());
        Self { reals: both(&self.reals, &other.reals), booleans: both(&self.booleans, &other.booleans) }
    }

    /// Whether both fit in one narrow factor. It must tie no reals that neither of them does.
    fn fits_with(&self, other: &Self) -> bool {
        let union = self.union(other);
        union.reals.len() == self.reals.len().max(other.reals.len()) && union.booleans.len() <= BOOLEANS
    }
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
    names: Map<Id, Var>,
    new: Rewritten,
}

impl Namer<'_> {
    /// Replaces a term, unless it has just one Boolean, by a new Boolean that is equivalent to it.
    fn name(&mut self, image: &mut Image) -> Result<()> {
        if image.scope.reals.is_empty() && image.scope.booleans.len() < 2 {
            return Ok(());
        }
        if !self.names.contains_key(&image.term) {
            let name = self.terms.declare(None, Sort::Bool)?;
            self.new.factors.push(self.terms.iff(self.terms.of(name), image.term)?);
            self.new.added.push(name);
            self.names.insert(image.term, name);
        }
        let name = self.names[&image.term];
        (image.term, image.scope) = (self.terms.of(name), Scope { reals: Vars::new(), booleans: sorted([name]) });
        Ok(())
    }

    /// Names as many of the parts, first to last, as it takes for all to fit in one factor. Returns its scope.
    fn gather(&mut self, parts: &mut [Image]) -> Result<Scope> {
        let together = |parts: &[Image]| {
            let join = |all: Scope, part: &Image| all.fits_with(&part.scope).then(|| all.union(&part.scope));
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

    fn narrow(&mut self, root: Id) -> Result<Image> {
        let is_atom =
            |terms: &Terms, id| terms.arguments(id).first().is_none_or(|&first| terms.sort(first) == Sort::Real);
        for id in self.terms.reachable(&[root], |id| !self.images.contains_key(&id) && !is_atom(self.terms, id)) {
            self.control.tick()?;
            if self.images.contains_key(&id) {
                continue;
            }
            let image = if is_atom(self.terms, id) {
                let scope = Scope::of(self.terms, id);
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
        if conditions.len() > most {
            return Ok(term);
        }
        let forms: Ids = outer.into_iter().filter(|&id| self.terms.arguments(id).is_empty()).collect();
        let (own, mut images) = (reals(self.terms, &forms), Map::default());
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
