//! How events and outputs leave a partition's handlers, and how events come in from elsewhere.

use super::directory::Address;
use super::dispatch::Ticket;
use super::history::Children;
use super::message::Payload;
use super::partition::Partition;
use super::pending::NONE;
use crate::sim::Model;
use crate::sim::saving::Saver;
use crate::sim::wheel::Envelope;

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Sends what the last handler emitted to worker 0, and says whether there was anything.
    #[inline]
    pub fn send_outputs(&mut self, handle: u32) -> bool {
        let emitted = !self.cx.outputs.is_empty();
        if emitted {
            let body = Payload::Outputs(self.cx.outputs.drain(..).collect());
            self.dispatch.send(0, self.cx.moment.stamp, handle, body);
        }
        emitted
    }

    /// Sends the events of the last handler, whose process has `index`.
    #[inline(always)]
    pub fn send_events(&mut self, index: u32) -> Children {
        let (mut children, worker) = (Children::NONE, self.me);
        while let Some(sent) = self.cx.sent.pop() {
            let to = match sent.process == self.cx.moment.process {
                true => Address { worker, index },
                false => self.addresses[sent.process as usize],
            };
            // Each arm makes its own envelope, so that the common one can keep it in registers.
            if to.worker == worker {
                children.local =
                    (self.pending).insert(sent.into_envelope(), to.index, children.local);
            } else {
                children.remote = self.send_away(sent.into_envelope(), None, children.remote);
            }
        }
        children
    }

    /// Sends an event to another worker. Lazy cancellation keeps a `copy`.
    #[inline(never)]
    pub fn send_away(
        &mut self,
        sent: Envelope<M::Event>,
        copy: Option<M::Event>,
        sibling: Ticket,
    ) -> Ticket {
        self.counts.remote += 1;
        let to = self.addresses[sent.process as usize];
        self.dispatch.send_event(to, sent, copy, sibling)
    }

    /// Takes in an event from another worker, which names its process by its index here.
    #[inline]
    pub fn accept(&mut self, from: u32, ticket: u32, envelope: Envelope<M::Event>) {
        let index = envelope.process;
        *entry(&mut self.tickets[from as usize], ticket) =
            self.pending.insert(envelope, index, NONE);
    }
}

/// An element of a table that grows as needed.
#[inline]
pub fn entry<T: Default>(table: &mut Vec<T>, index: u32) -> &mut T {
    if table.len() <= index as usize {
        table.resize_with(index as usize + 1, T::default);
    }
    &mut table[index as usize]
}
