//! What is kept of a sweep's samples. It depends on their set alone, so parts merge exactly.

use super::Row;
use super::histogram::Histogram;
use super::sum::ExactSum;
use crate::experiment::Outcome;
use serde::{Deserialize, Serialize};

/// A value, and the number of the first sample that has it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Extreme {
    pub value: f64,
    pub sample: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub samples: u64,
    pub illegal: u64,
    pub unsettled: u64,
    pub changed: u64,
    pub passed: u64,
    /// Those with a finite value, which are all that the fields below know of.
    pub valued: u64,
    pub least: Option<Extreme>,
    pub greatest: Option<Extreme>,
    pub histogram: Histogram,
    /// Sums are of the distance from here, lest a large mean drown the deviation.
    centre: f64,
    sum: ExactSum,
    squares: ExactSum,
}

impl Summary {
    pub fn around(centre: f64) -> Summary {
        Summary { centre, ..Summary::default() }
    }

    #[inline]
    pub fn add(&mut self, row: &Row<'_>) {
        self.samples += 1;
        self.illegal += u64::from(row.outcome == Outcome::Illegal);
        self.unsettled += u64::from(row.outcome == Outcome::Unsettled);
        self.changed += u64::from(row.has_changed);
        self.passed += u64::from(row.passes);
        if row.value.is_finite() {
            // Adding zero drops the sign of −0, which only some paths to a value keep.
            let value = row.value + 0.0;
            let distance = (value - self.centre).clamp(-1e150, 1e150);
            self.valued += 1;
            self.sum.add(distance);
            self.squares.add(distance * distance);
            self.histogram.add(value);
            self.note(Extreme { value, sample: row.number });
        }
    }

    #[inline]
    fn note(&mut self, new: Extreme) {
        if self.least.is_none_or(|old| (new.value, new.sample) < (old.value, old.sample)) {
            self.least = Some(new);
        }
        if self.greatest.is_none_or(|old| (-new.value, new.sample) < (-old.value, old.sample)) {
            self.greatest = Some(new);
        }
    }

    /// `other` must have the same centre.
    pub fn merge(&mut self, other: &Summary) {
        self.samples += other.samples;
        self.illegal += other.illegal;
        self.unsettled += other.unsettled;
        self.changed += other.changed;
        self.passed += other.passed;
        self.valued += other.valued;
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        self.histogram.merge(&other.histogram);
        self.histogram.sort();
        other.least.into_iter().chain(other.greatest).for_each(|extreme| self.note(extreme));
    }

    /// Whether its counts agree with one another and with `samples`, as those of a damaged file may not.
    pub fn is_sound_within(&self, samples: std::ops::Range<u64>) -> bool {
        let parts = [self.illegal, self.unsettled, self.changed, self.passed, self.valued];
        parts.iter().all(|&part| part <= self.samples)
            && self.illegal.saturating_add(self.unsettled).saturating_add(self.valued)
                <= self.samples
            && self.least.iter().chain(&self.greatest).all(|it| samples.contains(&it.sample))
            && self.histogram.checked_len() == Some(self.valued)
    }

    /// The samples that are a stimulus at all: the base of every share.
    pub fn legal(&self) -> u64 {
        self.samples - self.illegal
    }

    pub fn mean(&self) -> f64 {
        self.centre + self.sum.value() / self.valued as f64
    }

    /// The sample standard deviation, and NaN below two values.
    pub fn deviation(&self) -> f64 {
        let (count, sum) = (self.valued as f64, self.sum.value());
        match self.valued {
            0 | 1 => f64::NAN,
            _ => ((self.squares.value() - sum * (sum / count)).max(0.0) / (count - 1.0)).sqrt(),
        }
    }
}
