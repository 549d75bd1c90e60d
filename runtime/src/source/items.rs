//! The iterations of a loop: an iterator's items, each with the state of the backbone.

use super::backbone::{Backbone, Start};
use super::carrier::{Carried, Carrier};
use crate::engine::Source;
use crate::panics::quietly;
use std::any::Any;
use std::collections::VecDeque;

/// What has been taken from the iterator ahead of the program.
pub(super) struct Spill<T> {
    pub(super) items: VecDeque<T>,
    /// What came after those items, if the iterator must not be asked again.
    pub(super) last: Option<Last>,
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
        }
    }
}

impl<T> Spill<T> {
    /// Takes items until there are `len`, or the iterator ends.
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
        let taken = quietly(|| {
            for _ in self.items.len()..len {
                self.items.push_back(iterator.next()?);
            }
            Some(())
        });
        self.last = match (taken, before) {
            (Ok(full), _) => full.is_none().then_some(Last::End),
            (Err(_), Some(before)) => {
                *iterator = before;
                (held..self.items.len()).for_each(|_| drop(iterator.next()));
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

pub(super) struct Items<'a, I: Iterator, C, B: Backbone, P> {
    pub(super) iterator: &'a mut I,
    pub(super) snapshot: Option<fn(&I) -> I>,
    pub(super) spill: &'a mut Spill<I::Item>,
    /// How many of the spill's items the engine has.
    pub(super) given: usize,
    pub(super) carrier: C,
    pub(super) backbone: B,
    /// The start of the next iteration to give, unless the backbone could not get there.
    pub(super) state: Option<B::State>,
    pub(super) step: P,
}

impl<I, C, B, P> Source for Items<'_, I, C, B, P>
where
    I: Iterator,
    C: Carrier<I::Item>,
    B: Backbone,
    P: Fn(&Start<C::Input, B::State>) -> Option<B::State>,
{
    type Input = Start<C::Input, B::State>;
    type Output = (<C::Input as Carried>::Slot, Option<B::State>);
    const MEMOISES: bool = size_of::<<C::Input as Carried>::Slot>() == 0;

    fn ahead(&mut self, inputs: &mut Vec<Self::Input>, count: usize) {
        let Some(mut state) = self.state.take() else {
            return;
        };
        self.spill
            .take_from(self.iterator, self.snapshot, self.given + count);
        let items = self.spill.items.range(self.given..).take(count);
        let stepped = forerun_stm::attempt(|| {
            for item in items {
                let item = self.carrier.input(item);
                let start = Start { item, state };
                // An iteration whose backbone ends or panics is left to the plain copy.
                state = (self.step)(&start)?;
                inputs.push(start);
            }
            Some(state)
        });
        self.state = stepped.ok().flatten();
        self.given += inputs.len();
    }

    fn remaining(&self) -> Option<usize> {
        Some(self.spill.remaining(self.iterator)? - self.given)
    }

    #[inline]
    fn commit(&mut self, (slot, state): Self::Output) {
        if let Some(item) = self.spill.items.pop_front() {
            self.given -= 1;
            self.carrier.commit(item, slot);
        }
        if let Some(state) = state {
            self.backbone.set(state);
        }
    }
}
