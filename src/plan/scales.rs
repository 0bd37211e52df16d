//! Densities with an unknown scale, such as `normal(x, mean, scale)`.
//!
//! The divisor of such a density becomes a factor of the scale alone. Apart, the divisors of a hundred densities are a
//! pole that only their messages cancel.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{Factor, Layout, Plan, Route};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::kernel::grid::Ridge;
use crate::model::{Form, Function, Id, Map, Node, Set, Sort, Terms, Var};
use crate::rewrite;
use crate::runtime::Control;

/// A term as a number times a power of a real, or of another term.
fn as_power(terms: &Terms, mut id: Id) -> (Id, Rational) {
    let mut exponent = Rational::ONE;
    loop {
        let (base, own) = match terms.node(id) {
            Node::Apply(Function::Exp, _) => match terms.as_real_power(id) {
                Some((base, own)) => (base, own.clone()),
                None => return (id, exponent),
            },
            Node::Apply(Function::Reciprocal, base) => (base, (-1).into()),
            Node::Power(base, own) => (base, i64::from(own).into()),
            Node::Linear(form) if form.width() == 1 && form.constant().is_zero() => {
                return (terms.of(terms.reals(&[id])[0]), exponent);
            }
            Node::Product(parts) => {
                let varying = Vec::from_iter(parts.iter().filter(|&&part| !terms.scope(&[part]).is_empty()));
                match varying.first() {
                    Some(&&base) if varying.iter().all(|&&part| part == base) => (base, (varying.len() as i64).into()),
                    _ => return (id, exponent),
                }
            }
            _ => return (id, exponent),
        };
        (id, exponent) = (base, &exponent * &own);
    }
}

/// The term of one real that some factors of several divide by, if there is one, and that real.
pub(super) fn scale_of(terms: &Terms, factors: &[Id]) -> Option<(Id, Var)> {
    let scale = |id: Id| match (terms.node(id), &terms.reals(&[id])[..]) {
        (Node::Apply(Function::Reciprocal, _), &[real]) => Some((as_power(terms, id).0, real)),
        _ => None,
    };
    terms.reachable(factors, |id| terms.traits(id).is_smooth).into_iter().find_map(scale)
}

/// Whether a factor divides by a power of a real.
pub(super) fn has_scale(terms: &Terms, factor: Id) -> bool {
    let divides = |id: Id| matches!(terms.node(id), Node::Apply(Function::Reciprocal, _));
    let is_scale = |id: Id| divides(id) && terms.as_variable(as_power(terms, id).0).is_some();
    terms.reachable(&[factor], |id| terms.traits(id).is_smooth).into_iter().any(is_scale)
}

/// The power by which a factor divides by a scale, if that is all that it does.
fn division(terms: &Terms, factor: Id, is_scale: impl Fn(Id) -> bool) -> Option<Rational> {
    let (base, exponent) = as_power(terms, factor);
    (is_scale(base) && exponent.sign().is_lt()).then(|| -&exponent)
}

impl Plan {
    /// The divisors of the densities in grids, which say nothing of where their scales lie.
    pub fn divisors(&self) -> Set<Id> {
        let grids = self.tree.cliques.iter().filter(|clique| clique.route == Route::Grid);
        let ties = grids.flat_map(|clique| &clique.factors).filter_map(Factor::term);
        let ties = ties.filter(|&term| self.terms.reals(&[term]).len() > 1);
        let scales: Set<Id> = ties.filter_map(|tie| Some(scale_of(&self.terms, &[tie])?.0)).collect();
        let all = self.tree.cliques.iter().filter(|_| !scales.is_empty()).flat_map(|clique| &clique.factors);
        let is_divisor = |&term: &Id| division(&self.terms, term, |base| scales.contains(&base)).is_some();
        all.filter_map(Factor::term).filter(is_divisor).collect()
    }

    /// Shares out the divisors of each positive scale among its densities, up to one for each.
    pub(super) fn pair_scales(&self, layout: &mut Layout, control: &Control) -> Result<()> {
        let (Layout { terms, reals, groups, .. }, mut users) = (layout, BTreeMap::<_, Vec<_>>::new());
        for (tie, factors) in groups.iter().filter(|group| group.0.len() > 1) {
            scale_of(terms, factors).into_iter().for_each(|scale| users.entry(scale).or_default().push(tie.clone()));
        }
        for ((scale, real), ties) in users {
            let is_real = scale == terms.of(real);
            let is_positive = is_real && self.known_bounds(real).is_some_and(|side| side.low.sign().is_ge())
                || matches!(terms.node(scale), Node::Apply(Function::Exp, _));
            let axis = *ties[0].iter().find(|&&axis| reals[axis] == real).expect("a tie holds its scale");
            let Some(own) = groups.get_mut(&[axis][..]).filter(|_| is_positive) else { continue };
            let mut left = Rational::ZERO;
            for factor in own.iter_mut() {
                let Some(power) = division(terms, *factor, |base| base == scale) else { continue };
                left = &left + &power;
                *factor = match is_real {
                    true => terms.fix(&[*factor], real, Id::ONE, control)?[0],
                    false => rewrite::with_aliases(terms, &[*factor], &Map::from_iter([(scale, Id::ONE)]), control)?[0],
                };
            }
            let count = Rational::from(ties.len() as i64);
            let share = (&left / &count).min(Rational::ONE);
            let mut divisor =
                |power: &Rational| terms.constant(&-power).and_then(|power| terms.real_power(scale, power));
            own.push(divisor(&(&left - &(&share * &count)))?);
            let share = divisor(&share)?;
            ties.into_iter().for_each(|tie| groups.entry(tie).or_default().push(share));
        }
        Ok(())
    }
}

/// The ridge of some smooth factors of `reals`, if they hold all those but a scale through parallel linear forms.
pub fn ridge(terms: &Terms, factors: &[Id], reals: &[Var]) -> Option<Ridge> {
    let axis = |real: Var| reals.iter().position(|&own| own == real);
    let scale = scale_of(terms, factors).map(|scale| scale.1);
    let forms = |ids: SmallVec<[Id; _]>| {
        let forms =
            ids.into_iter().filter_map(|id| if let Node::Linear(form) = terms.node(id) { Some(form) } else { None });
        forms.filter(move |form| form.coefficients().any(|pair| Some(pair.0) != scale))
    };
    let direction = |form: Form| {
        let unit = form.coefficients().next().map_or(Rational::ONE, |pair| pair.1.reciprocal());
        (Vec::from_iter(form.coefficients().map(|(real, slope)| (real, slope * &unit))), form.constant() * &unit)
    };
    let smooth = Vec::from_iter(factors.iter().copied().filter(|&factor| terms.traits(factor).is_smooth));
    let (slopes, constant) = direction(forms(terms.reachable(&smooth, |id| terms.sort(id) == Sort::Real)).next()?);
    let is_parallel = forms(terms.reachable(factors, |_| true)).all(|form| direction(form).0 == slopes);
    (is_parallel && slopes.len() <= 2 && slopes.iter().all(|pair| Some(pair.0) != scale)).then_some(())?;
    Some(Ridge {
        along: axis(slopes[0].0)?,
        across: slopes.get(1).and_then(|(real, slope)| Some((axis(*real)?, slope.into()))),
        root: (&-&constant).into(),
        scale: scale.and_then(axis),
    })
}
