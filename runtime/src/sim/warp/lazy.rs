//! Lazy cancellation: an event that runs again keeps what it sends unchanged.

use forerun_timestamp::WideTime;

use super::dispatch::Ticket;
use super::history::Children;
use super::partition::Partition;
use super::pending::NONE;
use crate::sim::Model;
use crate::sim::saving::Saver;
use crate::sim::wheel::Envelope;

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Compares what the event with `handle` sent before it was undone with what it has just sent.
    /// Gives the events that came out the same, and cancels the other old ones and all retractions.
    pub fn settle_doubts(&mut self, handle: u32) -> Children {
        let mut kept = Children::NONE;
        let (Some(old), Some(lazy)) = (self.doubtful.remove(&handle), &self.plan.lazy) else {
            return kept;
        };
        self.cx.sent.sort_unstable_by_key(|new| new.stamp);
        let sent = &self.cx.sent;
        let mut repeats = Vec::new();
        let mut is_repeated = |stamp: WideTime, process: u32, event: &M::Event| {
            let found = sent.binary_search_by_key(&stamp, |new| new.stamp);
            let same = |new: &Envelope<M::Event>| {
                new.process == process
                    && (new.event.as_ref()).is_some_and(|new| (lazy.equal)(new, event))
            };
            let repeat = found.ok().filter(|&index| same(&sent[index]));
            repeats.extend(repeat);
            repeat.is_some()
        };
        let mut next = old.local;
        while next != NONE {
            let child = next;
            next = self.pending[child].sibling;
            let copy = self.copies[child as usize].as_ref();
            if copy.is_some_and(|(stamp, process, event)| is_repeated(*stamp, *process, event)) {
                self.pending[child].sibling = std::mem::replace(&mut kept.local, child);
            } else {
                self.doomed.push(child);
            }
        }
        let mut next = old.remote;
        while next != Ticket::NONE {
            let ticket = next;
            let receipt = self.dispatch.receipt(ticket);
            next = receipt.sibling;
            let copy = receipt.copy.as_ref();
            if copy.is_some_and(|copy| is_repeated(receipt.stamp, receipt.process, copy)) {
                receipt.sibling = std::mem::replace(&mut kept.remote, ticket);
            } else {
                self.dispatch.cancel(ticket);
                self.counts.cancelled += 1;
            }
        }
        self.counts.reused += repeats.len() as u64;
        repeats.sort_unstable();
        for index in repeats.into_iter().rev() {
            self.cx.sent.swap_remove(index);
        }
        kept
    }
}
