//! Analyses over simulations and formulas.
//!
//! This crate opens no files and no terminal. It is internal to `symtime` and has no stable API.

mod budget;

pub use budget::Budget;
