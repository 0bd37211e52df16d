//! Where an integral over many axes breaks, as a function of one axis without which its planes form a forest.
//!
//! The other axes are projected out from the leaves up, as in Fourier-Motzkin elimination: each two planes through
//! an axis meet in a plane without it. What is left at the end are levels of the one axis. Their number can grow
//! exponentially, but each meeting makes the break smoother, so float mode may thin out those that cannot show.
//!
//! The exceptions are the *ends*: levels at which a cell of the model starts or stops. However smoothly it does so, a
//! cell may be narrow and hold all the mass. An end comes only from a floor that meets a ceiling, so ends are few.

use std::collections::BTreeMap;

use super::Interval;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::Set;
use crate::runtime::Control;

/// Up to this many planes through an axis are all kept.
const FEW: usize = 24;
/// More planes than this through an axis are thinned out on a coarser grid.
const MANY: usize = 64;
/// With more meetings of planes than this at one axis, the search gives up.
const MOST_MEETINGS: usize = 1 << 17;
/// A break in which up to this many planes meet is rough.
const ROUGH: u8 = 4;
/// The nodes on an interval see every smooth feature that is at least this share of it.
const FINEST_SHARE: f64 = 1.0 / 8.0;

/// Up to this many ends are kept where each comparison on the way offers a choice, so that they multiply.
const CHOSEN_ENDS: usize = 256;

/// How a function may break.
#[derive(Clone, Copy)]
pub struct Break {
    /// How many planes meet in it. The derivative of one order less may jump.
    pub order: u8,
    /// The three greatest widths over which integrations have smeared it, the least first. A narrow band raises the
    /// order, but leaves the break as rough as it was on any larger scale.
    pub widths: [f64; 3],
    /// Whether it may be the end of a cell that lies below it, and of one that lies above.
    pub bounds: [bool; 2],
    /// How many of its planes join two axes in only some of the cells.
    pub choices: u8,
}

impl Break {
    pub const JUMP: Self = Self { order: 1, widths: [0.0; 3], bounds: [true; 2], choices: 0 };
    /// No break at all, but a place that needs nodes on both sides.
    const MARK: Self = Self { order: u8::MAX, bounds: [false; 2], ..Self::JUMP };

    pub fn is_end(self) -> bool {
        self.bounds.contains(&true)
    }

    /// The greatest scale on which it is smooth, if it is on any.
    pub fn blur(self) -> f64 {
        self.widths[0]
    }

    /// Whether nodes that are spread over this width would show it, if it mattered.
    pub fn shows_within(self, width: f64) -> bool {
        self.order > ROUGH && !self.is_end() && self.blur() >= width * FINEST_SHARE
    }

    /// The break of the first plane less the second. Widths beyond the three greatest add up in squares.
    fn meeting(self, other: Self) -> Self {
        let mut widths = self.widths;
        for width in other.widths {
            let mut all = [width, widths[0], widths[1], widths[2]];
            all.sort_by(f64::total_cmp);
            widths = [libm::hypot(all[0], all[1]), all[2], all[3]];
        }
        widths.sort_by(f64::total_cmp);
        Self {
            order: self.order.saturating_add(other.order),
            widths,
            bounds: [self.bounds[0] && other.bounds[1], self.bounds[1] && other.bounds[0]],
            choices: self.choices.saturating_add(other.choices),
        }
    }
}

/// The breaks of a function on a range.
pub struct Levels {
    pub range: Interval<Rational>,
    /// In order, and strictly within the range.
    pub inner: Vec<(Rational, Break)>,
    /// Whether every end is among them.
    pub has_all_ends: bool,
}

impl Levels {
    /// The range's ends and the levels between.
    pub fn all(&self) -> impl Iterator<Item = &Rational> + Clone {
        [&self.range.low].into_iter().chain(self.inner.iter().map(|level| &level.0)).chain([&self.range.high])
    }

    /// Adds levels within the range at which anything may happen.
    pub fn add_jumps(&mut self, levels: Vec<Rational>) {
        self.inner.splice(..0, levels.into_iter().map(|level| (level, Break::JUMP)));
        self.inner.sort_by(|a, b| a.0.cmp(&b.0));
        self.inner.dedup_by(|later, kept| later.0 == kept.0);
    }

    /// Adds marks between the ends, so that eight nodes between neighbours miss no peak of a cell's integral.
    ///
    /// A product of `n` linear factors is no narrower than a bell of `1 / sqrt(n)` in the angle of Chebyshev nodes, and
    /// marks `12 / sqrt(n)` of a half turn apart leave a node within 2.5 deviations of it. A stretch sees its share of
    /// the whole `degree`, and all of the degree of each axis that its ends pin down, which is at most `axis_degree`.
    pub fn mark_peaks(&mut self, degree: usize, axis_degree: usize) -> Result<()> {
        let Interval { low, high } = &self.range;
        let inner = self.inner.iter().filter(|level| level.1.is_end()).map(|(level, kind)| (level, kind.order));
        let ends: Vec<_> = [(low, 1)].into_iter().chain(inner).chain([(high, 1)]).collect();
        let mut marks = Vec::new();
        for (&(from, first), &(to, second)) in ends.iter().zip(&ends[1..]) {
            let width = to - from;
            let pinned = (usize::from(first) + usize::from(second)) * (1 + axis_degree);
            let seen = (degree as f64).min(degree as f64 * (&width / &(high - low)).to_f64() + pinned as f64);
            let parts = (seen.sqrt() / 12.0).ceil() as u32;
            for part in 1..parts {
                let share = libm::sin(std::f64::consts::FRAC_PI_2 * f64::from(part) / f64::from(parts)).powi(2);
                marks.push((from + &(&width * &Rational::from_f64(f64::from(share as f32))?), Break::MARK));
            }
        }
        self.inner.extend(marks);
        self.inner.sort_by(|a, b| a.0.cmp(&b.0));
        self.inner.dedup_by(|later, kept| {
            kept.1.widths = if later.0 == kept.0 { [0.0; 3] } else { kept.1.widths };
            later.0 == kept.0
        });
        Ok(())
    }
}

/// The axes but one, as a forest.
pub struct Forest {
    /// The axis that is left out.
    pub cut: usize,
    /// The other axes, children first.
    order: Vec<usize>,
    parents: Vec<Option<usize>>,
}

impl Forest {
    /// The forest of `count` axes without `cut`, if sets of axes that are tied together leave one.
    pub fn new(count: usize, ties: &[impl AsRef<[usize]>], cut: usize) -> Option<Self> {
        let mut edges = Set::default();
        // For each axis, the number of its neighbours and their exclusive or, which names the last one.
        let mut neighbours = vec![(0, 0); count];
        for tie in ties {
            let mut others = tie.as_ref().iter().copied().filter(|&axis| axis != cut);
            match (others.next(), others.next(), others.next()) {
                (_, _, Some(_)) => return None,
                (Some(a), Some(b), _) if edges.insert((a.min(b), a.max(b))) => {
                    for (from, to) in [(a, b), (b, a)] {
                        neighbours[from] = (neighbours[from].0 + 1, neighbours[from].1 ^ to);
                    }
                }
                _ => {}
            }
        }
        let mut order: Vec<usize> = (0..count).filter(|&axis| axis != cut && neighbours[axis].0 < 2).collect();
        let (mut parents, mut next) = (vec![None; count], 0);
        while let Some(&leaf) = order.get(next) {
            if let (1, parent) = neighbours[leaf] {
                (parents[leaf], neighbours[parent]) =
                    (Some(parent), (neighbours[parent].0 - 1, neighbours[parent].1 ^ leaf));
                order.extend((neighbours[parent].0 == 1).then_some(parent));
            }
            next += 1;
        }
        (order.len() + 1 == count).then_some(Self { cut, order, parents })
    }
}

/// Where `own + parent * self[0] + cut * self[1] + self[2]` is 0, for an axis, its parent and the cut axis.
type Plane = [Rational; 3];

/// Collects the planes of a model, and projects them onto the cut axis.
pub struct Projection<'a> {
    forest: &'a Forest,
    sides: &'a [Interval<Rational>],
    /// The planes that each axis is the first to leave.
    planes: Vec<BTreeMap<Plane, Break>>,
    has_all_ends: bool,
}

impl<'a> Projection<'a> {
    /// Starts from the sides of the box.
    pub fn new(forest: &'a Forest, sides: &'a [Interval<Rational>]) -> Self {
        let ends = |side: &Interval<Rational>| {
            let ends = [(&side.low, [false, true]), (&side.high, [true, false])];
            ends.map(|(end, bounds)| ([Rational::ZERO, Rational::ZERO, -end], Break { bounds, ..Break::JUMP })).into()
        };
        let mut planes: Vec<BTreeMap<_, _>> = sides.iter().map(ends).collect();
        planes[forest.cut].clear();
        Self { forest, sides, planes, has_all_ends: true }
    }

    /// Adds a plane within one of the forest's ties, unless it misses the box. No coefficient is 0.
    pub fn add(&mut self, multiples: &[(usize, Rational)], constant: &Rational, kind: Break) {
        let Forest { cut, parents, .. } = self.forest;
        let extreme = |upper: bool| {
            multiples.iter().fold(constant.clone(), |sum, (axis, coefficient)| {
                let side = &self.sides[*axis];
                &sum + &(coefficient * if coefficient.sign().is_gt() == upper { &side.high } else { &side.low })
            })
        };
        if extreme(false).sign().is_ge() || extreme(true).sign().is_le() {
            return;
        }
        let coefficient = |axis: usize| multiples.iter().find(|pair| pair.0 == axis).map(|pair| &pair.1);
        let rank = |axis: usize| (axis == *cut, parents[axis].and_then(coefficient).is_none());
        let (own, leading) = multiples.iter().min_by_key(|pair| rank(pair.0)).expect("it takes both signs");
        let plane = [parents[*own].and_then(coefficient), coefficient(*cut).filter(|_| own != cut), Some(constant)]
            .map(|entry| entry.map_or(Rational::ZERO, |entry| entry / leading));
        let mut kind = Break { widths: kind.widths.map(|width| width / leading.to_f64().abs()), ..kind };
        if leading.sign().is_lt() {
            kind.bounds.reverse();
        }
        let known = self.planes[*own].entry(plane).or_insert(kind);
        *known = Break {
            order: known.order.min(kind.order),
            widths: [0, 1, 2].map(|i| known.widths[i].min(kind.widths[i])),
            bounds: [0, 1].map(|side| known.bounds[side] || kind.bounds[side]),
            choices: [*known, kind].iter().filter(|one| one.is_end()).map(|end| end.choices).min().unwrap_or(0),
        };
    }

    /// The levels of the cut axis, unless they are too many to find. With `most_ends`, they are thinned out.
    pub fn levels(mut self, most_ends: Option<usize>, control: &Control) -> Result<Option<Levels>> {
        let Forest { cut, order, parents } = self.forest;
        for &axis in order {
            let mut planes = self.take(axis, most_ends);
            // Parallel planes lie together, and do not meet.
            let before =
                |planes: &[(Plane, Break)], own: &Plane| planes.partition_point(|other| other.0[..2] < own[..2]);
            if planes.iter().map(|entry| before(&planes, &entry.0)).sum::<usize>() > MOST_MEETINGS {
                return Ok(None);
            }
            self.smear(axis, &mut planes);
            for (first, one) in &planes {
                control.fits(256 * self.planes[*cut].len())?;
                for (second, other) in &planes[..before(&planes, first)] {
                    control.tick()?;
                    let [along_parent, along_cut, constant] = [0, 1, 2].map(|entry| &first[entry] - &second[entry]);
                    // Two planes without the parent meet in one point, which may lie outside.
                    if first[0].is_zero() && along_parent.is_zero() && !along_cut.is_zero() {
                        let own = &(&(&first[1] * &constant) / &along_cut) - &first[2];
                        if own < self.sides[axis].low || own > self.sides[axis].high {
                            continue;
                        }
                    }
                    let multiples =
                        parents[axis].map(|parent| (parent, along_parent)).into_iter().chain([(*cut, along_cut)]);
                    let multiples: smallvec::SmallVec<[_; 2]> = multiples.filter(|pair| !pair.1.is_zero()).collect();
                    self.add(&multiples, &constant, one.meeting(*other));
                }
            }
        }
        let inner = self.take(*cut, most_ends).into_iter().rev().map(|(plane, kind)| (-&plane[2], kind)).collect();
        Ok(Some(Levels { range: self.sides[*cut].clone(), inner, has_all_ends: self.has_all_ends }))
    }

    fn width(&self, axis: usize) -> f64 {
        (&self.sides[axis].high - &self.sides[axis].low).to_f64()
    }

    /// How far a plane lies above the low end of its axis, at the lowest and the highest corner of its other axes.
    fn heights(&self, axis: usize, plane: &Plane) -> [f64; 2] {
        [false, true].map(|upper| {
            let end = |axis: usize| if upper { &self.sides[axis].high } else { &self.sides[axis].low };
            let parent = self.forest.parents[axis].map_or(Rational::ZERO, |parent| &plane[0] * end(parent));
            -(&(&parent + &(&plane[1] * end(self.forest.cut))) + &(&plane[2] + &self.sides[axis].low)).to_f64()
        })
    }

    /// The planes of an axis. Where they are many, float mode leaves out those that any nodes would show, and keeps one
    /// of each group that lies closer together than the width over which it is smeared. Rough ones and ends stay.
    fn take(&mut self, axis: usize, most_ends: Option<usize>) -> Vec<(Plane, Break)> {
        let mut planes: Vec<_> = std::mem::take(&mut self.planes[axis]).into_iter().collect();
        let Some(most_ends) = most_ends else { return planes };
        let mut ends: Vec<&mut Break> =
            planes.iter_mut().map(|entry| &mut entry.1).filter(|kind| kind.is_end()).collect();
        ends.sort_by_key(|end| (end.choices, end.order));
        let kept = ends.partition_point(|end| end.choices == 0).max(CHOSEN_ENDS).min(most_ends);
        for end in ends.into_iter().skip(kept) {
            end.bounds = [false; 2];
            self.has_all_ends = false;
        }
        let width = self.width(axis);
        for (most, share) in [(FEW, FINEST_SHARE), (MANY, 1.0), (MANY, 4.0)] {
            if planes.len() <= most {
                break;
            }
            let mut seen = Set::default();
            planes.retain(|(plane, kind)| {
                let cell = libm::exp2(libm::log2(kind.blur() * share).floor());
                let place = || self.heights(axis, plane).map(|height| (height / cell).round().to_bits());
                kind.order <= ROUGH
                    || kind.is_end()
                    || cell == 0.0
                    || !kind.shows_within(width) && seen.insert((cell.to_bits(), place()))
            });
        }

        planes
    }

    /// Gives each plane between an axis and its parent the width of the narrowest band that it may bound.
    fn smear(&self, axis: usize, planes: &mut [(Plane, Break)]) {
        let joins = |plane: &Plane| !plane[0].is_zero();
        let heights: Vec<_> =
            planes.iter().filter(|entry| joins(&entry.0)).map(|entry| self.heights(axis, &entry.0)).collect();
        for (index, (_, kind)) in planes.iter_mut().filter(|entry| joins(&entry.0)).enumerate() {
            let distance =
                |other: &[f64; 2]| (other[0] - heights[index][0]).abs().max((other[1] - heights[index][1]).abs());
            kind.widths[2] =
                heights[..index].iter().chain(&heights[index + 1..]).map(distance).fold(self.width(axis), f64::min);
        }
    }
}
