//! Committing the earliest task: validation, repair, and the deferred updates, in program order.

use super::Admit;
use super::batch::Finished;
use super::episode::{Ending, Keeper};
use super::iteration::{Attempt, Worker};
use super::leash::Leash;
use super::lot::Lot;
use super::memo::Memo;
use super::run::Stage;
use crate::site::{Commit, Verdict};
use forerun_stm::sync::atomic::{AtomicBool, Ordering};
use forerun_stm::{Abort, Review, Violation, attempt};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// After this many iterations in a row that the source did not foresee, it starts afresh.
const SURPRISES: usize = 64;

/// The iterations of a task after which its review judges whether to go on checking.
const TRIAL: usize = 6;

/// Where the review of a task stands.
struct Progress {
    /// Deferred updates applied for the iteration in hand.
    applied: usize,
    /// The iteration in hand, if it is one of the task's own and not yet settled.
    index: usize,
    committed: usize,
    kept: usize,
    /// Repairs count as cheap if the trial ends before this.
    cheap_until: Instant,
    memo: RefCell<Memo>,
    /// The source has lost track of the program.
    is_astray: bool,
}

/// A deferred update of the iteration in hand failed.
struct Failed;

impl<'a> Keeper<'a, '_, '_> {
    /// Commits the earliest task if it has finished.
    pub(super) fn commit_head(&mut self) -> bool {
        let is_ready =
            |head: &&super::window::Slot<'a>| head.batch.is_over() && !head.batch.is_cancelled();
        let Some(head) = self.window.front().filter(is_ready) else {
            return false;
        };
        let (len, Some(finished)) = (head.batch.len, head.batch.take_result()) else {
            return false;
        };
        let Finished {
            draft,
            memo,
            stop,
            began,
            started,
            took,
            worker,
            restarted,
        } = finished;
        let (traffic, ran, reviewed) = (draft.traffic(), draft.iterations(), Instant::now());
        let mut review = Review::new(self.memory, draft);
        self.account.reviewing(&review, restarted, !memo.is_empty());
        let mut progress = Progress {
            applied: 0,
            index: 0,
            committed: 0,
            kept: 0,
            cheap_until: reviewed + took / (4 * ran.div_ceil(TRIAL).max(1)) as u32,
            memo: RefCell::new(memo),
            is_astray: false,
        };
        let walk = AssertUnwindSafe(|| self.walk(&mut review, (len, ran), stop, &mut progress));
        match catch_unwind(walk) {
            Ok(Ok(ending)) => self.ending = ending,
            failure => {
                self.panic = failure.err();
                if progress.index < len {
                    self.halt(&mut review, &progress);
                }
                self.ending = Some(Ending::Failed);
            }
        }
        let recopying = review.copying();
        review.commit(self.issued);
        if let Some(node) = self.window.pop_front().and_then(|head| head.node) {
            self.branch.retire(node);
        }
        if self.habits.guesses && self.ending.is_none() {
            self.restart_if(progress.is_astray, !progress.memo.get_mut().is_empty());
        }
        if len == 1 && progress.kept == 0 {
            self.memory.collect_withdrawn();
        }
        let now = Instant::now();
        self.widen();
        let commit = Commit {
            worker,
            began,
            started,
            took,
            reviewed: reviewed..now,
            ran,
            restarted,
            kept: progress.kept,
            committed: progress.committed,
            traffic,
            recopying,
        };
        if ran > 0 {
            self.sizing.learn(&commit, self.settings.task_memory());
        }
        self.worker
            .crew
            .leash
            .iter()
            .filter(|_| self.parent.is_none())
            .for_each(Leash::committed);
        match self.account.committed(&commit) {
            Verdict::Go => {}
            Verdict::WindDown => self.wind_down(),
            Verdict::Stop => _ = self.ending.get_or_insert(Ending::Paused),
        }
        true
    }

    /// Throws away all tasks if the source `is_astray`, or turns out to be at the next of them.
    fn restart_if(&mut self, is_astray: bool, keeps_results: bool) {
        let next = self.window.front();
        if is_astray || next.is_some_and(|next| next.lot.has_lost_track(0, keeps_results)) {
            self.account.mispredicted();
            self.clear_window(0);
            self.supply.restart();
        }
    }

    /// Settles the task's `len` iterations one by one. It `ran` so many of them.
    fn walk(
        &mut self,
        review: &mut Review<'a, '_>,
        (len, ran): (usize, usize),
        stop: Option<Abort>,
        progress: &mut Progress,
    ) -> Result<Option<Ending>, Failed> {
        let mut surprises = 0;
        self.lot().open();
        if !self.habits.guesses && self.chaos.is_none() {
            let kept = review.keep_clean();
            self.lot().keep(kept);
            (progress.index, progress.kept, progress.committed) = (kept, kept, kept);
        }
        while progress.index < len {
            progress.applied = 0;
            // Where nearly all are repaired and their costly calls are kept, checking costs more
            // than it saves.
            let is_hopeless = progress.index == TRIAL && progress.kept <= TRIAL / 3;
            if is_hopeless && Instant::now() < progress.cheap_until {
                review.void_rest();
            }
            if self.habits.guesses
                && self
                    .lot()
                    .has_lost_track(progress.index, !progress.memo.get_mut().is_empty())
            {
                progress.is_astray = true;
                break;
            }
            let guesses = self.habits.guesses;
            match if guesses {
                self.lot().admit(progress.index)
            } else {
                Admit::Next
            } {
                Admit::Next => surprises = 0,
                Admit::Skip => {
                    review.discard();
                    self.lot().discard();
                    progress.index += 1;
                    continue;
                }
                Admit::Before(()) if surprises < SURPRISES => {
                    surprises += 1;
                    if let Some(reason) = self.redo(review, true, progress)? {
                        return Ok(Some(self.ending_for(reason)));
                    }
                    continue;
                }
                Admit::Instead(()) => {
                    self.account.mispredicted();
                    review.discard();
                    self.lot().discard();
                    if let Some(reason) = self.redo(review, false, progress)? {
                        return Ok(Some(self.ending_for(reason)));
                    }
                    progress.index += 1;
                    continue;
                }
                Admit::Before(()) | Admit::Stop => return Ok(Some(Ending::Paused)),
            }
            let forced = || self.chaos.as_ref().is_some_and(|chaos| chaos.one_in(16));
            match (review.check(), stop) {
                (None, _) if !forced() => {
                    review
                        .keep(&mut progress.applied)
                        .then_some(())
                        .ok_or(Failed)?;
                    self.lot().keep(1);
                    progress.kept += 1;
                    progress.committed += 1;
                }
                // It stopped on what are now known to be the right values.
                (Some(Violation::Unfinished), Some(reason))
                    if progress.index == ran
                        && !matches!(reason, Abort::Stale | Abort::Cancelled)
                        && (ran == 0 || reason != Abort::Memory) =>
                {
                    return Ok(Some(Ending::Stopped(reason)));
                }
                (violation, _) => {
                    violation.inspect(|&violation| {
                        self.account.violated(review, violation, progress.committed)
                    });
                    review.discard();
                    self.lot().discard();
                    if let Some(reason) = self.redo(review, false, progress)? {
                        return Ok(Some(self.ending_for(reason)));
                    }
                }
            }
            progress.index += 1;
        }
        Ok(None)
    }

    /// The earliest task's.
    fn lot(&mut self) -> &mut dyn Lot<'a> {
        &mut *self.window[0].lot
    }

    fn ending_for(&self, reason: Abort) -> Ending {
        match reason {
            Abort::Cancelled if self.parent.is_some() => Ending::Paused,
            _ => Ending::Stopped(reason),
        }
    }

    /// Runs the iteration in hand, or a surprise that comes before it, on exactly the values that
    /// the plain program would have. Keeps it unless it stops.
    fn redo(
        &mut self,
        review: &mut Review<'a, '_>,
        is_surprise: bool,
        progress: &mut Progress,
    ) -> Result<Option<Abort>, Failed> {
        let memo = (self.habits.memoises && !is_surprise).then_some(&progress.memo);
        if let Err(reason) = self.run_exactly(review, progress.index, memo, None) {
            review.discard_new();
            return Ok(Some(reason));
        }
        (self.account).repaired(review, progress.committed, is_surprise);
        (review.keep_new(Some(&mut progress.applied)).then_some(())).ok_or(Failed)?;
        self.lot().keep_new();
        progress.committed += 1;
        Ok(None)
    }

    /// Leaves memory as the plain program has it when a deferred update fails: the iteration runs
    /// once more, up to that update, and its writes so far are kept.
    fn halt(&mut self, review: &mut Review<'a, '_>, progress: &Progress) {
        review.discard_new();
        match self.run_exactly(review, progress.index, None, Some(progress.applied)) {
            Err(Abort::Halted) => {
                review.keep_new(None);
                self.lot().keep_new();
            }
            _ => review.discard_new(),
        }
    }

    fn run_exactly(
        &mut self,
        review: &mut Review<'a, '_>,
        index: usize,
        memo: Option<&RefCell<Memo>>,
        halt_at: Option<usize>,
    ) -> Result<(), Abort> {
        // Only the task around this site can still be wrong.
        let (over, parent) = (AtomicBool::new(false), self.parent);
        let watch_parent = || {
            if parent.is_some_and(|parent| parent.interruption().is_some()) {
                over.store(true, Ordering::Relaxed);
            }
            Duration::ZERO
        };
        let worker = Worker {
            service: Some(&watch_parent),
            ..self.worker
        };
        let node = self.window[0].node.filter(|_| halt_at.is_none());
        let mut run = Attempt::new(worker, node, &over);
        run.memo = memo;
        let stage = Stage {
            task: Err(review.task(halt_at)),
            attempt: &run,
            index,
            chaos: None,
        };
        attempt(|| self.lot().rerun(index, stage))
    }
}
