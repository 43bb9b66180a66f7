//! Analyses over simulations and formulas.
//!
//! This crate opens no files and no terminal. It is internal to `symtime` and has no stable API.

mod budget;
pub mod constraints;
pub mod cycle;
pub mod experiment;
pub mod fit;
pub mod optimize;
pub mod search;
pub mod sensitivity;
pub mod solver;
pub mod sweep;

pub use budget::Budget;
