//! The search from one start, by the augmented Lagrangian method.
//!
//! It alternates two phases. *Roaming* follows the true function across behaviours, but stalls where
//! that jumps or the order ends. *Confined* to one behaviour, the guards are constraints, and the
//! search can slide along them or find its way in from outside.

use super::descent::{Landscape, descend, longest};
use super::{Candidate, Problem};
use crate::Budget;
use crate::experiment::{Follower, Outcome, Piece};
use symtime_expr::Id;

/// How far inside a scaled constraint the search aims, so that it ends inside and not just outside.
const MARGIN: f64 = 1e-9;
/// The height that a formula without a value adds.
const VOID: f64 = 1e12;
const ROUNDS: usize = 12;
const MULTIPLIER_UPDATES: usize = 20;

/// `scale·(earlier − later) + offset ≤ 0`.
#[derive(Clone, Copy)]
struct Constraint {
    scale: f64,
    offset: f64,
    multiplier: f64,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    budget: &'a Budget,
    follower: Follower<'a>,
    evaluations: usize,
    is_confined: bool,
    scale: f64,
    penalty: f64,
    /// The requirements, and while confined the piece's bounds.
    constraints: Vec<Constraint>,
    /// The least cost so far at a feasible place, and that place.
    best: Option<(f64, Vec<f64>)>,
}

/// The best point that simulation confirms, and whether the search ended of its own accord.
pub fn search(
    problem: &Problem<'_>,
    piece: &Piece,
    start: &[f64],
    evaluations: usize,
    budget: &Budget,
) -> (Option<Candidate>, bool) {
    let mut search = Search {
        problem,
        budget,
        follower: Follower::new(problem.experiment, piece.clone()),
        evaluations,
        is_confined: false,
        scale: 1.0,
        penalty: 1.0,
        constraints: Vec::new(),
        best: None,
    };
    let has_converged = search.alternate(start.to_vec()).is_some();
    let confirmed = search
        .best
        .and_then(|(_, place)| problem.confirm(&mut search.follower.runner, problem.row(&place)));
    (confirmed, has_converged)
}

impl Search<'_> {
    fn alternate(&mut self, mut place: Vec<f64>) -> Option<()> {
        for _ in 0..ROUNDS {
            let before = self.best.as_ref().map(|best| best.0);
            for is_confined in [false, true] {
                self.phase(is_confined, &mut place)?;
                self.best.iter().for_each(|best| place.clone_from(&best.1));
            }
            match (before, &self.best) {
                (_, None) => return Some(()),
                (Some(before), Some((cost, _))) if (before - cost) * self.scale < 1e-7 => {
                    return Some(());
                }
                _ => {}
            }
        }
        None
    }

    fn enter(&mut self, row: &[f64]) -> bool {
        self.follower.follow(row, |outcome| outcome == Outcome::Ran).unwrap_or(false)
    }

    /// Both sides of a constraint.
    fn sides(&self, index: usize) -> (Id, Id) {
        let Piece { outputs, bounds, .. } = &self.follower.piece;
        match index.checked_sub(self.problem.requirements.len()) {
            Some(index) => (bounds[index].earlier, bounds[index].later),
            None => (outputs[2 * index + 1], outputs[2 * index + 2]),
        }
    }

    fn excess(&self, index: usize) -> f64 {
        let ((earlier, later), values) = (self.sides(index), &self.follower.values);
        let Constraint { scale, offset, .. } = self.constraints[index];
        scale * (values[earlier.index()] - values[later.index()]) + offset
    }

    /// The gradient of a weighted sum by the coordinates of the unit box.
    fn slopes(&self, terms: &[(Id, f64)], gradient: &mut [f64]) {
        self.follower.gradient(terms, gradient);
        for (slope, range) in gradient.iter_mut().zip(self.problem.ranges) {
            *slope = if slope.is_finite() { *slope * range.width() } else { 0.0 };
        }
    }

    /// The factor that gives a sum a slope of about 1 here.
    fn scale_of(&self, terms: &[(Id, f64)]) -> f64 {
        let mut gradient = vec![0.0; self.problem.ranges.len()];
        self.slopes(terms, &mut gradient);
        let steepest = longest(&gradient);
        if steepest > 1e-12 { 1.0 / steepest } else { 1.0 }
    }

    fn prepare(&mut self) {
        self.scale = self.scale_of(&[(self.follower.piece.outputs[0], 1.0)]);
        self.penalty = 10.0;
        let requirements =
            self.problem.requirements.iter().enumerate().map(|(index, requirement)| {
                let (earlier, later) = self.sides(index);
                let scale = self.scale_of(&[(earlier, 1.0), (later, -1.0)]);
                let offset = if requirement.tolerance > 0.0 {
                    -0.5 * scale * requirement.tolerance
                } else {
                    MARGIN
                };
                Constraint { scale, offset, multiplier: 0.0 }
            });
        // All guards are in ps, and a few ps are about a gate's delay.
        let guard = Constraint { scale: 0.2, offset: MARGIN, multiplier: 0.0 };
        let guards = if self.is_confined { self.follower.piece.bounds.len() } else { 0 };
        self.constraints = requirements.chain(std::iter::repeat_n(guard, guards)).collect();
    }

    fn phase(&mut self, is_confined: bool, place: &mut Vec<f64>) -> Option<()> {
        if !self.enter(&self.problem.row(place)) && !is_confined {
            return Some(());
        }
        self.is_confined = is_confined;
        self.prepare();
        let mut last_error = f64::INFINITY;
        for _ in 0..MULTIPLIER_UPDATES {
            descend(self, place)?;
            self.measure(place, &mut vec![0.0; place.len()])?;
            let mut error = 0.0f64;
            for index in 0..self.constraints.len() {
                let (excess, old) = (self.excess(index), self.constraints[index].multiplier);
                if excess.is_finite() {
                    self.constraints[index].multiplier = (old + self.penalty * excess).max(0.0);
                    error = error.max(excess.max(-old / self.penalty).abs());
                }
            }
            // A guard that is tied at every point stays the whole margin short of its aim.
            if error <= 1.01 * MARGIN && self.is_feasible() || error == 0.0 || self.penalty > 1e9 {
                break;
            }
            if error > 0.1 * last_error {
                self.penalty *= 10.0;
            }
            last_error = error;
        }
        Some(())
    }

    /// Whether the last place that was measured meets everything.
    fn is_feasible(&self) -> bool {
        let Follower { piece, values, .. } = &self.follower;
        self.problem.is_met(|index| self.follower.output(index))
            && (!self.is_confined || piece.bounds.iter().all(|bound| bound.holds(values)))
    }
}

impl Landscape for Search<'_> {
    fn measure(&mut self, place: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.evaluations = self.evaluations.checked_sub(1).filter(|_| !self.budget.is_spent())?;
        let row = self.problem.row(place);
        if self.is_confined {
            self.follower.stay(&row);
        } else if !self.enter(&row) {
            return Some(f64::INFINITY);
        }
        let cost = self.problem.sign * self.follower.output(0);
        if self.is_feasible() && self.best.as_ref().is_none_or(|best| cost < best.0) {
            self.best = Some((cost, place.to_vec()));
        }
        let (mut height, mut terms) = (VOID, Vec::new());
        if cost.is_finite() {
            height = self.scale * cost;
            terms.push((self.follower.piece.outputs[0], self.scale * self.problem.sign));
        }
        for (index, constraint) in self.constraints.iter().enumerate() {
            let force = constraint.multiplier + self.penalty * self.excess(index);
            if force.is_nan() || force == f64::INFINITY {
                height += VOID;
            } else if force > 0.0 {
                let ((earlier, later), weight) = (self.sides(index), force * constraint.scale);
                height += force * force / (2.0 * self.penalty);
                terms.extend([(earlier, weight), (later, -weight)]);
            }
        }
        self.slopes(&terms, gradient);
        Some(height)
    }
}
