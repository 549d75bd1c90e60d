//! Views of sequences: access to a part of an element, such as `grid[y][x]` or `nodes[n].links`.
#![allow(unsafe_code)]

use super::patch::{Anchor, Copier, is_divisible};
use super::route::{Route, Trail};
use super::{Sequence, View};
use crate::abort::{Abort, abort};
use std::ops::{Index, IndexMut};

/// An index that goes on into its element. Without a copier, a write is one of the whole element.
pub struct Via<R, T>(pub usize, pub R, pub Option<Copier<T>>);

/// The plain copy will have the panic that the program is due.
#[cold]
fn out_of_bounds<T>() -> T {
    abort(Abort::Panicked)
}

impl<'t, S: Sequence + ?Sized, F> View<'t, S, F> {
    /// The element, if it can be entered.
    #[inline(always)]
    fn anchor(&self, at: usize) -> Option<Anchor<'t, S::Item>> {
        let link =
            (self.link).filter(|_| is_divisible::<S::Item>() && self.private.get().is_none())?;
        let (task, cursor, trail) = (link.task, link.cursor, Trail::ROOT.index(at)?);
        if cursor.entered.get() != at {
            let is_stored = cursor.object.is_split && at < cursor.stored;
            (is_stored && task.is_unwritten(cursor.first.offset(at))).then_some(())?;
            cursor.entered.set(at);
        }
        let element = cursor.elements.cast::<S::Item>().wrapping_add(at);
        // SAFETY: the element is in the archive, and is logged. Callers borrow the view.
        Some(unsafe { Anchor::new(link, trail, element) })
    }

    #[inline(always)]
    fn part<R: Route<S::Item>>(&self, at: usize, route: R) -> &R::Leaf {
        let link = self.link.filter(|_| self.private.get().is_none());
        let part = match link.map(|link| (link.scanned(at), link.cursor.scans.get())) {
            // SAFETY: the scan is logged, so what it has given stays as it is until the view writes.
            Some((Some(element), _)) => route.get(unsafe { &*element }),
            Some((None, 0)) => self.anchor(at).and_then(|anchor| anchor.glance(route)),
            _ => None,
        };
        part.unwrap_or_else(|| self.part_slowly(at, route))
    }

    #[inline(never)]
    fn part_slowly<R: Route<S::Item>>(&self, at: usize, route: R) -> &R::Leaf {
        let may_scan = self.link.is_some_and(|link| link.cursor.scans.get() > 0);
        let part = (!may_scan).then(|| self.anchor(at)?.read(route)).flatten();
        (part.or_else(|| route.get(self.at(at)?))).unwrap_or_else(out_of_bounds)
    }

    #[inline]
    fn part_mut<R: Route<S::Item>>(&mut self, via: Via<R, R::Leaf>) -> &mut R::Leaf {
        let Via(at, route, copier) = via;
        let terms = copier.filter(|_| self.writable).zip(self.anchor(at));
        self.shown.set(None);
        match terms.and_then(|(copier, anchor)| anchor.write(route, &copier)) {
            // SAFETY: the version is the running iteration's, and the view is borrowed.
            Some(part) => unsafe { &mut *part },
            None => (self.at_mut(at).and_then(|element| route.get_mut(element)))
                .unwrap_or_else(out_of_bounds),
        }
    }

    /// The length of a part, which reads none of its elements.
    #[doc(hidden)]
    #[inline(always)]
    pub fn measure<R: Route<S::Item, Leaf: Sequence>>(this: &Self, at: usize, route: R) -> usize {
        let part = this.anchor(at).and_then(|anchor| anchor.outline(route));
        let part = part.or_else(|| route.get(this.at(at)?));
        part.unwrap_or_else(out_of_bounds).as_ref().len()
    }
}

macro_rules! index_by_route {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*, F, L, R: Route<T, Leaf = L>> Index<Via<R, L>> for View<'_, $type, F> {
            type Output = L;

            #[inline(always)]
            fn index(&self, via: Via<R, L>) -> &L {
                self.part(via.0, via.1)
            }
        }

        impl<$($generics)*, F, L, R: Route<T, Leaf = L>> IndexMut<Via<R, L>> for View<'_, $type, F> {
            #[inline(always)]
            fn index_mut(&mut self, via: Via<R, L>) -> &mut L {
                self.part_mut(via)
            }
        }
    )*};
}

index_by_route!([T] [T], [T] Vec<T>, [T, const N: usize] [T; N], [T] Box<[T]>);
