//! Rigorous enclosures of the operators: every bound rounds outward.

mod band;
mod interval;

pub use band::Band;
pub use interval::Interval;
