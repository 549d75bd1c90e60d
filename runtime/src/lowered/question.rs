//! The macro does not know every type, so it puts questions to the compiler.
//!
//! A function declares each of its questions first, links it to a type where that is in hand, and
//! answers it last of all, when inference has settled what it can. The answer is a marker type
//! that method lookup picks (see `tiers`), and every answer compiles.
//!
//! Links and answers are written after a call of [`never`]. The compiler checks the types of such
//! code but not its borrows, so a question ties no lifetime to another.

use crate::engine::{Codec, Iteration, Plain};
use forerun_stm::{Abort, abort};
use std::marker::PhantomData;

/// Has no value, so the code after a call that gives one is out of the borrow checker's sight.
pub enum Void {}

/// Stands in a branch that is never taken.
pub fn never() -> Void {
    unreachable!("code that is there only for its types")
}

/// The iteration leaves its site, which the plain copy will do for it.
#[inline(always)]
pub fn exit() -> Void {
    abort(Abort::Exit)
}

/// What follows cannot be undone, so the iteration is left to the plain copy.
#[inline(always)]
pub fn in_order(what: &'static str) -> Void {
    abort(Abort::InOrder(what))
}

/// The answer that the type has what was asked for.
pub struct Yes;

/// The answer that it has not, or that nothing says so.
pub struct No;

/// A type `T`, and what the compiler answers about it.
pub struct Question<T: ?Sized, A>(PhantomData<fn(&T, A) -> &T>);

impl<T: ?Sized, A> Clone for Question<T, A> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized, A> Copy for Question<T, A> {}

impl<T: ?Sized, A> Default for Question<T, A> {
    #[inline(always)]
    fn default() -> Self {
        Self::OPEN
    }
}

impl<T: ?Sized, A> Question<T, A> {
    /// A question whose type is still open.
    pub const OPEN: Self = Self(PhantomData);

    /// The question is about the type of this value.
    pub fn link(self, _: &T) {}

    /// The question is about what this view shows.
    pub fn link_view<F>(self, _: &forerun_stm::View<'_, T, F>) {}

    /// The type, for `tiers` to look at.
    pub fn subject(self) -> super::tiers::Subject<T> {
        super::tiers::Subject(PhantomData)
    }

    /// Settles the answer.
    pub fn answer(self, _: A) {}

    /// Whether the answer is yes.
    #[inline(always)]
    pub fn holds(self) -> bool
    where
        A: Answer,
    {
        A::IS_YES
    }
}

impl<T, A> Question<T, A> {
    /// Stands for a value of the type, in code that never runs.
    pub fn value(self) -> T {
        unreachable!("code that is there only for its types")
    }

    /// Gives the value this type.
    #[inline(always)]
    pub fn same(self, value: T) -> T {
        value
    }

    /// A copy, for code that would move the value. The task stops if there can be none.
    #[inline(always)]
    pub fn copy<U>(self, value: &U) -> U
    where
        A: Clones<U>,
    {
        Self::require_copy::<U>()(value)
    }

    #[inline(always)]
    fn require_copy<U>() -> fn(&U) -> U
    where
        A: Clones<U>,
    {
        A::CLONE.unwrap_or_else(|| abort(Abort::InOrder("a move of a value that is not `Clone`")))
    }

    /// Stops the task if `copy` would.
    #[inline(always)]
    pub fn expect_copy(self)
    where
        A: Clones<T>,
    {
        Self::require_copy::<T>();
    }

    /// The result of call number `call`: as kept from an earlier run, or else by `compute`.
    #[inline(always)]
    pub fn once<U>(
        self,
        iteration: &Iteration<'_>,
        call: u8,
        may_keep: bool,
        compute: impl FnOnce() -> U,
    ) -> U
    where
        A: Keeps<U>,
    {
        iteration.once(A::codec().filter(|_| may_keep), call, compute)
    }
}

/// Yes or no, where nothing else depends on it.
pub trait Answer {
    const IS_YES: bool;
}

impl Answer for Yes {
    const IS_YES: bool = true;
}

impl Answer for No {
    const IS_YES: bool = false;
}

/// An answer to whether `T` is `Clone`.
pub trait Clones<T> {
    const CLONE: Option<fn(&T) -> T>;
}

impl<T: Clone> Clones<T> for Yes {
    const CLONE: Option<fn(&T) -> T> = Some(T::clone);
}

impl<T> Clones<T> for No {
    const CLONE: Option<fn(&T) -> T> = None;
}

/// An answer to whether a `T` can be kept as words.
pub trait Keeps<T> {
    fn codec() -> Option<Codec<T>>;
}

impl<T: Plain> Keeps<T> for Yes {
    #[inline(always)]
    fn codec() -> Option<Codec<T>> {
        Some(Codec::new())
    }
}

impl<T> Keeps<T> for No {
    #[inline(always)]
    fn codec() -> Option<Codec<T>> {
        None
    }
}
