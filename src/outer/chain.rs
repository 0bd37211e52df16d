//! Local reals that are tied to each other in a chain or a tree, and are integrated by messages at each node.

use std::sync::Arc;

use super::layout::Unions;
use super::local::freed;
use super::weight::Weight;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Expr, Form, Graph, Scopes, Shape, Statistic};

pub struct Chain {
    /// The place of each real in the tree.
    places: Map<Expr, usize>,
    /// Each real as a function of its free coordinate.
    values: Vec<(Expr, Expr)>,
    body: Expr,
    pub log_mass: Expr,
}

/// The reals with each before its parent, and the places of the parents.
fn rooted(reals: &[Expr], ties: impl Iterator<Item = [Expr; 2]>) -> (Vec<Expr>, Vec<u32>) {
    let mut neighbours = Map::<Expr, Vec<Expr>>::default();
    for [a, b] in ties {
        neighbours.entry(a).or_default().push(b);
        neighbours.entry(b).or_default().push(a);
    }
    // A real that nothing ties to the others hangs from the root.
    let (mut order, mut seen) = (Vec::<(Expr, usize)>::new(), crate::model::Set::default());
    for &start in reals {
        let mut next = order.len();
        order.extend(seen.insert(start).then_some((start, 0)));
        while let Some(&(real, _)) = order.get(next) {
            order.extend(
                neighbours.remove(&real).into_iter().flatten().filter(|&own| seen.insert(own)).map(|own| (own, next)),
            );
            next += 1;
        }
    }
    order.iter().rev().map(|&(real, parent)| (real, (order.len() - 1 - parent) as u32)).unzip()
}

impl Chain {
    /// `scopes` are those of the local reals. Each logarithm holds one of them, or two that are neighbours.
    pub fn new(
        graph: &mut Graph,
        scopes: &mut Scopes,
        weight: &Weight,
        reals: &[Expr],
        logs: &[Expr],
        control: &Control,
    ) -> Result<Self> {
        let held = Vec::from_iter(logs.iter().map(|&log| scopes.of(graph, log).clone()));
        let (order, parents) = rooted(reals, held.iter().filter_map(|scope| scope[..].try_into().ok()));
        let places: Map<Expr, usize> = order.iter().copied().zip(0..).collect();
        let free = |graph: &mut Graph, real: Expr, coordinate: Expr| {
            let ends = weight.bounds(real).map(|end| end.map(Form::number));
            freed(graph, coordinate, ends.each_ref().map(Option::as_ref))
        };
        let (mut sites, mut values) = (vec![Vec::new(); 2 * order.len()], Vec::new());
        for (place, &real) in order.iter().enumerate() {
            let [value, slope] = free(graph, real, Expr::BOUND);
            sites[2 * place].push(slope);
            values.push((real, value));
        }
        for (&log, scope) in logs.iter().zip(&held) {
            let place = scope.iter().map(|own| places[own]).min().expect("holds a real");
            let parent = order[parents[place] as usize];
            let mut images = Map::from_iter([(parent, free(graph, parent, Expr::PARENT)[0]), values[place]]);
            let own = graph.substitute(log, &mut images, |graph, own| scopes.holds_any(graph, own), control)?;
            sites[2 * place + scope.len() - 1].push(own);
        }
        let sites = Vec::from_iter(sites.iter().zip(0..).map(|(own, site)| (site, graph.total(own))));
        // Reals that are tied by a factor which recurs share a mesh.
        let (mut unions, mut firsts) = (Unions::default(), Map::<Expr, usize>::default());
        for place in 0..order.len() - 1 {
            let first = *firsts.entry(sites[2 * place + 1].1).or_insert(place);
            unions.join([order[first], order[place]]);
            unions.join([first, place].map(|own| order[parents[own] as usize]));
        }
        let mut numbers = Map::default();
        let mut mesh = |real: &Expr| {
            let next = numbers.len() as u32;
            *numbers.entry(unions.find(*real)).or_insert(next)
        };
        let shape = Arc::new(Shape { parents, meshes: order.iter().map(&mut mesh).collect() });
        let body = graph.tree(Some(shape), &sites);
        Ok(Self { places, values, body, log_mass: graph.over(Statistic::LogMass, body, Expr::ZERO) })
    }

    /// The mean and the variance of an expression; `None` if it holds several of the reals.
    pub fn moments(
        &self,
        graph: &mut Graph,
        scopes: &mut Scopes,
        expr: Expr,
        control: &Control,
    ) -> Result<Option<[Expr; 2]>> {
        let [real] = scopes.of(graph, expr)[..] else { return Ok(None) };
        let mut images = Map::from_iter([self.values[self.places[&real]]]);
        let own = graph.substitute(expr, &mut images, |graph, own| scopes.holds_any(graph, own), control)?;
        let argument = graph.tree(None, &[(2 * self.places[&real] as u32, own)]);
        Ok(Some([Statistic::Mean, Statistic::Variance].map(|statistic| graph.over(statistic, self.body, argument))))
    }

    /// A draw of each real, as an expression in uniform numbers.
    pub fn draws(
        &self,
        graph: &mut Graph,
        mut uniform: impl FnMut(&mut Graph) -> Expr,
        control: &Control,
    ) -> Result<Vec<(Expr, Expr)>> {
        let draw = |(&(real, value), place): (&(Expr, Expr), u32)| {
            let uniform = uniform(graph);
            let argument = graph.tree(None, &[(2 * place, uniform)]);
            let mut images = Map::from_iter([(Expr::BOUND, graph.over(Statistic::Quantile, self.body, argument))]);
            Ok((real, graph.substitute(value, &mut images, Graph::holds_bound, control)?))
        };
        self.values.iter().zip(0..).map(draw).collect()
    }
}
