//! An experiment at many points: on the nominal tape where its guards hold, and else by simulation.

use super::{Experiment, Outcome, Runner};
use symtime_core::tie;
use symtime_expr::tape::{LANES, Machine, Tape};

#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    pub outcome: Outcome,
    /// Whether it ran, but outside the experiment's order or, without one, the nominal behaviour.
    pub has_changed: bool,
    pub outputs: &'a [f64],
}

/// One thread's means to evaluate rows. Tape and simulation give the same bits.
pub struct Evaluator<'a> {
    experiment: Experiment<'a>,
    tape: &'a Tape,
    machine: Machine,
    /// Made when a row first needs it.
    runner: Option<Runner<'a>>,
    outputs: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    /// `tape` is from [`Piece::tape`](super::Piece::tape).
    pub fn new(experiment: Experiment<'a>, tape: &'a Tape, machine: Machine) -> Evaluator<'a> {
        Evaluator { experiment, tape, machine, runner: None, outputs: Vec::new() }
    }

    /// Calls `visit` with the number and the result of each of `count` rows, in their order.
    pub fn evaluate(
        &mut self,
        rows: &[f64],
        count: usize,
        mut visit: impl FnMut(usize, Sample<'_>),
    ) {
        let (experiment, width) = (self.experiment, self.experiment.inputs.len());
        // Allocated by the thread that writes it, so that no two threads share its cache line.
        self.outputs.resize(experiment.outputs.len(), 0.0);
        for first in (0..count).step_by(LANES) {
            let lanes = LANES.min(count - first);
            let block = &rows[first * width..][..lanes * width];
            let inside = self.machine.run(self.tape, block, lanes, tie::holds);
            for lane in 0..lanes {
                let sample = if inside >> lane & 1 == 1 {
                    for (index, output) in self.outputs.iter_mut().enumerate() {
                        *output = self.machine.result(index)[lane];
                    }
                    Sample { outcome: Outcome::Ran, has_changed: false, outputs: &self.outputs }
                } else {
                    let runner = self.runner.get_or_insert_with(|| Runner::new(experiment));
                    let outcome = runner.run(&block[lane * width..][..width]);
                    // An order can hold with other causes than the nominal ones.
                    let has_changed = outcome == Outcome::Inconsistent
                        || (outcome == Outcome::Ran && experiment.order.is_none());
                    Sample { outcome, has_changed, outputs: runner.outputs() }
                };
                visit(first + lane, sample);
            }
        }
    }
}
