//! A sum of doubles without rounding, so that it is the same in whatever order and parts it is made.

use serde::{Deserialize, Serialize};

/// Each part counts units of 2^(32·index − 1075), and has room for 2⁴² terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Vec<String>", try_from = "Vec<String>")]
pub struct ExactSum([i128; 64]);

impl Default for ExactSum {
    fn default() -> ExactSum {
        ExactSum([0; 64])
    }
}

impl ExactSum {
    /// `term` must be finite.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let (exponent, fraction) = (term.to_bits() >> 52 & 0x7FF, term.to_bits() & ((1 << 52) - 1));
        let size = (fraction | u64::from(exponent > 0) << 52) as i64;
        let (signed, exponent) = (if term < 0.0 { -size } else { size }, exponent.max(1));
        self.0[exponent as usize / 32] += i128::from(signed) * i128::from(1i64 << (exponent % 32));
    }

    pub fn merge(&mut self, other: &ExactSum) {
        self.0.iter_mut().zip(other.0).for_each(|(own, other)| *own = own.wrapping_add(other));
    }

    pub fn value(&self) -> f64 {
        // The unit in two factors, since it can itself be too small for a double.
        let half = |index: u64| f64::from_bits((16 * index + 1023 - 538) << 52);
        self.0
            .iter()
            .zip(0..)
            .map(|(&part, index)| part as f64 * half(index) * (2.0 * half(index)))
            .sum()
    }
}

// As text, because most readers of JSON would round such integers.
impl From<ExactSum> for Vec<String> {
    fn from(sum: ExactSum) -> Vec<String> {
        sum.0.iter().map(i128::to_string).collect()
    }
}

impl TryFrom<Vec<String>> for ExactSum {
    type Error = &'static str;

    fn try_from(parts: Vec<String>) -> Result<ExactSum, Self::Error> {
        let parts: Option<Vec<i128>> = parts.iter().map(|part| part.parse().ok()).collect();
        parts.and_then(|parts| parts.try_into().ok()).map(ExactSum).ok_or("a sum is damaged")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loses_nothing_to_large_terms() {
        for small in [0.1, -3.5, 5e-324, 1e-300] {
            let mut sum = ExactSum::default();
            [1e300, small, 1e15, -1e300, -1e15].into_iter().for_each(|term| sum.add(term));
            assert_eq!(sum.value(), small);
        }
    }
}
