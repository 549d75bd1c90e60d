//! `VecDeque`, by element. A push or a pop writes the whole.

use super::{Sealed, View};
use crate::view::route::At;
use std::collections::VecDeque;
use std::ops::{Index, IndexMut};

const MISSING: &str = "Out of bounds access";

impl<T> Sealed for VecDeque<T> {}

impl<T: Clone + Send + Sync, F> View<'_, VecDeque<T>, F> {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.outline().len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// An element.
    pub fn get(&self, at: usize) -> Option<&T> {
        self.element(At(at))
    }

    /// An element, for writing.
    pub fn get_mut(&mut self, at: usize) -> Option<&mut T> {
        self.element_mut(At(at))
    }

    /// The first element.
    pub fn front(&self) -> Option<&T> {
        self.get(0)
    }

    /// The last element.
    pub fn back(&self) -> Option<&T> {
        self.get(self.len().checked_sub(1)?)
    }

    /// Swaps two elements.
    #[track_caller]
    pub fn swap(&mut self, a: usize, b: usize) {
        if !self.swap_elements(At(a), At(b)) {
            self.write().swap(a, b);
        }
    }
}

impl<T: Clone + Send + Sync, F> Index<usize> for View<'_, VecDeque<T>, F> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, at: usize) -> &T {
        self.get(at).expect(MISSING)
    }
}

impl<T: Clone + Send + Sync, F> IndexMut<usize> for View<'_, VecDeque<T>, F> {
    #[track_caller]
    fn index_mut(&mut self, at: usize) -> &mut T {
        self.get_mut(at).expect(MISSING)
    }
}
