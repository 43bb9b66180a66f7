//! Runs work without the GIL, while Python keeps handling its signals.

use crate::options::Options;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use symtime::{Budget, Error, Result};

const SIGNAL_CHECK: Duration = Duration::from_millis(40);
/// After Ctrl-C, work gets this long to stop its child processes and remove its files.
const GRACE: Duration = Duration::from_secs(1);

pyo3::import_exception!(symtime.errors, SymtimeError);

pub fn raise(error: Error) -> PyErr {
    SymtimeError::new_err((error.to_string(), error.exit_status()))
}

fn budget(options: &Options) -> Result<Budget> {
    // A pool of its own each time, since a forked child inherits the shared pool without its threads.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let budget = Budget::default().jobs(options.get("jobs")?.unwrap_or(cores).min(1024));
    match options.get::<f64>("timeout")?.map(Duration::try_from_secs_f64) {
        Some(Err(_)) => Err(Error::new("the timeout is negative").help("give a number of seconds")),
        Some(Ok(timeout)) => Ok(budget.timeout(timeout)),
        None => Ok(budget),
    }
}

/// `options` is JSON, which may have `timeout` and `jobs`.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    options: &str,
    work: impl FnOnce(&Options, &Budget) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let options = Options::parse(options).map_err(raise)?;
    let (budget, (sender, receiver)) = (budget(&options).map_err(raise)?, channel());
    let (shared, receiver) = (budget.clone(), Mutex::new(receiver));
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(move || sender.send(work(&options, &shared)).is_ok())?;
    let wait = |time: Duration| {
        py.detach(|| {
            receiver
                .lock()
                .map_or(Err(RecvTimeoutError::Disconnected), |receiver| receiver.recv_timeout(time))
        })
    };
    loop {
        match wait(SIGNAL_CHECK) {
            Ok(result) => return result.map_err(raise),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("symtime failed internally; please report it"));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                budget.cancel();
                drop(wait(GRACE));
            })?,
        }
    }
}
