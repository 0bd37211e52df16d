//! Sums and products of two functions. Where only one of them jumps, so does the result, by that jump alone or
//! times the other's piece.

use std::cmp::Ordering;

use super::function::{Breakpoint, Form, Function};
use super::polynomial::Polynomial;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;

/// A breakpoint of either of two functions.
struct Meeting<'a> {
    position: &'a Rational,
    /// Each function's piece on the right.
    pieces: [usize; 2],
    /// Each function's breakpoint here, if it has one.
    breakpoints: [Option<&'a Breakpoint>; 2],
}

fn meetings<'a>(f: &'a Function, g: &'a Function, control: &Control) -> Result<Vec<Meeting<'a>>> {
    let (f, g) = (f.breakpoints(), g.breakpoints());
    control.fits((f.len() + g.len()) * size_of::<Meeting>())?;
    let (mut meetings, mut i, mut j) = (Vec::with_capacity(f.len() + g.len()), 0, 0);
    loop {
        control.tick()?;
        let (position, order) = match (f.get(i), g.get(j)) {
            (Some(a), Some(b)) => {
                let order = a.position.cmp(&b.position);
                (if order.is_le() { &a.position } else { &b.position }, order)
            }
            (Some(a), None) => (&a.position, Ordering::Less),
            (None, Some(b)) => (&b.position, Ordering::Greater),
            (None, None) => return Ok(meetings),
        };
        let breakpoints = [f.get(i).filter(|_| order.is_le()), g.get(j).filter(|_| order.is_ge())];
        (i, j) = (i + usize::from(order.is_le()), j + usize::from(order.is_ge()));
        meetings.push(Meeting { position, pieces: [i, j], breakpoints });
    }
}

pub fn sum(f: &Function, g: &Function, control: &Control) -> Result<Function> {
    Function::build(&meetings(f, g, control)?, control, |&Meeting { position, pieces: [i, j], breakpoints }| {
        let (form, polynomial) = if breakpoints.iter().flatten().all(|breakpoint| breakpoint.form == Form::Jump) {
            let jumps = breakpoints.iter().flatten().map(|breakpoint| Ok(breakpoint.polynomial.clone()));
            (Form::Jump, Polynomial::sum(jumps, control)?)
        } else {
            (Form::Whole, f.piece(i, control)?.plus(g.piece(j, control)?, control)?)
        };
        Ok(Breakpoint::new(position.clone(), form, polynomial))
    })
}

pub fn product(f: &Function, g: &Function, control: &Control) -> Result<Function> {
    let vanishes = |function: &Function, piece: usize| {
        function.breakpoints()[..piece].last().is_none_or(|breakpoint| breakpoint.polynomial.is_zero())
    };
    Function::build(&meetings(f, g, control)?, control, |&Meeting { position, pieces: [i, j], breakpoints }| {
        let (form, polynomial) = match breakpoints {
            _ if vanishes(f, i) || vanishes(g, j) => (Form::Whole, Polynomial::ZERO),
            [Some(a), None] if a.form == Form::Jump => (Form::Jump, a.polynomial.times(g.piece(j, control)?, control)?),
            [None, Some(b)] if b.form == Form::Jump => (Form::Jump, b.polynomial.times(f.piece(i, control)?, control)?),
            _ => (Form::Whole, f.piece(i, control)?.times(g.piece(j, control)?, control)?),
        };
        Ok(Breakpoint::new(position.clone(), form, polynomial))
    })
}
