//! When two times count as equal.
//!
//! Two paths with the same delays in another order tie exactly, but their sums round differently.
//! Times can jump at a tie, so rounding must not be what decides it.

/// Times closer than this, relative to their size, are tied.
pub const RELATIVE: f64 = 1e-14;

/// Whether `a` comes before `b` and is not tied with it.
#[inline]
pub fn before(a: f64, b: f64) -> bool {
    a + RELATIVE * a.abs() < b
}

/// Whether the guard `earlier < later`, or `≤` if not `strict`, holds. It never does for NaN.
#[inline]
pub fn holds(earlier: f64, later: f64, strict: bool) -> bool {
    if strict { before(earlier, later) } else { earlier <= later + RELATIVE * later.abs() }
}
