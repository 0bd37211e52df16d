//! What must not change an answer: the order of a model's parts, the threads, and the vector instructions.

use mpmi::{Number, Options};

use crate::check::{Solved, mode, value};
use crate::closed_forms::{ordered_chain, walk};
use crate::model::Model;
use crate::random::{Random, for_seeds};

#[test]
fn z_is_the_same_for_any_order_of_variables_and_constraints() {
    for_seeds(8, |random| {
        let model = if random.below(2) == 0 { random.tree(8) } else { random.loopy(4, 2, 4) };
        let z = value(Solved::new(&model, &mode(true)).solution.z());
        for _ in 0..3 {
            let lists = [&model.reals, &model.booleans, &model.support, &model.weights];
            let [reals, booleans, support, weights] = lists.map(|list| random.shuffled(list.clone()));
            Solved::both(&Model { reals, booleans, support, weights }).iter().for_each(|solved| solved.expect_z(&z));
        }
    });
}

/// Z, all marginals and a batch of probabilities, with their error estimates.
fn answers(model: &Model, options: &Options) -> Vec<(String, u64)> {
    let solved = Solved::new(model, options);
    let queries: Vec<_> = model.reals.iter().take(200).map(|real| solved.term(&format!("(< {real} 0.6)"))).collect();
    let mut numbers: Vec<Number> = solved.unwrap("the batch", solved.solution.probabilities(&queries));
    let marginals = solved.unwrap("the marginals", solved.solution.marginals(&solved.solution.variables()));
    numbers.extend(marginals.into_iter().flat_map(|marginal| [marginal.mean, marginal.variance]));
    numbers.iter().chain([solved.solution.z()]).map(|number| (number.to_string(), number.error().to_bits())).collect()
}

#[test]
fn results_are_the_same_bit_for_bit_for_any_number_of_threads() {
    let bands = |i: usize| format!("(< -0.3 (- x{i} x{}) 0.{})", (i - 1) / 3, 2 + i % 7);
    let (tree, chain) = (Model::cube(3000).require_each(1..3000, bands), Random::new(1).switching(400));
    for (model, exact) in [(&tree, false), (&chain, false), (&walk(100), false), (&ordered_chain(40), true)] {
        let alone = answers(model, mode(exact).set_threads(1));
        for threads in [2, 7] {
            assert!(alone == answers(model, mode(exact).set_threads(threads)), "{threads} threads differ");
        }
    }
}

#[test]
fn answers_do_not_depend_on_earlier_queries() {
    let model = Random::new(2).switching(30);
    let [fresh, used] = [(); 2].map(|()| Solved::new(&model, &mode(false)));
    for query in ["(> x29 0.999)", "(and b3 (< x20 -0.99))", "(< x0 x2)"] {
        used.unwrap(query, used.solution.probability(used.term(query)));
    }
    let variance = |solved: &Solved| solved.solution.variance(solved.term("x15")).unwrap().to_string();
    assert_eq!(variance(&fresh), variance(&used));
}

#[test]
fn results_are_the_same_bit_for_bit_with_and_without_vector_instructions() {
    let rates = Model::cube(3).require("(< (+ x0 x1 x2) 1.4)").weigh("(pow (* x0 x1 x2 (- 1 x0) (- 1 x2)) 30)");
    let ring = ordered_chain(8).require("(< (- x7 x0) 0.5)");
    let trees = (0..6)
        .map(|seed| Random::new(seed).tree(8))
        .filter(|tree| Solved::new(tree, &mode(false)).solution.z().sign() != 0);
    for model in [Random::new(1).switching(40), walk(80), rates, ring].into_iter().chain(trees) {
        assert_eq!(answers(&model, &mode(false)), answers(&model, mode(false).set_simd(false)), "{model}");
    }
}
