//! Periodic state saving, with coast-forward.

use std::collections::VecDeque;

use super::{Context, Model, Moment, Saver, Undo};

/// Clones the state before every `n`th event of a process.
///
/// A rollback returns to the last clone and coasts forward: it handles the events since then
/// again, with their sends and outputs muted. Events must be `Clone`.
#[derive(Clone, Copy, Debug)]
pub struct Periodic {
    interval: usize,
}

impl Periodic {
    /// Saves before every `n`th event. 0 counts as 1.
    pub fn every(n: usize) -> Self {
        Self { interval: n.max(1) }
    }
}

/// A process's way forward from its oldest useful checkpoint.
pub struct Trail<M: Model> {
    /// Checkpoint `i` is the state before event `i * interval`.
    checkpoints: VecDeque<M::State>,
    events: VecDeque<(M::Event, Moment)>,
    /// How many of `events` have committed, and are kept only to coast over.
    committed: usize,
}

impl<M: Model> Default for Trail<M> {
    fn default() -> Self {
        Self {
            checkpoints: VecDeque::new(),
            events: VecDeque::new(),
            committed: 0,
        }
    }
}

impl<M: Model<State: Clone, Event: Clone>> Saver<M> for Periodic {
    type Track = Trail<M>;
    type Saved = ();

    #[inline]
    fn save(&self, trail: &mut Trail<M>, state: &mut M::State, event: &M::Event, moment: &Moment) {
        if trail.events.len() == trail.checkpoints.len().saturating_mul(self.interval) {
            trail.checkpoints.push_back(state.clone());
        }
        trail.events.push_back((event.clone(), moment.clone()));
    }

    #[inline]
    fn bytes(&self, model: &M, state: &M::State) -> usize {
        let checkpoint = size_of::<M::State>() + model.heap_bytes(state);
        size_of::<(M::Event, Moment)>() + checkpoint / self.interval
    }

    fn undo(&self, _: &M, trail: &mut Trail<M>, _: &mut M::State, _: &M::Event, (): (), _: Undo) {
        trail.events.pop_back();
    }

    fn settle(&self, model: &M, trail: &mut Trail<M>, state: &mut M::State) {
        let checkpoint = trail.events.len() / self.interval;
        trail.checkpoints.truncate(checkpoint + 1);
        state.clone_from(&trail.checkpoints[checkpoint]);
        for (event, moment) in trail.events.range(checkpoint * self.interval..) {
            model.handle(state, event, &mut Context::muted(moment));
        }
    }

    #[inline]
    fn commit(&self, trail: &mut Trail<M>, _: &mut M::State) {
        trail.committed += 1;
        if trail.committed == self.interval {
            trail.committed = 0;
            trail.checkpoints.pop_front();
            trail.events.drain(..self.interval);
            // Otherwise every process would keep the room of its busiest moment.
            let room = 2 * self.interval.max(trail.events.len());
            if trail.events.capacity() >= 2 * room {
                trail.events.shrink_to(room);
            }
        }
    }
}
