//! What has been released and must keep working: the Rust API, the command's flags and JSON, and written models.
//!
//! Add to these files, but never change or remove what they check. packaging/abi.txt does the same for C,
//! tests/capi/programs/wrapper.cpp for C++, and bindings/python/tests/released.txt for Python.

#[cfg(feature = "cli")]
mod command;
mod rust;
mod written;
