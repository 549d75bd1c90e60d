//! Where the compiler answers questions. To be imported whole.
//!
//! Each kind of question is a method with several *tiers*, written on `Subject<T>` behind more or
//! fewer references. Generated code calls it behind the most, and method lookup takes the first
//! tier whose bounds hold. The last tier has no bounds, and makes the site run in order.
#![allow(missing_docs)]
#![allow(
    drop_bounds,
    reason = "a type with a destructor of its own is not mirrored"
)]

use super::carry::{Detached, Lent};
use super::chain::{Adds, Draining, Drains, Halts, Number};
use super::mirror::{By, ByMirror, ByMirroredElement, ByMirroredValue, Mirrors};
use super::operand::Passable;
use super::part::Compared;
use super::question::{No, Yes};
use super::variable::{
    ByComparedElement, ByComparedValue, ByElement, ByEquatedElement, ByKey, ByLegibleKey, ByShape,
    ByTreeKey, ByValue, ReadOnly,
};
use crate::engine::Plain;
use crate::site::Form;
use crate::source::{Cloning, Queue, Reading, Refusing, Shadowing, ShadowingSlice};
use forerun_stm::{Blank, Borrowed, Comparable, Divided, Keyed, Owned, Sequence, Tree};
use std::fmt::Debug;
use std::marker::PhantomData;

#[cfg(feature = "rand")]
pub use super::generator::{GeneratorDrawing, GeneratorRecognised};

/// A type, as a value.
pub struct Subject<T: ?Sized>(pub(super) PhantomData<fn(&T) -> &T>);

/// `method: Trait [bounds of T] for type => answer`.
macro_rules! tiers {
    ($($method:ident: $name:ident [$($bounds:tt)*] for $type:ty => $answer:ident;)*) => {$(
        pub trait $name {
            fn $method(&self) -> $answer {
                $answer
            }
        }

        impl<T: $($bounds)*> $name for $type {}
    )*};
}

tiers! {
    __sync: SyncYes [Sync + ?Sized] for &Subject<T> => Yes;
    __sync: SyncNo [?Sized] for Subject<T> => No;

    __clone: CloneYes [Clone] for &Subject<T> => Yes;
    __clone: CloneNo [?Sized] for Subject<T> => No;

    __inert: InertYes [Clone + Sync] for &Subject<T> => Yes;
    __inert: InertNo [?Sized] for Subject<T> => No;

    __value: ValueYes [Clone + Send + Sync] for &Subject<T> => Yes;
    __value: ValueNo [?Sized] for Subject<T> => No;

    __generator: GeneratorYes [Clone + Send + Sync] for &&Subject<T> => Yes;
    __generator: GeneratorNo [?Sized] for Subject<T> => No;

    __part: PartCompared [Comparable + Clone + Send + Sync] for &&Subject<T> => Compared;
    __part: PartYes [Clone + Send + Sync] for &Subject<T> => Yes;
    __part: PartNo [?Sized] for Subject<T> => No;

    __collect: CollectAll [Draining] for &&Subject<T> => Drains;
    __collect: CollectUntil [Passable<Output: Draining>] for &Subject<T> => Halts;
    __collect: CollectNo [?Sized] for Subject<T> => No;

    __total: TotalYes [Number] for &Subject<T> => Adds;
    __total: TotalNo [?Sized] for Subject<T> => No;

    __drop: DropYes [Drop] for &Subject<T> => Yes;
    __drop: DropNo [?Sized] for Subject<T> => No;

    __plain: PlainYes [Plain] for &Subject<T> => Yes;
    __plain: PlainNo [?Sized] for Subject<T> => No;

    __send: SendYes [Send] for &Subject<T> => Yes;
    __send: SendNo [?Sized] for Subject<T> => No;

    __detach: DetachYes [Detached] for &Subject<T> => Yes;
    __detach: DetachNo [?Sized] for Subject<T> => No;

    __own: OwnReference [ToOwned<Owned: Detached> + ?Sized] for &&Subject<&T> => Lent;
    __own: OwnValue [Detached] for &Subject<T> => Yes;
    __own: OwnNo [?Sized] for Subject<T> => No;

    __lend: LendYes [ToOwned<Owned: Send> + Sync + ?Sized] for &Subject<&T> => Lent;
    __lend: LendNo [?Sized] for Subject<T> => No;

    __derived: DerivedElements [
        Sequence<Item: Eq + Clone + Send + Sync> + ?Sized
    ] for &&Subject<T> => ByEquatedElement;
    __derived: DerivedKeys [
        Tree<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + Clone + Send + Sync
    ] for &Subject<T> => ByTreeKey;
    __derived: DerivedNo [?Sized] for Subject<T> => No;

    __layout: LayComparedElements [
        Sequence<Item: Comparable + Clone + Send + Sync> + ?Sized
    ] for &&&&&Subject<T> => ByComparedElement;
    __layout: LayLegible [
        Keyed<Key: Clone + Send + Sync + Debug,
        Value: Clone + Send + Sync> + Blank + Clone + Send + Sync
    ] for &&&&&Subject<T> => ByLegibleKey;
    __layout: LayElements [
        Sequence<Item: Clone + Send + Sync> + ?Sized
    ] for &&&&Subject<T> => ByElement;
    __layout: LayKeys [
        Keyed<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + Blank + Clone + Send + Sync
    ] for &&&&Subject<T> => ByKey;
    __layout: LayShape [Divided + Clone + Send + Sync] for &&&&Subject<T> => ByShape;
    __layout: LayComparedValue [
        Comparable + Clone + Send + Sync
    ] for &&&Subject<T> => ByComparedValue;
    __layout: LayValue [Clone + Send + Sync] for &&Subject<T> => ByValue;
    __layout: LayReadOnly [Sync + ?Sized] for &Subject<T> => ReadOnly;
    __layout: LayNo [?Sized] for Subject<T> => No;
}

/// The same, with the body written out.
macro_rules! written_tiers {
    (
        $(
            $name:ident<$(
                $parameter:ident $(: [$($bound:tt)*])?
            ),*> for [$($generics:tt)*] $type:ty { $($method:tt)* }
        )*
    ) => {$(
        pub trait $name<$($parameter $(: $($bound)*)?),*> {
            #[inline(always)]
            $($method)*
        }

        impl<$($generics)*> $name<$($parameter),*> for $type {}
    )*};
}

type Parts<A, B, C> = (Subject<A>, Subject<B>, Subject<C>);

fn parts<A, B, C>() -> Parts<A, B, C> {
    (
        Subject(PhantomData),
        Subject(PhantomData),
        Subject(PhantomData),
    )
}

written_tiers! {
    PeelReference<S: [?Sized]> for [S: ?Sized] &Subject<&mut S> {
        fn __peel<'e>(
            &self, variable: &'e mut &mut S
        ) -> (&'e mut S, Form<Borrowed>) { (variable, Form::default()) }
    }
    PeelNothing<S: [?Sized]> for [S: ?Sized] Subject<S> {
        fn __peel<'e>(&self, variable: &'e mut S) -> (&'e mut S, Form<Owned>) {
            (variable, Form::default())
        }
    }

    QueueCloned<> for [Q: Queue<Item: Clone + Send + Sync>, M] &&By<Q, M> {
        fn __queue(&self) -> Cloning { Cloning::default() }
    }
    QueueMirrored<M> for [Q: Queue<Item: Send + Sync>, M: Mirrors<Q::Item>] &By<Q, M> {
        fn __queue(&self) -> Cloning<ByMirror<M>> { Cloning::default() }
    }
    QueueRefused<> for [Q: ?Sized, M] By<Q, M> {
        fn __queue(&self) -> No { No }
    }

    CarryClone<T> for [T: Clone + Send + Sync, M] &&&By<T, M> {
        fn __carrier<P>(&self, _: P) -> Cloning { Cloning::default() }
    }
    CarryShadow<T> for [T: Clone + Send + Sync, M] &&By<&mut T, M> {
        fn __carrier<P>(&self, _: P) -> Shadowing { Shadowing::default() }
    }
    CarrySlice<T> for [T: Clone + Send + Sync, M] &&By<&mut [T], M> {
        fn __carrier<P>(&self, _: P) -> ShadowingSlice { ShadowingSlice }
    }
    CarryMirroredShadow<M> for [T: Send + Sync, M: Mirrors<T>] &By<&mut T, M> {
        fn __carrier<P>(&self, _: P) -> Shadowing<ByMirror<M>> { Shadowing::default() }
    }
    CarryMirrored<M> for [T: Send + Sync, M: Mirrors<T>] &By<T, M> {
        fn __carrier<P>(&self, _: P) -> Cloning<ByMirror<M>> { Cloning::default() }
    }
    CarryLine<> for [M] &&By<std::io::Result<String>, M> {
        fn __carrier<P>(&self, _: P) -> Reading { Reading }
    }
    CarryPair<A, B> for [A, B, M] &&By<(A, B), M> {
        fn __carrier<P, Q, R>(&self, parts: (P, Q, R)) -> (P, Q) { (parts.0, parts.1) }
    }
    CarryTriple<A, B, C> for [A, B, C, M] &&By<(A, B, C), M> {
        fn __carrier<P>(&self, parts: P) -> P { parts }
    }
    CarryNothing<T> for [T, M] By<T, M> {
        fn __carrier<P>(&self, _: P) -> Refusing { Refusing }
    }

    MirrorElements<M> for [
        S: Sequence<Item: Send + Sync> + ?Sized, M: Mirrors<S::Item>
    ] &&By<S, M> {
        fn __mirror(&self) -> ByMirroredElement<M> { ByMirroredElement(PhantomData) }
    }
    MirrorValues<M> for [
        S: Keyed<Key: Clone + Send + Sync, Value: Send + Sync> + Blank + Send + Sync,
        M: Mirrors<S::Value>
    ] &By<S, M> {
        fn __mirror(&self) -> ByMirroredValue<M> { ByMirroredValue(PhantomData) }
    }
    MirrorNothing<> for [S: ?Sized, M] By<S, M> {
        fn __mirror(&self) -> No { No }
    }

    FieldCloned<T: [Clone]> for [T: Clone, M] &&By<T, M> {
        fn __copier(&self) -> Option<fn(&T) -> T> { Some(T::clone) }
    }
    FieldMirrored<T, M: [Mirrors<T>]> for [T, M: Mirrors<T>] &By<T, M> {
        fn __copier(&self) -> Option<fn(&T) -> T> { M::can().then_some(M::mirror) }
    }
    FieldUnique<T> for [T, M] By<T, M> {
        fn __copier(&self) -> Option<fn(&T) -> T> { None }
    }

    PartsOfTriple<A, B, C> for [A, B, C] &&Subject<(A, B, C)> {
        fn __parts(&self) -> Parts<A, B, C> { parts() }
    }
    PartsOfPair<A, B> for [A, B] &Subject<(A, B)> {
        fn __parts(&self) -> Parts<A, B, ()> { parts() }
    }
    PartsOfOther<T> for [T] Subject<T> {
        fn __parts(&self) -> Parts<(), (), ()> { parts() }
    }
}
