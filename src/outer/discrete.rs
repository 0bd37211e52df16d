//! Sums Booleans out, one after another. The tables hold expressions, so the sums run once for each node.

use super::gaussian::dot;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Expr, Graph, Scopes, Unary};

/// An expression for each assignment of some Booleans, the first of which is the lowest bit.
#[derive(Clone)]
struct Table {
    booleans: Vec<Expr>,
    entries: Vec<Expr>,
}

/// One step of the elimination.
#[derive(Clone)]
struct Bucket {
    /// The probability of its Boolean, which is the first, given the others, which are summed out later.
    chances: Table,
    /// The bucket of the next of those.
    parent: Option<usize>,
}

/// The distribution of some Booleans, given all reals.
#[derive(Clone, Default)]
pub struct Booleans {
    buckets: Vec<Bucket>,
    places: Map<Expr, usize>,
}

/// The probability of each assignment of each bucket, as far as they have been asked for.
#[derive(Default)]
pub struct Joints(Map<usize, Vec<Expr>>);

impl Table {
    /// The values of an expression.
    fn new(graph: &mut Graph, scopes: &mut Scopes, expr: Expr, booleans: Vec<Expr>, control: &Control) -> Result<Self> {
        let entry = |bits: usize| {
            let truth = |(bit, &boolean): (usize, &Expr)| (boolean, [Expr::ZERO, Expr::ONE][bits >> bit & 1]);
            let mut images = booleans.iter().enumerate().map(truth).collect();
            graph.substitute(expr, &mut images, |graph, own| scopes.holds_any(graph, own), control)
        };
        Ok(Self { entries: (0..1 << booleans.len()).map(entry).collect::<Result<_>>()?, booleans })
    }

    /// The place of the entry that goes with an assignment of more Booleans.
    fn place(booleans: &[Expr], all: &[Expr], bits: usize) -> usize {
        let truth = |own: &Expr| bits >> all.iter().position(|other| other == own).expect("is among them") & 1;
        booleans.iter().enumerate().map(|(bit, own)| truth(own) << bit).sum()
    }

    fn at(&self, all: &[Expr], bits: usize) -> Expr {
        self.entries[Self::place(&self.booleans, all, bits)]
    }
}

impl Booleans {
    /// Sums out some Booleans, in their order, and returns the logarithms that are left.
    pub fn eliminate(graph: &mut Graph, logs: &[Expr], order: &[Expr], control: &Control) -> Result<(Self, Vec<Expr>)> {
        let mut this = Self { buckets: Vec::new(), places: order.iter().copied().zip(0..).collect() };
        let mut scopes = Scopes::new(order.iter().copied());
        let (mut left, mut waiting) = (Vec::new(), vec![Vec::<Table>::new(); order.len()]);
        for &log in logs {
            let booleans = if order.is_empty() { Vec::new() } else { this.in_order(scopes.of(graph, log)) };
            match booleans.first() {
                Some(first) => {
                    waiting[this.places[first]].push(Table::new(graph, &mut scopes, log, booleans, control)?)
                }
                None => left.push(log),
            }
        }
        for (place, &boolean) in order.iter().enumerate() {
            let tables = std::mem::take(&mut waiting[place]);
            let all =
                this.in_order(&Vec::from_iter(tables.iter().flat_map(|own| own.booleans.clone()).chain([boolean])));
            let (mut sums, mut chances) = (Vec::new(), Vec::new());
            for bits in (0..1 << all.len()).step_by(2) {
                control.fits(graph.bytes()).and_then(|()| control.tick())?;
                let pair = [bits, bits + 1].map(|bits| {
                    let parts = Vec::from_iter(tables.iter().map(|table| (table.at(&all, bits), 1.0.into())));
                    graph.sum(0.0.into(), &parts)
                });
                let sum = graph.log_sum(pair[0], pair[1]);
                sums.push(sum);
                chances.extend(pair.map(|part| graph.share(part, sum)));
            }
            let parent = all.get(1).map(|next| this.places[next]);
            match parent {
                Some(parent) => waiting[parent].push(Table { booleans: all[1..].to_vec(), entries: sums }),
                None => left.push(sums[0]),
            }
            this.buckets.push(Bucket { chances: Table { booleans: all, entries: chances }, parent });
        }
        Ok((this, left))
    }

    pub fn holds_any(&self, variables: &[Expr]) -> bool {
        variables.iter().any(|own| self.places.contains_key(own))
    }

    fn in_order(&self, variables: &[Expr]) -> Vec<Expr> {
        let mut booleans = Vec::from_iter(variables.iter().copied().filter(|own| self.places.contains_key(own)));
        booleans.sort_by_key(|own| self.places[own]);
        booleans.dedup();
        booleans
    }

    /// The mean and the variance of a sum of terms; `None` unless the Booleans of each share a bucket.
    pub fn moments(
        &self,
        graph: &mut Graph,
        scopes: &mut Scopes,
        joints: &mut Joints,
        terms: &[Expr],
        control: &Control,
    ) -> Result<Option<[Expr; 2]>> {
        // For each bucket, the means and variances of what it has been handed.
        let mut waiting = std::collections::BTreeMap::<usize, Vec<(Table, Option<Table>)>>::new();
        let (mut means, mut variances) = (Vec::new(), Vec::new());
        for &term in terms {
            let booleans = self.in_order(scopes.of(graph, term));
            let Some(place) = booleans.first().map(|first| self.places[first]) else {
                means.push(term);
                continue;
            };
            if !booleans.iter().all(|own| self.buckets[place].chances.booleans.contains(own)) {
                return Ok(None);
            }
            waiting.entry(place).or_default().push((Table::new(graph, scopes, term, booleans, control)?, None));
        }
        // The law of total variance, bucket by bucket. The last one takes the probabilities of its assignments.
        while let Some((place, tables)) = waiting.pop_first() {
            control.tick()?;
            let Bucket { chances: Table { booleans: all, entries }, parent } = &self.buckets[place];
            let parent = parent.filter(|_| !waiting.is_empty());
            let (chances, run) = match parent {
                Some(_) => (entries.clone(), 2),
                None => (self.joint(graph, joints, place, control)?, entries.len()),
            };
            let mut own = [Vec::new(), Vec::new()];
            for (first, chances) in (0..).step_by(run).zip(chances.chunks(run)) {
                let mut gathered = |bits: usize, spread: bool| {
                    let tables = tables.iter().filter_map(|own| if spread { own.1.as_ref() } else { Some(&own.0) });
                    graph.total(&Vec::from_iter(tables.map(|table| table.at(all, bits))))
                };
                let values =
                    Vec::from_iter((first..first + run).map(|bits| [false, true].map(|own| gathered(bits, own))));
                let [mean, variance] = mixed(graph, chances, &values);
                own[0].push(mean);
                own[1].push(variance);
            }
            let [mean, variance] = own.map(|entries| Table { booleans: all[1..].to_vec(), entries });
            match parent {
                Some(parent) => waiting.entry(parent).or_default().push((mean, Some(variance))),
                None => (means.push(mean.entries[0]), variances.push(variance.entries[0])).0,
            }
        }
        Ok(Some([graph.total(&means), graph.total(&variances)]))
    }

    /// The probability of each assignment of a bucket.
    fn joint(&self, graph: &mut Graph, joints: &mut Joints, wanted: usize, control: &Control) -> Result<Vec<Expr>> {
        let path = std::iter::successors(Some(wanted), |&place| self.buckets[place].parent);
        for place in Vec::from_iter(path.take_while(|place| !joints.0.contains_key(place))).into_iter().rev() {
            control.tick()?;
            let Bucket { chances, parent } = &self.buckets[place];
            let mut parts = vec![Vec::from_iter(parent.is_none().then_some(Expr::ONE)); chances.entries.len() / 2];
            if let Some(parent) = *parent {
                for (bits, &chance) in joints.0[&parent].iter().enumerate() {
                    parts[Table::place(&chances.booleans[1..], &self.buckets[parent].chances.booleans, bits)]
                        .push(chance);
                }
            }
            let given = Vec::from_iter(parts.iter().map(|parts| graph.total(parts)));
            let joint = chances.entries.iter().enumerate().map(|(bits, &own)| dot(graph, [(given[bits / 2], own)]));
            joints.0.insert(place, joint.collect());
        }
        Ok(joints.0[&wanted].clone())
    }

    /// Each Boolean, last first, as an expression in the later ones and in a uniform number.
    pub fn draws(&self, graph: &mut Graph, mut uniform: impl FnMut(&mut Graph) -> Expr) -> Vec<(Expr, Expr)> {
        let draw = |Bucket { chances: Table { booleans, entries }, .. }: &Bucket| {
            let mut level = Vec::from_iter(entries.iter().copied().skip(1).step_by(2));
            for &boolean in &booleans[1..] {
                level = level.chunks(2).map(|pair| graph.select(boolean, pair[1], pair[0])).collect();
            }
            let uniform = uniform(graph);
            (booleans[0], is_less(graph, uniform, level[0]))
        };
        self.buckets.iter().rev().map(draw).collect()
    }
}

pub fn is_less(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let gap = graph.minus(a, b);
    let sign = graph.apply(Unary::Sign, gap);
    graph.sum(0.5.into(), &[(sign, (-0.5).into())])
}

/// The mean and the variance of a mixture, from the chances and the moments of its parts.
pub fn mixed(graph: &mut Graph, chances: &[Expr], moments: &[[Expr; 2]]) -> [Expr; 2] {
    // Parts with the same moments are one. Of two, the variance then has a form that does not cancel.
    let mut parts = std::collections::BTreeMap::<[Expr; 2], Vec<Expr>>::new();
    for (&chance, &own) in chances.iter().zip(moments).filter(|part| *part.0 != Expr::ZERO) {
        parts.entry(own).or_default().push(chance);
    }
    let parts = Vec::from_iter(parts.into_iter().map(|(own, chances)| (graph.total(&chances), own)));
    let mean = dot(graph, parts.iter().map(|&(chance, own)| (chance, own[0])));
    let mut spreads = Vec::from_iter(parts.iter().map(|&(chance, own)| (chance, own[1])));
    match parts[..] {
        [(_, only)] => return only,
        [(first, a), (second, b)] => {
            let gap = graph.minus(a[0], b[0]);
            spreads.push((dot(graph, [(first, second)]), graph.square(gap)));
        }
        _ => {
            for &(chance, own) in &parts {
                let gap = graph.minus(own[0], mean);
                spreads.push((chance, graph.square(gap)));
            }
        }
    }
    [mean, dot(graph, spreads)]
}
