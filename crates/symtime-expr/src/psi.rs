//! The special function of a transistor stack's crossing time.

use crate::math::{Elementary, Ln, polynomial};

// `scripts/fit_psi.py` prints these.
const ABOVE: [f64; 10] = [
    0.3333333333333333,
    0.48851329503736235,
    0.3231675809532546,
    0.12453648645165073,
    0.03016301370295751,
    0.004623627517295663,
    0.0004284742145338265,
    2.1507270328156757e-05,
    4.845367187747202e-07,
    3.3751622091292244e-09,
];
const BELOW: [f64; 10] = [
    1.0,
    1.3822065517787576,
    0.8654299746558842,
    0.31615370093208095,
    0.07262255546324678,
    0.010563662746744895,
    0.0009310430402249293,
    4.4831494724907435e-05,
    9.824720654334375e-07,
    6.750484592404546e-09,
];

/// ψ(z): the w ≥ 0 with w − ln(1 + w) = z, and 0 for z ≤ 0.
///
/// It equals −1 − W₋₁(−exp(−1 − z)), but that form underflows past z ≈ 700 and loses digits near 0.
#[inline]
pub fn psi(z: f64) -> f64 {
    Psi::of(z)
}

pub(crate) struct Psi;

impl Elementary for Psi {
    #[inline(always)]
    fn is_usual(z: f64) -> bool {
        (z > 0.0) & (z <= 128.0)
    }

    /// ψ is smooth in √z, so a rational function of that needs no iteration and no logarithm.
    #[inline(always)]
    fn usual(z: f64) -> f64 {
        let square = z + z;
        let q = square.sqrt();
        q + square * polynomial(&ABOVE, q) / polynomial(&BELOW, q)
    }

    #[cold]
    fn unusual(z: f64) -> f64 {
        if z <= 0.0 {
            return 0.0;
        }
        if !z.is_finite() {
            return z;
        }
        // The guess is within 3e-4, and each of Newton's steps squares the error and divides it by 3e4.
        let mut w = z + Ln::of(1.0 + z + Ln::of(z));
        for _ in 0..2 {
            w -= ((w - z) - Ln::of(1.0 + w)) * (1.0 + 1.0 / w);
        }
        w
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::tests::worst_ulps;

    /// w − ln(1 + w), without the cancellation near 0.
    fn log_deficit(w: f64) -> f64 {
        if w > 0.5 {
            return w - w.ln_1p();
        }
        let y = w / (2.0 + w);
        let tail = (1..=12).rev().fold(0.0, |sum, k| sum * y * y + 1.0 / f64::from(2 * k + 1));
        y * (w - 2.0 * y * y * tail)
    }

    #[test]
    fn is_within_a_few_ulp_of_the_root_of_its_equation() {
        let polished = |z: f64| {
            let newton = |w: f64, _| w - (log_deficit(w) - z) * (1.0 + 1.0 / w);
            (0..3).fold(psi(z), newton)
        };
        for span in [(1e-300, 1e-20), (1e-9, 0.01), (0.01, 4.0), (4.0, 130.0), (128.0, 1e5)] {
            let worst = worst_ulps(span, psi, polished);
            assert!(worst <= 6, "{span:?}: {worst}");
        }
    }

    #[test]
    fn agrees_with_lambert_w() {
        for i in 1..6000 {
            let z = f64::from(i) * 0.05;
            let expected = -1.0 - lambert_w::lambert_wm1(-(-1.0 - z).exp());
            assert!((psi(z) / expected - 1.0).abs() < 1e-12, "z = {z}");
        }
    }

    #[test]
    fn inverts_its_equation_at_every_scale() {
        for exponent in -300..300 {
            let z = 1.7 * 10f64.powi(exponent);
            assert!((log_deficit(psi(z)) / z - 1.0).abs() < 2e-15, "z = {z}");
        }
        assert_eq!(psi(-1.0), 0.0);
        assert!(psi(f64::NAN).is_nan());
    }
}
