//! A worker's pending events, and the handles through which events are cancelled directly.
//!
//! An event keeps one handle from its arrival to its commit, and the handle always says where the
//! event is. Its cause holds the handle, so a cancellation never searches.

use std::ops::{Index, IndexMut};

use forerun_timestamp::WideTime;

use crate::sim::wheel::{Envelope, Wheel};

/// The end of a list of handles.
pub const NONE: u32 = u32::MAX;
/// The places of an event that is not in the history.
pub const PENDING: u32 = u32::MAX;
const CANCELLED: u32 = u32::MAX - 1;
/// Cancelled events are left for the wheel to bring up until there are this many, and they are
/// half of all there have ever been at once.
const TOLERATED: usize = 256;

#[derive(Clone, Copy)]
pub struct Handle {
    /// The event's place in the history, or [`PENDING`].
    pub place: u32,
    /// The next event that the same cause sent within this worker, or the next free handle.
    pub sibling: u32,
}

pub struct Pending<E> {
    wheel: Wheel<E>,
    handles: Vec<Handle>,
    free: u32,
    /// Cancelled events that are still in the wheel.
    cancelled: usize,
}

impl<E> Pending<E> {
    pub fn new() -> Self {
        Self {
            wheel: Wheel::new(),
            handles: Vec::new(),
            free: NONE,
            cancelled: 0,
        }
    }

    /// Adds a new event, and gives its handle.
    #[inline(always)]
    pub fn insert(&mut self, envelope: Envelope<E>, sibling: u32) -> u32 {
        let place = PENDING;
        let mut handle = self.free;
        if handle == NONE {
            handle = self.handles.len() as u32;
            assert!(handle < 1 << 30, "a worker may hold 2^30 events");
            self.handles.push(Handle { place, sibling });
        } else {
            self.free = std::mem::replace(&mut self[handle], Handle { place, sibling }).sibling;
        }
        self.wheel.push(Envelope { handle, ..envelope });
        handle
    }

    /// Makes an event pending again.
    pub fn requeue(&mut self, envelope: Envelope<E>) {
        self[envelope.handle].place = PENDING;
        self.wheel.push(envelope);
    }

    /// Cancels a pending event.
    pub fn cancel(&mut self, handle: u32) {
        self[handle].place = CANCELLED;
        self.cancelled += 1;
        if self.cancelled > TOLERATED + self.handles.len() / 2 {
            self.cancelled = 0;
            self.wheel.retain(|envelope| {
                let handle = &mut self.handles[envelope.handle as usize];
                if handle.place == CANCELLED {
                    handle.sibling = std::mem::replace(&mut self.free, envelope.handle);
                }
                handle.place != CANCELLED
            });
        }
    }

    /// Frees the handle of an event that has left the wheel for good.
    #[inline]
    pub fn free(&mut self, handle: u32) {
        self[handle].sibling = std::mem::replace(&mut self.free, handle);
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
            if self.cancelled == 0 || self[handle].place != CANCELLED {
                return Some(stamp);
            }
            self.wheel.take();
            self.free(handle);
            self.cancelled -= 1;
        }
    }

    /// Takes the event that [`peek`](Self::peek) has just shown. It keeps its handle.
    #[inline(always)]
    pub fn take(&mut self) -> Envelope<E> {
        self.wheel.take()
    }
}

impl<E> Index<u32> for Pending<E> {
    type Output = Handle;

    #[inline]
    fn index(&self, handle: u32) -> &Handle {
        &self.handles[handle as usize]
    }
}

impl<E> IndexMut<u32> for Pending<E> {
    #[inline]
    fn index_mut(&mut self, handle: u32) -> &mut Handle {
        &mut self.handles[handle as usize]
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn cancelled_events_far_in_the_future_do_not_pile_up() {
        let mut pending = Pending::new();
        let at = |time, sequence| Envelope {
            stamp: WideTime::start(0).after(time, 0, 0, sequence).unwrap(),
            process: 0,
            handle: NONE,
            event: (),
        };
        pending.insert(at(1.0, 0), NONE);
        for sequence in 1..10_000 {
            let handle = pending.insert(at(1e9, sequence), NONE);
            pending.cancel(handle);
            assert_eq!(pending.earliest().time(), 1.0);
        }
        assert!(pending.handles.len() <= 4 * TOLERATED);
        pending.take();
        assert_eq!(pending.peek(), None);
    }
}
