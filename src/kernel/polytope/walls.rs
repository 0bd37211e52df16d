//! A block of two or three axes, seen as bounds on the third axis over a polygon in the first two.

use std::cmp::Ordering;

use super::algebra::{shifted_axis, substitute_weight};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::Weight;
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Coordinate, Polygon, Shape};
use crate::runtime::Control;

/// An affine function of the first two axes.
pub type Bound = Affine<Rational>;

pub struct Walls<'a> {
    block: &'a Block,
    /// The positions in the block of the first, second and third axis.
    order: &'a [usize],
    /// The facets that do not depend on the third axis, positive inside.
    sides: Vec<Bound>,
    pub floors: Vec<Bound>,
    pub ceilings: Vec<Bound>,
}

impl<'a> Walls<'a> {
    pub fn new(block: &'a Block, order: &'a [usize]) -> Self {
        let mut walls = Self { block, order, sides: Vec::new(), floors: Vec::new(), ceilings: Vec::new() };
        for facet in block.facets() {
            let entry = |position: usize| Rational::from_parts(facet.exact[position].clone(), 1u8.into());
            let slope = order.get(2).map_or(Rational::ZERO, |&third| entry(third));
            let (list, divisor) = match slope.sign() {
                Ordering::Equal => (&mut walls.sides, Rational::ONE),
                Ordering::Greater => (&mut walls.floors, -&slope),
                Ordering::Less => (&mut walls.ceilings, -&slope),
            };
            let coefficients = order[..2].iter().map(|&position| &entry(position) / &divisor).collect();
            list.push(Affine { coefficients, constant: &entry(order.len()) / &divisor });
        }
        walls
    }

    /// A weight of the block, with its axes numbered 0, 1 and 2.
    pub fn rename(&self, weight: &Weight, control: &Control) -> Result<Weight> {
        let index = |axis| self.order.iter().position(|&position| self.block.axes()[position] == axis);
        substitute_weight(
            weight,
            &|axis| shifted_axis(index(axis).expect("the block's axis"), &Rational::ZERO),
            control,
        )
    }

    /// The polygon within the sides and the first two axes' ranges.
    pub fn footprint<C: Coordinate>(&self, control: &Control) -> Result<Polygon<C>> {
        let ranges = [0, 1].map(|index| self.block.range(self.order[index]).clone());
        let footprint = clip(Polygon::cuboid(&ranges), self.sides.iter().map(Affine::from_rational), control)?;
        Ok(footprint.expect("a block has an interior"))
    }

    /// Each floor and ceiling, with the polygon over which it is a facet.
    pub fn patches<C: Coordinate>(
        &self,
        footprint: &Polygon<C>,
        control: &Control,
    ) -> Result<Vec<(Polygon<C>, &Bound)>> {
        let mut patches = Vec::new();
        for own in self.floors.iter().chain(&self.ceilings) {
            let floors = self.floors.iter().filter(|floor| *floor != own).map(|floor| own.minus(floor));
            let ceilings = self.ceilings.iter().filter(|ceiling| *ceiling != own).map(|ceiling| ceiling.minus(own));
            let room = floors.chain(ceilings).map(|function| Affine::from_rational(&function));
            patches.extend(clip(footprint.clone(), room, control)?.map(|patch| (patch, own)));
        }
        Ok(patches)
    }
}

/// The part of a polygon where all the functions are positive, if there is one.
pub fn clip<C: Coordinate>(
    mut polygon: Polygon<C>,
    functions: impl IntoIterator<Item = Affine<C>>,
    control: &Control,
) -> Result<Option<Polygon<C>>> {
    for function in functions {
        control.tick()?;
        match polygon.side(&function, control)? {
            Some(Ordering::Greater) => {}
            Some(_) => return Ok(None),
            None => polygon = polygon.split(&function, control)?.1,
        }
    }
    Ok(Some(polygon))
}

/// Divides a polygon by the highest of distinct floors and the lowest of distinct ceilings, where they leave room.
pub fn prisms<'a, C: Coordinate>(
    polygon: &Polygon<C>,
    floors: &'a [Bound],
    ceilings: &'a [Bound],
    control: &Control,
) -> Result<Vec<(Polygon<C>, &'a Bound, &'a Bound)>> {
    let (mut prisms, gap) = (Vec::new(), |high: &Bound, low: &Bound| Affine::from_rational(&high.minus(low)));
    for floor in floors {
        let is_highest = floors.iter().filter(|other| *other != floor).map(|other| gap(floor, other));
        let Some(region) = clip(polygon.clone(), is_highest, control)? else { continue };
        for ceiling in ceilings {
            let is_lowest = ceilings.iter().filter(|other| *other != ceiling).map(|other| gap(other, ceiling));
            let conditions = [gap(ceiling, floor)].into_iter().chain(is_lowest);
            prisms.extend(clip(region.clone(), conditions, control)?.map(|shape| (shape, floor, ceiling)));
        }
    }
    Ok(prisms)
}

impl<C: Coordinate> Affine<C> {
    pub(super) fn minus(&self, other: &Self) -> Self {
        let coefficients = self.coefficients.iter().zip(&other.coefficients).map(|(a, b)| a.minus(b)).collect();
        Self { coefficients, constant: self.constant.minus(&other.constant) }
    }

    pub(super) fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.iter().map(C::negated).collect(), constant: self.constant.negated() }
    }
}
