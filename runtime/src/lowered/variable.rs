//! How a variable that the site may change is tracked, or stepped ahead.

use super::question::{No, Question, Yes};
use super::suspects::is_suspect;
use crate::engine::Iteration;
use crate::site::{Form, Scope, Tracked};
use crate::source::Backbone;
use forerun_stm::{Abort, Blank, Comparable, Divided, Keyed, Layout, Sequence, Tree, View, abort};
use std::fmt::Debug;

/// A variable of more bytes than this is not copied for every iteration.
pub(super) const LARGEST: usize = 4096;

/// An answer to how an `S` is divided into lines.
pub trait Lays<S: ?Sized> {
    fn layout() -> Option<Layout<S>>;
}

macro_rules! layouts {
    ($($(#[$doc:meta])* $answer:ident: $layout:ident for [$($bounds:tt)*])*) => {$(
        $(#[$doc])*
        pub struct $answer;

        impl<S: $($bounds)*> Lays<S> for $answer {
            fn layout() -> Option<Layout<S>> {
                Some(Layout::$layout())
            }
        }
    )*};
}

layouts! {
    /// Each element is a line.
    ByElement: sequence for [Sequence<Item: Clone + Send + Sync> + ?Sized]
    /// The same, and a write that changes nothing is no conflict.
    ByComparedElement: compared_sequence for [
        Sequence<Item: Comparable + Clone + Send + Sync> + ?Sized
    ]
    /// The same, for elements whose `Eq` is derived.
    ByEquatedElement: equated_sequence for [Sequence<Item: Eq + Clone + Send + Sync> + ?Sized]
    /// Each key of a B-tree is a line, for keys whose `Hash` and `Ord` are derived.
    ByTreeKey: tree for [
        Tree<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + Clone + Send + Sync
    ]
    /// The shape is a line, and so is each element.
    ByShape: divided for [Divided + Clone + Send + Sync]
    /// Each key is a line, and reports can show it.
    ByLegibleKey: legibly_keyed for [
        Keyed<Key: Clone + Send + Sync + Debug,
        Value: Clone + Send + Sync> + Blank + Clone + Send + Sync
    ]
    /// Each key is a line.
    ByKey: keyed for [
        Keyed<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + Blank + Clone + Send + Sync
    ]
    /// The value is one line.
    ByValue: value for [Clone + Send + Sync]
    /// The same, and a write that changes nothing is no conflict.
    ByComparedValue: compared_value for [Comparable + Clone + Send + Sync]
    /// Tasks may read it.
    ReadOnly: frozen for [Sync + ?Sized]
}

impl<S: ?Sized> Lays<S> for No {
    fn layout() -> Option<Layout<S>> {
        None
    }
}

/// How the keeper takes a variable from one iteration's start to the next's.
#[derive(Clone, Copy, PartialEq)]
pub enum Stepping {
    /// By the loop's own statements.
    Exact,
    /// As iterations usually do.
    Predicted,
}

/// An answer to whether an `S` can be in the backbone.
pub trait Steps<'e, S: ?Sized> {
    type Strand: Backbone;

    /// Whether it can be stepped so, and is cheap to copy.
    fn can(how: Stepping) -> bool;
    /// The strand, and the variable again unless it is in the strand.
    fn carry(variable: &'e mut S, how: Option<Stepping>) -> (Self::Strand, Option<&'e mut S>);
}

/// Finds the `S` in the state of a strand.
pub trait Opens<State, S: ?Sized> {
    fn open(state: &mut State) -> Option<&mut S>;
}

impl<'e, S: Clone + Send + Sync + 'e> Steps<'e, S> for Yes {
    type Strand = Option<&'e mut S>;

    fn can(how: Stepping) -> bool {
        how == Stepping::Exact && !std::mem::needs_drop::<S>() && size_of::<S>() <= LARGEST
    }

    fn carry(variable: &'e mut S, how: Option<Stepping>) -> (Self::Strand, Option<&'e mut S>) {
        match how {
            Some(_) => (Some(variable), None),
            None => (None, Some(variable)),
        }
    }
}

impl<S> Opens<Option<S>, S> for Yes {
    #[inline(always)]
    fn open(state: &mut Option<S>) -> Option<&mut S> {
        state.as_mut()
    }
}

impl<'e, S: ?Sized> Steps<'e, S> for No {
    type Strand = ();

    fn can(_: Stepping) -> bool {
        false
    }

    fn carry(variable: &'e mut S, _: Option<Stepping>) -> ((), Option<&'e mut S>) {
        ((), Some(variable))
    }
}

impl<S: ?Sized> Opens<(), S> for No {
    #[inline(always)]
    fn open((): &mut ()) -> Option<&mut S> {
        None
    }
}

impl<T: ?Sized, A> Question<T, A> {
    /// Whether the type's name shows none of the `suspects`.
    pub fn is_clear(self, suspects: &str) -> bool {
        !is_suspect::<T>(suspects)
    }

    /// The layout of the variable, unless its type rules out sharing it.
    pub fn layout<S: ?Sized>(self, suspects: &str) -> Option<Layout<S>>
    where
        A: Lays<S>,
    {
        A::layout().filter(|_| self.is_clear(suspects))
    }

    /// Whether the variable can be stepped so, and copied for every iteration.
    pub fn can_step<'e, S: ?Sized, F>(
        self,
        _: &(&'e mut S, Form<F>),
        how: Stepping,
        suspects: &str,
    ) -> bool
    where
        A: Steps<'e, S>,
    {
        A::can(how) && self.is_clear(suspects)
    }

    /// Puts the variable in the backbone if it is told `how`, and otherwise tracks it.
    pub fn carry<'e, S: ?Sized, F>(
        self,
        scope: &mut Scope<'e>,
        name: &'static str,
        (variable, form): (&'e mut S, Form<F>),
        layout: Option<Layout<S>>,
        how: Option<Stepping>,
    ) -> (A::Strand, Tracked<S, F>)
    where
        A: Steps<'e, S>,
    {
        if how == Some(Stepping::Predicted) {
            scope.note_generator(name, std::ptr::from_ref(variable).addr());
        }
        match A::carry(variable, how) {
            (strand, Some(variable)) => (strand, scope.track(name, (variable, form), layout)),
            (strand, None) => (strand, Tracked(Err(name))),
        }
    }

    /// The variable as an iteration sees it.
    #[inline(always)]
    pub fn open<'t, State, S: ?Sized, F>(
        self,
        iteration: &Iteration<'t>,
        tracked: &Tracked<S, F>,
        state: &'t mut State,
    ) -> View<'t, S, F>
    where
        A: Opens<State, S>,
    {
        match A::open(state) {
            Some(value) => View::direct(value),
            None => tracked.open(iteration),
        }
    }

    /// The variable as the keeper steps it.
    #[inline(always)]
    pub fn step<'t, State, S: ?Sized, F>(
        self,
        _: &Tracked<S, F>,
        state: &'t mut State,
    ) -> View<'t, S, F>
    where
        A: Opens<State, S>,
    {
        View::direct(A::open(state).unwrap_or_else(|| abort(Abort::Exit)))
    }
}

/// The type of a variable, for `tiers` to tell whether it is a `&mut`.
#[inline(always)]
pub fn peel<T: ?Sized>(_: &T) -> super::tiers::Subject<T> {
    super::tiers::Subject(std::marker::PhantomData)
}
