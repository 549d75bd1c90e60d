//! The views that a callee's tracked copy gets in place of references.

use super::sequence::project;
use super::{Borrowed, Link, Owned, Sequence, View};
use std::ptr::NonNull;

#[doc(hidden)]
impl<S: ?Sized, F> View<'_, S, F> {
    /// Stands where the plain program passes `&mut S`.
    #[inline]
    pub fn reborrow(this: &mut Self) -> View<'_, S, Borrowed> {
        this.shown.set(None);
        View::new(this.link, this.private.get(), this.writable)
    }

    /// Stands where it passes `&S`.
    #[inline]
    pub fn show(this: &Self) -> View<'_, S, Owned> {
        View::new(this.link, this.private.get(), false)
    }
}

#[doc(hidden)]
impl<'t, S: Sequence, F> View<'t, S, F> {
    fn link_to_slice(&self) -> Option<Link<'t, [S::Item]>> {
        let Link { task, cursor, .. } = Self::link(self).ok()?;
        cursor.object.shape.is_sequence().then_some(Link {
            task,
            cursor,
            project: project::<[S::Item]>,
        })
    }

    /// Stands where the plain program coerces `&S` to a slice.
    pub fn show_slice<G>(this: &Self) -> View<'_, [S::Item], G> {
        match this.link_to_slice() {
            Some(link) => View::new(Some(link), None, false),
            None => View::frozen(this.read().as_ref()),
        }
    }

    /// Stands where it coerces `&mut S` to a slice.
    pub fn reborrow_slice(this: &mut Self) -> View<'_, [S::Item], Borrowed> {
        this.shown.set(None);
        match this.link_to_slice() {
            _ if !this.writable => Self::show_slice(this),
            Some(link) => View::new(Some(link), None, true),
            None => View::new(None, Some(NonNull::from(this.write().as_mut())), true),
        }
    }
}
