//! Ends an episode early if a long task shows that nothing will be gained.
//!
//! The governor hears of a task only when it commits. So a long one looks at itself after a
//! millisecond, and again whenever its time has doubled.

use forerun_stm::{Sketch, Task};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// When a task first looks at itself.
pub(crate) const FIRST_LOOK: Duration = Duration::from_millis(1);
/// Dropping a task loses its time, so after this a chain is left to run to its commit.
const EARLY: Duration = Duration::from_millis(6);

/// Where tracking is seen to take this share, what cannot be seen may take far more.
const FAIR_PART: f64 = 0.15;

/// What makes a long task not worth finishing.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Tracking takes more than this share of its time.
    pub(crate) tracking: f64,
    /// It has run for more seconds than this, and tracking takes a fair part of them.
    pub(crate) time: f64,
    /// It has read what an earlier task is writing, and nothing has committed yet.
    pub(crate) heeds_chains: bool,
}

impl Limits {
    /// Whether to drop a task that has run for `time`, with so many seconds of `tracking`.
    pub(crate) fn are_passed(
        self,
        time: Duration,
        tracking: f64,
        is_chained: impl FnOnce() -> bool,
    ) -> bool {
        let seconds = time.as_secs_f64();
        let share = if seconds > self.time {
            FAIR_PART
        } else {
            self.tracking
        };
        tracking > share * seconds || self.heeds_chains && time < EARLY && is_chained()
    }
}

/// It is never used under loom, and its flags order nothing.
pub(super) struct Leash {
    limits: Limits,
    has_committed: AtomicBool,
    is_pulled: AtomicBool,
    has_met_a_chain: AtomicBool,
    /// The writes of the earliest task that has looked, and its place.
    sketch: Mutex<Option<(u64, Sketch)>>,
}

impl Leash {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            has_committed: AtomicBool::new(false),
            is_pulled: AtomicBool::new(false),
            has_met_a_chain: AtomicBool::new(false),
            sketch: Mutex::new(None),
        }
    }

    pub(super) fn committed(&self) {
        if !self.has_committed.load(Ordering::Relaxed) {
            self.has_committed.store(true, Ordering::Relaxed);
        }
    }

    pub(super) fn is_pulled(&self) -> bool {
        self.is_pulled.load(Ordering::Relaxed)
    }

    pub(super) fn has_met_a_chain(&self) -> bool {
        self.has_met_a_chain.load(Ordering::Relaxed)
    }

    /// A task has run for `time`. It has an `order` if it belongs to the outermost site.
    pub(super) fn look(&self, task: &Task<'_>, order: Option<u64>, time: Duration) {
        let is_chained = || {
            let order = order.filter(|_| !self.has_committed.load(Ordering::Relaxed));
            let is_chained = order.is_some_and(|order| self.compare(task, order));
            self.has_met_a_chain.fetch_or(is_chained, Ordering::Relaxed);
            is_chained
        };
        if (self.limits).are_passed(time, task.traffic().seconds(), is_chained) {
            self.is_pulled.store(true, Ordering::Relaxed);
        }
    }

    fn compare(&self, task: &Task<'_>, order: u64) -> bool {
        let mut held = self.sketch.lock().unwrap_or_else(PoisonError::into_inner);
        match &*held {
            Some((earlier, sketch)) if *earlier < order => task.has_read(sketch),
            _ => {
                *held = Some((order, task.sketch()));
                false
            }
        }
    }
}
