//! Independent samples: the shared reals by rejection, and then the inner variables given those.
//!
//! The envelope is constant between neighbouring nodes of the finest lattice, a little above the highest of them.

use std::sync::Arc;

use super::integral::{Integral, Share};
use super::integrand::{Block, Points, Runner, blocks};
use super::lattice::{Key, Lattice};
use super::weight::Problem;
use crate::arithmetic::Double;
use crate::error::{Result, fail};
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Tape, WIDTH, lanes};

/// Along each axis, the integrand rises between two nodes by less than this factor. A normal density rises by 1.1 at
/// the steps of the default tolerance, and by 1.2 at those of 1e-4.
const HEADROOM: f64 = 1.25;

pub struct Sampler {
    /// For each share, a lattice with even steps.
    lattices: Vec<Arc<Lattice>>,
    /// The tiles of boxes, each with its share and the envelope on its boxes.
    tiles: Vec<(usize, Key, Block)>,
    /// The mass of the envelope up to and including each tile.
    reached: Vec<f64>,
    /// For each region of each case, the tape of all variables, and how many uniform numbers it takes.
    tapes: Vec<Vec<(Tape, usize)>>,
}

/// For each node, the highest weight on the box of which it is the lowest corner.
fn envelope(lattice: &Lattice, control: &Control) -> Result<Vec<(Key, Block)>> {
    let known = |weights: Block| weights.map(|own| if own > 0.0 { own } else { 0.0 });
    let mut tiles = Map::from_iter(lattice.tiles.iter().map(|(key, tile)| (*key, known(tile.weights))));
    for axis in 0..lattice.steps.len() {
        control.check()?;
        let (count, stride) = lattice.extent(axis);
        let raised = |(key, own): (&Key, &Block)| {
            let mut next = *key;
            next[axis] = key[axis].saturating_add(1);
            let beyond = |lane: usize| tiles.get(&next).map_or(0.0, |next| next[lane + stride - count * stride]);
            let above = |lane: usize| if lane / stride % count + 1 < count { own[lane + stride] } else { beyond(lane) };
            (*key, lanes(|lane| HEADROOM * own[lane].max(above(lane))))
        };
        tiles = tiles.iter().map(raised).collect();
    }
    let mut tiles = Vec::from_iter(tiles);
    tiles.sort_unstable_by_key(|tile| tile.0);
    Ok(tiles)
}

impl Sampler {
    pub fn new(integral: &Integral, problem: &Problem, control: &Control) -> Result<Self> {
        if integral.z.marks.negative {
            fail!(Undefined, "samples are undefined, since a weight is negative in places");
        }
        let (mut tiles, mut reached, mut sum) = (Vec::new(), Vec::new(), 0.0);
        let lattice = |Share { summed, place, .. }: &Share| integral.basin(*place).plain_lattice(summed, control);
        let lattices = integral.shares.iter().map(lattice).collect::<Result<Vec<_>>>()?;
        for (place, (Share { scale, .. }, lattice)) in integral.shares.iter().zip(&lattices).enumerate() {
            let volume: f64 = lattice.steps.iter().product();
            for (key, heights) in envelope(lattice, control)? {
                sum += scale * volume * heights.iter().sum::<f64>();
                tiles.push((place, key, heights));
                reached.push(sum);
            }
        }
        let mut tapes = Vec::new();
        for case in &integral.cases {
            let (mut graph, mut inputs) = (case.graph.clone(), case.free.clone());
            let mut images = case.inner.draws(&mut graph, &mut inputs, control)?;
            images.extend(case.weight.truths.iter().copied());
            let value = |variable| {
                let form = graph.form(&case.weight.converter.images[variable]);
                graph.substitute(form, &mut images, |_, _| true, control)
            };
            let values = problem.variables.iter().map(value).collect::<Result<Vec<_>>>()?;
            let tape = |region: &super::integral::Region| {
                let outputs = region.placed(&mut graph, &values, control)?;
                Ok((Tape::new(&mut graph, &inputs, &outputs, control)?, inputs.len() - case.free.len()))
            };
            tapes.push(case.regions.iter().map(tape).collect::<Result<_>>()?);
        }
        Ok(Self { lattices, tiles, reached, tapes })
    }

    /// For each source of uniform numbers, the values of the problem's variables.
    pub fn draw(
        &self,
        integral: &Integral,
        uniforms: &mut [impl FnMut() -> f64],
        control: &Control,
    ) -> Result<Vec<Vec<f64>>> {
        let mut runner = Runner::new(control);
        let mut samples = vec![Vec::new(); uniforms.len()];
        let mut accepted = Vec::new();
        let mut open = Vec::from_iter(0..uniforms.len());
        while !open.is_empty() {
            control.check()?;
            let mut proposals =
                Vec::from_iter(open.drain(..).map(|sample| (self.propose(&mut uniforms[sample]), sample)));
            proposals.sort_by_key(|own| own.0.0);
            for batch in proposals.chunk_by(|a, b| a.0.0 == b.0.0).flat_map(|own| own.chunks(WIDTH)) {
                let (share, coordinates) = (batch[0].0.0, Vec::from_iter(batch.iter().map(|own| own.0.1.clone())));
                let basin = integral.basin(integral.shares[share].place);
                let mut offsets = vec![[0.0; WIDTH]; basin.mode.centre.len()];
                let slopes = if offsets.is_empty() {
                    [1.0; WIDTH]
                } else {
                    basin.unstretch(&blocks(&coordinates), &mut offsets)
                };
                let tile =
                    basin.tile(&mut runner, Points { centre: &basin.mode.centre, offsets: &offsets }, &slopes, 1e-4)?;
                for (lane, &((_, _, level), sample)) in batch.iter().enumerate() {
                    match tile.weights[lane] > level {
                        true => accepted.push((share, Vec::from_iter(offsets.iter().map(|own| own[lane])), sample)),
                        false => open.push(sample),
                    }
                }
            }
        }
        accepted.sort_by_key(|own| own.0);
        for batch in accepted.chunk_by(|a, b| a.0 == b.0).flat_map(|own| own.chunks(WIDTH)) {
            let place = integral.shares[batch[0].0].place;
            let (basin, (tape, count)) = (integral.basin(place), &self.tapes[place[0]][place[1]]);
            let point = |(_, offsets, sample): &(usize, Vec<f64>, usize)| {
                Vec::from_iter(
                    offsets.iter().copied().chain(std::iter::repeat_with(&mut uniforms[*sample]).take(*count)),
                )
            };
            let offsets = blocks(&Vec::from_iter(batch.iter().map(point)));
            let centre = [&basin.mode.centre[..], &vec![0.0; *count]].concat();
            runner.allow(1e-9, &basin.integrand);
            runner.run(
                tape,
                Points { centre: &centre, offsets: &offsets },
                Double::ZERO,
                basin.is_precise,
                |_, values| {
                    batch.iter().zip(values).for_each(|(own, &value)| samples[own.2].push(value));
                },
            )?;
        }
        Ok(samples)
    }

    /// A point under the envelope: its share, its stretched coordinates, and its height.
    fn propose(&self, uniform: &mut impl FnMut() -> f64) -> (usize, Vec<f64>, f64) {
        let level = uniform() * self.reached[self.reached.len() - 1];
        let (share, key, heights) =
            &self.tiles[self.reached.partition_point(|&own| own < level).min(self.tiles.len() - 1)];
        let mut left = uniform() * heights.iter().sum::<f64>();
        let is_reached = |height: &f64| {
            left -= height;
            left <= 0.0
        };
        let (lane, lattice) = (heights.iter().position(is_reached).unwrap_or(0), &self.lattices[*share]);
        let coordinate = |axis: usize| lattice.coordinate(axis, f64::from(lattice.node(key, lane, axis)) + uniform());
        (*share, (0..lattice.steps.len()).map(coordinate).collect(), uniform() * heights[lane])
    }
}
