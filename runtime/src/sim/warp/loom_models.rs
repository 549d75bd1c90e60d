//! Two whole workers under loom: GVT against a message in flight, and every way to stop.
//!
//! A worker asserts that no message arrives from before GVT, and loom reports a worker that sleeps
//! for ever, so each model has only to check its result.

use std::sync::Arc;

use super::hub::{Hub, Layout};
use super::worker::{Ending, Remains, work};
use crate::Mode;
use crate::sim::{Context, Copying, Model, Simulation};

/// Process 0 writes to process 1 for time 2, which has an event of its own at time 3.
#[derive(Clone, Copy)]
enum Errand {
    Plain,
    /// The event at time 3 fails if it runs before the letter.
    Impatient,
    /// The letter fails.
    Refused,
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
            _ => {}
        }
    }
}

fn explore(model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.check(model);
}

fn hub() -> Arc<Hub<Errand>> {
    let layout = Layout {
        processes: 2,
        workers: 2,
        local: 0..2,
    };
    Arc::new(Hub::new(layout, false))
}

fn spawn(
    errand: Errand,
    hub: &Arc<Hub<Errand>>,
    id: u32,
) -> impl FnOnce() -> Remains<Vec<u8>> + use<> {
    let hub = Arc::clone(hub);
    let worker = move || {
        let plan = Simulation::new(&errand, 2).mode(Mode::Auto).plan;
        work(&plan, &Copying, &hub, id, None)
    };
    let thread = loom::thread::Builder::new()
        .stack_size(1 << 16)
        .spawn(worker);
    || thread.unwrap().join().unwrap()
}

fn run(errand: Errand) -> [Remains<Vec<u8>>; 2] {
    let hub = hub();
    [0, 1].map(|id| spawn(errand, &hub, id)).map(|join| join())
}

#[test]
fn gvt_waits_for_a_message_in_flight() {
    explore(|| {
        let [sender, receiver] = run(Errand::Plain);
        assert_eq!([sender.ending, receiver.ending], [Ending::Finished; 2]);
        assert_eq!(receiver.states, [[2, 3]]);
        assert_eq!((sender.counts.committed, receiver.counts.committed), (1, 2));
    });
}

#[test]
fn a_fault_that_a_message_in_flight_will_undo_ends_nothing() {
    explore(|| {
        let [sender, receiver] = run(Errand::Impatient);
        assert_eq!([sender.ending, receiver.ending], [Ending::Finished; 2]);
        assert_eq!(receiver.states, [[2, 3]]);
    });
}

#[test]
fn a_certain_fault_ends_every_worker() {
    explore(|| {
        let [sender, receiver] = run(Errand::Refused);
        assert_eq!([sender.ending, receiver.ending], [Ending::Failed; 2]);
        assert!(sender.fault.is_none() && receiver.fault.is_some());
    });
}

#[test]
fn a_worker_whose_partner_is_gone_does_not_sleep_for_ever() {
    explore(|| {
        let hub = hub();
        let join = spawn(Errand::Plain, &hub, 1);
        hub.abandon();
        assert_eq!(join().ending, Ending::Abandoned);
    });
}
