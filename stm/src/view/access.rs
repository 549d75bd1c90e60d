//! What a marked function accepts in place of a reference: a view, or the real thing.

use super::sequence::project;
use super::{Borrowed, Link, Owned, Sequence, View};
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::Arc;

/// Can stand where the plain program passes `&mut S`.
pub trait Access<S: ?Sized> {
    /// A view for reading and writing.
    fn access(&mut self) -> View<'_, S, Borrowed>;
}

/// Can stand where the plain program passes `&S`.
pub trait Peek<S: ?Sized> {
    /// A view for reading.
    fn peek(&self) -> View<'_, S, Owned>;
}

impl<S: ?Sized> Access<S> for S {
    #[inline]
    fn access(&mut self) -> View<'_, S, Borrowed> {
        View::direct(self)
    }
}

impl<S: ?Sized> Peek<S> for S {
    #[inline]
    fn peek(&self) -> View<'_, S, Owned> {
        View::frozen(self)
    }
}

impl<S: ?Sized, F> Access<S> for View<'_, S, F> {
    #[inline]
    fn access(&mut self) -> View<'_, S, Borrowed> {
        self.shown.set(None);
        View::new(self.link, self.private.get(), self.writable)
    }
}

impl<S: ?Sized, F> Peek<S> for View<'_, S, F> {
    #[inline]
    fn peek(&self) -> View<'_, S, Owned> {
        View::new(self.link, self.private.get(), false)
    }
}

impl<T> Access<T> for Box<T> {
    fn access(&mut self) -> View<'_, T, Borrowed> {
        View::direct(self)
    }
}

impl<T, F> Access<T> for View<'_, Box<T>, F> {
    fn access(&mut self) -> View<'_, T, Borrowed> {
        View::direct(self.write())
    }
}

impl<'t, S: Sequence, F> View<'t, S, F> {
    fn link_to_slice(&self) -> Option<Link<'t, [S::Item]>> {
        let Link { task, cursor, .. } = Self::link(self).ok()?;
        cursor.object.shape.is_sequence().then_some(Link {
            task,
            cursor,
            project: project::<[S::Item]>,
        })
    }

    fn peek_slice<G>(&self) -> View<'_, [S::Item], G> {
        match self.link_to_slice() {
            Some(link) => View::new(Some(link), None, false),
            None => View::frozen(self.read().as_ref()),
        }
    }

    fn access_slice(&mut self) -> View<'_, [S::Item], Borrowed> {
        self.shown.set(None);
        match self.link_to_slice() {
            _ if !self.writable => self.peek_slice(),
            Some(link) => View::new(Some(link), None, true),
            None => View::new(None, Some(NonNull::from(self.write().as_mut())), true),
        }
    }
}

macro_rules! as_slice {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> Access<[T]> for $type {
            fn access(&mut self) -> View<'_, [T], Borrowed> {
                View::direct(self)
            }
        }

        impl<$($generics)*> Peek<[T]> for $type {
            fn peek(&self) -> View<'_, [T], Owned> {
                View::frozen(self)
            }
        }

        impl<$($generics)*, F> Access<[T]> for View<'_, $type, F> {
            fn access(&mut self) -> View<'_, [T], Borrowed> {
                self.access_slice()
            }
        }

        impl<$($generics)*, F> Peek<[T]> for View<'_, $type, F> {
            fn peek(&self) -> View<'_, [T], Owned> {
                self.peek_slice()
            }
        }
    )*};
}

as_slice!([T] Vec<T>, [T, const N: usize] [T; N], [T] Box<[T]>);

macro_rules! through_pointer {
    ($($type:ty),*) => {$(
        impl<T> Peek<[T]> for $type {
            fn peek(&self) -> View<'_, [T], Owned> {
                View::frozen(self)
            }
        }
    )*};
}

through_pointer!(
    &[T],
    &mut [T],
    &Vec<T>,
    &mut Vec<T>,
    Arc<[T]>,
    Arc<Vec<T>>,
    Rc<[T]>,
    Rc<Vec<T>>
);
