//! Two whole workers under loom: GVT against a message in flight, and every way to stop.
//!
//! A worker asserts that no message arrives from before GVT, and loom reports a worker that sleeps
//! for ever, so each model has only to check its result.

use std::sync::Arc;

use super::hub::Hub;
use super::lot::Lot;
use super::rig::Rig;
use super::worker::{Remains, work};
use crate::Mode;
use crate::sim::leg::Halt;
use crate::sim::{Context, Model, Simulation};

/// The words of stack that a worker, or the setting up of one, needs.
const STACK: usize = 1 << 16;

/// Process 0 writes to process 1 for time 2, which has an event of its own at time 3.
#[derive(Clone, Copy)]
enum Errand {
    Plain,
    /// The event at time 3 fails if it runs before the letter.
    Impatient,
    /// The letter fails.
    Refused,
    /// The letter stops the run.
    Final,
}

impl Model for Errand {
    type State = Vec<u8>;
    type Event = ();
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) -> Vec<u8> {
        cx.send(cx.id(), [1.0, 3.0][cx.id()], ());
        Vec::new()
    }

    fn handle(&self, times: &mut Vec<u8>, (): &(), cx: &mut Context<Self>) {
        times.push(cx.now() as u8);
        match (self, &times[..]) {
            (_, [1]) => cx.send(1, 1.0, ()),
            (Self::Impatient, [3]) | (Self::Refused, [2]) => cx.fail("no"),
            (Self::Final, [2]) => cx.stop(),
            _ => {}
        }
    }
}

fn explore(model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    let model = Arc::new(model);
    // The first thread's stack cannot be made larger.
    builder.check(move || {
        let model = Arc::clone(&model);
        let thread = loom::thread::Builder::new().stack_size(STACK);
        thread.spawn(move || model()).unwrap().join().unwrap();
    });
}

fn rig(errand: &Errand) -> Rig<'_, Errand> {
    Rig::new(Simulation::new(errand, 2).mode(Mode::Always))
}

fn spawn(
    errand: Errand,
    hub: &Arc<Hub<Errand>>,
    (id, lot): (u32, Lot<Errand>),
) -> impl FnOnce() -> Option<Remains<Errand>> + use<> {
    let hub = Arc::clone(hub);
    let worker = move || work(&rig(&errand).terms(), &hub, id, lot, None);
    let thread = loom::thread::Builder::new().stack_size(STACK).spawn(worker);
    || thread.unwrap().join().unwrap()
}

/// Runs both workers, which must end with `halt`.
fn run(errand: Errand, halt: Halt) -> [Remains<Errand>; 2] {
    let (hub, lots) = rig(&errand).deal();
    let hub = Arc::new(hub);
    let joins = lots.map(|lot| spawn(errand, &hub, lot));
    let both = joins.map(|join| join().unwrap());
    assert!(both.iter().all(|one| one.verdict.halt == halt));
    both
}

#[test]
fn gvt_waits_for_a_message_in_flight() {
    explore(|| {
        let [sender, receiver] = run(Errand::Plain, Halt::Horizon);
        assert_eq!(receiver.lot.states, [[2, 3]]);
        assert_eq!((sender.counts.committed, receiver.counts.committed), (1, 2));
    });
}

#[test]
fn a_fault_that_a_message_in_flight_will_undo_ends_nothing() {
    explore(|| {
        let [_, receiver] = run(Errand::Impatient, Halt::Horizon);
        assert_eq!(receiver.lot.states, [[2, 3]]);
    });
}

#[test]
fn a_certain_fault_ends_every_worker() {
    explore(|| {
        let [sender, receiver] = run(Errand::Refused, Halt::Failed);
        assert!(sender.fault.is_none() && receiver.fault.is_some());
    });
}

#[test]
fn a_stop_leaves_just_the_later_events_pending() {
    explore(|| {
        let [sender, receiver] = run(Errand::Final, Halt::Stopped);
        assert_eq!(receiver.lot.states, [[2]]);
        assert_eq!(
            (sender.lot.events.count(), receiver.lot.events.count()),
            (0, 1)
        );
    });
}

#[test]
fn a_worker_whose_partner_is_gone_does_not_sleep_for_ever() {
    explore(|| {
        let (hub, [_, lot]) = rig(&Errand::Plain).deal();
        let hub = Arc::new(hub);
        let join = spawn(Errand::Plain, &hub, lot);
        hub.abandon();
        assert!(join().is_none());
    });
}
