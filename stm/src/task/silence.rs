//! Silent writes: versions that end up equal to what they were copied from.
//!
//! They leave the frame when the task ends, so later iterations do not conflict with them. The
//! iteration has logged the line, so it is still checked against earlier ones.
#![allow(unsafe_code)]

use super::Task;

/// Compares two values of one type, to which it must be given pointers.
pub(crate) type Likeness = unsafe fn(*const u8, *const u8) -> bool;

/// A version that may turn out silent.
pub(crate) struct Original {
    /// Its place in the frame's list.
    version: usize,
    old: *const u8,
    new: *const u8,
    is_same: Likeness,
}

impl Task<'_> {
    /// The latest version has `new`, a copy of `old`.
    ///
    /// # Safety
    /// `is_same` fits both. `old` is a line that the task has logged or a value of its own frame,
    /// and the task does not change it from now on.
    #[inline(always)]
    pub(crate) unsafe fn note_original(&self, old: *const u8, new: *const u8, is_same: Likeness) {
        let version = self.versions().list().len() - 1;
        self.with_log(|log| {
            log.originals.push(Original {
                version,
                old,
                new,
                is_same,
            });
        });
    }

    /// The versions from place `len` on are gone.
    pub(super) fn forget_originals(&mut self, len: usize) {
        let originals = &mut self.log.get_mut().originals;
        originals.truncate(originals.partition_point(|one| one.version < len));
    }

    /// Takes the silent versions of the finished iterations out of the frame.
    pub(super) fn drop_silent_writes(&mut self) {
        self.forget_originals(self.first_own);
        let log = self.log.get_mut();
        // SAFETY: the task still has its seat, which keeps logged lines as they were.
        (log.originals).retain(|one| unsafe { (one.is_same)(one.old, one.new) });
        if log.originals.is_empty() {
            return;
        }
        let before = |end: usize| log.originals.partition_point(|one| one.version < end);
        for mark in &mut log.marks {
            mark.versions -= before(mark.versions);
        }
        self.first_own -= log.originals.len();
        // SAFETY: the frame is not listed, and `&mut self` shows that no nested site is left.
        let versions = &mut unsafe { self.frame.get_mut() }.versions;
        versions.remove(log.originals.drain(..).map(|one| one.version));
    }
}
