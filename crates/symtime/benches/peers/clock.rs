//! The least of several timings, which is the one that other programs disturbed least.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

fn wall_clock() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

#[cfg(unix)]
fn processor_clock() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

#[cfg(not(unix))]
use wall_clock as processor_clock;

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
