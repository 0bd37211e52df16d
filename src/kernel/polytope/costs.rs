//! Foresees what each way of integrating over a part would cost, in rough nanoseconds.

use super::Part;
use super::integrands::{expansion_work, table_size};
use crate::factor::{Power, Weight};
use crate::geometry::polytope::Pyramids;
use crate::piecewise::float::UncertainPiece;
use crate::runtime::limits;

/// Gauss rules are not tried beyond this cost. Tables then end in a refusal, or in less time than foreseen.
const MOST_FOR_NODES: f64 = 1e12;
/// With more axes than this, it is not worth counting the simplices.
const MOST_AXES: usize = 7;
/// A table of integers costs about this many times one of doubles.
const EXACT: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Costs {
    table: f64,
    nodes: f64,
}

/// What the costs depend on.
struct Load {
    monomials: f64,
    expansion: f64,
    degree: f64,
    /// The operations at one node.
    steps: f64,
    pyramids: f64,
    patches: f64,
}

impl Load {
    fn new(part: &Part<UncertainPiece>, pyramids: &Pyramids, factors: &[Weight]) -> Self {
        let degree = |weight: &Weight| -> f64 {
            weight
                .multiplicands()
                .iter()
                .map(|Power(base, exponent)| f64::from(base.degree()) * f64::from(*exponent))
                .sum()
        };
        let steps = |weight: &Weight| -> f64 {
            weight
                .multiplicands()
                .iter()
                .map(|Power(base, _)| if base.degree() > 1 { 2 * base.terms().len() } else { 1 } as f64)
                .sum()
        };
        let lengths = || part.pieces.iter().map(|piece| piece.1.exact.coefficients.len() as f64);
        // Of a product of affine factors, only the part around the peak takes nodes.
        let is_affine =
            part.pieces.is_empty() && part.weight.multiplicands().iter().all(|Power(base, _)| base.degree() == 1);
        let own_degree = degree(part.weight).min(if is_affine { 2000.0 } else { f64::INFINITY });
        let further = factors.iter().map(table_size).fold(factors.len() as f64, f64::max);
        let monomials = table_size(part.weight) * lengths().product::<f64>();
        Self {
            monomials: if monomials > limits::MONOMIALS as f64 { f64::INFINITY } else { monomials * further },
            expansion: expansion_work(part.weight),
            degree: own_degree + lengths().sum::<f64>() + factors.iter().map(degree).fold(0.0, f64::max),
            steps: steps(part.weight) + 2.0 * lengths().sum::<f64>() + factors.iter().map(steps).sum::<f64>(),
            pyramids: pyramids.count() as f64,
            patches: if part.block.dimension() > MOST_AXES {
                f64::INFINITY
            } else {
                part.block.box_corners().map_or_else(|| pyramids.simplex_count(), |_| 1.0)
            },
        }
    }

    fn costs(&self, dimension: usize, lanes: f64) -> Costs {
        let order = ((self.degree + dimension as f64) / 2.0 + 1.0).min(3.0 + 2.0 * self.degree.sqrt());
        Costs {
            table: self.monomials * (2.0 * self.pyramids * lanes + 500.0) + self.expansion,
            nodes: self.patches * (5000.0 + order.powi(dimension as i32) * (2.0 + self.steps / 2.0)),
        }
    }
}

impl Costs {
    /// Those of the integrals with each of `factors` as a further factor.
    pub fn of_integrals(part: &Part<UncertainPiece>, pyramids: &Pyramids, factors: &[Weight]) -> Self {
        Load::new(part, pyramids, factors).costs(part.block.dimension(), 1.0)
    }

    /// Those of the density across so many slabs.
    pub fn of_density(part: &Part<UncertainPiece>, pyramids: &Pyramids, slabs: usize) -> Self {
        const SLICING: f64 = 100_000.0;
        let (load, dimension) = (Load::new(part, pyramids, &[Weight::one()]), part.block.dimension());
        let (slab, slice) = (load.costs(dimension, load.degree / 2.0 + 2.0), load.costs(dimension - 1, 1.0));
        let slices = 32.0 * (slabs as f64 + load.degree.sqrt());
        Self { table: slabs as f64 * slab.table, nodes: slices * (SLICING + slice.nodes.min(EXACT * slice.table)) }
    }

    /// Whether Gauss rules cost less than a table of doubles.
    pub fn favour_nodes(self) -> bool {
        self.nodes < self.table.min(MOST_FOR_NODES)
    }

    /// Whether they cost less than a table of integers.
    pub fn favour_nodes_over_exact(self) -> bool {
        Self { table: EXACT * self.table, ..self }.favour_nodes()
    }

    /// Whether tables are worth keeping for samples. Without them, each sample takes a density for each axis.
    pub fn allow_envelope(self) -> bool {
        self.table < 1e9 || !self.favour_nodes()
    }

    /// Whether a table of integers takes no more than seconds.
    pub fn allow_exact(self) -> bool {
        EXACT * self.table < 1e10
    }
}
