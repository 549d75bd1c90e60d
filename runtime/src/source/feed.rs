//! What feeds a loop's plain copy, and hands over to an episode and back.

use super::Gauge;
use super::backbone::{Backbone, Start};
use super::carrier::{Carried, Carrier};
use super::items::{Items, Last, Spill, Step};
use super::lookahead::Lookahead;
use super::luck::Luck;
use crate::engine::{Code, Run, Supplier};
use crate::site::{Pace, Scope};
use std::iter::{Repeat, repeat};

/// The iterator of a `for` loop's plain copy. It ends early when the pace asks for a turn.
pub struct Feed<'t, I: Iterator> {
    /// An item that an episode took and left.
    front: Option<I::Item>,
    spill: Option<Box<Spill<I::Item>>>,
    iterator: I,
    pace: Pace<'t>,
    paused: bool,
    ended: bool,
}

impl<I: Iterator> Iterator for Feed<'_, I> {
    type Item = I::Item;

    #[inline(always)]
    fn next(&mut self) -> Option<I::Item> {
        if !self.pace.is_plain() {
            self.paused = true;
            return None;
        }
        let item = match self.front.take() {
            Some(item) => item,
            None => self.iterator.next()?,
        };
        self.pace.step();
        Some(item)
    }
}

impl<'t, I: Iterator> Feed<'t, I> {
    /// Starts a `for` loop.
    #[inline(always)]
    pub fn new(iterator: I, pace: Pace<'t>) -> Self {
        Self {
            front: None,
            spill: None,
            iterator,
            pace,
            paused: false,
            ended: false,
        }
    }

    /// Whether the items ended only because a turn is due.
    #[inline(always)]
    pub fn is_paused(&self) -> bool {
        self.paused && !self.ended
    }

    /// Whether the sites inside the loop should run.
    #[inline(always)]
    pub fn is_inward(&self) -> bool {
        self.pace.is_inward()
    }

    /// Decides how to go on, and calls `episode` if that is by speculating.
    #[cold]
    #[inline(never)]
    #[track_caller]
    pub fn turn(self, episode: impl FnOnce(Turn<'_, 't, I>)) -> Self {
        let mut episode = Some(episode);
        self.take_turn(&mut |turn| {
            if let Some(episode) = episode.take() {
                episode(turn);
            }
        })
    }

    #[track_caller]
    fn take_turn(mut self, episode: &mut dyn FnMut(Turn<'_, 't, I>)) -> Self {
        self.paused = false;
        let remaining = match &self.spill {
            Some(spill) => spill.remaining(&self.iterator),
            None => self.iterator.size_hint().1,
        };
        if self.pace.decide(remaining) {
            episode(Turn {
                pace: &mut self.pace,
                iterator: &mut self.iterator,
                spill: self.spill.get_or_insert_default(),
            });
        }
        if let Some(spill) = self.spill.as_deref_mut().filter(|_| self.pace.is_plain()) {
            self.front = spill.pop();
            let is_rewound = |last: &mut Last| matches!(last, Last::Rewound);
            if self.front.is_some() || spill.last.take_if(is_rewound).is_some() {
                self.pace.grant_at_most_one();
            } else if let Some(last) = spill.last.take() {
                self.pace.grant(0);
                spill.gauge.iter().for_each(Gauge::reach_next);
                self.ended = true;
                if let Last::Panic(payload) = last {
                    crate::panics::raise(payload);
                }
            }
        }
        self
    }
}

impl<'t> Pace<'t> {
    /// Decides how a `while` or `loop` goes on, and calls `episode` if that is by speculating.
    #[cold]
    #[inline(never)]
    pub fn turn(mut self, episode: impl FnOnce(Turn<'_, 't, Repeat<()>>)) -> Self {
        if self.decide(None) {
            self.episode(episode);
        }
        self
    }

    pub(super) fn episode(&mut self, episode: impl FnOnce(Turn<'_, 't, Repeat<()>>)) {
        episode(Turn {
            pace: self,
            iterator: &mut repeat(()),
            spill: &mut Spill::default(),
        });
    }
}

/// The chance to run one episode.
pub struct Turn<'a, 't, I: Iterator> {
    pub(super) pace: &'a mut Pace<'t>,
    iterator: &'a mut I,
    spill: &'a mut Spill<I::Item>,
}

impl<'a, 't, I: Iterator> Turn<'a, 't, I> {
    /// An empty memory for the episode.
    pub fn scope<'e>(&self) -> Scope<'e>
    where
        'a: 'e,
    {
        self.pace.scope()
    }

    /// Leaves the rest of the site to the plain copy.
    pub fn refuse(self, why: &'static str) {
        self.pace.refuse(why);
    }

    /// The iterator, for its type.
    pub fn iterator(&self) -> &I {
        self.iterator
    }

    /// No item, for its type.
    pub fn item(&self) -> Option<I::Item> {
        None
    }

    /// Speculates the loop. `step` takes the backbone from one iteration's start to the next's.
    pub fn iterate<C: Carrier<I::Item>, B: Backbone>(
        self,
        scope: Scope<'_>,
        lookahead: Lookahead<I>,
        (carrier, backbone): (C, B),
        body: impl Fn(
            Run<'_, '_, Start<C::Input, B::State>, (<C::Input as Carried>::Slot, Option<B::State>)>,
        ) + Sync,
        step: impl Fn(&Start<C::Input, B::State>) -> Option<B::State>,
    ) {
        self.iterate_erased(scope, lookahead, (carrier, backbone), &body, &step);
    }

    /// Loops whose items have the same type share this code.
    #[allow(
        clippy::type_complexity,
        reason = "these are the types of `Items` as a source"
    )]
    fn iterate_erased<C: Carrier<I::Item>, B: Backbone>(
        self,
        scope: Scope<'_>,
        lookahead: Lookahead<I>,
        (carrier, backbone): (C, B),
        body: &Code<'_, Start<C::Input, B::State>, (<C::Input as Carried>::Slot, Option<B::State>)>,
        step: &Step<'_, C::Input, B::State>,
    ) {
        let items = (!C::works())
            .then_some("items that are not `Clone + Send + Sync`, or are too large to copy");
        if let Some(why) = items.or(lookahead.objection) {
            return self.pace.refuse(why);
        }
        self.spill.gauge = lookahead.gauge;
        let mut source = Items {
            iterator: self.iterator,
            snapshot: lookahead.snapshot,
            spill: self.spill,
            given: 0,
            carrier,
            state: Some(backbone.get()),
            backbone,
            step,
            luck: Luck::default(),
        };
        self.pace.run(scope, &Supplier::new(&mut source, body));
    }
}
