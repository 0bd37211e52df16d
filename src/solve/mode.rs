//! What the solver needs of a mode beyond its arithmetic: the errors of its results. Exact mode has none.

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::kernel::cutset::FromNodes;
use crate::kernel::polytope::PolytopeKernel;
use crate::number::Number;
use crate::piecewise::float::{self, Estimate, Marks, Point};
use crate::piecewise::{Scalar, exact};
use crate::runtime::Control;

pub trait Mode: PolytopeKernel + FromNodes + 'static {
    const IS_EXACT: bool;

    /// The value of a position.
    fn scalar_at(position: &Self::Coordinate) -> Self::Scalar;

    /// The result for a user, with its relative error.
    fn number(value: &Self::Scalar, error: f64, control: &Control) -> Result<Number>;

    /// The value with its error, unless it is exact.
    fn estimate(_value: &Self::Scalar) -> Option<Estimate> {
        None
    }

    /// A result of float mode, which exact mode never has.
    fn from_estimate(_value: Estimate) -> Self::Scalar {
        unreachable!("exact mode has no estimates")
    }

    /// The same for a function.
    fn from_float(_function: float::Function) -> Self {
        unreachable!("exact mode has no float functions")
    }

    /// The value with a further error.
    fn with_error(value: Self::Scalar, _error: Wide) -> Self::Scalar {
        value
    }

    /// The function, if it is a float one.
    fn as_float(&self) -> Option<&float::Function> {
        None
    }

    /// Removes the function's absolute error, and returns it.
    fn split_absolute_error(&mut self, _: &Control) -> Option<Self> {
        None
    }
}

impl Mode for exact::Function {
    const IS_EXACT: bool = true;

    fn scalar_at(position: &Rational) -> Self::Scalar {
        Scalar::from_rational(position)
    }

    fn number(value: &Self::Scalar, _: f64, control: &Control) -> Result<Number> {
        let value = value.reduced(control)?;
        Ok(if control.options().exact { Number::exact(value) } else { Number::rounded_from(&value) })
    }
}

impl Mode for float::Function {
    const IS_EXACT: bool = false;

    fn scalar_at(position: &Point) -> Estimate {
        let value = Wide::from(position.to_f64());
        Estimate { value, error: value.abs() * (f64::EPSILON / 2.0), marks: Marks::default() }
    }

    fn number(value: &Estimate, error: f64, _: &Control) -> Result<Number> {
        Ok(Number::float(value.value, error))
    }

    fn estimate(value: &Estimate) -> Option<Estimate> {
        Some(*value)
    }

    fn from_estimate(value: Estimate) -> Estimate {
        value
    }

    fn from_float(function: Self) -> Self {
        function
    }

    fn with_error(value: Estimate, propagated: Wide) -> Estimate {
        Estimate { error: value.error + propagated, ..value }
    }

    fn as_float(&self) -> Option<&Self> {
        Some(self)
    }

    fn split_absolute_error(&mut self, control: &Control) -> Option<Self> {
        self.take_absolute_error(control)
    }
}
