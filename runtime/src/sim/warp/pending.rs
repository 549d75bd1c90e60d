//! A worker's pending events, and the handles through which events are cancelled directly.
//!
//! An event keeps one handle from its arrival to its commit, and the handle always says where the
//! event is. Its cause holds the handle, so a cancellation never searches.

use std::ops::{Index, IndexMut};

use forerun_timestamp::WideTime;

use crate::sim::prefetch::prefetch;
use crate::sim::wheel::{Envelope, Wheel};

/// The end of a list of handles.
pub const NONE: u32 = u32::MAX;
/// The place of an event that is not in the history.
pub const PENDING: u32 = u32::MAX;
/// Cancelled events are left for the wheel to bring up until there are this many, and they are
/// half of all there have ever been at once.
const TOLERATED: usize = 256;

#[derive(Clone, Copy)]
pub struct Whereabouts {
    /// The event's place in the history, or [`PENDING`].
    pub place: u32,
    /// The next event that the same cause sent within this worker.
    pub sibling: u32,
}

pub struct Pending<E> {
    wheel: Wheel<E>,
    handles: Vec<Whereabouts>,
    free: Vec<u32>,
    /// A bit for each cancelled event that is still in the wheel. Every event is looked up here,
    /// and unlike `handles` this stays in the cache.
    marks: Vec<u64>,
    cancelled: usize,
}

impl<E> Pending<E> {
    /// Takes over the events of `wheel`. `index` gives the place of each one's process.
    pub fn new(mut wheel: Wheel<E>, index: impl Fn(u32) -> u32) -> Self {
        let mut handles = Vec::with_capacity(2 * wheel.count());
        wheel
            .relabel(|process, handle| (*process, *handle) = (index(*process), grow(&mut handles)));
        Self {
            wheel,
            handles,
            free: Vec::new(),
            marks: Vec::new(),
            cancelled: 0,
        }
    }

    /// Adds a new event for the process at index `process`, and gives its handle.
    #[inline(always)]
    pub fn insert(&mut self, envelope: Envelope<E>, process: u32, sibling: u32) -> u32 {
        let place = PENDING;
        let handle = self.free.pop().unwrap_or_else(|| grow(&mut self.handles));
        self[handle] = Whereabouts { place, sibling };
        self.wheel.push(Envelope {
            process,
            handle,
            ..envelope
        });
        handle
    }

    /// Makes an event pending again.
    pub fn requeue(&mut self, envelope: Envelope<E>) {
        self[envelope.handle].place = PENDING;
        self.wheel.push(envelope);
    }

    /// Cancels a pending event.
    pub fn cancel(&mut self, handle: u32) {
        self.marks.resize(self.handles.len().div_ceil(64), 0);
        self.marks[handle as usize / 64] |= 1 << (handle % 64);
        self.cancelled += 1;
        if self.cancelled > TOLERATED + self.handles.len() / 2 {
            self.purge();
        }
    }

    fn purge(&mut self) {
        self.wheel.retain(|&Envelope { handle, .. }| {
            let is_cancelled = is_marked(&self.marks, handle);
            if is_cancelled {
                self.free.push(handle);
            }
            !is_cancelled
        });
        self.marks.clear();
        self.cancelled = 0;
    }

    /// Frees the handle of an event that has left the wheel for good.
    #[inline]
    pub fn free(&mut self, handle: u32) {
        self.free.push(handle);
    }

    /// Gives up the events that are not cancelled. `id` gives the process at each index.
    pub fn into_wheel(mut self, id: impl Fn(u32) -> u32) -> Wheel<E> {
        if self.cancelled > 0 {
            self.purge();
        }
        self.wheel.relabel(|process, _| *process = id(*process));
        self.wheel
    }

    /// The stamp of the earliest event, or [`WideTime::MAX`].
    pub fn earliest(&mut self) -> WideTime {
        self.peek().unwrap_or(WideTime::MAX)
    }

    /// The stamp of the earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<WideTime> {
        loop {
            let &Envelope { stamp, handle, .. } = self.wheel.peek()?;
            if !is_marked(&self.marks, handle) {
                return Some(stamp);
            }
            self.drop_next();
        }
    }

    #[inline(never)]
    fn drop_next(&mut self) {
        let handle = self.wheel.take().handle;
        self.marks[handle as usize / 64] &= !(1 << (handle % 64));
        self.free(handle);
        self.cancelled -= 1;
    }

    /// Asks for the handles that will be used next, and gives the likely next event's process.
    #[inline(always)]
    pub fn warm_up(&self) -> Option<u32> {
        let next = self.wheel.likely_next()?;
        prefetch(&self.handles, next.handle as usize);
        prefetch(&self.marks, next.handle as usize / 64);
        if let Some(&free) = self.free.last() {
            prefetch(&self.handles, free as usize);
        }
        Some(next.process)
    }

    /// Takes the event that [`peek`](Self::peek) has just shown. It keeps its handle.
    #[inline(always)]
    pub fn take(&mut self) -> Envelope<E> {
        self.wheel.take()
    }
}

/// Adds the handle of a pending event.
#[inline]
fn grow(handles: &mut Vec<Whereabouts>) -> u32 {
    assert!(handles.len() < 1 << 30, "a worker may hold 2^30 events");
    handles.push(Whereabouts {
        place: PENDING,
        sibling: NONE,
    });
    handles.len() as u32 - 1
}

#[inline(always)]
fn is_marked(marks: &[u64], handle: u32) -> bool {
    (marks.get(handle as usize / 64)).is_some_and(|word| word >> (handle % 64) & 1 == 1)
}

impl<E> Index<u32> for Pending<E> {
    type Output = Whereabouts;

    #[inline]
    fn index(&self, handle: u32) -> &Whereabouts {
        &self.handles[handle as usize]
    }
}

impl<E> IndexMut<u32> for Pending<E> {
    #[inline]
    fn index_mut(&mut self, handle: u32) -> &mut Whereabouts {
        &mut self.handles[handle as usize]
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn cancelled_events_far_in_the_future_do_not_pile_up() {
        let mut pending = Pending::new(Wheel::new(), |process| process);
        let at = |time, sequence| Envelope {
            stamp: WideTime::start(0).after(time, 0, 0, sequence).unwrap(),
            process: 0,
            handle: NONE,
            event: Some(()),
        };
        pending.insert(at(1.0, 0), 0, NONE);
        for sequence in 1..10_000 {
            let handle = pending.insert(at(1e9, sequence), 0, NONE);
            pending.cancel(handle);
            assert_eq!(pending.earliest().time(), 1.0);
        }
        assert!(pending.handles.len() <= 4 * TOLERATED);
        pending.take();
        assert_eq!(pending.peek(), None);
    }
}
