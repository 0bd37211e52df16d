//! Computes what `plot` draws for each variable.

use std::io::Write;

use mpmi::{ErrorKind, Result as Outcome, Solution, Sort, Term};

use crate::arguments::Plot;
use crate::failure::Failure;
use crate::histogram::Histogram;
use crate::job::Job;
use crate::moments::Moments;
use crate::outline::Outline;
use crate::svg::{self, Panel, Shape};
use crate::text::or_undefined;

/// The most variables that are drawn when none is named.
const MOST_PANELS: usize = 60;
/// A bar is then two pixels wide.
const MOST_BARS: usize = 128;
const GRID_POINTS: usize = 300;
/// Beyond this many pieces, a breakpoint is narrower than a pixel.
const MOST_PIECES: usize = 2000;

pub fn run(job: &Job, arguments: &Plot, out: &mut impl Write) -> Result<(), Failure> {
    let named = arguments.variables.iter().map(|name| job.variable("--var", name));
    let mut variables: Vec<Term> = named.collect::<Result<_, _>>()?;
    let solution = job.solve_and_warn(&arguments.inference)?;
    if variables.is_empty() {
        variables = solution.variables();
        if variables.len() > MOST_PANELS {
            let count = variables.len();
            job.progress.warn(&format!("drawing the first {MOST_PANELS} of {count} variables; choose with --var"));
            variables.truncate(MOST_PANELS);
        }
    }
    if variables.is_empty() {
        return Err(Failure::Placed(format!("{}: the model has no variables to draw", arguments.input.name())));
    }

    job.progress.begin("marginals")?;
    let mut panels = Vec::new();
    // With a Z of 0 there is nothing to draw, and the library's error says why.
    if solution.z().sign() == 0 {
        solution.marginals(&variables)?;
    }
    for (&variable, moments) in variables.iter().zip(Moments::of_all(&solution, &variables)?) {
        if let Some(error) = moments.inaccuracy {
            return Err(error.into());
        }
        job.progress.step("densities", panels.len() as u64, variables.len() as u64)?;
        let shape = match job.formula.sort(variable)? {
            Sort::Bool => moments.both().map_or_else(|| note(&moments), |(probability, _)| Shape::Bars { probability }),
            Sort::Int => Histogram::new(&job.formula, &solution, variable, &moments, 6.0, MOST_BARS)?
                .map_or_else(|| note(&moments), Shape::Masses),
            _ => real_shape(&solution, variable, &moments)?,
        };
        panels.push(Panel { name: job.formula.name(variable)?, shape });
    }
    job.progress.hide();

    let (picture, path) = (svg::draw(&panels), &arguments.output);
    if path.as_os_str() == "-" {
        return Ok(out.write_all(picture.as_bytes())?);
    }
    std::fs::write(path, picture).map_err(|error| Failure::Placed(format!("{}: {error}", path.display())))
}

fn real_shape(solution: &Solution, variable: Term, moments: &Moments) -> Outcome<Shape> {
    let curve = Outline::new(solution, variable, moments, 6.0)?.map(|outline| curve(&outline)).transpose()?;
    Ok(match curve.filter(|points| points.iter().all(|point| point.1.is_finite())) {
        Some(points) => Shape::Curve(points),
        None => note(moments),
    })
}

fn note(moments: &Moments) -> Shape {
    Shape::Note([
        "no density to draw".into(),
        format!("mean {}", or_undefined(moments.mean.as_ref(), 7)),
        format!("variance {}", or_undefined(moments.variance.as_ref(), 7)),
    ])
}

/// The density at the [`detailed_points`], or on the grid alone where a heavy tail blurs the breakpoints.
fn curve(outline: &Outline) -> Outcome<Vec<(f64, f64)>> {
    let at = |points: Vec<f64>| {
        outline.belief.densities(&points).map(|densities| points.into_iter().zip(densities).collect())
    };
    match detailed_points(outline).and_then(at) {
        Err(error) if error.kind() == ErrorKind::Inaccurate => at(outline.grid(GRID_POINTS)),
        curve => curve,
    }
}

/// A grid, and points just beside each breakpoint so that jumps are upright and narrow pieces show.
fn detailed_points(outline: &Outline) -> Outcome<Vec<f64>> {
    let Outline { belief, low, high } = outline;
    let mut edges = vec![*low, *high];
    if belief.piece_count()? <= MOST_PIECES {
        for index in 0..=belief.piece_count()? {
            edges.push(belief.breakpoint(index)?.to_f64());
        }
    }
    let mut points = outline.grid(GRID_POINTS);
    points.extend(edges.iter().flat_map(|edge| [edge.next_down(), edge.next_up()]));
    points.retain(|point| (low..=high).contains(&point));
    points.extend([low.next_down(), high.next_up()]);
    points.sort_by(f64::total_cmp);
    Ok(points)
}
