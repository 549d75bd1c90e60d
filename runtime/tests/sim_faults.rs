//! Outputs, errors and panics take effect only at commit.

use std::panic::{self, AssertUnwindSafe};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use forerun::Mode;
use forerun::sim::{
    Context, Copying, ErrorKind, Model, Periodic, Reverse, Reversible, Saving, Simulation, Undo,
};

#[derive(Clone, Copy, PartialEq)]
enum Event {
    Early,
    Deliver,
    Stock,
    Sell,
}

/// Process 1 sells at time 50 what process 0 delivers at time 40. Process 0 holds its delivery
/// back until the sale has been tried, so the sale is certain to run once with no stock.
struct Shop {
    without_stock: fn(&mut Context<Self>),
    delivers: bool,
    tried: AtomicBool,
}

impl Shop {
    fn new(delivers: bool, without_stock: fn(&mut Context<Self>)) -> Self {
        Self {
            without_stock,
            delivers,
            tried: AtomicBool::new(!delivers),
        }
    }

    fn simulation(&self) -> Simulation<'_, Self> {
        Simulation::new(self, 2).threads(2).mode(Mode::Always)
    }
}

impl Model for Shop {
    type State = i32;
    type Event = Event;
    type Output = &'static str;

    fn init(&self, cx: &mut Context<Self>) -> i32 {
        match cx.id() {
            0 => cx.send(0, 1.0, Event::Early),
            _ => cx.send(1, 50.0, Event::Sell),
        }
        0
    }

    fn handle(&self, stock: &mut i32, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Early => {
                cx.emit("early");
                cx.send(0, 1.0, Event::Deliver);
            }
            Event::Deliver if self.delivers => {
                while !self.tried.load(SeqCst) {
                    std::thread::yield_now();
                }
                cx.send(1, 38.0, Event::Stock);
            }
            Event::Deliver => cx.send(0, 100.0, Event::Early),
            Event::Stock => *stock += 1,
            Event::Sell => {
                *stock -= 1;
                cx.emit(if *stock < 0 { "no stock" } else { "sold" });
                self.tried.store(true, SeqCst);
                if *stock < 0 {
                    (self.without_stock)(cx);
                }
            }
        }
    }
}

impl Reversible for Shop {
    fn reverse(&self, stock: &mut i32, event: &Event, _: &mut Undo) {
        *stock += i32::from(*event == Event::Sell) - i32::from(*event == Event::Stock);
    }
}

const MISHAPS: [fn(&mut Context<Shop>); 5] = [
    |cx| cx.fail("out of stock"),
    |cx| cx.send(0, -1.0, Event::Stock),
    |cx| cx.send(0, f64::NAN, Event::Stock),
    |cx| cx.send(2, 1.0, Event::Stock),
    |_| panic!("out of stock"),
];

/// Gives the number of rollbacks.
fn undone(mishap: fn(&mut Context<Shop>), saving: impl Saving<Shop>) -> u64 {
    let (shop, mut outputs) = (Shop::new(true, mishap), Vec::new());
    let simulation = shop.simulation().saving(saving);
    let outcome = simulation.run(|output| outputs.push(output)).unwrap();
    assert_eq!(outputs, ["early", "sold"]);
    assert_eq!(outcome.states(), [0, 0]);
    outcome.total().rollbacks
}

#[test]
fn what_is_undone_leaves_no_trace() {
    assert_eq!(undone(|_| {}, Copying), 1);
    for mishap in MISHAPS {
        assert_eq!(undone(mishap, Copying), 1);
        assert_eq!(undone(mishap, Periodic::every(3)), 1);
    }
    assert_eq!(undone(MISHAPS[0], Reverse::new()), 1);
}

#[test]
fn an_undone_panic_prints_nothing() {
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["what_is_undone_leaves_no_trace", "--exact", "--nocapture"])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn a_committed_error_is_the_sequential_one() {
    let messages = [
        "out of stock",
        "cannot send an event with delay -1: a delay must be zero or more",
        "cannot send an event with delay NaN: a delay must be zero or more",
        "cannot send an event to process 2: there are 2",
    ];
    for (mishap, message) in MISHAPS.into_iter().zip(messages) {
        for mode in [Mode::Off, Mode::Always, Mode::Chaos] {
            let (shop, mut outputs) = (Shop::new(false, mishap), Vec::new());
            let result = shop.simulation().mode(mode).run(|o| outputs.push(o));
            let error = result.unwrap_err();
            assert_eq!(
                error.to_string(),
                format!("process 1 at time 50: {message}")
            );
            assert_eq!(error.kind() == ErrorKind::Model, message == messages[0]);
            assert_eq!(outputs, ["early"]);
        }
    }
}

#[test]
fn a_committed_panic_keeps_its_payload() {
    let payload = |mishap, mode| {
        let (shop, mut outputs) = (Shop::new(false, mishap), Vec::new());
        let run = || shop.simulation().mode(mode).run(|o| outputs.push(o));
        let payload = panic::catch_unwind(AssertUnwindSafe(run)).unwrap_err();
        assert_eq!(outputs, ["early"]);
        payload
    };
    for mode in [Mode::Off, Mode::Always] {
        assert_eq!(
            payload(MISHAPS[4], mode).downcast_ref(),
            Some(&"out of stock")
        );
        assert_eq!(
            payload(|_| panic::panic_any(7u8), mode).downcast_ref(),
            Some(&7u8)
        );
    }
}

/// Process 5 indexes out of bounds in its tenth event, at time 9, or else in `init`.
struct Buggy(usize);

impl Model for Buggy {
    type State = usize;
    type Event = ();
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) -> usize {
        let mut count = self.0;
        self.handle(&mut count, &(), cx);
        count
    }

    fn handle(&self, count: &mut usize, (): &(), cx: &mut Context<Self>) {
        *count += 1;
        cx.send(cx.id(), [1.0; 10][*count * usize::from(cx.id() == 5)], ());
    }
}

const BUGGY_LINE: u32 = line!() - 4;

impl Reversible for Buggy {
    fn reverse(&self, count: &mut usize, (): &(), _: &mut Undo) {
        *count -= 1;
    }
}

#[test]
fn a_panic_is_reported_once_with_its_line_process_and_time() {
    if let Ok(case) = std::env::var("BUGGY") {
        let model = Buggy(if case == "init" { 9 } else { 0 });
        let simulation = Simulation::new(&model, 8).threads(3);
        return drop(match &*case {
            "reverse" => simulation.saving(Reverse::new()).run(drop),
            _ => simulation.run(drop),
        });
    }
    for mode in ["off", "always", "chaos"] {
        for (case, time) in [("copy", 9), ("reverse", 9), ("init", 0)] {
            let output = Command::new(std::env::current_exe().unwrap())
                .args(["a_panic_is_reported_once", "--nocapture"])
                .envs([
                    ("BUGGY", case),
                    ("FORERUN_MODE", mode),
                    ("RUST_BACKTRACE", "0"),
                ])
                .output();
            let said = String::from_utf8(output.unwrap().stderr).unwrap();
            assert_eq!(said.matches("panicked at").count(), 1, "{said}");
            assert!(
                said.contains(&format!("{}:{BUGGY_LINE}:", file!())),
                "{said}"
            );
            assert!(
                said.contains(&format!("process 5 at time {time}\n")),
                "{said}"
            );
        }
    }
}

#[test]
fn a_panic_of_the_caller_stops_all_workers() {
    let shop = Shop::new(false, |_| {});
    let run = || shop.simulation().run(|_| panic::panic_any(7u8));
    let payload = panic::catch_unwind(AssertUnwindSafe(run)).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&7u8));
}

/// Process 0 counts to 2,000 aloud and then stocks process 1, which panics until it has stock.
struct Countdown(AtomicUsize);

impl Model for Countdown {
    type State = u32;
    type Event = u32;
    type Output = u32;

    fn init(&self, cx: &mut Context<Self>) -> u32 {
        self.0.fetch_add(1, SeqCst);
        cx.send(cx.id(), 1e6 * cx.id() as f64, 0);
        0
    }

    fn handle(&self, total: &mut u32, &number: &u32, cx: &mut Context<Self>) {
        *total += 1;
        assert!(cx.now() < 1e6 || *total == 2);
        cx.emit(number);
        if cx.id() == 0 {
            cx.send(usize::from(number == 1999), 1.0, number + 1);
        }
    }
}

impl Reversible for Countdown {
    fn reverse(&self, total: &mut u32, _: &u32, _: &mut Undo) {
        *total -= 1;
    }
}

#[test]
fn an_undone_panic_under_reverse_starts_again_and_repeats_no_output() {
    let (model, mut outputs) = (Countdown(AtomicUsize::new(0)), Vec::new());
    let simulation = Simulation::new(&model, 2).threads(2).mode(Mode::Always);
    let outcome = simulation.saving(Reverse::new()).run(|n| outputs.push(n));
    assert_eq!(outcome.unwrap().states(), [2000, 2]);
    assert!(outputs.into_iter().eq((0..=2000).chain([0])));
    assert_eq!(model.0.into_inner(), 4, "both processes were set up twice");
}

/// Fails in `init` from one process on, or panics in `Clone`.
#[derive(Debug)]
struct Fragile(usize);

impl Clone for Fragile {
    fn clone(&self) -> Self {
        assert!(self.0 != 7, "no copies");
        Self(self.0)
    }
}

impl Model for Fragile {
    type State = Self;
    type Event = ();
    type Output = usize;

    fn init(&self, cx: &mut Context<Self>) -> Self {
        cx.emit(cx.id());
        cx.send(7 - cx.id(), 0.0, ());
        if cx.id() >= self.0 {
            cx.fail("not today");
        }
        Self(cx.id())
    }

    fn handle(&self, _: &mut Self, (): &(), cx: &mut Context<Self>) {
        cx.send(cx.id(), 1.0, ());
    }
}

#[test]
fn the_first_error_in_init_wins() {
    for threads in [1, 2, 8] {
        let mut outputs = Vec::new();
        let simulation = Simulation::new(&Fragile(3), 8)
            .threads(threads)
            .mode(Mode::Always);
        let error = simulation.run(|id| outputs.push(id)).unwrap_err();
        assert_eq!((error.process(), error.time()), (Some(3), Some(0.0)));
        assert_eq!(outputs, [0, 1, 2]);
    }
}

#[test]
fn a_panic_outside_a_handler_on_another_thread_reaches_the_caller() {
    let simulation = Simulation::new(&Fragile(8), 8)
        .threads(4)
        .mode(Mode::Always);
    let payload = panic::catch_unwind(AssertUnwindSafe(|| simulation.run(drop))).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&"no copies"));
}
