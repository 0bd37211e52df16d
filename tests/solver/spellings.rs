//! A statistical model has the same answers in any order of declarations, any units, and any spelling.

use crate::check::{Solved, mode};
use crate::model::{Model, each};
use crate::random::{Random, for_seeds};

/// One way to write a model.
struct Spelling {
    /// The unit of the readings.
    unit: f64,
    /// What is added to the covariate.
    shift: i64,
    is_written_out: bool,
    is_centred: bool,
}

/// The covariate and the reading of each row.
type Rows = [(i64, f64)];

impl Spelling {
    fn normal(&self, x: &str, mean: &str, deviation: &str) -> String {
        match self.is_written_out {
            true => format!(
                "(/ (exp (- (/ (pow (- {mean} {x}) 2) (* 2 {deviation} {deviation})))) (* {deviation} (sqrt (* 2 real.pi))))"
            ),
            false => format!("(normal {x} {mean} {deviation})"),
        }
    }

    /// The model of a family, in which `b` is a slope; and the unit of that and of Z.
    fn model(&self, family: usize, rows: &Rows) -> (Model, f64, f64) {
        let (unit, count) = (format!("{:e}", self.unit), rows.len());
        let line = |i: usize| format!("(+ a (* {} b))", rows[i].0 + self.shift);
        let reading = |i: usize| format!("(* {unit} {})", rows[i].1);
        let scale = format!("(gamma s 3 (/ 2 {unit}))");
        let with_scale = |model: Model| (model.weigh(&scale), self.unit, self.unit.powi(2 - count as i32));
        match family {
            0 => with_scale(Model::new("a b s", "").weigh(&each(count, |i| self.normal(&reading(i), &line(i), "s")))),
            1 => {
                let chance = |i: usize| match (rows[i].1 > 0.0, self.is_written_out, format!("(/ {} {unit})", line(i)))
                {
                    (true, false, odds) => format!("(sigmoid {odds})"),
                    (false, false, odds) => format!("(sigmoid (- {odds}))"),
                    (true, true, odds) => format!("(/ (exp {odds}) (+ 1 (exp {odds})))"),
                    (false, true, odds) => format!("(- 1 (/ 1 (+ 1 (exp (- {odds})))))"),
                };
                (Model::new("a b", "").weigh(&each(count, chance)), self.unit, self.unit.powi(2))
            }
            _ => {
                // Each of three groups has a level of its own.
                let level =
                    |i: usize| if self.is_centred { format!("g{}", i % 3) } else { format!("(* s g{})", i % 3) };
                let prior = |i: usize| self.normal(&format!("g{i}"), "0", if self.is_centred { "s" } else { "1" });
                let row = |i: usize| self.normal(&reading(i), &format!("(+ {} {})", line(i), level(i)), &unit);
                with_scale(Model::new("a b s g0 g1 g2", "").weigh(&each(3, prior)).weigh(&each(count, row)))
            }
        }
    }

    /// The logarithm of Z, and the mean and the deviation of the slope, in plain units.
    fn answers(&self, family: usize, rows: &Rows, random: &mut Random) -> [f64; 3] {
        let (mut model, unit, z_unit) = self.model(family, rows);
        (model.reals, model.weights) = (random.shuffled(model.reals), random.shuffled(model.weights));
        let solved = Solved::new(&model, &mode(false));
        assert!(solved.solution.warnings().is_empty(), "{:?}\n{model}", solved.solution.warnings());
        let slope = solved.unwrap("b", solved.solution.marginals(&[solved.term("b")])).remove(0);
        [solved.solution.z().log_abs() - z_unit.ln(), slope.mean.to_f64() / unit, slope.variance.to_f64().sqrt() / unit]
    }
}

#[test]
fn order_units_shifts_and_spellings_change_no_answer() {
    for_seeds(24, |random| {
        let (family, count) = (random.below(3), 8 + random.below(12));
        // Both signs occur at both ends of the covariate, so that no line separates them.
        let mut rows = vec![(-4, 1.0), (-4, -1.0), (4, 0.5), (4, -0.5)];
        rows.extend((0..count).map(|_| (random.below(9) as i64 - 4, random.below(40) as f64 / 8.0 - 2.5)));
        let plain = Spelling { unit: 1.0, shift: 0, is_written_out: false, is_centred: true };
        let other = Spelling {
            unit: [1e-12, 1e-3, 1.0, 1e5, 1e11][random.below(5)],
            shift: [0, 45, 2005][random.below(3)],
            is_written_out: random.below(2) == 1,
            is_centred: random.below(2) == 1,
        };
        let [first, second] = [plain, other].map(|spelling| spelling.answers(family, &rows, random));
        let gaps = [first[0] - second[0], (first[1] - second[1]) / first[2], first[2] / second[2] - 1.0];
        assert!(gaps.iter().all(|gap| gap.abs() < 2e-9), "family {family}: {first:?} and {second:?}");
    });
}
