//! Draws the variables of a clique of treewidth two.

use std::sync::Arc;

use super::choice::Choice;
use super::step::{Values, no_mass};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::kernel::grid::Sampler;
use crate::model::Var;
use crate::plan::Scope;
use crate::runtime::Control;
use crate::solve::{Case, Grids};

struct Branch {
    truths: Vec<(Var, bool)>,
    mass: Wide,
    sampler: Sampler,
}

pub struct GridSampler {
    reals: Arc<[Var]>,
    options: Vec<Branch>,
}

impl GridSampler {
    pub fn new(grids: Grids, control: &Control) -> Result<Self> {
        let mut options = Vec::new();
        for Case { truths, factor, grid } in grids.cases {
            let mass = grid.mass().value * factor.value;
            if mass > Wide::ZERO {
                options.push(Branch { truths, mass, sampler: Sampler::new(Arc::unwrap_or_clone(grid), control)? });
            }
        }
        Ok(Self { reals: grids.reals, options })
    }

    /// The Booleans that it draws or is given.
    pub fn holds(&self, boolean: Var) -> bool {
        self.options.iter().take(1).flat_map(|option| &option.truths).any(|truth| truth.0 == boolean)
    }

    pub fn draw(
        &self,
        known: &Scope,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        let agrees =
            |&(boolean, holds): &(Var, bool)| !known.contains(boolean) || (values[boolean.index()] == 1.0) == holds;
        let masses = self.options.iter().map(|own| if own.truths.iter().all(agrees) { own.mass } else { Wide::ZERO });
        let option = &self.options[Choice::once(masses, uniform()).ok_or_else(no_mass)?];
        option.truths.iter().for_each(|&(boolean, holds)| values[boolean.index()] = holds.into());
        let point = option.sampler.draw(uniform, control)?;
        self.reals.iter().zip(point).for_each(|(real, value)| values[real.index()] = value);
        Ok(())
    }
}
