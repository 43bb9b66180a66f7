//! `sweep`.

use super::budget::BudgetArgs;
use super::options::StudyArgs;
use super::output::{OutputArgs, tell};
use crate::{Format, Input, Result, SweepOptions, Verdict};
use clap::Args;
use std::path::PathBuf;

/// Evaluate an expression over a grid or random samples of the ranges
#[derive(Args)]
#[command(
    after_help = "Example:\n  symtime sweep examples/c17_nor.v --stimulus \"a1+@0 a3+@20 a1-@60 a3-@66\" --of \"last(o4)\" \\\n    --set '*.C=±5%' --samples 100000 --yield \"last(o4) <= 55\""
)]
pub struct Sweep {
    /// What to evaluate, as in "t(o4+) - t0"
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    of: String,
    /// A grid with this many values of each range
    #[arg(long, value_name = "N", value_parser = parse_count)]
    steps: Option<u64>,
    /// This many random samples [default: 10000]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    samples: Option<u64>,
    /// The same seed gives the same samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Count the samples that meet this condition (repeatable)
    #[arg(long = "yield", aliases = ["require", "that"], value_name = "COND", allow_hyphen_values = true)]
    conditions: Vec<String>,
    /// Do only part I of N, counted from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(u64, u64)>,
    /// Join the JSON files of all shards, instead of running
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "shard")]
    merge: Vec<PathBuf>,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    output: OutputArgs,
}

fn parse_count(text: &str) -> Result<u64, String> {
    let count = text
        .replace('_', "")
        .parse::<f64>()
        .ok()
        .filter(|count| *count >= 0.0 && count.fract() == 0.0);
    count.map(|count| count as u64).ok_or("give a whole number, such as 1000 or 1e6".into())
}

pub fn parse_shard(text: &str) -> Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    numbers.ok_or("write I/N, such as 2/8".into())
}

impl Sweep {
    pub fn run(&self) -> Result<Verdict> {
        self.output.require_among(&[Format::Text, Format::Json, Format::Csv, Format::Svg])?;
        let (study, mut options) = (self.study.study()?, SweepOptions::default());
        (options.of, options.conditions) = (self.of.clone(), self.conditions.clone());
        (options.steps, options.samples) = (self.steps, self.samples);
        (options.seed, options.shard) = (self.seed, self.shard);
        if !self.merge.is_empty() {
            let parts: Vec<Input> = self.merge.iter().map(Input::file).collect();
            return self.output.deliver(&study.merge_sweeps(&options, &parts)?);
        }
        if self.output.format != Format::Csv {
            return self.output.deliver(&self.budget.run(|budget| study.sweep(&options, budget))?);
        }
        let verdict =
            self.budget.run(|budget| self.output.deliver(&study.sweep_rows(&options, budget)?))?;
        if verdict == Verdict::Undecided {
            tell("warning: the budget ended, so these are only the first rows");
        }
        Ok(verdict)
    }
}
