//! A sparse rule that grows where it gains most (Smolyak; Gerstner and Griebel), from the Gauss rules of the profiles.
//!
//! A *grid* is a product of one Gauss rule for each axis. Its *surplus* is what it adds to the grids below it. The rule is
//! the sum of all surpluses so far, and its error is that of those at the frontier. With many data few axes interact at a
//! time, so few grids are fine in more than two or three.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::basin::{Basin, Nodes, Summed};
use super::layout::MOST_SHARED;
use super::profile::{Profile, Rule};
use super::sums::{Adder, Observed, Sums, Tile};
use crate::error::Result;
use crate::runtime::{Control, threads};
use crate::tape::WIDTH;

/// The level of each axis's rule. Level `k` has `2 k + 1` nodes.
type Levels = [u8; MOST_SHARED];

const MOST_LEVEL: u8 = 16;
/// All grids up to this sum of levels are taken, so that each three axes are seen together.
const FIRST_LEVELS: u8 = 3;
/// A round refines the grids that hold this share of the error.
const REFINED: f64 = 0.9;
/// A grid is split into tasks of so many tiles.
const TILES_TOGETHER: usize = 8;
/// The most moments that all grids together keep.
const MOST_MOMENTS: usize = 1 << 23;

#[derive(Clone)]
pub struct Grids {
    pub profiles: Arc<[Profile]>,
    /// For each axis, the rule of each level so far.
    rules: Vec<Vec<Rule>>,
    tiles: BTreeMap<Levels, Arc<[Tile]>>,
}

/// What is known of one grid.
struct Grid {
    sums: Sums,
    surplus: Sums,
    is_frontier: bool,
}

/// The grids one level above or below along one axis.
fn neighbours(levels: Levels, size: usize, step: i8) -> impl Iterator<Item = Levels> {
    (0..size).filter_map(move |axis| {
        let mut next = levels;
        next[axis] = levels[axis].checked_add_signed(step)?;
        Some(next)
    })
}

fn node_count(levels: &Levels) -> usize {
    levels.iter().map(|&level| 2 * usize::from(level) + 1).product()
}

impl Grids {
    pub fn new(profiles: Vec<Profile>) -> Self {
        Self { rules: vec![Vec::new(); profiles.len()], profiles: profiles.into(), tiles: BTreeMap::new() }
    }

    /// The sums, unless they need more than `most` nodes to reach the tolerance.
    pub fn sum(
        this: Arc<Self>,
        basin: &Basin,
        observed: Option<&Observed>,
        tolerance: f64,
        most: usize,
        control: &Control,
    ) -> Result<Option<Summed>> {
        let (mut this, size) = (Arc::unwrap_or_clone(this), basin.stretches.len());
        let has_variances = observed.is_none_or(|own| own.has_variances);
        let (mut grids, mut whole) = (BTreeMap::<Levels, Grid>::new(), Sums::none(basin, observed));
        let mut refined = vec![Levels::default()];
        for round in 1.. {
            let wanted = wanted(&grids, &refined, size);
            whole.nodes += wanted.iter().map(|levels| node_count(levels).next_multiple_of(WIDTH)).sum::<usize>();
            let is_too_fine = wanted.iter().flatten().any(|&level| level > MOST_LEVEL);
            if is_too_fine || whole.nodes > most || (grids.len() + wanted.len()) * whole.moments.len() > MOST_MOMENTS {
                return Ok(None);
            }
            for (levels, sums) in wanted.iter().zip(this.grid_sums(&wanted, basin, observed, tolerance, control)?) {
                let surplus = surplus(&grids, *levels, &sums, size);
                whole.add_multiple(1.0, &surplus);
                // The errors of local reals do not add up over the grids, since each is a rule of its own.
                whole.doubt = whole.doubt.max(sums.doubt / sums.size);
                grids.insert(*levels, Grid { sums, surplus, is_frontier: true });
            }
            refined.iter().for_each(|levels| grids.get_mut(levels).expect("has been summed").is_frontier = false);
            let (mut error, mut errors, mut frontier) = (whole.doubt, vec![0.0; whole.moments.len()], Vec::new());
            for (&levels, Grid { surplus, .. }) in grids.iter().filter(|grid| grid.1.is_frontier) {
                let mut largest = (surplus.mass / whole.size).abs();
                error += largest;
                for (error, own) in errors.iter_mut().zip(surplus.against(&whole, has_variances)) {
                    (*error, largest) = (*error + own, largest.max(own));
                }
                frontier.push((levels, largest));
            }
            errors.iter_mut().for_each(|own| *own = own.max(error));
            let worst = errors.iter().copied().fold(error, f64::max);
            if !worst.is_finite() || !error.is_finite() || whole.doubt > tolerance {
                break;
            } else if worst <= tolerance && round >= usize::from(FIRST_LEVELS) {
                return Ok(Some(Summed { nodes: Nodes::Sparse(this.into()), sums: whole, error, errors }));
            }
            frontier.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut left = if round < usize::from(FIRST_LEVELS) {
                f64::INFINITY
            } else {
                REFINED * frontier.iter().map(|own| own.1).sum::<f64>()
            };
            let is_needed = |own: &&(Levels, f64)| {
                let before = left;
                left -= own.1;
                before > 0.0
            };
            refined = frontier.iter().take_while(is_needed).map(|own| own.0).collect();
        }
        Ok(None)
    }

    fn grid_sums(
        &mut self,
        wanted: &[Levels],
        basin: &Basin,
        observed: Option<&Observed>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Vec<Sums>> {
        for (axis, (rules, profile)) in self.rules.iter_mut().zip(self.profiles.iter()).enumerate() {
            while wanted.iter().any(|levels| usize::from(levels[axis]) >= rules.len()) {
                rules.push(profile.rule(basin, 2 * rules.len() + 1, control)?);
            }
        }
        let firsts = |levels: &Levels| (0..node_count(levels).div_ceil(WIDTH)).step_by(TILES_TOGETHER);
        let tasks = Vec::from_iter(wanted.iter().flat_map(|levels| firsts(levels).map(|first| (*levels, first))));
        let none = Sums::none(basin, observed);
        control.begin_stage(tasks.len());
        let task = |(levels, first): &(Levels, usize)| {
            control.advance(1);
            let (mut adder, mut tiles) = (Adder::new(basin, observed, &none, tolerance, control), Vec::new());
            for tile in (*first..node_count(levels).div_ceil(WIDTH)).take(TILES_TOGETHER) {
                let (coordinates, factors) = self.nodes(levels, tile);
                let known = self.tiles.get(levels).map(|own| &own[tile]);
                let (tile, _) = adder.simd.run(
                    #[inline(always)]
                    || adder.add(&coordinates, &factors, known),
                )?;
                adder.sums.doubt += if tile.weights.iter().any(|own| own.is_nan()) { f64::INFINITY } else { 0.0 };
                tiles.push(tile);
            }
            Ok((adder.sums, tiles))
        };
        let mut results = threads::map(&tasks, control, task)?.into_iter();
        let gathered = |levels: &Levels| {
            let (mut sums, mut tiles) = (none.clone(), Vec::new());
            for (more, own) in results.by_ref().take(firsts(levels).count()) {
                sums.add(&more);
                tiles.extend(own);
            }
            self.tiles.insert(*levels, tiles.into());
            sums
        };
        Ok(wanted.iter().map(gathered).collect())
    }

    /// The stretched coordinates of a tile of a grid, and the products of its rules' weights.
    fn nodes(&self, levels: &Levels, tile: usize) -> (Vec<[f64; WIDTH]>, [f64; WIDTH]) {
        let (mut coordinates, mut factors, count) =
            (vec![[0.0; WIDTH]; self.rules.len()], [0.0; WIDTH], node_count(levels));
        for (lane, factor) in factors.iter_mut().enumerate() {
            let mut number = (tile * WIDTH + lane).min(count - 1) as u32;
            *factor = f64::from(tile * WIDTH + lane < count);
            for ((rules, &level), own) in self.rules.iter().zip(levels).zip(&mut coordinates) {
                let Rule { nodes, weights } = &rules[usize::from(level)];
                let node = (number % nodes.len() as u32) as usize;
                (own[lane], *factor, number) = (nodes[node], *factor * weights[node], number / nodes.len() as u32);
            }
        }
        (coordinates, factors)
    }
}

/// The new grids above some others and all that those need below them, the lower ones first.
fn wanted(grids: &BTreeMap<Levels, Grid>, refined: &[Levels], size: usize) -> Vec<Levels> {
    let mut pending = Vec::from_iter(refined.iter().flat_map(|&levels| neighbours(levels, size, 1)));
    let mut wanted = std::collections::BTreeSet::new();
    while let Some(levels) = pending.pop() {
        if !grids.contains_key(&levels) && wanted.insert(levels) {
            pending.extend(neighbours(levels, size, -1));
        }
    }
    wanted.into_iter().collect()
}

/// The mixed difference of a grid's sums and those of the grids just below it.
fn surplus(grids: &BTreeMap<Levels, Grid>, levels: Levels, sums: &Sums, size: usize) -> Sums {
    let mut surplus = sums.clone();
    for axes in 1..1u32 << size {
        let lower = (0..size).try_fold(levels, |mut lower, axis| {
            lower[axis] = levels[axis].checked_sub((axes >> axis & 1) as u8)?;
            Some(lower)
        });
        if let Some(lower) = lower {
            surplus.add_multiple(if axes.count_ones() % 2 == 1 { -1.0 } else { 1.0 }, &grids[&lower].sums);
        }
    }
    surplus
}
