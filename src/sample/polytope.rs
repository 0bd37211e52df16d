//! Draws points of a clique, distributed as its cells' weights times the functions of its axes.
//!
//! A cell falls apart into groups of axes that neither facets nor factors tie to each other. A group is drawn at
//! once from an envelope where that is cheap and tight. Otherwise one of its axes is drawn from its projection, and
//! the slice through that value is a cell again. A point that leaves its cell by rounding is drawn anew.

use std::sync::{Arc, OnceLock};

use super::choice::{Choice, Distribution, negative_weight};
use super::envelope::Envelope;
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::factor::{Cell, Power, Weight};
use crate::geometry::Polytope;
use crate::geometry::polytope::Block;
use crate::kernel::polytope::PolytopeKernel;
use crate::kernel::polytope::algebra::axes_of;
use crate::kernel::polytope::block::on_range;
use crate::kernel::polytope::region::Region;
use crate::kernel::polytope::sign::is_negative_inside;
use crate::piecewise::Piecewise;
use crate::piecewise::float::Function;
use crate::runtime::Control;

/// How often a draw may round to a point outside its cell.
const ATTEMPTS: usize = 1000;
/// The most vertices that blocks may have together to be joined for one envelope.
const MOST_JOINED: f64 = 4096.0;

pub struct PolytopeSampler {
    /// Each cell, with its groups once it has been drawn.
    cells: Vec<(Cell<Polytope>, OnceLock<Vec<Group>>)>,
    functions: Vec<Option<Function>>,
    choice: Choice,
}

impl PolytopeSampler {
    pub fn new(cells: &[Cell<Polytope>], functions: &[Option<&Function>], control: &Control) -> Result<Self> {
        let mass = |cell: &Cell<Polytope>| {
            if cells.len() == 1 {
                return Ok(Wide::ONE);
            }
            let mass =
                Function::integrate_polytopes(std::slice::from_ref(cell), functions, &[Weight::one()], control)?[0];
            if mass.value + mass.error < Wide::ZERO { negative_weight() } else { Ok(mass.value) }
        };
        Ok(Self {
            choice: Choice::new(crate::runtime::threads::map(cells, control, mass)?)?,
            cells: cells.iter().map(|cell| (cell.clone(), OnceLock::new())).collect(),
            functions: functions.iter().map(|function| function.cloned()).collect(),
        })
    }

    /// A point strictly inside a cell. `uniform` gives independent numbers in [0, 1).
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64, control: &Control) -> Result<Vec<f64>> {
        let (cell, groups) = &self.cells[self.choice.pick(uniform())];
        let groups = match groups.get() {
            Some(groups) => groups,
            None => {
                let found = self.groups(cell, &(0..self.functions.len()).collect::<Vec<_>>(), control)?;
                groups.get_or_init(|| found)
            }
        };
        let mut point = vec![0.0; self.functions.len()];
        'groups: for group in groups {
            for _ in 0..ATTEMPTS {
                if self.attempt(group, &mut point, uniform, control)? {
                    continue 'groups;
                }
            }
            fail!(Inaccurate, "a part of the support is too thin to hold a sample in doubles");
        }
        Ok(point)
    }

    /// Draws a group's coordinates, and tells whether they stayed inside.
    fn attempt(
        &self,
        group: &Group,
        point: &mut [f64],
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<bool> {
        let (mut waiting, mut latest) = (Vec::new(), None);
        loop {
            control.tick()?;
            let Group { axes, method } = latest.as_ref().unwrap_or(group);
            match method {
                Method::Whole(envelope) => {
                    let Some(values) = envelope.draw(uniform, control)? else { return Ok(false) };
                    axes.iter().zip(values).for_each(|(&axis, value)| point[axis] = value);
                }
                Method::LastAxis(distribution, region) => {
                    let Some(value) = distribution.draw(uniform, control)? else { return Ok(false) };
                    let (&axis, others) = axes.split_last().expect("a group has an axis");
                    point[axis] = value;
                    if let Some(region) = region {
                        let Some(slice) = region.slice(&Rational::from_f64(value)?, control)? else { return Ok(false) };
                        waiting.extend(self.groups(&slice, others, control)?);
                    }
                }
            }
            latest = waiting.pop();
            if latest.is_none() {
                return Ok(true);
            }
        }
    }

    /// The groups of a cell whose axes stand for the clique's `axes`.
    fn groups(&self, cell: &Cell<Polytope>, axes: &[usize], control: &Control) -> Result<Vec<Group>> {
        let functions: Vec<_> = axes.iter().map(|&axis| self.functions[axis].as_ref()).collect();
        let mut sign = cell.weight.coefficient().sign();
        let mut groups = Vec::new();
        for (blocks, mut weight) in tied_blocks(cell, control)? {
            // Each group's own weight must be positive, although only their product need be.
            if is_negative_inside(&weight, &blocks, axes.len()) {
                (weight, sign) = (weight.times(&Weight::constant((-1).into())), sign.reverse());
            }
            let mut group = Group::new(&blocks, &weight, &functions, control)?;
            group.axes.iter_mut().for_each(|axis| *axis = axes[*axis]);
            groups.push(group);
        }
        if sign.is_lt() { negative_weight() } else { Ok(groups) }
    }
}

/// Sets of a cell's blocks that its factors tie together, each with those factors.
fn tied_blocks(cell: &Cell<Polytope>, control: &Control) -> Result<Vec<(Vec<Arc<Block>>, Weight)>> {
    let mut sets: Vec<_> =
        cell.shape.explicit(control)?.blocks().iter().map(|block| (vec![block.clone()], Weight::one())).collect();
    for Power(base, exponent) in cell.weight.multiplicands() {
        control.tick()?;
        let (axes, mut joined) = (axes_of(base), (Vec::new(), Weight::power(base.clone(), *exponent)));
        let is_touched = |block: &Arc<Block>| block.axes().iter().any(|axis| axes.contains(axis));
        for (blocks, weight) in sets.extract_if(.., |set| set.0.iter().any(is_touched)) {
            joined = ([joined.0, blocks].concat(), joined.1.times(&weight));
        }
        sets.push(joined);
    }
    Ok(sets)
}

struct Group {
    axes: Vec<usize>,
    method: Method,
}

enum Method {
    Whole(Envelope),
    /// The distribution of the last axis, and the region of all axes if there are others.
    LastAxis(Distribution, Option<Region>),
}

impl Group {
    fn new(blocks: &[Arc<Block>], weight: &Weight, functions: &[Option<&Function>], control: &Control) -> Result<Self> {
        let mut axes: Vec<usize> = blocks.iter().flat_map(|block| block.axes()).copied().collect();
        if let [axis] = axes[..] {
            let own: Function = on_range(blocks[0].range(0), weight, control)?;
            let density = functions[axis].map_or(Ok(own.clone()), |function| own.times(function, control))?;
            return Ok(Self { axes, method: Method::LastAxis(Distribution::new(density, control)?, None) });
        }
        let is_plain = axes.iter().all(|&axis| functions[axis].is_none());
        let vertices: f64 = blocks.iter().map(|block| block.vertex_count() as f64).product();
        let suits_envelope =
            if blocks.len() == 1 { is_plain || axes.len() > 3 } else { is_plain && vertices <= MOST_JOINED };
        if suits_envelope
            && let Some(envelope) = Envelope::new(&Block::product(blocks, control)?, weight, functions, control)?
        {
            return Ok(Self { axes, method: Method::Whole(envelope) });
        }
        // The longest function is met only once, by the projection.
        axes.sort_by_key(|&axis| functions[axis].map(Function::bytes));
        let (region, own): (_, Vec<_>) =
            (Region::new(blocks, weight, &axes, control)?, axes.iter().map(|&axis| functions[axis]).collect());
        let cells = Vec::from_iter(region.cell(control)?);
        let density = Function::project_polytopes(&cells, &own, axes.len() - 1, control)?;
        Ok(Self { axes, method: Method::LastAxis(Distribution::new(density, control)?, Some(region)) })
    }
}
