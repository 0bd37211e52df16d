//! Wide cliques that are sums of a few narrow cases.
//!
//! | What makes it wide | Its cases | Example |
//! |---|---|---|
//! | A maximum or a minimum | Which argument it is | The range of a sample |
//! | A disjunction | Which part is the first to hold | All points lie on one half of a circle |
//! | Comparisons of all pairs | Which real is the least | All arrive within a quarter of an hour |

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::prune::is_null;
use super::{Draft, Factor, Plan, Scope};
use crate::error::Result;
use crate::graph::narrow_order;
use crate::model::{Id, Map, Node, Relation, Set, Sort, Terms, Var};
use crate::rewrite;
use crate::runtime::{Control, limits};

/// The work of a search that shows some constraints of up to three reals to exclude each other.
const WORK: usize = 1 << 12;

type Reals = SmallVec<[Var; 4]>;

enum Split {
    /// An extreme, whether it is a maximum, and its arguments.
    Extreme(Id, bool, Vec<Id>),
    /// A factor, and the parts of which it is the disjunction.
    First(Id, Vec<Id>),
    Least(Vec<Id>),
}

/// Some constraints by their reals.
struct Constraints(BTreeMap<Reals, Vec<Id>>);

impl Constraints {
    fn new(terms: &Terms, factors: &[Id]) -> Self {
        let mut groups = BTreeMap::<Reals, Vec<Id>>::new();
        for &factor in factors.iter().filter(|&&factor| terms.sort(factor) == Sort::Bool) {
            groups.entry(terms.reals(&[factor])).or_default().push(factor);
        }
        Self(groups)
    }

    /// Those of exactly these reals, as goals.
    fn of(&self, reals: &[Var]) -> impl Iterator<Item = (Id, bool)> + use<'_> {
        let mut reals = Reals::from_slice(reals);
        reals.sort_unstable();
        self.0.get(&reals).into_iter().flatten().map(|&constraint| (constraint, true))
    }
}

/// The arguments of nested maxima, or of nested minima.
fn as_extreme(terms: &mut Terms, id: Id) -> Result<Option<Split>> {
    let Some((is_maximum, branches)) = rewrite::as_extreme(terms, id)? else { return Ok(None) };
    let (mut pending, mut seen, mut arguments) = (branches.to_vec(), Set::default(), Vec::new());
    while let Some(next) = pending.pop() {
        match rewrite::as_extreme(terms, next)? {
            _ if !seen.insert(next) => {}
            Some((own, branches)) if own == is_maximum => pending.extend(branches),
            _ => arguments.push(next),
        }
    }
    Ok(Some(Split::Extreme(id, is_maximum, arguments)))
}

/// The constraints under which one of some terms is the greatest, or else the least. Of equal ones the first is.
fn wins(terms: &mut Terms, all: &[Id], winner: usize, is_maximum: bool) -> Result<Vec<Id>> {
    let relations = if is_maximum { [Relation::Lt, Relation::Le] } else { [Relation::Gt, Relation::Ge] };
    let others = (0..all.len()).filter(|&other| other != winner);
    others.map(|other| terms.compare(all[other], relations[usize::from(other > winner)], all[winner])).collect()
}

impl Split {
    fn find(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Self>> {
        let is_wide = |terms: &Terms, id: Id| terms.reals(&[id]).len() > 2;
        let wide: Vec<Id> = factors.iter().copied().filter(|&factor| is_wide(terms, factor)).collect();
        for id in terms.reachable(&wide, |id| terms.traits(id).has_ite).into_iter().rev() {
            control.tick()?;
            if terms.sort(id) == Sort::Real
                && let Some(split) = as_extreme(terms, id)?.filter(|_| is_wide(terms, id))
            {
                return Ok(Some(split));
            }
        }
        for &factor in &wide {
            match terms.node(factor) {
                Node::Or(parts) => return Ok(Some(Self::First(factor, parts.to_vec()))),
                Node::Not(inner) if matches!(terms.node(inner), Node::And(_)) => {
                    let parts = terms.arguments(inner).to_vec().into_iter().map(|part| terms.not(part));
                    return Ok(Some(Self::First(factor, parts.collect::<Result<_>>()?)));
                }
                _ => {}
            }
        }
        let mut neighbours = BTreeMap::<Var, usize>::new();
        let pairs = Constraints::new(terms, factors).0.into_keys().filter(|reals| reals.len() == 2);
        pairs.flatten().for_each(|real| *neighbours.entry(real).or_default() += 1);
        let reals = Vec::from_iter(neighbours.into_iter().filter(|own| own.1 > 2).map(|own| terms.of(own.0)));
        Ok((wide.is_empty() && !reals.is_empty()).then_some(Self::Least(reals)))
    }

    fn count(&self) -> usize {
        let (Self::Extreme(_, _, all) | Self::First(_, all) | Self::Least(all)) = self;
        all.len()
    }

    /// The factors of one case.
    fn case(&self, terms: &mut Terms, factors: &[Id], case: usize, control: &Control) -> Result<Vec<Id>> {
        match self {
            Self::Extreme(extreme, is_maximum, arguments) => {
                let value = Map::from_iter([(*extreme, arguments[case])]);
                let mut own = rewrite::with_aliases(terms, factors, &value, control)?;
                own.extend(wins(terms, arguments, case, *is_maximum)?);
                rewrite::factorise(terms, &own, control)
            }
            Self::First(disjunction, parts) => {
                let mut own: Vec<Id> = factors.iter().copied().filter(|factor| factor != disjunction).collect();
                own.extend(rewrite::factorise(terms, &parts[case..=case], control)?);
                let known = Constraints::new(terms, &own);
                for &earlier in &parts[..case] {
                    let conjuncts = rewrite::factorise(terms, &[earlier], control)?;
                    let mut is_excluded = false;
                    for (reals, conjuncts) in Constraints::new(terms, &conjuncts).0.iter().filter(|own| own.0.len() < 3)
                    {
                        let bounds = reals.iter().flat_map(|&real| known.of(&[real]));
                        let goals = conjuncts.iter().map(|&conjunct| (conjunct, true)).chain(known.of(reals));
                        is_excluded = is_excluded
                            || known.0.contains_key(reals) && is_null(terms, goals.chain(bounds), WORK, control)?;
                    }
                    own.extend((!is_excluded).then(|| terms.not(earlier)).transpose()?);
                }
                rewrite::factorise(terms, &own, control)
            }
            Self::Least(reals) => {
                let least = terms.reals(&reals[case..=case])[0];
                let all = [factors, &wins(terms, reals, case, false)?].concat();
                let (known, mut own) = (Constraints::new(terms, &all), Vec::new());
                // A constraint of two other reals goes, if what ties them to the least one implies it.
                for &factor in &all {
                    let is_implied = match terms.reals(&[factor])[..] {
                        [a, b] if terms.sort(factor) == Sort::Bool && a != least && b != least => {
                            let ties = [a, b].into_iter().flat_map(|real| known.of(&[real, least]));
                            is_null(terms, ties.chain([(factor, false)]), WORK, control)?
                        }
                        _ => false,
                    };
                    own.extend((!is_implied).then_some(factor));
                }
                Ok(own)
            }
        }
    }
}

/// The factors of each case, in an arena that extends the plan's.
pub struct Cases {
    terms: Terms,
    pub factors: Vec<Vec<Id>>,
}

impl Plan {
    /// The cases of a clique, if it is wide and they are narrow and few. A probe takes only the last of each split.
    pub fn cases(&self, index: u32, is_probe: bool, control: &Control) -> Result<Option<Cases>> {
        let (clique, mut terms) = (self.clique(index), self.terms.clone());
        let reals = &clique.scope.reals;
        if clique.delta().is_some() || reals.len() * reals.len() > limits::CASE_REALS {
            return Ok(None);
        }
        let place = |real: &Var| reals.binary_search(real).expect("a clique holds the reals of its factors");
        // Each case comes with the number of those that it stands for, and with whether it may be split.
        let mut pending = vec![(Vec::from_iter(clique.factors.iter().filter_map(Factor::term)), 1, true)];
        let mut narrow = Vec::new();
        while let Some((factors, count, may_split)) = pending.pop() {
            control.tick()?;
            let scopes: Vec<SmallVec<[usize; 3]>> =
                factors.iter().map(|&factor| terms.reals(&[factor]).iter().map(place).collect()).collect();
            if narrow_order(reals.len(), scopes.iter().map(|scope| &scope[..])).is_some() {
                narrow.extend((count > 1).then_some(factors));
                continue;
            }
            let split = if may_split { Split::find(&mut terms, &factors, control)? } else { None };
            let is_affordable = |split: &Split| {
                (count * split.count()).max(narrow.len() + pending.len()) * reals.len() <= limits::CASE_REALS
            };
            let Some(split) = split.filter(is_affordable) else { return Ok(None) };
            for case in if is_probe { split.count() - 1 } else { 0 }..split.count() {
                let own = split.case(&mut terms, &factors, case, control)?;
                pending.push((own, count * split.count(), !matches!(split, Split::Least(_))));
            }
        }
        terms.freeze();
        Ok((!narrow.is_empty()).then_some(Cases { terms, factors: narrow }))
    }

    /// The plan of one case of a clique, with some Booleans fixed, that takes in messages over `inputs`.
    pub fn of_case(
        &self,
        index: u32,
        (cases, case): (&Cases, usize),
        truths: impl Iterator<Item = (Var, bool)>,
        inputs: Vec<Scope>,
        control: &Control,
    ) -> Result<Self> {
        let (mut terms, mut factors) = (cases.terms.clone(), cases.factors[case].clone());
        let mut variables: Vec<Var> = self.clique(index).scope.variables().collect();
        variables.sort_unstable();
        factors.extend(self.bounds_of(&mut terms, &variables, true, control)?);
        for (boolean, holds) in truths {
            factors.push(if holds { terms.of(boolean) } else { terms.not(terms.of(boolean))? });
        }
        let draft = Draft { inputs, ..Draft::new(terms, self.parameters.clone(), variables, factors) };
        draft.plan(control)?.bounded(control)
    }
}
