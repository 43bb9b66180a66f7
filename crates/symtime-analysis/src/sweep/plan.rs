//! Which row each sample is. A sample depends on nothing but the plan and its own number.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use symtime_core::{Distribution, Range};
use symtime_expr::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Evenly spaced values of each range, ends included. The last range varies fastest.
    Grid {
        steps: u64,
    },
    Random {
        samples: u64,
        seed: u64,
    },
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub ranges: Vec<Range>,
    pub layout: Layout,
}

/// SplitMix64's finaliser: every bit of the result depends on every bit of `x`.
pub fn scramble(x: u64) -> u64 {
    let x = x.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}

/// A standard normal value within [`Range::NORMAL_REACH`], by the polar method, which makes two at once.
fn normal(rng: &mut Pcg64Mcg, spare: &mut Option<f64>) -> f64 {
    loop {
        if let Some(value) = spare.take().filter(|value| value.abs() <= Range::NORMAL_REACH) {
            return value;
        }
        let [x, y] = [(); 2].map(|()| 2.0 * rng.random::<f64>() - 1.0);
        let square = x * x + y * y;
        if square > 0.0 && square < 1.0 {
            let factor = (-2.0 * Scalar::ln(square) / square).sqrt();
            *spare = Some(y * factor);
            if (x * factor).abs() <= Range::NORMAL_REACH {
                return x * factor;
            }
        }
    }
}

impl Plan {
    /// The number of samples, unless it overflows.
    pub fn size(&self) -> Option<u64> {
        match self.layout {
            Layout::Grid { steps } => steps.checked_pow(self.ranges.len().try_into().ok()?),
            Layout::Random { samples, .. } => Some(samples),
        }
    }

    /// Writes the row of sample `number`.
    #[inline]
    pub fn fill(&self, number: u64, row: &mut [f64]) {
        let places = row.iter_mut().zip(&self.ranges);
        match self.layout {
            Layout::Grid { steps } => {
                let mut rest = number;
                for (value, range) in places.rev() {
                    *value = match rest % steps {
                        _ if steps == 1 => range.nominal(),
                        step if step + 1 == steps => range.high,
                        step => range.low + range.width() * step as f64 / (steps - 1) as f64,
                    };
                    rest /= steps;
                }
            }
            Layout::Random { seed, .. } => {
                let high = scramble(scramble(seed) ^ number);
                let low = scramble(high ^ seed);
                let (mut rng, mut spare) =
                    (Pcg64Mcg::new(u128::from(high) << 64 | u128::from(low)), None);
                for (value, range) in places {
                    *value = match range.distribution {
                        Distribution::Uniform => range.low + range.width() * rng.random::<f64>(),
                        Distribution::Normal { deviation } => {
                            range.nominal() + deviation * normal(&mut rng, &mut spare)
                        }
                    };
                }
            }
        }
    }
}
