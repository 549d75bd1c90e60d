//! Recording a task's deferred updates.

use super::Task;
use crate::abort::{Abort, abort};
use crate::effects::{Sink, Target};

impl Task<'_> {
    /// Has `update` applied to the sink's variable when the iteration commits. If it returns
    /// false or panics, the program stops where the update was recorded.
    #[inline]
    pub fn defer<'e, V>(&self, sink: Sink<'e, V>, update: impl FnOnce(&mut V) -> bool + Send + 'e) {
        let place = (sink.name % Target::PLACES) as usize;
        let known = self.space.targets.get(place);
        assert!(
            known.is_some_and(|t| t.name == sink.name),
            "a sink of another site"
        );
        self.before_effect(0);
        // SAFETY: the sink has its variable's type, and its memory, within `'e`, ends the update.
        self.with_log(|log| unsafe { log.effects.record(Some(place), update) });
    }

    /// Has `output`, which owns `bytes` of heap, run when the iteration commits for good.
    pub fn defer_output(&self, bytes: usize, output: impl FnOnce() + Send + 'static) {
        self.before_effect(bytes);
        let update = |(): &mut ()| {
            output();
            true
        };
        // SAFETY: the closure borrows nothing and uses no variable.
        self.with_log(|log| unsafe { log.effects.record(None, update) });
    }

    #[inline]
    fn before_effect(&self, bytes: usize) {
        let (count, total) = self.with_log(|log| {
            log.effects.charge(bytes);
            (log.effects.len(), log.effects.bytes())
        });
        if count == self.halt_at {
            abort(Abort::Halted);
        } else if total > self.space.budget {
            abort(Abort::Memory);
        }
    }

    /// Makes the next iteration stop at its update number `n`, counted from 0.
    pub(crate) fn halt_at_update(&mut self, n: usize) {
        self.halt_at = self.log.get_mut().effects.len() + n;
    }
}
