//! SMI, search-based model integration (Zeng and Van den Broeck, 2019): the solver that the paper compares with.
//!
//! Fixing a variable splits a tree into independent parts, whose volumes multiply. Between two critical points that
//! product is a polynomial of known degree, so it is recovered from its values by interpolation and then integrated.
//! Nothing is kept from one query to the next.
//!
//! This version is given every advantage: it has the solver's own long integers, starts at the centre of the tree, skips empty intervals after one probe,
//! and interpolates each variable's pieces once for a query, not once for each value of the variable's parent.

use dashu_ratio::RBig;

use super::families::{Clauses, Literal};

/// The volume of the model's support, within a query if there is one.
pub fn volume(model: &Clauses, query: Option<&Literal>) -> RBig {
    let clauses = model.clauses.iter().map(Vec::as_slice).chain(query.map(std::slice::from_ref));
    let mut edges: Vec<Vec<Edge>> = vec![Vec::new(); model.size];
    for clause in clauses {
        let [a, b] = clause[0].variables;
        for (from, to) in [(a, b), (b, a)] {
            match edges[from].iter_mut().find(|edge| edge.0 == to) {
                Some(edge) => edge.1.push(clause),
                None => edges[from].push((to, vec![clause])),
            }
        }
    }
    let search = Search { edges };
    let centre = (0..model.size).min_by_key(|&root| search.height(root, None)).expect("a model has variables");
    search.marginal(centre, None).integral(&-RBig::ONE, &RBig::ONE)
}

/// A neighbour, and the clauses shared with it.
type Edge<'a> = (usize, Vec<&'a [Literal]>);

struct Search<'a> {
    /// The edges at each variable.
    edges: Vec<Vec<Edge<'a>>>,
}

/// The volume of a subtree as a function of its root.
struct Marginal {
    critical_points: Vec<RBig>,
    /// Between each two critical points, the coefficients of an antiderivative.
    antiderivatives: Vec<Vec<RBig>>,
    degree: usize,
}

/// The comparison `own * x + parent * y <= bound` between a variable `x` and its parent `y`.
struct Bound {
    own: RBig,
    parent: RBig,
    bound: RBig,
}

/// A subtree with the clauses that tie it to its parent.
struct Branch {
    clauses: Vec<Vec<Bound>>,
    marginal: Marginal,
}

impl Search<'_> {
    fn height(&self, variable: usize, parent: Option<usize>) -> usize {
        let children = self.edges[variable].iter().filter(|edge| Some(edge.0) != parent);
        children.map(|edge| 1 + self.height(edge.0, Some(variable))).max().unwrap_or(0)
    }

    fn marginal(&self, variable: usize, parent: Option<usize>) -> Marginal {
        let branch = |(child, clauses): &Edge| {
            let bound = |literal: &Literal| {
                let side = usize::from(literal.variables[1] == *child);
                let [own, parent] = [side, 1 - side].map(|side| literal.coefficients[side].into());
                Bound { own, parent, bound: literal.bound.into() }
            };
            let clauses = clauses.iter().map(|clause| clause.iter().map(bound).collect()).collect();
            Branch { clauses, marginal: self.marginal(*child, Some(variable)) }
        };
        let branches: Vec<Branch> =
            self.edges[variable].iter().filter(|edge| Some(edge.0) != parent).map(branch).collect();
        let degree = branches.iter().map(|branch| branch.marginal.degree + 1).sum();
        let critical_points = within_domain(branches.iter().flat_map(Branch::critical_points));
        let volume_at = |y: &RBig| branches.iter().fold(RBig::ONE, |volume, branch| volume * branch.volume_at(y));
        let piece = |ends: &[RBig]| {
            let spacing = (&ends[1] - &ends[0]) / RBig::from(degree + 2);
            let nodes: Vec<RBig> = (1..=degree + 1).map(|i| &ends[0] + &spacing * RBig::from(i)).collect();
            let first = volume_at(&nodes[0]);
            if first.is_zero() {
                return Vec::new();
            }
            let values = [first].into_iter().chain(nodes[1..].iter().map(volume_at)).collect();
            let raised = interpolate(&nodes, values).into_iter().zip(1_usize..).map(|(c, power)| c / RBig::from(power));
            [RBig::ZERO].into_iter().chain(raised).collect()
        };
        Marginal { antiderivatives: critical_points.windows(2).map(piece).collect(), critical_points, degree }
    }
}

impl Branch {
    /// The values of the parent at which two bounds on the child cross, or a bound meets a critical point of the child.
    fn critical_points(&self) -> Vec<RBig> {
        let bounds: Vec<&Bound> = self.clauses.iter().flatten().collect();
        let mut points = Vec::new();
        for (index, a) in bounds.iter().enumerate() {
            if !a.parent.is_zero() {
                points.extend(self.marginal.critical_points.iter().map(|x| (&a.bound - &a.own * x) / &a.parent));
            }
            for b in &bounds[..index] {
                let determinant = &a.own * &b.parent - &b.own * &a.parent;
                if !determinant.is_zero() {
                    points.push((&a.own * &b.bound - &b.own * &a.bound) / determinant);
                }
            }
        }
        points
    }

    /// The volume of the subtree when its parent is `y`.
    fn volume_at(&self, y: &RBig) -> RBig {
        let bounds = self.clauses.iter().flatten().filter(|bound| !bound.own.is_zero());
        let cuts = within_domain(bounds.map(|bound| (&bound.bound - &bound.parent * y) / &bound.own));
        let feasible = cuts.windows(2).filter(|ends| {
            let x = (&ends[0] + &ends[1]) / RBig::from(2);
            self.clauses.iter().all(|clause| clause.iter().any(|b| &b.own * &x + &b.parent * y <= b.bound))
        });
        feasible.fold(RBig::ZERO, |volume, ends| volume + self.marginal.integral(&ends[0], &ends[1]))
    }
}

impl Marginal {
    fn integral(&self, low: &RBig, high: &RBig) -> RBig {
        let mut integral = RBig::ZERO;
        for (ends, antiderivative) in self.critical_points.windows(2).zip(&self.antiderivatives) {
            let at = |x: &RBig| antiderivative.iter().rfold(RBig::ZERO, |value, c| value * x + c);
            let (low, high) = (low.max(&ends[0]), high.min(&ends[1]));
            if low < high {
                integral += at(high) - at(low);
            }
        }
        integral
    }
}

/// The ends of [-1, 1] and the points between them, in order.
fn within_domain(points: impl Iterator<Item = RBig>) -> Vec<RBig> {
    let domain = [-RBig::ONE, RBig::ONE];
    let mut points: Vec<RBig> = points.filter(|x| domain[0] < *x && *x < domain[1]).collect();
    points.extend(domain);
    points.sort();
    points.dedup();
    points
}

/// The coefficients of the polynomial through the points, by Newton's divided differences.
fn interpolate(nodes: &[RBig], mut values: Vec<RBig>) -> Vec<RBig> {
    for order in 1..nodes.len() {
        for i in (order..nodes.len()).rev() {
            values[i] = (&values[i] - &values[i - 1]) / (&nodes[i] - &nodes[i - order]);
        }
    }
    for (first, node) in nodes.iter().enumerate().rev() {
        for i in first..nodes.len() - 1 {
            values[i] = &values[i] - &values[i + 1] * node;
        }
    }
    values
}
