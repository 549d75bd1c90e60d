//! A batch: consecutive iterations that run as one task.

use super::chaos::Chaos;
use super::crew::Job;
use super::iteration::{Attempt, Worker};
use super::lot::{Bench, Load};
use super::memo::Memo;
use super::run::Stage;
use forerun_stm::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use forerun_stm::sync::{Mutex, Padded, lock, thread};
use forerun_stm::{Abort, Draft, Space, Task, attempt};
use forerun_timestamp::Node;
use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What came of a batch.
pub(super) struct Finished<'a> {
    pub(super) draft: Draft<'a>,
    pub(super) memo: Memo,
    /// Why the iteration after the last finished one stopped.
    pub(super) stop: Option<Abort>,
    /// When its first attempt started, and when the one that finished did.
    pub(super) began: Instant,
    pub(super) started: Instant,
    pub(super) took: Duration,
    pub(super) worker: usize,
    /// Iterations that were run and thrown away when the task restarted.
    pub(super) restarted: usize,
}

/// What a batch is told beside its iterations.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) memoise: bool,
    pub(super) publish: bool,
    pub(super) is_outermost: bool,
    pub(super) chaos: Option<u64>,
}

pub(super) struct Batch<'a> {
    pub(super) order: u64,
    /// The number of its iterations.
    pub(super) len: usize,
    load: Arc<dyn Load + 'a>,
    space: &'a Space,
    terms: Terms,
    /// No further result is wanted: there is one, or the batch is cancelled.
    over: Padded<AtomicBool>,
    cancelled: AtomicBool,
    begun: AtomicBool,
    bytes: AtomicUsize,
    result: Mutex<Option<Finished<'a>>>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        order: u64,
        len: usize,
        load: Arc<dyn Load + 'a>,
        space: &'a Space,
        terms: Terms,
    ) -> Self {
        Self {
            order,
            len,
            load,
            space,
            terms,
            over: Padded(AtomicBool::new(false)),
            cancelled: AtomicBool::new(false),
            begun: AtomicBool::new(false),
            bytes: AtomicUsize::new(0),
            result: Mutex::new(None),
        }
    }

    pub(super) fn is_over(&self) -> bool {
        self.over.0.load(Ordering::Acquire)
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    pub(super) fn has_begun(&self) -> bool {
        self.begun.load(Ordering::Relaxed)
    }

    /// The memory that the finished task holds.
    pub(super) fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    pub(super) fn take_result(&self) -> Option<Finished<'a>> {
        lock(&self.result).take()
    }

    /// Runs the batch, from the start again whenever it turns out to be doomed. Two threads may
    /// do so at once, and the first to finish wins.
    pub(super) fn attempt(
        &self,
        worker: &Worker<'_>,
        node: Option<Node>,
        begin: &dyn Fn() -> Option<Task<'a>>,
    ) {
        (self.load).with_bench(&mut |bench| self.attempt_on(bench, worker, node, begin));
    }

    fn attempt_on(
        &self,
        bench: &mut dyn Bench,
        worker: &Worker<'_>,
        node: Option<Node>,
        begin: &dyn Fn() -> Option<Task<'a>>,
    ) {
        let chaos = self.terms.chaos.map(Chaos::new);
        let (memo, mut restarted, mut began) = (RefCell::default(), 0, None);
        while !self.is_over() {
            let Some(mut task) = begin() else {
                self.begun.store(false, Ordering::Relaxed);
                thread::yield_now();
                continue;
            };
            self.begun.store(true, Ordering::Relaxed);
            let started = Instant::now();
            let began = *began.get_or_insert(started);
            let mut run = Attempt::new(*worker, node, &self.over.0);
            run.memo = self.terms.memoise.then_some(&memo);
            run.order = self.terms.is_outermost.then_some(self.order);
            (run.started, run.is_patient) = (Some(started), self.len > 1);
            let stage = Stage {
                task: Ok(&mut task),
                attempt: &run,
                index: 0,
                chaos: chaos.as_ref(),
            };
            let stop = attempt(|| bench.run(stage)).err();
            let draft = task.finish();
            if run.doomed.get() {
                restarted += draft.iterations() + 1;
                continue;
            }
            let finished = Finished {
                draft,
                memo: memo.take(),
                stop,
                began,
                started,
                took: started.elapsed().saturating_sub(run.aside.get()),
                worker: worker.number,
                restarted,
            };
            return self.hand_in(bench, finished);
        }
    }

    fn hand_in(&self, bench: &mut dyn Bench, mut finished: Finished<'a>) {
        let mut result = lock(&self.result);
        if !self.is_over() {
            if self.terms.publish && self.len == 1 {
                finished.draft.publish();
            }
            self.bytes
                .store(finished.draft.traffic().bytes, Ordering::Relaxed);
            bench.hand_in();
            *result = Some(finished);
            self.over.0.store(true, Ordering::Release);
        }
    }
}

impl Job for Batch<'_> {
    fn run(&self, worker: &Worker<'_>, node: Node) {
        self.attempt(worker, Some(node), &|| {
            self.space.begin(self.order, worker.number)
        });
    }

    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
        self.over.0.store(true, Ordering::Release);
    }
}
