//! The variables that a closure may change.

use crate::engine::Iteration;
use crate::site::{Form, Scope, Tracked};
use forerun_stm::{Layout, Owned, PlainKey, View};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

/// What reports call the variables, which have no names here.
const NAMES: [&str; 6] = [
    "state.0", "state.1", "state.2", "state.3", "state.4", "state.5",
];

/// The variables that the body of [`for_each`](crate::for_each) or
/// [`run_tasks`](crate::run_tasks) may change. The body gets a [`View`] of each.
///
/// | state | tracked by |
/// |---|---|
/// | `&mut` of a slice, array or `Vec` | element |
/// | `&mut` of a `HashMap` or `HashSet`, or of a `BTreeMap` or `BTreeSet` with keys of a standard type | key |
/// | [`whole`]`(&mut value)` | the whole value |
/// | `()`, or a tuple of up to six of these | each by itself |
///
/// Elements, keys and values must be `Clone + Send + Sync`. The trait is sealed.
pub trait State: for<'t> Viewed<'t> {}

impl<S: for<'t> Viewed<'t>> State for S {}

pub trait Handled {
    type Handles: Sync;

    fn track<'e>(&'e mut self, scope: &mut Scope<'e>, name: &'static str) -> Self::Handles;
}

/// The second parameter limits `'t` to what the state outlives.
pub trait Viewed<'t, Outlives = &'t Self>: Handled {
    type Views;

    fn direct(&'t mut self) -> Self::Views;

    fn open(handles: &Self::Handles, iteration: &Iteration<'t>) -> Self::Views;
}

/// A variable that is tracked as one value. Made by [`whole`].
#[derive(Debug)]
pub struct Whole<'a, T>(&'a mut T);

/// Makes any `Clone + Send + Sync` variable part of a [`State`].
pub fn whole<T: Clone + Send + Sync>(variable: &mut T) -> Whole<'_, T> {
    Whole(variable)
}

macro_rules! variables {
    ($([$($generics:tt)*] $type:ty => $target:ty, $layout:ident $(, .$field:tt)?;)*) => {$(
        impl<$($generics)*> Handled for $type {
            type Handles = Tracked<$target, Owned>;

            fn track<'e>(&'e mut self, scope: &mut Scope<'e>, name: &'static str) -> Self::Handles {
                scope.track(name, (&mut *(*self)$(.$field)?, Form::default()), Some(Layout::$layout()))
            }
        }

        impl<'t, $($generics)*> Viewed<'t> for $type {
            type Views = View<'t, $target>;

            #[inline(always)]
            fn direct(&'t mut self) -> Self::Views {
                View::direct(&mut *(*self)$(.$field)?)
            }

            #[inline(always)]
            fn open(handles: &Self::Handles, iteration: &Iteration<'t>) -> Self::Views {
                handles.open(iteration)
            }
        }
    )*};
}

pub trait Copyable: Clone + Send + Sync {}

impl<T: Clone + Send + Sync> Copyable for T {}

variables! {
    [T: Copyable] Whole<'_, T> => T, value, .0;
    [T: Copyable] &mut [T] => [T], sequence;
    [T: Copyable] &mut Vec<T> => Vec<T>, sequence;
    [T: Copyable, const N: usize] &mut [T; N] => [T; N], sequence;
    [K: Copyable + Hash + Eq, V: Copyable, H: Copyable + BuildHasher] &mut HashMap<K, V, H> => HashMap<K, V, H>, keyed;
    [K: Copyable + Hash + Eq, H: Copyable + BuildHasher] &mut HashSet<K, H> => HashSet<K, H>, keyed;
    [K: Copyable + PlainKey, V: Copyable] &mut BTreeMap<K, V> => BTreeMap<K, V>, keyed;
    [K: Copyable + PlainKey] &mut BTreeSet<K> => BTreeSet<K>, keyed;
}

macro_rules! tuples {
    ($(($($part:ident $at:tt),*))*) => {$(
        #[allow(unused_variables, clippy::unused_unit, reason = "the empty tuple")]
        impl<$($part: Handled),*> Handled for ($($part,)*) {
            type Handles = ($($part::Handles,)*);

            fn track<'e>(&'e mut self, scope: &mut Scope<'e>, _: &'static str) -> Self::Handles {
                ($(self.$at.track(scope, NAMES[$at]),)*)
            }
        }

        #[allow(unused_variables, clippy::unused_unit, reason = "the empty tuple")]
        impl<'t, $($part: Viewed<'t>),*> Viewed<'t> for ($($part,)*) {
            type Views = ($($part::Views,)*);

            #[inline(always)]
            fn direct(&'t mut self) -> Self::Views {
                ($(self.$at.direct(),)*)
            }

            #[inline(always)]
            fn open(handles: &Self::Handles, iteration: &Iteration<'t>) -> Self::Views {
                ($($part::open(&handles.$at, iteration),)*)
            }
        }
    )*};
}

tuples! {
    () (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
