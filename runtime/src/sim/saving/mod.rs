//! The four ways to take a process back to an earlier state.

mod checkpoints;
mod copying;
mod incremental;
mod periodic;
mod reverse;

pub use copying::Copying;
pub use incremental::Incremental;
pub use periodic::Periodic;
pub use reverse::{CheckedReverse, Reverse};

use std::fmt::Debug;

use super::moment::Moment;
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
    /// Whether [`commit`](Self::commit) does anything.
    const COMMITS: bool;

    /// Runs before the handler in a sequential run too, and may raise an error in `cx`.
    #[inline]
    fn check(&self, _model: &M, _state: &M::State, _event: &M::Event, _cx: &mut Context<M>) {}

    /// Runs before the handler.
    fn save(&self, track: &mut Self::Track, state: &mut M::State) -> Self::Saved;

    /// The memory, beyond `Saved` itself, that the event just handled holds until it commits.
    fn bytes(&self, model: &M, state: &M::State, saved: &Self::Saved) -> usize;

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

    /// Ends a rollback. The process's uncommitted events are `_earlier`, latest first.
    #[inline]
    fn settle<'e>(
        &self,
        _model: &'e M,
        _track: &mut Self::Track,
        _state: &mut M::State,
        _earlier: impl Iterator<Item = (&'e Self::Saved, &'e M::Event, Moment)>,
    ) where
        Self::Saved: 'e,
    {
    }

    /// The oldest event will never be undone. `_event` gives it away, to a saver that needs it.
    #[inline]
    fn commit(
        &self,
        _track: &mut Self::Track,
        _state: &mut M::State,
        _saved: &mut Self::Saved,
        _event: impl FnOnce() -> Option<(M::Event, Moment)>,
    ) {
    }

    /// If this saver cannot undo a handler that panicked half-way, one that can.
    fn fallback(&self) -> Option<Self> {
        None
    }
}
