//! Integrals of a product of two float functions, without forming the product.

use super::Function;
use super::fit::Standard;
use super::gauss::{Rules, nodes_needed};
use super::lanes::{LANES, Lanes};
use super::piece::Piece;
use super::point::Point;
use super::pointwise::Overlay;
use super::sample::{Grid, Ramp, Sample, UNIT};
use super::scalar::{Accuracy, Estimate};
use crate::arithmetic::Wide;
use crate::control::Control;
use crate::error::Result;
use crate::geometry::Coordinate;

/// Point masses that integrate polynomials up to some degree as a sum of products of functions does.
pub struct Measure {
    groups: Vec<Group>,
    grids: Vec<(Grid, Lanes)>,
    /// The mass that needed no groups, and its noise. Only a measure of degree 0 has any.
    plain: [Wide; 2],
    accuracy: Accuracy,
}

/// Sixteen masses within one interval.
struct Group {
    ends: [Point; 2],
    grid: usize,
    masses: Sample,
}

/// The integral of a piece without zeros times a constant, and its noise.
fn whole_mass(piece: &Piece, constant: Option<&Piece>, width: f64, width_error: f64) -> Option<[Wide; 2]> {
    let is_constant = |piece: &&Piece| piece.length == 1 && piece.orders == [0, 0] && piece.slack == 0.0;
    let scale = match constant {
        Some(piece) => {
            Some(piece).filter(is_constant).map(|piece| Wide::new(piece.coefficients.0[0], piece.exponent))?
        }
        None => Wide::ONE,
    };
    (piece.orders == [0, 0]).then(|| piece.mass(width, width_error).map(|part| part * scale))
}

/// The masses at a grid's nodes, each computed with an exponent of its own.
fn lane_by_lane(&(grid, weights): &(Grid, Lanes), masses: impl Fn(&(Grid, Lanes)) -> Sample) -> Sample {
    let mut all = Sample::ZERO;
    for lane in 0..LANES {
        let node = Grid { t: Lanes::splat(grid.t.0[lane]), rest: Lanes::splat(grid.rest.0[lane]), ..grid };
        all.add(&masses(&(node, Lanes::from_fn(|other| if other == lane { weights.0[lane] } else { 0.0 }))), &grid);
    }
    all
}

impl Measure {
    pub fn new(products: &[(&Function, Option<&Function>)], degree: u32, control: &Control) -> Result<Self> {
        let (rules, simd) = (Rules::default(), Standard::of(control).grid.simd);
        let mut measure =
            Self { groups: Vec::new(), grids: Vec::new(), plain: [Wide::ZERO; 2], accuracy: Accuracy::default() };
        // The grids of the latest rule, which most intervals share.
        let mut rule = 0..0;
        for &(f, g) in products {
            let overlay = Overlay::new(f, g.unwrap_or(&Function::default()))?;
            let accuracy = g.map_or(f.accuracy, |g| f.accuracy.of_product(g.accuracy));
            measure.groups.reserve(if degree > 0 { overlay.cuts.len() } else { 0 });
            for (ends, pieces) in overlay.cuts.windows(2).zip(&overlay.pieces) {
                let (i, other) = match (*pieces, g) {
                    ([Some(i), _], None) => (i as usize, None),
                    ([Some(i), Some(j)], Some(g)) => (i as usize, Some((g, j as usize))),
                    _ => continue,
                };
                control.tick()?;
                let both = [Some(&f.pieces[i]), other.map(|(g, j)| &g.pieces[j])];
                measure.accuracy = measure.accuracy.of_sum(accuracy);
                let ends = [&ends[0].point, &ends[1].point];
                let (width, width_error) = ends[1].beyond(ends[0]);
                let is_plain = degree == 0 && !accuracy.marks.negative && width == f.width(i);
                if is_plain && let Some(mass) = whole_mass(&f.pieces[i], both[1], width, width_error) {
                    measure.plain = [0, 1].map(|part| measure.plain[part] + mass[part]);
                    continue;
                }
                let polynomial = both.iter().flatten().map(|piece| piece.degree()).sum();
                let linear = both.iter().flatten().map(|piece| piece.order()).sum::<usize>() + degree as usize;
                let needed = nodes_needed(polynomial, linear, linear as f64).div_ceil(LANES);
                if !(needed..2 * needed).contains(&rule.len()) {
                    rule.start = measure.grids.len();
                    measure.grids.extend(rules.lanes(needed * LANES, simd, control)?);
                    rule.end = measure.grids.len();
                }
                control.fits((measure.groups.len() + rule.len()) * size_of::<Group>())?;
                let masses = |(grid, weights): &(Grid, Lanes)| {
                    simd.run(
                        #[inline(always)]
                        || {
                            let mut values = f.sample(i, ends, grid);
                            if let Some((g, j)) = other {
                                values = values.times(&g.sample(j, ends, grid));
                            }
                            let noise = *weights * (UNIT + width_error / width);
                            let weights = Sample { values: *weights, noise, exponent: 0, orders: [0, 0] };
                            values.with_orders([0, 0], grid).times(&weights).scaled(width.into()).normalised()
                        },
                    )
                };
                for index in rule.clone() {
                    let mut group =
                        Group { ends: [*ends[0], *ends[1]], grid: index, masses: masses(&measure.grids[index]) };
                    if group.masses.has_underflowed() {
                        group.masses = lane_by_lane(&measure.grids[index], masses);
                    }
                    measure.groups.push(group);
                }
            }
        }
        Ok(measure)
    }

    /// The integral of `(x - centre)^order`, that of its magnitude, and the noise in them.
    fn sums(&self, centre: &Point, order: u32) -> [Wide; 3] {
        let mut sums = [self.plain[0], self.plain[0].abs(), self.plain[1] + self.plain[0].abs() * (16.0 * UNIT)];
        let Some((first, _)) = self.grids.first() else { return sums };
        first.simd.run(
            #[inline(always)]
            || {
                for block in self.groups.chunks(64) {
                    let mut partial = [Wide::ZERO; 3];
                    for Group { ends, grid, masses } in block.iter().filter(|group| !group.masses.is_zero()) {
                        let grid = &self.grids[*grid].0;
                        let terms = match order {
                            0 => *masses,
                            _ => masses.times(
                                &Ramp::between([centre; 2], ends.each_ref())
                                    .sample(grid)
                                    .with_orders([0, 0], grid)
                                    .pow(order, grid),
                            ),
                        };
                        for (sum, lanes) in partial.iter_mut().zip([terms.values, terms.values.abs(), terms.noise]) {
                            *sum = *sum + Wide::new(lanes.sum(), terms.exponent);
                        }
                    }
                    sums = std::array::from_fn(|i| sums[i] + partial[i]);
                }
            },
        );
        sums
    }

    /// The integral of `(x - centre)^order`.
    pub fn moment(&self, centre: &Point, order: u32) -> Estimate {
        let [value, size, noise] = self.sums(centre, order);
        Estimate { value, error: noise + size * self.relative_error(), marks: self.accuracy.marks }
    }

    /// The integral of the magnitude.
    pub fn size(&self) -> Wide {
        let [_, size, noise] = self.sums(&Point::ZERO, 0);
        size + noise
    }

    /// A point near the mean, and the moments of order 0, 1 and 2 about it.
    pub fn spread(&self) -> (Point, [Estimate; 3]) {
        let Some(heaviest) = self.groups.iter().max_by_key(|group| group.masses.exponent) else {
            return (Point::ZERO, [Estimate::ZERO; 3]);
        };
        let (mut centre, exponent) = (Point::from_f64(heaviest.ends[0].to_f64()), heaviest.masses.exponent);
        let mut moments = self.low_moments(&centre, exponent);
        let [mass, first, second] = moments.map(|moment| moment.value);
        let offset = (first / mass).to_f64();
        if first * first > (mass * second).abs() * 0.25 && offset.abs() < 1e300 {
            centre = centre.plus(&Point::from_f64(offset));
            moments = self.low_moments(&centre, exponent);
        }
        (centre, moments)
    }

    /// The moments of order 0, 1 and 2 in one pass, where no mass exceeds `2^exponent` by much.
    fn low_moments(&self, centre: &Point, exponent: i64) -> [Estimate; 3] {
        let reach = self
            .groups
            .iter()
            .flat_map(|group| &group.ends)
            .map(|end| end.beyond(centre).0.abs())
            .fold(1e-300, f64::max);
        let unit = Wide::from(reach).exponent();
        let sums = self.grids[0].0.simd.run(
            #[inline(always)]
            || {
                let mut sums = [[Lanes::ZERO; 2]; 3];
                for Group { ends, grid, masses } in &self.groups {
                    let offsets = Ramp::between([centre; 2], ends.each_ref()).times(Wide::two_to(-unit));
                    let (x, scale) = (offsets.at(&self.grids[*grid].0), Wide::two_to(masses.exponent - exponent));
                    let size = x.abs() + offsets.error + UNIT * offsets.start.abs().min(offsets.end.abs());
                    let mut terms =
                        [masses.values * scale, (masses.noise + masses.values.abs() * self.relative_error()) * scale];
                    for sum in &mut sums {
                        *sum = [sum[0] + terms[0], sum[1] + terms[1]];
                        terms = [terms[0] * x, terms[1] * size + terms[0].abs() * offsets.error];
                    }
                }
                sums
            },
        );
        [0, 1, 2].map(|order| {
            let [value, error] = sums[order].map(|lanes| Wide::new(lanes.sum(), exponent + unit * order as i64));
            Estimate { value, error, marks: self.accuracy.marks }
        })
    }

    /// The relative error of the masses and of their sums, apart from noise.
    #[inline(always)]
    fn relative_error(&self) -> f64 {
        self.accuracy.total() + UNIT * (4.0 + (self.groups.len() as f64).sqrt())
    }
}
