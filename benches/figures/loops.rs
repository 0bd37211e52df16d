//! What a host does again and again, on a hidden chain with a noisy reading of each state.

use mpmi::{Formula, Relation, Result, Term};

use crate::measure::{duration, header, ratio, row, timed};
use crate::{Outcome, one_thread};

const STEPS: usize = 4000;
const REPEATS: usize = 100;

#[derive(Default)]
struct Chain {
    formula: Formula,
    states: Vec<Term>,
    /// The readings that are variables, with their values.
    readings: Vec<(Term, f64)>,
}

impl Chain {
    fn whole(is_known: bool) -> Result<Self> {
        let mut chain = Self::default();
        (0..STEPS).try_for_each(|_| chain.extend(is_known).map(drop))?;
        Ok(chain)
    }

    /// Gives the difference of two terms a parabolic density.
    fn tie(&self, a: Term, b: Term, reach: f64) -> Result<()> {
        let (formula, difference) = (&self.formula, self.formula.sub(a, b)?);
        formula.add_constraint(formula.compare(difference, Relation::Le, formula.constant(reach)?)?)?;
        formula.add_constraint(formula.compare(difference, Relation::Ge, formula.constant(-reach)?)?)?;
        formula.add_weight(formula.sub(formula.constant(reach * reach)?, formula.pow(difference, 2)?)?)
    }

    /// Adds a state, whose reading is a constant or a variable.
    fn extend(&mut self, is_known: bool) -> Result<Term> {
        let step = self.states.len();
        let value = 5.0 + 2.0 * (0.3 * step as f64).sin() + 0.5 * (13.0 * step as f64).sin();
        let state = self.formula.real(&format!("x{step}"), 0.0, 10.0)?;
        let reading =
            if is_known { self.formula.constant(value) } else { self.formula.real(&format!("y{step}"), -2.0, 12.0) }?;
        self.states.last().map_or(Ok(()), |&before| self.tie(state, before, 1.0))?;
        self.tie(reading, state, 1.5)?;
        self.states.push(state);
        self.readings.extend((!is_known).then_some((reading, value)));
        Ok(state)
    }
}

pub fn compare() -> Outcome {
    header(&["Operation", "Time", "Against one solve"]);
    let (solve, (known, solution)) = timed(|| {
        let chain = Chain::whole(true)?;
        let solution = chain.formula.solve(&one_thread())?;
        solution.expectation(chain.states[STEPS - 1])?;
        Ok((chain, solution))
    })?;
    let report = |operation: &str, seconds: f64| row(&[operation.into(), duration(seconds), ratio(seconds, solve)]);
    report("One solve, with the last mean", solve);

    let mut chain = Chain::default();
    let start = chain.formula.solve(&one_thread())?;
    let filter = timed(|| {
        (0..STEPS).try_fold(start, |solution, _| {
            let state = chain.extend(true)?;
            let solution = solution.update(&chain.formula)?;
            solution.expectation(state).map(|_| solution)
        })
    })?;
    report("A filter with an update and a mean at each step", filter.0);

    let Chain { formula, readings, .. } = Chain::whole(false)?;
    let open = formula.solve(&one_thread())?;
    report("Observing all readings at once", timed(|| open.observe_all(&readings))?.0);
    let singly = timed(|| readings.iter().try_fold(open, |solution, &(term, value)| solution.observe(term, value)))?;
    report("Observing them one by one", singly.0);

    let mut rows = vec![0.0; REPEATS * STEPS];
    solution.sample(1, 0, &mut rows[..STEPS])?;
    report("Each sample after the first", timed(|| solution.sample(1, 1, &mut rows))?.0 / REPEATS as f64);

    let Chain { formula, states, .. } = known;
    let (middle, share) = (&states[STEPS / 2..], |repeat: usize| repeat as f64 / REPEATS as f64);
    let apart = |repeat| {
        let summands = [(1.0, middle[0]), (-1.0, middle[2])];
        solution.probability(formula.literal(&summands, Relation::Lt, share(repeat))?).map(drop)
    };
    solution.marginals(&middle[..3])?;
    report("A threshold on a difference across cliques", timed(|| apart(0))?.0);
    report("Each further threshold on it", timed(|| (1..=REPEATS).try_for_each(apart))?.0 / REPEATS as f64);

    let parameter = formula.parameter("p", 0.0)?;
    formula.add_weight(formula.add(formula.constant(1.0)?, formula.mul(parameter, middle[0])?)?)?;
    let solution = formula.solve(&one_thread())?;
    let tuned =
        |repeat| formula.set_parameter(parameter, share(repeat)).and_then(|()| solution.update(&formula).map(drop));
    tuned(1)?;
    report(
        "Each further update for a parameter of one weight",
        timed(|| (2..REPEATS + 2).try_for_each(tuned))?.0 / REPEATS as f64,
    );
    Ok(())
}
