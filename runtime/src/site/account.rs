//! All that the engine tells about one visit to a site.

use super::governor::Governor;
use super::thrift::Thrift;
use crate::record::VisitRecorder;
use crate::stats::Stats;
use forerun_stm::{Review, Traffic, Violation};
use std::ops::Range;
use std::time::{Duration, Instant};

/// A task that has just committed.
pub(crate) struct Commit {
    /// Who ran it, when its first attempt and its last started, and how long the last took.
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
    /// The time that its repairs spent on clones.
    pub(crate) recopying: Duration,
}

/// How an episode goes on after a commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Go,
    /// The tasks that have begun are the last.
    WindDown,
    Stop,
}

#[derive(Default)]
pub(crate) struct Account {
    pub(crate) stats: Stats,
    /// Only in `Mode::Auto`, and not for nested sites.
    pub(super) governor: Option<Governor>,
    /// Only in the other modes that speculate, and not for nested sites.
    pub(super) thrift: Option<Thrift>,
    /// Only if a report or a trace is wanted, and not for nested sites.
    pub(super) recorder: Option<Box<VisitRecorder>>,
}

impl Account {
    pub(crate) fn committed(&mut self, commit: &Commit) -> Verdict {
        self.stats.committed += commit.committed as u64;
        self.stats.rolled_back += (commit.ran - commit.kept + commit.restarted) as u64;
        if let Some(recorder) = &mut self.recorder {
            recorder.committed(commit, &self.stats);
        }
        if let Some(thrift) = &mut self.thrift {
            thrift.committed(commit);
        }
        match &mut self.governor {
            Some(governor) => governor.committed(commit),
            None if self.thrift.is_some_and(|thrift| thrift.is_saving()) => Verdict::Stop,
            None => Verdict::Go,
        }
    }

    /// A finished task is thrown away.
    pub(crate) fn discarded(&mut self, iterations: usize, worker: usize, during: Range<Instant>) {
        self.stats.rolled_back += iterations as u64;
        if let Some(recorder) = &self.recorder {
            recorder.discarded(iterations, worker, during);
        }
    }

    /// The review of a task begins, which threw away `restarted` iterations as it ran.
    pub(crate) fn reviewing(
        &mut self,
        review: &Review<'_, '_>,
        restarted: usize,
        keeps_results: bool,
    ) {
        if let Some(recorder) = &mut self.recorder {
            recorder.reviewing(review, restarted, keeps_results);
        }
    }

    /// The iteration that is number `at` of the task to commit is about to be repaired.
    pub(crate) fn violated(&mut self, review: &Review<'_, '_>, violation: Violation, at: usize) {
        if let (Some(recorder), Violation::Read(line)) = (&mut self.recorder, violation) {
            recorder.blame(review, line, at, 1);
        }
    }

    /// That iteration has run anew, or as a surprise that the task did not foresee.
    pub(crate) fn repaired(&mut self, review: &mut Review<'_, '_>, at: usize, is_surprise: bool) {
        if let Some(recorder) = &mut self.recorder {
            recorder.repaired(review, at, is_surprise);
        }
    }

    /// An iteration did not start where the backbone was predicted to be.
    pub(crate) fn mispredicted(&mut self) {
        if let Some(recorder) = &mut self.recorder {
            recorder.mispredicted();
        }
    }

    /// The site holds this many bytes of speculative state.
    pub(crate) fn holds(&mut self, bytes: usize) {
        if let Some(recorder) = &self.recorder {
            recorder.holds(bytes);
        }
    }
}
