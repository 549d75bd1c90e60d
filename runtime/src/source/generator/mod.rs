//! Random generators, of which each iteration gets a copy.
//!
//! Where the draws cannot be run ahead by themselves, the copy is stepped by the number of words
//! that iterations usually draw. That number is found by stepping from one iteration's start until
//! its end comes up.

mod bits;
mod known;

pub use known::Known;

use super::Backbone;
use crate::record::misdrawn;
use std::convert::Infallible;

/// The most words that an iteration is found to draw.
const MOST_WORDS: usize = 1 << 16;
/// Each iteration gives the count a vote, up to this many, which outlast a few exceptions.
const MOST_VOTES: u8 = 6;
/// Each that draws another number then takes this many away.
const DISSENT: u8 = 2;

/// A copy of a generator of type `S`.
pub trait Replica<S: ?Sized>: Clone + Send + Sync {
    /// Whether generators of this type can be copied.
    fn fits() -> bool;
    /// `None` unless they can.
    fn of(generator: &S) -> Option<Self>;
    /// The copy as the program knows it.
    fn open(&mut self) -> Option<&mut S>;
    /// Makes the generator like the copy.
    fn write_to(&self, generator: &mut S);
    /// Passes over so many 32-bit words, of which every draw takes a whole number.
    fn skip(&mut self, words: usize);
    /// False if they may differ.
    fn is_same(&self, other: &Self) -> bool;
}

/// The copy of a generator that is `Clone`.
#[derive(Clone)]
pub struct Cloned<S>(S);

impl<S: rand::TryRng<Error = Infallible> + Clone + Send + Sync> Replica<S> for Cloned<S> {
    fn fits() -> bool {
        true
    }

    fn of(generator: &S) -> Option<Self> {
        Some(Self(generator.clone()))
    }

    #[inline(always)]
    fn open(&mut self) -> Option<&mut S> {
        Some(&mut self.0)
    }

    fn write_to(&self, generator: &mut S) {
        generator.clone_from(&self.0);
    }

    fn skip(&mut self, words: usize) {
        (0..words).for_each(|_| _ = self.0.try_next_u32());
    }

    fn is_same(&self, other: &Self) -> bool {
        match Known::of(&self.0) {
            Some(own) => Some(own) == Known::of(&other.0),
            None => bits::are_equal(self.0.clone(), other.0.clone()),
        }
    }
}

/// The number of words that iterations draw.
#[derive(Default)]
struct Count {
    words: usize,
    votes: u8,
    /// The searches that have found nothing.
    failures: usize,
}

/// A generator that tasks get copies of.
pub struct Stream<'e, S: ?Sized, R> {
    variable: &'e mut S,
    /// As it was before the last iteration, and as it is.
    before: R,
    now: R,
    /// `None` if the backbone's own statements step it.
    count: Option<Count>,
}

impl<'e, S: ?Sized, R: Replica<S>> Stream<'e, S, R> {
    /// Gives the variable back if it cannot be copied.
    pub fn new(variable: &'e mut S, is_predicted: bool) -> Result<Self, &'e mut S> {
        let Some(now) = R::of(variable) else {
            return Err(variable);
        };
        Ok(Self {
            variable,
            before: now.clone(),
            now,
            count: is_predicted.then(Count::default),
        })
    }
}

/// `None` for a generator that is tracked as an object after all.
impl<S: ?Sized, R: Replica<S>> Backbone for Option<Stream<'_, S, R>> {
    type State = Option<R>;
    const PREDICTS: bool = true;

    fn get(&self) -> Option<R> {
        self.as_ref().map(|stream| stream.now.clone())
    }

    fn set(&mut self, state: Option<R>) {
        if let (Some(stream), Some(end)) = (self, state) {
            end.write_to(stream.variable);
            stream.before = std::mem::replace(&mut stream.now, end);
            if let Some(count) = &mut stream.count {
                count.votes = MOST_VOTES.min(count.votes + 1);
            }
        }
    }

    fn predict(&self, state: &mut Option<R>) {
        let count = self.as_ref().and_then(|stream| stream.count.as_ref());
        if let Some((count, copy)) = count.zip(state.as_mut()) {
            copy.skip(count.words);
        }
    }

    fn is_current(&self, state: &Option<R>) -> bool {
        let pair = self.as_ref().zip(state.as_ref());
        let wrong =
            pair.filter(|(stream, copy)| stream.count.is_some() && !stream.now.is_same(copy));
        wrong
            .inspect(|(stream, _)| misdrawn(std::ptr::from_ref::<S>(stream.variable).addr()))
            .is_none()
    }

    fn learn(&mut self, state: &Option<R>) {
        let is_wrong = !self.is_current(state);
        let Some(stream) = self.as_mut().filter(|_| is_wrong) else {
            return;
        };
        let Some(count) = &mut stream.count else {
            return;
        };
        count.votes = count.votes.saturating_sub(DISSENT);
        if count.votes > 0 {
            return;
        }
        // A generator that is seeded anew is never found, so each search is shorter.
        let (mut copy, most) = (
            stream.before.clone(),
            MOST_WORDS >> (2 * count.failures).min(16),
        );
        let is_there = |_: &usize| copy.is_same(&stream.now) || (copy.skip(1), false).1;
        match (0..=most).find(is_there) {
            Some(words) => count.words = words,
            None => count.failures += 1,
        }
    }
}
