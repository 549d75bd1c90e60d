//! Two workers in strict turns on one thread.

use super::*;
use crate::Mode;
use crate::sim::warp::rig::Rig;
use crate::sim::{Context, Simulation};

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

    fn handle(&self, (forbidden, passed): &mut Self::State, event: &Event, cx: &mut Context<Self>) {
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
        let simulation = Simulation::new(&Chase, 2).mode(Mode::Always);
        let rig = Rig::new(simulation.lazy_cancellation(lazy));
        let (terms, (hub, lots)) = (rig.terms(), rig.deal());
        let mut workers = lots.map(|(id, lot)| WarpWorker::new(&terms, &hub, id, lot, None));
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
        assert_eq!(ending.unwrap().unwrap().halt, Halt::Horizon);
        assert!(
            workers[1].partition.counts.rollbacks > 10,
            "there was a chase"
        );
        assert_eq!(workers[0].partition.states, [(true, false)]);
        assert_eq!(workers[1].partition.states, [(false, false)]);
    }
}
