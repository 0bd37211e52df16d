//! Finds the Gaussian factors among a model's, as rows.

use super::form::sum;
use super::{Form, Quadratic, Reader};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::{Function, Id, Node, Set, Terms, Var};

/// Squares are completed among at most this many reals, at the cube of that in time.
const MOST_POOLED: usize = 256;
/// A square is not completed if the logarithm of its peak is above this. Such a weight has a Z within range only where
/// bounds keep it far from the peak, and the peak's height and the fall from it would both be out of range.
const HIGHEST_PEAK: f64 = 1e12;

/// The factor `exp(-weight * form^2 / 2)`, with a positive weight.
#[derive(Clone)]
pub struct Row {
    pub weight: Double,
    pub form: Form,
}

/// Gaussian factors as rows, times the exponential of a constant.
#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    pub constant: Double,
    /// The factors that they stand for, and the others.
    pub gaussian: Vec<Id>,
    pub others: Vec<Id>,
    /// Whether some number has only a double's precision.
    pub is_rounded: bool,
    /// A bound on how far rounding may have moved the rows, in deviations and added up.
    pub blur: f64,
    /// Whether squares were completed, which makes the factors easier to bound even where no real is eliminated.
    pub is_completed: bool,
}

impl Terms {
    /// The argument of an exponential, and the power that this is raised to.
    pub fn as_exponential(&self, factor: Id) -> Option<(Id, u32)> {
        let (base, power) = if let Node::Power(base, power) = self.node(factor) { (base, power) } else { (factor, 1) };
        if let Node::Apply(Function::Exp, argument) = self.node(base) { Some((argument, power)) } else { None }
    }
}

fn reals(quadratic: &Quadratic) -> Vec<Var> {
    let products = quadratic.products.iter().flat_map(|product| &product.1).flat_map(Form::reals);
    products.chain(quadratic.linear().reals()).collect()
}

impl Rows {
    pub fn new(reader: &Reader, factors: &[Id]) -> Result<Self> {
        let mut this = Self::default();
        let mut quadratics = Vec::new();
        for &factor in factors {
            let exponential = reader.terms.as_exponential(factor);
            match exponential.map(|(argument, _)| reader.read(argument)).transpose()?.flatten().zip(exponential) {
                Some((quadratic, (_, power))) if !reals(&quadratic).is_empty() => {
                    quadratics.push((factor, quadratic, f64::from(power)))
                }
                _ => this.others.push(factor),
            }
        }
        // Cross terms make sense only together with the squares of their reals, wherever those stand.
        let is_square = |(scale, [a, b]): &(Double, [Form; 2])| scale.high < 0.0 && a == b;
        let is_plain =
            |quadratic: &Quadratic| quadratic.products.iter().all(is_square) && quadratic.linear().slopes.is_empty();
        let crossed = quadratics.iter().filter(|entry| !entry.1.products.is_empty() && !is_plain(&entry.1));
        let pooled: Set<Var> = crossed.flat_map(|entry| reals(&entry.1)).collect();
        let is_pooled = |entry: &&(Id, Quadratic, f64)| reals(&entry.1).iter().all(|real| pooled.contains(real));
        let mut pool: Vec<Var> = pooled.iter().copied().collect();
        pool.sort_unstable();
        let completed = (!pool.is_empty() && pool.len() <= MOST_POOLED)
            .then(|| completed(&pool, quadratics.iter().filter(is_pooled)))
            .flatten();
        this.is_completed = completed.is_some();
        for entry @ (factor, quadratic, power) in &quadratics {
            reader.control.tick()?;
            if !(this.is_completed && is_pooled(&entry)) {
                if !is_plain(quadratic) {
                    this.others.push(*factor);
                    continue;
                }
                let row = |(scale, [form, _]): &(Double, [Form; 2])| Row {
                    weight: *scale * (-2.0 * power).into(),
                    form: form.clone(),
                };
                this.rows.extend(quadratic.products.iter().map(row));
                this.constant = this.constant + quadratic.linear().constant * (*power).into();
            }
            let least =
                quadratic.products.iter().map(|product| product.0.high.abs().sqrt()).fold(f64::INFINITY, f64::min);
            this.blur += power * quadratic.blur / least.min(1.0);
            this.is_rounded |= quadratic.is_rounded;
            this.gaussian.push(*factor);
        }
        if let Some((rows, constant, blur)) = completed {
            this.rows.extend(rows);
            this.constant = this.constant + constant;
            this.blur += blur * if this.is_rounded { f64::EPSILON } else { Double::ROUNDING };
        }
        Ok(this)
    }
}

/// The rows and the constant of a sum of quadratics in some reals, unless it grows in some direction; and by how much it
/// magnifies their rounding.
fn completed<'a>(
    reals: &[Var],
    summands: impl Iterator<Item = &'a (Id, Quadratic, f64)>,
) -> Option<(Vec<Row>, Double, f64)> {
    // The symmetric matrix of minus twice the sum, in the reals and then the number 1.
    let count = reals.len();
    let mut matrix = vec![vec![Double::ZERO; count + 1]; count + 1];
    let one = Form { constant: Double::ONE, slopes: Vec::new() };
    let entries = |form: &Form| -> Vec<(usize, Double)> {
        let slopes = form.slopes.iter().map(|&(real, slope)| (reals.binary_search(&real).expect("pooled"), slope));
        slopes.chain([(count, form.constant)]).collect()
    };
    for (_, quadratic, power) in summands {
        let linear = (Double::ONE, [quadratic.linear(), one.clone()]);
        for (scale, [first, second]) in quadratic.products.iter().chain([&linear]) {
            for ((i, a), (j, b)) in
                entries(first).into_iter().flat_map(|a| entries(second).into_iter().map(move |b| (a, b)))
            {
                let half = *scale * a * b * (-power).into();
                matrix[i][j] = sum(matrix[i][j], half);
                matrix[j][i] = sum(matrix[j][i], half);
            }
        }
    }
    let diagonal: Vec<f64> = (0..=count).map(|i| matrix[i][i].high.abs()).collect();
    let (mut rows, mut growth) = (Vec::new(), diagonal[count]);
    for i in 0..count {
        let (weight, line) = (matrix[i][i], matrix[i].clone());
        if weight.high <= 0.0 {
            line[i..].iter().all(|entry| entry.high == 0.0).then_some(())?;
            continue;
        }
        for j in (i + 1..=count).filter(|&j| line[j].high != 0.0) {
            let factor = -(line[j] / weight);
            (i + 1..=count).for_each(|k| matrix[j][k] = sum(matrix[j][k], factor * line[k]));
        }
        growth += diagonal[i] / weight.high;
        let slopes = (i..count).filter(|&j| line[j].high != 0.0).map(|j| (reals[j], line[j] / weight)).collect();
        rows.push(Row { weight, form: Form { constant: line[count] / weight, slopes } });
    }
    let constant = matrix[count][count] * (-0.5).into();
    (constant.high <= HIGHEST_PEAK).then_some((rows, constant, 4.0 * growth))
}
