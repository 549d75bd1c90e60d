//! Running consecutive iterations on one task.

use super::chaos::Chaos;
use super::iteration::{Attempt, Iteration};
use forerun_stm::sync::atomic::Ordering;
use forerun_stm::{Abort, Task, is_stopped, record};
use std::cell::Cell;

/// A site's body, for its tasks and its repairs alike.
pub type Code<'a, I, O> = dyn Fn(Run<'_, '_, I, O>) + Sync + 'a;

/// Where iterations run, whatever their types.
pub(crate) struct Stage<'r, 'a> {
    /// A repair's task is only lent, and its one iteration is ended by the review.
    pub(super) task: Result<&'r mut Task<'a>, &'r Task<'a>>,
    pub(super) attempt: &'r Attempt<'r>,
    /// The place of the next iteration in its batch.
    pub(super) index: usize,
    pub(super) chaos: Option<&'r Chaos>,
}

impl Stage<'_, '_> {
    #[inline]
    fn begin(&self) -> Iteration<'_> {
        if let Some(chaos) = self.chaos {
            chaos.delay();
        }
        Iteration {
            task: self.task.as_deref().unwrap_or_else(|task| task),
            attempt: self.attempt,
            index: self.index,
            calls: Cell::new(1),
            is_steady: Cell::new(true),
        }
    }

    /// False if the task has been stopped.
    #[inline]
    fn end(&mut self) -> bool {
        if is_stopped() || self.attempt.over.load(Ordering::Relaxed) {
            record(Abort::Cancelled);
            return false;
        }
        if let Ok(task) = &mut self.task {
            task.end_iteration();
        }
        self.index += 1;
        true
    }
}

/// Consecutive iterations to run on one task.
pub struct Run<'r, 'a, I, O> {
    pub(super) stage: Stage<'r, 'a>,
    pub(super) inputs: &'r [I],
    /// Gets one for each iteration that begins.
    pub(super) outputs: &'r mut Vec<O>,
}

impl<I, O: Default> Run<'_, '_, I, O> {
    /// Runs the iterations. Generated code calls this from a closure that is never inlined, so the
    /// body is compiled inside a loop and in the user's own module, as the plain copy is. The
    /// compiler then inlines the same callees into both.
    #[inline(always)]
    pub fn all(self, body: impl Fn(&Iteration<'_>, &I, &mut O)) {
        let Self {
            mut stage,
            mut inputs,
            outputs,
        } = self;
        while let [input, rest @ ..] = inputs {
            let (iteration, output) = (stage.begin(), outputs.push_mut(O::default()));
            super::watch::within(&iteration, (input, output), &body);
            inputs = if stage.end() { rest } else { &[] };
        }
    }
}
