//! A local real: one that is tied to the shared reals alone, and is integrated by a rule of its own at each node.

use super::discrete::{is_less, mixed};
use super::gaussian;
use crate::arithmetic::{Double, Rational};
use crate::error::{Result, fail};
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Expr, Form, Graph, Node, Scopes, Statistic, Unary};

/// The most places at which the weight of a local real may jump or have a kink.
const MOST_BREAKS: usize = 40;

/// A stretch between two breaks.
#[derive(Clone)]
struct Stretch {
    /// The logarithm of the weight, and the real, in the variable of integration.
    body: Expr,
    value: Expr,
    /// The logarithm of its mass, which is that of 0 where the breaks are not neighbours.
    log_mass: Expr,
}

#[derive(Clone)]
pub struct Local {
    pub real: Expr,
    stretches: Vec<Stretch>,
    pub log_mass: Expr,
}

/// A real between two limits as a function of a free coordinate, and the logarithm of the slope.
///
/// A power of the distance from a limit, and a tail that falls as a power, then both fall exponentially.
pub fn freed(graph: &mut Graph, free: Expr, limits: [Option<&Form>; 2]) -> [Expr; 2] {
    match limits {
        [None, None] => [free, Expr::ZERO],
        [Some(low), Some(high)] => {
            let (start, width, mirrored) = (graph.form(low), graph.form(&high.minus(low)), graph.negative(free));
            let share = graph.sigmoid(free);
            let (part, size) = (graph.times(width, share), graph.apply(Unary::Log, width));
            let tails = [free, mirrored].map(|own| (graph.apply(Unary::Softplus, own), -Double::ONE));
            [graph.plus(start, part), graph.sum(Double::ZERO, &[(size, Double::ONE), tails[0], tails[1]])]
        }
        [Some(end), None] | [None, Some(end)] => {
            let (end, distance) = (graph.form(end), graph.exp(free));
            [if limits[0].is_some() { graph.plus(end, distance) } else { graph.minus(end, distance) }, free]
        }
    }
}

impl Local {
    /// `scopes` are those of the local reals.
    pub fn new(
        graph: &mut Graph,
        scopes: &mut Scopes,
        real: Expr,
        bounds: [Option<Rational>; 2],
        logs: &[Expr],
        control: &Control,
    ) -> Result<Self> {
        let total = graph.total(logs);
        // Each comparison, the place at which it changes, and whether it holds below that.
        let mut comparisons = Vec::new();
        for expr in graph.reachable(&[total], |expr| scopes.holds_any(graph, expr)) {
            let &Node::Below(plane, _) = graph.node(expr) else { continue };
            let plane = graph.plane(plane);
            comparisons.extend(plane.root(real).zip(plane.slope(real)).map(|own| (expr, own.0, own.1.sign().is_gt())));
        }
        if comparisons.len() > MOST_BREAKS {
            fail!(Limit, "the weight of a local real has more than {MOST_BREAKS} jumps and kinks");
        }
        let [low, high] = bounds.map(|end| end.map(Form::number));
        let breaks = || comparisons.iter().map(|own| Some(&own.1));
        let mut stretches = Vec::new();
        for start in breaks().chain([low.as_ref()]) {
            for end in breaks().chain([high.as_ref()]) {
                control.tick()?;
                let mut needs = vec![is_before(graph, start, end, true)];
                needs.extend(
                    low.as_ref().filter(|&low| start != Some(low)).map(|low| is_before(graph, Some(low), start, false)),
                );
                needs.extend(
                    high.as_ref().filter(|&own| end != Some(own)).map(|own| is_before(graph, end, Some(own), false)),
                );
                let mut images = Map::default();
                for (comparison, root, holds_below) in &comparisons {
                    if needs.last() == Some(&Expr::ZERO) || needs[0] == Expr::ZERO {
                        break;
                    }
                    let is_passed =
                        if start == Some(root) { Expr::ONE } else { is_before(graph, Some(root), start, false) };
                    let is_ahead = if end == Some(root) { Expr::ONE } else { is_before(graph, end, Some(root), false) };
                    let is_passed = if end == Some(root) { Expr::ZERO } else { is_passed };
                    needs.push(graph.select(is_passed, Expr::ONE, is_ahead));
                    images.insert(*comparison, if *holds_below { graph.not(is_passed) } else { is_passed });
                }
                let guard = needs.into_iter().rfold(Expr::ONE, |rest, own| graph.select(own, rest, Expr::ZERO));
                if guard == Expr::ZERO {
                    continue;
                }
                let [value, slope] = freed(graph, Expr::BOUND, [start, end]);
                images.insert(real, value);
                let body = graph.substitute(total, &mut images, |graph, own| scopes.holds_any(graph, own), control)?;
                if body != Expr::NEVER {
                    stretches.push(Stretch::new(graph, [body, slope], value, guard, control)?);
                }
            }
        }
        let log_mass = stretches.iter().fold(Expr::NEVER, |all, own| graph.log_sum(all, own.log_mass));
        Ok(Self { real, stretches, log_mass })
    }

    fn chances(&self, graph: &mut Graph) -> Vec<Expr> {
        self.stretches.iter().map(|own| graph.share(own.log_mass, self.log_mass)).collect()
    }

    /// The mean and the variance of something that has these two, given the real.
    pub fn moments(
        &self,
        graph: &mut Graph,
        scopes: &mut Scopes,
        given: [Expr; 2],
        control: &Control,
    ) -> Result<[Expr; 2]> {
        let mut moments = Vec::new();
        for Stretch { body, value, log_mass } in &self.stretches {
            let mut images = Map::from_iter([(self.real, *value)]);
            let mut within =
                |own| graph.substitute(own, &mut images, |graph, own| scopes.holds_any(graph, own), control);
            let (mean, variance) = (within(given[0])?, within(given[1])?);
            let parts = [graph.over(Statistic::Variance, *body, mean), graph.over(Statistic::Mean, *body, variance)];
            let own = [graph.over(Statistic::Mean, *body, mean), graph.total(&parts)];
            moments.push(own.map(|own| match *graph.node(*log_mass) {
                Node::Select(guard, Expr::NEVER, _) => graph.select(guard, Expr::ZERO, own),
                Node::Select(guard, _, Expr::NEVER) => graph.select(guard, own, Expr::ZERO),
                _ => own,
            }));
        }
        let chances = self.chances(graph);
        Ok(mixed(graph, &chances, &moments))
    }

    /// A draw, as an expression in two uniform numbers.
    pub fn draw(&self, graph: &mut Graph, uniforms: [Expr; 2], control: &Control) -> Result<Expr> {
        let (chances, mut drawn) = (self.chances(graph), Expr::ZERO);
        for (place, Stretch { body, value, .. }) in self.stretches.iter().enumerate().rev() {
            let mut images = Map::from_iter([(Expr::BOUND, graph.over(Statistic::Quantile, *body, uniforms[0]))]);
            let own = graph.substitute(*value, &mut images, Graph::holds_bound, control)?;
            let reached = graph.total(&chances[..=place]);
            let is_chosen = if place + 1 == chances.len() { Expr::ONE } else { is_less(graph, uniforms[1], reached) };
            drawn = graph.select(is_chosen, own, drawn);
        }
        Ok(drawn)
    }
}

/// Whether one place lies before another. Where one is missing the answer is `open`.
fn is_before(graph: &mut Graph, first: Option<&Form>, second: Option<&Form>, open: bool) -> Expr {
    match first.zip(second) {
        Some((first, second)) => graph.below(&first.minus(second)),
        None => [Expr::ZERO, Expr::ONE][usize::from(open)],
    }
}

impl Stretch {
    /// Where the logarithms have Gaussian rows, the variable of integration becomes their noise. So a real loses no
    /// digits in the neck of a funnel, and a model is the same whether it is centred or not.
    fn new(graph: &mut Graph, logs: [Expr; 2], mut value: Expr, guard: Expr, control: &Control) -> Result<Self> {
        let mut body = graph.total(&logs);
        if let Ok((left, conditionals)) =
            gaussian::eliminate(graph, &[body], &[Expr::BOUND], Graph::holds_bound, control)?
        {
            let deviation = graph.sqrt(conditionals[0].variance);
            let noise = graph.times(deviation, Expr::BOUND);
            let mut images = Map::from_iter([(Expr::BOUND, graph.plus(conditionals[0].offset, noise))]);
            let (rest, square) = (graph.total(&left), graph.square(Expr::BOUND));
            let rest = graph.substitute(rest, &mut images, Graph::holds_bound, control)?;
            let standard = graph.sum(-Double::LN_ROOT_TWO_PI, &[(square, (-0.5).into())]);
            body = graph.total(&[rest, standard]);
            value = graph.substitute(value, &mut images, Graph::holds_bound, control)?;
        }
        let log_mass = graph.over(Statistic::LogMass, body, Expr::ZERO);
        Ok(Self { body, value, log_mass: graph.select(guard, log_mass, Expr::NEVER) })
    }
}
