//! All that the engine tells about one visit to a site.

use super::governor::Governor;
use crate::stats::Stats;
use forerun_stm::{Review, Traffic, Violation};
use std::ops::Range;
use std::time::{Duration, Instant};

/// A task that has just committed.
#[allow(dead_code)]
pub(crate) struct Commit {
    /// Who ran it, when, and for how long.
    pub(crate) worker: usize,
    pub(crate) began: Instant,
    pub(crate) started: Instant,
    pub(crate) took: Duration,
    /// When the keeper validated, repaired and committed it.
    pub(crate) reviewed: Range<Instant>,
    /// Iterations that the task finished, and that it threw away by restarting.
    pub(crate) ran: usize,
    pub(crate) restarted: usize,
    /// Iterations that committed as the task ran them, and in all.
    pub(crate) kept: usize,
    pub(crate) committed: usize,
    pub(crate) traffic: Traffic,
}

#[derive(Default)]
pub(crate) struct Account {
    pub(crate) stats: Stats,
    /// Only in `Mode::Auto`, and not for nested sites.
    pub(super) governor: Option<Governor>,
    /// The names of the episode's objects, by number.
    pub(super) names: Vec<&'static str>,
}

impl Account {
    /// False if the episode should end.
    pub(crate) fn committed(&mut self, commit: &Commit) -> bool {
        self.stats.committed += commit.committed as u64;
        self.stats.rolled_back += (commit.ran - commit.kept + commit.restarted) as u64;
        self.governor
            .as_mut()
            .is_none_or(|governor| governor.committed(commit))
    }

    /// A finished task is thrown away.
    pub(crate) fn discarded(&mut self, iterations: usize, _: usize, _: Range<Instant>) {
        self.stats.rolled_back += iterations as u64;
    }

    /// An iteration is about to be repaired.
    pub(crate) fn violated(&mut self, _: &Review<'_, '_>, _: Violation) {}

    /// The review of a task begins.
    pub(crate) fn reviewing(&mut self, _: &Review<'_, '_>, _: usize) {}

    /// An iteration has run anew.
    pub(crate) fn repaired(&mut self, _: &mut Review<'_, '_>, _: usize, _: bool) {}

    /// The site holds this many bytes of speculative state.
    pub(crate) fn holds(&mut self, _: usize) {}

    /// The longest recent task.
    pub(crate) fn longest(&self) -> Duration {
        Duration::from_secs_f64(
            self.governor
                .as_ref()
                .map_or(0.0, |governor| governor.longest),
        )
    }
}
