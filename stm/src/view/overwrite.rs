//! Writes to a sequence that do not read it, and so depend on no other iteration.
#![allow(unsafe_code)]

use super::elements::{as_position, out_of_bounds};
use super::{Sequence, View};
use crate::key::PLACES;
use crate::versions::Change;
use std::mem::{ManuallyDrop, transmute_copy};
use std::ops::{Index, IndexMut};
use std::slice::SliceIndex;

/// A view whose element is about to be assigned to. It shows a default value in place of the old.
pub struct Overwriting<'a, 't, S: ?Sized, F>(pub &'a mut View<'t, S, F>);

impl<S: Sequence + ?Sized, F, I: SliceIndex<[S::Item]>> Index<I> for Overwriting<'_, '_, S, F> {
    type Output = I::Output;

    fn index(&self, index: I) -> &I::Output {
        &self.0.read().as_ref()[index]
    }
}

impl<S, F, I> IndexMut<I> for Overwriting<'_, '_, S, F>
where
    S: Sequence<Item: Copy + Default> + ?Sized,
    I: SliceIndex<[S::Item]> + 'static,
{
    #[inline]
    fn index_mut(&mut self, index: I) -> &mut I::Output {
        let (Some(at), Ok(link)) = (as_position(&index), self.0.by_element_mut()) else {
            return &mut self.0.write().as_mut()[index];
        };
        let len = link.len();
        if at >= len {
            out_of_bounds(at, len);
        } else if at as u64 >= PLACES {
            crate::abort(crate::Abort::Memory);
        }
        link.cursor.forget_copies(link.cursor.first.offset(at));
        let element = match link.task.find_own(link.cursor.first.offset(at)) {
            Some(own) if own.change == Change::Set => own.value.cast(),
            _ => link.put(at, S::Item::default(), Change::Set),
        };
        // SAFETY: the output is the element type for `usize`. The version is the running
        // iteration's, and the view is borrowed.
        unsafe { transmute_copy(&element) }
    }
}

impl<S: Sequence + ?Sized, F> View<'_, S, F> {
    /// Gives the sequence the elements that `make` has for its length. False if it is not tracked
    /// by element.
    fn overwrite(&mut self, make: impl FnOnce(usize) -> Vec<S::Item>) -> bool {
        let Ok(link) = self.by_element_mut() else {
            return false;
        };
        let len = link.len();
        link.task
            .charge(len.saturating_mul(size_of::<S::Item>().max(1)));
        let mut elements = ManuallyDrop::new(make(len));
        let construct = link.cursor.object.shape.construct;
        // SAFETY: the `Vec` is given up.
        let whole = unsafe { construct(link.task, link.object(), (&raw mut *elements).cast()) };
        self.private.set(Some(link.replace(whole, true)));
        true
    }

    /// Overwrites every element without reading any.
    pub fn fill(&mut self, value: S::Item)
    where
        S::Item: Clone,
    {
        if !self.overwrite(|len| vec![value.clone(); len]) {
            self.write().as_mut().fill(value);
        }
    }

    /// Likewise.
    #[track_caller]
    pub fn copy_from_slice(&mut self, source: &[S::Item])
    where
        S::Item: Copy,
    {
        if source.len() != self.len() || !self.overwrite(|_| source.to_vec()) {
            self.write().as_mut().copy_from_slice(source);
        }
    }
}

impl<T, F> View<'_, Vec<T>, F> {
    /// Removes every element without reading any.
    pub fn clear(&mut self) {
        match self.by_element_mut() {
            Ok(link) => {
                // SAFETY: the archive is a `Vec`, whose header stays put while a task runs.
                let capacity = unsafe { (*link.cursor.object.archive.cast::<Vec<T>>()).capacity() };
                link.task.charge(capacity.saturating_mul(size_of::<T>()));
                Self::set(self, Vec::with_capacity(capacity));
            }
            Err(private) => private.clear(),
        }
    }

    /// Keeps the first `len` elements.
    pub fn truncate(&mut self, len: usize) {
        match len {
            0 => self.clear(),
            _ if len >= self.len() => {}
            _ => self.write().truncate(len),
        }
    }
}
