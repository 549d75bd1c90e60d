//! Ranks as threads, on a seeded transport that holds frames and reductions back and watches GVT.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

use super::frame::{self, DATA, HEADER};
use super::gateway::WINDOW;
use super::meeting::Network;
use super::session;
use super::transport::Transport;
use crate::Mode;
use crate::sim::warp::gvt::StateVector;
use crate::sim::{Context, EndReason, Error, ErrorKind, Model, Outcome, Random, Simulation};

/// Frames, each with the polls that it must still sit out.
type Wire = VecDeque<(usize, Vec<u8>)>;

#[derive(Default)]
struct Wires {
    /// By receiver and sender.
    frames: Vec<Vec<Wire>>,
    vectors: Vec<StateVector>,
    results: Vec<Option<(usize, StateVector)>>,
    /// Rounds that ended while messages were on the wires, and those in which GVT was past one.
    overlapped: usize,
    overtaken: usize,
    /// The most frames with messages that one wire has held.
    fullest: usize,
}

struct Delayed<'a> {
    rank: usize,
    ranks: usize,
    wires: &'a Mutex<Wires>,
    random: Random,
}

fn has_messages(frame: &[u8]) -> bool {
    frame[0] == DATA && frame.len() > HEADER
}

impl Transport for Delayed<'_> {
    fn rank(&self) -> u32 {
        self.rank as u32
    }

    fn ranks(&self) -> u32 {
        self.ranks as u32
    }

    fn send(&mut self, to: u32, frame: Vec<u8>) {
        // Some frames take many rounds.
        let longest = if self.random.chance(0.05) { 300 } else { 4 };
        let wires = &mut *self.wires.lock().unwrap();
        let wire = &mut wires.frames[to as usize][self.rank];
        wire.push_back((self.random.below(longest), frame));
        let load = wire.iter().filter(|(_, frame)| has_messages(frame)).count();
        wires.fullest = wires.fullest.max(load);
    }

    fn receive(&mut self, from: Option<u32>, frame: &mut Vec<u8>) -> Option<u32> {
        let from = from.map_or_else(|| self.random.below(self.ranks), |rank| rank as usize);
        let wire = &mut self.wires.lock().unwrap().frames[self.rank][from];
        for (delay, _) in wire.iter_mut() {
            *delay = delay.saturating_sub(1);
        }
        *frame = wire.pop_front_if(|(delay, _)| *delay == 0)?.1;
        Some(from as u32)
    }

    fn is_flushed(&mut self) -> bool {
        true
    }

    fn start_reduction(&mut self, vector: StateVector) {
        let wires = &mut *self.wires.lock().unwrap();
        wires.vectors.push(vector);
        if wires.vectors.len() < self.ranks {
            return;
        }
        let result = (wires.vectors.drain(..)).fold(StateVector::IDENTITY, StateVector::reduce);
        (wires.results).fill_with(|| Some((self.random.below(4), result)));
        let mut stamps = Vec::new();
        let frames = wires.frames.iter().flatten().flatten();
        for (_, frame) in frames.filter(|(_, frame)| has_messages(frame)) {
            let mut rest = &frame[HEADER..];
            while !rest.is_empty() {
                stamps.push(frame::next::<u64, u64>(&mut rest).unwrap().1.stamp);
            }
        }
        wires.overlapped += usize::from(!stamps.is_empty());
        wires.overtaken += usize::from(stamps.iter().any(|&stamp| stamp < result.gvt()));
    }

    fn poll_reduction(&mut self) -> Option<StateVector> {
        let result = &mut self.wires.lock().unwrap().results[self.rank];
        let (delay, _) = result.as_mut()?;
        *delay = delay.saturating_sub(1);
        Some(result.take_if(|(delay, _)| *delay == 0)?.1)
    }

    fn abort(&mut self, message: &str) -> ! {
        panic!("{message}")
    }
}

/// Runs `rank` once for each of `ranks` ranks, and gives the results and what the wires saw.
fn cluster<R: Send>(
    ranks: usize,
    seed: u64,
    rank: impl Fn(&mut Network<Delayed>) -> R + Sync,
) -> (Vec<R>, Wires) {
    let wires = Mutex::new(Wires {
        frames: vec![vec![VecDeque::new(); ranks]; ranks],
        results: vec![None; ranks],
        ..Wires::default()
    });
    let run = |number| {
        let mut network = Network::new(Delayed {
            rank: number,
            ranks,
            wires: &wires,
            random: Random::new(seed, number),
        });
        network.patience = Duration::from_secs(60);
        let result = rank(&mut network);
        network.leave();
        result
    };
    let results = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..ranks).map(|n| scope.spawn(move || run(n))).collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    });
    (results, wires.into_inner().unwrap())
}

/// Passes numbers around, and fails, panics, stops or freezes time from a given time on.
#[derive(Default)]
struct Gossip {
    fails: Option<f64>,
    panics: Option<f64>,
    stops: Option<f64>,
    freezes: Option<f64>,
}

impl Model for Gossip {
    type State = u64;
    type Event = u64;
    type Output = u64;

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        (0..3).for_each(|number| cx.send(cx.id(), 0.0, number));
        0
    }

    fn handle(&self, state: &mut u64, &number: &u64, cx: &mut Context<Self>) {
        *state = state.wrapping_mul(31) ^ number ^ cx.random().bits();
        assert!(self.panics.is_none_or(|time| cx.now() < time), "too late");
        if self.fails.is_some_and(|time| cx.now() >= time) {
            cx.fail(*state);
        }
        if self.stops.is_some_and(|time| cx.now() >= time) {
            cx.stop();
        }
        cx.emit(*state);
        let echo = cx.schedule(cx.sender(), 0.5, 0);
        cx.cancel(echo);
        let is_frozen = self.freezes.is_some_and(|time| cx.now() >= time);
        let delay = cx.random().exponential(if is_frozen { 0.0 } else { 1.0 });
        cx.send(*state as usize % cx.processes(), delay, *state);
    }

    fn finish(&self, _: usize, state: &u64) -> Option<u64> {
        Some(*state)
    }
}

fn gossip(model: &Gossip) -> Simulation<'_, Gossip> {
    Simulation::new(model, 13).until(12.0).mode(Mode::Always)
}

type Run = (Result<Outcome<u64>, Error>, Vec<u64>);

fn run_on(network: &mut Network<Delayed>, simulation: Simulation<Gossip>) -> Run {
    let mut outputs = Vec::new();
    let result = session::run(network, simulation, &(), |n| outputs.push(n));
    (result, outputs)
}

fn sequential(model: &Gossip) -> Run {
    let mut outputs = Vec::new();
    let result = gossip(model).mode(Mode::Off).run(|n| outputs.push(n));
    (result, outputs)
}

#[test]
fn gvt_never_passes_a_message_in_flight_and_the_result_is_sequential() {
    let model = Gossip::default();
    let (expected, outputs) = sequential(&model);
    let expected = expected.unwrap();
    let (mut overlapped, mut fullest, mut rollbacks) = (0, 0, 0);
    for seed in 0..12 {
        let (ranks, threads) = (2 + seed as usize % 3, 1 + seed as usize / 3 % 2);
        let mode = [Mode::Always, Mode::Chaos][seed as usize / 6];
        let (runs, wires) = cluster(ranks, seed, |network| {
            let simulation = gossip(&model).threads(threads).mode(mode);
            run_on(network, simulation.lazy_cancellation(seed % 2 == 1))
        });
        assert_eq!(wires.overtaken, 0, "seed {seed}");
        let mut states = Vec::new();
        for (rank, (outcome, delivered)) in runs.into_iter().enumerate() {
            let outcome = outcome.unwrap();
            assert_eq!(delivered, if rank == 0 { &outputs[..] } else { &[] });
            assert_eq!(outcome.total().committed, expected.total().committed);
            assert_eq!(outcome.workers().len(), ranks * threads);
            assert_eq!(outcome.first_process(), states.len());
            rollbacks += outcome.total().rollbacks;
            states.extend(outcome.into_states());
        }
        assert_eq!(states, expected.states());
        overlapped += wires.overlapped;
        fullest = fullest.max(wires.fullest);
    }
    assert!(overlapped > 100 && rollbacks > 100);
    assert_eq!(fullest as u64, WINDOW, "the window is reached, and holds");
}

#[test]
fn every_rank_pauses_and_stops_where_a_sequential_run_does() {
    let model = Gossip {
        stops: Some(9.0),
        ..Gossip::default()
    };
    // Pauses at time 0 and 2, breaks off at the 200th output, and goes on until the model stops.
    let play = |network: &mut Network<Delayed>, mode| {
        let mut simulation = gossip(&model).threads(2).mode(mode).random_ties(true);
        let (mut outputs, mut views) = (Vec::new(), Vec::new());
        for pause in [Some(0.0), Some(2.0), Some(11.0), None] {
            let output = |number| {
                outputs.push(number);
                match outputs.len() {
                    200 => ControlFlow::Break(()),
                    _ => ControlFlow::Continue(()),
                }
            };
            let voyage = session::drive(network, &mut simulation, &(), pause, output).unwrap();
            let outcome = simulation.pause(voyage);
            views.push((
                outcome.reason(),
                outcome.end_time(),
                outcome.total().committed,
            ));
        }
        (views, outputs)
    };
    let (expected, _) = cluster(1, 0, |network| play(network, Mode::Off));
    let (views, outputs) = &expected[0];
    assert!(matches!(
        views[2..],
        [(EndReason::Stopped, _, 200), (EndReason::Stopped, 9.0.., _)]
    ));
    for (seed, mode) in [(5, Mode::Always), (6, Mode::Chaos)] {
        let (runs, _) = cluster(3, seed, |network| play(network, mode));
        assert!(runs.iter().all(|run| run.0 == *views) && runs[0].1 == *outputs);
    }
}

#[test]
fn a_zero_delay_cycle_is_an_error_on_every_rank() {
    let model = Gossip {
        freezes: Some(1.0),
        ..Gossip::default()
    };
    let (runs, _) = cluster(2, 7, |network| {
        run_on(network, gossip(&model).threads(1).zero_delay_limit(10)).0
    });
    assert!(
        runs.into_iter()
            .all(|run| run.unwrap_err().kind() == ErrorKind::Cycle)
    );
}

#[test]
fn a_model_error_reaches_every_rank_and_the_next_run_is_clean() {
    let failing = Gossip {
        fails: Some(3.0),
        ..Gossip::default()
    };
    let (expected, outputs) = sequential(&failing);
    let (_, next_outputs) = sequential(&Gossip::default());
    let (runs, _) = cluster(3, 1, |network| {
        let first = run_on(network, gossip(&failing).threads(1));
        (
            first,
            run_on(network, gossip(&Gossip::default()).threads(1)),
        )
    });
    assert_eq!((&runs[0].0.1, &runs[0].1.1), (&outputs, &next_outputs));
    for ((result, _), _) in runs {
        assert_eq!(result.unwrap_err(), expected.clone().unwrap_err());
    }
}

#[test]
fn a_panic_is_raised_on_its_rank_and_is_an_error_on_the_others() {
    let model = Gossip {
        panics: Some(2.0),
        ..Gossip::default()
    };
    let (runs, _) = cluster(3, 2, |network| {
        let run = std::panic::AssertUnwindSafe(|| run_on(network, gossip(&model).threads(1)));
        std::panic::catch_unwind(run).ok()
    });
    let errors: Vec<_> = runs.into_iter().flatten().collect();
    assert_eq!(errors.len(), 2);
    for (result, _) in errors {
        assert!(result.unwrap_err().to_string().ends_with(": too late"));
    }
}

#[test]
fn different_settings_are_refused_by_every_rank() {
    let (runs, _) = cluster(3, 3, |network| {
        let seed = u64::from(network.transport.rank() == 2);
        run_on(network, gossip(&Gossip::default()).seed(seed)).0
    });
    for result in runs {
        assert_eq!(
            result.unwrap_err().to_string(),
            "the ranks were started with different settings (seed): rank 0 has 0, but rank 2 has 1"
        );
    }
}

#[test]
fn a_rank_that_leaves_early_is_an_error_for_the_others() {
    let (runs, _) = cluster(3, 4, |network| {
        (network.transport.rank() != 1).then(|| run_on(network, gossip(&Gossip::default())).0)
    });
    for result in [&runs[0], &runs[2]] {
        let error = result.clone().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cluster);
        assert!(error.to_string().starts_with("rank 1 has ended"));
    }
}
