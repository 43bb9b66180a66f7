//! The special function of a transistor stack's crossing time.

/// ψ(z): the w ≥ 0 with w − ln(1 + w) = z, and 0 for z ≤ 0.
///
/// It equals −1 − W₋₁(−exp(−1 − z)), but that form underflows past z ≈ 700 and loses digits near 0.
pub fn psi(z: f64) -> f64 {
    if z <= 0.0 {
        return 0.0;
    }
    if !z.is_finite() {
        return z;
    }
    let mut w = if z < 3.0 {
        let q = (2.0 * z).sqrt();
        q * (1.0 + q * (1.0 / 3.0 + q * (1.0 / 36.0 + q * (-1.0 / 270.0 + q / 4320.0))))
    } else {
        z + (z + z.ln_1p()).ln_1p()
    };
    // The guess is within 2%, and each Halley step triples the number of correct digits.
    for _ in 0..2 {
        let newton = (log_deficit(w) - z) * (1.0 + 1.0 / w);
        w -= newton / (1.0 - 0.5 * newton / (w * (1.0 + w)));
    }
    w
}

/// w − ln(1 + w), without the cancellation near 0.
fn log_deficit(w: f64) -> f64 {
    if w > 0.5 {
        return w - w.ln_1p();
    }
    let y = w / (2.0 + w);
    let tail = (1..=12).rev().fold(0.0, |sum, k| sum * y * y + 1.0 / f64::from(2 * k + 1));
    y * (w - 2.0 * y * y * tail)
}

#[cfg(test)]
mod tests {
    use super::*;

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
