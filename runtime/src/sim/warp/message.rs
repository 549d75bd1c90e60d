//! What workers send each other. Messages between two workers arrive in the order sent.

use forerun_timestamp::WideTime;

pub struct Message<E, O> {
    /// GVT must not pass this while the message is in flight.
    pub stamp: WideTime,
    /// The worker that sent it.
    pub from: u32,
    /// The sender's name for an event or for outputs, by which it can take them back.
    pub ticket: u32,
    pub body: Payload<E, O>,
}

pub enum Payload<E, O> {
    /// An event or a retraction, for the process at this index among the receiver's.
    Event(u32, Option<E>),
    /// The anti-message of the event with the same ticket.
    Anti,
    /// What one event emitted, for worker 0 to hold until GVT passes it.
    Outputs(Box<[O]>),
    /// Takes back the outputs with the same stamp and ticket.
    Retract,
}

/// The messages of a model.
pub type MessageOf<M> = Message<<M as crate::sim::Model>::Event, <M as crate::sim::Model>::Output>;
