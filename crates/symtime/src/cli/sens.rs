//! `sens`.

use super::budget::BudgetArgs;
use super::options::StudyArgs;
use super::output::OutputArgs;
use crate::{DerivativeOptions, Result, SensOptions, Verdict};
use clap::Args;

/// Differentiate an expression by every input time and parameter, or by one as a formula
#[derive(Args)]
#[command(
    after_help = "Examples:\n  symtime sens examples/c17_nor.v --stimulus \"a1+@0 a3+@20 a1-@60 a3-@66\" --of \"last(o4)\"\n  symtime sens examples/c17_nor.v --order \"a1+ o1- a1- o1+\" --of \"t(o1+)\" --symbolic --wrt o1.C"
)]
pub struct Sens {
    /// What to differentiate, as in "t(o4+) - t0"
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    of: String,
    /// Give the derivative as a formula, in any format of `formulas`
    #[arg(long, requires = "wrt")]
    symbolic: bool,
    /// The symbol to differentiate by; repeat it for higher derivatives. Implies --symbolic
    #[arg(long, value_name = "NAME")]
    wrt: Vec<String>,
    /// The most rows in each table of the text
    #[arg(long, value_name = "N", default_value_t = SensOptions::default().rows)]
    rows: usize,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    output: OutputArgs,
}

impl Sens {
    pub fn run(&self) -> Result<Verdict> {
        if self.wrt.is_empty() {
            let mut options = SensOptions::default();
            (options.of, options.rows) = (self.of.clone(), self.rows);
            return self.output.deliver(&self.budget.whole(|| self.study.study()?.sens(&options))?);
        }
        let mut options = DerivativeOptions::default();
        (options.of, options.wrt) = (self.of.clone(), self.wrt.clone());
        self.output.deliver(&self.budget.whole(|| self.study.study()?.derivative(&options))?)
    }
}
