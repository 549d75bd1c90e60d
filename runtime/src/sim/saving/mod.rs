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
use std::time::{Duration, Instant};

use super::moment::Moment;
use super::{Context, Model, Random, Undo};

/// The most states that are copied to see what that takes, and the time after which fewer will do.
const TRIAL_COPIES: (usize, Duration) = (16, Duration::from_micros(100));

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

    /// A copy of `state`, if this saver makes any that may be dear.
    fn trial_copy(&self, _state: &M::State) -> Option<M::State> {
        None
    }

    /// If this saver cannot undo a handler that panicked half-way, one that can.
    fn fallback(&self) -> Option<Self> {
        None
    }
}

/// Lets `saver` copy a few of `states`. Gives the seconds for those, and for one copy of each.
pub fn time_copies<M: Model>(saver: &impl Saver<M>, states: &[M::State]) -> (f64, f64) {
    let (mut random, (most, enough)) = (Random::new(0, states.len()), TRIAL_COPIES);
    // The copies are kept, so that each has to find new memory as a real one does.
    let (began, mut copies) = (Instant::now(), Vec::new());
    while copies.len() < most && (copies.is_empty() || began.elapsed() < enough) {
        match saver.trial_copy(&states[random.below(states.len())]) {
            Some(copy) => copies.push(copy),
            None => return (0.0, 0.0),
        }
    }
    let took = began.elapsed().as_secs_f64();
    (took, took / copies.len() as f64 * states.len() as f64)
}
