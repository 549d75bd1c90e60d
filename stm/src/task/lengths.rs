//! Lengths that an iteration is told, so that it need not read them.
//!
//! The memory does not check them. Whoever commits the iteration must.

use super::Task;
use crate::key::{Key, PLACES};
use crate::object::{Handle, Kind, Source};
use crate::versions::{Change, Version};
use crate::view::sequence::visible_len;

impl Task<'_> {
    /// The object of a sequence that iterations may lengthen.
    fn growing<S: ?Sized, F>(&self, handle: &Handle<S, F>) -> Option<usize> {
        let Source::Tracked {
            object,
            writable: true,
            ..
        } = handle.source
        else {
            return None;
        };
        let own = (handle.uid == self.space.uid).then(|| self.object(object))?;
        (own.shape.kind == Kind::Growing && !own.pinned).then_some(object)
    }

    /// Takes a `Vec` to have this length at the start of the running iteration.
    pub fn assume_length<T, F>(&self, handle: &Handle<Vec<T>, F>, length: usize) {
        if let Some(object) = self.growing(handle).filter(|_| (length as u64) < PLACES) {
            // The elements that it sees may be fewer, so they cannot be scanned.
            self.cursor(object).stop_scanning();
            self.record(Version {
                key: Key::length(object),
                value: std::ptr::without_provenance_mut(length),
                change: Change::Length,
            });
        }
    }

    /// Its length now, if the running iteration has assumed or changed it.
    pub fn own_length<T, F>(&self, handle: &Handle<Vec<T>, F>) -> Option<usize> {
        let object = self.growing(handle)?;
        let is_own = |key| self.find_own(key).is_some();
        (self.bits().touched >> object & 1 != 0
            && (is_own(Key::length(object)) || is_own(Key::whole(object))))
        .then(|| visible_len(self, object))
    }
}
