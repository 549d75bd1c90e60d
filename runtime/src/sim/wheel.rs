//! The pending events of one thread, ordered lazily by a timing wheel over the bits of their times.
//!
//! Everything up to the `horizon` is in order already. A later event goes unsorted into the bucket
//! named by the highest digit in which its time differs from the horizon. When the ordered events
//! run out, the earliest bucket is sorted if it is a small part of the whole, and otherwise spread
//! over the levels below it. An event moves at most once a level, whatever the distribution of times, and there is
//! no bucket width to tune. Events that land before the horizon, as after a rollback, go into a
//! binary heap.
//!
//! Events are stored whole rather than by reference, so memory is read in sequence. A bucket grows
//! by chunks that other buckets have just given up, so it is never copied and writes to warm memory.

mod sorter;

use std::cmp::{Ordering, Reverse};
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use forerun_timestamp::WideTime;

use super::prefetch::prefetch;
use sorter::{Sorter, insertion_sort};

const DIGIT_BITS: u32 = 6;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// A bucket up to this size is always sorted rather than spread.
const SMALL: usize = 8;
/// So is one up to this size, which stays in the cache,
const MEDIUM: usize = 1024;
/// if it has at most one event in this many. Few new events then land among the sorted ones.
const SORTED_PART: usize = 12;
/// The events in a chunk of a bucket.
const CHUNK: usize = 32;

/// An event with its address.
pub struct Envelope<E> {
    pub stamp: WideTime,
    pub process: u32,
    /// The handle by which its cause can cancel it, once the kernel has given it one.
    pub handle: u32,
    /// `None` for a [retraction](super::stamps).
    pub event: Option<E>,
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

type Chunk<E> = Vec<Envelope<E>>;

pub struct Wheel<E> {
    horizon: u64,
    /// The bucket being served, latest first.
    sorted: Vec<Envelope<E>>,
    /// Events that arrived at or before the horizon.
    late: BinaryHeap<Late<E>>,
    /// The chunk that each bucket is filling.
    buckets: Box<[Chunk<E>; LEVELS * DIGITS]>,
    /// The full chunks of each bucket, once any has one.
    full: Vec<Vec<Chunk<E>>>,
    spare: Vec<Chunk<E>>,
    sorter: Sorter,
    len: usize,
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
            full: Vec::new(),
            spare: Vec::new(),
            sorter: Sorter::default(),
            len: 0,
            occupied: [0; LEVELS],
        }
    }

    /// An empty wheel in which events from this one fall into the same buckets.
    pub fn empty_twin(&self) -> Self {
        Self {
            horizon: self.horizon,
            ..Self::new()
        }
    }

    /// Takes in the events of `other`.
    pub fn merge(&mut self, mut other: Self) {
        if other.horizon < self.horizon {
            std::mem::swap(self, &mut other);
        }
        other.consume(|one| self.push(one));
    }

    #[inline(always)]
    pub fn push(&mut self, envelope: Envelope<E>) {
        self.len += 1;
        if envelope.key() > self.horizon {
            self.file(envelope);
        } else {
            self.late.push(Late(envelope));
        }
    }

    /// The earliest event.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&Envelope<E>> {
        if let Some(late) = self.late.peek() {
            if (self.sorted.last()).is_none_or(|next| late.0.key() <= next.key()) {
                self.merge_late();
            }
        } else if self.sorted.is_empty() {
            self.turn();
        }
        self.sorted.last()
    }

    /// The earliest event, unless finding it would take work.
    #[inline(always)]
    pub fn likely_next(&self) -> Option<&Envelope<E>> {
        self.sorted.last()
    }

    /// Takes the event that [`peek`](Self::peek) has just shown.
    #[inline(always)]
    pub fn take(&mut self) -> Envelope<E> {
        self.len -= 1;
        self.sorted.pop().expect("an event was shown")
    }

    /// Puts the earliest late event at the front, if that is its place.
    #[inline(never)]
    fn merge_late(&mut self) {
        if let Some(late) = self.late.peek_mut()
            && (self.sorted.last()).is_none_or(|next| late.0.stamp < next.stamp)
        {
            self.sorted.push(PeekMut::pop(late).0);
        }
    }

    /// All events, in no order.
    pub fn iter(&self) -> impl Iterator<Item = &Envelope<E>> {
        let chunks = self.buckets.iter().chain(self.full.iter().flatten());
        let late = self.late.iter().map(|late| &late.0);
        self.sorted.iter().chain(late).chain(chunks.flatten())
    }

    /// Lets `relabel` change the process and the handle of each event.
    pub fn relabel(&mut self, mut relabel: impl FnMut(&mut u32, &mut u32)) {
        let mut late = std::mem::take(&mut self.late).into_vec();
        let chunks = self
            .buckets
            .iter_mut()
            .chain(self.full.iter_mut().flatten());
        for chunk in chunks.chain([&mut self.sorted]) {
            (chunk.iter_mut()).for_each(|one| relabel(&mut one.process, &mut one.handle));
        }
        (late.iter_mut()).for_each(|Late(one)| relabel(&mut one.process, &mut one.handle));
        self.late = late.into();
    }

    /// Gives all events to `take`, in no order. Each chunk is freed as soon as it is empty.
    #[inline(always)]
    pub fn consume(self, mut take: impl FnMut(Envelope<E>)) {
        let buckets: Box<[Chunk<E>]> = self.buckets;
        let late = self.late.into_iter().map(|late| late.0).collect();
        let chunks = (self.full.into_iter().flatten()).chain(buckets);
        for chunk in chunks.chain([self.sorted, late]) {
            for envelope in chunk {
                take(envelope);
            }
        }
    }

    pub fn count(&self) -> usize {
        self.len
    }

    /// Drops the events that `keep` turns down.
    pub fn retain(&mut self, mut keep: impl FnMut(&Envelope<E>) -> bool) {
        std::mem::replace(self, self.empty_twin()).consume(|one| {
            if keep(&one) {
                self.push(one);
            }
        });
    }

    /// Puts an event that lies past the horizon into its bucket.
    #[inline(always)]
    fn file(&mut self, envelope: Envelope<E>) {
        let level = ((envelope.key() ^ self.horizon) | 1).ilog2() / DIGIT_BITS;
        let digit = (envelope.key() >> (level * DIGIT_BITS)) as usize % DIGITS;
        self.occupied[level as usize] |= 1 << digit;
        let index = level as usize * DIGITS + digit;
        let chunk = &mut self.buckets[index];
        chunk.push(envelope);
        prefetch(chunk, chunk.len() + 1);
        if chunk.len() == CHUNK {
            self.open_chunk(index);
        }
    }

    #[inline(never)]
    fn open_chunk(&mut self, index: usize) {
        let empty = (self.spare.pop()).unwrap_or_else(|| Vec::with_capacity(CHUNK));
        self.full.resize_with(LEVELS * DIGITS, Vec::new);
        self.full[index].push(std::mem::replace(&mut self.buckets[index], empty));
    }

    /// Moves the horizon into the earliest bucket and sorts what it passes. `None` if all are empty.
    ///
    /// The new horizon shares with the old one every digit above that bucket's level, and the
    /// levels below are empty, so every other event is still in the right bucket.
    fn turn(&mut self) -> Option<()> {
        let level = self.occupied.iter().position(|&bits| bits != 0)?;
        let index = level * DIGITS + self.occupied[level].trailing_zeros() as usize;
        self.occupied[level] &= self.occupied[level] - 1;
        let size = self.buckets[index].len() + CHUNK * self.full.get(index).map_or(0, Vec::len);
        if size <= SMALL {
            while let Some(envelope) = self.buckets[index].pop() {
                self.sorted.push(envelope);
            }
            insertion_sort(&mut self.sorted);
        } else if size <= MEDIUM.min(self.len / SORTED_PART) {
            self.sort(index, level as u32 * DIGIT_BITS);
        } else {
            self.spread(index);
        }
        self.horizon = self.sorted.first()?.key();
        Some(())
    }

    /// Takes the chunks of a bucket, oldest first.
    fn take_chunks(&mut self, index: usize) -> Vec<Chunk<E>> {
        self.full.resize_with(LEVELS * DIGITS, Vec::new);
        let mut chunks = std::mem::take(&mut self.full[index]);
        chunks.push(std::mem::take(&mut self.buckets[index]));
        chunks
    }

    /// Takes back the emptied `chunks` of a bucket.
    fn give_back(&mut self, index: usize, mut chunks: Vec<Chunk<E>>) {
        self.buckets[index] = chunks.pop().unwrap_or_default();
        self.spare.append(&mut chunks);
        self.full[index] = chunks;
    }

    /// Sorts a bucket whose keys differ only in their lowest `bits`.
    #[inline(never)]
    fn sort(&mut self, index: usize, bits: u32) {
        let mut chunks = self.take_chunks(index);
        self.sorter.sort(&mut chunks, bits, &mut self.sorted);
        self.give_back(index, chunks);
    }

    /// Sorts the events of a bucket that are at its earliest time, and files the others again.
    #[inline(never)]
    fn spread(&mut self, index: usize) {
        let mut chunks = self.take_chunks(index);
        let earliest = |chunk: &Chunk<E>| chunk.iter().map(Envelope::key).fold(u64::MAX, u64::min);
        self.horizon = chunks.iter().map(earliest).fold(u64::MAX, u64::min);
        let full = chunks.len() - 1;
        // Each chunk is free for the others' events as soon as it is empty.
        for mut chunk in chunks.drain(..full) {
            self.refile(&mut chunk);
            self.spare.push(chunk);
        }
        self.refile(&mut chunks[0]);
        self.give_back(index, chunks);
        (self.sorted).sort_unstable_by_key(|envelope| Reverse(envelope.stamp));
    }

    #[inline(always)]
    fn refile(&mut self, chunk: &mut Chunk<E>) {
        for envelope in chunk.drain(..) {
            if envelope.key() == self.horizon {
                self.sorted.push(envelope);
            } else {
                self.file(envelope);
            }
        }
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
                        event: Some(()),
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
