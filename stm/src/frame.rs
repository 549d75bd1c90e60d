//! A frame: all that one task wrote.
#![allow(unsafe_code)]

use crate::arena::Arena;
use crate::versions::{Version, Versions};
use std::ptr::NonNull;

#[derive(Default)]
pub(crate) struct Frame {
    pub(crate) versions: Versions,
    pub(crate) arena: Arena,
    /// The heap memory that its clones may own, to judge by their time.
    pub(crate) estimated: usize,
}

impl Frame {
    pub(crate) fn bytes(&self) -> usize {
        self.counted().saturating_add(self.estimated)
    }

    /// Adds to `estimated`, which stays small enough for many frames' bytes to be summed.
    pub(crate) fn estimate(&mut self, bytes: usize) {
        self.estimated = self.estimated.saturating_add(bytes).min(usize::MAX >> 8);
    }

    pub(crate) fn counted(&self) -> usize {
        self.arena.bytes + self.versions.list().len() * (size_of::<Version>() + 16)
    }

    pub(crate) fn clear(&mut self) {
        self.versions.clear();
        self.arena.clear();
        self.estimated = 0;
    }
}

/// Owns a frame without claiming, as a `Box` would, that nothing else points to it.
pub(crate) struct OwnedFrame {
    frame: NonNull<Frame>,
    /// The worker that fills it.
    pub(crate) worker: usize,
}

// SAFETY: frames hold versions of tracked objects only, and those are `Send`.
unsafe impl Send for OwnedFrame {}

impl Default for OwnedFrame {
    fn default() -> Self {
        Self {
            frame: NonNull::from(Box::leak(Box::default())),
            worker: 0,
        }
    }
}

impl OwnedFrame {
    #[inline]
    pub(crate) fn pointer(&self) -> NonNull<Frame> {
        self.frame
    }

    #[inline]
    pub(crate) fn get(&self) -> &Frame {
        // SAFETY: the frame lives as long as its owner, and writers answer for being alone.
        unsafe { self.frame.as_ref() }
    }

    /// # Safety
    /// The frame is not listed, and no task still holds it from when it was.
    #[inline]
    pub(crate) unsafe fn get_mut(&mut self) -> &mut Frame {
        // SAFETY: the caller's duty.
        unsafe { self.frame.as_mut() }
    }
}

impl Drop for OwnedFrame {
    fn drop(&mut self) {
        // SAFETY: it came from a `Box`. Whoever lists a frame keeps it until no task holds it.
        drop(unsafe { Box::from_raw(self.frame.as_ptr()) });
    }
}
