//! Plans for a model that has grown, or whose parameters have changed.
//!
//! The additions fall into groups that only old variables connect. Each group is planned by itself, and its tree is
//! grafted onto a clique that holds those old variables. More factors only narrow the support, so the old bounds hold.
//! So does the window of an old real, unless the group pulls it outwards (`windows::fit`).

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Clique, Derived, Draft, Factor, Plan, Route, Scope};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Terms, Var};
use crate::runtime::Control;

/// New variables and factors that belong together, with the old variables in those factors.
#[derive(Default)]
struct Group {
    old: Vec<Var>,
    new: Vec<Var>,
    factors: Vec<Id>,
}

/// The groups of some factors, those without new variables first. The new variables are in order, and after all others.
fn groups(terms: &Terms, new: &[Var], factors: &[Id], control: &Control) -> Result<Vec<Group>> {
    // A union-find forest over the places of the new variables.
    let mut links: Vec<usize> = (0..new.len()).collect();
    let root = |links: &mut [usize], variable: &Var| {
        let mut place = new.binary_search(variable).expect("a new variable");
        while links[place] != place {
            links[place] = links[links[place]];
            place = links[place];
        }
        place
    };
    let mut scopes = Vec::with_capacity(factors.len());
    for &factor in factors {
        control.tick()?;
        let scope = terms.scope(&[factor]);
        let old = scope.partition_point(|variable| new.first().is_none_or(|first| variable < first));
        for pair in scope[old..].windows(2) {
            let [a, b] = [0, 1].map(|which| root(&mut links, &pair[which]));
            links[a.min(b)] = a.max(b);
        }
        scopes.push((scope, old));
    }
    let mut groups = BTreeMap::<(Option<usize>, &[Var]), Group>::new();
    for variable in new {
        groups.entry((Some(root(&mut links, variable)), &[])).or_default().new.push(*variable);
    }
    for (&factor, (scope, old)) in factors.iter().zip(&scopes) {
        let key = scope.get(*old).map_or((None, &scope[..]), |first| (Some(root(&mut links, first)), &[]));
        let group = groups.entry(key).or_default();
        group.old.extend(&scope[..*old]);
        group.factors.push(factor);
    }
    for group in groups.values_mut() {
        group.old.sort_unstable();
        group.old.dedup();
    }
    Ok(groups.into_values().collect())
}

/// Each parameter of a clique's factors.
fn parameters_of(terms: &Terms, clique: &Clique) -> impl Iterator<Item = Var> {
    let factors = clique.factors.iter().filter(|factor| factor.has_parameter(terms)).filter_map(Factor::term);
    let within = terms.reachable(&factors.collect::<Vec<_>>(), |id| terms.traits(id).has_parameter);
    within
        .into_iter()
        .filter_map(|id| if let Node::Parameter(parameter) = terms.node(id) { Some(parameter) } else { None })
}

impl Plan {
    /// The plan with other parameters, more variables and more factors; `None` if that takes a new tree.
    ///
    /// `terms` extends the plan's own, the factors are resolved, and the parameters start with the plan's.
    pub fn grown(
        &self,
        terms: Terms,
        parameters: Arc<[(Var, Rational)]>,
        variables: &[Var],
        factors: &[Id],
        control: &Control,
    ) -> Result<Option<Derived>> {
        let pairs = self.parameters.iter().zip(parameters.iter());
        let moved: Vec<Var> = pairs.filter(|(old, new)| old.1 != new.1).map(|(old, _)| old.0).collect();
        let is_smooth = factors.iter().any(|&factor| terms.traits(factor).is_smooth);
        let is_tuned = self.is_tuned || self.has_windows();
        if self.gaussian.is_some() || is_tuned && !moved.is_empty() || is_smooth && !self.tree.is_smooth {
            return Ok(None);
        }
        let mut touched = self.holders_of_parameters(&moved);
        let mut plan = Self { terms, parameters, gain: None, ..self.clone() };
        for group in groups(&plan.terms, variables, factors, control)? {
            plan.terms.freeze();
            let Some(home) = plan.home_of(&group.old) else { return Ok(None) };
            let separator = Scope::new(&plan.terms, group.old.iter().copied());
            let stock = plan.stock(&group.old).unwrap_or(home);
            let summed = plan.summed_booleans(stock);
            if separator.booleans.iter().any(|boolean| summed.contains(boolean)) {
                return Ok(None);
            }
            let is_bounded = separator.reals.iter().all(|&real| plan.window(real).is_none());
            if separator.reals.len() > 1 && group.new.is_empty() && is_bounded {
                let factors: Vec<Factor> = group.factors.iter().map(|&term| Factor::of(&plan.terms, term)).collect();
                plan.edit(stock).factors.extend(factors);
                touched.push(stock);
                continue;
            }
            let Some(scion) = plan.scion(&group, &separator, control)? else { return Ok(None) };
            plan.graft(scion, stock, &group);
            touched.push(stock);
        }
        // Z is taken at the last graft, where the next is likely to start.
        touched.extend((plan.clique_count() > self.clique_count()).then(|| plan.clique_count() - 1));
        touched.reverse();
        plan.touching(touched, control).map(Some)
    }

    /// The cliques that hold any of some parameters, which are in order.
    fn holders_of_parameters(&self, parameters: &[Var]) -> Vec<u32> {
        if parameters.is_empty() {
            return Vec::new();
        }
        let index = self.tree.parameter_holders.get_or_init(|| {
            let mut index = Map::<Var, Vec<u32>>::default();
            for (clique, place) in self.tree.cliques.iter().zip(0..) {
                parameters_of(&self.terms, clique)
                    .for_each(|parameter| index.entry(parameter).or_default().push(place));
            }
            index
        });
        let holds =
            |clique: &Clique| parameters_of(&self.terms, clique).any(|own| parameters.binary_search(&own).is_ok());
        let changed = self.changed.iter().filter(|(_, clique)| holds(clique)).map(|(place, _)| place);
        let mut holders: Vec<u32> =
            parameters.iter().filter_map(|parameter| index.get(parameter)).flatten().copied().chain(changed).collect();
        holders.sort_unstable();
        holders.dedup();
        holders
    }

    /// The plan of a group, whose one input is the separator; `None` if it cannot be grafted.
    fn scion(&self, group: &Group, separator: &Scope, control: &Control) -> Result<Option<Self>> {
        if separator.reals.len() > 1 {
            return Ok(None);
        }
        let mut terms = self.terms.clone();
        let bounds = self.bounds_of(&mut terms, &group.old, false, control)?;
        let (variables, factors) = ([&group.old[..], &group.new].concat(), [&group.factors[..], &bounds].concat());
        let mut draft = Draft::new(terms, self.parameters.clone(), variables, factors);
        draft.inputs.push(separator.clone());
        // A graft has no closed forms, so its open reals stay too.
        draft.pinned.extend(group.old.iter().chain(group.new.iter().filter(|_| self.tree.is_smooth)));
        let mut scion = draft.cheapest_plan(control)?;
        let tree = Arc::get_mut(&mut scion.tree).expect("a new plan is not shared");
        tree.windows.extend(separator.reals.iter().filter_map(|&real| self.window(real).cloned()));
        tree.is_smooth |= !tree.windows.is_empty();
        let mut scion = scion.bounded(control)?;
        let is_stretched = |&real: &Var| {
            scion.window(real).is_some_and(|window| window.ends.iter().flatten().any(|end| end.stretch.is_some()))
        };
        if scion.gaussian.is_some() || scion.outer.is_some() || !scion.definitions.is_empty() || group.new.iter().any(is_stretched) {
            return Ok(None);
        }
        for clique in &mut Arc::get_mut(&mut scion.tree).expect("a new plan is not shared").cliques {
            clique.factors.retain(|factor| factor.term().is_none_or(|term| !bounds.contains(&term)));
        }
        Ok(Some(scion))
    }

    /// The last grafted clique, if any, that holds some variables. Many grafts on them then form a chain, along which
    /// each costs one message.
    fn stock(&self, variables: &[Var]) -> Option<u32> {
        let latest = variables.iter().map(|variable| self.grafts.latest.get(variable.0).copied());
        let holds_all = |&clique: &u32| variables.iter().all(|&variable| self.clique(clique).scope.contains(variable));
        latest
            .min()
            .unwrap_or(Some(self.clique_count() - 1))
            .filter(|clique| self.is_grafted(*clique) && holds_all(clique))
    }

    /// Hangs a group's tree from a clique, by the clique that takes its input.
    fn graft(&mut self, scion: Self, stock: u32, group: &Group) {
        let takes_input = |&clique: &u32| scion.clique(clique).inputs().next().is_some();
        let top = (0..scion.clique_count()).find(takes_input).expect("a clique takes the input");
        let component = group.old.first().map_or(self.clique_count(), |&old| self.component(old));
        let mut pending = vec![(top, None, stock)];
        while let Some((next, from, parent)) = pending.pop() {
            let mut clique = scion.clique(next).clone();
            clique.factors.retain(|factor| factor.term().is_some());
            let is_idle = clique.factors.is_empty() && clique.scope.variables().next().is_none();
            let home = if is_idle { parent } else { self.append(clique, parent) };
            for variable in scion.clique(next).scope.variables().filter(|variable| !group.old.contains(variable)) {
                if self.grafts.variables.get(variable.0).is_none() {
                    self.grafts.place(variable, home, component, &scion);
                }
            }
            let neighbours = scion.edges_into(next).map(|edge| scion.source(edge));
            pending.extend(neighbours.filter(|&other| Some(other) != from).map(|other| (other, Some(next), home)));
        }
        (self.is_pruned, self.is_tuned) = (self.is_pruned | scion.is_pruned, self.is_tuned | scion.is_tuned);
        self.terms = scion.terms;
        // With a clique of its own for the last real, one message serves Z, that real's marginal and the next graft.
        if let Some(&real) = group.new.iter().rfind(|&&variable| self.terms.is_real(variable))
            && self.clique(self.home(real)).route == Route::Plane
        {
            let scope = Scope::new(&self.terms, [real]);
            self.append(Clique { scope, factors: Default::default(), route: Route::Line }, self.home(real));
        }
    }

    fn append(&mut self, clique: Clique, parent: u32) -> u32 {
        let index = self.clique_count();
        clique.scope.variables().for_each(|variable| self.grafts.latest.insert(variable.0, index));
        self.grafts.parents.insert(index, parent);
        self.grafts.children.get_or_insert_with(parent, Default::default).push(index);
        self.changed.insert(index, Arc::new(clique));
        index
    }
}
