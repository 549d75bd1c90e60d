//! What a model provides.

use super::{Context, Undo};

/// The behaviour of a simulation's logical processes, which are numbered from 0.
///
/// The model itself holds what never changes, such as parameters and topology. Its methods may run
/// several times for one event, and on states that a sequential run never reaches. So they must
/// depend only on their arguments, act only through them, and always return or panic.
pub trait Model: Sync + Sized {
    /// What one process remembers. A clone must share nothing changeable with its original.
    type State: Send;
    /// What processes send each other.
    type Event: Send;
    /// What [`Context::emit`] hands to the caller of the simulation.
    type Output: Send;

    /// Sets up one process at time 0, and sends its first events.
    fn init(&self, cx: &mut Context<Self>) -> Self::State;

    /// Handles one event at one process.
    fn handle(&self, state: &mut Self::State, event: &Self::Event, cx: &mut Context<Self>);

    /// A last output from a process. These follow all others, in the order of the processes.
    fn finish(&self, process: usize, state: &Self::State) -> Option<Self::Output> {
        let _ = (process, state);
        None
    }

    /// Ties `process` to one of `threads` threads, so that it stays with those that it talks to.
    ///
    /// The answer is taken modulo `threads`. With `None`, the process moves as its cost requires.
    /// On a cluster this chooses among the threads of the process's rank.
    fn thread_of(&self, process: usize, threads: usize) -> Option<usize> {
        let _ = (process, threads);
        None
    }

    /// The heap memory that a clone of `state` takes, so that the memory limit can count it
    /// exactly. Without it there is only an estimate.
    fn heap_bytes(&self, state: &Self::State) -> usize {
        let _ = state;
        0
    }
}

/// A model that can run its events backwards, for [`Reverse`](super::Reverse).
pub trait Reversible: Model {
    /// Undoes what [`handle`](Model::handle) did to `state`, even if it ended in an error.
    ///
    /// Sends, outputs and the random stream are undone by the simulator.
    fn reverse(&self, state: &mut Self::State, event: &Self::Event, undo: &mut Undo);
}
