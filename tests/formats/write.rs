//! What is written reads back as the same model.

use mpmi::{Relation, Term};

use super::*;

fn read_back(formula: &Formula) -> Formula {
    parse(formula.to_smtlib(&Options::new()).unwrap())
}

#[test]
fn a_plain_model_is_written_as_plain_smtlib() {
    let expected = "(set-logic QF_NRA)
(declare-const x Real)
(declare-const y Real)
(declare-const a Bool)
(assert (and (<= 0 x) (<= x 2) (<= (- 1) y) (<= y x)))
(assert (or a (< y 0.5)))
(define-fun weight () Real (ite a (* 0.25 x x) 1))
(define-fun query_1 () Bool (< (+ x y) 1))
";
    assert_eq!(parse(PLAIN).to_smtlib(&Options::new()).unwrap(), expected);
}

#[test]
fn any_name_of_a_variable_or_a_query_survives() {
    let names = [
        "weight",
        "query_1",
        "and",
        "true",
        "let",
        "a|b",
        "back\\slash",
        "\\u{41}",
        "say \"hi\"",
        "two\r\nlines",
        "12",
        "-1",
        "(",
        "; no",
        " ",
        "größe",
        ":key",
        "v!1",
        "t!2",
        "query!3",
        "query!20",
        "check-sat",
    ];
    let formula = Formula::new();
    let booleans = names.map(|name| formula.boolean(name).unwrap());
    let mut probabilities = Vec::new();
    for (index, (name, boolean)) in names.into_iter().zip(booleans).enumerate() {
        formula.add_literal_weight(boolean, formula.constant(index as f64 + 1.0).unwrap()).unwrap();
        formula.add_query(name, boolean).unwrap();
        probabilities.push(format!("{}/{}", index + 1, index + 2));
    }
    let copy = read_back(&formula);
    assert_eq!(variable_names(&copy), names);
    assert_eq!(query_names(&copy), names);
    assert_eq!(answers(&copy)[1..], probabilities);
}

#[test]
fn parameters_stay_parameters_with_their_values() {
    let formula = Formula::new();
    let slope = formula.parameter("weight", 0.0).unwrap();
    let x = formula.real("x", 0.0, 2.0).unwrap();
    let offset = formula.parameter("query offset", 0.25).unwrap();
    formula.set_parameter_text(slope, "-1/3").unwrap();
    formula.add_weight(formula.add(formula.mul(slope, x).unwrap(), offset).unwrap()).unwrap();

    let copy = read_back(&formula);
    assert_eq!(variable_names(&copy), ["x"]);
    assert_eq!(copy.parameters(), ["weight", "query offset"].map(|name| copy.find(name).unwrap()));
    assert_eq!(answers(&copy), ["-1/6"]);
    copy.set_parameter(copy.parameters()[0], 1.0).unwrap();
    assert_eq!(answers(&copy), ["5/2"]);
}

#[test]
fn equalities_keep_what_they_define() {
    // The first equality defines y, and the second then holds. The other way round, Z would be 2.
    let text = format!("{SQUARE} (assert (and (= y (* 2 x)) (= x (/ y 2)))) (query (or b (= x (/ y 2))))");
    assert_eq!(answers(&read_back(&parse(&text))), answers(&parse(&text)));
    assert_eq!(answers(&read_back(&parse(format!("{SQUARE} (assert (= x (/ y 2)))")))), ["2"]);
}

#[test]
fn numbers_are_written_exactly() {
    let formula = Formula::new();
    let constants: Vec<Term> = [0.1, -1e-300, 5e-324, 1.5e300, -0.375].map(|c| formula.constant(c).unwrap()).into();
    let long = formula.parse_term("(+ (/ 1 (pow 3 220000)) 1)").unwrap();
    for (index, constant) in constants.into_iter().chain([long]).enumerate() {
        let x = formula.real(&format!("x{index}"), f64::NEG_INFINITY, f64::INFINITY).unwrap();
        let comparison = formula.compare(x, Relation::Lt, constant).unwrap();
        formula.add_constraint(comparison).unwrap();
        let script = formula.to_smtlib(&Options::new()).unwrap();
        let written = script.lines().last().unwrap().strip_prefix("(assert ").unwrap().strip_suffix(')').unwrap();
        assert_eq!(formula.parse_term(written).unwrap(), comparison);
    }
}

#[test]
fn an_empty_formula_reads_back() {
    assert_eq!(answers(&read_back(&Formula::new())), ["1"]);
}

#[test]
fn random_models_read_back_to_the_same_answers() {
    for text in random::models(40) {
        let formula = parse(&text);
        assert_eq!(answers(&read_back(&formula)), answers(&formula), "{text}");
    }
}

#[test]
fn a_table_is_written_without_a_division_by_zero_and_keeps_its_ends() {
    for last in [2, 3] {
        let formula = Formula::new();
        let (index, entries) =
            (formula.int("n", 0, last).unwrap(), [2.0, 3.0, 5.0].map(|x| formula.constant(x).unwrap()));
        formula.add_weight(formula.select(index, &entries).unwrap()).unwrap();
        let script = formula.to_smtlib(&Options::new()).unwrap();
        assert!(!script.contains("(/ "), "{script}");
        match parse(&script).solve(Options::new().set_exact(true)) {
            Ok(solution) => assert_eq!((last, solution.z().to_string()), (2, "10".into())),
            Err(error) => assert!(last == 3 && error.to_string().contains("outside its table"), "{error}"),
        }
    }
}
