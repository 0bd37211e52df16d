//! Cells that can be sliced across their last axis.

use std::sync::Arc;

use super::algebra::{shifted_axis, substitute_weight};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Interval, Polytope, Shape};
use crate::runtime::Control;

/// A cell, by the box and the functions that bound it.
pub struct Region {
    sides: Vec<Interval<Rational>>,
    /// Positive inside.
    planes: Vec<Affine<Rational>>,
    weight: Weight,
}

impl Region {
    /// The product of blocks, with their `axes` numbered in that order.
    pub fn new(blocks: &[Arc<Block>], weight: &Weight, axes: &[usize], control: &Control) -> Result<Self> {
        let side = |&axis: &usize| blocks.iter().find_map(|block| Some(block.range(block.position(axis)?).clone()));
        let mut planes = Vec::new();
        for block in blocks {
            planes.extend(block.facets().iter().map(|facet| {
                let entry = |position: usize| Rational::from_parts(facet.exact[position].clone(), 1u8.into());
                let coefficients =
                    axes.iter().map(|&axis| block.position(axis).map_or(Rational::ZERO, entry)).collect();
                Affine { coefficients, constant: entry(block.dimension()) }
            }));
        }
        let image =
            |axis| shifted_axis(axes.iter().position(|&own| own == axis).expect("a tied axis"), &Rational::ZERO);
        Ok(Self {
            sides: axes.iter().filter_map(side).collect(),
            planes,
            weight: substitute_weight(weight, &image, control)?,
        })
    }

    pub fn cell(&self, control: &Control) -> Result<Option<Cell<Polytope>>> {
        let mut shape = Polytope::cuboid(&self.sides);
        for plane in &self.planes {
            let Some(clipped) = shape.clipped(plane, control)? else { return Ok(None) };
            shape = clipped;
        }
        Ok((!self.weight.is_zero()).then(|| Cell { shape, weight: self.weight.clone() }))
    }

    /// The cell that is left when the last axis has `value`, if any is.
    pub fn slice(&self, value: &Rational, control: &Control) -> Result<Option<Cell<Polytope>>> {
        let last = self.sides.len() - 1;
        let fixed = |plane: &Affine<Rational>| Affine {
            coefficients: plane.coefficients[..last].iter().cloned().collect(),
            constant: &plane.constant + &(&plane.coefficients[last] * value),
        };
        let image =
            |axis| if axis == last { Polynomial::constant(value.clone()) } else { shifted_axis(axis, &Rational::ZERO) };
        let weight = substitute_weight(&self.weight, &image, control)?;
        Self { sides: self.sides[..last].to_vec(), planes: self.planes.iter().map(fixed).collect(), weight }
            .cell(control)
    }
}
