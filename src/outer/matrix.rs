//! Square matrices of a few rows.

use std::ops::{Index, IndexMut};

/// Jacobi's method converges quadratically, and needs about six sweeps.
const SWEEPS: usize = 12;

#[derive(Clone)]
pub struct Matrix {
    pub size: usize,
    entries: Vec<f64>,
}

impl Index<[usize; 2]> for Matrix {
    type Output = f64;

    fn index(&self, [row, column]: [usize; 2]) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<[usize; 2]> for Matrix {
    fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}

impl Matrix {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { size, entries: (0..size * size).map(|place| entry(place / size, place % size)).collect() }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |row, column| f64::from(row == column))
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        (0..self.size).map(|row| self[[row, column]]).collect()
    }

    pub fn scale_column(&mut self, column: usize, scale: f64) {
        (0..self.size).for_each(|row| self[[row, column]] *= scale);
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.size).map(|row| (0..self.size).map(|column| self[[row, column]] * vector[column]).sum()).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.size, |row, column| (0..self.size).map(|own| self[[row, own]] * other[[own, column]]).sum())
    }

    fn rotate_columns(&mut self, [first, second]: [usize; 2], cosine: f64, sine: f64) {
        for row in 0..self.size {
            let (a, b) = (self[[row, first]], self[[row, second]]);
            (self[[row, first]], self[[row, second]]) = (cosine * a + sine * b, cosine * b - sine * a);
        }
    }

    /// The eigenvalues of a symmetric matrix, and its eigenvectors as columns.
    pub fn eigen(mut self) -> (Vec<f64>, Self) {
        let (size, mut vectors) = (self.size, Self::identity(self.size));
        for [i, j] in (0..SWEEPS).flat_map(|_| pairs(size)) {
            if self[[i, j]].abs() > 1e-17 * (self[[i, i]].abs() + self[[j, j]].abs()) {
                let angle = libm::atan(2.0 * self[[i, j]] / (self[[i, i]] - self[[j, j]])) / 2.0;
                let (sine, cosine) = libm::sincos(angle);
                self.rotate_columns([i, j], cosine, sine);
                self = Self::from_fn(size, |row, column| self[[column, row]]);
                self.rotate_columns([i, j], cosine, sine);
                vectors.rotate_columns([i, j], cosine, sine);
            }
        }
        ((0..size).map(|own| self[[own, own]]).collect(), vectors)
    }

    /// The lower triangular matrix that maps a ball to the same ellipsoid.
    pub fn triangular(mut self) -> Self {
        for [i, j] in pairs(self.size) {
            let length = libm::hypot(self[[i, i]], self[[i, j]]);
            if length > 0.0 {
                self.rotate_columns([i, j], self[[i, i]] / length, self[[i, j]] / length);
            }
        }
        self
    }

    /// The vector that a lower triangular matrix maps to this one.
    pub fn solve(&self, image: &[f64]) -> Vec<f64> {
        let mut vector = Vec::with_capacity(self.size);
        for (row, value) in image.iter().enumerate() {
            let known: f64 = (0..row).map(|column| self[[row, column]] * vector[column]).sum();
            vector.push((value - known) / self[[row, row]]);
        }
        vector
    }

    /// The logarithm of the volume that a triangular matrix gives a unit cube.
    pub fn log_volume(&self) -> f64 {
        (0..self.size).map(|own| libm::log(self[[own, own]].abs())).sum()
    }
}

pub fn pairs(size: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..size).flat_map(move |i| (i + 1..size).map(move |j| [i, j]))
}

pub fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, &own| libm::hypot(length, own))
}

pub fn scaled(scale: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|own| scale * own).collect()
}

/// `a + scale b`.
pub fn moved(a: &[f64], scale: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + scale * b).collect()
}
