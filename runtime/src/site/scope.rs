//! The variables of one episode, gathered before it starts.

use super::Tenure;
use crate::engine::Iteration;
use crate::settings::Settings;
use forerun_stm::{Abort, Handle, Layout, Memory, Sink, Task, View, abort};
use std::any::type_name;

/// A variable's handle, or what to say when an iteration that uses it runs in order.
pub struct Tracked<S: ?Sized, F>(pub(crate) Result<Handle<S, F>, &'static str>);

impl<S: ?Sized, F> Tracked<S, F> {
    /// The variable as the iteration sees it.
    #[inline(always)]
    pub fn open<'t>(&self, iteration: &Iteration<'t>) -> View<'t, S, F> {
        match &self.0 {
            Ok(handle) => iteration.task.open(handle),
            Err(name) => abort(Abort::Unshareable(name)),
        }
    }
}

/// What reports call an episode's variables.
#[derive(Default)]
pub(crate) struct Names {
    /// The objects, by number.
    pub(crate) objects: Vec<&'static str>,
    pub(crate) frozen: Vec<Frozen>,
    /// The types of the variables that are tracked, or kept from tasks.
    pub(crate) types: Vec<(&'static str, Typed)>,
    /// The generators whose draws are predicted, each with its address.
    pub(crate) generators: Vec<(&'static str, usize)>,
}

/// What is known of a variable's type.
#[derive(Clone, Copy)]
pub(crate) struct Typed {
    pub(crate) ty: &'static str,
    pub(crate) is_sync: Option<bool>,
}

/// A variable that the body may change, but that tasks can only read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Frozen {
    pub(crate) name: &'static str,
    pub(crate) frost: Frost,
}

/// Why tasks can only read a variable.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Frost {
    Borrowed,
    /// Its type is not `Clone + Send`.
    Unique,
    TooLarge,
}

/// An episode's memory while the variables are being put in. A layout of `None` means that the
/// variable's type rules out sharing it.
pub struct Scope<'e> {
    memory: Memory<'e>,
    names: Names,
    pub(crate) tenure: Tenure,
}

impl<'e> Scope<'e> {
    pub(super) fn new(settings: &Settings, parent: Option<&'e Task<'e>>) -> Self {
        Self {
            memory: Memory::new(settings.workers(), settings.task_memory(), parent),
            names: Names::default(),
            tenure: Tenure::new(),
        }
    }

    pub(super) fn into_parts(self) -> (Memory<'e>, Names, Tenure) {
        (self.memory, self.names, self.tenure)
    }

    pub(crate) fn note_type(
        &mut self,
        name: &'static str,
        ty: &'static str,
        is_sync: Option<bool>,
    ) {
        self.names.types.push((name, Typed { ty, is_sync }));
    }

    /// The draws of the generator at this address are predicted.
    pub(crate) fn note_generator(&mut self, name: &'static str, address: usize) {
        self.names.generators.push((name, address));
    }

    fn named<S: ?Sized, F>(
        &mut self,
        name: &'static str,
        handle: Option<Handle<S, F>>,
    ) -> Tracked<S, F> {
        self.note_type(name, type_name::<S>(), None);
        self.names.objects.resize(self.memory.objects(), name);
        Tracked(handle.ok_or(name))
    }

    /// A variable that the body may change.
    pub fn track<S: ?Sized, F>(
        &mut self,
        name: &'static str,
        (variable, _): (&'e mut S, Form<F>),
        layout: Option<Layout<S>>,
    ) -> Tracked<S, F> {
        let frost = match &layout {
            Some(layout) if layout.is_too_large() => Frost::TooLarge,
            _ => Frost::Unique,
        };
        let handle = layout.and_then(|layout| self.memory.track(variable, layout));
        if handle.is_some() && self.memory.objects() == self.names.objects.len() {
            self.names.frozen.push(Frozen { name, frost });
        }
        self.named(name, handle)
    }

    /// A variable that the body may change, but that cannot be borrowed for writing here.
    pub fn freeze<S: ?Sized, F>(
        &mut self,
        name: &'static str,
        (variable, _): (&'e S, Form<F>),
        layout: Option<Layout<S>>,
    ) -> Tracked<S, F> {
        let handle = layout.map(|layout| self.memory.freeze(variable, layout));
        self.names.frozen.push(Frozen {
            name,
            frost: Frost::Borrowed,
        });
        self.named(name, handle)
    }

    /// A view of the enclosing task that the body may change.
    pub fn lend<S: ?Sized, F>(
        &mut self,
        name: &'static str,
        view: &'e mut View<'_, S, F>,
        layout: Option<Layout<S>>,
    ) -> Tracked<S, F> {
        let handle = layout.and_then(|layout| self.memory.lend(view, layout));
        self.named(name, handle)
    }

    /// A view of the enclosing task that the body reads.
    pub fn show<S: ?Sized, F>(
        &mut self,
        name: &'static str,
        view: &'e View<'_, S, F>,
        layout: Option<Layout<S>>,
    ) -> Tracked<S, F> {
        let handle = layout.and_then(|layout| self.memory.show(view, layout));
        self.named(name, handle)
    }

    /// A variable that the body only updates.
    pub fn sink<V>(&mut self, variable: &'e mut V) -> Sink<'e, V> {
        self.memory.sink(variable)
    }

    /// The sink of deferred effects, which change no variable of the site's.
    pub fn world(&mut self) -> Sink<'e, ()> {
        self.memory.sink(Box::leak(Box::new(())))
    }

    /// Lets tasks write parts of the variable's elements.
    pub fn split<S: ?Sized, F>(&mut self, tracked: &Tracked<S, F>) {
        if let Ok(handle) = &tracked.0 {
            self.memory.split(handle);
        }
    }

    /// The backbone relies on the variable's length.
    pub fn pin_length<S: ?Sized, F>(&mut self, tracked: &Tracked<S, F>) {
        if let Ok(handle) = &tracked.0 {
            self.memory.pin_length(handle);
        }
    }
}

/// Names a view's form, where the macro cannot.
pub struct Form<F>(std::marker::PhantomData<fn() -> F>);

impl<F> Default for Form<F> {
    fn default() -> Self {
        Self(std::marker::PhantomData)
    }
}
