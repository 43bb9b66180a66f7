//! `optimize`.

use super::budget::BudgetArgs;
use super::options::StudyArgs;
use super::output::OutputArgs;
use crate::{OptimizeOptions, Result, Verdict};
use clap::{ArgGroup, Args};

/// Find the best values in the ranges: a local optimum, checked by simulation
#[derive(Args)]
#[command(
    group = ArgGroup::new("objective").required(true),
    after_help = "Example:\n  symtime optimize examples/c17_nor.v --stimulus \"a1+@0\" --set o1.RnA=1..4 --set o4.R=0.5..2 \\\n    --minimize \"1/o1.RnA + 1/o4.R\" --require \"t(o4+) <= 22\""
)]
pub struct Optimize {
    /// Make this expression small
    #[arg(long, value_name = "EXPR", group = "objective", allow_hyphen_values = true)]
    minimize: Option<String>,
    /// Make this expression large
    #[arg(long, value_name = "EXPR", group = "objective", allow_hyphen_values = true)]
    maximize: Option<String>,
    /// A condition that must hold (repeatable)
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    require: Vec<String>,
    /// The number of points to start from
    #[arg(long, value_name = "N", default_value_t = OptimizeOptions::default().starts)]
    starts: usize,
    /// Chooses the starts
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The most gradients for each start [default: 1000 to 100000, by the circuit's size]
    #[arg(long, value_name = "N", help_heading = "Budget")]
    evaluations: Option<usize>,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Optimize {
    pub fn run(&self) -> Result<Verdict> {
        self.output.require_among(&[crate::Format::Text, crate::Format::Json])?;
        let (study, mut options) = (self.study.study()?, OptimizeOptions::default());
        options.objective = self.minimize.clone().or(self.maximize.clone()).unwrap_or_default();
        (options.maximize, options.require) = (self.maximize.is_some(), self.require.clone());
        (options.starts, options.seed, options.evaluations) =
            (self.starts, self.seed, self.evaluations);
        self.output.deliver(&self.budget.run(|budget| study.optimize(&options, budget))?)
    }
}
