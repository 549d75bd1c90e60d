//! The four ways to take a process back to an earlier state.

mod copying;
mod incremental;
mod periodic;
mod reverse;

pub use copying::Copying;
pub use incremental::Incremental;
pub use periodic::Periodic;
pub use reverse::{CheckedReverse, Reverse};

use std::fmt::Debug;

use super::context::Moment;
use super::{Context, Model, Undo};

/// A way to save the state of `M`: [`Copying`], [`Periodic`], [`Incremental`], [`Reverse`] or
/// [`CheckedReverse`]. No other type can implement it.
pub trait Saving<M: Model>: Saver<M> {}

impl<M: Model, S: Saver<M>> Saving<M> for S {}

/// What the kernel asks of a way of saving.
///
/// For each process the calls nest like a stack that is also emptied from below: `save` pushes,
/// `undo` pops the latest, and `commit` drops the oldest.
pub trait Saver<M: Model>: Clone + Debug + Sync {
    /// What is kept for each process.
    type Track: Default;
    /// What is kept for each uncommitted event.
    type Saved;

    /// Runs before the handler in a sequential run too, and may raise an error in `cx`.
    #[inline]
    fn check(&self, _model: &M, _state: &M::State, _event: &M::Event, _cx: &mut Context<M>) {}

    /// Runs before the handler.
    fn save(
        &self,
        track: &mut Self::Track,
        state: &mut M::State,
        event: &M::Event,
        moment: &Moment,
    ) -> Self::Saved;

    /// The memory, beyond `Saved` itself, that the event just handled holds until it commits.
    fn bytes(&self, model: &M, state: &M::State) -> usize;

    /// Undoes the latest event. The state need not be right until [`settle`](Self::settle).
    fn undo(
        &self,
        model: &M,
        track: &mut Self::Track,
        state: &mut M::State,
        event: &M::Event,
        saved: Self::Saved,
        undo: Undo,
    );

    /// Ends a rollback.
    #[inline]
    fn settle(&self, _model: &M, _track: &mut Self::Track, _state: &mut M::State) {}

    /// The oldest event will never be undone.
    #[inline]
    fn commit(&self, _track: &mut Self::Track, _state: &mut M::State) {}

    /// If this saver cannot undo a handler that panicked half-way, one that can.
    fn fallback(&self) -> Option<Self> {
        None
    }
}
