//! A batch: consecutive iterations that run as one task.

use super::chaos::Chaos;
use super::crew::Job;
use super::iteration::{Attempt, Iteration, Worker};
use super::memo::Memo;
use forerun_stm::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use forerun_stm::sync::{Mutex, Padded, lock, thread};
use forerun_stm::{Abort, Draft, Space, Task, abort, attempt, is_stopped};
use forerun_timestamp::Node;
use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Consecutive iterations to run on one task.
pub struct Run<'r, 'a, I, O> {
    /// A repair's task is only lent, and its one iteration is ended by the review.
    pub(super) task: Result<&'r mut Task<'a>, &'r Task<'a>>,
    pub(super) attempt: &'r Attempt<'r>,
    pub(super) inputs: &'r [I],
    /// The place of the first in its batch.
    pub(super) first: usize,
    /// Gets one for each iteration that begins.
    pub(super) outputs: &'r mut Vec<O>,
    pub(super) chaos: Option<&'r Chaos>,
}

impl<I, O: Default> Run<'_, '_, I, O> {
    /// Runs the iterations. Generated code calls this from a closure that is never inlined, so the
    /// body is compiled inside a loop and in the user's own module, as the plain copy is. The
    /// compiler then inlines the same callees into both.
    #[inline(always)]
    pub fn all(self, body: impl Fn(&Iteration<'_>, &I, &mut O)) {
        let Self {
            mut task,
            attempt,
            inputs,
            first,
            outputs,
            chaos,
        } = self;
        for (index, input) in (first..).zip(inputs) {
            if let Some(chaos) = chaos {
                chaos.delay();
            }
            let iteration = Iteration {
                task: task.as_deref().unwrap_or_else(|task| task),
                attempt,
                index,
                calls: Cell::new(1),
                is_steady: Cell::new(true),
            };
            let output = outputs.push_mut(O::default());
            super::watch::within(&iteration, || body(&iteration, input, output));
            if is_stopped() || attempt.over.load(Ordering::Relaxed) {
                abort(Abort::Cancelled);
            }
            if let Ok(task) = &mut task {
                task.end_iteration();
            }
        }
    }
}

/// A site's body, for its tasks and its repairs alike.
pub(super) type Code<'a, I, O> = dyn Fn(Run<'_, '_, I, O>) + Sync + 'a;

/// What came of a batch.
pub(super) struct Finished<'a, O> {
    pub(super) draft: Draft<'a>,
    pub(super) outputs: Vec<O>,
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
    pub(super) chaos: Option<u64>,
}

pub(super) struct Batch<'a, I, O> {
    pub(super) order: u64,
    pub(super) inputs: Arc<Vec<I>>,
    space: &'a Space,
    code: &'a Code<'a, I, O>,
    terms: Terms,
    /// No further result is wanted: there is one, or the batch is cancelled.
    over: Padded<AtomicBool>,
    cancelled: AtomicBool,
    begun: AtomicBool,
    bytes: AtomicUsize,
    result: Mutex<Option<Finished<'a, O>>>,
}

impl<'a, I: Send + Sync, O: Default + Send> Batch<'a, I, O> {
    pub(super) fn new(
        order: u64,
        inputs: Arc<Vec<I>>,
        space: &'a Space,
        code: &'a Code<'a, I, O>,
        terms: Terms,
    ) -> Self {
        Self {
            order,
            inputs,
            space,
            code,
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

    pub(super) fn take_result(&self) -> Option<Finished<'a, O>> {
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
            let mut run = Attempt::new(
                *worker,
                node,
                &self.over.0,
                (self.inputs.len() > 1).then_some(started),
            );
            run.memo = self.terms.memoise.then_some(&memo);
            let mut outputs = Vec::with_capacity(self.inputs.len());
            let all = Run {
                task: Ok(&mut task),
                attempt: &run,
                inputs: &self.inputs,
                first: 0,
                outputs: &mut outputs,
                chaos: chaos.as_ref(),
            };
            let stop = attempt(|| (self.code)(all)).err();
            if run.doomed.get() {
                restarted += outputs.len();
                drop(task.finish());
                continue;
            }
            let (draft, took) = (task.finish(), started.elapsed());
            outputs.truncate(draft.iterations());
            return self.hand_in(Finished {
                draft,
                outputs,
                memo: memo.take(),
                stop,
                began,
                started,
                took,
                worker: worker.number,
                restarted,
            });
        }
    }

    fn hand_in(&self, mut finished: Finished<'a, O>) {
        let mut result = lock(&self.result);
        if !self.is_over() {
            if self.terms.publish && self.inputs.len() == 1 {
                finished.draft.publish();
            }
            self.bytes
                .store(finished.draft.traffic().bytes, Ordering::Relaxed);
            *result = Some(finished);
            self.over.0.store(true, Ordering::Release);
        }
    }
}

impl<I: Send + Sync, O: Default + Send> Job for Batch<'_, I, O> {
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
