//! The iterations of a loop: an iterator's items, each with the state of the backbone.

use super::Gauge;
use super::backbone::{Backbone, Start};
use super::carrier::{Carried, Carrier};
use super::luck::Luck;
use crate::engine::{Admit, Source};
use crate::panics::quietly;
use std::any::Any;
use std::collections::VecDeque;

/// What has been taken from the iterator ahead of the program.
pub(super) struct Spill<T> {
    pub(super) items: VecDeque<T>,
    /// What came after those items, if the iterator must not be asked again.
    pub(super) last: Option<Last>,
    /// Present if they are the lines of a reader.
    pub(super) gauge: Option<Gauge>,
}

pub(super) enum Last {
    End,
    Panic(Box<dyn Any + Send>),
    /// It panicked, and has been put back, so that the plain copy meets the same panic.
    Rewound,
}

impl<T> Default for Spill<T> {
    fn default() -> Self {
        Self {
            items: VecDeque::new(),
            last: None,
            gauge: None,
        }
    }
}

impl<T> Spill<T> {
    /// The program has come to the first item.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        let item = self.items.pop_front()?;
        self.gauge.iter().for_each(Gauge::reach_next);
        Some(item)
    }

    /// Takes items until there are `len`, or the iterator ends or would have to wait.
    fn take_from<I: Iterator<Item = T>>(
        &mut self,
        iterator: &mut I,
        snapshot: Option<fn(&I) -> I>,
        len: usize,
    ) {
        if self.last.is_some() {
            return;
        }
        let (before, held) = (snapshot.map(|copy| copy(iterator)), self.items.len());
        let mut has_ended = false;
        let taken = quietly::<&mut dyn FnMut(), ()>(&mut || {
            while self.items.len() < len {
                let item = match &self.gauge {
                    Some(gauge) => gauge.look_ahead(|| iterator.next()),
                    None => Some(iterator.next()),
                };
                let Some(item) = item else { break };
                let Some(item) = item else {
                    return has_ended = true;
                };
                self.items.push_back(item);
            }
        });
        self.last = match (taken, before) {
            (Ok(()), _) => has_ended.then_some(Last::End),
            (Err(_), Some(before)) => {
                *iterator = before;
                for _ in held..self.items.len() {
                    iterator.next();
                }
                Some(Last::Rewound)
            }
            (Err(panic), None) => Some(Last::Panic(panic)),
        };
    }

    /// The items that the loop has left, if the iterator knows.
    pub(super) fn remaining(&self, iterator: &impl Iterator) -> Option<usize> {
        let unseen = match self.last {
            Some(_) => Some(0),
            None => iterator.size_hint().1,
        };
        unseen?.checked_add(self.items.len())
    }
}

/// Runs code that the plain program may never run. False if it stopped or panicked.
fn unseen(code: &mut dyn FnMut()) -> bool {
    forerun_stm::attempt(code).is_ok()
}

/// Takes the backbone from one iteration's start to the next's.
pub(super) type Step<'a, I, B> = dyn Fn(&Start<I, B>) -> Option<B> + 'a;

pub(super) struct Items<'a, I: Iterator, C: Carrier<I::Item>, B: Backbone> {
    pub(super) iterator: &'a mut I,
    pub(super) snapshot: Option<fn(&I) -> I>,
    pub(super) spill: &'a mut Spill<I::Item>,
    /// How many of the spill's items the engine has.
    pub(super) given: usize,
    pub(super) carrier: C,
    pub(super) backbone: B,
    /// The start of the next iteration to give, unless the backbone could not get there.
    pub(super) state: Option<B::State>,
    pub(super) step: &'a Step<'a, C::Input, B::State>,
    pub(super) luck: Luck,
}

impl<I: Iterator, C: Carrier<I::Item>, B: Backbone> Source for Items<'_, I, C, B> {
    type Input = Start<C::Input, B::State>;
    type Output = (<C::Input as Carried>::Slot, Option<B::State>);
    const MEMOISES: bool = size_of::<<C::Input as Carried>::Slot>() == 0;
    const GUESSES: bool = B::PREDICTS;

    fn ahead(&mut self, inputs: &mut Vec<Self::Input>, mut count: usize) {
        if B::PREDICTS {
            count = self.luck.allowance(count, self.given);
        }
        if self.state.is_none() {
            return;
        }
        (self.spill).take_from(self.iterator, self.snapshot, self.given + count);
        // An iteration whose backbone ends or panics is left to the plain copy.
        let is_whole = unseen(&mut || {
            while inputs.len() < count
                && let Some(item) = self.spill.items.get(self.given + inputs.len())
                && let Some(state) = self.state.take()
            {
                let item = self.carrier.input(item);
                let start = Start { item, state };
                self.state = (self.step)(&start);
                if let Some(state) = &mut self.state {
                    self.backbone.predict(state);
                    inputs.push(start);
                }
            }
        });
        if !is_whole {
            self.state = None;
        }
        self.given += inputs.len();
    }

    fn remaining(&self) -> Option<usize> {
        Some(self.spill.remaining(self.iterator)? - self.given)
    }

    fn admit(&mut self, input: &Self::Input) -> Admit<Self::Input> {
        match self.spill.items.front() {
            Some(item) if B::PREDICTS && !self.is_next(input) => Admit::Instead(Start {
                item: self.carrier.input(item),
                state: self.backbone.get(),
            }),
            _ => Admit::Next,
        }
    }

    fn is_next(&self, input: &Self::Input) -> bool {
        self.backbone.is_current(&input.state)
    }

    fn has_lost_track(&mut self, next: &Self::Input, keeps_results: bool) -> bool {
        // The first state is no prediction, but a generator's copies may never compare equal.
        if !B::PREDICTS || self.luck.is_fresh() || self.is_next(next) {
            return false;
        } else if !self.luck.is_astray {
            // The program makes no such draws, so a panic of theirs must stay silent.
            unseen(&mut || self.backbone.learn(&next.state));
            self.luck.went_astray();
        }
        self.luck.should_restart(keeps_results)
    }

    fn restart(&mut self) {
        (self.given, self.state) = (0, Some(self.backbone.get()));
        self.luck.restart();
    }

    #[inline]
    fn commit(&mut self, (slot, state): Self::Output) {
        if B::PREDICTS {
            self.luck.committed();
        }
        if let Some(item) = self.spill.pop() {
            self.given -= 1;
            self.carrier.commit(item, slot);
        }
        if let Some(state) = state {
            self.backbone.set(state);
        }
    }
}
