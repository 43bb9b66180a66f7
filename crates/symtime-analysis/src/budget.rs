//! How long an analysis may run, on how many threads, and who hears of its progress.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use symtime_core::{Error, Result};

type Listener = dyn Fn(&str) + Send + Sync;

/// Limits for a long analysis. Clones share one cancellation flag.
#[derive(Clone, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    jobs: Option<usize>,
    cancelled: Arc<AtomicBool>,
    listener: Option<Arc<Listener>>,
}

impl Budget {
    /// Ends the budget this long from now.
    pub fn timeout(mut self, timeout: Duration) -> Budget {
        self.deadline = Instant::now().checked_add(timeout);
        self
    }

    /// Uses this many threads instead of one for each core.
    pub fn jobs(mut self, jobs: usize) -> Budget {
        self.jobs = Some(jobs.max(1));
        self
    }

    /// Calls `listener` with a line about the progress, often and from any thread.
    pub fn on_progress(mut self, listener: impl Fn(&str) + Send + Sync + 'static) -> Budget {
        self.listener = Some(Arc::new(listener));
        self
    }

    /// Ends the budget now. Analyses return what they have.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether it has timed out or been cancelled.
    pub fn is_spent(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed) || self.remaining() == Some(Duration::ZERO)
    }

    /// The time that is left, if there is a timeout.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    #[doc(hidden)]
    pub fn report(&self, line: impl FnOnce() -> String) {
        if let Some(listener) = &self.listener {
            listener(&line());
        }
    }

    /// Runs `work` in a rayon pool of the budget's size.
    #[doc(hidden)]
    pub fn in_pool<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        let Some(jobs) = self.jobs else { return Ok(work()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build();
        Ok(pool
            .map_err(|error| {
                Error::new(format!("cannot start {jobs} threads: {error}")).help("lower --jobs")
            })?
            .install(work))
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("deadline", &self.deadline)
            .field("jobs", &self.jobs)
            .finish_non_exhaustive()
    }
}
