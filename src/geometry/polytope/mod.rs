//! Cells of any number of reals.
//!
//! A polytope is a product of blocks of axes, and a cut joins only the blocks that it touches. So a box costs a
//! product in any dimension, and the number of vertices is exponential only in the size of a block.

mod band;
mod block;
mod cut;
mod facet_set;
mod integer;
mod pyramids;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::sync::Arc;

pub use band::Band;
pub use block::Block;
pub use integer::Row;
pub use pyramids::{Face, Pyramid, Pyramids};

use super::{Affine, Interval, Shape};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;

/// A bounded convex polytope with an interior.
#[derive(Clone, Debug)]
pub struct Polytope {
    /// Each axis lies in exactly one block.
    blocks: Vec<Arc<Block>>,
    /// A cut through the blocks that has been put off.
    band: Option<Arc<Band>>,
}

impl Polytope {
    /// The blocks of a polytope that is [`Self::explicit`].
    pub fn blocks(&self) -> &[Arc<Block>] {
        assert!(self.band.is_none(), "a band has been cut out");
        &self.blocks
    }

    pub fn dimension(&self) -> usize {
        self.blocks.iter().map(|block| block.dimension()).sum()
    }

    /// The functions that are positive within a polytope that is [`Self::explicit`], and 0 on one facet each.
    pub fn facets(&self) -> impl Iterator<Item = Affine<Rational>> {
        let dimension = self.dimension();
        self.blocks().iter().flat_map(move |block| {
            block.facets().iter().map(move |row| {
                let entry = |position: usize| Rational::from_parts(row.exact[position].clone(), 1u8.into());
                let slope = |axis| block.position(axis).map_or(Rational::ZERO, entry);
                Affine { coefficients: (0..dimension).map(slope).collect(), constant: entry(block.dimension()) }
            })
        })
    }

    /// The same polytope, with the blocks on which a function that is not constant depends joined as the last block.
    pub fn joined(&self, function: &Affine<Rational>, control: &Control) -> Result<Self> {
        let (touched, mut blocks): (Vec<_>, Vec<_>) = self.blocks().iter().cloned().partition(|b| b.touches(function));
        blocks.push(Block::product(&touched, control)?);
        Ok(Self { blocks, band: None })
    }

    /// The part where a function is positive, if there is one.
    pub fn clipped(self, plane: &Affine<Rational>, control: &Control) -> Result<Option<Self>> {
        Ok(match self.side(plane, control)? {
            Some(side) => side.is_gt().then_some(self),
            None => Some(self.split(plane, control)?.1),
        })
    }

    /// The values of a function on the blocks.
    pub fn extent(&self, plane: &Affine<Rational>, control: &Control) -> Result<Interval<Rational>> {
        let (mut low, mut high) = (plane.constant.clone(), plane.constant.clone());
        for block in self.blocks.iter().filter(|block| block.touches(plane)) {
            let extent = block.extent(plane, control)?;
            (low, high) = (&low + &extent.low, &high + &extent.high);
        }
        Ok(Interval { low, high })
    }

    fn side_of_blocks(&self, plane: &Affine<Rational>, control: &Control) -> Result<Option<Ordering>> {
        let mut touched = self.blocks.iter().filter(|block| block.touches(plane));
        if let (Some(block), None) = (touched.next(), touched.next())
            && block.dimension() > 2
        {
            return block.side(&block.row(plane, control)?, control);
        }
        let Interval { low, high } = self.extent(plane, control)?;
        Ok((low.sign().is_ge() || high.sign().is_le()).then(|| low.sign().then(high.sign())))
    }

    fn split_blocks(&self, plane: &Affine<Rational>, control: &Control) -> Result<(Self, Self)> {
        let mut negative = self.uncut().joined(plane, control)?;
        let block = negative.blocks.pop().expect("the joined block comes last");
        let mut positive = negative.clone();
        let [below, above] = block.cut(&block.row(plane, control)?, control)?;
        negative.blocks.push(Arc::new(below));
        positive.blocks.push(Arc::new(above));
        Ok((negative, positive))
    }
}

impl Shape for Polytope {
    type Coordinate = Rational;

    fn cuboid(sides: &[Interval<Rational>]) -> Self {
        Self {
            blocks: sides.iter().enumerate().map(|(axis, side)| Arc::new(Block::segment(axis, side))).collect(),
            band: None,
        }
    }

    fn side(&self, plane: &Affine<Rational>, control: &Control) -> Result<Option<Ordering>> {
        match &self.band {
            Some(band) => self.side_in_band(band, plane, control),
            None => self.side_of_blocks(plane, control),
        }
    }

    fn split(&self, plane: &Affine<Rational>, control: &Control) -> Result<(Self, Self)> {
        self.split_lazily(plane, control)
    }

    fn range(&self, axis: usize) -> Result<Interval<Rational>> {
        let range = self.blocks.iter().find_map(|block| Some(block.range(block.position(axis)?)));
        let range = range.expect("each axis lies in a block");
        Ok(self.band.as_ref().map_or_else(|| range.clone(), |band| band.narrowed(axis, range)))
    }

    fn work(&self) -> f64 {
        // Pyramids for each vertex grow with the dimension, unless the vertices are few.
        let of_block = |block: &Arc<Block>| {
            let count = block.vertex_count() as f64;
            count
                * libm::exp2(0.75 * block.dimension() as f64).min(count / 8.0).max(if count > 2.0 {
                    128.0
                } else {
                    1.0
                })
        };
        self.blocks.iter().map(of_block).sum::<f64>() + 64.0
    }

    fn bytes(&self) -> usize {
        let band =
            self.band.as_ref().map_or(0, |band| size_of::<Band>() + size_of_val(&band.direction.coefficients[..]));
        band + self.blocks.iter().map(|block| size_of::<usize>() + block.bytes()).sum::<usize>()
    }
}
