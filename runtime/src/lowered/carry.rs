//! Operands on their way from a task to the keeper, in forms that compile for any type.

use super::question::{No, Question, Yes};
use forerun_stm::{Abort, abort};
use std::borrow::Borrow;

/// A standard type that borrows nothing, so it may outlive the iteration that made it.
pub trait Detached: Send + 'static {}

macro_rules! detached {
    ($([$($parameter:ident)* $(; $($extra:tt)*)?] $type:ty),* $(,)?) => {$(
        impl<$($parameter: Detached,)* $($($extra)*)?> Detached for $type {}
    )*};
}

detached! {
    [] u8, [] u16, [] u32, [] u64, [] u128, [] usize, [] i8, [] i16, [] i32, [] i64, [] i128,
    [] isize, [] f32, [] f64, [] bool, [] char, [] (), [] String, [] std::path::PathBuf,
    [] std::time::Duration, [A] Vec<A>, [A] Option<A>, [A] Box<A>, [A B] Result<A, B>,
    [A] std::cmp::Reverse<A>, [A] std::ops::Range<A>, [A; const N: usize] [A; N], [A] (A,),
    [A B] (A, B), [A B C] (A, B, C), [A B C D] (A, B, C, D), [A] super::Gathered<A>,
}

/// The answer that the operand is a reference, and that a copy of its target goes in its place.
pub struct Lent;

/// An answer to how a `T` gets to the keeper.
pub trait Carries<T> {
    type Held: Send;

    fn hold(value: T) -> Self::Held;
}

/// Makes of what was held the operand `T` again.
pub trait Gives<'h, H, T> {
    fn give(held: &'h mut H) -> T;
}

impl<T: Send> Carries<T> for Yes {
    type Held = Option<T>;

    #[inline(always)]
    fn hold(value: T) -> Option<T> {
        Some(value)
    }
}

impl<T> Gives<'_, Option<T>, T> for Yes {
    #[inline(always)]
    fn give(held: &mut Option<T>) -> T {
        held.take().expect("an operand is used once")
    }
}

impl<T: ToOwned<Owned: Send> + ?Sized> Carries<&T> for Lent {
    type Held = T::Owned;

    #[inline(always)]
    fn hold(value: &T) -> T::Owned {
        value.to_owned()
    }
}

impl<'h, T: ?Sized, H: Borrow<T>> Gives<'h, H, &'h T> for Lent {
    #[inline(always)]
    fn give(held: &'h mut H) -> &'h T {
        H::borrow(held)
    }
}

impl<T> Carries<T> for No {
    type Held = ();

    fn hold(_: T) {
        abort(Abort::InOrder(
            "a value that is not `Send`, or that may borrow from its iteration",
        ))
    }
}

impl<T> Gives<'_, (), T> for No {
    fn give((): &mut ()) -> T {
        unreachable!("no operand was held")
    }
}

impl<T, A> Question<T, A> {
    /// Packs an operand. The task stops if it cannot go.
    #[inline(always)]
    pub fn hold<U>(self, value: U) -> A::Held
    where
        A: Carries<U>,
    {
        A::hold(value)
    }

    /// Unpacks it.
    #[inline(always)]
    pub fn give<'h, H, U>(self, held: &'h mut H) -> U
    where
        A: Gives<'h, H, U>,
    {
        A::give(held)
    }

    /// Passes on a value that must outlive the iteration, if its type shows that it can.
    #[inline(always)]
    pub fn detach<U, V>(self, value: U) -> V
    where
        A: Carries<U> + for<'h> Gives<'h, <A as Carries<U>>::Held, V>,
    {
        A::give(&mut A::hold(value))
    }
}
