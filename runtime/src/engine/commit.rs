//! Committing the earliest task: validation, repair, and the deferred updates, in program order.

use super::batch::{Finished, Run};
use super::episode::{Ending, Keeper};
use super::iteration::{Attempt, Worker};
use super::memo::Memo;
use super::{Admit, Source};
use crate::site::Commit;
use forerun_stm::sync::atomic::{AtomicBool, Ordering};
use forerun_stm::{Abort, Review, Violation, attempt};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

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

impl<'a, S: Source> Keeper<'a, '_, '_, S> {
    /// Commits the earliest task if it has finished.
    pub(super) fn commit_head(&mut self) -> bool {
        let is_ready = |head: &&super::episode::Slot<'a, S>| {
            head.batch.is_over() && !head.batch.is_cancelled()
        };
        let Some(head) = self.window.front().filter(is_ready) else {
            return false;
        };
        let (inputs, Some(finished)) = (head.batch.inputs.clone(), head.batch.take_result()) else {
            return false;
        };
        let Finished {
            draft,
            outputs,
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
        self.account.reviewing(&review, restarted);
        let mut progress = Progress {
            applied: 0,
            index: 0,
            committed: 0,
            kept: 0,
            cheap_until: reviewed + took / (4 * ran.div_ceil(TRIAL).max(1)) as u32,
            memo: RefCell::new(memo),
            is_astray: false,
        };
        let mut inserted = None;
        let walk = AssertUnwindSafe(|| {
            self.walk(
                &mut review,
                &inputs,
                outputs,
                stop,
                &mut progress,
                &mut inserted,
            )
        });
        match catch_unwind(walk) {
            Ok(Ok(ending)) => self.ending = ending,
            failure => {
                self.panic = failure.err();
                let input = inserted.as_ref().or(inputs.get(progress.index));
                input.inspect(|input| self.halt(&mut review, input, &progress));
                self.ending = Some(Ending::Failed);
            }
        }
        review.commit(self.issued);
        if let Some(node) = self.window.pop_front().and_then(|head| head.node) {
            self.branch.retire(node);
        }
        if S::GUESSES && self.ending.is_none() {
            self.restart_if(progress.is_astray, !progress.memo.get_mut().is_empty());
        }
        if inputs.len() == 1 && progress.kept == 0 {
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
        };
        if ran > 0 {
            self.sizing.learn(&commit, self.settings.task_memory());
        }
        if !self.account.committed(&commit) {
            self.ending.get_or_insert(Ending::Paused);
        }
        true
    }

    /// Throws away all tasks if the source `is_astray`, or turns out to be at the next of them.
    fn restart_if(&mut self, is_astray: bool, keeps_results: bool) {
        let next = self.window.front().map(|head| &head.batch.inputs[0]);
        if is_astray || next.is_some_and(|next| self.source.has_lost_track(next, keeps_results)) {
            self.clear_window();
            self.source.restart();
        }
    }

    /// Settles the task's iterations one by one.
    fn walk(
        &mut self,
        review: &mut Review<'a, '_>,
        inputs: &[S::Input],
        outputs: Vec<S::Output>,
        stop: Option<Abort>,
        progress: &mut Progress,
        inserted: &mut Option<S::Input>,
    ) -> Result<Option<Ending>, Failed> {
        let (ran, mut outputs, mut surprises) = (outputs.len(), outputs.into_iter(), 0);
        if !S::GUESSES && self.chaos.is_none() {
            let kept = review.keep_clean();
            (outputs.by_ref().take(kept)).for_each(|output| self.source.commit(output));
            (progress.index, progress.kept, progress.committed) = (kept, kept, kept);
        }
        while let Some(input) = inputs.get(progress.index) {
            progress.applied = 0;
            // Where nearly all are repaired and their costly calls are kept, checking costs more
            // than it saves.
            let is_hopeless = progress.index == TRIAL && progress.kept <= TRIAL / 3;
            if is_hopeless && Instant::now() < progress.cheap_until {
                review.void_rest();
            }
            if S::GUESSES
                && (self.source).has_lost_track(input, !progress.memo.get_mut().is_empty())
            {
                progress.is_astray = true;
                break;
            }
            match self.source.admit(input) {
                Admit::Next => surprises = 0,
                Admit::Skip => {
                    review.discard();
                    outputs.next();
                    progress.index += 1;
                    continue;
                }
                Admit::Before(other) if surprises < SURPRISES => {
                    surprises += 1;
                    if let Some(reason) =
                        self.redo(review, inserted.insert(other), None, progress)?
                    {
                        return Ok(Some(self.ending_for(reason)));
                    }
                    *inserted = None;
                    continue;
                }
                Admit::Instead(other) => {
                    review.discard();
                    outputs.next();
                    let (other, index) = (inserted.insert(other), Some(progress.index));
                    if let Some(reason) = self.redo(review, other, index, progress)? {
                        return Ok(Some(self.ending_for(reason)));
                    }
                    (*inserted, progress.index) = (None, progress.index + 1);
                    continue;
                }
                Admit::Before(_) | Admit::Stop => return Ok(Some(Ending::Paused)),
            }
            let forced = || self.chaos.as_ref().is_some_and(|chaos| chaos.one_in(16));
            match (review.check(), outputs.next(), stop) {
                (None, Some(output), _) if !forced() => {
                    review
                        .keep(&mut progress.applied)
                        .then_some(())
                        .ok_or(Failed)?;
                    self.source.commit(output);
                    progress.kept += 1;
                    progress.committed += 1;
                }
                // It stopped on what are now known to be the right values.
                (Some(Violation::Unfinished), _, Some(reason))
                    if progress.index == ran
                        && !matches!(reason, Abort::Stale | Abort::Cancelled)
                        && (ran == 0 || reason != Abort::Memory) =>
                {
                    return Ok(Some(Ending::Stopped(reason)));
                }
                (violation, ..) => {
                    violation.inspect(|&violation| {
                        self.account.violated(review, violation, progress.committed)
                    });
                    review.discard();
                    if let Some(reason) =
                        self.redo(review, input, Some(progress.index), progress)?
                    {
                        return Ok(Some(self.ending_for(reason)));
                    }
                }
            }
            progress.index += 1;
        }
        Ok(None)
    }

    fn ending_for(&self, reason: Abort) -> Ending {
        match reason {
            Abort::Cancelled if self.parent.is_some() => Ending::Paused,
            _ => Ending::Stopped(reason),
        }
    }

    /// Runs an iteration on exactly the values that the plain program would have, and keeps it
    /// unless it stops.
    fn redo(
        &mut self,
        review: &mut Review<'a, '_>,
        input: &S::Input,
        index: Option<usize>,
        progress: &mut Progress,
    ) -> Result<Option<Abort>, Failed> {
        let mut output = S::Output::default();
        let memo = index
            .filter(|_| S::MEMOISES)
            .map(|index| (&progress.memo, index));
        if let Err(reason) = self.run_exactly(review, input, &mut output, memo, None) {
            review.discard_new();
            return Ok(Some(reason));
        }
        self.account
            .repaired(review, progress.committed, index.is_none());
        review
            .keep_new(Some(&mut progress.applied))
            .then_some(())
            .ok_or(Failed)?;
        self.source.commit(output);
        progress.committed += 1;
        Ok(None)
    }

    /// Leaves memory as the plain program has it when a deferred update fails: the iteration runs
    /// once more, up to that update, and its writes so far are kept.
    fn halt(&mut self, review: &mut Review<'a, '_>, input: &S::Input, progress: &Progress) {
        review.discard_new();
        let mut output = S::Output::default();
        match self.run_exactly(review, input, &mut output, None, Some(progress.applied)) {
            Err(Abort::Halted) => {
                review.keep_new(None);
                self.source.commit(output);
            }
            _ => review.discard_new(),
        }
    }

    fn run_exactly(
        &self,
        review: &mut Review<'a, '_>,
        input: &S::Input,
        output: &mut S::Output,
        memo: Option<(&RefCell<Memo>, usize)>,
        halt_at: Option<usize>,
    ) -> Result<(), Abort> {
        // Only the task around this site can still be wrong.
        let over = AtomicBool::new(false);
        let watch_parent = || {
            if self
                .parent
                .is_some_and(|parent| parent.interruption().is_some())
            {
                over.store(true, Ordering::Relaxed);
            }
        };
        let worker = Worker {
            service: Some(&watch_parent),
            ..self.worker
        };
        let node = self.window[0].node.filter(|_| halt_at.is_none());
        let mut run = Attempt::new(worker, node, &over, None);
        run.memo = memo.map(|(memo, _)| memo);
        let mut outputs = Vec::new();
        let one = Run {
            task: Err(review.task(halt_at)),
            attempt: &run,
            inputs: std::slice::from_ref(input),
            first: memo.map_or(0, |(_, index)| index),
            outputs: &mut outputs,
            chaos: None,
        };
        let outcome = attempt(|| (self.code)(one));
        *output = outputs.pop().unwrap_or_default();
        outcome
    }
}
