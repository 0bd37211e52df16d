//! Messages: for each assignment of a separator's Booleans, a number or a function of the separator's real.

use std::sync::Arc;

use super::Mode;
use crate::error::Result;
use crate::factor::bits;
use crate::piecewise::Scalar;
use crate::piecewise::float::{self, Marks};
use crate::runtime::Control;

/// An entry for each assignment of some of a clique's Booleans.
pub struct Table<T> {
    pub mask: u64,
    pub entries: Arc<[T]>,
}

impl<T> Clone for Table<T> {
    fn clone(&self) -> Self {
        Self { mask: self.mask, entries: self.entries.clone() }
    }
}

impl<T> Table<T> {
    pub fn new(mask: u64, control: &Control, mut entry: impl FnMut(u64) -> Result<T>) -> Result<Self> {
        if mask == 0 {
            return Ok(Self { mask, entries: Arc::new([entry(0)?]) });
        }
        control.fits((2 * size_of::<T>()) << mask.count_ones())?;
        Ok(Self {
            mask,
            entries: bits::assignments(mask)
                .map(|assignment| control.tick().and_then(|()| entry(assignment)))
                .collect::<Result<_>>()?,
        })
    }

    #[inline]
    pub fn at(&self, assignment: u64) -> &T {
        &self.entries[bits::index(assignment, self.mask)]
    }
}

#[derive(Clone)]
pub enum Message<F: Mode> {
    Scalars(Arc<[F::Scalar]>),
    /// The functions, and the absolute errors of those that had any, by their places.
    Functions(Arc<[F]>, Option<Arc<Vec<(usize, F)>>>),
}

impl<F: Mode> Message<F> {
    /// The message of functions in the form in which they are kept.
    pub fn stored(functions: Vec<F>, control: &Control) -> Result<Self> {
        let mut functions =
            functions.into_iter().map(|function| function.compacted(control)).collect::<Result<Vec<F>>>()?;
        let absolute_error: Vec<_> = functions
            .iter_mut()
            .enumerate()
            .filter_map(|(place, function)| Some((place, function.split_absolute_error(control)?)))
            .collect();
        Ok(Self::Functions(functions.into(), (!absolute_error.is_empty()).then(|| Arc::new(absolute_error))))
    }

    pub fn marks(&self) -> Marks {
        match self {
            Self::Scalars(scalars) => {
                scalars.iter().filter_map(F::estimate).map(|scalar| scalar.marks).fold(Marks::default(), Marks::join)
            }
            Self::Functions(functions, _) => {
                functions.iter().filter_map(F::as_float).map(float::Function::marks).fold(Marks::default(), Marks::join)
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Scalars(scalars) => scalars.iter().map(Scalar::bytes).sum(),
            Self::Functions(functions, _) => functions.iter().map(F::bytes).sum(),
        }
    }
}
