//! How a partition goes back: rollback, direct cancellation and cancelback.
//!
//! Undoing an event makes it pending again and dooms the events that it sent. Cancelling one of
//! those, if it has been processed, is another rollback. Each step leads to later stamps, so the
//! cascade ends. It runs off a list, not by recursion, so its depth is not bounded by the stack.

use forerun_timestamp::WideTime;

use super::fault::Fault;
use super::history::Children;
use super::message::Body;
use super::outbox::Ticket;
use super::partition::{Allowance, Partition};
use super::pending::{NONE, PENDING};
use crate::sim::context::Moment;
use crate::sim::saving::Saver;
use crate::sim::{Model, Undo};

/// What becomes of the events that an undone event sent.
#[derive(Clone, Copy, PartialEq)]
pub enum Cancellation {
    /// Lazy if the simulation asks for that.
    AsPlanned,
    Aggressive,
}

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Undoes the events of a process from `stamp` on. [`Self::cancel_doomed`] must follow.
    pub fn roll_back(&mut self, process: u32, stamp: WideTime, cancellation: Cancellation) {
        let index = process as usize;
        let before = self.history.len();
        while self.latest_stamp(index) >= Some(stamp) {
            self.undo(self.processes[index].latest, cancellation);
        }
        if self.history.len() < before {
            self.counts.rollbacks += 1;
            if let Some(recorder) = &mut self.recorder {
                let undone = before - self.history.len();
                recorder.rolled_back(self.first + process, stamp.time(), undone);
            }
            let lp = &mut self.processes[index];
            lp.clock = stamp.time();
            if !self.spoiled {
                (self.saver).settle(self.plan.model, &mut lp.track, &mut self.states[index]);
            }
        }
    }

    /// Undoes the event with `handle`, which is the latest of its process.
    fn undo(&mut self, handle: u32, cancellation: Cancellation) {
        let record = self.history.take(self.pending[handle].place);
        let envelope = record.envelope;
        if let Some(place) = self
            .failures
            .iter()
            .position(|failed| failed.handle == handle)
        {
            let panicked = matches!(self.failures.remove(place).fault, Fault::Panic(_));
            self.spoiled |= panicked && self.saver.fallback().is_some();
        }
        let index = envelope.process as usize;
        let lp = &mut self.processes[index];
        lp.latest = record.earlier;
        lp.uncommitted -= 1;
        lp.streams = record.streams.clone();
        if !self.spoiled {
            let undo = Undo {
                moment: Moment {
                    process: self.first + envelope.process,
                    processes: self.layout.processes,
                    stamp: envelope.stamp,
                    streams: record.streams,
                },
                note: record.note,
            };
            let (model, state) = (self.plan.model, &mut self.states[index]);
            (self.saver).undo(
                model,
                &mut lp.track,
                state,
                &envelope.event,
                record.saved,
                undo,
            );
        }
        if record.emitted {
            self.outbox.send(0, envelope.stamp, handle, Body::Retract);
        }
        self.pending.requeue(envelope);
        if self.plan.lazy.is_some() && cancellation == Cancellation::AsPlanned {
            self.doubtful.insert(handle, record.children);
        } else {
            self.doom(record.children);
        }
    }

    /// Sends anti-messages for the remote `children`, and lists the local ones.
    fn doom(&mut self, children: Children) {
        let mut next = children.local;
        while next != NONE {
            self.doomed.push(next);
            next = self.pending[next].sibling;
        }
        let mut next = children.remote;
        while next != Ticket::NONE {
            next = self.outbox.cancel(next);
            self.counts.cancelled += 1;
        }
    }

    /// Cancels the doomed events, and all that follows from them.
    pub fn cancel_doomed(&mut self) {
        while let Some(handle) = self.doomed.pop() {
            self.counts.cancelled += 1;
            self.annihilate(handle);
        }
    }

    /// Takes in an anti-message.
    pub fn accept_anti(&mut self, from: u32, ticket: u32) {
        self.annihilate(self.tickets[from as usize][ticket as usize]);
        self.cancel_doomed();
    }

    fn annihilate(&mut self, handle: u32) {
        let place = self.pending[handle].place;
        if place != PENDING {
            let envelope = &self.history.get(place).envelope;
            self.roll_back(envelope.process, envelope.stamp, Cancellation::AsPlanned);
        }
        if !self.doubtful.is_empty()
            && let Some(children) = self.doubtful.remove(&handle)
        {
            self.doom(children);
        }
        self.pending.cancel(handle);
    }

    /// Undoes every event from `stamp` on, in all processes.
    pub fn roll_all_back(&mut self, stamp: WideTime, cancellation: Cancellation) {
        let later = self
            .history
            .envelopes()
            .filter(|envelope| envelope.stamp >= stamp);
        for process in later.map(|envelope| envelope.process).collect::<Vec<_>>() {
            self.roll_back(process, stamp, cancellation);
        }
        self.cancel_doomed();
        self.frontier = self.frontier.min(stamp);
    }

    /// Makes room for the next event by undoing later ones, half of them at a time.
    ///
    /// If none is later, there is no need: GVT will reach the next event and free them all.
    pub fn cancel_back(&mut self, allowance: Allowance) {
        let next = self.pending.earliest();
        while self.is_full(allowance) {
            let stamps = self.history.envelopes().map(|envelope| envelope.stamp);
            let mut later: Vec<_> = stamps.filter(|&stamp| stamp >= next).collect();
            if later.is_empty() {
                break;
            }
            let middle = later.len() / 2;
            let (_, &mut median, _) = later.select_nth_unstable(middle);
            self.roll_all_back(median, Cancellation::Aggressive);
            self.counts.cancelbacks += 1;
        }
    }
}
