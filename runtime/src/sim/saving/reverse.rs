//! Reverse computation, and its check.

use std::fmt::Debug;

use super::{Context, Saver, Undo};
use crate::sim::{ErrorKind, Reversible};

/// Saves nothing, and undoes an event with the model's [reverse handler](Reversible::reverse).
///
/// A handler that panicked half-way cannot be reversed. If such an event has to be undone, the
/// simulation starts again with copies of the state, and repeats no output. That is why the state
/// must be `Clone`. [`Context::fail`] has no such cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reverse {
    copies: bool,
}

impl Reverse {
    /// Reverse computation.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<M: Reversible<State: Clone>> Saver<M> for Reverse {
    type Track = ();
    type Saved = Option<Box<M::State>>;
    const COMMITS: bool = false;

    #[inline]
    fn save(&self, (): &mut (), state: &mut M::State) -> Self::Saved {
        self.copies.then(|| Box::new(state.clone()))
    }

    #[inline]
    fn bytes(&self, model: &M, _: &M::State, copy: &Self::Saved) -> usize {
        (copy.as_ref()).map_or(0, |copy| size_of::<M::State>() + model.heap_bytes(copy))
    }

    fn undo(
        &self,
        model: &M,
        (): &mut (),
        state: &mut M::State,
        event: &M::Event,
        copy: Self::Saved,
        mut undo: Undo,
    ) {
        match copy {
            Some(copy) => *state = *copy,
            None => model.reverse(state, event, &mut undo),
        }
    }

    fn fallback(&self) -> Option<Self> {
        (!self.copies).then_some(Self { copies: true })
    }
}

/// Tests the reverse handler: runs every event on a copy, undoes it, and compares.
///
/// The first event that does not come back to the same state ends the simulation with an error
/// that names it. Real rollbacks use copies, so that event is the same on any number of threads.
#[derive(Clone, Copy, Debug, Default)]
pub struct CheckedReverse;

impl<M: Reversible<State: Clone + PartialEq + Debug, Event: Debug>> Saver<M> for CheckedReverse {
    type Track = ();
    type Saved = M::State;
    const COMMITS: bool = false;

    fn check(&self, model: &M, state: &M::State, event: &M::Event, cx: &mut Context<M>) {
        let (mut copy, mut trial) = (state.clone(), Context::muted(cx.moment.clone()));
        model.handle(&mut copy, event, &mut trial);
        let mut undo = Undo {
            moment: cx.moment.clone(),
            note: trial.note,
        };
        model.reverse(&mut copy, event, &mut undo);
        if copy != *state {
            let message = format_args!(
                "the reverse handler is wrong for the event {event:?} from process {}: \
                 the state was {state:?} and came back as {copy:?}",
                undo.sender()
            );
            cx.raise(ErrorKind::Reverse, message);
        }
    }

    fn save(&self, (): &mut (), state: &mut M::State) -> M::State {
        state.clone()
    }

    fn bytes(&self, model: &M, _: &M::State, copy: &M::State) -> usize {
        model.heap_bytes(copy)
    }

    fn undo(&self, _: &M, (): &mut (), state: &mut M::State, _: &M::Event, old: M::State, _: Undo) {
        *state = old;
    }
}
