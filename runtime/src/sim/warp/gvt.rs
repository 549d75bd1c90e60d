//! Global virtual time (GVT) by reduction of whole state vectors, without a barrier.
//!
//! GVT is a stamp below which nothing can happen any more. It is computed in rounds. Once a worker
//! has seen the result of one round, it empties its mailbox and, when it suits it, publishes its
//! [`StateVector`] for the next. It never waits for the others: it goes on with its events, and
//! picks up the result when the last vector has come in.
//!
//! # The feared race
//!
//! Vectors are taken at different moments. A message can leave a worker that publishes later for
//! one that has published already, and so be in neither's list of pending events.
//!
//! # Why GVT cannot pass it
//!
//! Take any message, and the sender's vectors for rounds `r - 1` and `r`.
//!
//! - Sent before the first: it was in the receiver's mailbox before round `r - 1` ended. The
//!   receiver saw that end and then emptied its mailbox, so its own vector for `r` reflects it.
//! - Sent between the two: it counts as in flight in the sender's vector for `r`.
//! - Sent after the second: it is no earlier than the event or message that led to it, and by
//!   induction that is covered by one of these three cases.
//!
//! The lock of the [`Reduction`], which publishing and reading both take, orders the first case.
//! Between ranks a message is in the mailbox only once it is acknowledged, and the gateway keeps
//! it in the vector until then.

use forerun_stm::sync::atomic::{AtomicU64, Ordering};
use forerun_stm::sync::{Mutex, Padded, lock};
use forerun_timestamp::WideTime;

use crate::sim::leg::Halt;
use crate::sim::stamps;

/// A stamp, and the worker that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tagged {
    pub stamp: WideTime,
    pub holder: u32,
}

/// What one worker knows at one moment, or the reduction of several such vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StateVector {
    /// The earliest pending event.
    pub next: Tagged,
    /// The earliest message that its receiver may not have counted.
    pub in_flight: WideTime,
    /// The earliest processed event that failed or panicked.
    pub fault: Tagged,
    /// The earliest processed event that stops the run.
    pub stop: WideTime,
    /// Whether the leg should end, wherever GVT is.
    pub interrupted: bool,
    /// Whether a state was lost, so that the run must start again with another way of saving.
    pub spoiled: bool,
    /// Events committed so far.
    pub committed: u64,
}

impl StateVector {
    const NOBODY: Tagged = Tagged {
        stamp: WideTime::MAX,
        holder: u32::MAX,
    };

    /// The vector that changes nothing in a reduction.
    pub const IDENTITY: Self = Self {
        next: Self::NOBODY,
        in_flight: WideTime::MAX,
        fault: Self::NOBODY,
        stop: WideTime::MAX,
        interrupted: false,
        spoiled: false,
        committed: 0,
    };

    /// Associative and commutative, so vectors may be reduced in any order.
    pub fn reduce(self, other: Self) -> Self {
        Self {
            next: self.next.min(other.next),
            in_flight: self.in_flight.min(other.in_flight),
            fault: self.fault.min(other.fault),
            stop: self.stop.min(other.stop),
            interrupted: self.interrupted | other.interrupted,
            spoiled: self.spoiled | other.spoiled,
            committed: self.committed.wrapping_add(other.committed),
        }
    }

    /// Nothing before this can change any more. It goes no further than a fault or a stop, and
    /// never parts an event from its retraction.
    pub fn gvt(&self) -> WideTime {
        let unsettled = self.next.stamp.min(self.in_flight);
        stamps::retraction(unsettled.min(self.fault.stamp).min(self.stop))
    }

    /// The earliest pending event if nothing is left that could cancel or precede it, or else
    /// [`WideTime::MIN`].
    pub fn certain_event(&self) -> WideTime {
        match self.next.stamp < self.in_flight {
            true => self.next.stamp,
            false => WideTime::MIN,
        }
    }

    /// The earliest stop or fault, if nothing is left that could undo it.
    pub fn certain_end(&self) -> Option<LegEnd> {
        let (halt, cut) = match self.stop < self.fault.stamp {
            true => (Halt::Stopped, stamps::just_after(self.stop)),
            false => (Halt::Failed, stamps::retraction(self.fault.stamp)),
        };
        let is_certain = self.stop.min(self.fault.stamp) < self.next.stamp.min(self.in_flight);
        is_certain.then_some(LegEnd { halt, cut })
    }

    /// How a leg up to `horizon` ends, if this result ends it.
    pub fn verdict(&self, horizon: WideTime) -> Option<LegEnd> {
        let (halt, cut) = match self.gvt() {
            gvt if gvt >= horizon => (Halt::Horizon, horizon),
            gvt if self.interrupted || self.spoiled => (Halt::Interrupted, gvt),
            _ => return self.certain_end(),
        };
        self.certain_end().or(Some(LegEnd { halt, cut }))
    }
}

/// Why and where a leg ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LegEnd {
    pub halt: Halt,
    /// The events before this take effect, and no others.
    pub cut: WideTime,
}

/// Where the workers of one address space reduce their vectors.
pub struct Reduction {
    workers: usize,
    /// Rounds that have ended. Workers poll this, and lock nothing until it moves.
    ended: Padded<AtomicU64>,
    round: Mutex<Round>,
}

struct Round {
    published: usize,
    partial: StateVector,
    /// Of the last round. It stays until all have read it, as the next round needs all of them.
    result: StateVector,
}

impl Reduction {
    pub fn new(workers: usize) -> Self {
        Self {
            workers,
            ended: Padded(AtomicU64::new(0)),
            round: Mutex::new(Round {
                published: 0,
                partial: StateVector::IDENTITY,
                result: StateVector::IDENTITY,
            }),
        }
    }

    /// Adds one worker's vector to the open round. The last to do so gets the reduction.
    pub fn publish(&self, vector: StateVector) -> Option<StateVector> {
        let mut round = lock(&self.round);
        round.partial = round.partial.reduce(vector);
        round.published += 1;
        (round.published == self.workers).then(|| {
            round.published = 0;
            std::mem::replace(&mut round.partial, StateVector::IDENTITY)
        })
    }

    /// Ends the open round, and opens the next.
    pub fn end_round(&self, result: StateVector) {
        lock(&self.round).result = result;
        self.ended.0.fetch_add(1, Ordering::Release);
    }

    /// Whether `round`, counted from 0, has ended.
    #[inline]
    pub fn has_ended(&self, round: u64) -> bool {
        self.ended.0.load(Ordering::Acquire) > round
    }

    /// The result of `round`, if it has ended.
    #[inline]
    pub fn result(&self, round: u64) -> Option<StateVector> {
        self.has_ended(round).then(|| lock(&self.round).result)
    }
}
