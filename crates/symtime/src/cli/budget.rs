//! `--timeout` and `--jobs`, Ctrl-C, and the progress line.

use super::output::tell;
use crate::{Budget, Result};
use clap::Args;
use std::io::{IsTerminal, stderr};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

/// Short runs show no progress at all.
const QUIET_START: Duration = Duration::from_secs(1);

#[derive(Args)]
pub struct BudgetArgs {
    /// Stop after this long, and report what is known
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = "Budget")]
    timeout: Option<Duration>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Budget")]
    jobs: Option<u16>,
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("give a number of seconds, such as 60".into())
}

impl BudgetArgs {
    /// Runs work that has no partial result. If the time runs out first, the program ends with status 3.
    pub fn whole<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(timeout) = self.timeout else { return work() };
        let (running, done) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if done.recv_timeout(timeout) == Err(mpsc::RecvTimeoutError::Timeout) {
                    tell(
                        "error: the time ran out\nhelp: give a larger --timeout, or a shorter run",
                    );
                    std::process::exit(3);
                }
            });
            let result = work();
            drop(running);
            result
        })
    }

    /// Runs `work` with a budget that Ctrl-C or SIGTERM ends. A second one ends the program.
    pub fn run<T>(&self, work: impl FnOnce(&Budget) -> Result<T>) -> Result<T> {
        let spinner = indicatif::ProgressBar::new_spinner();
        let (shown, is_terminal) = (spinner.clone(), stderr().is_terminal());
        let next_report = Mutex::new(Instant::now() + QUIET_START);
        let mut budget = Budget::default().on_progress(move |line| {
            if let Some(mut next) =
                next_report.try_lock().ok().filter(|next| Instant::now() >= **next)
            {
                *next =
                    Instant::now() + Duration::from_millis(if is_terminal { 100 } else { 5000 });
                if is_terminal { shown.set_message(line.to_owned()) } else { tell(line) }
            }
        });
        if let Some(timeout) = self.timeout {
            budget = budget.timeout(timeout);
        }
        if let Some(jobs) = self.jobs {
            budget = budget.jobs(jobs.into());
        }
        end_on_signals(&budget);
        let result = work(&budget);
        spinner.finish_and_clear();
        result
    }
}

/// Without a handler a signal still ends the program, only with no result.
fn end_on_signals(budget: &Budget) {
    let handler = |status: i32| {
        let (budget, mut is_repeated) = (budget.clone(), false);
        move || {
            if std::mem::replace(&mut is_repeated, true) {
                std::process::exit(status);
            }
            budget.cancel();
        }
    };
    _ = ctrlc::set_handler(handler(130));
    // A batch system sends this at its time limit. A hang-up is left alone, for the sake of nohup.
    #[cfg(unix)]
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM]) {
        let mut handler = handler(143);
        std::thread::spawn(move || signals.forever().for_each(|_| handler()));
    }
}
