//! The ends of iterator chains that run as loops.
//!
//! The loop hands each value on as it is made. That is right only if the chain's end would have
//! taken them all, or all up to a failure, which the compiler is asked.

use super::operand::Passable;
use super::question::{No, Question};
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};
use std::iter::{Product, Sum, empty, once};
use std::marker::PhantomData;
use std::ops::ControlFlow;

/// A standard collection that is made of all the items that it is given.
pub trait Draining {
    /// Whether it runs code of the items', such as `Ord`.
    const COMPARES: bool;
}

macro_rules! draining {
    ($($compares:literal: $([$($parameter:ident)*] $type:ty),*;)*) => {$($(
        impl<$($parameter),*> Draining for $type {
            const COMPARES: bool = $compares;
        }
    )*)*};
}

draining! {
    false: [T] Vec<T>, [T] VecDeque<T>, [T] Box<[T]>, [] String, [] ();
    true: [T] BinaryHeap<T>, [T] BTreeSet<T>, [T] HashSet<T>, [K V] BTreeMap<K, V>,
        [K V] HashMap<K, V>;
}

/// A primitive number.
pub trait Number: Copy + Sum + Product {}

macro_rules! numbers {
    ($($type:ty)*) => { $(impl Number for $type {})* };
}

numbers!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64);

/// The answer that the result is a collection.
pub struct Drains;
/// That it is a collection, or the first failure.
pub struct Halts;
/// That it is a number.
pub struct Adds;

type Operator<B> = fn(B, B) -> B;

/// An answer to what a chain that gives a `B` does with its items.
pub trait Ends<B> {
    /// `None` if that is not known, and otherwise whether it compares them.
    const COMPARES: Option<bool>;
    /// The sum of two results, and their product.
    const COMBINE: Option<[Operator<B>; 2]> = None;
}

impl<B: Draining> Ends<B> for Drains {
    const COMPARES: Option<bool> = Some(B::COMPARES);
}

impl<B: Passable<Output: Draining>> Ends<B> for Halts {
    const COMPARES: Option<bool> = Some(B::Output::COMPARES);
}

impl<B: Number> Ends<B> for Adds {
    const COMPARES: Option<bool> = Some(false);
    const COMBINE: Option<[fn(B, B) -> B; 2]> = Some([
        |a, b| [a, b].into_iter().sum(),
        |a, b| [a, b].into_iter().product(),
    ]);
}

impl<B> Ends<B> for No {
    const COMPARES: Option<bool> = None;
}

/// An answer to whether an item is the last that is taken.
pub trait Stops<T> {
    fn stops(_: &T) -> bool {
        false
    }
}

impl<T> Stops<T> for Drains {}
impl<T> Stops<T> for No {}

impl<T: Passable> Stops<T> for Halts {
    #[inline(always)]
    fn stops(item: &T) -> bool {
        item.fails()
    }
}

/// The end of a chain that gives a `B`.
pub struct Ending<B, A>(PhantomData<fn() -> (B, A)>);

impl<B, A> Clone for Ending<B, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B, A> Copy for Ending<B, A> {}

impl<T, A> Question<T, A> {
    /// The question is about the chain's result.
    pub fn link_ending(self, _: &Option<Ending<T, A>>) {}

    /// The end, if the chain can be a loop. Items are compared late, which takes a crate in which
    /// comparing `is_calm`.
    #[inline(always)]
    pub fn ending<B>(self, is_calm: bool) -> Option<Ending<B, A>>
    where
        A: Ends<B>,
    {
        (A::COMPARES.is_some_and(|compares| is_calm || !compares)).then_some(Ending(PhantomData))
    }
}

/// Whether `collect` takes nothing after this item.
#[inline(always)]
pub fn is_last<B, A: Stops<T>, T>(_: Ending<B, A>, item: &T) -> bool {
    A::stops(item)
}

/// What `collect` gives.
#[inline]
pub fn collect<B: FromIterator<T>, A, T>(_: Ending<B, A>, items: Vec<T>) -> B {
    items.into_iter().collect()
}

/// A sum or a product so far.
pub struct Total<B, T> {
    value: Option<B>,
    of_one: fn(T) -> B,
    combine: Option<fn(B, B) -> B>,
}

impl<B, T> Total<B, T> {
    /// Takes in an item.
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        let (so_far, more) = (self.value.take(), (self.of_one)(item));
        self.value = self
            .combine
            .zip(so_far)
            .map(|(combine, so_far)| combine(so_far, more));
    }
}

/// The start of `sum`.
#[inline(always)]
pub fn sum<B: Sum<T>, A: Ends<B>, T>(_: Ending<B, A>) -> Total<B, T> {
    Total {
        value: Some(empty::<T>().sum()),
        of_one: |item| once(item).sum(),
        combine: A::COMBINE.map(|both| both[0]),
    }
}

/// The start of `product`.
#[inline(always)]
pub fn product<B: Product<T>, A: Ends<B>, T>(_: Ending<B, A>) -> Total<B, T> {
    Total {
        value: Some(empty::<T>().product()),
        of_one: |item| once(item).product(),
        combine: A::COMBINE.map(|both| both[1]),
    }
}

/// What they give.
#[inline(always)]
pub fn total<B, T>(total: Total<B, T>) -> B {
    total.value.expect("only numbers are totalled")
}

/// What the closure of `try_fold` gives.
pub trait Resumable: Passable {
    /// The value that goes on with `output`.
    fn resume(output: Self::Output) -> Self;
}

impl<T> Resumable for Option<T> {
    fn resume(output: T) -> Self {
        Some(output)
    }
}

impl<T, E> Resumable for Result<T, E> {
    fn resume(output: T) -> Self {
        Ok(output)
    }
}

impl<B, C> Resumable for ControlFlow<B, C> {
    fn resume(output: C) -> Self {
        Self::Continue(output)
    }
}

/// What `try_fold` gives if nothing fails.
#[inline(always)]
pub fn resume<R: Resumable>(output: R::Output) -> R {
    R::resume(output)
}

/// Whether `try_fold` ends with this.
#[inline(always)]
pub fn fails<R: Passable>(outcome: &R) -> bool {
    outcome.fails()
}

/// What it goes on with otherwise.
#[inline(always)]
pub fn pass<R: Passable>(outcome: R) -> R::Output {
    outcome.pass()
}
