//! Collections that are one value to the memory, but whose elements can be patched.
//!
//! Such a collection's length line stands for its *shape*: all that only a write of the whole can
//! change. Each file here gives the view of one type the methods that need no more than the shape
//! and some elements.
#![allow(unsafe_code)]

mod deque;
#[cfg(any(feature = "nalgebra", feature = "ndarray"))]
mod lanes;
#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "petgraph")]
mod petgraph;

use super::View;
use super::patch::{Anchor, Copier};
use super::route::{Step, Trail};
use crate::key::Key;

mod sealed {
    pub trait Sealed {}
}
use sealed::Sealed;

/// A collection that is tracked by its shape and by element.
pub trait Divided: Sealed + Sized {}

impl<S: Sealed> Divided for S {}

impl<'t, S: Divided, F> View<'t, S, F> {
    /// The archive, if it has the shape that the task sees.
    #[inline(always)]
    fn shaped(&self) -> Option<Anchor<'t, S>> {
        let link = (self.link).filter(|_| self.private.get().is_none())?;
        let cursor = link.cursor;
        if cursor.entered.get() != 0 {
            let length = Key::length(link.object());
            (cursor.object.is_split && link.task.is_unwritten(length)).then_some(())?;
            cursor.entered.set(0);
        }
        // SAFETY: each write of the whole writes the length, which is logged. Callers borrow the view.
        Some(unsafe { Anchor::new(link, Trail::ROOT, cursor.object.archive.cast()) })
    }

    /// A value with the right shape, whose elements must not be read.
    #[inline(always)]
    fn outline(&self) -> &S {
        self.shaped()
            .map_or_else(|| self.read(), |anchor| anchor.value)
    }

    #[inline(always)]
    fn element<P: Step<S>>(&self, step: P) -> Option<&P::Child> {
        let archived = self.shaped().and_then(|anchor| anchor.glance((step, ())));
        archived.or_else(|| self.element_slowly(step))
    }

    #[inline(never)]
    fn element_slowly<P: Step<S>>(&self, step: P) -> Option<&P::Child> {
        if let Some(anchor) = self.shaped() {
            step.get(anchor.value)?;
            if let Some(element) = anchor.read((step, ())) {
                return Some(element);
            }
        }
        step.get(self.read())
    }

    #[inline]
    fn element_mut<P>(&mut self, step: P) -> Option<&mut P::Child>
    where
        P: Step<S, Child: Clone + Send + Sync>,
    {
        self.shown.set(None);
        if let Some(anchor) = self.shaped().filter(|_| self.writable) {
            step.get(anchor.value)?;
            if let Some(element) = anchor.write((step, ()), &Copier::cloning()) {
                // SAFETY: the version is the running iteration's, and the view is borrowed.
                return Some(unsafe { &mut *element });
            }
        }
        step.get_mut(self.write())
    }

    /// False if either is missing.
    fn swap_elements<P: Step<S, Child: Clone + Send + Sync>>(&mut self, a: P, b: P) -> bool {
        let Some((first, second)) = self.element(a).cloned().zip(self.element(b).cloned()) else {
            return false;
        };
        for (step, value) in [(a, second), (b, first)] {
            if let Some(element) = self.element_mut(step) {
                *element = value;
            }
        }
        true
    }
}
