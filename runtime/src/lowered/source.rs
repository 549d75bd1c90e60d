//! How a loop's iterator or queue becomes the source of an episode.

use super::question::{Clones, No, Question};
use super::suspects::is_suspect;
use crate::site::Scope;
use crate::source::{
    Carried, Carrier, Cloning, End, Foresight, Gauge, Lookahead, Popped, Queue, Turn, Way,
};
use std::iter::Repeat;

type Episode<'a, 't, 'e> = (Turn<'a, 't, Repeat<()>>, Scope<'e>);

const UNCOPIED: &str = "a queue of items that are not `Clone + Send + Sync`, or that have effects";

/// An answer to whether tasks can be given the items of a `Q`.
pub trait Queues<Q: Queue> {
    fn run(episode: Episode<'_, '_, '_>, queue: (&mut Q, End), body: &Popping<'_, Q::Item>);
}

type Popping<'a, E> = dyn Fn(Popped<'_, '_, E>) + Sync + 'a;

impl<Q: Queue<Item: Send + Sync>, C: Way<Q::Item>> Queues<Q> for Cloning<C> {
    fn run((turn, scope): Episode<'_, '_, '_>, queue: (&mut Q, End), body: &Popping<'_, Q::Item>) {
        match <Self as Carrier<Q::Item>>::works() {
            true => turn.worklist(scope, queue, C::copy, body),
            false => turn.refuse(UNCOPIED),
        }
    }
}

impl<Q: Queue> Queues<Q> for No {
    fn run((turn, _): Episode<'_, '_, '_>, _: (&mut Q, End), _: &Popping<'_, Q::Item>) {
        turn.refuse(UNCOPIED);
    }
}

impl<T, A> Question<T, A> {
    /// The question is about the items of a loop.
    pub fn link_item(self, _: Option<T>) {}

    /// The way to take such items to tasks.
    #[inline(always)]
    pub fn carrier(self) -> A
    where
        A: Default,
    {
        A::default()
    }

    /// Whether an iteration cannot change what such an item points to.
    pub fn is_fixed(self) -> bool
    where
        A: Carrier<T>,
    {
        size_of::<<A::Input as Carried>::Slot>() == 0
    }

    /// The terms on which the iterator runs ahead, if its items are `clear` of effects.
    pub fn lookahead<I>(self, _: &I, known: Foresight, suspects: &str, clear: bool) -> Lookahead<I>
    where
        A: Clones<I>,
    {
        Lookahead::new(known, A::CLONE, !clear || is_suspect::<I>(suspects))
    }

    /// The terms on which the lines of a reader are looked at ahead. The standard
    /// library's files and pipes are not touched by that.
    pub fn lines<I>(self, _: &I, gauge: &Gauge, suspects: &str) -> Lookahead<I> {
        let others = suspects.split(' ').filter(|one| !one.starts_with("std::"));
        Lookahead::of_lines(gauge, is_suspect::<I>(&Vec::from_iter(others).join(" ")))
    }

    /// Speculates the loop that pops a queue at one end.
    pub fn worklist<Q: Queue>(
        self,
        episode: Episode<'_, '_, '_>,
        queue: (&mut Q, End),
        suspects: &str,
        body: impl Fn(Popped<'_, '_, Q::Item>) + Sync,
    ) where
        A: Queues<Q>,
    {
        match is_suspect::<Q>(suspects) {
            true => episode.0.refuse(UNCOPIED),
            false => A::run(episode, queue, &body),
        }
    }
}
