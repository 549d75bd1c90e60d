//! A worker's processed events that have not committed, in the order in which they were processed.
//!
//! Going forward and collecting fossils both pass through this in sequence. The records of one
//! process are also chained, latest first, so that a rollback undoes that process alone.

use std::collections::VecDeque;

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
pub struct Processed<E, T> {
    pub envelope: Envelope<E>,
    /// The handle of the process's previous event.
    pub earlier: u32,
    /// The two halves of [`Children`], which take less room apart.
    pub local: u32,
    pub remote: Ticket,
    pub streams: Streams,
    pub note: u64,
    pub bytes: u32,
    pub emitted: bool,
    /// `None` if no handler ran: this is a retraction, or the event that one has cancelled.
    pub saved: Option<T>,
}

pub struct History<E, T> {
    /// An undone event leaves a gap.
    records: VecDeque<Option<Processed<E, T>>>,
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
    pub fn push(&mut self, record: Processed<E, T>) -> u32 {
        let place = self.first.wrapping_add(self.records.len() as u32) & PLACES;
        self.len += 1;
        self.bytes += record.bytes as usize;
        self.records.push_back(Some(record));
        place
    }

    #[inline]
    pub fn get(&self, place: u32) -> &Processed<E, T> {
        let record = self.records[self.index(place)].as_ref();
        record.expect("a processed event has a record")
    }

    pub fn take(&mut self, place: u32) -> Processed<E, T> {
        let index = self.index(place);
        let record = self.records[index].take();
        let record = record.expect("a processed event has a record");
        self.len -= 1;
        self.bytes -= record.bytes as usize;
        record
    }

    /// Drops records from the front for as long as `commit` accepts them.
    #[inline(always)]
    pub fn drop_while(&mut self, mut commit: impl FnMut(&mut Processed<E, T>) -> bool) {
        let (mut count, mut gaps, mut bytes) = (0, 0, 0);
        for record in &mut self.records {
            match record {
                Some(record) => match commit(record) {
                    true => bytes += record.bytes as usize,
                    false => break,
                },
                None => gaps += 1,
            }
            count += 1;
        }
        self.records.drain(..count);
        self.first = self.first.wrapping_add(count as u32) & PLACES;
        self.len -= count - gaps;
        self.bytes -= bytes;
    }

    /// Closes all gaps. `keep` sees each record with the place that it gets if it stays.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut Processed<E, T>, u32) -> bool) {
        (self.len, self.bytes) = (0, 0);
        self.records.retain_mut(|record| {
            let place = self.first.wrapping_add(self.len as u32) & PLACES;
            let Some(record) = record else { return false };
            let stays = keep(record, place);
            if stays {
                self.len += 1;
                self.bytes += record.bytes as usize;
            }
            stays
        });
    }

    pub fn envelopes(&self) -> impl Iterator<Item = &Envelope<E>> {
        self.records.iter().flatten().map(|record| &record.envelope)
    }

    #[inline]
    fn index(&self, place: u32) -> usize {
        (place.wrapping_sub(self.first) & PLACES) as usize
    }
}
