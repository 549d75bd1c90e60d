//! Used frames and logs, on their way back to the worker that filled them.
//!
//! That worker empties them itself, so their memory stays in its cache, and what it allocated is
//! freed on its own thread.
#![allow(unsafe_code)]

use crate::frame::OwnedFrame;
use crate::log::Log;
use crate::sync::{Mutex, MutexGuard, Padded, lock};

#[derive(Default)]
struct Shelf {
    frames: Vec<OwnedFrame>,
    logs: Vec<Log>,
}

// SAFETY: a log's deferred updates are `Send` by the bounds of `Task::defer`. Its originals are
// followed only by the task that noted them.
unsafe impl Send for Shelf {}

pub(crate) struct Spares(Box<[Padded<Mutex<Shelf>>]>);

impl Spares {
    pub(crate) fn new(workers: usize) -> Self {
        Self((0..workers.max(1)).map(|_| Padded::default()).collect())
    }

    fn shelf(&self, worker: usize) -> MutexGuard<'_, Shelf> {
        lock(&self.0[worker % self.0.len()].0)
    }

    /// No task may hold the frame.
    pub(crate) fn put_frame(&self, frame: OwnedFrame) {
        self.shelf(frame.worker).frames.push(frame);
    }

    pub(crate) fn put_log(&self, log: Log) {
        self.shelf(log.worker).logs.push(log);
    }

    /// An empty frame and log. Emptying them runs the destructors of their old values.
    pub(crate) fn take(&self, worker: usize) -> (OwnedFrame, Log) {
        let mut shelf = self.shelf(worker);
        let (frame, log) = (shelf.frames.pop(), shelf.logs.pop());
        drop(shelf);
        let (mut frame, mut log) = (frame.unwrap_or_default(), log.unwrap_or_default());
        // SAFETY: it is new, or no task held it when it was put here.
        unsafe { frame.get_mut() }.clear();
        log.clear();
        (frame.worker, log.worker) = (worker, worker);
        (frame, log)
    }
}
