//! Integrates a polynomial over the part of a box that lies between two parallel planes, in closed form.
//!
//! Along one axis the weight is a sum of truncated powers `(y - b)+^d / d!`, which start at the ends of its side.
//! Convolving two such powers adds their starts and their orders, so the integral is a signed sum over the corners of
//! the box, as in the Irwin-Hall distribution. The corners are not listed: those of two halves of the axes are sorted,
//! and meet in the middle by the binomial theorem. So n axes cost about 2^(n/2) terms.
//!
//! The terms cancel to many digits. They are integers in both modes, and only their sum is rounded.

use super::PolytopeArithmetic;
use super::algebra::{axes_of, split_weight};
use super::integrands::expanded_size;
use super::product::integrate_blocks;
use crate::arithmetic::{Int, Nat, Rational, lcm};
use crate::error::{Result, fail};
use crate::factor::{Cell, Polynomial, Power, Weight};
use crate::geometry::polytope::Band;
use crate::geometry::{Interval, Polytope, Shape};
use crate::piecewise::Scalar;
use crate::runtime::{Control, limits};

/// The most monomials of the factors that span several axes. Each costs a sum over the corners.
const MOST_MONOMIALS: f64 = 512.0;
/// The highest degree of a weight. Above it, Gauss rules are faster than long integers.
const MOST_DEGREE: u64 = 96;

/// The integrals over a cell with a band; `None` if it has none, or if the closed form does not cover them.
pub fn integrate<F: PolytopeArithmetic>(
    cell: &Cell<Polytope>,
    functions: &[Option<&F>],
    integrands: &[Weight],
    control: &Control,
) -> Result<Option<Vec<F::Scalar>>> {
    let Some(band) = cell.shape.band().filter(|band| band.axes().all(|axis| functions[axis].is_none())) else {
        return Ok(None);
    };
    // Each weight as its factor on the other axes, and that on the band's.
    let split = |weight: &Weight| split_weight(weight, |base| !axes_of(base).iter().any(|&axis| band.holds(axis)));
    let [outer, inner] = split(&cell.weight);
    let (outers, inners): (Vec<Weight>, Vec<Weight>) =
        integrands.iter().map(split).map(|[outer, own]| (outer, own.times(&inner))).unzip();
    if !inners.iter().all(|weight| suits(band, weight)) {
        return Ok(None);
    }
    let uncut = Cell { shape: cell.shape.uncut(), weight: outer };
    let sides = band.axes().map(|axis| Ok((axis, uncut.shape.range(axis)?))).collect::<Result<Vec<_>>>()?;
    let volume = sides.iter().fold(Rational::ONE, |volume, (_, side)| &volume * &(&side.high - &side.low));
    let integrals = integrate_blocks(&[uncut], functions, &outers, control)?;
    let share = |(whole, inner): (F::Scalar, &Weight)| {
        Ok(whole.times(&Scalar::from_rational(&(&integral(band, &sides, inner, control)? / &volume))))
    };
    integrals.into_iter().zip(&inners).map(share).collect::<Result<_>>().map(Some)
}

/// Whether a weight holds only the band's axes, and is short.
fn suits(band: &Band, weight: &Weight) -> bool {
    let powers = || weight.multiplicands().iter().map(|Power(base, exponent)| (&**base, *exponent));
    powers().all(|(base, _)| axes_of(base).iter().all(|&axis| band.holds(axis)))
        && powers().map(|(base, exponent)| u64::from(base.degree()) * u64::from(exponent)).sum::<u64>() <= MOST_DEGREE
        && expanded_size(powers().filter(|(base, _)| axes_of(base).len() > 1)) <= MOST_MONOMIALS
}

/// The integral of a weight over the part of a box within a band.
fn integral(
    band: &Band,
    sides: &[(usize, Interval<Rational>)],
    weight: &Weight,
    control: &Control,
) -> Result<Rational> {
    let slope = |axis: usize| &band.direction.coefficients[axis];
    let ends = sides.iter().flat_map(|(axis, side)| [&side.low * slope(*axis), &side.high * slope(*axis)]);
    let levels: Vec<Rational> = ends.chain([band.span.low.clone(), band.span.high.clone()]).collect();
    // In this unit, all corners lie at whole levels.
    let unit = Rational::from_parts(lcm(levels.iter().map(Rational::denominator), control)?.into(), Nat::ONE);
    let [across, single] = split_weight(weight, |base| axes_of(base).len() > 1);
    let own = |(axis, _): &(usize, _)| split_weight(&single, |base| base.degree_in(*axis) > 0)[0].expand(control);
    let own: Vec<Polynomial> = sides.iter().map(own).collect::<Result<_>>()?;
    let mut sum = Rational::ZERO;
    for (monomial, coefficient) in across.expand(control)?.terms() {
        let mut denominator = Nat::ONE;
        let mut least = Int::ZERO;
        let mut axes = Vec::new();
        for ((axis, side), polynomial) in sides.iter().zip(&own) {
            let mut powers = vec![Rational::ZERO; (1 + polynomial.degree() + monomial.exponent(*axis)) as usize];
            for (power, value) in polynomial.terms() {
                powers[(power.degree() + monomial.exponent(*axis)) as usize] = value.clone();
            }
            let axis = Axis::new(powers, side, &(slope(*axis) * &unit), control)?;
            denominator *= &axis.denominator;
            least += &axis.start;
            axes.push(axis);
        }
        let [low, high] = [&band.span.low, &band.span.high].map(|level| (level * &unit).numerator() - &least);
        let degree = axes.iter().map(|axis| axis.ends[0].powers.len()).sum();
        let (first, second) = axes.split_at(axes.len() / 2);
        let halves = [corners(first, &high, control)?, corners(second, &high, control)?];
        let below = |level| mass_below(&halves, level, degree, control);
        let factorial: Nat = (1..=degree).map(Nat::from).product();
        let mass = Rational::from_long_parts(below(&high)? - below(&low)?, denominator * factorial.sqr(), control)?;
        sum = &sum + &(coefficient * &mass);
    }
    Ok(sum)
}

/// Truncated powers that start at one level. Of a convolution of n axes, entry `d` multiplies that of order n - 1 + d.
struct Corner {
    level: Int,
    powers: Vec<Int>,
}

/// The density of a multiple of one coordinate, as truncated powers over a common denominator.
struct Axis {
    start: Int,
    /// Their levels count from the start.
    ends: [Corner; 2],
    denominator: Nat,
}

impl Axis {
    /// The density of `slope * x` under a polynomial in x, which is given by its rising powers.
    fn new(mut powers: Vec<Rational>, side: &Interval<Rational>, slope: &Rational, control: &Control) -> Result<Self> {
        let ends = if slope.sign().is_gt() { [&side.low, &side.high] } else { [&side.high, &side.low] };
        // How much each derivative jumps at the two ends.
        let mut jumps = [Vec::new(), Vec::new()];
        let mut scale = slope.abs().reciprocal();
        while !powers.is_empty() {
            control.check()?;
            let at =
                |x: &Rational| &scale * &powers.iter().rev().fold(Rational::ZERO, |sum, power| &(&sum * x) + power);
            jumps[0].push(at(ends[0]));
            jumps[1].push(-&at(ends[1]));
            powers = powers.iter().zip(0..).skip(1).map(|(power, order)| power * &Rational::from(order)).collect();
            scale = &scale / slope;
        }
        let denominator = lcm(jumps.iter().flatten().map(Rational::denominator), control)?;
        let whole = |jump: &Rational| jump.numerator() * (&denominator / jump.denominator());
        let levels = ends.map(|end| (end * slope).numerator());
        let ends = [0, 1]
            .map(|end| Corner { level: &levels[end] - &levels[0], powers: jumps[end].iter().map(whole).collect() });
        Ok(Self { start: levels[0].clone(), ends, denominator })
    }
}

/// The corners of the convolution of some axes that lie below a level, in order.
fn corners(axes: &[Axis], top: &Int, control: &Control) -> Result<Vec<Corner>> {
    let mut corners = vec![Corner { level: Int::ZERO, powers: vec![Int::ONE] }];
    for axis in axes {
        let mut next = Vec::new();
        let mut bytes = 0;
        for (corner, end) in axis.ends.iter().flat_map(|end| corners.iter().map(move |corner| (corner, end))) {
            let level = &corner.level + &end.level;
            if level >= *top {
                continue;
            }
            let mut powers = vec![Int::ZERO; corner.powers.len() + end.powers.len() - 1];
            for (order, power) in corner.powers.iter().enumerate() {
                control.tick()?;
                powers[order..].iter_mut().zip(&end.powers).for_each(|(sum, other)| *sum += power * other);
            }
            bytes += powers.iter().chain([&level]).map(|number| 32 + 8 * number.as_sign_words().1.len()).sum::<usize>();
            control.fits(2 * bytes)?;
            next.push(Corner { level, powers });
        }
        next.sort_by(|a, b| a.level.cmp(&b.level));
        next.dedup_by(|later, kept| {
            let is_same = later.level == kept.level;
            kept.powers.iter_mut().zip(&later.powers).filter(|_| is_same).for_each(|(sum, power)| *sum += power);
            is_same
        });
        if next.len() > limits::VERTICES {
            fail!(Limit, "half of a box that a comparison cuts exceeds the limit of {} vertices", limits::VERTICES);
        }
        corners = next;
    }
    Ok(corners)
}

/// The mass of the convolution of two halves below a level, times the square of `degree!`.
///
/// A pair of corners at levels u and v gives `(level - u - v)^k / k!`, which is the sum over i + j = k of
/// `(level - u)^i / i!` times `(-v)^j / j!`. So the second half's shares can be added up before they meet the first's.
fn mass_below(halves: &[Vec<Corner>; 2], level: &Int, degree: usize, control: &Control) -> Result<Int> {
    let factorial = Int::from((1..=degree).map(Nat::from).product::<Nat>());

    // Entry `s` is the sum over d of `powers[d] * x^e * degree! / e!`, where e is s + d less the highest d.
    let shares = |x: Int, powers: &[Int]| {
        let mut shares = vec![Int::ZERO; degree + 1];
        let mut scaled = factorial.clone();
        for exponent in 0..=degree {
            control.tick()?;
            shares[exponent..].iter_mut().zip(powers.iter().rev()).for_each(|(share, power)| *share += power * &scaled);
            scaled = scaled * &x / (exponent + 1);
        }
        Result::Ok(shares)
    };
    let mut others = halves[1].iter().peekable();
    let mut sums = vec![Int::ZERO; degree + 1];
    let mut mass = Int::ZERO;
    for corner in halves[0].iter().rev().filter(|corner| corner.level < *level) {
        let room = level - &corner.level;
        while let Some(other) = others.next_if(|other| other.level < room) {
            sums.iter_mut().zip(shares(-&other.level, &other.powers)?).for_each(|(sum, share)| *sum += share);
        }
        shares(room, &corner.powers)?.iter().zip(sums.iter().rev()).for_each(|(own, sum)| mass += own * sum);
    }
    Ok(mass)
}
