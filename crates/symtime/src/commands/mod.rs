//! One file for each command: its options, its result, and that result's formats.

pub(crate) mod check;
pub(crate) mod eval;
pub(crate) mod formulas;
pub(crate) mod info;
pub(crate) mod model;
