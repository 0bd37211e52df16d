//! A part of a model as expressions: the logarithms of its factors, and the inputs that stand for its variables.

use std::sync::Arc;

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Function, Id, Map, Node, Terms, Var};
use crate::runtime::Control;
use crate::tape::{self, Binary, Converter, Expr, Form, Graph, Scopes, Unary};

/// A change of coordinates is given up once it makes a real a sum of more than so many others.
const WIDEST_IMAGE: usize = 32;

/// Variables, and the factors whose product is integrated over them.
#[derive(Clone)]
pub struct Problem {
    pub terms: Terms,
    pub parameters: Arc<[(Var, Rational)]>,
    pub variables: Vec<Var>,
    pub factors: Vec<Id>,
    /// Reals that are held at a value, and are not among the variables.
    pub fixed: Vec<(Var, Rational)>,
    /// Whether the last factor is a query's, which may well change sign.
    pub is_query: bool,
    /// Whether the parameters stay inputs, for derivatives.
    pub varies: bool,
}

#[derive(Clone)]
pub struct Weight {
    pub graph: Graph,
    pub converter: Converter,
    pub reals: Vec<Expr>,
    pub booleans: Vec<Expr>,
    /// The variable after which each input is named.
    pub names: Map<Expr, Var>,
    /// The logarithm of the magnitude of each factor.
    pub logs: Vec<Expr>,
    /// The signs of the factors that may be negative.
    pub signs: Vec<Expr>,
    /// The reals on which the sign of a query depends. They must be shared, since inner weights have no signs.
    pub signed: Vec<Expr>,
    /// The parameters that are inputs, with their values.
    pub parameters: Vec<(Expr, Expr)>,
    /// Forms that are negative within the bounds that have been lifted.
    pub lifted: Vec<Form>,
    /// The Booleans that a case has fixed, with their values.
    pub truths: Vec<(Expr, Expr)>,
}

impl Weight {
    /// The weight of a problem, in coordinates in which each of some forms holds as few of the `free` reals as it can.
    ///
    /// The inputs of a problem are the same in any coordinates. `None` if the coordinates are too wide.
    pub fn new(problem: &Problem, forms: &[Form], free: &[Expr], control: &Control) -> Result<Option<Self>> {
        let (terms, mut graph, mut converter) = (&problem.terms, Graph::default(), Converter::default());
        let (mut reals, mut booleans, mut names, mut parameters) = (Vec::new(), Vec::new(), Map::default(), Vec::new());
        for &variable in &problem.variables {
            let input = graph.input(if terms.is_real(variable) { tape::ANY } else { [0.0, 1.0] });
            if terms.is_real(variable) { &mut reals } else { &mut booleans }.push(input);
            names.insert(input, variable);
            converter.images.insert(variable, Form::of(input));
        }
        let Some(images) = coordinates(forms, free, control)? else { return Ok(None) };
        converter.images.extend(images.into_iter().map(|(input, image)| (names[&input], image)));
        for (variable, value) in problem.parameters.iter().chain(&problem.fixed) {
            converter.images.insert(*variable, Form::number(value.clone()));
        }
        for (parameter, value) in problem.parameters.iter().filter(|_| problem.varies) {
            let input = graph.input([value.to_f64(); 2]);
            parameters.push((input, graph.constant(value.into())));
            converter.images.insert(*parameter, Form::of(input));
        }
        let is_empty = !find_bounds(terms, &problem.factors, &mut converter);
        for (&real, [low, high]) in &converter.bounds {
            let end = |end: &Option<Rational>, open: f64| end.as_ref().map_or(open, Rational::to_f64);
            graph.bound(real, [end(low, f64::NEG_INFINITY), end(high, f64::INFINITY)]);
        }
        let (mut logs, mut signs) = (Vec::from_iter(is_empty.then_some(Expr::NEVER)), Vec::new());
        let mut last_sign = Expr::ONE;
        for factor in converter.convert(&mut graph, terms, &problem.factors, control)? {
            control.tick()?;
            let signed = graph.signed_log(factor);
            logs.extend((signed.log != Expr::ZERO).then_some(signed.log));
            last_sign = signed.sign;
            signs.extend((signed.sign != Expr::ONE).then_some(signed.sign));
        }
        let mut signed = graph.reachable(&[last_sign], |_| problem.is_query);
        signed.retain(|own| problem.is_query && reals.binary_search(own).is_ok());
        Ok(Some(Self {
            graph,
            converter,
            reals,
            booleans,
            names,
            logs,
            signs,
            signed,
            parameters,
            lifted: Vec::new(),
            truths: Vec::new(),
        }))
    }

    pub fn bounds(&self, real: Expr) -> [Option<Rational>; 2] {
        self.converter.bounds.get(&real).cloned().unwrap_or_default()
    }

    /// Fails if a logarithm or a root takes a real that nothing keeps from being negative.
    pub fn check_domains(&self, problem: &Problem) -> Result<()> {
        let terms = &problem.terms;
        let all = terms.reachable(&problem.factors, |id| terms.traits(id).has_function);
        let argument = |&id: &Id| if let Node::Apply(Function::Log, own) = terms.node(id) { Some(own) } else { None };
        for argument in all.iter().filter_map(argument) {
            let Node::Linear(form) = terms.node(argument) else { continue };
            let form = self.converter.form(form);
            let [(real, slope)] = &form.slopes[..] else { continue };
            let least = self.bounds(*real)[usize::from(slope.sign().is_lt())].clone();
            let may_be_negative = least.is_none_or(|end| (&(&end * slope) + &form.constant).sign().is_lt());
            if may_be_negative
                && self.names.contains_key(real)
                && self.graph.planes().all(|plane| plane.slope(*real).is_none())
            {
                let shown = terms.show(argument);
                fail!(
                    Invalid,
                    "`{shown}` may be negative, but it is a scale, a rate or a chance, or stands under a `log` or `sqrt`; \
                     assert that it is positive"
                );
            }
        }
        Ok(())
    }

    /// The weight without the bounds that alone keep reals from being Gaussian, as those of wide uniform priors do.
    pub fn lifted(&self, has_both_ends: bool, control: &Control) -> Result<Option<Self>> {
        let mut lifted = self.clone();
        lifted.converter.bounds.retain(|_, ends| has_both_ends && ends.contains(&None));
        let free = lifted.gaussian_reals(control)?;
        lifted.converter.bounds = self.converter.bounds.clone();
        for real in free {
            let [low, high] =
                lifted.converter.bounds.remove(&real).unwrap_or_default().map(|end| end.map(Form::number));
            lifted.lifted.extend(
                low.map(|low| low.minus(&Form::of(real)))
                    .into_iter()
                    .chain(high.map(|high| Form::of(real).minus(&high))),
            );
        }
        Ok((!lifted.lifted.is_empty()).then_some(lifted))
    }

    /// The same weight with a Boolean for each mixture of two, unless there are more than `most` Booleans then.
    pub fn with_labels(&self, most: usize) -> Option<Self> {
        let mixtures = |&log: &Expr| {
            let is_mixture =
                |term: &(Expr, _)| matches!(self.graph.node(term.0), tape::Node::Binary(Binary::LogSum, ..));
            self.graph.summands(log).1.iter().copied().filter(is_mixture).collect::<Vec<_>>()
        };
        if self.booleans.len() + self.logs.iter().flat_map(mixtures).take(most + 1).count() > most {
            return None;
        }
        let mut labelled = self.clone();
        for (place, log) in self.logs.iter().enumerate() {
            for (mixture, _) in mixtures(log).into_iter().filter(|term| term.1 == 1.0.into()) {
                let (graph, parts) = (&mut labelled.graph, self.graph.node(mixture).arguments());
                let label = graph.input([0.0, 1.0]);
                let (chosen, rest) =
                    (graph.select(label, parts[0], parts[1]), graph.minus(labelled.logs[place], mixture));
                labelled.logs[place] = graph.plus(rest, chosen);
                labelled.booleans.push(label);
            }
        }
        Some(labelled)
    }

    /// The weight in which each Boolean has the value of its bit; `None` if it is 0 then.
    pub fn case(&self, bits: usize, control: &Control) -> Result<Option<Self>> {
        let truth = |(bit, &boolean): (usize, &Expr)| (boolean, [Expr::ZERO, Expr::ONE][bits >> bit & 1]);
        let truths = Vec::from_iter(self.booleans.iter().enumerate().map(truth));
        let (mut images, mut scopes) = (Map::from_iter(truths.clone()), Scopes::new(self.booleans.iter().copied()));
        let mut case = Self { booleans: Vec::new(), truths, ..self.clone() };
        for own in case.logs.iter_mut().chain(&mut case.signs) {
            *own = case.graph.substitute(*own, &mut images, |graph, expr| scopes.holds_any(graph, expr), control)?;
        }
        Ok((!case.logs.contains(&Expr::NEVER)).then_some(case))
    }

    /// Whether the weight is log-concave by the rules of composition. Its marginals then are too, and have one mode.
    pub fn is_log_concave(&self) -> bool {
        let graph = &self.graph;
        // For each expression, whether it is convex and whether it is concave.
        let mut shapes = Map::<Expr, [bool; 2]>::default();
        for expr in graph.reachable(&self.logs, |_| true) {
            let is_affine = |own: &Expr| shapes[own] == [true; 2];
            let shape = match graph.node(expr) {
                tape::Node::Constant(_) | tape::Node::Input(_) => [true; 2],
                tape::Node::Sum(_, terms) => [false, true].map(|side| {
                    terms.iter().all(|(term, scale)| shapes[term][usize::from(side == (scale.high > 0.0))])
                }),
                tape::Node::Product(factors) => {
                    [matches!(factors[..], [(base, power)] if power > 0 && power % 2 == 0 && is_affine(&base)), false]
                }
                tape::Node::Unary(Unary::Exp | Unary::ExpM1 | Unary::Softplus, x) => [shapes[x][0], false],
                tape::Node::Unary(Unary::Log | Unary::Log1p | Unary::LogPhi, x) => [false, shapes[x][1]],
                tape::Node::Binary(Binary::LogSum, a, b) => [shapes[a][0] && shapes[b][0], false],
                tape::Node::Select(condition, a, b) => {
                    [false, matches!(graph.node(*condition), tape::Node::Below(..)) && is_constraint(*a, *b)]
                }
                _ => [false; 2],
            };
            shapes.insert(expr, shape);
        }
        self.booleans.is_empty() && self.signs.is_empty() && self.logs.iter().all(|log| shapes[log][1])
    }
}

/// Whether a choice between two logarithms is one between the weights 0 and 1.
pub fn is_constraint(a: Expr, b: Expr) -> bool {
    [a.min(b), a.max(b)] == [Expr::ZERO, Expr::NEVER]
}

/// Takes the bounds that single factors put on single inputs. It returns false if they leave one no room.
fn find_bounds(terms: &Terms, factors: &[Id], converter: &mut Converter) -> bool {
    for &factor in factors {
        let (comparison, holds) =
            if let Node::Not(inner) = terms.node(factor) { (inner, false) } else { (factor, true) };
        let Node::Compare(_, gap) = terms.node(comparison) else { continue };
        let Node::Linear(form) = terms.node(gap) else { continue };
        let form = converter.form(form);
        if let [(real, slope)] = &form.slopes[..] {
            let (root, is_upper) = (-&(&form.constant / slope), slope.sign().is_gt() == holds);
            let end = &mut converter.bounds.entry(*real).or_default()[usize::from(is_upper)];
            if end.as_ref().is_none_or(|end| (root < *end) == is_upper) {
                *end = Some(root);
            }
        }
    }
    converter.bounds.values().all(|ends| !matches!(ends, [Some(low), Some(high)] if low >= high))
}

/// The values of some free reals in coordinates in which each form holds one free real at most, as far as the earlier
/// forms allow. Each step is a shear, so volumes stay.
fn coordinates(forms: &[Form], free: &[Expr], control: &Control) -> Result<Option<Map<Expr, Form>>> {
    let mut free: crate::model::Set<Expr> = free.iter().copied().collect();
    let mut images = Map::<Expr, Form>::default();
    // For each real, those whose images hold it.
    let mut holders = Map::<Expr, Vec<Expr>>::default();
    for form in forms {
        control.tick()?;
        let own =
            |sum: Form, (real, slope): &(Expr, Rational)| sum.plus(slope, images.get(real).unwrap_or(&Form::of(*real)));
        let mut form = form.slopes.iter().fold(Form::number(Rational::ZERO), own);
        form.slopes.retain(|slope| free.contains(&slope.0));
        let Some(&(pivot, _)) = form.slopes.last() else { continue };
        free.remove(&pivot);
        let value = form.root(pivot).expect("holds it").plus(&Rational::ONE, &Form::of(pivot));
        for real in
            holders.remove(&pivot).into_iter().flatten().chain([pivot]).collect::<std::collections::BTreeSet<_>>()
        {
            let image = images.get(&real).unwrap_or(&Form::of(real)).with(pivot, &value);
            if image.slopes.len() > WIDEST_IMAGE {
                return Ok(None);
            }
            value.slopes.iter().for_each(|slope| holders.entry(slope.0).or_default().push(real));
            images.insert(real, image);
        }
    }
    Ok(Some(images))
}
