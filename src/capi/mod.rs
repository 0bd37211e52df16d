//! The C functions. Each checks, delegates and converts, and holds no mathematics.
//!
//! The doc comments here become include/mpmi.h, whose rules for all calls stand in cbindgen.toml. Those rules are
//! also what makes this module sound: a pointer is NULL, or valid for its type and length during the call. So
//! handles and outputs arrive as `Option<&T>`, `Option<&mut T>` and `Option<Box<T>>`, which have a pointer's ABI, and
//! only arrays need an `unsafe` block.
//!
//! The modules stand in the order of the header; the blank lines keep rustfmt from sorting them.
#![allow(unsafe_code, non_camel_case_types)]

mod convert;
mod faults;
mod guard;
mod status;

mod formula;
mod lookup;
mod terms;

mod options;
mod solution;

mod queries;

mod belief;
mod densities;
mod environment;
mod explanation;
mod number;
mod text;
