//! Values on their way between the program and its tasks, in forms that compile for any type.

use crate::engine::Iteration;
use forerun_stm::{Abort, abort};
use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ops::ControlFlow;

/// A variable that tasks only read.
pub struct Shared<'a, T: ?Sized>(pub(super) &'a T);

impl<'a, T: ?Sized> Shared<'a, T> {
    /// The variable.
    #[inline(always)]
    pub fn get(self) -> &'a T {
        self.0
    }

    /// True.
    pub fn is_shared(self) -> bool {
        true
    }
}

/// One that they cannot: an iteration that uses it runs in order.
pub struct Unshared<'a, T: ?Sized>(
    pub(super) &'static str,
    pub(super) PhantomData<fn() -> &'a T>,
);

impl<'a, T: ?Sized> Unshared<'a, T> {
    /// Stops the task.
    pub fn get(self) -> &'a T {
        abort(Abort::Unshareable(self.0))
    }

    /// False.
    pub fn is_shared(self) -> bool {
        false
    }
}

macro_rules! always_copy {
    ($($type:ident)*) => {$(
        impl<T: ?Sized> Clone for $type<'_, T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T: ?Sized> Copy for $type<'_, T> {}
    )*};
}

always_copy!(Shared Unshared);

/// A value that a task hands to the keeper.
pub struct Sent<T>(pub(super) Option<T>);

impl<T> Sent<T> {
    /// Takes the value.
    #[inline(always)]
    pub fn get(&mut self) -> T {
        self.0.take().expect("an operand is used once")
    }
}

/// A copy of what a task borrowed.
pub struct Lent<T: ToOwned + ?Sized>(pub(super) T::Owned);

impl<T: ToOwned + ?Sized> Lent<T> {
    /// Borrows the copy.
    #[inline(always)]
    pub fn get(&mut self) -> &T {
        self.0.borrow()
    }
}

/// The elements that a task took out of a `Vec`, to append to another.
pub struct Drained<T>(pub(super) Vec<T>);

impl<T> Drained<T> {
    /// Borrows them.
    pub fn get(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

/// Has the place of what could not be drained. None is ever made.
pub struct Undrained<T: ?Sized>(std::convert::Infallible, PhantomData<fn(&T) -> &T>);

impl<T: ?Sized> Undrained<T> {
    /// Cannot be called.
    pub fn get(&mut self) -> &mut T {
        match self.0 {}
    }
}

/// Has the place of a value that cannot leave its thread. None is ever made.
pub struct Unsent<T>(std::convert::Infallible, PhantomData<fn() -> T>);

impl<T> Unsent<T> {
    /// Cannot be called.
    pub fn get(&mut self) -> T {
        match self.0 {}
    }
}

/// What `?` applies to.
pub trait Passable {
    /// The type of the expression.
    type Output;

    /// The value, unless `?` would return, which the plain copy then does.
    fn pass(self, iteration: &Iteration<'_>) -> Self::Output;
}

impl<T> Passable for Option<T> {
    type Output = T;

    #[inline(always)]
    fn pass(self, iteration: &Iteration<'_>) -> T {
        self.unwrap_or_else(|| iteration.exit())
    }
}

impl<T, E> Passable for Result<T, E> {
    type Output = T;

    #[inline(always)]
    fn pass(self, iteration: &Iteration<'_>) -> T {
        self.ok().pass(iteration)
    }
}

impl<B, C> Passable for ControlFlow<B, C> {
    type Output = C;

    #[inline(always)]
    fn pass(self, iteration: &Iteration<'_>) -> C {
        self.continue_value().pass(iteration)
    }
}

/// The items of an `extend`, gathered by the task. It reports the size that the iterator did, since
/// that decides how a hash table grows.
pub struct Gathered<T> {
    items: std::vec::IntoIter<T>,
    unpromised: usize,
}

impl<T> Gathered<T> {
    /// Runs the iterator.
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        let items = items.into_iter();
        let promised = items.size_hint().0;
        let items = Vec::from_iter(items).into_iter();
        Self {
            unpromised: items.len().saturating_sub(promised),
            items,
        }
    }
}

impl<T> Iterator for Gathered<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.items.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.items.len().saturating_sub(self.unpromised), None)
    }
}
