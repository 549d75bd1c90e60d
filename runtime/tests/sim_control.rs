//! Stopping, pausing, cancelling and ties give the sequential result however a simulation is run.

use std::ops::ControlFlow;

use forerun::Mode;
use forerun::sim::{
    CheckedReverse, Context, Copying, Counts, EndReason, ErrorKind, Incremental, Model, Outcome,
    Periodic, Reverse, Reversible, RollbackChip, Saving, Scheduled, Simulation, Undo,
};

const PROCESSES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Hop,
    /// Cancel this alarm, which the sender has set.
    Spare(Scheduled),
    Alarm,
}

/// Hops set alarms at other processes. Most are cancelled, some twice and some too late.
struct Alarms {
    /// Process 0 stops the run at each multiple of this many events.
    stops_every: u64,
}

const ENDLESS: Alarms = Alarms {
    stops_every: u64::MAX,
};

/// The events so far, and a hash of them.
type State = (u64, RollbackChip<u64>);
/// The process, its events so far, and whether the last was an alarm.
type Line = (usize, u64, bool);

impl Model for Alarms {
    type State = State;
    type Event = Event;
    type Output = Line;

    fn init(&self, cx: &mut Context<Self>) -> State {
        cx.send_at(cx.id(), 0.5, Event::Hop);
        let alarm = cx.schedule(0, 1.0, Event::Alarm);
        cx.cancel(alarm);
        (0, RollbackChip::new(vec![0]))
    }

    fn handle(&self, (count, hash): &mut State, &event: &Event, cx: &mut Context<Self>) {
        *count += 1;
        cx.set_note(hash[0]);
        hash[0] = hash[0].wrapping_mul(31) ^ cx.now().to_bits() ^ cx.sender() as u64;
        cx.emit((cx.id(), *count, event == Event::Alarm));
        if cx.id() == 0 && count.is_multiple_of(self.stops_every) {
            cx.stop();
        }
        let anyone = |cx: &Context<Self>| cx.draw().below(PROCESSES);
        let soon = |cx: &Context<Self>| cx.draw().below(4) as f64 / 4.0;
        match event {
            Event::Hop => {
                let alarm = cx.schedule(anyone(cx), 0.25 + soon(cx), Event::Alarm);
                for _ in 0..hash[0] % 3 {
                    cx.send(anyone(cx), soon(cx), Event::Spare(alarm));
                }
                cx.send_at(anyone(cx), cx.now() + soon(cx), Event::Hop);
            }
            Event::Spare(alarm) => cx.cancel(alarm),
            Event::Alarm => {}
        }
    }

    fn finish(&self, process: usize, (count, _): &State) -> Option<Line> {
        Some((process, *count, false))
    }
}

impl Reversible for Alarms {
    fn reverse(&self, (count, hash): &mut State, _: &Event, undo: &mut Undo) {
        (*count, hash[0]) = (*count - 1, undo.note());
    }
}

fn alarms(model: &Alarms) -> Simulation<'_, Alarms> {
    Simulation::new(model, PROCESSES).until(12.0)
}

/// All of a run that must not depend on how it was run.
#[derive(Debug, PartialEq)]
struct Account {
    lines: Vec<Line>,
    /// At each pause and at the end: the states, the reason, the time and the committed events.
    views: Vec<(Vec<State>, EndReason, f64, u64)>,
}

/// How to run a simulation: where to pause, and at which output to break off.
#[derive(Clone, Copy, Default)]
struct Script {
    pauses: &'static [f64],
    breaks_at: Option<usize>,
    random_ties: bool,
}

fn play(simulation: Simulation<Alarms, impl Saving<Alarms>>, script: Script) -> (Account, Counts) {
    let mut simulation = simulation.random_ties(script.random_ties);
    let (mut lines, mut views) = (Vec::new(), Vec::new());
    let mut view = |outcome: &Outcome<State>| {
        let (states, committed) = (outcome.states().to_vec(), outcome.total().committed);
        views.push((states, outcome.reason(), outcome.end_time(), committed));
    };
    let mut output = |line| {
        lines.push(line);
        match Some(lines.len()) == script.breaks_at {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    };
    for &time in script.pauses {
        view(simulation.run_until(time, &mut output).unwrap());
    }
    let outcome = match script.breaks_at {
        Some(_) => simulation.try_run(output),
        None => simulation.run(|line| lines.push(line)),
    };
    let outcome = outcome.unwrap();
    view(&outcome);
    (Account { lines, views }, outcome.total())
}

/// Asserts that every saver and cancellation gives the sequential account, and gives that.
fn agreed(model: &Alarms, script: Script) -> Account {
    fn check(model: &Alarms, script: Script, expected: &Account, saving: impl Saving<Alarms>) {
        for (mode, threads, lazy, limit) in [
            (Mode::Always, 2, false, usize::MAX),
            (Mode::Always, 3, true, 0),
            (Mode::Chaos, 2, true, usize::MAX),
            (Mode::Chaos, 4, false, usize::MAX),
        ] {
            let simulation = alarms(model)
                .mode(mode)
                .threads(threads)
                .memory_limit(limit);
            let simulation = simulation.lazy_cancellation(lazy).saving(saving.clone());
            let (account, counts) = play(simulation, script);
            assert!(account == *expected, "{saving:?}, {mode:?} on {threads}");
            assert!(mode != Mode::Chaos || counts.rollbacks > 0);
        }
    }
    let (expected, _) = play(alarms(model).mode(Mode::Off), script);
    check(model, script, &expected, Copying);
    check(model, script, &expected, Periodic::every(4));
    check(model, script, &expected, Incremental);
    check(model, script, &expected, Reverse::new());
    check(model, script, &expected, CheckedReverse);
    expected
}

#[test]
fn cancelling_and_random_ties_survive_rollback() {
    let plain = agreed(&ENDLESS, Script::default());
    let (_, reason, time, committed) = plain.views[0];
    assert_eq!((reason, time), (EndReason::EndTime, 12.0));
    assert_eq!(committed as usize + PROCESSES, plain.lines.len());
    assert!(plain.lines.iter().any(|&(.., is_alarm)| is_alarm));
    let script = Script {
        random_ties: true,
        ..Script::default()
    };
    assert!(agreed(&ENDLESS, script).lines != plain.lines);
}

#[test]
fn a_stop_keeps_the_states_just_after_its_event_and_runs_finish() {
    let account = agreed(&Alarms { stops_every: 50 }, Script::default());
    let (states, reason, time, _) = &account.views[0];
    assert_eq!((states[0].0, *reason), (50, EndReason::Stopped));
    assert!(*time < 12.0);
    let (events, finishes) = account.lines.split_at(account.lines.len() - PROCESSES);
    assert!(matches!(events.last(), Some((0, 50, _))));
    assert!(
        finishes
            .iter()
            .map(|line| line.1)
            .eq(states.iter().map(|state| state.0))
    );
}

#[test]
fn the_output_closure_stops_at_the_event_that_it_has_seen() {
    let script = Script {
        breaks_at: Some(555),
        ..Script::default()
    };
    let account = agreed(&ENDLESS, script);
    let (_, reason, _, committed) = account.views[0];
    assert_eq!((reason, committed), (EndReason::Stopped, 555));
}

#[test]
fn pauses_and_stops_on_the_way_change_nothing() {
    let script = Script {
        pauses: &[0.0, 2.0, 2.0, 12.0, 12.0, 12.0, 99.0],
        breaks_at: Some(300),
        random_ties: false,
    };
    let paused = agreed(&Alarms { stops_every: 60 }, script);
    let reasons = paused.views.iter().map(|view| view.1);
    assert!(
        reasons
            .filter(|&reason| reason == EndReason::Stopped)
            .count()
            >= 2
    );
    let (straight, _) = play(alarms(&ENDLESS).mode(Mode::Off), Script::default());
    assert!(paused.lines == straight.lines && paused.views.last() == straight.views.last());
}

/// A model given as a closure. Each process starts with event 0 at time 1, and lists its events.
struct Sketch(fn(u32, &mut Context<Self>));

impl Model for Sketch {
    type State = ();
    type Event = u32;
    type Output = (f64, usize, u32);

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.id(), 1.0, 0);
    }

    fn handle(&self, (): &mut (), &event: &u32, cx: &mut Context<Self>) {
        if event > 0 {
            cx.emit((cx.now(), cx.sender(), event));
        }
        self.0(event, cx);
    }
}

fn in_each_mode(model: &Sketch, processes: usize) -> [Simulation<'_, Sketch>; 3] {
    let simulation = |mode| Simulation::new(model, processes).mode(mode).threads(2);
    [Mode::Off, Mode::Always, Mode::Chaos].map(simulation)
}

#[test]
fn a_cancelled_event_neither_happens_nor_keeps_the_run_alive() {
    let model = Sketch(|event, cx| {
        if (event, cx.id()) == (0, 0) {
            let [first, _, last] = [1, 2, 3].map(|n| cx.schedule(1, f64::from(n * n), n));
            assert_eq!(last.time(), 10.0);
            cx.cancel(first);
            cx.cancel(last);
            cx.send(0, f64::INFINITY, 4);
        }
    });
    for (end, reason, time) in [
        (4.0, EndReason::EndTime, 4.0),
        (7.0, EndReason::NoEvents, 5.0),
    ] {
        for simulation in in_each_mode(&model, 2) {
            let mut seen = Vec::new();
            let outcome = simulation.until(end).run(|one| seen.push(one)).unwrap();
            assert_eq!((outcome.reason(), outcome.end_time()), (reason, time));
            assert_eq!(seen, [(5.0, 0, 2)][..usize::from(end > 5.0)]);
        }
    }
}

#[test]
fn send_at_is_exact_and_refuses_the_past() {
    let model = Sketch(|event, cx| match event {
        0 => cx.send_at(0, 1.0 + f64::EPSILON, 1),
        1 => cx.send_at(0, 1e16 + 2.0, 2),
        _ => cx.send_at(0, 3.0, 3),
    });
    for simulation in in_each_mode(&model, 1) {
        let mut times = Vec::new();
        let error = simulation.run(|one| times.push(one.0)).unwrap_err();
        assert_eq!(
            (times, error.time()),
            (vec![1.0 + f64::EPSILON], Some(1e16 + 2.0))
        );
        let cause = "cannot send an event at time 3: the time must be now or later";
        assert_eq!((error.kind(), error.message()), (ErrorKind::Send, cause));
    }
}

#[test]
fn a_delay_that_the_clock_loses_is_an_error_if_asked_for() {
    let model = Sketch(|event, cx| match event {
        0 => cx.send(0, 0.0, 1),
        1 => cx.send(0, 1e-20, 2),
        _ => {}
    });
    assert_eq!(
        Simulation::new(&model, 2)
            .run(drop)
            .unwrap()
            .total()
            .committed,
        6
    );
    for simulation in in_each_mode(&model, 2) {
        let error = simulation.strict_delays(true).run(drop).unwrap_err();
        assert!(
            error
                .message()
                .ends_with("too small to move the clock at this time")
        );
    }
}

#[test]
fn every_kind_of_zero_delay_cycle_is_the_same_error_on_any_threads() {
    let one = Sketch(|event, cx| {
        if event > 0 || cx.id() == 0 {
            cx.send((cx.id() + 1) % cx.processes(), 0.0, 1);
        }
    });
    let many = Sketch(|_, cx| cx.send(cx.draw().below(cx.processes()), 1e-30, 0));
    let branching = Sketch(|event, cx| {
        for _ in 0..1 + u32::from(event % 4 == 0) {
            cx.send(cx.id(), 0.0, event + 1);
        }
    });
    for model in [one, many, branching] {
        let [first, others @ ..] = in_each_mode(&model, 8).map(|simulation| {
            let mut outputs = 0;
            let error = simulation.zero_delay_limit(3000).run(|_| outputs += 1);
            (error.unwrap_err(), outputs)
        });
        assert_eq!(
            (first.0.kind(), first.0.time()),
            (ErrorKind::Cycle, Some(1.0))
        );
        assert!(others.iter().all(|other| *other == first));
    }
}

#[test]
fn long_chains_that_end_are_no_cycle_however_many_there_are() {
    let model = Sketch(|event, cx| {
        let delay = if event % 60 == 59 { 1.0 } else { 0.0 };
        cx.send(cx.id(), delay, event + 1);
    });
    for simulation in in_each_mode(&model, 2) {
        let outcome = simulation.until(31.0).zero_delay_limit(88).run(drop);
        assert_eq!(outcome.unwrap().total().committed, 2 * 30 * 60);
    }
}

#[test]
fn random_ties_are_fair_repeatable_and_keep_each_senders_order() {
    let model = Sketch(|event, cx| {
        if event == 0 {
            [1, 2].into_iter().for_each(|n| cx.send(0, 0.5, n));
            cx.send(cx.id(), 1.0, 0);
        }
    });
    let firsts = |seed, random| {
        let mut seen = Vec::new();
        let simulation = Simulation::new(&model, 3).until(3001.0).seed(seed);
        simulation
            .random_ties(random)
            .run(|one| seen.push(one))
            .unwrap();
        assert!((seen.chunks(2)).all(|two| two[0].1 == two[1].1 && two[0].2 < two[1].2));
        seen.chunks(6).map(|tie| tie[0].1).collect::<Vec<_>>()
    };
    assert_eq!(firsts(1, false), [0; 3000]);
    let drawn = firsts(1, true);
    assert!(drawn == firsts(1, true) && drawn != firsts(2, true));
    for sender in 0..3 {
        let wins = drawn.iter().filter(|&&first| first == sender).count();
        assert!((900..1100).contains(&wins), "{sender} won {wins}");
    }
}

#[test]
fn a_run_that_cannot_go_on_says_why() {
    let model = Sketch(|_, cx| match cx.now() < 9.0 {
        true => cx.send(0, 1.0, 0),
        false => cx.fail("enough"),
    });
    let paused = || {
        let mut simulation = Simulation::new(&model, 1);
        simulation.run_until(5.0, drop).unwrap();
        simulation
    };
    let mut failed = paused();
    assert_eq!(
        failed.run_until(20.0, drop).unwrap_err().message(),
        "enough"
    );
    for (simulation, cause) in [
        (
            paused().until(4.0),
            "it has reached time 5, which is past 4",
        ),
        (paused().seed(1), "have changed since it began"),
        (failed, "an error or a panic has ended it"),
    ] {
        let error = simulation.run(drop).unwrap_err();
        assert!(error.kind() == ErrorKind::Settings && error.message().ends_with(cause));
    }
}

#[cfg(feature = "rand")]
#[test]
fn both_faces_of_a_stream_work_with_rand_distr() {
    use forerun::sim::{Random, SampleTally};
    use rand_distr::{Distribution, Gamma};

    let model = Sketch(|event, cx| {
        let gamma = Gamma::new(2.0, 3.0).unwrap();
        let first = gamma.sample(cx.random());
        cx.send(cx.id(), first + gamma.sample(&mut cx.draw()), event + 1);
    });
    let (gamma, mut random) = (Gamma::new(2.0, 3.0).unwrap(), Random::new(0, 0));
    let delays = [(); 500].map(|()| gamma.sample(&mut random) + gamma.sample(&mut random));
    let mut tally = SampleTally::new();
    tally.extend(delays);
    assert!((tally.mean() - 12.0).abs() < 1.0);
    let last = delays.iter().fold(1.0, |time, delay| time + delay);
    for simulation in in_each_mode(&model, 2) {
        let mut seen = Vec::new();
        simulation
            .until(last + 1.0)
            .run(|one| seen.push(one))
            .unwrap();
        assert!(seen.contains(&(last, 0, 500)));
    }
}
