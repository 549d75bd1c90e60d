//! A worker's loop: take in messages, process a stretch of events, send, and keep GVT moving.
//!
//! Every worker reads the same result for each round of GVT, and decides from that alone whether
//! the leg is over, and at which cut. Each then undoes all that it did from the cut on, and the
//! rounds go on until one finds no message in flight. What is pending then is just what a sequential
//! run has pending at the cut. All stop after the same round, so none waits for one that has left.
//!
//! An output closure that breaks off asks for a cut behind GVT. Worker 0 delivers outputs before
//! it publishes its next vector, so if the closure may do that, events commit one round late.
//! Anti-messages for such a cut can then reach a worker before the result that announces it does.

#[cfg(all(test, not(loom)))]
mod tests;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use forerun_stm::sync::atomic::Ordering;
use forerun_timestamp::WideTime;

use super::LegTerms;
use super::gvt::{LegEnd, StateVector, Tagged};
use super::heap::HeapGuard;
use super::hub::{Hub, Uplink};
use super::lot::Lot;
use super::message::{MessageOf, Payload};
use super::partition::Partition;
use super::pending::NONE;
use super::printer::Printer;
use super::rollback::Cancellation;
use super::throttle::Throttle;
use crate::sim::balance::Costs;
use crate::sim::fault::Fault;
use crate::sim::leg::{Halt, Referee};
use crate::sim::plan::Observer;
use crate::sim::saving::Saver;
use crate::sim::standstill::Standstill;
use crate::sim::wheel::Envelope;
use crate::sim::{Counts, Model, Progress};

/// The least time between two samples of an event's cost, each of which reads the clock.
const SAMPLE_INTERVAL: Duration = Duration::from_micros(10);

/// What a worker leaves behind.
pub struct Remains<M: Model> {
    pub verdict: LegEnd,
    pub is_spoiled: bool,
    pub is_suspect: bool,
    /// The fault that ended the leg, if it is this worker's.
    pub fault: Option<Fault>,
    pub counts: Counts,
    pub costs: Costs,
    pub time: f64,
    pub standstill: Standstill,
    pub lot: Lot<M>,
}

/// What only the worker on the calling thread has.
pub struct Caller<'a, 'o, M: Model> {
    pub observer: &'a mut Observer<'o, M::Output>,
    pub uplink: Option<&'a mut dyn Uplink<M>>,
    pub referee: &'a mut Referee,
    /// When the leg began, and how many events had committed then.
    pub began: Instant,
    pub committed: u64,
}

struct WarpWorker<'a, 'c, 'o, M: Model, S: Saver<M>> {
    id: u32,
    terms: &'a LegTerms<'a, M, S>,
    hub: &'a Hub<M>,
    caller: Option<Caller<'c, 'o, M>>,
    partition: Partition<'a, M, S>,
    printer: Printer<M::Output>,
    throttle: Throttle<'a>,
    inbox: Vec<MessageOf<M>>,
    costs: Costs,
    /// When a cost was last sampled, and the events since.
    sampled: (Instant, u64),
    /// Whether this worker has published its vector for the open round.
    published: bool,
    /// The result of the last round.
    global: StateVector,
    gvt: WideTime,
    /// Events before this may have committed. It is GVT, or that of the round before.
    floor: WideTime,
    /// Whether the referee has asked for the leg to end.
    interrupts: bool,
    /// Present once the leg is ending.
    verdict: Option<LegEnd>,
    fault: Option<Fault>,
}

/// Tells the other workers if this one unwinds.
struct Alarm<'a, M: Model>(&'a Hub<M>);

impl<M: Model> Drop for Alarm<'_, M> {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

/// Runs worker `id` to the end of the leg. `None` if another has unwound from outside a handler.
pub fn work<'a, M: Model, S: Saver<M>>(
    terms: &'a LegTerms<'a, M, S>,
    hub: &'a Hub<M>,
    id: u32,
    lot: Lot<M>,
    caller: Option<Caller<M>>,
) -> Option<Remains<M>> {
    let alarm = Alarm(hub);
    hub.spread_out(id);
    let mut worker = WarpWorker::new(terms, hub, id, lot, caller);
    let verdict = loop {
        match worker.step() {
            ControlFlow::Break(verdict) => break verdict,
            ControlFlow::Continue(0) => worker.wait(),
            ControlFlow::Continue(_) => {}
        }
    };
    std::mem::forget(alarm);
    Some(worker.leave(verdict?))
}

impl<'a, 'c, 'o, M: Model, S: Saver<M>> WarpWorker<'a, 'c, 'o, M, S> {
    fn new(
        terms: &'a LegTerms<'a, M, S>,
        hub: &'a Hub<M>,
        id: u32,
        lot: Lot<M>,
        caller: Option<Caller<'c, 'o, M>>,
    ) -> Self {
        let (settings, sharers) = (&terms.plan.settings, hub.directory.local.len());
        let heap = HeapGuard::new::<M>(terms.residence, settings.memory_limit, sharers);
        Self {
            id,
            terms,
            hub,
            caller,
            costs: Costs::new(lot.ids.len()),
            partition: Partition::new(terms, &hub.directory, id, lot),
            printer: Printer::new(),
            throttle: Throttle::new(settings, id, sharers, heap),
            inbox: Vec::new(),
            sampled: (Instant::now(), 0),
            published: false,
            global: StateVector::IDENTITY,
            gvt: WideTime::MIN,
            floor: WideTime::MIN,
            interrupts: false,
            verdict: None,
            fault: None,
        }
    }

    fn leave(mut self, verdict: LegEnd) -> Remains<M> {
        self.record(verdict.cut);
        let mut partition = self.partition;
        partition.collect_all_fossils(verdict.cut);
        if let Some(mut recorder) = partition.recorder.take() {
            recorder.count(partition.counts);
        }
        // Work that was undone is the sign of a worker with too little to do, not with too much.
        self.costs.scale(partition.counts.efficiency());
        Remains {
            verdict,
            is_spoiled: self.global.spoiled,
            is_suspect: partition.is_suspect,
            fault: self.fault.filter(|_| verdict.halt == Halt::Failed),
            counts: partition.counts,
            costs: self.costs,
            time: partition.time,
            standstill: partition.standstill,
            lot: partition.into_lot(),
        }
    }

    /// Goes once round the loop, and says how many events that processed.
    fn step(&mut self) -> ControlFlow<Option<LegEnd>, usize> {
        let hub = self.hub;
        if hub.is_abandoned() {
            return ControlFlow::Break(None);
        }
        if let Some(uplink) = self.uplink() {
            uplink.exchange(hub);
        }
        if self.published
            && let Some(result) = hub.reduction.result(self.round())
        {
            self.advance(result).map_break(Some)?;
        }
        // After the result and before the next vector, as the proof in `gvt` requires.
        self.receive();

        let (done, due) = match self.verdict {
            None => self.stretch(),
            Some(_) => (0, true),
        };
        if due && !self.published {
            self.publish();
        } else {
            self.partition.dispatch.flush(hub);
        }
        ControlFlow::Continue(done)
    }

    /// Waits for news. The worker was blocked, so it has published its vector.
    fn wait(&mut self) {
        match self.uplink() {
            Some(uplink) => uplink.pause(),
            None => self.hub.wait(self.id, self.round()),
        }
    }

    /// The open round, as far as this worker knows.
    fn round(&self) -> u64 {
        self.partition.counts.gvt_rounds
    }

    fn uplink(&mut self) -> Option<&mut dyn Uplink<M>> {
        match &mut self.caller.as_mut()?.uplink {
            Some(uplink) => Some(*uplink),
            None => None,
        }
    }

    fn receive(&mut self) {
        self.hub.mailbox(self.id).collect(&mut self.inbox);
        for message in self.inbox.drain(..) {
            let (stamp, from, ticket) = (message.stamp, message.from, message.ticket);
            assert!(stamp >= self.floor, "GVT passed a message in flight");
            match message.body {
                Payload::Event(process, event) => {
                    let envelope = Envelope {
                        stamp,
                        process,
                        handle: NONE,
                        event,
                    };
                    self.partition.accept(from, ticket, envelope);
                }
                Payload::Anti => self.partition.accept_anti(from, ticket),
                Payload::Outputs(outputs) => self.printer.hold((stamp, from, ticket), outputs),
                Payload::Retract => self.printer.retract((stamp, from, ticket)),
            }
        }
    }

    /// Processes a stretch of events. Says how many, and whether a state vector is due.
    fn stretch(&mut self) -> (usize, bool) {
        let (allowance, partition) = (self.throttle.allowance(), &mut self.partition);
        // All wait for the holder of the earliest event, so it alone must make room.
        if self.global.next.holder == self.id && !self.published {
            partition.cancel_back(allowance);
        }
        let (mut most, began) = self.throttle.begin_stretch();
        if self.hub.congested.load(Ordering::Relaxed) {
            most = 0;
        }
        let before = partition.counts.processed;
        if let Some(recorder) = &mut partition.recorder {
            recorder.begin_stretch();
        }
        let mut done = 0;
        if began > self.sampled.0 + SAMPLE_INTERVAL {
            // Not the first event, which finds cold caches and is the likeliest straggler.
            done = partition.run(most / 2, allowance);
            let (clock, rollbacks) = (Instant::now(), partition.counts.rollbacks);
            let ran = partition.run((most - done).min(1), allowance);
            if ran == 1 && partition.counts.rollbacks == rollbacks {
                let index = partition.addresses[partition.cx.id()].index as usize;
                (self.costs).sample(index, clock.elapsed(), self.sampled.1.max(1));
                self.sampled = (began, 0);
            }
            done += ran;
        }
        done += partition.run(most - done, allowance);
        self.sampled.1 += done as u64;
        if let Some(recorder) = &mut partition.recorder {
            recorder.end_stretch(partition.counts.processed - before);
        }
        (
            done,
            self.throttle.end_stretch(done, partition.history.len()),
        )
    }

    fn publish(&mut self) {
        let partition = &mut self.partition;
        // A rollback without a cause is safe only here, where the vector is about to report it.
        let forced = self.throttle.forced_rollback(partition.history.len());
        let target = forced.and_then(|nth| partition.history.envelopes().nth(nth));
        if let (Some(stamp), None) = (target.map(|envelope| envelope.stamp), self.verdict) {
            // The history may still hold events from before GVT.
            partition.roll_all_back(stamp.max(self.gvt), Cancellation::AsPlanned);
        }
        partition.dispatch.flush(self.hub);
        let holder = self.id;
        let tagged = |stamp| Tagged { stamp, holder };
        self.hub.publish(StateVector {
            next: tagged(partition.pending.earliest()),
            in_flight: partition.dispatch.take_earliest(),
            fault: tagged(partition.earliest_barrier(true)),
            stop: (self.printer.stop).unwrap_or(partition.earliest_barrier(false)),
            interrupted: self.interrupts || partition.is_suspect,
            spoiled: partition.spoiled,
            committed: partition.counts.committed,
        });
        self.published = true;
        self.throttle.published(partition.undone);
    }

    /// Acts on the result of a round.
    fn advance(&mut self, result: StateVector) -> ControlFlow<LegEnd> {
        self.hub.spread_out(self.id);
        (self.published, self.global) = (false, result);
        self.partition.counts.gvt_rounds += 1;
        let verdict = match self.verdict {
            None => result.verdict(self.terms.horizon),
            // Only the output closure can still bring the cut forward.
            Some(verdict) => result.certain_end().or(Some(verdict)),
        };
        let Some(verdict) = verdict else {
            self.go_on(result);
            return ControlFlow::Continue(());
        };
        let mut is_settled = true;
        if self.verdict.replace(verdict) != Some(verdict) {
            if verdict.halt == Halt::Failed && result.fault.holder == self.id {
                self.fault = self.partition.take_fault();
            }
            self.partition.withdraw(verdict.cut);
            self.deliver(verdict.cut);
            // No event from the horizon on has run, so there was nothing to withdraw.
            is_settled = verdict.halt == Halt::Horizon && !self.terms.may_stop;
        }
        match is_settled && result.in_flight == WideTime::MAX {
            true => ControlFlow::Break(verdict),
            false => ControlFlow::Continue(()),
        }
    }

    /// Acts on a `result` that does not end the leg.
    fn go_on(&mut self, result: StateVector) {
        self.partition.counts.gvt_held += u64::from(result.next.holder == self.id);
        let before = std::mem::replace(&mut self.gvt, result.gvt());
        self.floor = match self.terms.may_stop {
            true => before,
            false => self.gvt,
        };
        self.record(self.floor);
        (self.partition).collect_fossils(self.floor, self.throttle.allowance());
        self.throttle.round_ended(&result, self.partition.counts);
        self.deliver(self.gvt);
        if let Some(caller) = &mut self.caller {
            caller.observer.progress(Progress {
                time: self.gvt.time(),
                committed: caller.committed + result.committed,
            });
            let seconds = caller.began.elapsed().as_secs_f64();
            self.interrupts |= caller.referee.round(seconds, result.committed);
        }
    }

    fn deliver(&mut self, gvt: WideTime) {
        if let Some(caller) = &mut self.caller {
            self.printer.deliver(gvt, caller.observer);
        }
    }

    /// Tells the recorder that the events before `gvt` are about to commit.
    fn record(&mut self, gvt: WideTime) {
        let partition = &mut self.partition;
        if let Some(recorder) = &mut partition.recorder {
            let place = |index: u32| partition.ids[index as usize];
            let events =
                (partition.history.envelopes()).map(|e| (place(e.process), e.stamp.time()));
            recorder.advanced(gvt.time(), partition.history.bytes(), events);
        }
    }
}
