//! Tests of the C interface, and of what is built on it.
//!
//! They need only a C compiler, which `CC` may name. Those that need more are ignored unless `--include-ignored` is
//! given. With `MPMI_TEST_RUNNER` set to a command such as `valgrind`, it runs every C and C++ program.
#![cfg(unix)]

mod declarations;
mod examples;
mod header;
mod host;
mod manual;
mod program;
