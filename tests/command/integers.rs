//! Integers and the switch for point masses, in each subcommand.

use super::*;

/// The masses 1, 0 and 2 on the values 3, 4 and 5.
const GAPPED: &str = "(declare-const n Int) (assert (and (<= 3 n 5) (distinct n 4))) (weight (ite (= n 5) 2 1))";

#[test]
fn an_integer_is_sketched_observed_and_sampled() {
    let table = output("solve", GAPPED, &[]);
    assert!(table.contains("3     ▄▄▄▄▄▄▄      ███████  5"), "{table}");
    assert!(output("solve", GAPPED, &["--exact", "--observe", "n=5"]).starts_with("Z = 2"));
    let samples = output("sample", GAPPED, &["-n", "50"]);
    assert_eq!(samples.lines().collect::<std::collections::BTreeSet<_>>(), ["n", "3", "5"].into());
}

#[test]
fn a_mass_function_is_drawn_as_bars() {
    let picture = output("plot", GAPPED, &["-o", "-"]);
    let document = roxmltree::Document::parse(&picture).unwrap();
    let height = |bar: roxmltree::Node| {
        let pixels: Vec<f64> = bar.attribute("d")?[1..].split([' ', 'V', 'H']).map(|n| n.parse().unwrap()).collect();
        Some(pixels[1] - pixels[2])
    };
    let heights: Vec<f64> =
        document.descendants().filter(|node| node.has_attribute("stroke-width")).filter_map(height).collect();
    assert!(heights.len() == 2 && (heights[1] / heights[0] - 2.0).abs() < 1e-3, "{heights:?}");
    let labels: Vec<_> =
        document.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text()).collect();
    assert!(labels.contains(&"4") && !labels.contains(&"3.5"), "{labels:?}");
}

#[test]
fn each_subcommand_takes_the_switch_for_point_masses() {
    let die = "(declare-const d Real) (assert (or (= d 1) (= d 2)))";
    assert!(output("solve", die, &["--point-masses", "--exact"]).starts_with("Z = 2"));
    assert!(output("sample", die, &["--point-masses"]).contains("2.0"));
    let reduced = output("reduce", die, &["--point-masses"]);
    assert!(output("solve", &reduced, &["--exact"]).starts_with("Z = 2"));
}
