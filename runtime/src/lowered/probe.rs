//! The macro has no types, so these let the compiler choose.
//!
//! Each question is a method with several *tiers*, written on `Probe<T>` behind more or fewer
//! references. Generated code calls it behind the most, and method lookup takes the first tier
//! whose bounds hold. The last tier has no bounds, and makes the site run in order.

use crate::site::Form;
use forerun_stm::{Sink, View};
use std::marker::PhantomData;

/// A type, as a value.
pub struct Probe<T: ?Sized>(PhantomData<fn(&T) -> &T>);

impl<T: ?Sized> Default for Probe<T> {
    #[inline(always)]
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<T> Probe<T> {
    /// Gives the value this type, so that two copies of an expression are inferred alike.
    #[inline(always)]
    pub fn same(&self, value: T) -> T {
        value
    }
}

/// The type of the value.
#[inline(always)]
pub fn probe<T: ?Sized>(_: &T) -> Probe<T> {
    Probe::default()
}

/// The type of a variable that is ready to be tracked.
#[inline(always)]
pub fn probe_mut<S: ?Sized, F>(_: &(&mut S, Form<F>)) -> Probe<S> {
    Probe::default()
}

/// The type of the viewed variable.
#[inline(always)]
pub fn probe_view<S: ?Sized, F>(_: &View<'_, S, F>) -> Probe<S> {
    Probe::default()
}

/// The type of a `part` of the sink's variable.
#[inline(always)]
pub fn probe_sink<V, T>(_: Sink<'_, V>, _part: impl Fn(&V) -> &T) -> Probe<T> {
    Probe::default()
}

/// The tiers, to be imported whole.
#[allow(missing_docs)]
pub mod tiers {
    use super::super::operand::{Drained, Lent, Sent, Shared, Undrained, Unsent, Unshared};
    use super::Probe;
    use crate::engine::{Memoised, Plain};
    use crate::site::Form;
    use crate::source::{
        Cloning, Heavy, Light, Queue, Queued, Refusing, Shadowing, ShadowingSlice, Unqueued,
    };
    use forerun_stm::{
        Abort, Blank, Borrowed, Keyed, Layout, Overwriting, Owned, Sequence, View, abort,
    };
    use std::marker::PhantomData;
    use std::sync::{self, atomic, mpsc};

    /// Whether the type's name shows no lock, atomic, channel or stream. Asking for a trait instead
    /// would force it on a type that the code after the site has yet to settle.
    fn is_revocable<S: ?Sized>() -> bool {
        const CRATES: [&str; 7] = [
            "std",
            "core",
            "crossbeam_channel",
            "flume",
            "kanal",
            "lock_api",
            "tokio",
        ];
        const TYPES: [&str; 16] = [
            "Atomic",
            "Mutex",
            "RwLock",
            "OnceLock",
            "Condvar",
            "Barrier",
            "Sender",
            "SyncSender",
            "Receiver",
            "LocalKey",
            "File",
            "TcpStream",
            "UdpSocket",
            "Stdout",
            "Stderr",
            "Stdin",
        ];
        let is_marked = |path: &str| {
            let (owner, name) = (
                path.split(':').next(),
                path.rsplit(':').next().unwrap_or(path),
            );
            CRATES.iter().any(|known| owner == Some(known))
                && TYPES.iter().any(|known| name.starts_with(known))
        };
        !std::any::type_name::<S>()
            .split(['<', '>', '(', ')', '[', ']', ',', ';', '&', ' '])
            .any(is_marked)
    }

    const MOVE: &str = "a move of a value that is not `Clone`";

    /// A type through which `&` can have effects that no rollback undoes.
    pub trait Irrevocable {}

    macro_rules! irrevocable {
        ($([$($generics:tt)*] $type:ty),* $(,)?) => {$(impl<$($generics)*> Irrevocable for $type {})*};
    }

    irrevocable! {
        [T: ?Sized] sync::Mutex<T>, [T: ?Sized] sync::RwLock<T>, [T] sync::OnceLock<T>,
        [] sync::Once, [] sync::Condvar, [] sync::Barrier, [T] mpsc::Sender<T>,
        [T] mpsc::SyncSender<T>, [T] mpsc::Receiver<T>, [T] std::thread::LocalKey<T>,
        [] atomic::AtomicBool, [] atomic::AtomicU8, [] atomic::AtomicU16, [] atomic::AtomicU32,
        [] atomic::AtomicU64, [] atomic::AtomicUsize, [] atomic::AtomicI8, [] atomic::AtomicI16,
        [] atomic::AtomicI32, [] atomic::AtomicI64, [] atomic::AtomicIsize,
        [T] atomic::AtomicPtr<T>, [] std::fs::File, [] std::net::TcpStream, [] std::net::UdpSocket,
        [] std::io::Stdout, [] std::io::Stderr, [] std::io::Stdin,
        [T: Irrevocable + ?Sized] &T, [T: Irrevocable + ?Sized] &mut T,
        [T: Irrevocable + ?Sized] Box<T>, [T: Irrevocable + ?Sized] sync::Arc<T>,
        [T: Irrevocable, F] sync::LazyLock<T, F>, [T: Irrevocable] Option<T>, [T: Irrevocable] [T],
        [T: Irrevocable] Vec<T>, [T: Irrevocable, const N: usize] [T; N],
        [K, T: Irrevocable, H] std::collections::HashMap<K, T, H>,
        [K, T: Irrevocable] std::collections::BTreeMap<K, T>, [T: Irrevocable, U] (T, U),
    }

    /// `NAME<parameters> for [generics] type`, then the method.
    macro_rules! tiers {
        ($($name:ident<$($parameter:ident),*> for [$($generics:tt)*] $type:ty { $($method:tt)* })*) => {$(
            pub trait $name<$($parameter),*> {
                #[inline(always)]
                $($method)*
            }

            impl<$($generics)*> $name<$($parameter),*> for $type {}
        )*};
    }

    // A default method knows only its trait's bounds, so these name theirs in both places.
    macro_rules! bounded_tiers {
        ($($name:ident<$parameter:ident: [$($bounds:tt)*]> for $type:ty { $($method:tt)* })*) => {$(
            pub trait $name<$parameter: $($bounds)*> {
                #[inline(always)]
                $($method)*
            }

            impl<$parameter: $($bounds)*> $name<$parameter> for $type {}
        )*};
    }

    bounded_tiers! {
        LayoutSequence<S: [Sequence<Item: Clone + Send + Sync> + ?Sized]> for &&&&Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { is_revocable::<S>().then(Layout::sequence) }
        }
        LayoutLegible<S: [Keyed<Key: Clone + Send + Sync + std::fmt::Debug, Value: Clone + Send + Sync> + Blank + Clone + Send + Sync]> for &&&&Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { Some(Layout::legibly_keyed()) }
        }
        LayoutKeyed<S: [Keyed<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + Blank + Clone + Send + Sync]> for &&&Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { is_revocable::<S>().then(Layout::keyed) }
        }
        LayoutValue<S: [Clone + Send + Sync]> for &&Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { is_revocable::<S>().then(Layout::value) }
        }
        LayoutFrozen<S: [Sync + ?Sized]> for &Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { is_revocable::<S>().then(Layout::frozen) }
        }
        LayoutLast<S: [?Sized]> for Probe<S> {
            fn __layout(&self) -> Option<Layout<S>> { None }
        }

        ShareNone<T: [Irrevocable + ?Sized]> for &&Probe<T> {
            fn __share<'a>(&self, name: &'static str, _: &'a T) -> Unshared<'a, T> { Unshared(name, PhantomData) }
        }
        ShareSync<T: [Sync + ?Sized]> for &Probe<T> {
            fn __share<'a>(&self, _: &'static str, variable: &'a T) -> Shared<'a, T> { Shared(variable) }
        }
        ShareLast<T: [?Sized]> for Probe<T> {
            fn __share<'a>(&self, name: &'static str, _: &'a T) -> Unshared<'a, T> { Unshared(name, PhantomData) }
        }

        GuardNone<T: [Irrevocable + ?Sized]> for &Probe<T> {
            fn __guard(&self, name: &'static str) { abort(Abort::Unshareable(name)) }
        }
        GuardLast<T: [?Sized]> for Probe<T> {
            fn __guard(&self, _: &'static str) {}
        }

        SendValue<T: [Send]> for &Probe<T> {
            fn __send(&self, value: T) -> Sent<T> { Sent(Some(value)) }
        }
        SendLast<T: [Sized]> for Probe<T> {
            fn __send(&self, _: T) -> Unsent<T> { abort(Abort::InOrder("a value that is not `Send`")) }
        }

        OwnReference<T: [ToOwned<Owned: Send> + ?Sized]> for &&Probe<&T> {
            fn __own(&self, value: &T) -> Lent<T> { Lent(value.to_owned()) }
        }
        OwnExclusive<T: [ToOwned<Owned: Send> + ?Sized]> for &&&Probe<&mut T> {
            fn __own(&self, value: &T) -> Lent<T> { Lent(value.to_owned()) }
        }
        OwnValue<T: [Send]> for &Probe<T> {
            fn __own(&self, value: T) -> Sent<T> { Sent(Some(value)) }
        }
        OwnLast<T: [Sized]> for Probe<T> {
            fn __own(&self, _: T) -> Unsent<T> { abort(Abort::InOrder("a value that is not `Send`")) }
        }

        CopyClone<T: [Clone]> for &Probe<T> {
            fn __copy(&self, value: &T) -> T { value.clone() }
            fn __require_copy(&self) {}
        }
        CopyLast<T: [Sized]> for Probe<T> {
            fn __copy(&self, _: &T) -> T { abort(Abort::InOrder(MOVE)) }
            fn __require_copy(&self) { abort(Abort::InOrder(MOVE)) }
        }

        DrainVec<T: [Send]> for &Probe<&mut Vec<T>> {
            fn __drain(&self, list: &mut Vec<T>) -> Drained<T> { Drained(list.split_off(0)) }
        }
        DrainLast<T: [?Sized]> for Probe<&mut T> {
            fn __drain(&self, _: &mut T) -> Undrained<T> { abort(Abort::InOrder("an `append` of anything but a `Vec`")) }
        }

        OverwriteElements<S: [Sequence<Item: Copy + Default> + ?Sized]> for &Probe<S> {
            fn __overwrite<'a, 't, F>(&self, view: &'a mut View<'t, S, F>) -> Overwriting<'a, 't, S, F> { Overwriting(view) }
        }
        OverwriteLast<S: [?Sized]> for Probe<S> {
            fn __overwrite<'a, 't, F>(&self, view: &'a mut View<'t, S, F>) -> &'a mut View<'t, S, F> { view }
        }

        MemoPlain<T: [Plain]> for &Probe<Memoised<T>> {
            fn __memo(&self) -> Memoised<T> { Memoised::plain() }
        }
        MemoLast<T: [Sized]> for Probe<Memoised<T>> {
            fn __memo(&self) -> Memoised<T> { Memoised::never() }
        }

        PeelReference<S: [?Sized]> for &Probe<&mut S> {
            fn __peel<'e>(&self, variable: &'e mut &mut S) -> (&'e mut S, Form<Borrowed>) { (variable, Form::default()) }
        }
        PeelLast<S: [?Sized]> for Probe<S> {
            fn __peel<'e>(&self, variable: &'e mut S) -> (&'e mut S, Form<Owned>) { (variable, Form::default()) }
        }

        StepLight<S: [Clone + Send + Sync]> for &Probe<S> {
            fn __step<F>(&self, _: &Form<F>) -> Light<S, F> { Light(is_revocable::<S>(), PhantomData) }
        }
        StepLast<S: [?Sized]> for Probe<S> {
            fn __step<F>(&self, _: &Form<F>) -> Heavy<S, F> { Heavy(PhantomData) }
        }

        QueueKnown<Q: [Queue<Item: Clone + Send + Sync>]> for &Probe<Q> {
            fn __queue(&self) -> Queued<Q> { Queued(PhantomData) }
        }
        QueueLast<Q: [?Sized]> for Probe<Q> {
            fn __queue(&self) -> Unqueued<Q> { Unqueued(PhantomData) }
        }

        IsValue<I: [Clone + Send + Sync]> for &Probe<I> {
            fn __is_value(&self) -> bool { true }
        }
        IsValueLast<I: [Sized]> for Probe<I> {
            fn __is_value(&self) -> bool { false }
        }

        CarryNone<T: [Irrevocable]> for &&&&&Probe<T> {
            fn __carrier<P>(&self, _: P) -> Refusing { Refusing }
        }
        CarryClone<T: [Clone + Send + Sync]> for &&&Probe<T> {
            fn __carrier<P>(&self, _: P) -> Cloning { Cloning }
        }
        CarryShadow<T: [Clone + Send + Sync]> for &&Probe<&mut T> {
            fn __carrier<P>(&self, _: P) -> Shadowing { Shadowing }
        }
        CarrySlice<T: [Clone + Send + Sync]> for &Probe<&mut [T]> {
            fn __carrier<P>(&self, _: P) -> ShadowingSlice { ShadowingSlice }
        }
        CarryLast<T: [Sized]> for Probe<T> {
            fn __carrier<P>(&self, _: P) -> Refusing { Refusing }
        }

        PartsLast<T: [Sized]> for Probe<T> {
            fn __parts(&self) -> (Probe<()>, Probe<()>, Probe<()>) { Default::default() }
        }
    }

    tiers! {
        CarryPair<A, B> for [A, B] &&Probe<(A, B)> {
            fn __carrier<P, Q, R>(&self, parts: (P, Q, R)) -> (P, Q) { (parts.0, parts.1) }
        }
        CarryTriple<A, B, C> for [A, B, C] &Probe<(A, B, C)> {
            fn __carrier<P>(&self, parts: P) -> P { parts }
        }
        PartsPair<A, B> for [A, B] &Probe<(A, B)> {
            fn __parts(&self) -> (Probe<A>, Probe<B>, Probe<()>) { Default::default() }
        }
        PartsTriple<A, B, C> for [A, B, C] &&Probe<(A, B, C)> {
            fn __parts(&self) -> (Probe<A>, Probe<B>, Probe<C>) { Default::default() }
        }
    }
}
