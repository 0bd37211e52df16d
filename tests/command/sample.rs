//! `sample`, read back with a CSV parser.

use super::*;

fn table(model: &str, flags: &[&str]) -> (Vec<String>, Vec<csv::StringRecord>) {
    let text = output("sample", model, flags);
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    (reader.headers().unwrap().iter().map(String::from).collect(), reader.records().map(Result::unwrap).collect())
}

#[test]
fn samples_follow_the_marginals_with_booleans_as_0_and_1() {
    let (header, rows) = table(RAMP, &["-n", "10000", "--seed", "7"]);
    assert_eq!((header, rows.len()), (vec!["x".to_owned(), "b".to_owned()], 10_000));
    assert!(rows.iter().all(|row| matches!(&row[1], "0" | "1")));
    for (column, expected) in [2.0 / 3.0, 0.75].into_iter().enumerate() {
        let mean = rows.iter().map(|row| row[column].parse::<f64>().unwrap()).sum::<f64>() / 1e4;
        assert!((mean - expected).abs() < 0.02, "{mean}");
    }
}

#[test]
fn a_seed_fixes_one_sequence_that_does_not_repeat_across_batches() {
    let sample = |count, seed| output("sample", RAMP, &["-n", count, "--seed", seed]);
    let long = sample("140000", "1");
    assert_eq!(long.lines().collect::<std::collections::HashSet<_>>().len(), 140_001);
    assert!(long.starts_with(&sample("5", "1")) && !long.starts_with(&sample("5", "2")));
    assert_eq!(sample("0", "1"), "x,b\n");
}

#[test]
fn samples_obey_the_evidence() {
    let rows = table(RAMP, &["-n", "50", "--observe", "b=0", "--given", "(< x 0.1)"]).1;
    assert_eq!(rows.iter().filter(|row| &row[1] == "0" && row[0].parse::<f64>().unwrap() < 0.1).count(), 50);
}

#[test]
fn names_stay_plain_text_in_csv() {
    assert_eq!(table(&model_with(&AWKWARD_NAMES), &["-n", "2"]).0, AWKWARD_NAMES);
    assert_eq!(table(&model_with(&["=1+1", "@SUM(A1,B1)"]), &["-n", "2"]).0, ["'=1+1", "'@SUM(A1,B1)"]);
}
