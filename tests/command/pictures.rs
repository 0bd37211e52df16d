//! `plot`, read back with an XML parser.

use roxmltree::Document;

use super::*;

fn labels(picture: &str) -> Vec<String> {
    let document = Document::parse(picture).unwrap();
    document.descendants().filter(|node| node.has_tag_name("text")).map(|node| node.text().unwrap().into()).collect()
}

#[test]
fn each_variable_gets_labelled_axes() {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("ramp.svg");
    assert_eq!(output("plot", RAMP, &["-o", path.to_str().unwrap()]), "");
    let labels = labels(&std::fs::read_to_string(path).unwrap());
    for label in ["x", "density", "0.4", "2", "b", "probability", "true", "0.75"] {
        assert!(labels.iter().any(|own| own == label), "{label} is not in {labels:?}");
    }
}

#[test]
fn the_curve_of_a_ramp_is_a_rising_line() {
    let picture = output("plot", RAMP, &["--var", "x", "-o", "-"]);
    assert!(!labels(&picture).contains(&"b".to_owned()));
    let document = Document::parse(&picture).unwrap();
    let points = document.descendants().find_map(|node| node.attribute("points")).unwrap();
    let pixels: Vec<f64> = points.split([' ', ',']).map(|pixel| pixel.parse().unwrap()).collect();
    // The last point drops back to the axis.
    let points: Vec<&[f64]> = pixels[..pixels.len() - 2].chunks(2).collect();
    let (first, last) = (points[0], points[points.len() - 1]);
    let slope = (last[1] - first[1]) / (last[0] - first[0]);
    assert!(slope < -0.1 && points.iter().all(|p| (p[1] - first[1] - slope * (p[0] - first[0])).abs() < 0.05));
}

#[test]
fn an_observed_variable_is_described_instead_of_drawn() {
    assert!(labels(&output("plot", RAMP, &["--observe", "x=0.5", "-o", "-"])).contains(&"mean 0.5".to_owned()));
}

#[test]
fn names_stay_plain_text_in_svg() {
    let labels = labels(&output("plot", &model_with(&AWKWARD_NAMES), &["-o", "-"]));
    for name in AWKWARD_NAMES.map(|name| name.replace('\n', "\\u{a}").replace('\u{1b}', "\\u{1b}")) {
        assert!(labels.contains(&name), "{name}");
    }
}
