//! A source and its iterations with their types hidden, so that the engine is compiled only once.
//!
//! The iterations of one task are a *lot* to the keeper, and a *load* to whoever runs them.

use super::run::{Code, Run, Stage};
use super::{Admit, Source};
use std::cell::RefCell;
use std::sync::{Arc, Mutex, PoisonError};

/// The constants of a [`Source`].
#[derive(Clone, Copy)]
pub(crate) struct Habits {
    pub(super) alternatives: bool,
    pub(super) guesses: bool,
    pub(super) memoises: bool,
    /// An input may own heap memory.
    pub(super) owns_memory: bool,
    /// The bytes of an input and an output themselves.
    pub(super) bytes: usize,
}

/// A [`Source`] and the body of its site.
pub(crate) trait Supply {
    fn habits(&self) -> Habits;
    /// Up to `count` iterations, and their number.
    fn draw(&self, count: usize) -> Option<(Box<dyn Lot<'_> + '_>, usize)>;
    fn remaining(&self) -> Option<usize>;
    fn restart(&self);
}

/// The keeper's side of a task's iterations. Its questions are those of [`Source`].
pub(crate) trait Lot<'a> {
    fn load(&self) -> Arc<dyn Load + 'a>;
    fn is_void(&self) -> bool;
    fn is_next(&self, at: usize) -> bool;
    fn has_lost_track(&self, at: usize, keeps_results: bool) -> bool;
    /// Holds on to the other iteration, if the answer names one.
    fn admit(&mut self, at: usize) -> Admit<()>;
    /// Takes the outputs that were handed in.
    fn open(&mut self);
    /// Commits the next `count` of them.
    fn keep(&mut self, count: usize);
    fn discard(&mut self);
    /// Runs the other iteration if there is one, and else number `at`.
    fn rerun(&mut self, at: usize, stage: Stage<'_, '_>);
    /// Commits the output of that.
    fn keep_new(&mut self);
}

/// A worker's side.
pub(crate) trait Load: Send + Sync {
    /// Lends a place for the outputs of one thread's attempts.
    fn with_bench(&self, work: &mut dyn FnMut(&mut dyn Bench));
}

pub(crate) trait Bench {
    /// Runs all iterations afresh.
    fn run(&mut self, stage: Stage<'_, '_>);
    /// Leaves the outputs for the keeper.
    fn hand_in(&mut self);
}

pub(crate) struct Supplier<'a, S: Source> {
    source: RefCell<&'a mut S>,
    code: &'a Code<'a, S::Input, S::Output>,
}

impl<'a, S: Source> Supplier<'a, S> {
    pub(crate) fn new(source: &'a mut S, code: &'a Code<'a, S::Input, S::Output>) -> Self {
        let source = RefCell::new(source);
        Self { source, code }
    }
}

impl<S: Source> Supply for Supplier<'_, S> {
    fn habits(&self) -> Habits {
        Habits {
            alternatives: S::ALTERNATIVES,
            guesses: S::GUESSES,
            memoises: S::MEMOISES,
            owns_memory: std::mem::needs_drop::<S::Input>(),
            bytes: size_of::<(S::Input, S::Output)>(),
        }
    }

    fn draw(&self, count: usize) -> Option<(Box<dyn Lot<'_> + '_>, usize)> {
        let mut inputs = Vec::with_capacity(count);
        self.source.borrow_mut().ahead(&mut inputs, count);
        let len = inputs.len();
        if len == 0 {
            return None;
        }
        let load = Arc::new(Inputs {
            inputs,
            code: self.code,
            outputs: Mutex::new(Vec::new()),
        });
        let lot = Drawn {
            supplier: self,
            load,
            outputs: Vec::new(),
            other: None,
            fresh: Vec::new(),
        };
        Some((Box::new(lot), len))
    }

    fn remaining(&self) -> Option<usize> {
        self.source.borrow().remaining()
    }

    fn restart(&self) {
        self.source.borrow_mut().restart();
    }
}

struct Inputs<'a, I, O> {
    inputs: Vec<I>,
    code: &'a Code<'a, I, O>,
    /// The batch's own lock orders its users, so loom need not see this one. The keeper takes that
    /// lock before it makes a cancelled batch anew, so the old one cannot hand in after the new.
    outputs: Mutex<Vec<O>>,
}

impl<I, O> Inputs<'_, I, O> {
    fn exchange(&self, outputs: &mut Vec<O>) {
        let held = self.outputs.lock();
        std::mem::swap(&mut *held.unwrap_or_else(PoisonError::into_inner), outputs);
    }
}

impl<I: Send + Sync, O: Send> Load for Inputs<'_, I, O> {
    fn with_bench(&self, work: &mut dyn FnMut(&mut dyn Bench)) {
        work(&mut (self, Vec::with_capacity(self.inputs.len())));
    }
}

impl<I, O> Bench for (&Inputs<'_, I, O>, Vec<O>) {
    fn run(&mut self, stage: Stage<'_, '_>) {
        self.1.clear();
        (self.0.code)(Run {
            stage,
            inputs: &self.0.inputs,
            outputs: &mut self.1,
        });
    }

    fn hand_in(&mut self) {
        self.0.exchange(&mut self.1);
    }
}

struct Drawn<'l, 'a, S: Source> {
    supplier: &'l Supplier<'a, S>,
    load: Arc<Inputs<'a, S::Input, S::Output>>,
    /// The next is last.
    outputs: Vec<S::Output>,
    other: Option<S::Input>,
    fresh: Vec<S::Output>,
}

impl<'l, S: Source> Lot<'l> for Drawn<'l, '_, S> {
    fn load(&self) -> Arc<dyn Load + 'l> {
        self.load.clone()
    }

    fn is_void(&self) -> bool {
        self.supplier.source.borrow().is_void(&self.load.inputs[0])
    }

    fn is_next(&self, at: usize) -> bool {
        self.supplier.source.borrow().is_next(&self.load.inputs[at])
    }

    fn has_lost_track(&self, at: usize, keeps_results: bool) -> bool {
        let mut source = self.supplier.source.borrow_mut();
        source.has_lost_track(&self.load.inputs[at], keeps_results)
    }

    fn admit(&mut self, at: usize) -> Admit<()> {
        let mut source = self.supplier.source.borrow_mut();
        let admit;
        (admit, self.other) = match source.admit(&self.load.inputs[at]) {
            Admit::Next => (Admit::Next, None),
            Admit::Skip => (Admit::Skip, None),
            Admit::Before(other) => (Admit::Before(()), Some(other)),
            Admit::Instead(other) => (Admit::Instead(()), Some(other)),
            Admit::Stop => (Admit::Stop, None),
        };
        admit
    }

    fn open(&mut self) {
        self.load.exchange(&mut self.outputs);
        self.outputs.reverse();
    }

    fn keep(&mut self, mut count: usize) {
        let mut source = self.supplier.source.borrow_mut();
        while count > 0
            && let Some(output) = self.outputs.pop()
        {
            source.commit(output);
            count -= 1;
        }
    }

    fn discard(&mut self) {
        self.outputs.pop();
    }

    fn rerun(&mut self, at: usize, stage: Stage<'_, '_>) {
        let input = match &self.other {
            Some(other) => other,
            None => &self.load.inputs[at],
        };
        self.fresh.clear();
        (self.load.code)(Run {
            stage,
            inputs: std::slice::from_ref(input),
            outputs: &mut self.fresh,
        });
    }

    fn keep_new(&mut self) {
        self.other = None;
        if let Some(output) = self.fresh.pop() {
            self.supplier.source.borrow_mut().commit(output);
        }
    }
}
