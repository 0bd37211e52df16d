//! A file that a release has written, with each thing that its writer can produce.

use mpmi::{Formula, Options};

#[test]
fn a_model_written_by_the_first_release_keeps_its_meaning() {
    let formula = Formula::read("tests/released/0.1.0.smt2", &Options::new()).unwrap();
    let names = |terms: Vec<_>| terms.into_iter().map(|term| formula.name(term).unwrap()).collect::<Vec<_>>();
    assert_eq!(names(formula.variables()), ["x", "wind speed", "a|\"b\"\\\n", "b"]);
    assert_eq!(names(formula.parameters()), ["slope"]);

    // x^5 on [0, 1] has the mass 1/6, of which 1/64 lies below 1/2. The wind speed has a range of 3/4, the third variable
    // is defined, b weighs 3 or 1, and the slope is 2/3.
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    assert_eq!(solution.z().to_string(), "1/3");
    assert_eq!(solution.gradient().unwrap()[0].to_string(), "3/2");
    assert_eq!(solution.mean(formula.variables()[2]).unwrap().to_string(), "12/7");
    let answers =
        formula.queries().into_iter().map(|(name, term)| format!("{name}: {}", solution.probability(term).unwrap()));
    assert_eq!(answers.collect::<Vec<_>>(), ["query_low: 3/256", "not both: 253/256"]);
}

#[test]
fn a_model_with_integers_and_point_masses_keeps_its_meaning() {
    // The integer n weighs 1, 2 or 3, and x lies in [0, 2]. The real y is 0 if n is, and else lies in [0, 1]. p is x^2.
    let formula = Formula::read("tests/released/0.2.0.smt2", &Options::new()).unwrap();
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    assert_eq!(solution.z().to_string(), "12");
    assert_eq!(solution.mean(formula.find("p").unwrap()).unwrap().to_string(), "4/3");
    let answers = formula.queries().into_iter().map(|(_, term)| solution.probability(term).unwrap().to_string());
    assert_eq!(answers.collect::<Vec<_>>(), ["1/4", "19/24"]);
}

#[test]
fn a_model_with_densities_keeps_its_meaning() {
    // x is normal with the mean 1 and the deviation 2, y is gamma with the shape 3 and the rate 2, and z is Laplace
    // about a parameter of 5.
    let formula = Formula::read("tests/released/0.2.0-densities.smt2", &Options::new()).unwrap();
    let solution = formula.solve(&Options::new()).unwrap();
    assert!((solution.z().to_f64() - 1.0).abs() < 1e-9);
    for (variable, mean) in formula.variables().into_iter().zip([1.0, 1.5, 5.0]) {
        assert!((solution.mean(variable).unwrap().to_f64() - mean).abs() < 1e-8);
    }
}

#[test]
fn a_model_that_declares_built_in_functions_keeps_its_meaning() {
    // The integer n weighs n^5 on 1 and 2, `exp` is normal about n, y is gamma with the shape 3 and the rate 2, and
    // the Boolean doubles Z.
    let formula = Formula::read("tests/released/0.2.0-built-in.smt2", &Options::new()).unwrap();
    let solution = formula.solve(&Options::new()).unwrap();
    assert!((solution.z().to_f64() - 66.0).abs() < 1e-7 && solution.warnings().is_empty());
    for (name, mean) in [("n", 65.0 / 33.0), ("exp", 65.0 / 33.0), ("y", 1.5), ("free", 0.5)] {
        assert!((solution.mean(formula.find(name).unwrap()).unwrap().to_f64() - mean).abs() < 1e-8);
    }
}

#[test]
fn a_model_with_special_functions_keeps_its_meaning() {
    // On [0, 1] each: x weighs sin x cos x, y weighs erf y, and z weighs the normal CDF about 1/2.
    let formula = Formula::read("tests/released/0.3.0-functions.smt2", &Options::new()).unwrap();
    let of_erf = libm::erf(1.0) + (-1f64).exp_m1() / std::f64::consts::PI.sqrt();
    let z = formula.solve(&Options::new()).unwrap().z().to_f64();
    assert!((z / (1f64.sin().powi(2) / 2.0 * of_erf / 2.0) - 1.0).abs() < 1e-9);
}
