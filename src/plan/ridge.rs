//! Recognises a tie that is a function of one linear form, which a grid can project along that form.

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::kernel::grid::Ridge;
use crate::model::{Form, Id, Node, Sort, Terms, Var};

/// The ridge of some smooth factors of `reals`, if they hold those through parallel linear forms of at most two.
pub fn ridge(terms: &Terms, factors: &[Id], reals: &[Var]) -> Option<Ridge> {
    let axis = |real: Var| reals.iter().position(|&own| own == real);
    let forms = |ids: SmallVec<[Id; _]>| {
        let forms =
            ids.into_iter().filter_map(|id| if let Node::Linear(form) = terms.node(id) { Some(form) } else { None });
        forms.filter(|form| form.width() > 0)
    };
    let direction = |form: Form| {
        let unit = form.coefficients().next().map_or(Rational::ONE, |pair| pair.1.reciprocal());
        Vec::from_iter(form.coefficients().map(|(real, slope)| (real, slope * &unit)))
    };
    let smooth = Vec::from_iter(factors.iter().copied().filter(|&factor| terms.traits(factor).is_smooth));
    let slopes = direction(forms(terms.reachable(&smooth, |id| terms.sort(id) == Sort::Real)).next()?);
    let is_parallel = forms(terms.reachable(factors, |_| true)).all(|form| direction(form) == slopes);
    (is_parallel && slopes.len() <= 2).then_some(())?;
    Some(Ridge {
        along: axis(slopes[0].0)?,
        across: slopes.get(1).and_then(|(real, slope)| Some((axis(*real)?, slope.into()))),
    })
}
