//! Hunts for wrong answers among mixtures of Gaussians on trees, with needles, distant modes and readings that conflict.
//!
//! The reference enumerates the components, and runs a scalar Gaussian recursion for each choice.

use std::f64::consts::TAU;

use mpmi::Mechanism;

use crate::check::{Solved, mode};
use crate::densities::{expect_chance, expect_moments, normal, numerically, tail};
use crate::model::{Model, each};
use crate::random::{Random, for_seeds};

/// `exp(log_height)` times the normal density of a reading given a real.
#[derive(Clone, Copy)]
struct Component {
    log_height: f64,
    reading: f64,
    deviation: f64,
}

/// Each real is normal about a multiple of its parent, or about 0.
struct Tree {
    steps: Vec<(Option<usize>, f64, f64)>,
    /// For each real, the components of its likelihood.
    likelihoods: Vec<Vec<Component>>,
}

impl Tree {
    /// For one component of each likelihood: the logarithm of Z, and each real's mean and variance.
    fn posterior(&self, chosen: &[Component]) -> (f64, Vec<f64>, Vec<f64>) {
        let count = self.steps.len();
        let mut covariance = vec![vec![0.0; count]; count];
        for (i, &(parent, slope, deviation)) in self.steps.iter().enumerate() {
            let inherited =
                parent.map_or(vec![0.0; count], |parent| covariance[parent].iter().map(|c| slope * c).collect());
            (0..i).for_each(|j| (covariance[i][j], covariance[j][i]) = (inherited[j], inherited[j]));
            covariance[i][i] = parent.map_or(0.0, |parent| slope * inherited[parent]) + deviation * deviation;
        }
        let (mut log_z, mut means) = (0.0, vec![0.0; count]);
        for (i, Component { log_height, reading, deviation }) in chosen.iter().enumerate() {
            let (column, noise) = (covariance[i].clone(), deviation * deviation);
            let (miss, variance) = (reading - means[i], column[i] + noise);
            log_z += log_height - (miss * miss / variance + (TAU * variance).ln()) / 2.0;
            for j in 0..count {
                means[j] += column[j] * miss / variance;
                for k in 0..count {
                    // The observed real's own entries shrink by a factor, which does not cancel.
                    let shrunk = if j == i || k == i {
                        covariance[j][k] * noise / variance
                    } else {
                        covariance[j][k] - column[j] * column[k] / variance
                    };
                    covariance[j][k] = shrunk;
                }
            }
        }
        (log_z, means, (0..count).map(|i| covariance[i][i]).collect())
    }

    fn posteriors(&self) -> Vec<(f64, Vec<f64>, Vec<f64>)> {
        let extend = |choices: Vec<Vec<Component>>, own: &Vec<Component>| {
            choices.iter().flat_map(|chosen| own.iter().map(|&next| [&chosen[..], &[next]].concat())).collect()
        };
        self.likelihoods.iter().fold(vec![Vec::new()], extend).iter().map(|chosen| self.posterior(chosen)).collect()
    }

    fn model(&self) -> Model {
        let mut model = Model::new(&each(self.steps.len(), |i| format!("x{i}")), "");
        for (i, (&(parent, slope, deviation), components)) in self.steps.iter().zip(&self.likelihoods).enumerate() {
            let real = format!("x{i}");
            model.weights.push(normal(
                &real,
                &parent.map_or("0".into(), |parent| format!("(* {slope} x{parent})")),
                &deviation.to_string(),
            ));
            let summand = |k: usize| {
                let Component { log_height, reading, deviation } = components[k];
                format!("(* (exp {log_height}) {})", normal(&reading.to_string(), &real, &deviation.to_string()))
            };
            model.weights.push(format!("(+ 0 {})", each(components.len(), summand)));
        }
        model
    }
}

/// The numbers are short in binary, so that the model's text and the reference hold the same ones.
fn tree(random: &mut Random) -> Tree {
    let count = 2 + random.below(3);
    let mut pick = |values: &[f64]| values[random.below(values.len())];
    let (mut steps, mut likelihoods) = (Vec::new(), Vec::new());
    for i in 0..count {
        let parent = (i > 0).then(|| if pick(&[0.0, 0.0, 1.0]) == 0.0 { i - 1 } else { 0 });
        steps.push((parent, pick(&[1.0, 1.0, 0.5, -1.0, 2.0]), pick(&[1.0, 1.0, 0.25, 4.0, 1.0 / 64.0])));
        let broad = Component { log_height: 0.0, reading: pick(&[0.0, 1.5, -3.0]), deviation: pick(&[1.0, 4.0, 64.0]) };
        let rival = Component {
            log_height: pick(&[0.0, -20.0, 10.0, 100.0]),
            reading: pick(&[0.75, -2.25, 7.0, -15.0]),
            deviation: pick(&[1.0, 0.125, 1.0 / 4096.0]),
        };
        likelihoods.push([broad, rival][..pick(&[1.0, 2.0, 2.0]) as usize].to_vec());
    }
    Tree { steps, likelihoods }
}

#[test]
fn mixtures_on_trees_lose_no_mode() {
    for_seeds(5, |random| {
        let tree = tree(random);
        let posteriors = tree.posteriors();
        let highest = posteriors.iter().map(|posterior| posterior.0).fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = posteriors.iter().map(|posterior| (posterior.0 - highest).exp()).sum();
        let real = random.below(tree.steps.len());
        let average = |value: &dyn Fn(f64, f64) -> f64| {
            posteriors
                .iter()
                .map(|(log_z, means, variances)| (log_z - highest).exp() / total * value(means[real], variances[real]))
                .sum::<f64>()
        };
        let mean = average(&|mean, _| mean);
        let variance = average(&|own, variance| variance + (own - mean).powi(2));
        let level = ((mean + variance.sqrt()) * 65536.0).round() / 65536.0;

        let mut model = tree.model();
        model.reals = random.shuffled(model.reals);
        let mut options = if random.below(2) == 0 { mode(false) } else { numerically() };
        if random.below(4) == 0 {
            options.switch_off(Mechanism::Ridges);
        }
        let solved = Solved::new(&model, &options);
        let (z, log_z) = (solved.solution.z(), highest + total.ln());
        let allowed = z.error().min(1e-9) + 1e-13 * (10.0 + log_z.abs());
        assert!((z.log_abs() - log_z).abs() <= allowed, "log Z is {}, not {log_z}\n{model}", z.log_abs());
        expect_moments(&solved, &format!("x{real}"), mean, variance);
        let beyond = average(&|mean, variance| tail((level - mean) / variance.sqrt()));
        if beyond > 1e-6 {
            expect_chance(&solved, &format!("(> x{real} {level})"), beyond);
        }
    });
}
