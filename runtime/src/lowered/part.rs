//! The routes by which a task reaches a part of an element.

use super::question::{No, Question, Yes};
use forerun_stm::{Comparable, Copier, Field};

/// The answer that the type can be copied, and told to be unchanged.
pub struct Compared;

/// An answer to whether a `T` can be written by itself.
pub trait Patches<T> {
    fn copier() -> Option<Copier<T>>;
}

impl<T: Comparable + Clone + Send + Sync> Patches<T> for Compared {
    #[inline(always)]
    fn copier() -> Option<Copier<T>> {
        Some(Copier::comparing())
    }
}

impl<T: Clone + Send + Sync> Patches<T> for Yes {
    #[inline(always)]
    fn copier() -> Option<Copier<T>> {
        Some(Copier::cloning())
    }
}

impl<T> Patches<T> for No {
    #[inline(always)]
    fn copier() -> Option<Copier<T>> {
        None
    }
}

impl<T, A> Question<T, A> {
    /// The way to copy the part at a route's end.
    #[inline(always)]
    pub fn copier<U>(self) -> Option<Copier<U>>
    where
        A: Patches<U>,
    {
        A::copier()
    }

    /// A step to a field of this type.
    #[inline(always)]
    pub fn field<C>(
        self,
        number: u8,
        get: fn(&T) -> &C,
        get_mut: fn(&mut T) -> &mut C,
    ) -> Field<T, C> {
        Field(number, get, get_mut)
    }
}
