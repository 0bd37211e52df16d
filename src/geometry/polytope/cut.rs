//! Cuts a block in two: one step of the double description method.
//!
//! The new vertices lie on the edges that cross the plane. Edges are told from the sets of facets alone, so a vertex
//! on many facets, or on the plane itself, needs no perturbation.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::block::{Block, Vertex, admit};
use super::facet_set::FacetSet;
use super::integer::{Point, Row};
use crate::arithmetic::{Int, make_primitive};
use crate::error::Result;
use crate::runtime::Control;

impl Block {
    /// The parts where a row that takes both signs is negative, and positive.
    pub fn cut(&self, plane: &Row, control: &Control) -> Result<[Self; 2]> {
        let sign = |vertex: &Vertex| control.tick().map(|()| plane.sign_at(&vertex.point));
        let signs = self.vertices.iter().map(sign).collect::<Result<Vec<_>>>()?;
        let values = vec![OnceCell::new(); signs.len()];
        let value = |index: usize| values[index].get_or_init(|| plane.dot(&self.vertices[index].point));
        let mut rim = Vec::new();
        for (below, above) in self.crossing_edges(&signs, control)? {
            control.tick()?;
            rim.push(self.crossing([&self.vertices[below], &self.vertices[above]], [value(below), value(above)]));
        }
        let touching = self.vertices.iter().zip(&signs).filter(|(_, sign)| sign.is_eq());
        rim.extend(touching.map(|(vertex, _)| Vertex { by_cramer: false, ..vertex.clone() }));
        Ok([(Ordering::Less, plane.negated()), (Ordering::Greater, plane.clone())].map(|(side, facet)| {
            let inside = self.vertices.iter().zip(&signs).filter(|(_, sign)| **sign == side);
            self.part(inside.map(|(vertex, _)| vertex.clone()).collect(), &rim, facet)
        }))
    }

    /// The edges from a negative vertex to a positive one.
    fn crossing_edges(&self, signs: &[Ordering], control: &Control) -> Result<Vec<(usize, usize)>> {
        let (dimension, index) = (self.dimension(), SortedVertices::new(&self.vertices));
        let count = |side: Ordering| signs.iter().filter(|&&sign| sign == side).count();
        let (negative, positive) = (count(Ordering::Less), count(Ordering::Greater));
        let fewer = if negative <= positive { Ordering::Less } else { Ordering::Greater };
        let (mut edges, mut near) = (Vec::new(), Vec::new());
        for (from, start) in self.vertices.iter().enumerate().filter(|(from, _)| signs[*from] == fewer) {
            control.tick()?;
            let spare = start.facets.len() - dimension;
            near.clear();
            index.visit_near(&start.facets, spare + 1, |to| {
                let shared = start.facets.intersection(&self.vertices[to].facets);
                if to != from && shared.len() + 1 >= dimension {
                    near.push((to, shared));
                }
            });
            for (to, shared) in near.iter().filter(|(to, _)| signs[*to] == fewer.reverse()) {
                control.tick()?;
                // The smallest face that holds both vertices is an edge if it holds no third.
                if spare == 0 || !near.iter().any(|(third, facets)| third != to && shared.is_subset(facets)) {
                    edges.push(if fewer.is_lt() { (from, *to) } else { (*to, from) });
                }
            }
            admit(signs.len() - negative.min(positive) + edges.len(), dimension, self.vertex_bytes(), control)?;
        }
        Ok(edges)
    }

    /// The vertex between the ends of an edge, at which a row has the negative and the positive of `values`.
    fn crossing(&self, ends: [&Vertex; 2], values: [&Int; 2]) -> Vertex {
        let coordinates = ends[0].point.exact.iter().zip(&ends[1].point.exact);
        let mut exact: Vec<Int> = coordinates.map(|(u, v)| u * values[1] - v * values[0]).collect();
        // Leaving a facet for the plane is a pivot step, whose common factor is known by Sylvester's identity.
        let divisor = (0..2).find(|&end| ends[end].by_cramer).map(|end| {
            let left = ends[end].facets.iter().find(|&facet| !ends[1 - end].facets.contains(facet));
            self.facets[left.expect("the ends of an edge differ")].dot(&ends[1 - end].point)
        });
        match &divisor {
            Some(divisor) => exact.iter_mut().for_each(|entry| *entry /= divisor),
            None => drop(make_primitive(&mut exact)),
        }
        let facets = ends[0].facets.intersection(&ends[1].facets);
        Vertex { point: Arc::new(Point::new(exact)), facets, by_cramer: divisor.is_some() }
    }

    /// The hull of the vertices strictly on one side and those on the new facet.
    fn part(&self, mut vertices: Vec<Vertex>, rim: &[Vertex], new_facet: Row) -> Self {
        let kept = vertices.iter().fold(FacetSet::default(), |kept, vertex| kept.union(&vertex.facets));
        let kept: Vec<usize> = kept.with(self.facets.len()).iter().collect();
        vertices.extend(rim.iter().map(|v| Vertex { facets: v.facets.clone().with(self.facets.len()), ..v.clone() }));
        if kept.len() <= self.facets.len() {
            for vertex in &mut vertices {
                vertex.facets = vertex.facets.iter().filter_map(|facet| kept.binary_search(&facet).ok()).collect();
            }
        }
        let old_facets = kept.iter().filter_map(|&facet| self.facets.get(facet).cloned());
        Self::new(self.axes().to_vec(), old_facets.chain([Arc::new(new_facet)]).collect(), vertices)
    }
}

/// The first word of each vertex's facets with its index, sorted, and the binary trie whose nodes are ranges of them.
struct SortedVertices {
    words: Vec<(u64, usize)>,
    /// In preorder.
    nodes: Vec<TrieNode>,
}

struct TrieNode {
    /// The facets that some vertex below lies on.
    any: u64,
    /// Its words if it is a leaf, and the node after its subtree.
    own: Range<usize>,
    end: usize,
}

impl SortedVertices {
    const LEAF: usize = 16;

    fn new(vertices: &[Vertex]) -> Self {
        let mut words: Vec<_> = vertices.iter().map(|vertex| vertex.facets.first_word()).zip(0..).collect();
        words.sort_unstable();
        let (mut nodes, mut pending) = (Vec::new(), Vec::from_iter(Some(0..words.len())));
        while let Some(range) = pending.pop() {
            let (first, last, end) = (words[range.start].0, words[range.end - 1].0, nodes.len() + 1);
            if range.len() <= Self::LEAF || first == last {
                nodes.push(TrieNode {
                    any: words[range.clone()].iter().fold(0, |any, word| any | word.0),
                    own: range,
                    end,
                });
                continue;
            }
            let greatest = first | u64::MAX >> (first ^ last).leading_zeros() >> 1;
            let middle = range.start + words[range.clone()].partition_point(|word| word.0 <= greatest);
            nodes.push(TrieNode { any: 0, own: 0..0, end });
            pending.extend([middle..range.end, range.start..middle]);
        }
        for index in (0..nodes.len()).rev() {
            if nodes[index].own.is_empty() {
                let (left, right) = (&nodes[index + 1], &nodes[nodes[index + 1].end]);
                nodes[index] = TrieNode { any: left.any | right.any, own: 0..0, end: right.end };
            }
        }
        Self { words, nodes }
    }

    /// Visits at least the vertices that lie on all but `misses` of `facets`.
    fn visit_near(&self, facets: &FacetSet, misses: usize, mut visit: impl FnMut(usize)) {
        let (wanted, mut next) = (facets.first_word(), 0);
        let is_near = |word: u64| (wanted & !word).count_ones() as usize <= misses;
        while let Some(node) = self.nodes.get(next) {
            if is_near(node.any) {
                self.words[node.own.clone()].iter().filter(|word| is_near(word.0)).for_each(|word| visit(word.1));
                next += 1;
            } else {
                next = node.end;
            }
        }
    }
}
