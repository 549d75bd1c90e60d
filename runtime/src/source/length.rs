//! The length of a `Vec` that nearly every iteration changes alike, as by one `push`.
//!
//! An iteration that is told the length need not read it, so `id = v.len(); v.push(..)` is no chain.

use super::Backbone;
use crate::engine::Iteration;
use crate::site::Tracked;
use forerun_stm::{Handle, Task};

/// A change is predicted after this many iterations in a row have made it, at first and at most.
/// A wrong prediction throws away more than a repair does, so each that comes soon raises that.
const CONVINCED: (u32, u32) = (4, 256);
/// A prediction that has held this often has paid for going wrong.
const PAID: u32 = 24;

/// The keeper's side.
pub struct Length {
    now: usize,
    /// The usual change, which may be a wrapped negative one.
    change: usize,
    /// The iterations in a row that have made it, and how many must before it is predicted.
    streak: u32,
    needed: u32,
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
            streak: 0,
            needed: CONVINCED.0,
        }
    }

    fn is_predicted(&self) -> bool {
        self.change != 0 && self.streak >= self.needed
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
            self.streak = self.streak.saturating_add(1);
        } else if self.is_predicted() && self.streak >= self.needed + PAID {
            (self.streak, self.needed) = (CONVINCED.0, CONVINCED.0);
        } else {
            if self.is_predicted() {
                self.needed = CONVINCED.1.min(4 * self.needed);
            }
            (self.change, self.streak) = (change, 1);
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
