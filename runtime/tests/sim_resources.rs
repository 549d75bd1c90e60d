//! What a simulation takes of threads, copies and memory.

use std::collections::HashSet;
use std::hint::black_box;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::{self, ThreadId};

use forerun::Mode;
use forerun::sim::{Context, Model, Random, Simulation};

/// Tokens hop at random. The first processes may be costly, and the odd ones tied to one thread.
#[derive(Default)]
struct Hops {
    costly: usize,
    is_tied: bool,
    /// Each thread that has run an odd process.
    odd_threads: Mutex<HashSet<ThreadId>>,
}

impl Model for Hops {
    type State = u64;
    type Event = ();
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        cx.send(cx.id(), 0.0, ());
        0
    }

    fn handle(&self, hash: &mut u64, (): &(), cx: &mut Context<Self>) {
        let rounds = if cx.id() < self.costly { 20_000 } else { 1 };
        let mut random = Random::new(*hash ^ cx.now().to_bits(), 0);
        (0..rounds).for_each(|_| *hash = black_box(random.bits()));
        if cx.id() % 2 == 1 {
            self.odd_threads
                .lock()
                .unwrap()
                .insert(thread::current().id());
        }
        cx.send(
            cx.draw().below(cx.processes()),
            cx.draw().exponential(1.0),
            (),
        );
    }

    fn thread_of(&self, process: usize, threads: usize) -> Option<usize> {
        (self.is_tied && process % 2 == 1).then_some(threads)
    }
}

/// Runs `model` on two threads, checks its result, and gives the processes that moved.
fn migrations(model: &Hops, mode: Mode) -> u64 {
    let simulation = || Simulation::new(model, 16).until(100.0);
    let expected = simulation().mode(Mode::Off).run(drop).unwrap();
    let outcome = simulation().mode(mode).threads(2).run(drop).unwrap();
    assert_eq!(outcome.states(), expected.states());
    outcome.total().migrations
}

#[test]
fn costly_processes_are_spread_over_the_threads() {
    let model = Hops {
        costly: 6,
        ..Hops::default()
    };
    assert!(migrations(&model, Mode::Always) > 0);
}

#[test]
fn tied_processes_stay_on_their_thread_while_others_move() {
    for is_tied in [false, true] {
        let model = Hops {
            is_tied,
            ..Hops::default()
        };
        assert!(migrations(&model, Mode::Chaos) > 0);
        assert_eq!(model.odd_threads.into_inner().unwrap().len() == 1, is_tied);
    }
}

#[test]
fn a_short_run_starts_no_thread() {
    let model = Hops::default();
    let simulation = Simulation::new(&model, 2).until(8.0).mode(Mode::Auto);
    let outcome = simulation.threads(2).run(drop).unwrap();
    assert_eq!(outcome.workers().len(), 1);
    assert_eq!(outcome.total().sequential, outcome.total().committed);
}

/// Counts the values of its kind: those ever made, those alive, and the most alive at once.
#[derive(Default)]
struct Census([AtomicUsize; 3]);

struct Counted<'a>(&'a Census, Vec<u8>);

impl<'a> Counted<'a> {
    fn new(census: &'a Census, bytes: Vec<u8>) -> Self {
        let [made, alive, most] = &census.0;
        made.fetch_add(1, SeqCst);
        most.fetch_max(alive.fetch_add(1, SeqCst) + 1, SeqCst);
        Self(census, bytes)
    }
}

impl Clone for Counted<'_> {
    fn clone(&self) -> Self {
        Self::new(self.0, self.1.clone())
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.0[1].fetch_sub(1, SeqCst);
    }
}

/// Each process writes to a table of a megabyte, and passes a token to the next now and then.
struct Tables<'a>(&'a Census);

impl<'a> Model for Tables<'a> {
    type State = Counted<'a>;
    type Event = u8;
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) -> Counted<'a> {
        cx.send(cx.id(), 0.0, 1);
        Counted::new(self.0, vec![1; 1 << 20])
    }

    fn handle(&self, Counted(_, table): &mut Counted, &byte: &u8, cx: &mut Context<Self>) {
        let cell = &mut table[cx.draw().below(64)];
        *cell = cell.wrapping_mul(3) ^ byte;
        let to = (cx.id() + usize::from(cx.draw().chance(0.002))) % cx.processes();
        cx.send(to, cx.draw().exponential(1.0), *cell);
    }
}

#[test]
fn dear_copies_are_made_seldom_and_survive_rollback() {
    let run = |mode, end| {
        let census = Census::default();
        let model = Tables(&census);
        let simulation = Simulation::new(&model, 4).until(end).threads(2).mode(mode);
        let outcome = simulation.run(drop).unwrap();
        let heads = outcome.states().iter().map(|state| state.1[..64].to_vec());
        (
            heads.collect::<Vec<_>>(),
            outcome.total(),
            census.0[0].load(SeqCst),
        )
    };
    let (tables, counts, copies) = run(Mode::Always, 5000.0);
    assert_eq!(tables, run(Mode::Off, 5000.0).0);
    assert!(copies as u64 * 4 < counts.processed, "{copies} copies");
    let (tables, counts, _) = run(Mode::Chaos, 100.0);
    assert!(tables == run(Mode::Off, 100.0).0 && counts.rollbacks > 0);
}

/// Process 1 makes a megabyte an event, and has nothing to wait for. Process 0 holds GVT back.
struct Camera<'a>(&'a Census);

impl<'a> Model for Camera<'a> {
    type State = ();
    type Event = Option<Counted<'a>>;
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.id(), 0.0, None);
    }

    fn handle(&self, (): &mut (), _: &Self::Event, cx: &mut Context<Self>) {
        match cx.id() {
            0 => cx.send(0, 0.002, None),
            _ => cx.send(1, 1.0, Some(Counted::new(self.0, vec![1; 1 << 20]))),
        }
    }
}

#[test]
fn the_memory_limit_holds_for_what_events_own() {
    let census = Census::default();
    let model = Camera(&census);
    let simulation = Simulation::new(&model, 2).until(400.0).mode(Mode::Always);
    simulation
        .threads(2)
        .memory_limit(1 << 20)
        .run(drop)
        .unwrap();
    let [made, _, most] = census.0.map(AtomicUsize::into_inner);
    assert!(made >= 400 && most < 60, "{most} of {made}");
}

/// Every event sets a timeout in the far future, and cancels the last one.
struct Watchdog<'a>(&'a Census);

impl<'a> Model for Watchdog<'a> {
    type State = Option<forerun::sim::Scheduled>;
    type Event = Option<Counted<'a>>;
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) -> Self::State {
        cx.send(0, 0.0, None);
        None
    }

    fn handle(&self, timeout: &mut Self::State, _: &Self::Event, cx: &mut Context<Self>) {
        let next = cx.schedule(0, 1e9, Some(Counted::new(self.0, Vec::new())));
        timeout
            .replace(next)
            .into_iter()
            .for_each(|last| cx.cancel(last));
        cx.send(0, 1.0, None);
    }
}

#[test]
fn cancelled_timeouts_do_not_pile_up() {
    let census = Census::default();
    let model = Watchdog(&census);
    Simulation::new(&model, 1)
        .until(150_000.0)
        .mode(Mode::Off)
        .run(drop)
        .unwrap();
    let [made, _, most] = census.0.map(AtomicUsize::into_inner);
    assert!(made == 150_000 && most < 40_000, "{most} of {made}");
}
