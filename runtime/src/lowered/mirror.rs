//! Copies of the user's own structs and enums that are not `Clone`.
//!
//! A marked function declares a *mirror*: a type that copies each of them field by field, as a
//! derived `Clone` would. The compiler says whether each field can be copied, and whether the type
//! has a destructor, which a copy would run once too often.

use super::question::{Answer, No};
use super::tiers::Subject;
use super::variable::Lays;
use crate::source::Way;
use forerun_stm::{Blank, Copies, Keyed, Layout, Sequence};
use std::marker::PhantomData;

/// A mirror that knows `T`.
pub trait Mirrors<T> {
    /// Whether `mirror` may be called.
    fn can() -> bool;
    /// The copy.
    fn mirror(value: &T) -> T;
}

macro_rules! containers {
    ($([$($generics:tt)*] $type:ty: |$value:ident| $copy:expr;)*) => {$(
        impl<$($generics)*, M: Mirrors<T>> Mirrors<$type> for M {
            fn can() -> bool {
                <M as Mirrors<T>>::can()
            }

            fn mirror($value: &$type) -> $type {
                $copy
            }
        }
    )*};
}

containers! {
    [T] Vec<T>: |list| list.iter().map(M::mirror).collect();
    [T] Option<T>: |option| option.as_ref().map(M::mirror);
    [T] std::cmp::Reverse<T>: |inner| std::cmp::Reverse(M::mirror(&inner.0));
    [T, const N: usize] [T; N]: |array| array.each_ref().map(M::mirror);
}

/// A type and the function's mirror, for `tiers` to look at. `No` is the mirror that knows nothing.
pub struct By<T: ?Sized, M = No>(PhantomData<fn(&T, M) -> &T>);

impl<T: ?Sized> Subject<T> {
    /// The type beside a mirror.
    #[inline(always)]
    pub fn by<M>(self) -> By<T, M> {
        By(PhantomData)
    }
}

/// Whether the answer is yes.
#[inline(always)]
pub fn is_yes<A: Answer>(_: A) -> bool {
    A::IS_YES
}

/// The copy of a field, by what `tiers` has found for it.
#[inline(always)]
pub fn copied<T>(copier: Option<fn(&T) -> T>, field: &T) -> T {
    copier.expect("a mirror is asked first")(field)
}

/// The way to copy by a mirror.
pub struct ByMirror<M>(PhantomData<fn() -> M>);

impl<M> Default for ByMirror<M> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T, M: Mirrors<T>> Copies<T> for ByMirror<M> {
    #[inline(always)]
    fn copy(value: &T) -> T {
        M::mirror(value)
    }
}

impl<T, M: Mirrors<T>> Way<T> for ByMirror<M> {
    fn is_open() -> bool {
        M::can()
    }
}

/// The answer that each element is a line, and is mirrored.
pub struct ByMirroredElement<M>(pub(super) PhantomData<M>);

impl<S: Sequence<Item: Send + Sync> + ?Sized, M: Mirrors<S::Item>> Lays<S>
    for ByMirroredElement<M>
{
    fn layout() -> Option<Layout<S>> {
        M::can().then(Layout::sequence_by::<ByMirror<M>>)
    }
}

/// The answer that each key is a line, whose value is mirrored.
pub struct ByMirroredValue<M>(pub(super) PhantomData<M>);

impl<S, M> Lays<S> for ByMirroredValue<M>
where
    S: Keyed<Key: Clone + Send + Sync, Value: Send + Sync> + Blank + Send + Sync,
    M: Mirrors<S::Value>,
{
    fn layout() -> Option<Layout<S>> {
        M::can().then(Layout::keyed_by::<ByMirror<M>>)
    }
}
