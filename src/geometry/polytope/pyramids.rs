//! Takes a block apart into pyramids, without listing the simplices that they make up.
//!
//! A face is the union of the pyramids from its first vertex, the apex, over its facets that miss the apex. Each
//! face is listed once however often it is a base, so the list is far shorter than the pulling triangulation.
//!
//! A face is measured so that, together with the values of independent rows that cut it out, it gives the volume
//! element. The height of a pyramid is then the value of one row at the apex, with no square root. Only a face on
//! more facets than it needs can be reached with different rows, and their determinants then enter the height.

use std::ops::Range;

use super::block::{Block, Vertex};
use super::facet_set::FacetSet;
use super::integer::leading_minor;
use crate::arithmetic::{Fraction, Int, UnsignedAbs, Wide};
use crate::error::{Result, fail};
use crate::model::Map;
use crate::runtime::{Control, limits};

/// The faces of a block that its pulling triangulation passes through.
///
/// Each path from the block to the empty face is a simplex, with the faces' apexes as its vertices, and the product
/// of the pyramids' heights as its volume times the factorial of the dimension.
pub struct Pyramids {
    /// The faces of each dimension, from the vertices up to the block. The base of a vertex is the empty face.
    pub levels: Vec<Vec<Face>>,
    pyramids: Vec<Pyramid>,
    /// Positive.
    pub heights: Vec<Fraction>,
}

pub struct Face {
    /// An index into the block's vertices.
    pub apex: usize,
    pyramids: Range<u32>,
}

pub struct Pyramid {
    /// An index into the level below.
    pub base: u32,
    /// An index into [`Pyramids::heights`].
    pub height: u32,
}

impl Pyramids {
    pub fn new(block: &Block, control: &Control) -> Result<Self> {
        let (count, dimension) = (block.vertices.len(), block.dimension());
        let search = |by_facets: bool, most: usize| {
            let found = Self { levels: Vec::new(), pyramids: Vec::new(), heights: Vec::new() };
            let is_simple = block.vertices.iter().map(|vertex| vertex.facets.len() == dimension).collect();
            Search { block, is_simple, found, slacks: Map::default(), minors: Map::default() }
                .run(by_facets, most, control)
        };
        // Few vertices on many axes suggest a partial order, of which a plain sweep meets one face for each vertex.
        if 16 * count <= dimension.pow(3)
            && let Some(found) = search(false, 4 * count * dimension)?
        {
            return Ok(found);
        }
        Ok(search(true, usize::MAX)?.expect("no count is too high"))
    }

    pub fn of(&self, face: &Face) -> &[Pyramid] {
        &self.pyramids[face.pyramids.start as usize..face.pyramids.end as usize]
    }

    /// The number of pyramids.
    pub fn count(&self) -> usize {
        self.pyramids.len()
    }

    /// The number of simplices, which may be far greater.
    pub fn simplex_count(&self) -> f64 {
        self.levels.iter().fold(vec![1.0], |below: Vec<f64>, level| {
            level.iter().map(|face| self.of(face).iter().map(|pyramid| below[pyramid.base as usize]).sum()).collect()
        })[0]
    }

    /// The vertices and the volume of each simplex.
    pub fn simplices(&self, control: &Control) -> Result<Vec<(Vec<usize>, Wide)>> {
        let mut paths = vec![(Vec::new(), Wide::ONE, 0)];
        for (dimension, level) in self.levels.iter().enumerate().rev() {
            for (mut vertices, volume, face) in std::mem::take(&mut paths) {
                control.tick()?;
                vertices.push(level[face].apex);
                paths.extend(self.of(&level[face]).iter().map(|pyramid| {
                    let height = self.heights[pyramid.height as usize].to_wide() / Wide::from(dimension.max(1) as f64);
                    (vertices.clone(), volume * height, pyramid.base as usize)
                }));
            }
        }
        Ok(paths.into_iter().map(|(vertices, volume, _)| (vertices, volume)).collect())
    }
}

/// A face whose pyramids are yet to be listed.
struct OpenFace {
    /// All the block's facets that hold it.
    facets: FacetSet,
    /// The independent ones among them by which it is measured.
    basis: FacetSet,
    /// Its vertices, as a range of the level's list.
    vertices: Range<usize>,
}

struct Search<'a> {
    block: &'a Block,
    /// For each vertex, whether it lies on no more facets than it needs.
    is_simple: Vec<bool>,
    found: Pyramids,
    /// The index of the height that is the value of a facet's row at a vertex.
    slacks: Map<(u32, u32), u32>,
    minors: Map<FacetSet, Int>,
}

impl Search<'_> {
    /// The pyramids, unless they are more than `most`.
    fn run(mut self, by_facets: bool, most: usize, control: &Control) -> Result<Option<Pyramids>> {
        let block = self.block;
        let mut vertices = self.pulling_order(by_facets);
        let whole = OpenFace { facets: FacetSet::default(), basis: FacetSet::default(), vertices: 0..vertices.len() };
        let (mut faces, mut bases) = (vec![whole], Vec::new());
        for depth in 1..=block.dimension() {
            let (mut lower, mut lower_vertices, mut indices) = (Vec::<OpenFace>::new(), Vec::new(), Map::default());
            let (mut level, before) = (Vec::with_capacity(faces.len()), self.found.count());
            for face in &faces {
                if self.found.count() > most {
                    return Ok(None);
                }
                let (own, start) = (&vertices[face.vertices.clone()], self.found.count() as u32);
                // Faces that have multiplied so far go on doing so, down to about half the dimension.
                let levels_to_come = (block.dimension() / 2).saturating_sub(depth);
                let foreseen =
                    if lower.len() > faces.len() { levels_to_come * (self.found.count() - before) } else { 0 };
                self.admit(foreseen, lower.len(), vertices.len() + lower_vertices.len(), control)?;
                self.list_bases(face, own, &mut bases);
                for (facet, facets) in bases.drain(..) {
                    let basis = face.basis.clone().with(facet);
                    let base = *indices.entry(facets).or_insert_with_key(|facets| {
                        let first = lower_vertices.len();
                        lower_vertices.extend(own.iter().filter(|&&v| self.facets_at(v).contains(facet)));
                        let vertices = first..lower_vertices.len();
                        lower.push(OpenFace { facets: facets.clone(), basis: basis.clone(), vertices });
                        lower.len() as u32 - 1
                    });
                    let height = self.height(own[0], facet, &basis, &lower[base as usize].basis);
                    self.found.pyramids.push(Pyramid { base, height });
                }
                level.push(Face { apex: own[0] as usize, pyramids: start..self.found.count() as u32 });
            }
            self.found.levels.push(level);
            (faces, vertices) = (lower, lower_vertices);
        }
        let corner = |face: &OpenFace| control.tick().map(|()| self.corner(vertices[face.vertices.start], &face.basis));
        let corners = faces.iter().map(corner).collect::<Result<_>>()?;
        self.found.levels.push(corners);
        self.found.levels.reverse();
        Ok(Some(self.found))
    }

    /// An apex on many facets leaves few bases, and a sweep makes different faces share theirs.
    fn pulling_order(&self, by_facets: bool) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.block.vertices.len() as u32).collect();
        order.sort_by(|&a, &b| {
            let (a, b) = (&self.block.vertices[a as usize], &self.block.vertices[b as usize]);
            let coordinates = a.point.rounded.iter().zip(&b.point.rounded);
            let sweep = || coordinates.map(|(x, y)| x.total_cmp(y)).find(|order| order.is_ne());
            let rank = |vertex: &Vertex| if by_facets { vertex.facets.len() } else { 0 };
            rank(b).cmp(&rank(a)).then_with(|| sweep().unwrap_or(std::cmp::Ordering::Equal))
        });
        order
    }

    fn admit(&self, foreseen: usize, open_faces: usize, listed_vertices: usize, control: &Control) -> Result<()> {
        if self.found.count() + foreseen > limits::PYRAMIDS {
            fail!(
                Limit,
                "comparisons tie {} reals into a polytope that exceeds the limit of {} pyramids; {}",
                self.block.dimension(),
                limits::PYRAMIDS,
                limits::NARROWER
            );
        }
        control.tick()?;
        let numbers = self.found.heights.len() + self.minors.len();
        control.fits(24 * self.found.count() + 256 * open_faces + 8 * listed_vertices + 192 * numbers)
    }

    fn facets_at(&self, vertex: u32) -> &FacetSet {
        &self.block.vertices[vertex as usize].facets
    }

    /// Lists a face's facets that miss its apex: one facet of the block that cuts each out, and all that hold it.
    fn list_bases(&self, face: &OpenFace, vertices: &[u32], bases: &mut Vec<(usize, FacetSet)>) {
        let (mut at_simple, mut at_others) = (FacetSet::default(), FacetSet::default());
        for &vertex in vertices {
            let seen = if self.is_simple[vertex as usize] { &mut at_simple } else { &mut at_others };
            *seen = seen.union(self.facets_at(vertex));
        }
        // Around a simple vertex, every facet of the block cuts out a facet of the face.
        let at_apex = self.facets_at(vertices[0]);
        bases.extend(at_simple.difference(at_apex).iter().map(|facet| (facet, face.facets.clone().with(facet))));
        let holders = |facet: usize| {
            let on_facet = vertices.iter().map(|&v| self.facets_at(v)).filter(|facets| facets.contains(facet));
            (facet, on_facet.fold(at_others.clone(), |shared, facets| shared.intersection(facets)))
        };
        let doubtful: Vec<_> = at_others.difference(&at_simple).difference(at_apex).iter().map(holders).collect();
        for (facet, facets) in &doubtful {
            // It is a facet of the face if every further facet that holds it cuts out the same.
            let further = facets.difference(&face.facets);
            let alike = doubtful.iter().filter(|other| other.1 == *facets).count();
            if further.len() == alike && further.iter().next() == Some(*facet) {
                bases.push((*facet, facets.clone()));
            }
        }
    }

    fn minor(&mut self, basis: &FacetSet) -> Int {
        let rows = basis.iter().map(|facet| &*self.block.facets[facet]);
        self.minors.entry(basis.clone()).or_insert_with(|| leading_minor(rows)).clone()
    }

    /// The height of `apex` over a base that is reached with the rows `reached` and measured by the rows `measured`.
    fn height(&mut self, apex: u32, facet: usize, reached: &FacetSet, measured: &FacetSet) -> u32 {
        let (block, next) = (self.block, self.found.heights.len() as u32);
        let slack = || block.facets[facet].at(&block.vertices[apex as usize].point);
        if reached == measured {
            return *self.slacks.entry((apex, facet as u32)).or_insert_with(|| {
                self.found.heights.push(slack());
                next
            });
        }
        let (numerator, denominator) = slack().into_parts();
        let height =
            Fraction::Unreduced(numerator * self.minor(measured), denominator * self.minor(reached).unsigned_abs());
        self.found.heights.push(height);
        next
    }

    /// A vertex, as a pyramid over the empty face.
    fn corner(&mut self, apex: u32, basis: &FacetSet) -> Face {
        let vertex = &self.block.vertices[apex as usize];
        let denominator = if vertex.by_cramer { vertex.point.denominator().clone() } else { self.minor(basis) };
        let start = self.found.count() as u32;
        self.found.pyramids.push(Pyramid { base: 0, height: self.found.heights.len() as u32 });
        self.found.heights.push(Fraction::Unreduced(Int::ONE, denominator.unsigned_abs()));
        Face { apex: apex as usize, pyramids: start..start + 1 }
    }
}
