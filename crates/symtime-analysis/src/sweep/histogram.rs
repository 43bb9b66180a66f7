//! The distribution of many values in bounded memory, whatever their order.

use serde::{Deserialize, Serialize};

/// Up to this many values are kept as they are; then this many bins take over.
const CAPACITY: usize = 1 << 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Histogram {
    Values(Vec<f64>),
    Bins(Bins),
}

/// Bin i counts the values from i·2^`exponent` up to the next bin, at place i mod [`CAPACITY`].
///
/// The exponent is the least that fits `low` and `high`. Bins only ever join in pairs, so the
/// counts depend on the set of values alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bins {
    exponent: i32,
    low: f64,
    high: f64,
    counts: Vec<u64>,
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

impl Bins {
    const LEAST_EXPONENT: i32 = -200;

    fn around(value: f64) -> Bins {
        let counts = vec![0; CAPACITY];
        let mut bins = Bins { exponent: Bins::LEAST_EXPONENT, low: value, high: value, counts };
        bins.cover(value, value);
        bins
    }

    #[inline]
    fn index(value: f64, exponent: i32) -> i64 {
        let scaled = value * power_of_two(-exponent);
        let whole = scaled as i64;
        // The sign survives where the product underflows.
        whole.saturating_sub(i64::from(scaled < whole as f64 || (scaled == 0.0 && value < 0.0)))
    }

    /// Each bin from the lowest to the highest, with its count.
    fn iter(&self) -> impl Iterator<Item = (i64, u64)> {
        let [first, last] = [self.low, self.high].map(|end| Bins::index(end, self.exponent));
        (first..=last).map(|index| (index, self.counts[index as usize % CAPACITY]))
    }

    fn fits(low: f64, high: f64, exponent: i32) -> bool {
        low.abs().max(high.abs()) * power_of_two(-exponent) < power_of_two(60)
            && Bins::index(high, exponent) - Bins::index(low, exponent) < CAPACITY as i64
    }

    #[cold]
    fn cover(&mut self, low: f64, high: f64) {
        let (low, high) = (low.min(self.low), high.max(self.high));
        let exponent = (self.exponent..1020).find(|&e| Bins::fits(low, high, e)).unwrap_or(1020);
        if exponent > self.exponent {
            let mut wider = Bins { exponent, low, high, counts: vec![0; CAPACITY] };
            wider.absorb(self);
            *self = wider;
        }
        (self.low, self.high) = (low, high);
    }

    /// `other` must be covered, and so no coarser.
    fn absorb(&mut self, other: &Bins) {
        let shift = (self.exponent - other.exponent).clamp(0, 63);
        for (index, count) in other.iter() {
            self.counts[(index >> shift) as usize % CAPACITY] += count;
        }
    }

    #[inline]
    fn add(&mut self, value: f64) {
        if value < self.low || value > self.high {
            self.cover(value, value);
        }
        self.counts[Bins::index(value, self.exponent) as usize % CAPACITY] += 1;
    }
}

impl Default for Histogram {
    fn default() -> Histogram {
        Histogram::Values(Vec::new())
    }
}

impl Histogram {
    /// `value` must be finite.
    #[inline]
    pub fn add(&mut self, value: f64) {
        match self {
            Histogram::Bins(bins) => bins.add(value),
            Histogram::Values(values) if values.len() < CAPACITY => values.push(value),
            Histogram::Values(values) => {
                let mut bins = Bins::around(value);
                values.iter().chain([&value]).for_each(|&value| bins.add(value));
                *self = Histogram::Bins(bins);
            }
        }
    }

    pub fn merge(&mut self, other: &Histogram) {
        match (&mut *self, other) {
            (_, Histogram::Values(values)) => values.iter().for_each(|&value| self.add(value)),
            (Histogram::Values(_), _) => {
                let values = std::mem::replace(self, other.clone());
                self.merge(&values);
            }
            (Histogram::Bins(own), Histogram::Bins(other)) => {
                own.cover(other.low, other.high);
                own.absorb(other);
            }
        }
    }

    /// Must come before the questions below.
    pub fn sort(&mut self) {
        if let Histogram::Values(values) = self {
            values.sort_by(f64::total_cmp);
        }
    }

    /// The number of values, or `None` if this was read from a damaged file.
    pub fn checked_len(&self) -> Option<u64> {
        match self {
            Histogram::Values(values) => Some(values.len() as u64),
            Histogram::Bins(bins) => {
                let is_sound = (Bins::LEAST_EXPONENT..=1020).contains(&bins.exponent)
                    && bins.counts.len() == CAPACITY
                    && Bins::fits(bins.low, bins.high, bins.exponent);
                is_sound.then(|| bins.iter().try_fold(0u64, |sum, bin| sum.checked_add(bin.1)))?
            }
        }
    }

    /// The values in rising order, each with its count. A bin's middle stands for its values.
    pub fn weighted(&self) -> Box<dyn Iterator<Item = (f64, u64)> + '_> {
        match self {
            Histogram::Values(values) => Box::new(values.iter().map(|&value| (value, 1))),
            Histogram::Bins(bins) => Box::new(bins.iter().map(|(index, count)| {
                let middle = (index as f64 + 0.5) * power_of_two(bins.exponent);
                (middle.max(bins.low).min(bins.high), count)
            })),
        }
    }

    /// The most by which a quantile can be off.
    pub fn resolution(&self) -> f64 {
        match self {
            Histogram::Values(_) => 0.0,
            Histogram::Bins(bins) => power_of_two(bins.exponent - 1),
        }
    }

    /// The value below which `share` of all lie, interpolated between the two nearest. NaN if there are none.
    pub fn quantile(&self, share: f64) -> f64 {
        let place = share.clamp(0.0, 1.0) * (self.checked_len().unwrap_or(0) as f64 - 1.0);
        let [below, above] = [place.floor(), place.ceil()].map(|rank| {
            let mut seen = 0;
            let found = self.weighted().find(|&(_, count)| {
                seen += count;
                seen as f64 > rank
            });
            found.map_or(f64::NAN, |(value, _)| value)
        });
        below + (above - below) * place.fract()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64]) -> Histogram {
        let mut histogram = Histogram::default();
        values.iter().for_each(|&value| histogram.add(value));
        histogram.sort();
        histogram
    }

    #[test]
    fn parts_merge_into_the_whole_and_quantiles_are_within_the_resolution() {
        let shapes: [fn(f64) -> f64; 4] =
            [|x| x.sin() * x, |x| 1e12 + x.cos(), |_| -7.25, |x| (x * 1e-3).exp() * x.sin()];
        for shape in shapes {
            let mut values: Vec<f64> = (0..200_001).map(|i| shape(f64::from(i))).collect();
            let whole = of(&values);
            for cut in [10, 60_000, 100_000, 199_000] {
                let mut merged = of(&values[cut..]);
                merged.merge(&of(&values[..cut]));
                assert!(merged == whole, "cut at {cut}");
            }
            values.sort_by(f64::total_cmp);
            for (share, rank) in [(0.0, 0), (0.25, 50_000), (0.5, 100_000), (1.0, 200_000)] {
                assert!((whole.quantile(share) - values[rank]).abs() <= whole.resolution());
            }
            assert!(whole.resolution() <= (values[200_000] - values[0]).max(1e-9) / 65_000.0);
        }
    }

    #[test]
    fn few_values_give_exact_quantiles() {
        assert_eq!(of(&[4.0, 1.0, 2.0]).quantile(0.75), 3.0);
        assert!(of(&[]).quantile(0.5).is_nan());
    }
}
