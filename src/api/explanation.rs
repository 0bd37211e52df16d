//! Tells a user why a model is fast or slow.

use crate::error::{ErrorKind, Result};
use crate::outer::Shape;
use crate::piecewise::{exact, float};
use crate::plan::{Route, Tree};
use crate::runtime::Control;
use crate::solve::route_taken;
use std::fmt::{self, Write};
use std::sync::Arc;

use crate::model::{Set, is_invisible};
use crate::plan::{Factor, LISTED, Plan, listed};

/// The structure of a model as the solver sees it, after defined variables are eliminated.
///
/// Variables that the solver makes up, such as partial sums, are named by `#` and a number.
#[derive(Clone)]
#[non_exhaustive]
pub struct Explanation {
    /// How many independent parts the model has.
    pub components: usize,
    /// How many cliques the clique tree has.
    pub cliques: usize,
    /// The most variables in a clique, less one. It is 1 for a tree.
    pub width: usize,
    /// The most cliques on a path from a component's root to a leaf.
    pub depth: usize,
    /// The names of the reals in the costliest clique.
    pub reals: Vec<String>,
    /// The names of the Booleans in the costliest clique.
    pub booleans: Vec<String>,
    /// The constraints and weights that tie that clique's variables together, as short SMT-LIB text.
    pub causes: Vec<String>,
    plan: Plan,
    largest: u32,
    route: Route,
    /// The parts that the outer rule takes.
    shapes: Vec<Shape>,
}

impl Plan {
    /// The route on which a clique will be solved. Only a loop needs the bounds of the reals to tell.
    fn route_taken(&self, clique: u32, control: &Control) -> Result<Route> {
        let planned = self.clique(clique).route;
        if planned != Route::Cutset {
            return Ok(planned);
        }
        let route =
            if control.options().exact { route_taken::<exact::Function> } else { route_taken::<float::Function> };
        match (Self { tree: Arc::new(Tree::clone(&self.tree)), ..self.clone() })
            .bounded(control)
            .and_then(|plan| route(&plan, clique, control))
        {
            // A model that cannot be solved is still explained.
            Err(error) if matches!(error.kind(), ErrorKind::Unbounded | ErrorKind::Limit | ErrorKind::Inaccurate) => {
                Ok(planned)
            }
            route => route,
        }
    }

    /// The factors that hold two or more of a clique's variables.
    fn causes(&self, clique: u32) -> Vec<String> {
        let scope = &self.clique(clique).scope;
        let terms = self.tree.cliques.iter().flat_map(|other| &other.factors).filter_map(Factor::term);
        let ties = terms.filter(|&term| {
            self.terms.scope(&[term]).into_iter().filter(|&variable| scope.contains(variable)).count() > 1
        });
        ties.map(|term| self.terms.show_with_whole_names(term)).collect()
    }

    pub fn explain(self, shapes: Vec<Shape>, control: &Control) -> Result<Explanation> {
        let cliques = &self.tree.cliques;
        let (mut depths, mut components) = (vec![0; cliques.len()], 0);
        // Cliques that only multiply messages are the solver's own business, and are not counted.
        let is_counted =
            |index: usize| cliques[index].scope.variables().any(|variable| self.home(variable) as usize == index);
        for index in 0..cliques.len() {
            let above = depths[self.parent(index as u32) as usize];
            components += usize::from(above == 0 && is_counted(index));
            depths[index] = above + usize::from(is_counted(index));
        }
        let largest = self
            .costs()
            .zip(0..)
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .map_or(0, |best| best.1);
        Ok(Explanation {
            route: self.route_taken(largest, control)?,
            components,
            cliques: (0..cliques.len()).filter(|&index| is_counted(index)).count(),
            width: cliques.iter().map(|clique| clique.scope.variables().count().saturating_sub(1)).max().unwrap_or(0),
            depth: depths.into_iter().max().unwrap_or(0),
            reals: self.names(&self.clique(largest).scope.reals),
            booleans: self.names(&self.clique(largest).scope.booleans),
            causes: self.causes(largest),
            plan: self,
            largest,
            shapes,
        })
    }
}

/// The text on one line, with `\u{..}` for each character that does not show.
fn visible(text: &str) -> String {
    text.chars().map(|c| if is_invisible(c) { c.escape_unicode().to_string() } else { c.into() }).collect()
}

/// Graphviz reads strings of up to 16,384 bytes, and a character takes up to five.
const LABEL_CHARACTERS: usize = 3000;

/// A quoted label that Graphviz shows as it is.
fn label(text: &str) -> String {
    let escaped = |&c: &char| match c {
        '"' | '\\' => format!("\\{c}"),
        '&' => "&amp;".into(),
        _ => c.into(),
    };
    let characters: Vec<char> = visible(text).chars().collect();
    let parts: Vec<String> =
        characters.chunks(LABEL_CHARACTERS).map(|part| part.iter().map(escaped).collect()).collect();
    format!("\"{}\"", parts.join("\" + \""))
}

impl Explanation {
    /// The graph of variables and the factors that join them, for Graphviz. The costliest clique is shaded.
    pub fn to_dot(&self) -> String {
        let mut dot = String::new();
        self.write_dot(&mut dot).expect("a string takes any text");
        dot
    }

    fn write_dot(&self, dot: &mut String) -> fmt::Result {
        let Plan { terms, tree, .. } = &self.plan;
        writeln!(dot, "graph model {{")?;
        for &variable in &tree.variables {
            let shape = if terms.is_real(variable) { "ellipse" } else { "box" };
            let shade = if self.plan.clique(self.largest).scope.contains(variable) {
                ", style=filled, fillcolor=moccasin"
            } else {
                ""
            };
            writeln!(
                dot,
                "  v{} [label={}, shape={shape}{shade}];",
                variable.0,
                label(&terms.show_variable(variable))
            )?;
        }
        let mut drawn = Set::default();
        for term in tree.cliques.iter().flat_map(|clique| &clique.factors).filter_map(Factor::term) {
            let scope = terms.scope(&[term]);
            match scope[..] {
                [] | [_] => {}
                _ if !drawn.insert(scope.clone()) => {}
                [a, b] => writeln!(dot, "  v{} -- v{};", a.0, b.0)?,
                _ => {
                    writeln!(dot, "  f{} [shape=point];", term.0)?;
                    scope.iter().try_for_each(|variable| writeln!(dot, "  f{} -- v{};", term.0, variable.0))?;
                }
            }
        }
        writeln!(dot, "}}")
    }
}

/// A readable report.
impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (reals, booleans) = (self.reals.len(), self.booleans.len());
        writeln!(f, "components      {}\ncliques         {}", self.components, self.cliques)?;
        writeln!(f, "width           {}\ndepth           {}", self.width, self.depth)?;
        writeln!(f, "largest clique  reals: {reals}, Booleans: {booleans}")?;
        for (heading, names) in [("reals", &self.reals), ("Booleans", &self.booleans)] {
            if !names.is_empty() {
                writeln!(f, "  {heading:14}{}", visible(&listed(names)))?;
            }
        }
        for (index, cause) in self.causes.iter().enumerate().take(LISTED) {
            writeln!(f, "  {:14}{}", if index == 0 { "tied by" } else { "" }, visible(cause))?;
        }
        if self.causes.len() > LISTED {
            writeln!(f, "  {:14}and {} more", "", self.causes.len() - LISTED)?;
        }
        for Shape { shared, gaussian, booleans, locals, cases } in self.shapes.iter().take(LISTED) {
            let names = if shared.is_empty() { "none".into() } else { visible(&listed(&self.plan.names(shared))) };
            writeln!(f, "outer rule      shared reals: {names}")?;
            writeln!(f, "  inside it     Gaussian reals: {gaussian}, Booleans: {booleans}, local reals: {locals}, cases: {cases}")?;
        }
        f.write_str(match self.route {
            _ if !self.shapes.is_empty() => {
                "The outer rule runs first. Its time grows with the data, and about tenfold with each shared real."
            }
            Route::Line | Route::Plane if booleans <= 8 => {
                "The model is tree-like: float mode takes time in proportion to its size."
            }
            Route::Line | Route::Plane => {
                "Time doubles with each Boolean in the largest clique. Remove a tie between them to speed it up."
            }
            Route::Cutset => {
                "The largest clique is a tree but for one real, and is solved for hundreds of values of that."
            }
            Route::Grid => {
                "The largest clique has a treewidth of two: float mode takes time in proportion to its size."
            }
            Route::Cases => "The largest clique is a sum of narrow cases, which are solved one by one.",
            Route::Polytopes => {
                "Time grows quickly with the reals in the largest clique. Break its loops, or split its wide terms."
            }
        })
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
