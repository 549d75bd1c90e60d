//! Two workers in strict turns on one thread.

use super::*;
use crate::Mode;
use crate::sim::leg::Stint;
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

/// Process 0 ticks, emits the time, and has process 1 count the tick.
struct Ticker;

impl Model for Ticker {
    type State = u32;
    type Event = ();
    type Output = f64;

    fn init(&self, cx: &mut Context<Self>) -> u32 {
        if cx.id() == 0 {
            cx.send(0, 1.0, ());
        }
        0
    }

    fn handle(&self, ticks: &mut u32, (): &(), cx: &mut Context<Self>) {
        *ticks += 1;
        if cx.id() == 0 {
            cx.emit(cx.now());
            cx.send(0, 1.0, ());
            cx.send(1, 0.5, ());
        }
    }
}

#[test]
fn a_cut_behind_gvt_may_reach_a_worker_before_its_round_does() {
    let rig = Rig::new(Simulation::new(&Ticker, 2).mode(Mode::Always));
    let (mut terms, (hub, [first, second])) = (rig.terms(), rig.deal());
    terms.may_stop = true;
    let caller = Caller {
        observer: &mut Observer::new(|time| match time < 3.0 {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }),
        uplink: None,
        referee: &mut Referee::lenient(2, Stint::ENDLESS),
        began: Instant::now(),
        committed: 0,
    };
    let mut first = WarpWorker::new(&terms, &hub, first.0, first.1, Some(caller));
    let mut second = WarpWorker::new(&terms, &hub, second.0, second.1, None);
    let (mut ends, mut went_behind) = ([None; 2], false);
    while ends.contains(&None) {
        for (worker, end) in [&mut first, &mut second].into_iter().zip(&mut ends) {
            // As if the round ended between a worker's look for its result and its mailbox.
            worker.receive();
            let partition = &worker.partition;
            went_behind |= worker.verdict.is_none()
                && partition.counts.rollbacks > 0
                && partition.processes[0].clock < worker.gvt.time();
            *end = end.or_else(|| worker.step().break_value().flatten());
            // A step goes by the clock, but here the second worker must end each round, and GVT
            // must get well past the cut.
            if end.is_none() && !worker.published {
                worker.publish();
            }
            if worker.verdict.is_none() {
                worker.partition.run(16, worker.throttle.allowance());
            }
        }
    }
    assert!(went_behind);
    assert_eq!(first.partition.states, [3]);
    assert_eq!(second.partition.states, [2]);
}
