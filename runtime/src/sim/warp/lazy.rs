//! Lazy cancellation: an event that runs again keeps what it sends unchanged.

use forerun_timestamp::WideTime;

use super::dispatch::Ticket;
use super::history::Children;
use super::partition::Partition;
use super::pending::NONE;
use super::routing::entry;
use crate::sim::Model;
use crate::sim::outgoing::Outgoing;
use crate::sim::plan::Lazy;
use crate::sim::saving::Saver;

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Sends those events of the last handler that are new, and keeps a copy of each.
    #[inline(never)]
    pub fn send_lazily(&mut self, handle: u32, lazy: &Lazy<M::Event>) -> Children {
        let mut children = match self.doubtful.is_empty() {
            true => Children::NONE,
            false => self.settle_doubts(handle, lazy),
        };
        while let Some(sent) = self.cx.sent.pop().map(Outgoing::into_envelope) {
            let (stamp, process) = (sent.stamp, sent.process);
            let (to, copy) = (
                self.addresses[process as usize],
                sent.event.as_ref().map(lazy.clone),
            );
            if to.worker == self.me {
                children.local = self.pending.insert(sent, to.index, children.local);
                *entry(&mut self.copies, children.local) = copy.map(|copy| (stamp, process, copy));
            } else {
                children.remote = self.send_away(sent, copy, children.remote);
            }
        }
        children
    }

    /// Compares what the event with `handle` sent before it was undone with what it has just sent.
    /// Gives the events that came out the same, and cancels the other old ones and all retractions.
    fn settle_doubts(&mut self, handle: u32, lazy: &Lazy<M::Event>) -> Children {
        let mut kept = Children::NONE;
        let Some(old) = self.doubtful.remove(&handle) else {
            return kept;
        };
        self.cx.sent.sort_unstable_by_key(Outgoing::stamp);
        let sent = &self.cx.sent;
        let mut repeats = Vec::new();
        let mut is_repeated = |stamp: WideTime, process: u32, event: &M::Event| {
            let found = sent.binary_search_by_key(&stamp, Outgoing::stamp);
            let same = |new: &Outgoing<M::Event>| {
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
