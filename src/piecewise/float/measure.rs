//! Integrals of a product of two float functions, without forming the product.

use smallvec::SmallVec;

use super::Function;
use super::gauss::{Nodes, nodes_needed};
use super::lanes::{LANES, Lanes, Simd};
use super::masses::{Masses, Total};
use super::nodal::{NodalValues, Ramp, UNIT};
use super::piece::Piece;
use super::point::Point;
use super::pointwise::Overlay;
use super::scalar::{Accuracy, Estimate};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::geometry::Coordinate;
use crate::runtime::Control;

/// Point masses that integrate polynomials up to some degree as a sum of products of functions does.
pub struct Measure {
    groups: Vec<Group>,
    nodes: SmallVec<[Nodes; 1]>,
    /// The masses of a measure of degree 0, which needs no groups.
    total: Total,
    accuracy: Accuracy,
}

/// Sixteen masses within one interval.
struct Group {
    ends: [Point; 2],
    nodes: usize,
    masses: Masses,
}

/// The masses of a piece without zeros times a constant, from its integral.
#[inline(always)]
fn whole_mass(piece: &Piece, constant: Option<&Piece>, width: f64, width_error: f64) -> Option<NodalValues> {
    let scale = match constant {
        _ if piece.orders != [0, 0] => return None,
        Some(Piece { length: 1, orders: [0, 0], absolute_error: 0.0, coefficients, exponent, .. }) => {
            Wide::new(coefficients.0[0], *exponent)
        }
        Some(_) => return None,
        None => Wide::ONE,
    };
    let [mass, error] = piece.mass(width, width_error);
    Some(NodalValues::constant(mass, error + mass.abs() * (4.0 * UNIT)).scaled(scale * (1.0 / LANES as f64)))
}

impl Measure {
    pub fn new(products: &[(&Function, Option<&Function>)], degree: u32, control: &Control) -> Result<Self> {
        let mut measure =
            Self { groups: Vec::new(), nodes: SmallVec::new(), total: Total::ZERO, accuracy: Accuracy::default() };
        let simd = Simd::new(control.options().simd);
        for &(f, g) in products {
            let overlay = Overlay::new(f, g.unwrap_or(&Function::default()))?;
            measure.groups.reserve(if degree > 0 { overlay.breakpoints.len() } else { 0 });
            simd.run(
                #[inline(always)]
                || measure.add(f, g, &overlay, degree, simd, control),
            )?;
        }
        Ok(measure)
    }

    #[inline(always)]
    fn add(
        &mut self,
        f: &Function,
        g: Option<&Function>,
        overlay: &Overlay,
        degree: u32,
        simd: Simd,
        control: &Control,
    ) -> Result<()> {
        let accuracy = g.map_or(f.accuracy, |g| f.accuracy.of_product(g.accuracy));
        // The nodes of the latest rule, which most intervals share.
        let (mut rule, mut is_zero) = (0..0, true);
        for (ends, pieces) in overlay.breakpoints.windows(2).zip(&overlay.pieces) {
            let (i, other) = match (*pieces, g) {
                ([Some(i), _], None) => (i as usize, None),
                ([Some(i), Some(j)], Some(g)) => (i as usize, Some((g, j as usize))),
                _ => continue,
            };
            control.tick()?;
            is_zero = false;
            let (own, theirs, ends) =
                (&f.pieces[i], other.map(|(g, j)| &g.pieces[j]), [&ends[0].point, &ends[1].point]);
            let (width, width_error) = ends[1].beyond(ends[0]);
            let is_plain = degree == 0 && !accuracy.marks.negative && width == f.width(i);
            if is_plain && let Some(mass) = whole_mass(own, theirs, width, width_error) {
                self.total.add(&mass);
                continue;
            }
            let polynomial = own.degree() + theirs.map_or(0, Piece::degree);
            let linear = own.order() + theirs.map_or(0, Piece::order) + degree as usize;
            let needed = nodes_needed(polynomial, linear, linear as f64).div_ceil(LANES);
            if !(needed..2 * needed).contains(&rule.len()) {
                rule.start = self.nodes.len();
                self.nodes.extend(Nodes::of_rule(needed * LANES, simd, control)?);
                rule.end = self.nodes.len();
            }
            for nodes in rule.clone() {
                let masses = self.nodes[nodes].masses(
                    ends,
                    #[inline(always)]
                    |grid| {
                        let values = f.nodal(i, ends, grid);
                        Ok(match other {
                            Some((g, j)) => values.times(&g.nodal(j, ends, grid)),
                            None => values,
                        })
                    },
                )?;
                if degree == 0 {
                    self.total.add(&masses);
                } else {
                    control.fits(2 * self.groups.len() * size_of::<Group>())?;
                    self.groups.push(Group {
                        ends: [*ends[0], *ends[1]],
                        nodes,
                        masses: Masses::of(masses.normalised()),
                    });
                }
            }
        }
        if !is_zero {
            self.accuracy = self.accuracy.of_sum(accuracy);
        }
        Ok(())
    }

    /// The integral of `(x - centre)^order`.
    pub fn moment(&self, centre: &Point, order: u32) -> Estimate {
        let mut total = self.total;
        for Group { ends, nodes, masses } in &self.groups {
            let grid = &self.nodes[*nodes].grid;
            let offsets = Ramp::between([centre; 2], ends.each_ref()).nodal(grid).with_orders([0, 0], grid);
            total.add(&if order == 0 { masses.nodal() } else { masses.nodal().times(&offsets.pow(order, grid)) });
        }
        total.estimate(self.accuracy)
    }

    /// The integral of the magnitude, for a measure of degree 0.
    pub fn size(&self) -> Wide {
        self.total.size()
    }

    /// A point near the mean, and the moments of order 0, 1 and 2 about it.
    pub fn spread(&self) -> (Point, [Estimate; 3]) {
        let Some(heaviest) = self.groups.iter().max_by_key(|group| group.masses.exponent) else {
            return (Point::ZERO, [Estimate::ZERO; 3]);
        };
        let (origin, exponent) = (heaviest.ends[0], heaviest.masses.exponent);
        // The groups' exponents tell their masses well enough for a first guess.
        let (mass, first) = self.groups.iter().fold((0.0, 0.0), |(mass, first), Group { ends, masses, .. }| {
            let share = Wide::two_to(masses.exponent - exponent);
            (mass + share, first + share * (ends[0].beyond(&origin).0 / 2.0 + ends[1].beyond(&origin).0 / 2.0))
        });
        let mut centre = Point::from_f64(origin.to_f64() + first / mass);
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
        let sums = self.nodes[0].grid.simd.run(
            #[inline(always)]
            || {
                let (mut sums, relative_error) = ([[Lanes::ZERO; 2]; 3], self.relative_error());
                for Group { ends, nodes, masses } in &self.groups {
                    let offsets = Ramp::between([centre; 2], ends.each_ref()).times(Wide::two_to(-unit));
                    let (x, scale) = (offsets.at(&self.nodes[*nodes].grid), Wide::two_to(masses.exponent - exponent));
                    let size = x.abs() + offsets.error + UNIT * offsets.start.abs().min(offsets.end.abs());
                    let mut terms =
                        [masses.values * scale, (masses.noise + masses.values.abs() * relative_error) * scale];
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
