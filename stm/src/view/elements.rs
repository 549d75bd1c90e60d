//! Views of sequences: access to single elements.
#![allow(unsafe_code)]

use super::sequence::{Sequence, locate, stale, visible_len};
use super::{Link, View};
use crate::abort::{Abort, abort};
use crate::key::{Key, PLACES};
use crate::object::Kind;
use crate::task::if_small;
use crate::versions::{Change, Version};
use std::any::Any;
use std::mem::{MaybeUninit, transmute_copy};
use std::ops::{Index, IndexMut};
use std::ptr::null_mut;
use std::slice::GetDisjointMutError;
use std::slice::SliceIndex;

impl<S: Sequence + ?Sized> Link<'_, S> {
    fn is_sequence(self) -> bool {
        self.cursor.object.shape.is_sequence()
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        if self.kind() == Kind::Fixed {
            return self.cursor.stored;
        }
        let key = Key::length(self.object());
        if !self.task.bits().test(key) && self.task.bits().replaced & key.object_bit() == 0 {
            self.task.log_read(key);
            return self.cursor.stored;
        } else if self.task.find_own(key).is_none() {
            self.task.log_read(key);
        }
        visible_len(self.task, self.object())
    }

    /// The element, if it is plainly in the archive.
    #[inline(always)]
    fn archived(self, at: usize) -> Option<*mut S::Item> {
        if at >= self.cursor.fast.get() {
            return None;
        }
        let key = self.cursor.first.offset(at);
        self.task.log_if_clear(key).then_some(())?;
        // SAFETY: `fast` is at most the archive's length.
        Some(unsafe { self.cursor.elements.cast::<S::Item>().add(at) })
    }

    /// The element, if the iteration has scanned them all and written none since.
    #[inline(always)]
    pub(super) fn scanned(self, at: usize) -> Option<*mut S::Item> {
        let (first, len) = self.cursor.scanned.get();
        (at < len).then(|| first.cast::<S::Item>().cast_mut().wrapping_add(at))
    }

    pub(super) fn element(self, at: usize) -> Option<*mut S::Item> {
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
    pub(super) unsafe fn copy(self, element: *const S::Item) -> S::Item {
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
        let key = self.cursor.first.offset(at);
        if self.task.find_own(key).is_some() {
            self.cursor.forget_copies(key);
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
            let key = self.cursor.first.offset(at);
            self.cursor.forget_copies(key);
            let own = if_small::<S::Item, _>(
                #[inline(always)]
                || (self.task).set_element(key, self.task.sampled(|| self.copy(element))),
            );
            if let Some(is_same) = self.cursor.object.shape.is_same {
                self.task.note_original(element.cast(), own.cast(), is_same);
            }
            own
        }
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
    pub(super) fn by_element(&self) -> Result<Link<'t, S>, &[S::Item]> {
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
    pub(super) fn at(&self, at: usize) -> Option<&S::Item> {
        match (self.private.get(), self.link) {
            // SAFETY: a private value is good for as long as the view is borrowed.
            (Some(private), _) => unsafe { private.as_ref() }.as_ref().get(at),
            (None, link) => {
                match link.and_then(|link| link.archived(at).or_else(|| link.scanned(at))) {
                    // SAFETY: the element is logged, so it stays as it is for the iteration.
                    Some(element) => Some(unsafe { &*element }),
                    None => self.at_slowly(at),
                }
            }
        }
    }

    #[inline(never)]
    fn at_slowly(&self, at: usize) -> Option<&S::Item> {
        match self.by_element() {
            Ok(Link { task, cursor, .. }) if cursor.scans.get() > 0 && !task.suspended.get() => {
                cursor.scans.set(cursor.scans.get() - 1);
                let all = self.read().as_ref();
                cursor.scanned.set((all.as_ptr().cast(), all.len()));
                all.get(at)
            }
            // SAFETY: as in `at`. A version of this iteration changes only through `&mut self`.
            Ok(link) => link.element(at).map(|element| unsafe { &*element }),
            Err(elements) => elements.get(at),
        }
    }

    #[inline(always)]
    pub(super) fn at_mut(&mut self, at: usize) -> Option<&mut S::Item> {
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
            // SAFETY: the version is the running iteration's, and the view is borrowed.
            Ok(link) => link.element_mut(at).map(|element| unsafe { &mut *element }),
            Err(private) => private.as_mut().get_mut(at),
        }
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

    /// Several elements for writing, as `get_disjoint_mut` gives them.
    #[doc(hidden)]
    pub fn disjoint<const N: usize>(
        this: &mut Self,
        indices: [usize; N],
    ) -> Result<[&mut S::Item; N], GetDisjointMutError> {
        let link = match this.by_element_mut() {
            Ok(link) => link,
            Err(private) => return private.as_mut().get_disjoint_mut(indices),
        };
        vec![(); link.len()].get_disjoint_mut(indices)?;
        // SAFETY: they are different versions of the running iteration, and the view is borrowed.
        Ok(indices.map(|at| unsafe { &mut *link.element_mut(at).unwrap_or_else(stale) }))
    }

    /// Swaps two elements.
    #[inline]
    #[track_caller]
    pub fn swap(&mut self, a: usize, b: usize) {
        match self.by_element_mut() {
            Ok(link) => {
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
