//! Sorting one bucket, latest first.
//!
//! Counting by the leading bits of the times nearly sorts it, with none of the mispredicted
//! branches of comparing, and insertion does the rest.

use std::cmp::Reverse;

use super::{CHUNK, Chunk, Envelope};

/// Events are counted into at least this many slots each, so that few of them share one.
const SLOTS_PER_EVENT: usize = 2;
/// With more events than this in one slot, insertion would be the slower way to finish.
const CROWDED: u16 = 8;

/// Buffers, kept for their room.
#[derive(Default)]
pub struct Sorter {
    /// The slot of each event.
    slots: Vec<u16>,
    /// Where each slot's events go.
    starts: Vec<u16>,
    /// The event for each place.
    order: Vec<u16>,
}

impl Sorter {
    /// Moves the events of `chunks` into `sorted`. All chunks but the last are full, and the keys
    /// differ only in their lowest `bits`.
    pub fn sort<E>(&mut self, chunks: &mut [Chunk<E>], bits: u32, sorted: &mut Vec<Envelope<E>>) {
        let len: usize = chunks.iter().map(Vec::len).sum();
        let count = (SLOTS_PER_EVENT * len).next_power_of_two();
        let shift = bits.saturating_sub(count.ilog2());
        self.slots.clear();
        for chunk in &*chunks {
            let slot = |one: &Envelope<E>| (!one.key() >> shift) as u16 & (count - 1) as u16;
            self.slots.extend(chunk.iter().map(slot));
        }
        self.starts.clear();
        self.starts.resize(count, 0);
        let starts = &mut self.starts[..];
        (self.slots.iter()).for_each(|&slot| starts[usize::from(slot)] += 1);
        if starts.iter().fold(0, |most, &one| one.max(most)) > CROWDED {
            chunks.iter_mut().for_each(|chunk| sorted.append(chunk));
            return sorted.sort_unstable_by_key(|envelope| Reverse(envelope.stamp));
        }
        let mut before = 0;
        for start in &mut *starts {
            before += std::mem::replace(start, before);
        }
        self.order.resize(len, 0);
        let order = &mut self.order[..];
        for (event, &slot) in self.slots.iter().enumerate() {
            let start = &mut starts[usize::from(slot)];
            order[usize::from(*start)] = event as u16;
            *start += 1;
        }
        sorted.extend(order.iter().map(|&event| {
            let from = &mut chunks[usize::from(event) / CHUNK][usize::from(event) % CHUNK];
            Envelope {
                event: from.event.take(),
                ..*from
            }
        }));
        chunks.iter_mut().for_each(Vec::clear);
        insertion_sort(sorted);
    }
}

/// Puts the latest first. It is quick if few events are out of place.
#[inline(always)]
pub fn insertion_sort<E>(events: &mut [Envelope<E>]) {
    for next in 1..events.len() {
        if events[next - 1].key() <= events[next].key() {
            let mut place = next;
            while place > 0 && events[place - 1].stamp < events[place].stamp {
                events.swap(place - 1, place);
                place -= 1;
            }
        }
    }
}
