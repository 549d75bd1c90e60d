//! A worker's loop: take in messages, process a stretch of events, send, and keep GVT moving.
//!
//! Every worker reads the same result for each round of GVT, and decides from that alone whether
//! the run is over. So all stop after the same round, and none waits for one that has left.

use std::ops::ControlFlow;

use forerun_stm::sync::atomic::Ordering;
use forerun_timestamp::WideTime;

use super::fault::Fault;
use super::gvt::{StateVector, Tagged};
use super::hub::{Hub, Uplink};
use super::message::{Body, MessageOf};
use super::pace::Pace;
use super::partition::Partition;
use super::printer::Printer;
use super::rollback::Cancellation;
use crate::sim::saving::Saver;
use crate::sim::simulation::{Observer, Plan};
use crate::sim::{Counts, Model, Progress};

/// Why the workers stopped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// No event is left.
    Finished,
    /// A fault has committed.
    Failed,
    /// A state was lost. The outputs before this stamp have been delivered.
    Spoiled(WideTime),
    /// A worker unwound from outside a handler.
    Abandoned,
}

/// What a worker leaves behind.
pub struct Remains<S> {
    pub ending: Ending,
    pub first_process: usize,
    pub states: Vec<S>,
    pub counts: Counts,
    /// The fault that ended the run, if it is this worker's.
    pub fault: Option<Fault>,
}

/// What only the worker on the calling thread has.
pub struct Caller<'a, 'o, M: Model> {
    pub observer: &'a mut Observer<'o, M::Output>,
    pub uplink: Option<&'a mut dyn Uplink<M>>,
    /// An earlier attempt has delivered the outputs before this stamp.
    pub delivered: WideTime,
}

struct Worker<'a, 'c, 'o, M: Model, S: Saver<M>> {
    id: u32,
    hub: &'a Hub<M>,
    caller: Option<Caller<'c, 'o, M>>,
    partition: Partition<'a, M, S>,
    printer: Printer<M::Output>,
    pace: Pace,
    inbox: Vec<MessageOf<M>>,
    /// Whether this worker has published its vector for the open round.
    published: bool,
    /// The result of the last round.
    global: StateVector,
    gvt: WideTime,
}

/// Tells the other workers if this one unwinds.
struct Alarm<'a, M: Model>(&'a Hub<M>);

impl<M: Model> Drop for Alarm<'_, M> {
    fn drop(&mut self) {
        self.0.abandon();
    }
}

/// Runs worker `id` to the end of the simulation.
pub fn work<M: Model, S: Saver<M>>(
    plan: &Plan<M>,
    saver: &S,
    hub: &Hub<M>,
    id: u32,
    caller: Option<Caller<M>>,
) -> Remains<M::State> {
    let alarm = Alarm(hub);
    hub.spread_out(id);
    let mut worker = Worker::new(plan, saver, hub, id, caller);
    let ending = loop {
        match worker.step() {
            ControlFlow::Break(ending) => break ending,
            ControlFlow::Continue(0) => worker.wait(),
            ControlFlow::Continue(_) => {}
        }
    };
    std::mem::forget(alarm);
    if let Some(mut recorder) = worker.partition.recorder.take() {
        recorder.count(worker.partition.counts);
    }
    let is_mine = ending == Ending::Failed && worker.global.fault.holder == id;
    let failed = worker.partition.failures.pop().filter(|_| is_mine);
    Remains {
        ending,
        first_process: worker.partition.first as usize,
        states: worker.partition.states,
        counts: worker.partition.counts,
        fault: failed.map(|failed| failed.fault),
    }
}

impl<'a, 'c, 'o, M: Model, S: Saver<M>> Worker<'a, 'c, 'o, M, S> {
    fn new(
        plan: &'a Plan<M>,
        saver: &'a S,
        hub: &'a Hub<M>,
        id: u32,
        caller: Option<Caller<'c, 'o, M>>,
    ) -> Self {
        Self {
            id,
            hub,
            partition: Partition::new(plan, saver, &hub.layout, id),
            printer: Printer::new(caller.as_ref().map_or(WideTime::MIN, |c| c.delivered)),
            caller,
            pace: Pace::new(&plan.settings, id, hub.layout.local.len()),
            inbox: Vec::new(),
            published: false,
            global: StateVector::IDENTITY,
            gvt: WideTime::MIN,
        }
    }

    /// Goes once round the loop, and says how many events that processed.
    fn step(&mut self) -> ControlFlow<Ending, usize> {
        let hub = self.hub;
        if hub.is_abandoned() {
            return ControlFlow::Break(Ending::Abandoned);
        }
        if let Some(uplink) = self.uplink() {
            uplink.exchange(hub);
        }
        if self.published
            && let Some(result) = hub.reduction.result(self.round())
        {
            self.advance(result)?;
        }
        // After the result and before the next vector, as the proof in `gvt` requires.
        self.receive();

        let (done, due) = self.stretch();
        if due && !self.published {
            self.publish();
        } else {
            self.partition.outbox.flush(hub);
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
            assert!(stamp >= self.gvt, "GVT passed a message in flight");
            match message.body {
                Body::Event(process, event) => {
                    self.partition.accept(from, ticket, stamp, process, event)
                }
                Body::Anti => self.partition.accept_anti(from, ticket),
                Body::Outputs(outputs) => self.printer.hold((stamp, from, ticket), outputs),
                Body::Retract => self.printer.retract((stamp, from, ticket)),
            }
        }
    }

    /// Processes a stretch of events. Says how many, and whether a state vector is due.
    fn stretch(&mut self) -> (usize, bool) {
        let allowance = self.pace.allowance();
        // All wait for the holder of the earliest event, so it alone must make room.
        if self.global.next.holder == self.id && !self.published {
            self.partition.cancel_back(allowance);
        }
        let most = self.pace.begin_stretch();
        if let Some(recorder) = &mut self.partition.recorder {
            recorder.begin_stretch();
        }
        let done = match self.hub.congested.load(Ordering::Relaxed) {
            true => 0,
            false => self.partition.run(most, allowance),
        };
        if let Some(recorder) = &mut self.partition.recorder {
            recorder.end_stretch(done as u64);
        }
        (done, self.pace.end_stretch(done))
    }

    fn publish(&mut self) {
        let partition = &mut self.partition;
        // A rollback without a cause is safe only here, where the vector is about to report it.
        let forced = self.pace.forced_rollback(partition.history.len());
        let target = forced.and_then(|nth| partition.history.envelopes().nth(nth));
        if let Some(stamp) = target.map(|envelope| envelope.stamp) {
            // The history may still hold events from before GVT.
            partition.roll_all_back(stamp.max(self.gvt), Cancellation::AsPlanned);
        }
        partition.outbox.flush(self.hub);
        let holder = self.id;
        let tagged = |stamp| Tagged { stamp, holder };
        let counts = partition.counts;
        self.hub.publish(StateVector {
            next: tagged(partition.pending.earliest()),
            in_flight: partition.outbox.take_earliest(),
            fault: tagged(partition.earliest_failure()),
            spoiled: partition.spoiled,
            committed: counts.committed,
        });
        self.published = true;
        (self.pace).published(counts.processed - counts.committed - partition.history.len() as u64);
    }

    /// Acts on the result of a round.
    fn advance(&mut self, result: StateVector) -> ControlFlow<Ending> {
        self.hub.spread_out(self.id);
        self.published = false;
        self.global = result;
        self.gvt = result.gvt();
        let counts = &mut self.partition.counts;
        counts.gvt_rounds += 1;
        counts.gvt_held += u64::from(result.next.holder == self.id);
        if result.spoiled {
            return ControlFlow::Break(Ending::Spoiled(self.printer.delivered()));
        }
        if let Some(recorder) = &mut self.partition.recorder {
            let (first, history) = (self.partition.first, &self.partition.history);
            let events = history
                .envelopes()
                .map(|e| (first + e.process, e.stamp.time()));
            recorder.advanced(self.gvt.time(), history.bytes(), events);
        }
        self.partition
            .collect_fossils(self.gvt, self.pace.allowance());
        self.pace.round_ended(&result, self.partition.counts);
        let finished = self.gvt == WideTime::MAX;
        if let Some(Caller { observer, .. }) = &mut self.caller {
            self.printer.deliver(self.gvt, observer.output);
            if !finished {
                observer.progress(Progress {
                    time: self.gvt.time(),
                    committed: result.committed,
                });
            }
        }
        if result.fault_is_certain() {
            ControlFlow::Break(Ending::Failed)
        } else if finished {
            ControlFlow::Break(Ending::Finished)
        } else {
            ControlFlow::Continue(())
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::Mode;
    use crate::sim::warp::hub::Layout;
    use crate::sim::{Context, Copying, Simulation};

    #[derive(Clone, Copy, PartialEq)]
    enum Event {
        Start,
        Warn,
        Forbid,
        Hop,
    }

    /// Each of two processes passes on its first hop at once, and no other. In the sequential run
    /// the start is forbidden in time, and there is no hop at all.
    struct Chase;

    impl Model for Chase {
        /// Whether the start is forbidden, and whether a hop has been passed on.
        type State = (bool, bool);
        type Event = Event;
        type Output = ();

        fn init(&self, cx: &mut Context<Self>) -> Self::State {
            match cx.id() {
                0 => cx.send(0, 9.0, Event::Start),
                _ => cx.send(1, 1.0, Event::Warn),
            }
            (false, false)
        }

        fn handle(
            &self,
            (forbidden, passed): &mut Self::State,
            event: &Event,
            cx: &mut Context<Self>,
        ) {
            match event {
                Event::Warn => cx.send(0, 1.0, Event::Forbid),
                Event::Forbid => *forbidden = true,
                Event::Start if *forbidden => {}
                Event::Start | Event::Hop if *passed => {}
                Event::Start | Event::Hop => {
                    *passed = true;
                    cx.send(1 - cx.id(), 0.0, Event::Hop);
                }
            }
        }
    }

    #[test]
    fn an_anti_message_catches_an_event_that_stays_one_step_ahead() {
        for lazy in [false, true] {
            let plan = Simulation::new(&Chase, 2)
                .mode(Mode::Auto)
                .lazy_cancellation(lazy)
                .plan;
            let layout = Layout {
                processes: 2,
                workers: 2,
                local: 0..2,
            };
            let hub = Hub::new(layout, false);
            let mut workers = [0, 1].map(|id| Worker::new(&plan, &Copying, &hub, id, None));
            // In strict turns, each worker goes on until it is idle.
            let ending = (0..1000).find_map(|turn| {
                loop {
                    match workers[turn % 2].step() {
                        ControlFlow::Break(ending) => break Some(ending),
                        ControlFlow::Continue(0) => break None,
                        ControlFlow::Continue(_) => {}
                    }
                }
            });
            assert_eq!(ending, Some(Ending::Finished));
            assert!(
                workers[1].partition.counts.rollbacks > 10,
                "there was a chase"
            );
            assert_eq!(workers[0].partition.states, [(true, false)]);
            assert_eq!(workers[1].partition.states, [(false, false)]);
        }
    }
}
