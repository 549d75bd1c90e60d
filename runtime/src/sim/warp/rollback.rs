//! How a partition goes back: rollback, direct cancellation and cancelback.
//!
//! Undoing an event makes it pending again and dooms the events that it sent. Cancelling one of
//! those, if it has been processed, is another rollback. Each step leads to later stamps, so the
//! cascade ends. It runs off a list, not by recursion, so its depth is not bounded by the stack.

use forerun_timestamp::WideTime;

use super::dispatch::Ticket;
use super::history::Children;
use super::message::Payload;
use super::partition::{Allowance, Partition};
use super::pending::{NONE, PENDING};
use crate::sim::fault::Fault;
use crate::sim::saving::Saver;
use crate::sim::{Model, Undo, stamps};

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
        let undone = before - self.history.len();
        if undone == 0 {
            return;
        }
        self.counts.rollbacks += 1;
        self.undone += undone as u64;
        let lp = &mut self.processes[index];
        if let Some(recorder) = &mut self.recorder {
            recorder.rolled_back(self.ids[index], stamp.time());
        }
        lp.clock = stamp.time();
        if !self.spoiled {
            let (id, mut handle) = (self.ids[index], lp.latest);
            let earlier = (0..lp.uncommitted).filter_map(|_| {
                let record = self.history.get(self.pending[handle].place);
                handle = record.earlier;
                let moment = (self.cx.moment).of(id, record.envelope.stamp, record.streams.clone());
                Some((
                    record.saved.as_ref()?,
                    record.envelope.event.as_ref()?,
                    moment,
                ))
            });
            (self.saver).settle(
                self.plan.model,
                &mut self.tracks[index],
                &mut self.states[index],
                earlier,
            );
        }
    }

    /// Undoes the event with `handle`, which is the latest of its process.
    fn undo(&mut self, handle: u32, cancellation: Cancellation) {
        let record = self.history.take(self.pending[handle].place);
        let envelope = record.envelope;
        if let Some(place) = self.barriers.iter().position(|one| one.handle == handle) {
            let fault = self.barriers.remove(place).fault;
            self.lift(fault.as_ref());
        }
        let index = envelope.process as usize;
        let lp = &mut self.processes[index];
        lp.latest = record.earlier;
        lp.uncommitted -= 1;
        lp.streams = record.streams.clone();
        if let (Some(saved), Some(event)) = (record.saved, &envelope.event) {
            if let Some(recorder) = &mut self.recorder {
                recorder.undid_event();
            }
            if !self.spoiled {
                let undo = Undo {
                    moment: self
                        .cx
                        .moment
                        .of(self.ids[index], envelope.stamp, record.streams),
                    note: record.note,
                };
                let (model, state) = (self.plan.model, &mut self.states[index]);
                (self.saver).undo(model, &mut self.tracks[index], state, event, saved, undo);
            }
        }
        if record.emitted {
            self.dispatch
                .send(0, envelope.stamp, handle, Payload::Retract);
        }
        self.pending.requeue(envelope);
        let (local, remote) = (record.local, record.remote);
        let children = Children { local, remote };
        if self.plan.lazy.is_some() && cancellation == Cancellation::AsPlanned {
            self.doubtful.insert(handle, children);
        } else {
            self.doom(children);
        }
    }

    /// The event of a barrier with `fault` is about to be undone.
    fn lift(&mut self, fault: Option<&Fault>) {
        if matches!(fault, Some(Fault::Panic(_))) && self.saver.fallback().is_some() {
            (self.spoiled, self.clear_until) = (true, 0.0);
        }
    }

    /// Takes the earliest fault, whose event is about to be undone.
    pub fn take_fault(&mut self) -> Option<Fault> {
        let fault = self.barriers.pop()?.fault;
        self.lift(fault.as_ref());
        fault
    }

    /// Undoes every event from `cut` on, and cancels all that undone events have sent.
    pub fn withdraw(&mut self, cut: WideTime) {
        self.roll_all_back(cut, Cancellation::Aggressive);
        for children in std::mem::take(&mut self.doubtful).into_values() {
            self.doom(children);
        }
        self.cancel_doomed();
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
            next = self.dispatch.cancel(next);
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
        if !self.is_full(allowance) || self.pending.peek().is_none() {
            return;
        }
        let next = stamps::just_after(self.pending.earliest());
        while self.is_full(allowance) {
            let held = self.history.envelopes().map(|envelope| envelope.stamp);
            let mut later: Vec<_> = held.filter(|&stamp| stamp >= next).collect();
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
