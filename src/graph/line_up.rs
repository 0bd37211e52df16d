//! Lines up vertices so that neighbours stay close: the reverse Cuthill-McKee order, from a far end of each component.

use std::hash::Hash;

use crate::error::Result;
use crate::model::{Map, Set};
use crate::runtime::Control;

/// The place of each vertex of some hyperedges. Components come in the order of their least vertices.
pub fn line_up<T: Copy + Ord + Hash>(edges: &[&[T]], control: &Control) -> Result<Map<T, usize>> {
    let mut incident = Map::<T, Vec<usize>>::default();
    for (index, edge) in edges.iter().enumerate() {
        control.tick()?;
        edge.iter().for_each(|&vertex| incident.entry(vertex).or_default().push(index));
    }
    let sweep = |start: T| -> Result<Vec<T>> {
        let mut order = vec![start];
        let mut seen = Set::from_iter([start]);
        let mut next = 0;
        while let Some(vertex) = order.get(next) {
            control.tick()?;
            let neighbours = incident[vertex].iter().flat_map(|&edge| edges[edge]).copied();
            let mut new: Vec<T> = neighbours.filter(|&other| seen.insert(other)).collect();
            new.sort_unstable_by(|a, b| b.cmp(a));
            order.extend(new);
            next += 1;
        }
        Ok(order)
    };
    let mut vertices: Vec<T> = incident.keys().copied().collect();
    vertices.sort_unstable();
    let mut places = Map::default();
    for vertex in vertices {
        if !places.contains_key(&vertex) {
            let far = *sweep(vertex)?.last().expect("a sweep holds its start");
            let first = places.len();
            places.extend(sweep(far)?.into_iter().rev().zip(first..));
        }
    }
    Ok(places)
}
