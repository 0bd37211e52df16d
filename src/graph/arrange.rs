//! Roots the clique tree and bounds its degree.
//!
//! Each component is rooted at its centre, which halves the depth that exact messages grow with and gives two threads
//! a half each. Children that share a separator hang from a balanced tree of cliques that hold only that separator:
//! the product tree that makes a star linear, and evidence on it logarithmic.

use smallvec::SmallVec;

use super::eliminate::{Cluster, Slots};
use crate::error::Result;
use crate::runtime::Control;

/// A clique with this many reals draws the root towards it, since its integral costs far less than a message from it.
const LARGE: usize = 5;

/// Moves each component's root to its centre. Children come before their parents in `clusters`.
pub fn centre(clusters: &mut [Cluster], roots: &mut [u32], is_real: &[bool]) {
    let mut heights = vec![0u32; clusters.len()];
    // A large clique counts as taller than any path.
    let count = clusters.len() as u32;
    let own_height = |cluster: &Cluster| {
        count * u32::from(cluster.variables.iter().filter(|&&variable| is_real[variable as usize]).count() >= LARGE)
    };
    for (index, cluster) in clusters.iter().enumerate() {
        heights[index] =
            cluster.children.iter().map(|&child| heights[child as usize] + 1).fold(own_height(cluster), u32::max);
    }
    for root in roots {
        loop {
            let children = &clusters[*root as usize].children;
            let Some(tallest) = (0..children.len()).max_by_key(|&place| heights[children[place] as usize]) else {
                break;
            };
            let others = children.iter().enumerate().filter(|(place, _)| *place != tallest);
            let rest = others
                .map(|(_, &child)| heights[child as usize] + 1)
                .fold(own_height(&clusters[*root as usize]), u32::max);
            if rest >= heights[children[tallest] as usize] {
                break;
            }
            let child = clusters[*root as usize].children.remove(tallest);
            heights[*root as usize] = rest;
            clusters[child as usize].children.push(*root);
            *root = child;
        }
    }
}

/// What is still to be numbered: a cluster, or a balanced tree over several.
enum Pending {
    Cluster(u32),
    Product(Slots, Vec<u32>),
}

/// Visits the clusters under `roots` in preorder, each with its parent's place.
pub fn preorder(
    mut clusters: Vec<Cluster>,
    roots: &[u32],
    is_real: &[bool],
    control: &Control,
    mut visit: impl FnMut(Cluster, u32),
) -> Result<()> {
    let product = |separator: &Slots, members: &[u32]| match members {
        [only] => Pending::Cluster(*only),
        _ => Pending::Product(separator.clone(), members.to_vec()),
    };
    let mut pending = vec![(product(&Slots::new(), roots), 0)];
    let mut count = 0;
    while let Some((next, parent)) = pending.pop() {
        control.tick()?;
        let cluster = match next {
            Pending::Product(separator, members) => {
                let halves = members.chunks(members.len().div_ceil(2).max(1));
                pending.extend(halves.rev().map(|half| (product(&separator, half), count)));
                Cluster { variables: separator, ..Cluster::default() }
            }
            Pending::Cluster(index) => {
                let cluster = std::mem::take(&mut clusters[index as usize]);
                let separator = |child: u32| -> Slots {
                    let variables = clusters[child as usize].variables.iter().copied();
                    variables.filter(|variable| cluster.variables.binary_search(variable).is_ok()).collect()
                };
                let mut children: SmallVec<[(Slots, u32); 2]> =
                    cluster.children.iter().map(|&child| (separator(child), child)).collect();
                children.sort_unstable();
                // A clique that integrates would do so again for each child, where a product only multiplies.
                let integrates = cluster.variables.iter().filter(|&&variable| is_real[variable as usize]).count() > 1;
                for group in children.chunk_by(|a, b| a.0 == b.0).rev() {
                    let members: Slots = group.iter().map(|child| child.1).collect();
                    let parts = members.chunks(if integrates { members.len() } else { members.len().div_ceil(2) });
                    pending.extend(parts.rev().map(|part| (product(&group[0].0, part), count)));
                }
                cluster
            }
        };
        visit(cluster, parent);
        count += 1;
    }
    Ok(())
}
