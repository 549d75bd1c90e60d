//! Views of sequences: access to single elements and ranges.
#![allow(unsafe_code)]

use super::sequence::{Sequence, locate, stale, visible_len};
use super::{Link, View};
use crate::abort::{Abort, abort};
use crate::key::{Key, PLACES};
use crate::object::Kind;
use crate::versions::{Change, Version};
use std::any::Any;
use std::mem::{MaybeUninit, transmute_copy};
use std::ops::{Index, IndexMut, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo};
use std::ptr::{null_mut, slice_from_raw_parts_mut};
use std::slice::SliceIndex;

/// A range of more elements than this is logged as one scan.
const SHORT_RANGE: usize = 64;

impl<S: Sequence + ?Sized> Link<'_, S> {
    fn is_sequence(self) -> bool {
        self.cursor.object.shape.is_sequence()
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        if self.kind() == Kind::Fixed {
            return self.cursor.stored;
        }
        self.task.log_read(Key::length(self.object()));
        match self.task.bits().touched & self.cursor.first.object_bit() {
            0 => self.cursor.stored,
            _ => visible_len(self.task, self.object()),
        }
    }

    /// The element, if it is plainly in the archive.
    #[inline(always)]
    fn archived(self, at: usize) -> Option<*mut S::Item> {
        if at >= self.cursor.fast.get() {
            return None;
        }
        let key = self.cursor.first.offset(at);
        if self.task.bits().test(key) {
            return None;
        }
        self.task.log_read(key);
        // SAFETY: `fast` is at most the archive's length.
        Some(unsafe { self.cursor.elements.cast::<S::Item>().add(at) })
    }

    fn element(self, at: usize) -> Option<*mut S::Item> {
        if at as u64 >= PLACES {
            return (self.len() as u64 >= PLACES).then(|| abort(Abort::Memory));
        }
        let key = self.cursor.first.offset(at);
        if let Some(own) = self
            .task
            .find_own(key)
            .filter(|own| own.change == Change::Set)
        {
            return Some(own.value.cast());
        }
        self.task.log_read(key);
        locate(self.task, self.object(), at)
    }

    /// # Safety
    /// `element` is one that this link has just found.
    #[inline]
    unsafe fn copy(self, element: *const S::Item) -> S::Item {
        let mut copy = MaybeUninit::<S::Item>::uninit();
        // SAFETY: the shape clones elements of this type.
        unsafe {
            (self.cursor.object.shape.clone_part)(element.cast(), copy.as_mut_ptr().cast());
            copy.assume_init()
        }
    }

    #[inline]
    pub(super) fn put(self, at: usize, value: S::Item, change: Change) -> *mut S::Item {
        // SAFETY: it is an element of the object.
        let value = unsafe { self.task.own(self.object(), value) };
        self.task.record(Version {
            key: self.cursor.first.offset(at),
            value: value.cast(),
            change,
        });
        value
    }

    /// The running iteration's own version of the element.
    #[inline(never)]
    fn element_mut(self, at: usize) -> Option<*mut S::Item> {
        let element = self.element(at)?;
        if self.task.find_own(self.cursor.first.offset(at)).is_some() {
            return Some(element);
        }
        // SAFETY: just found.
        Some(unsafe { self.first_write(at, element) })
    }

    /// # Safety
    /// `element` is the one at `at`, which this link has just found.
    #[inline(always)]
    unsafe fn first_write(self, at: usize, element: *const S::Item) -> *mut S::Item {
        // SAFETY: the caller's duty, and the copy is an element of the object.
        unsafe {
            let copy = self.task.sampled(|| self.copy(element));
            self.cursor.copy.set(null_mut());
            self.task.set_element(self.cursor.first.offset(at), copy)
        }
    }

    fn range(self, range: Range<usize>) -> Option<*const [S::Item]> {
        let (task, cursor) = (self.task, self.cursor);
        if range.start > range.end || range.end > self.len() {
            return None;
        } else if range.end as u64 >= PLACES {
            abort(Abort::Memory);
        }
        let mut keys = range.clone().map(|at| cursor.first.offset(at));
        if range.len() <= SHORT_RANGE {
            keys.clone()
                .filter(|&key| {
                    task.find_own(key)
                        .is_none_or(|own| own.change != Change::Set)
                })
                .for_each(|key| task.log_read(key));
        } else {
            task.log_read(Key::whole(self.object()));
        }
        let untouched = task.bits().touched & cursor.first.object_bit() == 0;
        if range.end <= cursor.fast.get() && (untouched || keys.all(|key| task.find(key).is_none()))
        {
            let first = cursor.elements.cast::<S::Item>().wrapping_add(range.start);
            return Some(slice_from_raw_parts_mut(first, range.len()));
        }
        task.charge(range.len() * size_of::<S::Item>());
        // SAFETY: each is logged and just found.
        let element =
            |at| unsafe { self.copy(locate(task, self.object(), at).unwrap_or_else(stale)) };
        let copy: Vec<_> = task.timed(
            || range.clone().map(element).collect(),
            range.len() > SHORT_RANGE,
        );
        // SAFETY: it is made of the object's elements, and the frame keeps it unchanged.
        Some(unsafe { (*task.own(self.object(), copy)).as_slice() })
    }

    /// The running iteration's own versions of a range of elements, side by side.
    fn range_mut(self, range: Range<usize>) -> *mut [S::Item] {
        self.task.charge(range.len() * size_of::<S::Item>());
        // SAFETY: each is logged and just found.
        let element = |at| unsafe { self.copy(self.element(at).unwrap_or_else(stale)) };
        let copy: Vec<_> = (self.task).timed(
            || range.clone().map(element).collect(),
            range.len() > SHORT_RANGE,
        );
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
    } else if let Some(range) = index.downcast_ref::<RangeFrom<usize>>() {
        Some(range.start..len())
    } else {
        index.is::<RangeFull>().then(|| 0..len())
    }
}

#[inline(always)]
pub(super) fn as_position(index: &dyn Any) -> Option<usize> {
    index.downcast_ref().copied()
}

#[cold]
#[track_caller]
pub(super) fn out_of_bounds(at: usize, len: usize) -> ! {
    panic!("index out of bounds: the len is {len} but the index is {at}")
}

impl<'t, S: Sequence + ?Sized, F> View<'t, S, F> {
    /// The link, if elements are tracked, and otherwise all the elements.
    #[inline]
    fn by_element(&self) -> Result<Link<'t, S>, &[S::Item]> {
        match Self::link(self) {
            Ok(link) if link.is_sequence() => Ok(link),
            Ok(_) => Err(self.read().as_ref()),
            Err(private) => Err(private.as_ref()),
        }
    }

    #[inline]
    pub(super) fn by_element_mut(&mut self) -> Result<Link<'t, S>, &mut S> {
        match self.link_mut() {
            Ok(link) if link.is_sequence() => Ok(link),
            _ => Err(self.write()),
        }
    }

    #[inline(always)]
    fn at(&self, at: usize) -> Option<&S::Item> {
        match (self.private.get(), self.link) {
            // SAFETY: a private value is good for as long as the view is borrowed.
            (Some(private), _) => unsafe { private.as_ref() }.as_ref().get(at),
            (None, link) => match link.and_then(|link| link.archived(at)) {
                // SAFETY: the element is logged, so it stays as it is for the iteration.
                Some(element) => Some(unsafe { &*element }),
                None => self.at_slowly(at),
            },
        }
    }

    #[inline(never)]
    fn at_slowly(&self, at: usize) -> Option<&S::Item> {
        match self.by_element() {
            // SAFETY: as in `at`. A version of this iteration changes only through `&mut self`.
            Ok(link) => link.element(at).map(|element| unsafe { &*element }),
            Err(elements) => elements.get(at),
        }
    }

    #[inline(always)]
    fn at_mut(&mut self, at: usize) -> Option<&mut S::Item> {
        if let (Some(mut private), true) = (self.private.get(), self.writable) {
            self.shown.set(None);
            // SAFETY: a writable view has its private value to itself.
            return unsafe { private.as_mut() }.as_mut().get_mut(at);
        }
        let link = self
            .link
            .filter(|_| self.writable && self.private.get().is_none());
        let Some((link, element)) = link.and_then(|link| Some((link, link.archived(at)?))) else {
            return self.at_mut_slowly(at);
        };
        self.shown.set(None);
        // SAFETY: just found. The version is the running iteration's, and the view is borrowed.
        Some(unsafe { &mut *link.first_write(at, element) })
    }

    #[inline(never)]
    fn at_mut_slowly(&mut self, at: usize) -> Option<&mut S::Item> {
        match self.by_element_mut() {
            Ok(link) => {
                link.cursor.copy.set(null_mut());
                // SAFETY: the version is the running iteration's, and the view is borrowed.
                link.element_mut(at).map(|element| unsafe { &mut *element })
            }
            Err(private) => private.as_mut().get_mut(at),
        }
    }

    /// The outer `None` means that the index is not a range that can be tracked.
    #[inline(always)]
    fn span(&self, index: &dyn Any) -> Option<Option<&[S::Item]>> {
        let link = self.by_element().ok()?;
        let range = as_range(index, || link.len())?;
        // SAFETY: the elements are logged, or are a copy that nothing changes.
        Some(link.range(range).map(|elements| unsafe { &*elements }))
    }

    /// `None` if the index is not a range, or is so long that a copy of the whole costs less.
    fn span_mut(&mut self, index: &dyn Any) -> Option<*mut [S::Item]> {
        let link = self.by_element_mut().ok()?;
        let len = link.len();
        let range = as_range(index, || len)?;
        let is_short = !range.is_empty()
            && range.end <= len
            && range.len() <= len / 8
            && (len as u64) < PLACES;
        is_short.then(|| link.range_mut(range))
    }

    /// The number of elements.
    #[inline(always)]
    pub fn len(&self) -> usize {
        match (self.private.get(), self.link) {
            (None, Some(link)) if link.kind() == Kind::Fixed => link.cursor.stored,
            _ => self.len_slowly(),
        }
    }

    #[inline]
    fn len_slowly(&self) -> usize {
        self.by_element().map_or_else(<[_]>::len, Link::len)
    }

    /// Whether there are no elements.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The first element.
    pub fn first(&self) -> Option<&S::Item> {
        self.at(0)
    }

    /// The last element.
    pub fn last(&self) -> Option<&S::Item> {
        self.at(self.len().checked_sub(1)?)
    }

    /// The last element, for writing.
    pub fn last_mut(&mut self) -> Option<&mut S::Item> {
        self.at_mut(self.len().checked_sub(1)?)
    }

    /// An element or a range of them.
    #[inline]
    pub fn get<I: SliceIndex<[S::Item]> + 'static>(&self, index: I) -> Option<&I::Output> {
        // SAFETY: `I::Output` is the element type for `usize`, and the slice type for a range.
        unsafe {
            if let Some(at) = as_position(&index) {
                return self.at(at).map(|element| transmute_copy(&element));
            } else if let Some(elements) = self.span(&index) {
                return elements.map(|elements| transmute_copy(&elements));
            }
        }
        self.read().as_ref().get(index)
    }

    /// An element for writing. A range counts as a write of the whole.
    #[inline]
    pub fn get_mut<I: SliceIndex<[S::Item]> + 'static>(
        &mut self,
        index: I,
    ) -> Option<&mut I::Output> {
        match as_position(&index) {
            // SAFETY: `I::Output` is the element type for `usize`.
            Some(at) => self
                .at_mut(at)
                .map(|element| unsafe { transmute_copy(&std::ptr::from_mut(element)) }),
            None => self.write().as_mut().get_mut(index),
        }
    }

    /// Swaps two elements.
    #[inline]
    #[track_caller]
    pub fn swap(&mut self, a: usize, b: usize) {
        match self.by_element_mut() {
            Ok(link) => {
                link.cursor.copy.set(null_mut());
                let own = |at| {
                    link.element_mut(at)
                        .unwrap_or_else(|| out_of_bounds(at, link.len()))
                };
                // SAFETY: both are versions of the running iteration, perhaps the same one.
                unsafe { own(a).swap(own(b)) }
            }
            Err(private) => private.as_mut().swap(a, b),
        }
    }
}

impl<T, F> View<'_, Vec<T>, F> {
    /// Appends an element.
    pub fn push(&mut self, value: T) {
        match self.by_element_mut() {
            Ok(link) => {
                let len = link.len();
                if len as u64 >= PLACES {
                    abort(Abort::Memory);
                }
                link.change_length(len + 1);
                link.put(len, value, Change::Push);
            }
            Err(private) => private.push(value),
        }
    }

    /// Removes the last element.
    pub fn pop(&mut self) -> Option<T> {
        match self.by_element_mut() {
            Ok(link) => {
                let last = link.len().checked_sub(1)?;
                // SAFETY: just found.
                let value = unsafe { link.copy(link.element(last).unwrap_or_else(stale)) };
                link.change_length(last);
                link.task.record(Version {
                    key: link.cursor.first.offset(last),
                    value: null_mut(),
                    change: Change::Pop,
                });
                Some(value)
            }
            Err(private) => private.pop(),
        }
    }
}

macro_rules! index_by_element {
    ([$($generics:tt)*] $view:ty, $type:ty, $($reach:tt)*) => {
        impl<$($generics)*, F, I: 'static> Index<I> for View<'_, $view, F>
        where
            $type: Index<I>,
        {
            type Output = <$type as Index<I>>::Output;

            #[inline(always)]
            #[track_caller]
            fn index(&self, index: I) -> &Self::Output {
                // SAFETY: the standard library's output is the element type for `usize`, and the
                // slice type for a range.
                unsafe {
                    if let Some(at) = as_position(&index) {
                        let Some(element) = self.at(at) else {
                            out_of_bounds(at, self.len())
                        };
                        return transmute_copy(&element);
                    } else if let Some(Some(elements)) = self.span(&index) {
                        return transmute_copy(&elements);
                    }
                }
                Index::index(&$($reach)* self.read(), index)
            }
        }

        impl<$($generics)*, F, I: 'static> IndexMut<I> for View<'_, $view, F>
        where
            $type: IndexMut<I>,
        {
            #[inline]
            #[track_caller]
            fn index_mut(&mut self, index: I) -> &mut Self::Output {
                let Some(at) = as_position(&index) else {
                    return match self.span_mut(&index) {
                        // SAFETY: the output is the slice type for a range, and the view is borrowed.
                        Some(elements) => unsafe { transmute_copy(&elements) },
                        None => IndexMut::index_mut(&mut $($reach)* self.write(), index),
                    };
                };
                match self.at_mut(at).map(std::ptr::from_mut) {
                    // SAFETY: the output is the element type for `usize`.
                    Some(element) => unsafe { transmute_copy(&element) },
                    None => out_of_bounds(at, self.len()),
                }
            }
        }
    };
}

index_by_element!([T] [T], [T], *);
index_by_element!([T] Vec<T>, Vec<T>, *);
index_by_element!([T, const N: usize] [T; N], [T; N], *);
index_by_element!([T] Box<[T]>, [T], **);
