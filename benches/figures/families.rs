//! The families of models that the benchmarks solve, drawn from fixed seeds.

use std::fmt::Write;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// The paper's three trees. Variable 0 is the root, and each variable comes after its parent.
#[derive(Clone, Copy)]
pub enum Shape {
    Star,
    /// A balanced ternary tree.
    Snow,
    Path,
}

impl Shape {
    pub const ALL: [Self; 3] = [Self::Star, Self::Snow, Self::Path];

    pub fn name(self) -> &'static str {
        ["star", "snow", "path"][self as usize]
    }

    pub fn parent(self, child: usize) -> usize {
        match self {
            Self::Star => 0,
            Self::Snow => (child - 1) / 3,
            Self::Path => child - 1,
        }
    }
}

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: usize) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed as u64))
    }

    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low + (self.0.next_u64() % (high - low + 1) as u64) as i64
    }

    fn signed(&mut self, most: i64) -> i64 {
        self.between(1, most) * (2 * self.between(0, 1) - 1)
    }
}

fn declarations(size: usize, low: i64, high: i64) -> String {
    (0..size).map(|i| format!("(declare-const x{i} Real)\n(assert (<= {low} x{i} {high}))\n")).collect()
}

/// The comparison `coefficients[0] * x[variables[0]] + coefficients[1] * x[variables[1]] <= bound`.
#[derive(Clone)]
pub struct Literal {
    pub variables: [usize; 2],
    pub coefficients: [i64; 2],
    pub bound: i64,
}

impl Literal {
    fn to_smtlib(&self) -> String {
        let Self { variables: [i, j], coefficients: [a, b], bound } = self;
        format!("(<= (+ (* {a} x{i}) (* {b} x{j})) {bound})")
    }
}

/// Variables in [-1, 1] under clauses, each of which is about the two ends of one edge of a tree.
pub struct Clauses {
    pub size: usize,
    pub clauses: Vec<Vec<Literal>>,
    pub queries: Vec<Literal>,
}

impl Clauses {
    /// The paper's models: neighbours lie at least 1 apart. Queries are about one variable and an edge in turn.
    pub fn gap(shape: Shape, size: usize, queries: usize) -> Self {
        let edge = |child| [child, shape.parent(child)];
        let apart =
            |child| [[1, -1], [-1, 1]].map(|coefficients| Literal { variables: edge(child), coefficients, bound: -1 });
        let mut random = Random::new(size);
        let query = |index: usize| Literal {
            variables: edge(random.between(1, size as i64 - 1) as usize),
            coefficients: [random.signed(200), random.signed(200) * (index % 2) as i64],
            bound: random.signed(60),
        };
        Self {
            size,
            clauses: (1..size).map(|child| apart(child).into()).collect(),
            queries: (0..queries).map(query).collect(),
        }
    }

    pub fn to_smtlib(&self) -> String {
        let mut text = declarations(self.size, -1, 1);
        for clause in &self.clauses {
            let literals: Vec<_> = clause.iter().map(Literal::to_smtlib).collect();
            writeln!(text, "(assert (or {}))", literals.join(" ")).unwrap();
        }
        for (index, query) in self.queries.iter().enumerate() {
            writeln!(text, "(define-fun query_{index} () Bool {})", query.to_smtlib()).unwrap();
        }
        text
    }
}

/// One variable `x` of a track, with three decimals in each number.
pub struct Step {
    /// `x - slope * parent` lies within `band`.
    pub slope: f64,
    pub band: [f64; 2],
    /// `x` lies outside this interval.
    pub obstacle: [f64; 2],
    /// The weight is `1 + tilt * x`.
    pub tilt: f64,
}

/// Variables in [0, 1], each of which follows its parent within a band and avoids an obstacle.
pub struct Track {
    pub shape: Shape,
    pub steps: Vec<Step>,
}

impl Track {
    pub fn new(shape: Shape, size: usize) -> Self {
        let mut random = Random::new(size);
        let decimal = |thousandths: i64| thousandths as f64 / 1000.0;
        let step = |_| {
            let (slope, width, obstacle) =
                (random.between(700, 1200), random.between(150, 300), random.between(100, 800));
            let middle = (1000 - slope) / 2 + random.between(-50, 50);
            Step {
                slope: decimal(slope),
                band: [middle - width, middle + width].map(decimal),
                obstacle: [obstacle, obstacle + 100].map(decimal),
                tilt: decimal(random.between(100, 2000)),
            }
        };
        Self { shape, steps: (0..size).map(step).collect() }
    }

    pub fn to_smtlib(&self) -> String {
        let (mut text, mut weights) = (declarations(self.steps.len(), 0, 1), String::new());
        for (i, Step { slope, band: [low, high], obstacle: [start, end], tilt }) in self.steps.iter().enumerate() {
            writeln!(text, "(assert (or (< x{i} {start}) (> x{i} {end})))").unwrap();
            if i > 0 {
                writeln!(text, "(assert (<= {low} (- x{i} (* {slope} x{})) {high}))", self.shape.parent(i)).unwrap();
            }
            writeln!(weights, "  (+ 1 (* {tilt} x{i}))").unwrap();
        }
        text + "(define-fun weight () Real (* 1\n" + &weights + "))\n"
    }
}
