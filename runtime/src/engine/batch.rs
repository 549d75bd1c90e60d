//! A batch: consecutive iterations that run as one task.

use super::chaos::Chaos;
use super::crew::Job;
use super::iteration::{Attempt, Iteration, Worker};
use super::memo::Memo;
use forerun_stm::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use forerun_stm::sync::{Mutex, Padded, lock, thread};
use forerun_stm::{Abort, Buffers, Draft, Space, Task, abort, attempt, is_stopped};
use forerun_timestamp::Node;
use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Runs iterations until one stops. One function serves a site's tasks and its repairs.
pub(super) type Code<'a, I, O> = dyn Fn(&Iteration<'_>, &I, &mut O) + Sync + 'a;

/// What came of a batch.
pub(super) struct Finished<'a, O> {
    pub(super) draft: Draft<'a>,
    pub(super) outputs: Vec<O>,
    pub(super) memo: Memo,
    /// Why the iteration after the last finished one stopped.
    pub(super) stop: Option<Abort>,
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
    buffers: Mutex<Buffers>,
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
        buffers: Buffers,
    ) -> Self {
        Self {
            order,
            inputs,
            space,
            code,
            terms,
            buffers: Mutex::new(buffers),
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
        begin: &dyn Fn(&mut Buffers) -> Option<Task<'a>>,
    ) {
        let mut buffers = std::mem::take(&mut *lock(&self.buffers));
        let chaos = self.terms.chaos.map(Chaos::new);
        let (memo, mut restarted) = (RefCell::default(), 0);
        while !self.is_over() {
            let Some(mut task) = begin(&mut buffers) else {
                self.begun.store(false, Ordering::Relaxed);
                thread::yield_now();
                continue;
            };
            self.begun.store(true, Ordering::Relaxed);
            let started = Instant::now();
            let mut run = Attempt::new(
                *worker,
                node,
                &self.over.0,
                (self.inputs.len() > 1).then_some(started),
            );
            run.memo = self.terms.memoise.then_some(&memo);
            let mut outputs = Vec::with_capacity(self.inputs.len());
            let stop =
                attempt(|| self.iterate(&mut task, &run, &mut outputs, chaos.as_ref())).err();
            if run.doomed.get() {
                restarted += outputs.len() + 1;
                continue;
            }
            let (draft, took) = (task.finish(), started.elapsed());
            return self.hand_in(Finished {
                draft,
                outputs,
                memo: memo.take(),
                stop,
                started,
                took,
                worker: worker.number,
                restarted,
            });
        }
    }

    fn iterate(
        &self,
        task: &mut Task<'a>,
        attempt: &Attempt<'_>,
        outputs: &mut Vec<O>,
        chaos: Option<&Chaos>,
    ) {
        for (index, input) in self.inputs.iter().enumerate() {
            if let Some(chaos) = chaos {
                chaos.delay();
            }
            let mut output = O::default();
            (self.code)(
                &Iteration {
                    task,
                    attempt,
                    index,
                },
                input,
                &mut output,
            );
            if is_stopped() || self.over.0.load(Ordering::Relaxed) {
                abort(Abort::Cancelled);
            }
            task.end_iteration();
            outputs.push(output);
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
        self.attempt(worker, Some(node), &|buffers| {
            self.space.begin(self.order, worker.number, buffers)
        });
    }

    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
        self.over.0.store(true, Ordering::Release);
    }
}
