//! The length of a `Vec` that nearly every iteration changes alike, as by one `push`.
//!
//! An iteration that is told the length need not read it, so `id = v.len(); v.push(..)` is no chain.

use super::Backbone;
use crate::engine::Iteration;
use crate::site::Tracked;
use forerun_stm::{Handle, Task};

/// A change is predicted once it has this many votes. Each iteration that makes it adds one,
const CONVINCED: u8 = 4;
/// up to this many, which outlast one exception.
const MOST_VOTES: u8 = 8;
/// Each that does not takes this many away, so it must be made by over three in four.
const DISSENT: u8 = 3;

/// The keeper's side.
pub struct Length {
    now: usize,
    /// The usual change, which may be a wrapped negative one.
    change: usize,
    votes: u8,
}

/// What an iteration is told of the length, and what it leaves.
#[derive(Clone, Copy)]
pub struct Assumption(Option<usize>);

impl Length {
    /// Starts from the `Vec`'s real length.
    pub fn new(now: usize) -> Self {
        Self {
            now,
            change: 0,
            votes: 0,
        }
    }

    fn is_predicted(&self) -> bool {
        self.change != 0 && self.votes >= CONVINCED
    }
}

impl Backbone for Length {
    type State = Assumption;
    const PREDICTS: bool = true;

    fn get(&self) -> Assumption {
        Assumption(self.is_predicted().then_some(self.now))
    }

    fn set(&mut self, end: Assumption) {
        let change = end.0.map_or(0, |length| length.wrapping_sub(self.now));
        self.now = self.now.wrapping_add(change);
        if change == self.change {
            self.votes = MOST_VOTES.min(self.votes + 1);
        } else if self.votes > DISSENT {
            self.votes -= DISSENT;
        } else {
            (self.change, self.votes) = (change, 1);
        }
    }

    fn predict(&self, state: &mut Assumption) {
        state.0 = state.0.map(|length| length.wrapping_add(self.change));
    }

    /// An iteration that was told nothing is right, but is a chain where that is not needed.
    fn is_current(&self, state: &Assumption) -> bool {
        state
            .0
            .map_or(!self.is_predicted(), |length| length == self.now)
    }
}

/// Notes the length that the iteration leaves, when it is dropped.
pub struct Assuming<'a, T, F>(
    &'a mut Assumption,
    &'a Task<'a>,
    Option<&'a Handle<Vec<T>, F>>,
);

impl Assumption {
    /// Tells the iteration, before it opens the variable.
    #[inline]
    pub fn assume<'a, T, F>(
        &'a mut self,
        iteration: &Iteration<'a>,
        tracked: &'a Tracked<Vec<T>, F>,
    ) -> Assuming<'a, T, F> {
        let handle = tracked.0.as_ref().ok();
        if let Some((handle, length)) = handle.zip(self.0) {
            iteration.task.assume_length(handle, length);
        }
        Assuming(self, iteration.task, handle)
    }
}

impl<T, F> Drop for Assuming<'_, T, F> {
    fn drop(&mut self) {
        self.0.0 = self.2.and_then(|handle| self.1.own_length(handle));
    }
}
