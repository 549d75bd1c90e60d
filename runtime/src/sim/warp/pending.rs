//! A worker's pending events, and the handles through which events are cancelled directly.
//!
//! An event keeps one handle from its arrival to its commit, and the handle always says where the
//! event is. Its cause holds the handle, so a cancellation never searches.

use std::ops::{Index, IndexMut};

use forerun_timestamp::WideTime;

use crate::sim::wheel::{Envelope, Wheel};

/// The end of a list of handles.
pub const NONE: u32 = u32::MAX;
/// The place of an event that is not in the history.
pub const PENDING: u32 = u32::MAX;
/// Cancelled events are left for the wheel to bring up until there are this many, and they are
/// half of all there have ever been at once.
const TOLERATED: usize = 256;

#[derive(Clone, Copy)]
pub struct Handle {
    /// The event's place in the history, or [`PENDING`].
    pub place: u32,
    /// The next event that the same cause sent within this worker.
    pub sibling: u32,
}

pub struct Pending<E> {
    wheel: Wheel<E>,
    handles: Vec<Handle>,
    free: Vec<u32>,
    /// A bit for each cancelled event that is still in the wheel. Every event is looked up here,
    /// and unlike `handles` this stays in the cache.
    marks: Vec<u64>,
    cancelled: usize,
}

impl<E> Pending<E> {
    pub fn new() -> Self {
        Self {
            wheel: Wheel::new(),
            handles: Vec::new(),
            free: Vec::new(),
            marks: Vec::new(),
            cancelled: 0,
        }
    }

    /// Adds a new event for the process at index `process`, and gives its handle.
    #[inline(always)]
    pub fn insert(&mut self, envelope: Envelope<E>, process: u32, sibling: u32) -> u32 {
        let place = PENDING;
        let handle = self.free.pop().unwrap_or_else(|| self.new_handle());
        self[handle] = Handle { place, sibling };
        self.wheel.push(Envelope {
            process,
            handle,
            ..envelope
        });
        handle
    }

    #[inline(never)]
    fn new_handle(&mut self) -> u32 {
        assert!(
            self.handles.len() < 1 << 30,
            "a worker may hold 2^30 events"
        );
        self.handles.push(Handle {
            place: PENDING,
            sibling: NONE,
        });
        self.handles.len() as u32 - 1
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
    }

    /// Frees the handle of an event that has left the wheel for good.
    #[inline]
    pub fn free(&mut self, handle: u32) {
        self.free.push(handle);
    }

    /// Gives up the events that are not cancelled.
    pub fn into_events(self) -> Vec<Envelope<E>> {
        let mut events = Vec::with_capacity(self.wheel.count());
        let stands = |one: &Envelope<E>| !is_marked(&self.marks, one.handle);
        events.extend(self.wheel.into_events().filter(stands));
        events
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

    #[inline(always)]
    pub fn likely_next(&self) -> Option<&Envelope<E>> {
        self.wheel.likely_next()
    }

    /// Takes the event that [`peek`](Self::peek) has just shown. It keeps its handle.
    #[inline(always)]
    pub fn take(&mut self) -> Envelope<E> {
        self.wheel.take()
    }
}

#[inline(always)]
fn is_marked(marks: &[u64], handle: u32) -> bool {
    (marks.get(handle as usize / 64)).is_some_and(|word| word >> (handle % 64) & 1 == 1)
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
