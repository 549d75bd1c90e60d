//! Matrices whose elements lie side by side in memory, and their *lanes*: rows and columns.
#![allow(unsafe_code)]

use super::{Divided, View};
use crate::abort::{Abort, abort};
use crate::view::patch::Copier;
use crate::view::route::{Sealed, Step, Trail};
use std::ptr::from_ref;

/// A collection that may be one slice.
pub trait Flat: Divided {
    type Element;

    fn elements(&self) -> Option<&[Self::Element]>;
    fn elements_mut(&mut self) -> Option<&mut [Self::Element]>;
}

/// An element by its place in that slice.
#[derive(Clone, Copy)]
pub struct Offset(pub usize);

impl Offset {
    /// The place of an element of `all`, if that can be told.
    #[inline(always)]
    pub fn of<S: Flat>(element: &S::Element, all: &S) -> Option<Self> {
        let bytes = from_ref(element).addr() - all.elements()?.as_ptr().addr();
        bytes.checked_div(size_of::<S::Element>()).map(Self)
    }
}

impl Sealed for Offset {}

impl<S: Flat> Step<S> for Offset {
    type Child = S::Element;

    #[inline(always)]
    fn get(self, parent: &S) -> Option<&S::Element> {
        parent.elements()?.get(self.0)
    }

    #[inline(always)]
    fn get_mut(self, parent: &mut S) -> Option<&mut S::Element> {
        parent.elements_mut()?.get_mut(self.0)
    }

    #[inline(always)]
    fn extend(self, trail: Trail) -> Option<Trail> {
        trail.index(self.0)
    }
}

/// Elements at even distances.
#[derive(Clone, Copy)]
pub struct Lane {
    pub first: usize,
    pub stride: usize,
    pub len: usize,
}

impl Lane {
    fn offsets(self) -> impl Iterator<Item = Offset> {
        (0..self.len).map(move |n| Offset(self.first + n * self.stride))
    }

    /// The stride of a copy. It has gaps if the lane has, since a sum may go in another order
    /// without them.
    pub fn copy_stride(self) -> usize {
        self.stride.min(2)
    }
}

impl<S: Flat<Element: Clone + Send + Sync>, F> View<'_, S, F> {
    /// The element that `find` picks by the shape alone.
    #[inline(always)]
    pub(super) fn pick(&self, find: impl FnOnce(&S) -> Option<&S::Element>) -> Option<&S::Element> {
        match self.shaped().filter(|anchor| is_flat(anchor.value)) {
            Some(anchor) => self.element(Offset::of(find(anchor.value)?, anchor.value)?),
            None => find(self.read()),
        }
    }

    /// Likewise for writing, with two ways to pick by one `index`.
    #[inline]
    pub(super) fn pick_mut<I>(
        &mut self,
        index: I,
        find: impl FnOnce(&S, I) -> Option<&S::Element>,
        find_mut: impl FnOnce(&mut S, I) -> Option<&mut S::Element>,
    ) -> Option<&mut S::Element> {
        match self.shaped().filter(|anchor| is_flat(anchor.value)) {
            Some(anchor) => self.element_mut(Offset::of(find(anchor.value, index)?, anchor.value)?),
            None => find_mut(self.write(), index),
        }
    }

    /// Logs a lane of the archive. Gives a copy of it if the task sees a patch there.
    pub(super) fn read_lane(&self, lane: Lane) -> Option<&[S::Element]> {
        let (link, archive) = (self.link?, self.shaped()?.value);
        let is_archived =
            |at: Offset| self.element(at).map(from_ref) == at.get(archive).map(from_ref);
        let is_untouched = match lane.stride {
            1 => (link.task).is_range_unwritten(link.object(), lane.first..lane.first + lane.len),
            _ => lane.offsets().all(is_archived),
        };
        // SAFETY: the frame keeps the copy, and nothing changes it.
        (!is_untouched).then(|| unsafe { &*self.copy_lane(lane) })
    }

    /// The running iteration's own versions of a lane of the archive, as one copy.
    pub(super) fn write_lane(&mut self, lane: Lane) -> &mut [S::Element] {
        let anchor = self.shaped().filter(|_| self.writable);
        let (anchor, copy) = (anchor.unwrap_or_else(frozen), self.copy_lane(lane));
        self.shown.set(None);
        for (n, at) in lane.offsets().enumerate() {
            let trail = (Trail::ROOT.index(at.0)).unwrap_or_else(|| abort(Abort::Memory));
            let value = copy
                .cast::<S::Element>()
                .wrapping_add(n * lane.copy_stride());
            // SAFETY: that is the route's trail, and the value is in the frame's copy.
            unsafe { anchor.record((at, ()), trail, value, &Copier::cloning()) };
        }
        // SAFETY: the copy is new, and the view is borrowed.
        unsafe { &mut *copy }
    }

    fn copy_lane(&self, lane: Lane) -> *mut [S::Element] {
        let link = self.link.unwrap_or_else(frozen);
        let len = lane.len * lane.copy_stride();
        link.task.charge(len * size_of::<S::Element>());
        let elements = lane.offsets().filter_map(|at| self.element(at));
        let spaced = elements.flat_map(|one| std::iter::repeat_n(one, lane.copy_stride()));
        let copy: Vec<_> = spaced.cloned().collect();
        assert_eq!(copy.len(), len, "a lane outside its matrix");
        // SAFETY: it is made of the object's elements, and the frame keeps it where it is.
        let first = unsafe { (*link.task.own(link.object(), copy)).as_mut_ptr() };
        std::ptr::slice_from_raw_parts_mut(first, len)
    }
}

#[inline(always)]
pub fn is_flat<S: Flat>(matrix: &S) -> bool {
    size_of::<S::Element>() != 0 && matrix.elements().is_some()
}

fn frozen<T>() -> T {
    abort(Abort::Frozen)
}
