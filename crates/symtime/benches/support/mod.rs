//! Clocks in seconds. Processor time is the one that other programs hardly disturb.

use std::sync::LazyLock;
use std::time::Instant;

#[allow(dead_code, reason = "not every benchmark needs it")]
pub fn wall_clock() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

#[cfg(unix)]
pub fn processor_clock() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

#[cfg(not(unix))]
pub use wall_clock as processor_clock;
