//! Copy state saving.

use super::{Model, Moment, Saver, Undo};

/// Clones the state before every event. This is the default, and the best for small states.
#[derive(Clone, Copy, Debug, Default)]
pub struct Copying;

impl<M: Model<State: Clone>> Saver<M> for Copying {
    type Track = ();
    type Saved = M::State;

    #[inline]
    fn save(&self, (): &mut (), state: &mut M::State, _: &M::Event, _: &Moment) -> M::State {
        state.clone()
    }

    #[inline]
    fn bytes(&self, model: &M, state: &M::State) -> usize {
        model.heap_bytes(state)
    }

    fn undo(&self, _: &M, (): &mut (), state: &mut M::State, _: &M::Event, old: M::State, _: Undo) {
        *state = old;
    }
}
