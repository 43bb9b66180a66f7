//! A local optimum of an experiment's first output over its ranges, from several starts.

mod descent;
mod local;

use crate::Budget;
use crate::experiment::{Experiment, Outcome, Piece, Runner};
use crate::sweep::{Layout, Plan};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use symtime_core::{Condition, Range, Relation, Result};

/// How far apart the sides of `==` may be.
pub const EQUALITY_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Requirement {
    relation: Relation,
    tolerance: f64,
}

impl Requirement {
    /// One for each comparison. Two that mirror each other are an equality.
    pub fn all_of(condition: &Condition) -> Vec<Requirement> {
        let all = &condition.comparisons;
        let requirement = |own: &symtime_core::Comparison| {
            let mirrors = all
                .iter()
                .filter(|other| other.smaller == own.larger && other.larger == own.smaller);
            let is_equality = own.relation == Relation::AtMost && mirrors.count() > 0;
            Requirement {
                relation: own.relation,
                tolerance: if is_equality { EQUALITY_TOLERANCE } else { 0.0 },
            }
        };
        all.iter().map(requirement).collect()
    }
}

pub struct Problem<'a> {
    /// Its outputs are the objective, and then both sides of each requirement.
    pub experiment: Experiment<'a>,
    pub ranges: &'a [Range],
    pub requirements: &'a [Requirement],
    /// 1 to minimise, and −1 to maximise.
    pub sign: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub starts: usize,
    pub seed: u64,
    /// For each start. By default there are fewer for larger formulas.
    pub evaluations: Option<usize>,
}

/// A row that simulation has shown to meet everything, and the outputs that it gave.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub row: Vec<f64>,
    pub outputs: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Found {
    pub best: Option<Candidate>,
    /// Whether the search that found it ended of its own accord, and every start had its turn.
    pub has_converged: bool,
    /// The value at which each start ended, if that was feasible.
    pub ends: Vec<Option<f64>>,
}

impl Problem<'_> {
    /// The row at a place in the unit box.
    fn row(&self, place: &[f64]) -> Vec<f64> {
        let value = |(&share, range): (&f64, &Range)| match share {
            1.0.. => range.high,
            _ => range.high.min(range.low + share * range.width()),
        };
        place.iter().zip(self.ranges).map(value).collect()
    }

    fn is_met(&self, output: impl Fn(usize) -> f64) -> bool {
        let holds = |(index, requirement): (usize, &Requirement)| {
            let (smaller, larger) = (output(2 * index + 1), output(2 * index + 2));
            match requirement.relation {
                Relation::Less => smaller < larger,
                Relation::AtMost => smaller <= larger + requirement.tolerance,
            }
        };
        output(0).is_finite() && self.requirements.iter().enumerate().all(holds)
    }

    fn confirm(&self, runner: &mut Runner<'_>, row: Vec<f64>) -> Option<Candidate> {
        let is_sound =
            runner.run(&row) == Outcome::Ran && self.is_met(|index| runner.outputs()[index]);
        is_sound.then(|| Candidate { row, outputs: runner.outputs().to_vec() })
    }

    /// The middle, the best of `scouts` random places, and others of them for variety.
    fn starts(&self, effort: Effort, scouts: usize, budget: &Budget) -> Vec<Vec<f64>> {
        let samples = scouts.max(4 * effort.starts) as u64;
        let ranges = vec![Range::uniform(0.0, 1.0); self.ranges.len()];
        let plan = Plan { ranges, layout: Layout::Random { samples, seed: effort.seed } };
        let place = |number: u64| {
            let mut place = vec![0.0; self.ranges.len()];
            plan.fill(number, &mut place);
            place
        };
        let judge = |runner: &mut Runner<'_>, number: u64| {
            let has_run =
                !budget.is_spent() && runner.run(&self.row(&place(number))) == Outcome::Ran;
            let outputs = runner.outputs();
            let is_void = !has_run || !outputs[0].is_finite() || outputs.iter().any(|x| x.is_nan());
            let cost = if is_void { 0.0 } else { self.sign * outputs[0] };
            (is_void, is_void || !self.is_met(|index| outputs[index]), cost, number)
        };
        let mut scouts: Vec<(bool, bool, f64, u64)> =
            (0..samples).into_par_iter().map_init(|| Runner::new(self.experiment), judge).collect();
        scouts.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        scouts[effort.starts / 2..].sort_by_key(|scout| (scout.0, scout.3));
        let others = scouts.iter().map(|scout| place(scout.3));
        std::iter::once(vec![0.5; self.ranges.len()]).chain(others).take(effort.starts).collect()
    }

    /// `piece` guides a start at which the circuit does not run in its order.
    pub fn solve(&self, piece: &Piece, effort: Effort, budget: &Budget) -> Result<Found> {
        let by_size = (400_000_000 / piece.graph.len().max(1)).clamp(1000, 100_000);
        let (evaluations, done) = (effort.evaluations.unwrap_or(by_size), AtomicUsize::new(0));
        let run = |start: Vec<f64>| {
            let end = local::search(self, piece, &start, evaluations, budget);
            let done = done.fetch_add(1, Ordering::Relaxed) + 1;
            budget.report(|| format!("{done} of {} starts", effort.starts));
            end
        };
        let ends: Vec<(Option<Candidate>, bool)> = budget.in_pool(|| {
            self.starts(effort, by_size / 8, budget)
                .into_par_iter()
                .with_max_len(1)
                .map(run)
                .collect()
        })?;
        let cost = |candidate: &Candidate| self.sign * candidate.outputs[0];
        let feasible =
            || ends.iter().filter_map(|(end, converged)| Some((end.as_ref()?, *converged)));
        let best = feasible().map(|end| end.0).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let is_as_good = |other: &Candidate| {
            best.is_some_and(|best| cost(other) - cost(best) <= 1e-7 * (1.0 + cost(best).abs()))
        };
        Ok(Found {
            has_converged: !budget.is_spent()
                && feasible().any(|(end, converged)| converged && is_as_good(end)),
            best: best.cloned(),
            ends: ends.iter().map(|end| end.0.as_ref().map(|end| end.outputs[0])).collect(),
        })
    }
}
