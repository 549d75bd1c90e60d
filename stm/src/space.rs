//! The side of a memory that all threads share.
#![allow(unsafe_code)]

use crate::effects::Target;
use crate::frame::Frame;
use crate::listing::Listing;
use crate::object::Object;
use crate::spares::Spares;
use crate::task::Task;
use crate::written_bits::WrittenBits;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// Where tasks start. It can be reached only while its [`Memory`](crate::Memory) is borrowed.
pub struct Space {
    pub(crate) uid: u64,
    pub(crate) listing: Listing,
    pub(crate) spares: Spares,
    /// The objects of the enclosing sites come first, as do their sinks.
    pub(crate) objects: Vec<Object>,
    pub(crate) targets: Vec<Target>,
    /// The frames that the enclosing task reads through, latest first.
    pub(crate) enclosing: Vec<NonNull<Frame>>,
    /// Their written bits, gathered once, since they may hold many versions.
    pub(crate) enclosing_bits: Option<Box<WrittenBits>>,
    /// The bytes that one task's frame, log and updates may each take.
    pub(crate) budget: usize,
    /// The objects to read whole. It is a hint that orders nothing.
    pub(crate) dense: AtomicU64,
    /// The bytes that the last slow clone may have taken. Another such hint.
    pub(crate) last_copy: AtomicUsize,
}

// SAFETY: but for the atomics, the fields change only through `&mut Memory`. Objects are `Sync` by their layouts,
// enclosing frames are suspended, and only the memory's own thread follows a target.
unsafe impl Sync for Space {}

impl Space {
    /// Starts the task at place `order`, for worker number `worker`. `None` while the keeper
    /// needs the archive to itself.
    pub fn begin(&self, order: u64, worker: usize) -> Option<Task<'_>> {
        let seat = self.listing.sit(worker).filter(|seat| !seat.is_closed())?;
        let (frame, log) = self.spares.take(worker);
        Some(Task::new(self, seat, order, frame, log))
    }
}
