//! A simulation gives the sequential result however it is run.

use forerun::Mode;
use forerun::sim::{
    CheckedReverse, Context, Copying, Counts, ErrorKind, Incremental, Model, Periodic, Reverse,
    Reversible, RollbackChip, Saving, Simulation, Undo,
};

/// Full of ties, zero delays, priorities, fan-out and events that send nothing.
struct Tangle {
    /// The reverse handler forgets part of what this event did.
    forgets: Option<u64>,
}

const SOUND: Tangle = Tangle { forgets: None };

type State = (u64, RollbackChip<u64>);

impl Model for Tangle {
    type State = State;
    type Event = u64;
    type Output = (usize, u64);

    fn init(&self, cx: &mut Context<Self>) -> State {
        (0..2).for_each(|number| cx.send(cx.id(), 0.0, number));
        cx.emit((cx.id(), 0));
        (0, RollbackChip::new(vec![0; 70]))
    }

    fn handle(&self, (count, lines): &mut State, &number: &u64, cx: &mut Context<Self>) {
        *count += 1;
        if number >= 100 {
            return;
        }
        let line = cx.random().below(lines.len());
        cx.set_note(lines[line]);
        lines[line] = lines[line].wrapping_mul(3) ^ number ^ *count ^ cx.sender() as u64;
        cx.emit((cx.id(), lines[line]));
        for number in [lines[line] % 50, 100] {
            let (to, delay) = (cx.random().below(24), cx.random().below(3) as f64 / 2.0);
            let priority = cx.random().below(3) as i16 - 1;
            cx.send_with_priority(to, delay, priority, number);
        }
    }

    fn finish(&self, process: usize, (count, _): &State) -> Option<(usize, u64)> {
        Some((process, *count))
    }
}

impl Reversible for Tangle {
    fn reverse(&self, (count, lines): &mut State, &number: &u64, undo: &mut Undo) {
        *count -= u64::from(self.forgets != Some(number));
        if number < 100 {
            let line = undo.random().below(lines.len());
            lines[line] = undo.note();
        }
    }
}

fn tangle(model: &Tangle) -> Simulation<'_, Tangle> {
    Simulation::new(model, 24).until(10.0).mode(Mode::Always)
}

/// Asserts that `simulation` gives the sequential result, and gives its counts.
fn check(simulation: Simulation<Tangle, impl Saving<Tangle>>) -> Counts {
    let (mut expected_outputs, mut outputs) = (Vec::new(), Vec::new());
    let plain = tangle(&SOUND).mode(Mode::Off);
    let expected = plain.run(|output| expected_outputs.push(output)).unwrap();
    let outcome = simulation.run(|output| outputs.push(output)).unwrap();
    assert_eq!(outputs, expected_outputs);
    assert_eq!(outcome.states(), expected.states());
    assert_eq!(outcome.total().committed, expected.total().committed);
    assert!(outcome.total().committed > 1000);
    outcome.total()
}

fn check_saving(saving: impl Saving<Tangle>) {
    for threads in [1, 2, 8] {
        for lazy in [false, true] {
            let simulation = || {
                let simulation = tangle(&SOUND).saving(saving.clone());
                simulation.threads(threads).lazy_cancellation(lazy)
            };
            check(simulation());
            let counts = check(simulation().mode(Mode::Chaos));
            assert!(counts.rollbacks > 0 && counts.efficiency() < 1.0);
            assert_eq!(counts.reused > 0, lazy);
            assert!(lazy || counts.cancelled > 0);
            assert_eq!(counts.remote > 0, threads > 1);
            assert_eq!(counts.migrations > 0, threads > 1);
        }
    }
}

#[test]
fn copying() {
    check_saving(Copying);
}

#[test]
fn periodic() {
    check_saving(Periodic::every(5));
    check(tangle(&SOUND).mode(Mode::Chaos).saving(Periodic::every(0)));
    let never = Periodic::every(usize::MAX);
    check(tangle(&SOUND).mode(Mode::Chaos).saving(never));
}

#[test]
fn incremental() {
    check_saving(Incremental);
}

#[test]
fn reverse() {
    check_saving(Reverse::new());
    check(tangle(&SOUND).threads(2).saving(CheckedReverse));
}

#[test]
fn mode_auto_gives_up_threads_that_outnumber_the_cores() {
    let cores = std::thread::available_parallelism().unwrap().get();
    let simulation = tangle(&SOUND).until(200.0).mode(Mode::Auto);
    let outcome = simulation.threads(cores + 1).run(drop).unwrap();
    assert!(outcome.total().sequential > 0);
    assert!(outcome.workers().len() == cores + 1 || !(2..24).contains(&cores));
}

#[test]
fn the_check_names_the_same_wrong_event_on_any_thread_count() {
    let model = Tangle { forgets: Some(17) };
    let error = |threads| {
        let simulation = tangle(&model).saving(CheckedReverse).threads(threads);
        simulation.run(drop).unwrap_err()
    };
    assert_eq!(error(1).kind(), ErrorKind::Reverse);
    assert!(error(1).to_string().contains("wrong for the event 17 from"));
    assert_eq!((error(2), error(8)), (error(1), error(1)));
}

#[test]
fn with_no_memory_it_cancels_back_and_goes_on() {
    for lazy in [false, true] {
        let simulation = tangle(&SOUND).threads(3).lazy_cancellation(lazy);
        assert!(check(simulation.memory_limit(0)).cancelbacks > 0);
    }
}

/// Every process passes a token on without delay, a fixed number of times.
struct Relay;

impl Model for Relay {
    type State = ();
    type Event = u32;
    type Output = (usize, u32);

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.id(), 1.0, 6);
    }

    fn handle(&self, (): &mut (), &left: &u32, cx: &mut Context<Self>) {
        cx.emit((cx.id(), left));
        if left > 0 {
            let before = (cx.id() + cx.processes() - 1) % cx.processes();
            cx.send_with_priority(before, 0.0, -(left as i16), left - 1);
        }
        cx.send(cx.id(), f64::INFINITY, 0);
    }
}

#[test]
fn zero_delay_cycles_end_in_order_of_age_on_64_threads() {
    let mut outputs = Vec::new();
    let simulation = Simulation::new(&Relay, 128).mode(Mode::Always).threads(64);
    let outcome = simulation.run(|output| outputs.push(output)).unwrap();
    assert_eq!(outcome.workers().len(), 64);
    let lefts = outputs.iter().map(|&(_, left)| left);
    assert!(lefts.eq((0..=6).rev().flat_map(|left| [left; 128])));
    assert!(outputs[..128].iter().map(|&(id, _)| id).eq(0..128));
}

#[test]
fn empty_simulations_end() {
    for mode in [Mode::Off, Mode::Always] {
        for (processes, end) in [(0, 9.0), (3, 0.0), (3, 1.0)] {
            let simulation = Simulation::new(&Relay, processes).until(end).mode(mode);
            let outcome = simulation.threads(4).run(drop).unwrap();
            assert_eq!(outcome.states().len(), processes);
            assert_eq!(outcome.total().committed, 0);
        }
    }
}

#[test]
fn settings_out_of_range_are_errors() {
    for simulation in [
        Simulation::new(&Relay, 1).threads(0),
        Simulation::new(&Relay, 1).threads(1025),
        Simulation::new(&Relay, 1).until(f64::NAN),
        Simulation::new(&Relay, 1).until(-1.0),
        Simulation::new(&Relay, usize::MAX),
    ] {
        assert_eq!(
            simulation.run(drop).unwrap_err().kind(),
            ErrorKind::Settings
        );
    }
}
