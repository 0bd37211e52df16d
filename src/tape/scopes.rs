//! Which of some variables each expression holds.

use std::sync::Arc;

use super::{Expr, Graph};
use crate::model::{Map, Set};

/// The scopes of a graph's expressions, which are found as the graph grows.
#[derive(Clone)]
pub struct Scopes {
    variables: Set<Expr>,
    /// For each expression, the number of its set.
    numbers: Vec<u32>,
    sets: Vec<Arc<[Expr]>>,
    known: Map<Arc<[Expr]>, u32>,
}

impl Scopes {
    pub fn new(variables: impl IntoIterator<Item = Expr>) -> Self {
        let variables = variables.into_iter().collect();
        Self { variables, numbers: Vec::new(), sets: vec![[].into()], known: Map::default() }
    }

    /// The variables in an expression, in order.
    pub fn of(&mut self, graph: &Graph, expr: Expr) -> &Arc<[Expr]> {
        while self.numbers.len() <= expr.index() {
            let next = Expr(self.numbers.len() as u32);
            let mut parts = graph.node(next).arguments();
            parts.iter_mut().for_each(|part| part.0 = self.numbers[part.index()]);
            parts.retain(|part| part.0 != 0);
            parts.dedup();
            let number = match parts[..] {
                [] if self.variables.contains(&next) => self.number(vec![next]),
                [] => 0,
                [only] => only.0,
                _ => self.number(parts.iter().flat_map(|part| self.sets[part.index()].iter().copied()).collect()),
            };
            self.numbers.push(number);
        }
        &self.sets[self.numbers[expr.index()] as usize]
    }

    pub fn holds_any(&mut self, graph: &Graph, expr: Expr) -> bool {
        !self.of(graph, expr).is_empty()
    }

    fn number(&mut self, mut set: Vec<Expr>) -> u32 {
        set.sort_unstable();
        set.dedup();
        if let Some(&number) = self.known.get(&set[..]) {
            return number;
        }
        self.sets.push(set.into());
        let number = self.sets.len() as u32 - 1;
        self.known.insert(self.sets[number as usize].clone(), number);
        number
    }
}
