//! Worklists and event loops: iterations that come from a queue which they also feed.
//!
//! A task's pushes are held back until it commits, so a task that is rolled back never has
//! children. The real queue sees exactly the plain program's pops and pushes, in order, and so
//! breaks ties as it would. A second queue of clones is popped ahead to guess the next items. Each
//! item carries a tag, which tells at commit whether the guess was right.

use super::feed::Turn;
use crate::engine::{Admit, Iteration, Run, Source, Supplier};
use crate::panics::quietly;
use crate::site::Scope;
use smallvec::SmallVec;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, HashSet, VecDeque};
use std::iter::Repeat;

/// An end of a queue. A heap has only a back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// Where `pop_front` and `push_front` work.
    Front,
    /// Where `pop` and `push` work.
    Back,
}

/// An item of a queue, with a number that no other has. It compares as the item does.
pub struct Event<E> {
    pub(crate) item: E,
    pub(crate) tag: u64,
}

impl<E> Event<E> {
    fn copied(&self, copy: fn(&E) -> E) -> Self {
        let (item, tag) = (copy(&self.item), self.tag);
        Self { item, tag }
    }
}

impl<E: PartialEq> PartialEq for Event<E> {
    fn eq(&self, other: &Self) -> bool {
        self.item == other.item
    }
}

impl<E: Eq> Eq for Event<E> {}

// A heap uses the operators, which a careless type may define apart from `cmp`.
#[allow(clippy::non_canonical_partial_ord_impl)]
impl<E: Ord> PartialOrd for Event<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.item.partial_cmp(&other.item)
    }

    fn lt(&self, other: &Self) -> bool {
        self.item < other.item
    }

    fn le(&self, other: &Self) -> bool {
        self.item <= other.item
    }

    fn ge(&self, other: &Self) -> bool {
        self.item >= other.item
    }
}

impl<E: Ord> Ord for Event<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.item.cmp(&other.item)
    }
}

/// A queue that a loop can be run from.
pub trait Queue {
    /// The type of an item.
    type Item;
    /// The same kind of queue, of tagged items.
    type Tagged: Queue<Item = Event<Self::Item>> + Default;

    /// Takes the items out, in the order in which they are stored.
    fn unload(&mut self) -> Vec<Self::Item>;
    /// Puts in what `unload` gave, and stores it in that order.
    fn reload(&mut self, items: Vec<Self::Item>);
    /// The item that `take` would give.
    fn next(&self, end: End) -> Option<&Self::Item>;
    /// Pops.
    fn take(&mut self, end: End) -> Option<Self::Item>;
    /// Pushes.
    fn put(&mut self, end: End, item: Self::Item);
    /// Extends, which leaves a heap in another order than pushes do.
    fn put_all(&mut self, items: Vec<Self::Item>) {
        items.into_iter().for_each(|item| self.put(End::Back, item));
    }
}

impl<E: Ord> Queue for BinaryHeap<E> {
    type Item = E;
    type Tagged = BinaryHeap<Event<E>>;

    fn unload(&mut self) -> Vec<E> {
        std::mem::take(self).into_vec()
    }

    fn reload(&mut self, items: Vec<E>) {
        // The items are a heap already, so none moves. If a comparison panics, they all stay.
        self.extend(items);
    }

    fn next(&self, _: End) -> Option<&E> {
        self.peek()
    }

    fn put_all(&mut self, items: Vec<E>) {
        self.extend(items);
    }

    fn take(&mut self, _: End) -> Option<E> {
        self.pop()
    }

    fn put(&mut self, _: End, item: E) {
        self.push(item);
    }
}

impl<E> Queue for VecDeque<E> {
    type Item = E;
    type Tagged = VecDeque<Event<E>>;

    fn unload(&mut self) -> Vec<E> {
        self.drain(..).collect()
    }

    fn reload(&mut self, items: Vec<E>) {
        self.extend(items);
    }

    fn next(&self, end: End) -> Option<&E> {
        if end == End::Front {
            self.front()
        } else {
            self.back()
        }
    }

    fn take(&mut self, end: End) -> Option<E> {
        if end == End::Front {
            self.pop_front()
        } else {
            self.pop_back()
        }
    }

    fn put(&mut self, end: End, item: E) {
        if end == End::Front {
            self.push_front(item)
        } else {
            self.push_back(item)
        }
    }
}

impl<E> Queue for Vec<E> {
    type Item = E;
    type Tagged = Vec<Event<E>>;

    fn unload(&mut self) -> Vec<E> {
        self.split_off(0)
    }

    fn reload(&mut self, items: Vec<E>) {
        self.extend(items);
    }

    fn next(&self, _: End) -> Option<&E> {
        self.last()
    }

    fn take(&mut self, _: End) -> Option<E> {
        self.pop()
    }

    fn put(&mut self, _: End, item: E) {
        self.push(item);
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Put {
    At(End),
    /// Part of an `extend`, and whether it is the last.
    Among(bool),
}

/// The pushes of one iteration.
pub struct Outbox<E>(pub(crate) SmallVec<[(Put, E); 2]>);

impl<E> Default for Outbox<E> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<E> Outbox<E> {
    /// Pushes, once the iteration commits.
    #[inline]
    pub fn push(&mut self, item: E) {
        self.0.push((Put::At(End::Back), item));
    }

    /// Likewise.
    #[inline]
    pub fn push_back(&mut self, item: E) {
        self.push(item);
    }

    /// Likewise.
    #[inline]
    pub fn push_front(&mut self, item: E) {
        self.0.push((Put::At(End::Front), item));
    }

    /// Likewise.
    pub fn extend<T>(&mut self, items: impl IntoIterator<Item = T>)
    where
        Vec<E>: Extend<T>,
    {
        let mut all = Vec::new();
        all.extend(items);
        let count = all.len();
        self.0.extend(
            (1..)
                .zip(all)
                .map(|(n, item)| (Put::Among(n == count), item)),
        );
    }
}

struct Worklist<'a, Q: Queue> {
    /// The program's queue, whose items are in `real` meanwhile.
    home: &'a mut Q,
    end: End,
    copy: fn(&Q::Item) -> Q::Item,
    real: Q::Tagged,
    guess: Q::Tagged,
    /// Items that ran before the guess came to them.
    done: HashSet<u64>,
    /// The admitted item, if it was not guessed.
    surprise: Option<u64>,
    tags: u64,
}

impl<'a, Q: Queue> Worklist<'a, Q> {
    fn new(home: &'a mut Q, end: End, copy: fn(&Q::Item) -> Q::Item) -> Self {
        let tagged = home.unload().into_iter().zip(0..);
        let events: Vec<_> = tagged.map(|(item, tag)| Event { item, tag }).collect();
        let mut list = Self {
            home,
            end,
            copy,
            real: Q::Tagged::default(),
            guess: Q::Tagged::default(),
            done: HashSet::new(),
            surprise: None,
            tags: events.len() as u64,
        };
        // A copy that panics only leaves nothing to guess from.
        let copies = quietly(|| events.iter().map(|one| one.copied(copy)).collect());
        list.real.reload(events);
        list.guess.reload(copies.unwrap_or_default());
        list
    }
}

impl<Q: Queue> Drop for Worklist<'_, Q> {
    fn drop(&mut self) {
        let items = self.real.unload().into_iter().map(|event| event.item);
        // The plain program does not make these comparisons, and one may be why this unwinds.
        let _ = quietly(|| self.home.reload(items.collect()));
    }
}

impl<Q: Queue<Item: Send + Sync>> Source for Worklist<'_, Q> {
    type Input = Event<Q::Item>;
    type Output = Outbox<Q::Item>;
    const GUESSES: bool = true;

    fn ahead(&mut self, inputs: &mut Vec<Self::Input>, count: usize) {
        while inputs.len() < count
            && let Some(event) = self.guess.take(self.end)
        {
            if self.done.is_empty() || !self.done.remove(&event.tag) {
                inputs.push(event);
            }
        }
    }

    fn remaining(&self) -> Option<usize> {
        None
    }

    fn is_next(&self, guessed: &Self::Input) -> bool {
        (self.real.next(self.end)).is_some_and(|real| real.tag == guessed.tag)
    }

    fn admit(&mut self, guessed: &Self::Input) -> Admit<Self::Input> {
        self.surprise = None;
        match self.real.next(self.end) {
            Some(real) if real.tag == guessed.tag => Admit::Next,
            _ if self.done.remove(&guessed.tag) => Admit::Skip,
            Some(real) => {
                self.surprise = Some(real.tag);
                Admit::Before(real.copied(self.copy))
            }
            None => Admit::Stop,
        }
    }

    fn commit(&mut self, outbox: Self::Output) {
        self.done.extend(self.surprise.take());
        self.real.take(self.end);
        let mut batch = Vec::new();
        for (put, item) in outbox.0 {
            let event = Event {
                item,
                tag: self.tags,
            };
            self.tags += 1;
            match put {
                Put::At(end) => {
                    let guess = event.copied(self.copy);
                    self.real.put(end, event);
                    self.guess.put(end, guess);
                }
                Put::Among(is_last) => {
                    batch.push(event);
                    if is_last {
                        let guesses = batch.iter().map(|one| one.copied(self.copy));
                        self.guess.put_all(guesses.collect());
                        self.real.put_all(std::mem::take(&mut batch));
                    }
                }
            }
        }
    }
}

impl Turn<'_, '_, Repeat<()>> {
    /// Speculates the loop that pops `queue` at `end`.
    pub fn worklist<Q: Queue<Item: Send + Sync>>(
        self,
        scope: Scope<'_>,
        (queue, end): (&mut Q, End),
        copy: fn(&Q::Item) -> Q::Item,
        body: impl Fn(Popped<'_, '_, Q::Item>) + Sync,
    ) {
        let body = |run: Run<'_, '_, _, _>| body(Popped(run, copy));
        let mut source = Worklist::new(queue, end, copy);
        self.pace.run(scope, &Supplier::new(&mut source, &body));
    }
}

/// Iterations of a worklist loop, to run on one task, and the way to copy their items.
pub struct Popped<'r, 'a, E>(Run<'r, 'a, Event<E>, Outbox<E>>, fn(&E) -> E);

impl<E> Popped<'_, '_, E> {
    /// Runs them.
    #[inline(always)]
    pub fn all(self, body: impl Fn(&Iteration<'_>, E, &mut Outbox<E>)) {
        let Self(run, copy) = self;
        run.all(|iteration, event, outbox| body(iteration, copy(&event.item), outbox));
    }
}
