//! Means and variances from integrals over a clique, for reals whose beliefs would cost more.

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::Affine;
use crate::model::Var;
use crate::number::Marginal;
use crate::piecewise::Scalar;
use crate::runtime::Control;
use crate::solve::precision::{Judged, size};
use crate::solve::{Engine, Mode, Potential, Table};

/// The weight `x[axis] - centre`.
fn offset(dimension: usize, axis: usize, centre: &Rational) -> Weight {
    Weight::from_polynomial(Polynomial::from_affine(&Affine::axis(dimension, axis, centre)))
}

impl<F: Mode> Engine<F> {
    /// A real's marginal from integrals over its clique of two.
    pub fn clique_marginal(&self, potential: Potential<F>, real: Var, control: &Control) -> Result<Judged<Marginal>> {
        let axis = potential.scope.reals.binary_search(&real).expect("holds the real");
        let side = &potential.sides[axis];
        let moment = |centre: &Rational, order: u32| {
            let weight = offset(1, 0, centre).pow(order)?;
            let power = F::from_cells(&[Cell { weight, ..Cell::cuboid(std::slice::from_ref(side)) }], control)?;
            let mut product = potential.clone();
            product.functions[axis].push(Table { mask: 0, entries: [power].into() });
            product.total(control)
        };
        let (mass, mut centre) = (potential.clone().total(control)?, &(&side.low + &side.high) / &2.into());
        let mut attempts = 0;
        loop {
            let first = moment(&centre, 1)?;
            let shift = first.over(&mass);
            if !size::<F>(&shift).mantissa().is_finite() {
                fail!(Inaccurate, "a belief's mass is lost in floating point");
            }
            (centre, attempts) = (&centre + &shift.to_rational(), attempts + 1);
            let second = moment(&centre, 2)?;
            // The first moment is about the old centre, and is accurate enough only if that was near.
            if size::<F>(&first.times(&shift)) <= size::<F>(&second) * 4.0 || attempts == 3 {
                let rest = first.plus(&F::Scalar::from_rational(&-&shift.to_rational()).times(&mass));
                let reach = (&side.high - &side.low).to_wide();
                return self.of_moments(real, Scalar::from_rational(&centre), [mass, rest, second], reach, control);
            }
        }
    }

    /// The marginals of reals that only one large clique holds, from one batch of integrals.
    pub fn polytope_marginals(
        &self,
        potential: &Potential<F>,
        reals: &[Var],
        control: &Control,
    ) -> Result<Judged<Vec<Marginal>>> {
        let axes = reals.iter().map(|real| potential.scope.reals.binary_search(real).expect("holds the real"));
        let mut centres: Vec<(usize, Rational)> = axes.map(|axis| (axis, potential.sides[axis].low.clone())).collect();
        for attempt in 0.. {
            let totals = potential.clone().moments(&centres, control)?;
            let mut marginals = Judged { value: Vec::new(), error: 0.0 };
            for (index, (axis, centre)) in centres.iter_mut().enumerate() {
                let (side, moments) =
                    (&potential.sides[*axis], [0, 2 * index + 1, 2 * index + 2].map(|at| totals[at].clone()));
                let judged = self.of_moments(
                    reals[index],
                    Scalar::from_rational(centre),
                    moments,
                    (&side.high - &side.low).to_wide(),
                    control,
                )?;
                if judged.error.is_finite() && judged.error > 0.0 {
                    *centre = &*centre + &totals[2 * index + 1].over(&totals[0]).to_rational();
                }
                marginals.value.push(judged.value);
                marginals.error = marginals.error.max(judged.error);
            }
            if marginals.error <= control.options().tolerance || attempt == 2 {
                return Ok(marginals);
            }
        }
        unreachable!("the last attempt returns")
    }
}
