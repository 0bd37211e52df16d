//! Shows that no divisor is 0 or changes sign, and that no index leaves its table, wherever that would count.
//!
//! The proofs ignore sets of measure zero. They rest on the constraints that hold no such term themselves, and where
//! those fall short, also on the constraints whose own terms have been proved safe.

use super::paths::paths;
use super::{Factors, Lowered, cached, point_masses};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::is_possible;
use crate::model::{Function, Id, Linearity, Map, Model, Node, Relation, Set, Sort, Terms, Var};
use crate::rewrite::{Constraints, eliminate_definitions, factorise, has_plane, take_apart};
use crate::runtime::Control;

/// How many of the nearest constraints may help with a proof.
const CONTEXT: usize = 64;

const BY_ZERO: &str = "division by zero";

/// Whether a model or one of its queries divides by the number 0, in a branch that can be taken.
pub fn divides_by_zero(model: &Model, control: &Control) -> Result<bool> {
    match Lowered::new(model.clone(), control).and_then(|lowered| lowered.with_queries(control)) {
        Err(error) if error.to_string() == BY_ZERO => Ok(true),
        _ => control.check().map(|()| false),
    }
}

/// The constraints without defined variables, so that each real that is left has a density.
pub struct Domains {
    terms: Terms,
    values: Map<Var, Id>,
    constraints: Constraints,
}

/// Whether a term holds a function that is undefined in places, or an equality that is not linear.
fn is_partial(terms: &Terms, root: Id) -> bool {
    let is_partial = |id| match terms.node(id) {
        Node::Apply(function, _) => function != Function::Floor,
        Node::Equal(left, right) => [left, right].iter().any(|&s| terms.traits(s).linearity == Linearity::Nonlinear),
        _ => false,
    };
    terms.reachable(&[root], |id| terms.traits(id).has_function).into_iter().any(is_partial)
}

impl Lowered {
    /// Fails if the roots are undefined on a part of the support.
    pub(super) fn check_domains(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<()> {
        let has_function = |id| terms.traits(id).has_function;
        let mut partial = Set::default();
        let mut comparisons = Vec::new();
        for id in terms.reachable(roots, has_function) {
            control.tick()?;
            // Where a divisor that is not linear is 0 shows only when it is integrated, unless it is compared.
            let is_undefined = match terms.node(id) {
                Node::Apply(Function::Reciprocal, divisor) => terms.traits(divisor).linearity != Linearity::Nonlinear,
                Node::Equal(..) => terms.traits(id).needs_lowering,
                node => matches!(node, Node::Apply(Function::Missing, _)),
            };
            if is_undefined || terms.arguments(id).iter().any(|argument| partial.contains(argument)) {
                partial.insert(id);
                comparisons.extend(matches!(terms.node(id), Node::Compare(..)).then_some(id));
            }
        }
        let is_plain = roots.iter().all(|&root| !terms.traits(root).needs_lowering);
        if partial.is_empty() || is_plain && !self.may_define() {
            return Ok(());
        }
        let compared = terms.reachable(&comparisons, |id| partial.contains(&id));
        let mut doubtful = paths(terms, roots, |_, id| partial.contains(&id), control)?;
        doubtful.reverse();
        let mut helpers = None;
        loop {
            let (count, mut first_fault) = (doubtful.len(), None);
            for (id, path) in std::mem::take(&mut doubtful) {
                control.tick()?;
                let is_compared = compared.binary_search(&id).is_ok();
                if let Some(fault) = self.fault(terms, id, path, is_compared, helpers.as_ref(), control)? {
                    first_fault.get_or_insert(fault);
                    doubtful.push((id, path));
                }
            }
            match first_fault {
                None => return Ok(()),
                Some(fault) if helpers.is_some() && doubtful.len() == count => {
                    return Err(Error::new(ErrorKind::Invalid, fault));
                }
                Some(_) => {
                    helpers = Some(self.helpers(terms, &doubtful.iter().map(|pair| pair.0).collect(), control)?)
                }
            }
        }
    }

    /// Why a term may be undefined under a condition, if it may.
    fn fault(
        &self,
        terms: &mut Terms,
        id: Id,
        path: Id,
        is_compared: bool,
        helpers: Option<&Constraints>,
        control: &Control,
    ) -> Result<Option<String>> {
        let Node::Apply(function, argument) = terms.node(id) else { return Ok(None) };
        let linearity = terms.traits(argument).linearity;
        let may_be = |terms: &mut Terms, relation| {
            let sign = terms.compare(argument, relation, Id::ZERO)?;
            let region = terms.and(&[path, sign])?;
            self.has_mass(terms, region, helpers, control)
        };
        Ok(Some(match function {
            Function::Reciprocal if linearity != Linearity::Nonlinear && may_be(terms, Relation::Eq)? => match argument
            {
                Id::ZERO => BY_ZERO.into(),
                _ => format!("{BY_ZERO}: the divisor `{}` may be 0; rule that out with an `ite`", terms.show(argument)),
            },
            Function::Reciprocal
                if linearity == Linearity::Linear
                    && is_compared
                    && may_be(terms, Relation::Lt)?
                    && may_be(terms, Relation::Gt)? =>
            {
                let shown = terms.show(argument);
                format!("the divisor `{shown}` may change sign; assert bounds that keep it on one side of 0")
            }
            Function::Missing if self.has_mass(terms, path, helpers, control)? => {
                format!("the index `{}` may lie outside its table; bound it, or add entries", terms.show(argument))
            }
            _ => return Ok(None),
        }))
    }

    /// The lowered constraints that hold divisions or tables, but none of the terms that are still in doubt.
    fn helpers(&self, terms: &mut Terms, doubtful: &Set<Id>, control: &Control) -> Result<Constraints> {
        let mut helpers = take_apart(terms, &self.written.support, control)?;
        helpers.retain(|&helper| {
            // An equality of reals may be a definition, whose plane would be taken to have no mass.
            let is_usable = |&part: &Id| !doubtful.contains(&part) && !has_plane(terms, part);
            is_partial(terms, helper) && terms.reachable(&[helper], |_| true).iter().all(is_usable)
        });
        let mut helpers = self.lowered(terms, &helpers, control)?;
        helpers.retain(|&helper| !terms.traits(helper).has_function);
        Constraints::new(terms, &helpers, CONTEXT, control)
    }

    /// False only if a region has measure zero within the support.
    fn has_mass(
        &self,
        terms: &mut Terms,
        region: Id,
        helpers: Option<&Constraints>,
        control: &Control,
    ) -> Result<bool> {
        let mut region = self.lowered(terms, &[region], control)?[0];
        if let Some(helpers) = helpers {
            region = terms.and(&[vec![region], helpers.nearest(terms, &[region], CONTEXT)].concat())?;
        }
        if region == Id::FALSE || terms.traits(region).has_function {
            return Ok(region != Id::FALSE);
        }
        let domains = cached(&self.domains, || self.domains(control))?;
        let mut own = domains.terms.clone();
        // What lowering has added for point masses is not known here, and may have any value.
        let known = self.arena().variable_count();
        let mut images = Map::default();
        for variable in terms.scope(&[region]) {
            let image = match variable.index() < known {
                true => domains.values.get(&variable).copied().unwrap_or(own.of(variable)),
                false => own.declare(None, terms.sort(terms.of(variable))).map(|new| own.of(new))?,
            };
            images.insert(variable, image);
        }
        let region = own.import(terms, region, |variable| Ok(images[&variable]))?;
        let context = domains.constraints.nearest(&own, &[region], CONTEXT);
        is_possible(&own, &[vec![region], context].concat(), |_| true, control)
    }

    /// The written model's arena, with its additions and the digits of its integers.
    fn arena(&self) -> &Terms {
        self.added.terms.as_ref().or(self.integers.arena()).unwrap_or(&self.written.terms)
    }

    fn domains(&self, control: &Control) -> Result<Domains> {
        let mut terms = self.arena().clone();
        let mut factors = Factors::of(&mut terms, &self.whole(), control)?;
        for list in [&mut factors.support, &mut factors.weights] {
            list.retain(|&factor| terms.sort(factor) == Sort::Bool && !is_partial(&terms, factor));
        }
        let mut factors = factors.map(|roots| self.lowered(&mut terms, roots, control))?;
        factors.support.extend(&self.integers.constraints);
        if self.written.point_masses {
            factors = point_masses::lower(&mut terms, factors, control)?.0;
        }
        let mut factors = factorise(&mut terms, &factors.all(), control)?;
        let mut values = Map::default();
        if let Some(rewritten) = eliminate_definitions(&mut terms, &factors, control)? {
            factors = rewritten.integrand(&mut terms, control)?;
            values.extend(rewritten.change.eliminated);
        }
        terms.freeze();
        let constraints = Constraints::new(&terms, &factors, CONTEXT, control)?;
        Ok(Domains { terms, values, constraints })
    }
}
