//! Integrates over a clique of two reals, whose cells are polygons. This is the paper's kernel.

mod exact;
pub mod float;

use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::Polygon;
use crate::piecewise::Piecewise;
use crate::runtime::Control;

pub trait PlaneKernel: Piecewise {
    /// Integrates this function of the axis `sender` times the cells' weights, to a function of the other axis.
    fn send(&self, cells: &[Cell<Polygon<Self::Coordinate>>], sender: usize, control: &Control) -> Result<Self>;

    /// Whether sending this function costs more than a few integrals with [`Self::integrate_across`] that send a short one.
    fn is_costly_to_send(&self, _cells: &[Cell<Polygon<Self::Coordinate>>], _sender: usize) -> bool {
        false
    }

    /// The integral of the cells' weights times `f` of axis 0 and `g` of axis 1.
    fn integrate_across(
        f: &Self,
        g: &Self,
        cells: &[Cell<Polygon<Self::Coordinate>>],
        control: &Control,
    ) -> Result<Self::Scalar>;
}
