//! What windows leave out, and whether Z is infinite.

use crate::piecewise::float::Estimate;
use smallvec::SmallVec;

use super::{Engine, Message, Mode, Table};
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result, fail};
use crate::factor::{Cell, Weight};
use crate::geometry::{Coordinate, Interval};
use crate::model::Var;
use crate::plan::{Clique, Derived, Edge, Route, Scope, Window};
use crate::runtime::{Control, Refinement};

/// The mass beyond a rim is at most this many times that within it. A tail of `x^-(1 + d)` has `7.5 / d`. If `d` is
/// below 0.03, no window makes the rim negligible.
const BEYOND_RIM: i64 = 256;
/// Growth is told from the masses of three octaves that lie this many apart.
const OCTAVES: i64 = 8;
/// An end must be stretched by this many bits before growth towards it counts as infinite.
const LEAST_STRETCH: u32 = 40;
/// A mass that keeps this share from one such octave to the next does not fall. That is `x^-1.002`.
const STEADY: f64 = 0.99;
/// The error that one operation on the way to such a mass may have.
const ROUGH: f64 = 1e-4;
/// A pole or a tail that holds less than this share of Z cannot be why Z is inaccurate. `1 / x` has 1e-3 in each octave.
const LEAST_SHARE: f64 = 1e-4;

fn cell<C: Coordinate>(Interval { low, high }: &Interval<Rational>, weight: Weight) -> Cell<Interval<C>> {
    Cell { shape: Interval { low: C::from_rational(low), high: C::from_rational(high) }, weight }
}

impl<F: Mode> Engine<F> {
    /// A bound on the mass outside the windows.
    pub(super) fn outside(&self, control: &Control) -> Result<Wide> {
        if !self.plan.has_windows() {
            return Ok(Wide::ZERO);
        }
        let kept = if self.plan.changed.is_empty() { &self.base.outside } else { &self.outside };
        if kept.get().is_none() {
            let outside = match self.carried_outside(control) {
                Ok(Some(outside)) => outside,
                Err(error) if error.kind() != ErrorKind::Inaccurate => return Err(error),
                _ if self.plan.changed.is_empty() => {
                    Self::over(self.base.clone(), self.plan.clone(), 0).beyond_rims(self.plan.windows(), control)?
                }
                _ => self.beyond_rims(self.plan.windows(), control)?,
            };
            kept.get_or_init(|| outside);
        }
        Ok(*kept.get().expect("just set"))
    }

    /// The engine of a plan that has this one's windows, and further factors of at most `magnitude`.
    pub fn derive_within(&self, derived: Derived, magnitude: Wide, control: &Control) -> Result<Self> {
        let (engine, outside) = (self.derive(derived), self.outside(control)?);
        engine.outside.get_or_init(|| if outside.is_zero() { outside } else { outside * magnitude });
        Ok(engine)
    }

    /// A bound on the mass beyond some windows, from the masses of their rims.
    fn beyond_rims<'a>(&self, windows: impl Iterator<Item = &'a Window>, control: &Control) -> Result<Wide> {
        let mut windows = Vec::from_iter(windows);
        windows.sort_by_key(|window| self.plan.home(window.real));
        let has_grids = |window: &&Window| self.plan.clique(self.plan.home(window.real)).route == Route::Grid;
        for window in windows.iter().copied().filter(has_grids) {
            self.grids(self.plan.home(window.real), false, control)?;
        }
        let edges = |window: &&Window| if has_grids(window) { SmallVec::new() } else { self.edges_for(window.real) };
        let place = |window: &&Window| (self.plan.home(window.real), edges(window));
        let rims = self.batch(&windows, control, place, |engine, window| {
            engine.mass_within(window.real, window.ends.iter().flatten().map(|end| end.rim.clone()), control)
        })?;
        Ok(rims.into_iter().fold(Wide::ZERO, |sum, rim| sum + rim) * BEYOND_RIM as f64)
    }

    /// The bound for a plan in flux, whose messages carry what lies outside the windows behind them.
    fn carried_outside(&self, control: &Control) -> Result<Option<Wide>> {
        let edges = Vec::from_iter(self.plan.edges_into(self.anchor));
        if !self.plan.is_in_flux || self.is_signed(&edges, control)? {
            return Ok(None);
        }
        let own = self.plan.clique(self.anchor).scope.reals.iter().filter_map(|&real| self.plan.window(real));
        Ok(Some(self.carried_error(&edges, control)? + self.beyond_rims(own, control)?))
    }

    /// For each real with a window that a message integrates out, a bound on what the message lacks beyond it.
    pub(super) fn sent_from_outside(&self, edge: Edge, control: &Control) -> Result<Vec<Message<F>>> {
        let (source, separator) = (self.plan.source(edge), self.plan.separator(edge));
        let Clique { scope, route, .. } = self.plan.clique(source);
        let mut messages = Vec::new();
        for (axis, &real) in scope.reals.iter().enumerate().filter(|(_, real)| !separator.contains(**real)) {
            let Some(window) = self.plan.window(real) else { continue };
            if *route != Route::Line && *route != Route::Plane {
                fail!(Inaccurate, "the rims of a large clique are not carried");
            }
            let rims = window.ends.iter().flatten().map(|end| cell(&end.rim, Weight::constant(BEYOND_RIM.into())));
            let mut product = self.gathered(source, Some(edge.reversed()), control)?;
            let rims = F::from_cells(&Vec::from_iter(rims), control)?;
            product.functions[axis].insert(0, Table { mask: 0, entries: [rims].into() });
            messages.push(product.message(&separator, control)?);
        }
        Ok(messages)
    }

    /// A bound on the magnitude of the mass with which a real lies in each of some intervals, added up.
    fn mass_within(
        &self,
        real: Var,
        intervals: impl Iterator<Item = Interval<Rational>>,
        control: &Control,
    ) -> Result<Wide> {
        if let Some(grids) = self.grids(self.plan.home(real), false, control)? {
            return Ok(intervals.fold(Wide::ZERO, |sum, interval| sum + grids.mass_within(real, &interval)));
        }
        let has_belief = self.edge_of(real).is_none() && !self.plan.clique(self.plan.home(real)).route.keeps_terms();
        let marginal = if has_belief { self.belief(real, control)? } else { self.least_marginal(real, control)? };
        let axis = marginal.axis(&Scope::new(&self.plan.terms, [real])).expect("holds the real");
        let rough = &control.refined(Refinement { share: ROUGH / control.options().tolerance, ..control.refinement() });
        let mut sum = Wide::ZERO;
        for interval in intervals {
            let indicator = F::from_cells(&[cell(&interval, Weight::one())], control)?;
            let mut within = marginal.clone();
            within.functions[axis].insert(0, Table { mask: 0, entries: [indicator].into() });
            sum = sum + F::estimate(&within.total(rough)?).map_or(Wide::ZERO, |mass| mass.value.abs() + mass.error);
        }
        Ok(sum)
    }

    /// Fails if `z` is inaccurate because the mass does not fall towards a stretched end or a pole.
    pub(super) fn refuse_infinite(&self, z: &F::Scalar, control: &Control) -> Result<()> {
        let plan = &self.plan;
        let is_suspect = |z: &Estimate| plan.tree.is_smooth && z.error > z.value.abs() * LEAST_SHARE;
        let Some(z) = F::estimate(z).filter(is_suspect).map(|z| z.value.abs()) else { return Ok(()) };
        for Window { real, centre, ends, .. } in plan.windows() {
            for (rim, bits) in ends.iter().flatten().filter_map(|end| Some((&end.rim, end.stretch?))) {
                let share = self.mass_within(*real, [rim.clone()].into_iter(), control)? / z;
                let distances = [3, 2, 1].map(|step| (&rim.low - centre).to_wide() * Wide::two_to(-step * OCTAVES));
                // An exponential puts all its mass into the rim, and would soon overflow.
                if control.refinement().is_refined() && share > STEADY.into()
                    || bits >= LEAST_STRETCH
                        && share > LEAST_SHARE.into()
                        && self.grows(*real, centre, distances, Wide::ZERO, control)?
                {
                    let (name, _) = plan.name_behind(*real);
                    fail!(
                        Unbounded,
                        "Z is infinite: the weight does not fall fast enough along `{name}`; give it a bound or a prior"
                    );
                }
            }
        }
        for &real in plan.tree.variables.iter().filter(|&&variable| plan.terms.is_real(variable)) {
            // Grids refuse a pole themselves.
            if !plan.clique(plan.home(real)).scope.contains(real) || plan.clique(plan.home(real)).route == Route::Grid {
                continue;
            }
            let belief = self.belief(real, control)?;
            let Some(belief) = belief.functions[0][0].at(0).as_float() else { continue };
            // Pieces shrink towards a pole that has mass until positions can no longer be told apart.
            let width = |piece: usize| if piece < belief.pieces.len() { belief.width(piece) } else { f64::INFINITY };
            let is_narrowest = |&piece: &usize| {
                width(piece) < (1e-24 * belief.breakpoints[piece].to_f64().abs()).max(1e-200)
                    && width(piece) <= width(piece + 1).min(width(piece.wrapping_sub(1)))
            };
            let poles: SmallVec<[usize; 4]> = (0..belief.pieces.len()).filter(is_narrowest).collect();
            for (piece, direction) in poles.into_iter().flat_map(|piece| [(piece, 1.0), (piece, -1.0)]) {
                let pole = belief.breakpoints[piece].to_rational()?;
                let distances = [3, 2, 1].map(|step| Wide::new(direction * width(piece), 4 + step * OCTAVES));
                let least = z * LEAST_SHARE * Wide::two_to(-12 * OCTAVES);
                // A message may cancel the pole, and its floor would not.
                let (unraised, below) = self.unraised(control);
                if self.grows(real, &pole, distances, least, control)?
                    && unraised.grows(real, &pole, distances, least, &below)?
                {
                    let (name, at) = (plan.name_behind(real).0, belief.breakpoints[piece].to_f64() as f32);
                    fail!(
                        Unbounded,
                        "Z is infinite: the weight has too strong a pole where `{name}` is {}",
                        if at.abs() < 1e-30 { 0.0 } else { at }
                    );
                }
            }
        }
        Ok(())
    }

    /// Whether the masses of the octaves at some distances from a point do not fall, and the last exceeds `least`.
    fn grows(&self, real: Var, from: &Rational, distances: [Wide; 3], least: Wide, control: &Control) -> Result<bool> {
        let mut masses = Vec::new();
        for distance in distances {
            let [a, b] = [1.0, 2.0].map(|times| from + &(distance * times).to_rational());
            masses.push(self.mass_within(
                real,
                [Interval { low: a.clone().min(b.clone()), high: a.max(b) }].into_iter(),
                control,
            )?);
        }
        Ok(masses.windows(2).all(|pair| pair[1] >= pair[0] * STEADY) && masses[2] > least)
    }
}
