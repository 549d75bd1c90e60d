//! Views of sequences: access to ranges of elements.
#![allow(unsafe_code)]

use super::sequence::{Sequence, locate, stale, visible_len};
use super::{Link, View};
use crate::abort::{Abort, abort};
use crate::key::PLACES;
use crate::versions::{Change, Version};
use std::any::Any;
use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};
use std::ptr::slice_from_raw_parts_mut;

/// A range of up to this many elements is logged element by element.
const SHORT_RANGE: usize = 64;

impl<S: Sequence + ?Sized> Link<'_, S> {
    /// Logs the range, and says whether the archive has it as the task sees it.
    fn is_archived(self, range: Range<usize>) -> bool {
        let task = self.task;
        let is_stored = range.end <= self.cursor.stored;
        if range.len() > SHORT_RANGE || self.cursor.object.is_split {
            return task.is_range_unwritten(self.object(), range) && is_stored;
        }
        let is_own = |key| (task.find_own(key)).is_some_and(|own| own.change == Change::Set);
        let keys = range.map(|at| self.cursor.first.offset(at));
        keys.fold(is_stored, |all, key| {
            (!is_own(key) && task.is_unwritten(key)) & all
        })
    }

    fn range(self, range: Range<usize>) -> Option<*const [S::Item]> {
        let task = self.task;
        // A range that is there depends on its last element, and not on the length.
        let is_there = !range.is_empty() && range.end <= visible_len(task, self.object());
        if !is_there && (range.start > range.end || range.end > self.len()) {
            return None;
        } else if range.end as u64 >= PLACES {
            abort(Abort::Memory);
        } else if self.is_archived(range.clone()) {
            let first = self
                .cursor
                .elements
                .cast::<S::Item>()
                .wrapping_add(range.start);
            return Some(slice_from_raw_parts_mut(first, range.len()));
        }
        task.charge(range.len() * size_of::<S::Item>());
        // SAFETY: each is logged and just found.
        let element =
            |at| unsafe { self.copy(locate(task, self.object(), at).unwrap_or_else(stale)) };
        let copy: Vec<_> = task.timed::<S::Item, _>(range.len() > SHORT_RANGE, || {
            range.clone().map(element).collect()
        });
        // SAFETY: it is made of the object's elements, and the frame keeps it unchanged.
        Some(unsafe { (*task.own(self.object(), copy)).as_slice() })
    }

    /// The running iteration's own versions of a range of elements, side by side.
    fn range_mut(self, range: Range<usize>) -> *mut [S::Item] {
        self.task.charge(range.len() * size_of::<S::Item>());
        // SAFETY: each is logged and just found.
        let element = |at| unsafe { self.copy(self.element(at).unwrap_or_else(stale)) };
        let copy: Vec<_> = (self.task).timed::<S::Item, _>(range.len() > SHORT_RANGE, || {
            range.clone().map(element).collect()
        });
        // SAFETY: it is made of the object's elements, and the frame keeps it where it is.
        let first = unsafe { (*self.task.own(self.object(), copy)).as_mut_ptr() };
        for (n, at) in range.clone().enumerate() {
            self.task.record(Version {
                key: self.cursor.first.offset(at),
                value: first.wrapping_add(n).cast(),
                change: Change::Set,
            });
        }
        slice_from_raw_parts_mut(first, range.len())
    }
}

/// The index as a range of a sequence of `len` elements, if it is one of the usual kinds.
#[inline(always)]
fn as_range(index: &dyn Any, len: impl FnOnce() -> usize) -> Option<Range<usize>> {
    if let Some(range) = index.downcast_ref::<Range<usize>>() {
        Some(range.clone())
    } else if let Some(range) = index.downcast_ref::<RangeInclusive<usize>>() {
        Some(*range.start()..range.end().checked_add(1)?).filter(|_| !range.is_empty())
    } else if let Some(range) = index.downcast_ref::<RangeTo<usize>>() {
        Some(0..range.end)
    } else if let Some(range) = index.downcast_ref::<RangeToInclusive<usize>>() {
        Some(0..range.end.checked_add(1)?)
    } else if let Some(range) = index.downcast_ref::<RangeFrom<usize>>() {
        Some(range.start..len())
    } else {
        index.is::<RangeFull>().then(|| 0..len())
    }
}

impl<S: Sequence + ?Sized, F> View<'_, S, F> {
    /// The outer `None` means that the index is not a range that can be tracked.
    #[inline(always)]
    pub(super) fn span(&self, index: &dyn Any) -> Option<Option<&[S::Item]>> {
        let link = self.by_element().ok()?;
        let range = as_range(index, || link.len())?;
        // SAFETY: the elements are logged, or are a copy that nothing changes.
        Some(link.range(range).map(|elements| unsafe { &*elements }))
    }

    /// `None` if the index is not a range, or is so long that a copy of the whole costs less.
    pub(super) fn span_mut(&mut self, index: &dyn Any) -> Option<*mut [S::Item]> {
        let link = self.by_element_mut().ok()?;
        let len = link.len();
        let range = as_range(index, || len)?;
        let is_short = !range.is_empty()
            && range.end <= len
            && range.len() <= len / 8
            && (len as u64) < PLACES;
        is_short.then(|| link.range_mut(range))
    }
}
