//! The least of several timings, which is the one that other programs disturbed least.

use crate::support::{processor_clock, wall_clock};
use std::hint::black_box;

fn best_on<T>(clock: fn() -> f64, mut work: impl FnMut() -> T) -> f64 {
    let (begun, mut times) = (clock(), Vec::new());
    while times.len() < 5 || clock() - begun < 1.0 {
        let start = clock();
        let result = black_box(work());
        times.push(clock() - start);
        drop(result);
    }
    times.into_iter().fold(f64::INFINITY, f64::min)
}

/// Processor time in seconds, the kernel's included.
pub fn best_time<T>(work: impl FnMut() -> T) -> f64 {
    best_on(processor_clock, work)
}

pub fn best_wall_time<T>(work: impl FnMut() -> T) -> f64 {
    best_on(wall_clock, work)
}
