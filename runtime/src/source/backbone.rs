//! The backbone: counters, cursors and generators that are stepped ahead of the tasks.
//!
//! The keeper runs just their statements on a copy, to know each iteration's start. The task runs
//! the whole iteration from that start, and its end is what the real variable gets at commit. So
//! however the loop ends, the variable is where the plain program would have it.

use crate::engine::Iteration;
use crate::site::{Form, Scope, Tracked};
use forerun_stm::{Abort, Layout, View, abort};
use std::marker::PhantomData;

/// A variable of more bytes than this is not copied for every iteration.
const LARGEST: usize = 4096;

/// The variables of a backbone, as a list of pairs.
pub trait Backbone {
    /// Their values.
    type State: Clone + Send + Sync;

    /// Reads the variables.
    fn get(&self) -> Self::State;

    /// Writes them.
    fn set(&mut self, state: Self::State);
}

impl Backbone for () {
    type State = ();

    fn get(&self) {}

    fn set(&mut self, (): ()) {}
}

impl<A: Backbone, B: Backbone> Backbone for (A, B) {
    type State = (A::State, B::State);

    fn get(&self) -> Self::State {
        (self.0.get(), self.1.get())
    }

    fn set(&mut self, state: Self::State) {
        self.0.set(state.0);
        self.1.set(state.1);
    }
}

/// `None` for a variable that is tracked as an object after all.
impl<S: Clone + Send + Sync> Backbone for Option<&mut S> {
    type State = Option<S>;

    fn get(&self) -> Option<S> {
        self.as_deref().cloned()
    }

    fn set(&mut self, state: Option<S>) {
        if let (Some(variable), Some(value)) = (self, state) {
            **variable = value;
        }
    }
}

/// The start of an iteration: its item, and the backbone.
pub struct Start<I, B> {
    /// The item.
    pub item: I,
    /// The backbone.
    pub state: B,
}

/// The type of a backbone variable that can be copied, and whether a copy is independent of it.
pub struct Light<S, F>(pub(crate) bool, pub(crate) PhantomData<fn(S) -> (S, F)>);

impl<S: Clone + Send + Sync, F> Light<S, F> {
    /// Whether copying it for every iteration is cheap.
    pub fn is_light(&self) -> bool {
        self.0 && !std::mem::needs_drop::<S>() && size_of::<S>() <= LARGEST
    }

    /// Puts the variable in the backbone if `ahead`, and otherwise tracks it.
    pub fn carry<'e>(
        &self,
        scope: &mut Scope<'e>,
        name: &'static str,
        variable: (&'e mut S, Form<F>),
        layout: Option<Layout<S>>,
        ahead: bool,
    ) -> (Option<&'e mut S>, Tracked<S, F>) {
        match ahead {
            true => (Some(variable.0), Tracked(Err(name))),
            false => (None, scope.track(name, variable, layout)),
        }
    }

    /// The variable as an iteration sees it.
    #[inline(always)]
    pub fn open<'t>(
        &self,
        iteration: &Iteration<'t>,
        tracked: &Tracked<S, F>,
        state: &'t mut Option<S>,
    ) -> View<'t, S, F> {
        match state {
            Some(value) => View::direct(value),
            None => tracked.open(iteration),
        }
    }

    /// The variable as the keeper steps it.
    #[inline(always)]
    pub fn step<'t>(&self, state: &'t mut Option<S>) -> View<'t, S, F> {
        View::direct(state.as_mut().unwrap_or_else(|| abort(Abort::Exit)))
    }
}

/// The type of one that cannot, with the same methods.
pub struct Heavy<S: ?Sized, F>(pub(crate) PhantomData<fn(&S, F) -> &S>);

impl<S: ?Sized, F> Heavy<S, F> {
    /// False.
    pub fn is_light(&self) -> bool {
        false
    }

    /// Tracks the variable.
    pub fn carry<'e>(
        &self,
        scope: &mut Scope<'e>,
        name: &'static str,
        variable: (&'e mut S, Form<F>),
        layout: Option<Layout<S>>,
        _: bool,
    ) -> ((), Tracked<S, F>) {
        ((), scope.track(name, variable, layout))
    }

    /// The variable as an iteration sees it.
    #[inline(always)]
    pub fn open<'t>(
        &self,
        iteration: &Iteration<'t>,
        tracked: &Tracked<S, F>,
        (): &mut (),
    ) -> View<'t, S, F> {
        tracked.open(iteration)
    }

    /// Never called, since the variable is not ahead.
    pub fn step<'t>(&self, (): &'t mut ()) -> View<'t, S, F> {
        abort(Abort::Exit)
    }
}
