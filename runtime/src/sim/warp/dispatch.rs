//! What a worker has sent to other workers, and how it can take it back.
//!
//! Direct cancellation across threads goes by ticket. The sender numbers each event that it sends
//! to a worker, the receiver notes the event's handle under that number, and an anti-message is just
//! the number. A ticket is used again once its event is cancelled or the event's cause commits.

use forerun_timestamp::WideTime;
use slab::Slab;

use super::directory::Address;
use super::hub::Hub;
use super::message::{Message, MessageOf, Payload};
use crate::sim::Model;
use crate::sim::wheel::Envelope;

/// An event at another worker, as its sender knows it: the worker and a number, in one word.
#[derive(Clone, Copy, PartialEq)]
pub struct Ticket(u64);

impl Ticket {
    /// The end of a list of tickets.
    pub const NONE: Self = Self(u64::MAX);

    fn worker(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn number(self) -> u32 {
        self.0 as u32
    }
}

/// The sender's record of such an event.
pub struct Receipt<E> {
    pub stamp: WideTime,
    pub process: u32,
    /// Kept for lazy cancellation to compare with.
    pub copy: Option<E>,
    /// The next event that the same cause sent to another worker.
    pub sibling: Ticket,
}

struct Link<M: Model> {
    waiting: Vec<MessageOf<M>>,
    receipts: Slab<Receipt<M::Event>>,
}

pub struct Dispatch<M: Model> {
    me: u32,
    links: Vec<Link<M>>,
    /// The workers for which messages are waiting.
    addressed: Vec<u32>,
    /// The earliest message since the last state vector.
    earliest: WideTime,
}

impl<M: Model> Dispatch<M> {
    pub fn new(me: u32, workers: u32) -> Self {
        let link = |_| Link {
            waiting: Vec::new(),
            receipts: Slab::new(),
        };
        Self {
            me,
            links: (0..workers).map(link).collect(),
            addressed: Vec::new(),
            earliest: WideTime::MAX,
        }
    }

    pub fn send_event(
        &mut self,
        to: Address,
        sent: Envelope<M::Event>,
        copy: Option<M::Event>,
        sibling: Ticket,
    ) -> Ticket {
        let worker = to.worker;
        let number = self.links[worker as usize].receipts.insert(Receipt {
            stamp: sent.stamp,
            process: sent.process,
            copy,
            sibling,
        });
        let number = u32::try_from(number).expect("a worker may hold 2^32 events");
        let body = Payload::Event(to.index, sent.event);
        self.send(worker, sent.stamp, number, body);
        Ticket(u64::from(worker) << 32 | u64::from(number))
    }

    pub fn receipt(&mut self, ticket: Ticket) -> &mut Receipt<M::Event> {
        &mut self.links[ticket.worker() as usize].receipts[ticket.number() as usize]
    }

    fn forget(&mut self, ticket: Ticket) -> Receipt<M::Event> {
        (self.links[ticket.worker() as usize].receipts).remove(ticket.number() as usize)
    }

    /// Gives up the means to cancel a list of events.
    #[inline]
    pub fn forget_all(&mut self, mut next: Ticket) {
        while next != Ticket::NONE {
            next = self.forget(next).sibling;
        }
    }

    /// Sends the anti-message of an event, and gives its sibling.
    pub fn cancel(&mut self, ticket: Ticket) -> Ticket {
        let receipt = self.forget(ticket);
        self.send(
            ticket.worker(),
            receipt.stamp,
            ticket.number(),
            Payload::Anti,
        );
        receipt.sibling
    }

    pub fn send(
        &mut self,
        to: u32,
        stamp: WideTime,
        ticket: u32,
        body: Payload<M::Event, M::Output>,
    ) {
        let waiting = &mut self.links[to as usize].waiting;
        if waiting.is_empty() {
            self.addressed.push(to);
        }
        waiting.push(Message {
            stamp,
            from: self.me,
            ticket,
            body,
        });
        self.earliest = self.earliest.min(stamp);
    }

    /// Posts the waiting messages, one batch for each worker.
    pub fn flush(&mut self, hub: &Hub<M>) {
        for to in self.addressed.drain(..) {
            hub.post(to, &mut self.links[to as usize].waiting);
        }
    }

    /// The earliest message since the last call.
    pub fn take_earliest(&mut self) -> WideTime {
        std::mem::replace(&mut self.earliest, WideTime::MAX)
    }
}
