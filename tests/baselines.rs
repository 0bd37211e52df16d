//! The solvers that the benchmarks compare with give right answers.

#[path = "../benches/figures/families.rs"]
mod families;
#[path = "../benches/figures/grid.rs"]
mod grid;
#[path = "../benches/figures/smi.rs"]
mod smi;

use families::{Clauses, Shape, Track};
use mpmi::{Formula, Options, Solution};

fn solve_exactly(smtlib: &str) -> (Formula, Solution) {
    let formula = Formula::parse(smtlib.as_bytes(), &Options::new()).unwrap();
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    (formula, solution)
}

#[test]
fn smi_agrees_with_exact_mode() {
    for shape in Shape::ALL {
        let model = Clauses::gap(shape, 9, 12);
        let ((formula, solution), z) = (solve_exactly(&model.to_smtlib()), smi::volume(&model, None));
        assert_eq!(z.to_string(), solution.z().to_string(), "{}", shape.name());
        for (index, query) in model.queries.iter().enumerate() {
            let expected = solution.probability(formula.queries()[index].1).unwrap();
            assert_eq!((smi::volume(&model, Some(query)) / &z).to_string(), expected.to_string(), "{}", shape.name());
        }
    }
}

#[test]
fn the_grid_converges_to_exact_mode_at_second_order() {
    let (gap, track) = (Clauses::gap(Shape::Path, 8, 0), Track::new(Shape::Path, 8));
    let [gap_log_z, track_log_z] =
        [gap.to_smtlib(), track.to_smtlib()].map(|text| solve_exactly(&text).1.z().log_abs());
    for cells in [128, 4096] {
        let bound = 100.0 / (cells * cells) as f64;
        assert!((grid::gap(8, cells) - gap_log_z).abs() < bound);
        assert!((grid::track(&track, cells) - track_log_z).abs() < bound);
    }
}
