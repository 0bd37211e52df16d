//! Follows a funnel or a bend: lets the centre and the widths of the later axes depend on the first.
//!
//! The first axis is a scale wherever there is one. The modes of the others are found with it held at a few values, and
//! are blended smoothly in between. Any such map leaves the integral as it is; a good one makes it nearly normal.

use super::basin::Basin;
use super::climb::{Climber, Mode};
use super::integrand::Block;
use super::layout::MOST_SHARED;
use super::matrix::{Matrix, length, moved};
use crate::error::Result;
use crate::runtime::{Control, Mechanism};
use crate::tape::{WIDTH, exp, lanes};

/// The stations lie one unit of the stretched coordinate apart, and there are at most so many to each side.
const MOST_STATIONS: usize = 40;
/// The width of the kernel that blends them. With less, the blend would ripple at their spacing.
const BLEND: f64 = 1.1;
/// A mode that moves by more widths than this from one station to the next is another one.
const JUMP: f64 = 8.0;
/// A warp is not worth its cost unless a width changes by this logarithm within three stations, or a centre by thrice that.
const WORTHWHILE: f64 = 0.15;
const ROUNDS: usize = 12;

/// The later axes at one value of the first, in the whitened coordinates.
#[derive(Clone)]
struct Station {
    place: f64,
    shifts: Vec<f64>,
    /// The logarithms of the widths on the diagonal, and below it the axes over their widths.
    axes: Matrix,
}

#[derive(Clone, Default)]
pub struct Warp(Vec<Station>);

impl Warp {
    pub fn new(basin: &Basin, control: &Control) -> Result<Self> {
        let (mode, stretch, size) = (&basin.mode, basin.stretches[0], basin.stretches.len() - 1);
        let later = Matrix::from_fn(size, |row, column| mode.axes[[row + 1, column + 1]]);
        let mut climber = Climber::new(&basin.integrand, basin.is_precise, control);
        let mut stations =
            vec![Station { place: 0.0, shifts: vec![0.0; size], axes: Matrix::from_fn(size, |_, _| 0.0) }];
        for direction in [-1.0, 1.0] {
            let mut last = Mode { centre: mode.centre[1..].to_vec(), axes: later.clone(), ..*mode };
            let (least, mut drift) =
                (last.bulk().high + libm::log(1e-4 * control.options().tolerance), vec![0.0; size]);
            for place in (1..=MOST_STATIONS).map(|own| direction * own as f64) {
                let straight = moved(&mode.centre, stretch * libm::sinh(place / stretch), &mode.axes.column(0));
                climber.held = Some(straight[0]);
                let start = if place.abs() == 1.0 { straight[1..].to_vec() } else { moved(&last.centre, 1.0, &drift) };
                let Some(own) = climber.climb(&start, &last.axes, ROUNDS, &[])?.filter(|own| own.has_converged) else {
                    break;
                };
                if length(&own.whitened(&start)) > JUMP {
                    return Ok(Self::default());
                }
                let columns = Vec::from_iter((0..size).map(|column| later.solve(&own.axes.column(column))));
                let entry = |row: usize, column: usize| match row == column {
                    true => libm::log(columns[row][row].abs()),
                    false => columns[column][row] / columns[column][column],
                };
                stations.push(Station {
                    place,
                    shifts: later.solve(&moved(&own.centre, -1.0, &straight[1..])),
                    axes: Matrix::from_fn(size, entry),
                });
                (drift, last) = (moved(&own.centre, -1.0, &last.centre), own);
                if last.bulk().high < least {
                    break;
                }
            }
        }
        let differs = |own: &Station| {
            (0..size).any(|axis| own.axes[[axis, axis]].abs().max(own.shifts[axis].abs() / 3.0) > WORTHWHILE)
        };
        let is_worthwhile = stations.iter().any(|own| own.place.abs() <= 3.0 && differs(own));
        Ok(Self(if is_worthwhile && control.engage(Mechanism::Warps) { stations } else { Vec::new() }))
    }

    /// Moves the whitened coordinates after the first, whose stretched values are `places`. It returns the Jacobian.
    #[inline(always)]
    pub fn apply(&self, places: &Block, later: &mut [Block]) -> Block {
        if self.0.is_empty() {
            return [1.0; WIDTH];
        }
        let size = later.len();
        let (mut shifts, mut axes) = ([[0.0; WIDTH]; MOST_SHARED], [[0.0; WIDTH]; MOST_SHARED * (MOST_SHARED - 1) / 2]);
        let (first, last) =
            self.0.iter().fold((0.0f64, 0.0f64), |ends, own| (ends.0.min(own.place), ends.1.max(own.place)));
        // Beyond the last station the blend is that station's to all digits.
        let (places, mut sum): (Block, _) = (lanes(|lane| places[lane].clamp(first - 30.0, last + 30.0)), [0.0; WIDTH]);
        for Station { place, shifts: own, axes: matrix } in &self.0 {
            let mut weights = places;
            for weight in &mut weights {
                *weight = exp(-(*weight - place) * (*weight - place) / (2.0 * BLEND * BLEND));
            }
            sum = lanes(|lane| sum[lane] + weights[lane]);
            for row in 0..size {
                shifts[row] = lanes(|lane| shifts[row][lane] + weights[lane] * own[row]);
                for (column, entry) in axes[row * (row + 1) / 2..][..=row].iter_mut().enumerate() {
                    *entry = lanes(|lane| entry[lane] + weights[lane] * matrix[[row, column]]);
                }
            }
        }
        let (scale, mut jacobian): (Block, _) = (lanes(|lane| 1.0 / sum[lane]), [1.0; WIDTH]);
        for (row, own) in later.iter_mut().enumerate() {
            let mut widths: Block = lanes(|lane| axes[row * (row + 3) / 2][lane] * scale[lane]);
            for width in &mut widths {
                *width = exp(*width);
            }
            (*own, jacobian) = (lanes(|lane| own[lane] * widths[lane]), lanes(|lane| jacobian[lane] * widths[lane]));
        }
        for row in (0..size).rev() {
            let mut more = shifts[row];
            for column in 0..row {
                more = lanes(|lane| more[lane] + axes[row * (row + 1) / 2 + column][lane] * later[column][lane]);
            }
            later[row] = lanes(|lane| later[row][lane] + more[lane] * scale[lane]);
        }
        jacobian
    }
}
