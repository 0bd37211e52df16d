//! The inner model: all that is left once the shared reals are held, as expressions in those.
//!
//! The Gaussian reals go first, then the Booleans, and then the local reals. Each step leaves the distribution of its
//! variables given the later ones, from which moments and draws follow.

use std::collections::BTreeMap;

use super::chain::Chain;
use super::discrete::{Booleans, Joints};
use super::gaussian::{self, Conditional, Normals, dot};
use super::layout::Roles;
use super::linear::Splitter;
use super::local::Local;
use super::weight::Weight;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{ANY, Expr, Graph, Node, Scopes, Unary};

pub struct Inner {
    pub roles: Roles,
    conditionals: Vec<Conditional>,
    booleans: Booleans,
    /// The local reals by their groups: those that are alone in theirs, and the others.
    locals: BTreeMap<Expr, Local>,
    chains: BTreeMap<Expr, Chain>,
    /// The logarithms whose sum is that of the magnitude of the inner model's Z, and the sign of that.
    pub logs: Vec<Expr>,
    pub sign: Expr,
}

impl Roles {
    /// The scopes of the inner variables that are not Gaussian.
    fn scopes(&self) -> Scopes {
        Scopes::new(self.groups.keys().copied())
    }
}

impl Inner {
    /// `Err` holds a real along which Z is infinite.
    pub fn new(
        graph: &mut Graph,
        weight: &Weight,
        roles: Roles,
        control: &Control,
    ) -> Result<std::result::Result<Self, Expr>> {
        let (mut scopes, mut logs, mut signs) = (roles.scopes(), weight.logs.clone(), Vec::new());
        // An inner weight that turns out negative has no logarithm, which the lattice then reports.
        for &sign in &weight.signs {
            if scopes.holds_any(graph, sign) { logs.push(graph.apply(Unary::Log, sign)) } else { signs.push((sign, 1)) }
        }
        let mut normal = Scopes::new(roles.gaussian.iter().copied());
        let holds = |graph: &Graph, expr| !roles.gaussian.is_empty() && normal.holds_any(graph, expr);
        let (logs, conditionals) = match gaussian::eliminate(graph, &logs, &roles.gaussian, holds, control)? {
            Ok(eliminated) => eliminated,
            Err(real) => return Ok(Err(real)),
        };
        let (booleans, summed) = Booleans::eliminate(graph, &logs, &roles.booleans, control)?;
        let (mut logs, mut held) = (Vec::new(), Map::<Expr, Vec<Expr>>::default());
        for log in summed {
            let real = if roles.locals.is_empty() { None } else { scopes.of(graph, log).first().copied() };
            real.map_or(&mut logs, |real| held.entry(roles.groups[&real]).or_default()).push(log);
        }
        let (mut locals, mut chains, mut members) =
            (BTreeMap::new(), BTreeMap::new(), BTreeMap::<Expr, Vec<Expr>>::new());
        roles.locals.iter().for_each(|real| members.entry(roles.groups[real]).or_default().push(*real));
        for (group, reals) in members {
            let own = held.remove(&group).unwrap_or_default();
            logs.push(match reals[..] {
                [real] => {
                    locals
                        .entry(group)
                        .or_insert(Local::new(graph, &mut scopes, real, weight.bounds(real), &own, control)?)
                        .log_mass
                }
                _ => {
                    chains
                        .entry(group)
                        .or_insert(Chain::new(graph, &mut scopes, weight, &reals, &own, control)?)
                        .log_mass
                }
            });
            control.fits(graph.bytes())?;
        }
        Ok(Ok(Self { roles, conditionals, booleans, locals, chains, logs, sign: graph.product(&signs) }))
    }

    /// Each inner variable as an expression in the shared reals and in new inputs, which take uniform numbers.
    pub fn draws(&self, graph: &mut Graph, uniforms: &mut Vec<Expr>, control: &Control) -> Result<Map<Expr, Expr>> {
        let mut uniform = |graph: &mut Graph| {
            uniforms.push(graph.input([0.0, 1.0]));
            uniforms[uniforms.len() - 1]
        };
        let mut steps = Vec::new();
        for local in self.locals.values() {
            let own = [uniform(graph), uniform(graph)];
            steps.push((local.real, local.draw(graph, own, control)?));
        }
        for chain in self.chains.values() {
            steps.extend(chain.draws(graph, &mut uniform, control)?);
        }
        steps.extend(self.booleans.draws(graph, &mut uniform));
        for Conditional { real, slopes, offset, variance } in self.conditionals.iter().rev() {
            // Box and Muller's method.
            let [radius, turn] = [uniform(graph), uniform(graph)];
            let (depth, angle) = (graph.apply(Unary::Log, radius), graph.scaled(Double::PI * 2.0.into(), turn));
            let depth = graph.scaled((-2.0).into(), depth);
            let square = dot(graph, [(depth, *variance)]);
            let noise = (graph.sqrt(square), graph.apply(Unary::Cos, angle));
            let parts = slopes.iter().map(|&(later, slope)| (slope, self.conditionals[later].real));
            steps.push((*real, dot(graph, parts.chain([(*offset, Expr::ONE), noise]))));
        }
        let (mut images, mut scopes) = (Map::default(), Scopes::new(steps.iter().map(|step| step.0)));
        for (variable, draw) in steps {
            let image = graph.substitute(draw, &mut images, |graph, expr| scopes.holds_any(graph, expr), control)?;
            images.insert(variable, image);
        }
        Ok(images)
    }
}

/// Finds moments under the inner model, as expressions in the shared reals.
pub struct Moments<'a> {
    inner: &'a Inner,
    pub graph: &'a mut Graph,
    normals: Normals<'a>,
    joints: Joints,
    scopes: Scopes,
    gaussian: Scopes,
    /// The inputs that have been taken from expressions, one for each.
    pub centres: Vec<Expr>,
    control: &'a Control,
}

impl<'a> Moments<'a> {
    pub fn new(inner: &'a Inner, graph: &'a mut Graph, control: &'a Control) -> Result<Self> {
        let (normals, gaussian) =
            (Normals::new(graph, &inner.conditionals, control)?, Scopes::new(inner.roles.gaussian.clone()));
        Ok(Self {
            inner,
            graph,
            normals,
            joints: Joints::default(),
            scopes: inner.roles.scopes(),
            gaussian,
            centres: Vec::new(),
            control,
        })
    }

    /// The moments of an expression less a new input. With that near the mean, a value that is nearly certain keeps the
    /// digits of its small deviations.
    pub fn centred(&mut self, expr: Expr) -> Result<Option<[Expr; 2]>> {
        let centre = self.graph.input(ANY);
        self.centres.push(centre);
        let (graph, scopes) = (&mut *self.graph, &mut self.scopes);
        let is_choice = self.inner.booleans.holds_any(scopes.of(graph, expr));
        let offset = graph.minus(expr, centre);
        let whole = if is_choice { graph.whole(offset) } else { offset };
        self.both(whole)?.map_or_else(|| self.both(offset), |both| Ok(Some(both)))
    }

    /// The mean and the variance, if the expression is linear in the Gaussian reals, and each of its terms lies within
    /// one group.
    pub fn both(&mut self, expr: Expr) -> Result<Option<[Expr; 2]>> {
        let mut splitter = Splitter::new(|graph: &Graph, expr| self.gaussian.holds_any(graph, expr));
        let Some(affine) = splitter.split(self.graph, expr) else { return Ok(None) };
        let [mean, variance] = self.normals.moments(self.graph, &affine, self.control)?;
        let Some(([mean, between], [within, _])) = self.without_normals(mean)?.zip(self.without_normals(variance)?)
        else {
            return Ok(None);
        };
        Ok(Some([mean, self.graph.plus(between, within)]))
    }

    fn without_normals(&mut self, expr: Expr) -> Result<Option<[Expr; 2]>> {
        let (graph, scopes, control) = (&mut *self.graph, &mut self.scopes, self.control);
        if !scopes.holds_any(graph, expr) {
            return Ok(Some([expr, Expr::ZERO]));
        }
        let ((constant, terms), mut groups) = (graph.summands(expr), BTreeMap::<Option<Expr>, Vec<Expr>>::new());
        for &(term, scale) in terms.iter() {
            let scope = scopes.of(graph, term).clone();
            let group = scope.first().map(|own| self.inner.roles.groups[own]);
            if scope.iter().any(|own| Some(self.inner.roles.groups[own]) != group) {
                return Ok(None);
            }
            groups.entry(group).or_default().push(graph.scaled(scale, term));
        }
        let (mut means, mut variances) = (vec![graph.constant(constant)], Vec::new());
        for (group, terms) in groups {
            let Some(mut own) = self.inner.booleans.moments(graph, scopes, &mut self.joints, &terms, control)? else {
                return Ok(None);
            };
            if let Some(local) = group.and_then(|group| self.inner.locals.get(&group)) {
                own = local.moments(graph, scopes, own, control)?;
            }
            if let Some(chain) = group.and_then(|group| self.inner.chains.get(&group)) {
                let Some(moments) = chain.moments(graph, scopes, own[0], control)? else { return Ok(None) };
                own = moments;
            }
            means.push(own[0]);
            variances.push(own[1]);
        }
        Ok(Some([graph.total(&means), graph.total(&variances)]))
    }

    /// The mean of an expression that [`Self::both`] takes, or of a sum of products of two such.
    pub fn mean(&mut self, expr: Expr) -> Result<Option<Expr>> {
        let ((constant, terms), mut parts) = (self.graph.summands(expr), Vec::new());
        for &(term, scale) in terms.iter() {
            self.control.tick()?;
            let own = match self.both(term)? {
                Some([mean, _]) => Some(mean),
                None => self.product_mean(term)?,
            };
            let Some(own) = own else { return Ok(None) };
            parts.push((own, scale));
        }
        Ok(Some(self.graph.sum(constant, &parts)))
    }

    fn product_mean(&mut self, term: Expr) -> Result<Option<Expr>> {
        let Node::Product(factors) = self.graph.node(term).clone() else { return Ok(None) };
        let mut is_inner =
            |own: Expr| self.scopes.holds_any(self.graph, own) || self.gaussian.holds_any(self.graph, own);
        let (inner, fixed): (Vec<_>, Vec<_>) = factors.iter().partition(|factor| is_inner(factor.0));
        let (a, b) = match inner[..] {
            [(base, 2)] => (base, base),
            [(a, 1), (b, 1)] => (a, b),
            _ => return Ok(None),
        };
        let sum = self.graph.plus(a, b);
        let (Some(first), Some(second), Some(joint)) = (self.both(a)?, self.both(b)?, self.both(sum)?) else {
            return Ok(None);
        };
        let half = Double::from(0.5);
        let covariance = match a == b {
            true => first[1],
            false => self.graph.sum(Double::ZERO, &[(joint[1], half), (first[1], -half), (second[1], -half)]),
        };
        let (mean, fixed) =
            (dot(self.graph, [(first[0], second[0]), (covariance, Expr::ONE)]), self.graph.product(&fixed));
        Ok(Some(dot(self.graph, [(mean, fixed)])))
    }
}
