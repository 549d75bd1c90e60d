//! Periodic state saving, with coast-forward.

use super::checkpoints::{Checkpoint, Checkpoints};
use super::copying::is_small;
use super::{Model, Moment, Saver, Undo};

/// Clones the state before every `n`th event of a process.
///
/// A rollback returns to the last clone and coasts forward: it handles the events since then
/// again, with their sends and outputs muted.
#[derive(Clone, Copy, Debug)]
pub struct Periodic {
    interval: u32,
}

impl Periodic {
    /// Saves before every `n`th event. 0 counts as 1.
    pub fn every(n: usize) -> Self {
        let interval = u32::try_from(n).unwrap_or(u32::MAX);
        Self { interval }
    }
}

impl<M: Model<State: Clone>> Saver<M> for Periodic {
    type Track = Checkpoints<M>;
    type Saved = Checkpoint<M::State>;
    const COMMITS: bool = true;

    #[inline]
    fn save(&self, track: &mut Self::Track, state: &mut M::State) -> Self::Saved {
        track.save(|| (state.clone(), self.interval))
    }

    #[inline]
    fn bytes(&self, model: &M, _: &M::State, saved: &Self::Saved) -> usize {
        saved.bytes(model)
    }

    fn undo(
        &self,
        _: &M,
        track: &mut Self::Track,
        state: &mut M::State,
        _: &M::Event,
        saved: Self::Saved,
        _: Undo,
    ) {
        track.undo(state, saved);
    }

    fn settle<'e>(
        &self,
        model: &'e M,
        track: &mut Self::Track,
        state: &mut M::State,
        earlier: impl Iterator<Item = (&'e Self::Saved, &'e M::Event, Moment)>,
    ) where
        Self::Saved: 'e,
    {
        track.settle(model, state, earlier);
    }

    fn trial_copy(&self, state: &M::State) -> Option<M::State> {
        (!is_small::<M::State>()).then(|| state.clone())
    }

    #[inline]
    fn commit(
        &self,
        track: &mut Self::Track,
        _: &mut M::State,
        saved: &mut Self::Saved,
        event: impl FnOnce() -> Option<(M::Event, Moment)>,
    ) {
        track.commit(saved, event);
    }
}
