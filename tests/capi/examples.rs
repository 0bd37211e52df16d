//! Runs the programs in c_examples/ against the shared and the static library, and checks what they print.

use crate::program::{Link, compile, run, scratch, source};

/// What an example prints, which is the same with either library.
fn printed(name: &str, arguments: &[&str]) -> String {
    let file = source("c_examples").join(name);
    let [shared, linked_in] = [Link::Shared, Link::Static].map(|link| run(compile(&file, link).args(arguments)));
    assert_eq!(shared, linked_in);
    shared
}

#[test]
fn quickstart_prints_what_its_opening_comment_says() {
    let text = std::fs::read_to_string(source("c_examples/quickstart.c")).unwrap();
    let promised: Vec<_> = text.lines().filter_map(|line| line.strip_prefix(" *   ")).collect();
    assert_eq!(printed("quickstart.c", &[]).lines().collect::<Vec<_>>(), promised);
}

#[test]
fn solve_file_prints_the_moments_of_a_triangle() {
    let model = scratch("models").join("triangle.smt2");
    let text =
        "(declare-const x Real) (declare-const y Real) (assert (< 0 x y 3)) (define-fun query () Bool (< y 1.5))";
    std::fs::write(&model, text).unwrap();
    assert_eq!(
        printed("solve_file.c", &[model.to_str().unwrap(), "--exact"]),
        "Z = 9/2\nP(query) = 0.25\nx: mean 1, variance 0.5\ny: mean 2, variance 0.5\n"
    );
}

/// This test's and the next one's figures come from the midpoint rule on a grid of 4,000 cells.
#[test]
fn tracking_agrees_with_a_fine_grid() {
    let expected = "\
step 0: read 1.0, estimated 1.465 +- 0.487
step 1: read 3.5, estimated 2.804 +- 0.407
step 2: read 4.0, estimated 4.388 +- 0.272
step 3: read 6.5, estimated 5.780 +- 0.364
step 4: read 7.0, estimated 6.950 +- 0.544
P(past the second obstacle at step 3) = 0.101, and 0.223 after the beacon
";
    assert_eq!(printed("tracking.c", &[]), expected);
}

#[test]
fn skills_agree_with_a_fine_grid() {
    let expected = "\
north 6.29, with 90% between 3.07 and 8.98
east  3.72, with 90% between 0.91 and 7.20
south 6.00, with 90% between 2.57 and 8.88
west  4.21, with 90% between 1.06 and 7.88
P(north wins the next match against south) = 0.525
";
    assert_eq!(printed("skills.c", &[]), expected);
}

/// The margins are four standard errors of the estimates from 10,000 samples.
#[test]
fn fitting_recovers_the_parameters_that_the_samples_were_drawn_with() {
    let output = printed("fitting.c", &[]);
    let fitted: Vec<f64> = output.lines().map(|line| line.split([' ', ',']).nth(1).unwrap().parse().unwrap()).collect();
    assert!((fitted[0] - 2.0).abs() < 0.6 && (fitted[1] - 3.0).abs() < 0.3, "{output}");
}

/// The figures come from the midpoint rule on a grid of 2,000 cells.
#[test]
fn filter_agrees_with_a_fine_grid() {
    let expected = "\
step 0: read  1.2, estimated 1.0849 +- 0.3800
step 1: read  0.4, estimated 0.7703 +- 0.3921
step 2: read -0.3, estimated 0.4288 +- 0.2997
step 3: read  0.1, estimated 0.4457 +- 0.3022
step 4: read  0.9, estimated 0.7121 +- 0.3778
";
    assert_eq!(printed("filter.c", &[]), expected);
}

/// A normal plus an exponential has a closed form: the exponentially modified Gaussian.
#[test]
fn fairness_agrees_with_the_closed_form() {
    let expected = "\
hired: 0.161408 of the minority, 0.267349 of the others
ratio 0.603737: the rule fails
";
    assert_eq!(printed("fairness.c", &[]), expected);
}
