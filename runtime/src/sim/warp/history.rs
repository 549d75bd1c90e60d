//! A worker's processed events that have not committed, in the order in which they were processed.
//!
//! Going forward and collecting fossils both pass through this in sequence. The records of one
//! process are also chained, latest first, so that a rollback undoes that process alone.

use std::collections::VecDeque;

use forerun_timestamp::WideTime;

use super::dispatch::Ticket;
use super::pending::NONE;
use crate::sim::moment::Streams;
use crate::sim::wheel::Envelope;

/// Places count round at 2^31, which leaves the highest numbers to mean something else.
const PLACES: u32 = u32::MAX >> 1;

/// The events that one event sent: the heads of two lists.
#[derive(Clone, Copy)]
pub struct Children {
    pub local: u32,
    pub remote: Ticket,
}

impl Children {
    pub const NONE: Self = Self {
        local: NONE,
        remote: Ticket::NONE,
    };
}

/// An event, and what it takes to undo it.
pub struct Record<E, T> {
    pub envelope: Envelope<E>,
    /// The handle of the process's previous event.
    pub earlier: u32,
    pub children: Children,
    pub streams: Streams,
    pub note: u64,
    pub bytes: u32,
    pub emitted: bool,
    /// `None` if no handler ran: this is a retraction, or the event that one has cancelled.
    pub saved: Option<T>,
}

pub struct History<E, T> {
    /// An undone event leaves a gap.
    records: VecDeque<Option<Record<E, T>>>,
    /// The place of the first of `records`.
    first: u32,
    len: usize,
    bytes: usize,
}

impl<E, T> History<E, T> {
    pub fn new() -> Self {
        Self {
            records: VecDeque::new(),
            // Close to the end of the numbers, so that every longer run counts round.
            first: PLACES - 100,
            len: 0,
            bytes: 0,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that the records hold.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether there are more gaps than records.
    pub fn is_sparse(&self) -> bool {
        self.records.len() > 2 * self.len
    }

    /// Adds the latest record, and gives its place.
    #[inline(always)]
    pub fn push(&mut self, record: Record<E, T>) -> u32 {
        let place = self.first.wrapping_add(self.records.len() as u32) & PLACES;
        self.len += 1;
        self.bytes += record.bytes as usize;
        self.records.push_back(Some(record));
        place
    }

    #[inline]
    pub fn get(&self, place: u32) -> &Record<E, T> {
        let record = self.records[self.index(place)].as_ref();
        record.expect("a processed event has a record")
    }

    pub fn take(&mut self, place: u32) -> Record<E, T> {
        let index = self.index(place);
        let record = self.records[index].take();
        let record = record.expect("a processed event has a record");
        self.len -= 1;
        self.bytes -= record.bytes as usize;
        record
    }

    /// Takes the oldest record if it is before `stamp`, and closes the gaps in front of it.
    #[inline(always)]
    pub fn pop_before(&mut self, stamp: WideTime) -> Option<Record<E, T>> {
        loop {
            let is_due = |front: &mut Option<Record<E, T>>| {
                (front.as_ref()).is_none_or(|record| record.envelope.stamp < stamp)
            };
            let front = self.records.pop_front_if(is_due)?;
            self.first = self.first.wrapping_add(1) & PLACES;
            if let Some(record) = front {
                self.len -= 1;
                self.bytes -= record.bytes as usize;
                return Some(record);
            }
        }
    }

    pub fn envelopes(&self) -> impl Iterator<Item = &Envelope<E>> {
        self.records.iter().flatten().map(|record| &record.envelope)
    }

    #[inline]
    fn index(&self, place: u32) -> usize {
        (place.wrapping_sub(self.first) & PLACES) as usize
    }
}
