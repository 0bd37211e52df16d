//! A product of factors and messages over one clique, kept apart by the reals that they hold.
//!
//! Factors of one real become functions of it, so that a weight with a hundred pieces does not cut the plane into a
//! hundred strips. Only factors of several reals make cells.

use crate::error::fail;
use crate::plan::Route;
use crate::runtime::Mechanism;
use std::sync::Arc;

use smallvec::SmallVec;

use super::cutset::Loop;
use super::{Message, Mode, Table};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Circuit, bits};
use crate::geometry::{Interval, Polygon, Polytope, Shape};
use crate::model::{Id, Terms, Var};
use crate::piecewise::Scalar;
use crate::plan::{Enumerated, Factor, Plan, Reach, Scope, on_diagonal, too_wide};
use crate::runtime::Control;

#[derive(Clone)]
pub enum Joint<F: Mode> {
    /// The clique has at most one real.
    None,
    Polygons(Table<Vec<Cell<Polygon<F::Coordinate>>>>),
    /// Here the cells hold the factors of one real too, whose low degree the polytope kernel gains from.
    Polytopes(Table<Vec<Cell<Polytope>>>),
    /// All the factors of a clique whose route keeps them as terms.
    Loop(Arc<Loop>),
}

/// Cloning shares the tables.
#[derive(Clone)]
pub struct Potential<F: Mode> {
    /// The real of each axis, and the Boolean of each bit.
    pub scope: Scope,
    pub sides: SmallVec<[Interval<Rational>; 2]>,
    pub scalars: SmallVec<[Table<F::Scalar>; 2]>,
    /// For each axis, functions of it that are yet to be multiplied.
    pub functions: SmallVec<[SmallVec<[Table<F>; 2]>; 2]>,
    pub joint: Joint<F>,
    /// Where a delta holds there are no cells, but this function of their common value. Elsewhere it is 0.
    pub diagonal: Option<Table<F>>,
}

fn cuboid<S: Shape>(sides: &[Interval<Rational>]) -> Table<Vec<Cell<S>>> {
    Table { mask: 0, entries: [vec![Cell::cuboid(sides)]].into() }
}

fn refined<S: Shape>(
    table: &Table<Vec<Cell<S>>>,
    circuit: &Circuit<S::Coordinate>,
    control: &Control,
) -> Result<Table<Vec<Cell<S>>>> {
    /// Once the cells take this many bytes, their size is extrapolated to all assignments, so that a hopeless clique is
    /// refused early. An eighth of that forecast must fit, since the other assignments may have fewer cells.
    const FORECAST_FROM: usize = 1 << 25;
    let (mask, mut bytes) = (table.mask | circuit.mask, 0);
    Table::new(mask, control, |assignment| {
        let cells = circuit.cells(table.at(assignment), assignment, control)?;
        bytes += cells.iter().map(|cell| cell.shape.bytes()).sum::<usize>();
        let copies =
            if bytes > FORECAST_FROM { (1 << mask.count_ones()) / (bits::index(assignment, mask) + 1) / 8 } else { 0 };
        control.fits(bytes.saturating_mul(copies.max(1))).map(|()| cells)
    })
}

impl<F: Mode> Potential<F> {
    /// The potential that is 1 within the bounds.
    pub fn unit(plan: &Plan, scope: Scope) -> Self {
        Self::routed(plan, Route::direct(scope.reals.len()), scope)
    }

    /// The same, with the cells of a route. A loop has none yet.
    pub fn routed(plan: &Plan, route: Route, scope: Scope) -> Self {
        let sides = plan.sides(&scope.reals);
        let joint = match route {
            Route::Line | Route::Cutset | Route::Grid | Route::Cases | Route::Nested => Joint::None,
            Route::Plane => Joint::Polygons(cuboid(&sides)),
            Route::Polytopes => Joint::Polytopes(cuboid(&sides)),
        };
        Self {
            functions: sides.iter().map(|_| SmallVec::new()).collect(),
            scope,
            sides,
            scalars: SmallVec::new(),
            joint,
            diagonal: None,
        }
    }

    /// The unit of a clique, and the factors that it is yet to be multiplied by.
    pub fn blank<'a>(plan: &'a Plan, clique: u32, control: &Control) -> Result<(Self, Enumerated<'a>)> {
        let route = plan.clique(clique).route;
        let local = match route.keeps_terms() {
            true => plan.unsummed(clique, &plan.summed_booleans(clique)),
            false => plan.enumerated(clique, control)?,
        };
        let mut unit = Self::routed(plan, route, local.scope.clone());
        if route.keeps_terms() {
            unit.joint = Joint::Loop(Loop::blank(plan, clique).into());
        }
        Ok((unit, local))
    }

    /// The product of a clique's own terms.
    pub fn of_clique(plan: &Plan, clique: u32, control: &Control) -> Result<Self> {
        let (blank, local) = Self::blank(plan, clique, control)?;
        blank.times_factors(plan, &local.terms, &local.factors, control)
    }

    pub fn times_factors(mut self, plan: &Plan, terms: &Terms, factors: &[Factor], control: &Control) -> Result<Self> {
        let is_smooth = |term: &Id| terms.traits(*term).is_smooth;
        if F::IS_EXACT
            && let Some(smooth) = factors.iter().filter_map(Factor::term).find(is_smooth)
        {
            let function = terms.first_smooth(&[smooth]).unwrap_or(smooth);
            fail!(
                Unsupported,
                "exact mode takes only polynomials, and {} is none; use float mode",
                terms.show(function)
            );
        }
        if let Joint::Loop(joint) = &mut self.joint {
            *joint = joint.times(terms, factors).into();
            return Ok(self);
        }
        if self.diagonal.is_some() || factors.iter().any(|factor| factor.delta().is_some()) {
            self.follow_delta(plan, terms.clone(), factors, control)?;
        }
        let Scope { reals, booleans } = &self.scope;
        let select = |chosen: &dyn Fn(Reach) -> bool| -> SmallVec<[Id; 8]> {
            factors
                .iter()
                .filter_map(
                    |factor| if let Factor::Term(term, reach) = *factor { chosen(reach).then_some(term) } else { None },
                )
                .collect()
        };
        for term in select(&|reach| reach == Reach::None) {
            let circuit = Circuit::<Rational>::new(&[term], plan.context(terms, &[], booleans), control)?;
            let entry = |assignment| Scalar::from_weight(&circuit.constant(assignment, control)?);
            self.scalars.push(Table::new(circuit.mask, control, entry)?);
        }
        let context = plan.context(terms, reals, booleans);
        let mut in_cells = SmallVec::new();
        match &mut self.joint {
            Joint::Polytopes(table) => {
                // Factors of one real go first, since they cut a box without joining its axes.
                let mut ids = select(&|reach| matches!(reach, Reach::One(_)));
                let several = select(&|reach| reach == Reach::Several);
                if let Some(function) = terms.first_smooth(&several) {
                    return Err(too_wide(terms, function));
                }
                ids.retain(|id| !is_smooth(id));
                plan.foresee_vertices(terms, &several, &self.scope, control)?;
                in_cells = ids.clone();
                ids.extend(several);
                *table = refined(table, &Circuit::new(&ids, context, control)?, control)?;
            }
            Joint::Polygons(table) => match &select(&|reach| reach == Reach::Several)[..] {
                [] => {}
                ids => *table = refined(table, &Circuit::new(ids, context, control)?, control)?,
            },
            Joint::None | Joint::Loop(_) => {}
        }
        for (axis, &real) in reals.iter().enumerate() {
            let mut ids = select(&|reach| reach == Reach::One(real));
            ids.retain(|id| !in_cells.contains(id));
            if !ids.is_empty() {
                let circuit = Circuit::new(&ids, plan.context(terms, &reals[axis..=axis], booleans), control)?;
                let within = [Cell::cuboid(&self.sides[axis..=axis])];
                let entry = |assignment| F::from_cells(&circuit.cells(&within, assignment, control)?, control);
                self.functions[axis].push(Table::new(circuit.mask, control, entry)?);
            }
        }
        Ok(self)
    }

    /// Moves the mass under a delta from the cells to the diagonal, and multiplies that by the factors of both reals.
    fn follow_delta(&mut self, plan: &Plan, mut terms: Terms, factors: &[Factor], control: &Control) -> Result<()> {
        let Scope { reals, booleans } = &self.scope;
        let several = factors.iter().filter(|factor| matches!(factor, Factor::Term(_, Reach::Several)));
        let mut ids = on_diagonal(&mut terms, &several.filter_map(Factor::term).collect::<Vec<_>>(), reals, control)?;
        if let (Some(guard), Joint::Polygons(table)) = (factors.iter().find_map(Factor::delta), &mut self.joint) {
            let apart = terms.not(guard)?;
            *table = refined(table, &Circuit::new(&[apart], plan.context(&terms, reals, booleans), control)?, control)?;
            ids.push(guard);
        }
        let [first, second] = [0, 1].map(|axis| self.sides[axis].clone());
        let side = Interval { low: first.low.max(second.low), high: first.high.min(second.high) };
        let within = Vec::from_iter((side.low < side.high).then(|| Cell::cuboid(&[side])));
        let (circuit, old) =
            (Circuit::new(&ids, plan.context(&terms, &reals[..1], booleans), control)?, &self.diagonal);
        self.diagonal =
            Some(Table::new(circuit.mask | old.as_ref().map_or(0, |old| old.mask), control, |assignment| {
                let function = F::from_cells(&circuit.cells(&within, assignment, control)?, control)?;
                old.as_ref().map_or(Ok(function.clone()), |old| function.times(old.at(assignment), control))
            })?);
        Ok(())
    }

    /// The function on the diagonal, if a delta holds in an assignment that has any mass.
    pub fn diagonal_at(&self, assignment: u64) -> Option<&F> {
        self.diagonal.as_ref().map(|table| table.at(assignment)).filter(|function| !function.is_zero())
    }

    /// Multiplies by a message over a part of the scope.
    pub fn absorb(&mut self, scope: &Scope, message: Message<F>) {
        let mask = bits::mask(&self.scope.booleans, &scope.booleans);
        match message {
            Message::Scalars(entries) => self.scalars.push(Table { mask, entries }),
            Message::Functions(entries, _) => {
                let axis = self.axis(scope).expect("a separator lies within its clique");
                self.functions[axis].push(Table { mask, entries });
            }
        }
    }

    /// The axis of a separator's real.
    pub fn axis(&self, scope: &Scope) -> Option<usize> {
        self.scope.reals.binary_search(scope.reals.first()?).ok()
    }

    /// Multiplies each axis's functions together until at most `most` are left.
    pub fn collapsed(mut self, most: usize, control: &Control) -> Result<Self> {
        for tables in &mut self.functions {
            while tables.len() > most {
                let (first, second) = (tables.remove(0), &tables[0]);
                tables[0] = Table::new(first.mask | second.mask, control, |assignment| {
                    first.at(assignment).times(second.at(assignment), control)
                })?;
            }
        }
        Ok(self)
    }

    /// Whether integrals of one of two reals are cheaper over this potential than from that real's belief.
    pub fn is_lopsided(&self, real: Var, control: &Control) -> bool {
        let Joint::Polygons(cells) = &self.joint else { return false };
        let sender = usize::from(self.scope.reals[0] == real);
        self.functions[sender].iter().any(|functions| {
            bits::assignments(functions.mask | cells.mask)
                .any(|assignment| functions.at(assignment).is_costly_to_send(cells.at(assignment), sender))
        }) && control.engage(Mechanism::LeafMoments)
    }
}
