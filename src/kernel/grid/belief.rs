//! The belief of one real of a grid: its own factors, times what the others contribute at its nodes.

use super::Grid;
use super::faults::tails;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::Piecewise;
use crate::piecewise::float::build::build;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::lanes::Lanes;
use crate::piecewise::float::nodal::{NodalValues, UNIT};
use crate::piecewise::float::{Accuracy, Breakpoint, Function};
use crate::runtime::Control;

impl Grid {
    pub fn belief(&self, axis: usize, control: &Control) -> Result<Function> {
        let (basis, standard) = (&self.network.basis, Standard::of(control));
        let missed = match &self.levels {
            Some(levels) => levels.finest_error(self) * self.faults.size,
            None => self.faults.missed(false),
        };
        // The errors along the other reals may lie in any panel of this one.
        let stray = missed + self.faults.doubted(false);
        let accuracy = Accuracy { marks: self.marks(), ..Accuracy::default() };
        let mut belief = Function::zero();
        for (panel, masses) in self.meshes[axis].iter().zip(&self.sweep.masses[axis]) {
            if self.sweep.unit.is_zero() {
                break;
            }
            let (cavity, ends) = (panel.cavity(masses), panel.points());
            let error = tails(cavity * basis.nodes.weights)[0]
                + 16.0 * UNIT * cavity.abs().max()
                + stray / panel.masses.values.abs().sum();
            let unit = self.sweep.unit * Wide::new(1.0, -panel.masses.exponent);
            let breakpoints = ends.map(|end| Breakpoint::new(end, 0));
            let rest = build(&breakpoints, accuracy, &standard, control, |_, low, high| {
                let t = (standard.grid.t * high.beyond(low).0 + low.beyond(&ends[0]).0) * panel.width.recip();
                let values = t.map(|t| basis.interpolate(cavity, t));
                Ok(Some(NodalValues { values, noise: Lanes::splat(error), exponent: 0, orders: [0, 0] }.scaled(unit)))
            })?;
            let own = self.network.axes[axis].function(&panel.span, control)?;
            belief = belief.plus(&own.times(&rest, control)?, control)?;
        }
        Ok(belief)
    }
}
