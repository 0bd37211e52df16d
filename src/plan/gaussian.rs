//! Plans in which the reals that only Gaussian factors hold have been integrated out.

use std::sync::Arc;

use super::{Draft, Plan};
use crate::arithmetic::{Double, Rational};
use crate::error::{Result, fail};
use crate::gaussian::{Conditionals, Reader, Rows, eliminable, eliminate};
use crate::model::{Form, Function, Id, Node, Set, Sort, Var};
use crate::rewrite::Substitution;
use crate::runtime::{Control, Mechanism};

/// At most this many linear terms become coordinates. With more, the graph that they leave is too wide anyway.
const MOST_COORDINATES: usize = 8;

pub struct Gaussian {
    /// The draft before the elimination. Evidence and queries that are not quadratic start from it again.
    pub(super) draft: Draft,
    pub conditionals: Conditionals,
    /// The factors that the elimination has taken.
    pub factors: Vec<Id>,
    /// A bound on the relative error that it adds.
    pub error: f64,
}

impl Plan {
    /// Whether a variable has been integrated out, in closed form or by the outer rule.
    pub fn has_eliminated(&self, variable: Var) -> bool {
        self.gaussian.as_ref().is_some_and(|gaussian| gaussian.conditionals.holds(variable))
            || self.part_of(variable).is_some()
    }

    /// Whether the plan depends on all the factors at once, so that one more needs a new plan.
    pub fn is_fitted(&self) -> bool {
        self.has_windows() || self.gaussian.is_some() || self.outer.is_some()
    }
}

impl Draft {
    /// The cheapest plan without the reals that only Gaussian factors hold, if there are any.
    pub(super) fn gaussian_plan(&self, control: &Control) -> Result<Option<Plan>> {
        let is_exponential = |&factor: &Id| self.terms.as_exponential(factor).is_some();
        if control.options().exact || !control.allows(Mechanism::Gaussians) || !self.factors.iter().any(is_exponential)
        {
            return Ok(None);
        }
        let rows = self.rows(control)?;
        let changed = self.with_coordinates(&rows, control)?;
        let plain = self.eliminated(rows, control)?;
        let changed = changed.map(|draft| draft.eliminated(draft.rows(control)?, control)).transpose()?.flatten();
        Ok([plain, changed].into_iter().flatten().min_by(|a, b| a.cost().total_cmp(&b.cost())))
    }

    /// The draft in which every real gets messages. It fails unless no clique holds more than two.
    pub fn without_closed_forms(mut self, control: &Control) -> Result<Self> {
        if self.plan(control)?.tree.cliques.iter().any(|clique| clique.scope.reals.len() > 2) {
            fail!(Limit, "the model is too wide for messages");
        }
        self.pinned.extend(&self.variables);
        Ok(self)
    }

    pub(super) fn rows(&self, control: &Control) -> Result<Rows> {
        Rows::new(&Reader { terms: &self.terms, parameters: &self.parameters, control }, &self.factors)
    }

    /// The reals that something other than a factor holds.
    fn held(&self) -> Set<Var> {
        let inputs = self.inputs.iter().flat_map(|scope| scope.variables());
        self.pinned.iter().copied().chain(inputs).chain(self.room.iter().flatten().copied()).collect()
    }

    fn eliminated(&self, rows: Rows, control: &Control) -> Result<Option<Plan>> {
        let mut held = self.held();
        held.extend(self.terms.reals(&rows.others));
        let mut free = self.terms.reals(&rows.gaussian).to_vec();
        free.retain(|real| !held.contains(real));
        let whole = eliminable(&rows.rows, |real| !held.contains(&real));
        let size: f64 = rows.rows.iter().map(|row| row.form.constant.high.abs() * row.weight.high.sqrt()).sum();
        let found = eliminate(rows.rows, &free, &whole, control)?;
        if found.conditionals.list.is_empty() && !rows.is_completed || !found.logarithm.high.is_finite() {
            return Ok(None);
        }

        let mut draft = Self { factors: rows.others, ..self.clone() };
        draft.variables.retain(|&variable| !found.conditionals.holds(variable));
        let terms = &mut draft.terms;
        let mut exponents = vec![terms.constant(&(found.logarithm + rows.constant).to_rational()?)?];
        for row in &found.rows {
            let square = row.form.to_term(terms).and_then(|form| terms.power(form, 2))?;
            exponents.push(terms.combination(&[((row.weight * (-0.5).into()).to_rational()?, square)])?);
        }
        for exponent in exponents {
            draft.factors.push(terms.apply(Function::Exp, exponent)?);
        }
        // A row that moves by `d` deviations changes the logarithm by `d` times its residual. So does a weight.
        let rounding = if rows.is_rounded { 8.0 * f64::EPSILON } else { 1e3 * Double::ROUNDING };
        let moved = (rows.blur + 1e3 * Double::ROUNDING * size) * (1.0 + found.residual.sqrt());
        let count = found.conditionals.list.len() as f64;
        let error = (f64::EPSILON + rounding) * count + rounding * (found.residual + rows.constant.high.abs()) + moved;
        let gaussian =
            Gaussian { draft: self.clone(), conditionals: found.conditionals, factors: rows.gaussian, error };
        Ok(Some(Plan { gaussian: Some(Arc::new(gaussian)), ..draft.plan(control)? }))
    }

    /// The draft in which the linear terms that the other factors depend on are reals, so that more reals are free.
    fn with_coordinates(&self, rows: &Rows, control: &Control) -> Result<Option<Self>> {
        let (mut draft, mut others) = (self.clone(), rows.others.clone());
        let gaussian: Set<Var> = self.terms.reals(&rows.gaussian).into_iter().collect();
        let mut kept = self.held();
        let mut partial_sums = Set::default();
        for count in 0..=MOST_COORDINATES {
            let terms = &draft.terms;
            let forms = terms.reachable(&others, |_| true).into_iter();
            let forms: Vec<_> = forms
                .filter_map(|id| if let Node::Linear(form) = terms.node(id) { Some(form) } else { None })
                .collect();
            let is_free = |kept: &Set<Var>, real: &Var| {
                !kept.contains(real) && (gaussian.contains(real) || partial_sums.contains(real))
            };
            let free = |kept: &Set<Var>, form: Form| -> Vec<(Var, Rational)> {
                form.coefficients()
                    .filter(|pair| is_free(kept, &pair.0))
                    .map(|(real, slope)| (real, slope.clone()))
                    .collect()
            };
            kept.extend(
                forms.iter().filter(|form| form.width() == 1).flat_map(|form| form.coefficients()).map(|pair| pair.0),
            );
            let mut summands = Vec::new();
            for &form in &forms {
                control.tick()?;
                match free(&kept, form) {
                    only if only.len() == 1 => _ = kept.insert(only[0].0),
                    several if summands.is_empty() => summands = several,
                    _ => {}
                }
            }
            summands.retain(|pair| !kept.contains(&pair.0));
            if summands.len() < 2 {
                return Ok((count > 0).then_some(draft));
            }
            // Partial sums keep the Gaussian factors narrow, and all but the last are free.
            let mut change = Substitution::default();
            let mut earlier = summands[0].clone();
            for (real, slope) in &summands[1..] {
                let sum = change.declare(&mut draft.terms, Sort::Real)?;
                let value = [(sum, slope.reciprocal()), (earlier.0, -&(&earlier.1 / slope))];
                change.eliminated.push((*real, draft.terms.linear(&Rational::ZERO, value)?));
                change.jacobian.push(draft.terms.constant(&slope.abs().reciprocal())?);
                partial_sums.insert(sum);
                earlier = (sum, Rational::ONE);
            }
            kept.insert(earlier.0);
            draft.substitute(change, control)?;
            others = draft.rows(control)?.others;
        }
        Ok(None)
    }
}
