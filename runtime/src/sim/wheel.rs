//! The pending events of one thread, ordered lazily by a timing wheel over the bits of their times.
//!
//! Everything up to the `horizon` is in order already. A later event goes unsorted into the bucket
//! named by the highest digit in which its time differs from the horizon. When the ordered events
//! run out, the earliest bucket is sorted if it is small, and otherwise spread over the levels
//! below it. An event moves at most once a level, whatever the distribution of times, and there is
//! no bucket width to tune. Events that land before the horizon, as after a rollback, go into a
//! binary heap.
//!
//! Events are stored whole rather than by reference, so memory is read in sequence.

use std::cmp::{Ordering, Reverse};
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use forerun_timestamp::WideTime;

const DIGIT_BITS: u32 = 6;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// A bucket up to this size is sorted rather than spread.
const SMALL: usize = 12;
/// An emptied bucket keeps this much room. More would grow with every bucket that time passes.
const KEPT: usize = 64;

/// An event with its address.
#[derive(Clone)]
pub struct Envelope<E> {
    pub stamp: WideTime,
    pub process: u32,
    /// The handle by which its cause can cancel it, once the kernel has given it one.
    pub handle: u32,
    pub event: E,
}

impl<E> Envelope<E> {
    #[inline]
    fn key(&self) -> u64 {
        self.stamp.to_words()[0]
    }
}

/// Orders envelopes so that the earliest is the greatest.
struct Late<E>(Envelope<E>);

impl<E> Ord for Late<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.stamp.cmp(&self.0.stamp)
    }
}

impl<E> PartialOrd for Late<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Late<E> {
    fn eq(&self, other: &Self) -> bool {
        self.0.stamp == other.0.stamp
    }
}

impl<E> Eq for Late<E> {}

pub struct Wheel<E> {
    horizon: u64,
    /// The bucket being served, latest first.
    sorted: Vec<Envelope<E>>,
    /// Events that arrived at or before the horizon.
    late: BinaryHeap<Late<E>>,
    buckets: Box<[Vec<Envelope<E>>; LEVELS * DIGITS]>,
    /// For each level, a bit for each bucket that is not empty.
    occupied: [u64; LEVELS],
}

impl<E> Wheel<E> {
    pub fn new() -> Self {
        Self {
            horizon: 0,
            sorted: Vec::new(),
            late: BinaryHeap::new(),
            buckets: Box::new([const { Vec::new() }; LEVELS * DIGITS]),
            occupied: [0; LEVELS],
        }
    }

    #[inline(always)]
    pub fn push(&mut self, envelope: Envelope<E>) {
        if envelope.key() > self.horizon {
            self.file(envelope);
        } else {
            self.late.push(Late(envelope));
        }
    }

    /// The earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&Envelope<E>> {
        if !self.late.is_empty() {
            self.merge_late();
        } else if self.sorted.is_empty() {
            self.turn();
        }
        self.sorted.last()
    }

    /// Takes the event that [`peek`](Self::peek) has just shown.
    #[inline(always)]
    pub fn take(&mut self) -> Envelope<E> {
        self.sorted.pop().expect("an event was shown")
    }

    /// Puts the earliest late event at the front, if that is its place.
    fn merge_late(&mut self) {
        if let Some(late) = self.late.peek_mut()
            && (self.sorted.last()).is_none_or(|next| late.0.stamp < next.stamp)
        {
            self.sorted.push(PeekMut::pop(late).0);
        }
    }

    /// Drops the events that `keep` turns down.
    pub fn retain(&mut self, mut keep: impl FnMut(&Envelope<E>) -> bool) {
        self.sorted.retain(&mut keep);
        self.late.retain(|late| keep(&late.0));
        for (index, bucket) in self.buckets.iter_mut().enumerate() {
            bucket.retain(&mut keep);
            if bucket.is_empty() {
                self.occupied[index / DIGITS] &= !(1 << (index % DIGITS));
            }
        }
    }

    /// Puts an event that lies past the horizon into its bucket.
    #[inline(always)]
    fn file(&mut self, envelope: Envelope<E>) {
        let level = (envelope.key() ^ self.horizon).ilog2() / DIGIT_BITS;
        let digit = (envelope.key() >> (level * DIGIT_BITS)) as usize % DIGITS;
        self.occupied[level as usize] |= 1 << digit;
        self.buckets[level as usize * DIGITS + digit].push(envelope);
    }

    /// Moves the horizon into the earliest bucket and sorts what it passes. `None` if all are empty.
    ///
    /// The new horizon shares with the old one every digit above that bucket's level, and the
    /// levels below are empty, so every other event is still in the right bucket.
    fn turn(&mut self) -> Option<()> {
        let level = self.occupied.iter().position(|&bits| bits != 0)?;
        let index = level * DIGITS + self.occupied[level].trailing_zeros() as usize;
        self.occupied[level] &= self.occupied[level] - 1;
        let mut bucket = std::mem::take(&mut self.buckets[index]);
        if bucket.len() <= SMALL {
            std::mem::swap(&mut self.sorted, &mut bucket);
        } else {
            self.horizon = bucket.iter().map(Envelope::key).min()?;
            for envelope in bucket.drain(..) {
                if envelope.key() == self.horizon {
                    self.sorted.push(envelope);
                } else {
                    self.file(envelope);
                }
            }
        }
        if bucket.capacity() <= KEPT {
            self.buckets[index] = bucket;
        }
        (self.sorted).sort_unstable_by_key(|envelope| Reverse(envelope.stamp));
        self.horizon = self.sorted.first()?.key();
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::sim::Random;

    #[test]
    fn agrees_with_a_sorted_set() {
        let delays: [fn(&mut Random) -> f64; 4] = [
            |random| random.exponential(1.0),
            |random| random.below(3) as f64,
            |random| 10f64.powi(random.below(600) as i32 - 300),
            |random| random.uniform() * 1e-13,
        ];
        for (seed, delay) in delays.into_iter().enumerate() {
            let mut random = Random::new(0, seed);
            let (mut wheel, mut set) = (Wheel::new(), BTreeSet::new());
            let mut now = WideTime::start(0).after(1.0, 0, 0, 0).unwrap();
            for sequence in 0..40_000 {
                if sequence % 9000 == 0 {
                    wheel.retain(|envelope| envelope.stamp.sender() > 2);
                    set.retain(|stamp: &WideTime| stamp.sender() > 2);
                } else if random.chance(0.6) {
                    let cause = [now, WideTime::start(0)][usize::from(random.chance(0.05))];
                    let sender = random.below(9) as u32;
                    let stamp = (cause.after(delay(&mut random), 0, sender, sequence)).unwrap();
                    set.insert(stamp);
                    wheel.push(Envelope {
                        stamp,
                        process: 0,
                        handle: 0,
                        event: (),
                    });
                } else {
                    let found = wheel.peek().map(|envelope| envelope.stamp);
                    assert_eq!(found, wheel.peek().is_some().then(|| wheel.take().stamp));
                    assert_eq!(found, set.pop_first());
                    now = found.unwrap_or(now);
                }
            }
        }
    }
}
