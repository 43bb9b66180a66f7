//! exp and ln, in a form that a compiler can spread over SIMD lanes.
//!
//! They use only the operations that IEEE 754 rounds exactly, and no fused multiply-add. So a
//! simulation, a graph and a tape give the same bits, at every SIMD level and on every machine.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has so few bits that its product with any exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() & !0xF_FFFF);
const LN_2_LOW: f64 = (std::f64::consts::LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// 1.5·2⁵². Adding it rounds a number to an integer, which then stands in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// A function with a branch-free form for its usual arguments, and a slower one for the rest.
pub(crate) trait Elementary {
    fn is_usual(x: f64) -> bool;
    fn usual(x: f64) -> f64;
    fn unusual(x: f64) -> f64;

    #[inline(always)]
    fn of(x: f64) -> f64 {
        if Self::is_usual(x) { Self::usual(x) } else { Self::unusual(x) }
    }
}

/// The polynomial with these coefficients, lowest first, as a tree whose branches run in parallel.
#[inline(always)]
pub(crate) fn polynomial(c: &[f64; 10], x: f64) -> f64 {
    let (x2, pair) = (x * x, |i: usize| c[i] + c[i + 1] * x);
    let x4 = x2 * x2;
    (pair(0) + pair(2) * x2) + ((pair(4) + pair(6) * x2) + pair(8) * x4) * x4
}

pub(crate) struct Exp;

impl Exp {
    /// eˣ as a number near 1, and the power of two that multiplies it, in two's complement.
    #[inline(always)]
    fn split(x: f64) -> (f64, u64) {
        /// 1/4!, 1/5!, and so on.
        const TAIL: [f64; 10] = {
            let (mut terms, mut factorial, mut i) = ([0.0; 10], 6.0, 0);
            while i < 10 {
                factorial *= (i + 4) as f64;
                terms[i] = 1.0 / factorial;
                i += 1;
            }
            terms
        };
        let shifted = x * LOG2_E + ROUNDER;
        let k = shifted - ROUNDER;
        let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
        let r2 = r * r;
        let rest = r2 * (0.5 + r * (1.0 / 6.0)) + (r2 * r2) * polynomial(&TAIL, r);
        (1.0 + (r + rest), shifted.to_bits())
    }

    #[inline(always)]
    fn power_of_two(exponent: u64) -> f64 {
        f64::from_bits(exponent.wrapping_add(1023) << 52)
    }
}

impl Elementary for Exp {
    /// A gate that has long been at rest asks for exp(−10⁴) and the like, so that counts as usual.
    #[inline(always)]
    fn is_usual(x: f64) -> bool {
        (x.abs() <= 708.0) | (x <= -746.0)
    }

    #[inline(always)]
    fn usual(x: f64) -> f64 {
        let (near_one, exponent) = Exp::split(x);
        if x <= -746.0 { 0.0 } else { near_one * Exp::power_of_two(exponent) }
    }

    #[cold]
    fn unusual(x: f64) -> f64 {
        let (near_one, exponent) = Exp::split(x.clamp(-746.0, 710.0));
        let half = if x < 0.0 { 500u64.wrapping_neg() } else { 500 };
        near_one * Exp::power_of_two(exponent.wrapping_sub(half)) * Exp::power_of_two(half)
    }
}

pub(crate) struct Ln;

impl Ln {
    /// ln(x·2^`shift`), through ln(1 + f) = 2·artanh(s) with s = f/(2 + f).
    #[inline(always)]
    fn shifted(x: f64, shift: f64) -> f64 {
        /// 2/3, 2/5, and so on.
        const SERIES: [f64; 10] = {
            let (mut terms, mut i) = ([0.0; 10], 0);
            while i < 10 {
                terms[i] = 2.0 / (2 * i + 3) as f64;
                i += 1;
            }
            terms
        };
        // x = (1 + f)·2ᵏ, with 1 + f between √½ and √2.
        let moved = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let k = f64::from_bits(ROUNDER.to_bits() | moved >> 52) - (ROUNDER + 1023.0 - shift);
        let f = f64::from_bits((moved & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits()) - 1.0;
        let s = f / (2.0 + f);
        let s2 = s * s;
        let small = (s * f - k * LN_2_LOW) - (s * s2) * polynomial(&SERIES, s2);
        (k * LN_2_HIGH + f) - small
    }
}

impl Elementary for Ln {
    #[inline(always)]
    fn is_usual(x: f64) -> bool {
        x.to_bits().wrapping_sub(f64::MIN_POSITIVE.to_bits())
            < f64::INFINITY.to_bits() - f64::MIN_POSITIVE.to_bits()
    }

    #[inline(always)]
    fn usual(x: f64) -> f64 {
        Ln::shifted(x, 0.0)
    }

    #[cold]
    fn unusual(x: f64) -> f64 {
        match x {
            0.0 => f64::NEG_INFINITY,
            f64::INFINITY => x,
            0.0.. => Ln::shifted(x * (1u64 << 60) as f64, -60.0),
            _ => f64::NAN,
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// The most doubles by which two functions differ, on a dense and uneven grid.
    pub(crate) fn worst_ulps(
        (low, high): (f64, f64),
        ours: impl Fn(f64) -> f64,
        reference: impl Fn(f64) -> f64,
    ) -> u64 {
        let points = (0..200_000).map(|i| low + (high - low) * (f64::from(i) * LOG2_E).fract());
        points.map(|x| ours(x).to_bits().abs_diff(reference(x).to_bits())).max().unwrap()
    }

    #[test]
    fn exp_is_within_two_ulp_of_the_standard_library() {
        for span in [(-1e-9, 1e-9), (-1.0, 1.0), (-40.0, 40.0), (-760.0, -700.0), (700.0, 720.0)] {
            assert!(worst_ulps(span, Exp::of, f64::exp) <= 2, "{span:?}");
        }
        let edges = [0.0, f64::NEG_INFINITY, -1e300, 1e300, f64::INFINITY];
        assert_eq!(edges.map(Exp::of), edges.map(f64::exp));
        assert!(Exp::of(f64::NAN).is_nan());
    }

    #[test]
    fn ln_is_within_two_ulp_of_the_standard_library() {
        for span in [(0.0, 1e-308), (0.0, 4.0), (0.999, 1.001), (1.0, 1e4), (1.0, 1e308)] {
            assert!(worst_ulps(span, Ln::of, f64::ln) <= 2, "{span:?}");
        }
        let edges = [0.0, -0.0, 1.0, 2.0, f64::INFINITY];
        assert_eq!(edges.map(Ln::of), edges.map(f64::ln));
        assert!([-1.0, f64::NEG_INFINITY, f64::NAN].iter().all(|&x| Ln::of(x).is_nan()));
    }
}
