//! Exact brute force for models of a few reals. It shares no code with the library, not even the reader.
//!
//! Space is cut on one atom after another until the weight is a polynomial on each cell.

mod polynomial;
mod polytope;
mod syntax;

use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::Signed;
use polynomial::Polynomial;
use syntax::Expression;
pub use syntax::{number, whole};

use crate::model::Model;

/// A model as cells on which its weight is a polynomial other than 0.
#[derive(Clone)]
pub struct Oracle {
    reals: Vec<String>,
    booleans: Vec<String>,
    cells: Vec<Cell>,
}

#[derive(Clone)]
struct Cell {
    truths: Vec<Option<bool>>,
    /// Normalised linear forms that are positive in the cell.
    walls: Vec<Polynomial>,
    weight: Polynomial,
}

/// What a cell must be cut on before a term has one value in it.
enum Cut {
    Boolean(usize),
    Wall(Polynomial),
}

impl Oracle {
    pub fn new(model: &Model) -> Self {
        let whole = Cell { truths: vec![None; model.booleans.len()], walls: Vec::new(), weight: true.into() };
        let space = Self { reals: model.reals.clone(), booleans: model.booleans.clone(), cells: vec![whole] };
        model.support.iter().chain(&model.weights).fold(space, |oracle, factor| oracle.times(factor))
    }

    /// The model with one more factor. Truth values are 0 and 1.
    pub fn times(&self, factor: &str) -> Self {
        let (factor, mut pending, mut cells) = (Expression::parse(factor), self.cells.clone(), Vec::new());
        while let Some(cell) = pending.pop() {
            match self.evaluate(&factor, &cell) {
                Ok(value) if value.is_zero() => {}
                Ok(value) => cells.push(Cell { weight: cell.weight.times(&value), ..cell }),
                Err(Cut::Boolean(index)) => pending.extend([false, true].map(|value| {
                    let mut part = cell.clone();
                    part.truths[index] = Some(value);
                    part
                })),
                Err(Cut::Wall(wall)) => {
                    let sides = [wall.negated(), wall].map(|wall| [&cell.walls[..], &[wall]].concat());
                    let sides = sides.into_iter().filter(|walls| polytope::has_interior(walls, self.reals.len()));
                    pending.extend(sides.map(|walls| Cell { walls, ..cell.clone() }));
                }
            }
        }
        Self { reals: self.reals.clone(), booleans: self.booleans.clone(), cells }
    }

    pub fn z(&self) -> BigRational {
        self.cells.iter().fold(whole(0), |sum, cell| {
            let assignments = 1u64 << cell.truths.iter().filter(|truth| truth.is_none()).count();
            sum + polytope::integral(&cell.weight, &cell.walls, self.reals.len()) * whole(assignments)
        })
    }

    /// The weight at a point, which has a value for each variable; 0 outside the support.
    pub fn at(model: &Model, point: &[f64]) -> BigRational {
        let fix = |model: Model, (name, &x): (&String, &f64)| {
            model.put(name, &BigRational::from_float(x).unwrap().to_string())
        };
        Self::new(&model.variables().iter().zip(point).fold(model.clone(), fix)).z()
    }

    fn evaluate(&self, term: &Expression, cell: &Cell) -> Result<Polynomial, Cut> {
        let (operator, arguments) = (&term.head[..], &term.arguments[..]);
        let value = |index: usize| self.evaluate(&arguments[index], cell);
        let holds = |index: usize| Ok(!value(index)?.is_zero());
        let fold = |join: fn(&Polynomial, &Polynomial) -> Polynomial| {
            (1..arguments.len()).try_fold(value(0)?, |all, index| Ok(join(&all, &value(index)?)))
        };
        Ok(match operator {
            _ if arguments.is_empty() => self.leaf(operator, cell)?,
            "+" => fold(Polynomial::plus)?,
            "-" if arguments.len() == 1 => value(0)?.negated(),
            "-" => fold(Polynomial::minus)?,
            "*" => fold(Polynomial::times)?,
            "/" => value(0)?.scaled(&(whole(1) / value(1)?.constant())),
            "pow" => value(0)?.power(arguments[1].head.parse().unwrap()),
            "ite" => value(if holds(0)? { 1 } else { 2 })?,
            "abs" if compare("<", &value(0)?, cell)? => value(0)?.negated(),
            "abs" => value(0)?,
            "min" | "max" => (1..arguments.len()).try_fold(value(0)?, |best, index| {
                let next = value(index)?;
                Ok(if compare("<", &next.minus(&best), cell)? == (operator == "min") { next } else { best })
            })?,
            "to_int" => floor(&value(0)?, cell)?.into(),
            "div" | "mod" => {
                let (a, b) = (value(0)?.constant(), value(1)?.constant());
                let remainder = &a - (&a / b.abs()).floor() * b.abs();
                if operator == "mod" { remainder } else { (a - remainder) / b }.into()
            }
            "not" => (!holds(0)?).into(),
            "=>" => (!holds(0)? || holds(1)?).into(),
            "xor" => (holds(0)? != holds(1)?).into(),
            "and" | "or" => {
                let mut deciding = (0..arguments.len())
                    .map(holds)
                    .filter(|part| !matches!(part, Ok(truth) if *truth != (operator == "or")));
                deciding.next().unwrap_or(Ok(operator == "and"))?.into()
            }
            _ => {
                for index in 1..arguments.len() {
                    if !compare(operator, &value(index - 1)?.minus(&value(index)?), cell)? {
                        return Ok(false.into());
                    }
                }
                true.into()
            }
        })
    }

    fn leaf(&self, name: &str, cell: &Cell) -> Result<Polynomial, Cut> {
        let place = |names: &[String]| names.iter().position(|other| other == name);
        Ok(match (place(&self.reals), place(&self.booleans)) {
            (Some(axis), _) => Polynomial::variable(axis),
            (_, Some(index)) => cell.truths[index].ok_or(Cut::Boolean(index))?.into(),
            _ => name.parse::<bool>().map_or_else(|_| number(name).into(), Polynomial::from),
        })
    }
}

/// The whole part of a term that lies between -4 and 4 in the support. Beyond those it is cut off.
fn floor(term: &Polynomial, cell: &Cell) -> Result<BigRational, Cut> {
    for whole_part in -4..4 {
        if compare("<", &term.minus(&whole(whole_part + 1).into()), cell)? {
            return Ok(whole(whole_part));
        }
    }
    Ok(whole(4))
}

/// Whether `gap` stands in this relation to 0, almost everywhere in the cell.
fn compare(relation: &str, gap: &Polynomial, cell: &Cell) -> Result<bool, Cut> {
    let order = match gap.normalised() {
        None => gap.constant().cmp(&whole(0)),
        Some(_) if relation == "=" => return Ok(false),
        Some(wall) if cell.walls.contains(&wall) => Ordering::Greater,
        Some(wall) if cell.walls.contains(&wall.negated()) => Ordering::Less,
        Some(wall) => return Err(Cut::Wall(wall)),
    };
    Ok(match relation {
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        "=" => order.is_eq(),
        ">=" => order.is_ge(),
        ">" => order.is_gt(),
        _ => panic!("the oracle does not know `{relation}`"),
    })
}

#[test]
fn the_oracle_finds_known_integrals() {
    let example = Model::new("x y", "b unused").require("(and (< 0 x 2) (< 0 y 2) (< (+ x y) 2) (or b (> x 1)))");
    assert_eq!(Oracle::new(&example.weigh("(* x y (ite (> x 1) 2 1) (ite b 3 1))")).z(), number("73/12"));
    let dirichlet = Model::cube(4).require("(< (+ x0 x1 x2 x3) 1)").weigh("(* x0 (pow x2 3))");
    assert_eq!(Oracle::new(&dirichlet).z(), number("6/40320"));
}
