//! Stand-ins for `?`, `=` and `extend` in a task.

use super::question::{No, Question};
use forerun_stm::{Abort, View, abort};
use std::ops::ControlFlow;

/// The type that a view shows, for a value that is about to be assigned to it.
#[inline(always)]
pub fn shown<S, F>(_: &View<'_, S, F>) -> Question<S, No> {
    Question::OPEN
}

/// What `?` applies to.
pub trait Passable {
    /// The type of the expression.
    type Output;

    /// Whether `?` would return.
    fn fails(&self) -> bool;

    /// The value, unless `?` would return, which the plain copy then does.
    fn pass(self) -> Self::Output;
}

impl<T> Passable for Option<T> {
    type Output = T;

    fn fails(&self) -> bool {
        self.is_none()
    }

    #[inline(always)]
    fn pass(self) -> T {
        self.unwrap_or_else(|| abort(Abort::Exit))
    }
}

impl<T, E> Passable for Result<T, E> {
    type Output = T;

    fn fails(&self) -> bool {
        self.is_err()
    }

    #[inline(always)]
    fn pass(self) -> T {
        self.ok().pass()
    }
}

impl<B, C> Passable for ControlFlow<B, C> {
    type Output = C;

    fn fails(&self) -> bool {
        self.is_break()
    }

    #[inline(always)]
    fn pass(self) -> C {
        self.continue_value().pass()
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
