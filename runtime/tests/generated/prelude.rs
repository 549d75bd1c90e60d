// The part of every generated program that is written by hand. It is compiled as text, beside two
// files of functions that differ only in the attribute.

#![forbid(unsafe_code)]

mod marked;
mod plain;

use forerun::{Mode, Runtime};
use std::cell::Cell;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

type Fixed = BuildHasherDefault<DefaultHasher>;
type Function = fn(&mut State, &mut [u64]) -> Result<u64, Error>;

#[derive(Clone, Copy, Debug)]
pub struct Error;

impl From<std::fmt::Error> for Error {
    fn from(_: std::fmt::Error) -> Self {
        Self
    }
}

impl From<std::io::Error> for Error {
    fn from(_: std::io::Error) -> Self {
        Self
    }
}

type End = std::thread::Result<Result<u64, Error>>;

pub fn attempt(call: &mut dyn FnMut() -> Result<u64, Error>) -> End {
    panic::catch_unwind(AssertUnwindSafe(call))
}

pub fn resume(end: End) -> Result<u64, Error> {
    end.unwrap_or_else(|payload| panic::resume_unwind(payload))
}

pub fn show(value: &dyn std::fmt::Debug) {
    println!("{value:?}");
}

pub fn mix(x: u64) -> u64 {
    let x = (x ^ 0x9E37_79B9).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (x ^ (x >> 29)) % (1 << 32)
}

pub fn at(x: u64, len: usize) -> usize {
    x as usize % len
}

pub fn check(x: u64) -> Result<u64, Error> {
    if x % 61 == 0 { Err(Error) } else { Ok(x) }
}

static LIVE: AtomicI64 = AtomicI64::new(0);

pub static TICKS: AtomicU64 = AtomicU64::new(0);
static JOURNAL: Mutex<Vec<u64>> = Mutex::new(Vec::new());
thread_local!(static TICKETS: Cell<u64> = const { Cell::new(0) });

pub fn ticket() -> u64 {
    TICKETS.replace(TICKETS.get() + 1)
}

pub fn journal(x: u64) {
    JOURNAL.lock().unwrap().push(x);
}

/// Counts how many of it there are. It is vouched for, so that tasks copy it and may leak it.
#[derive(Debug)]
pub struct Token(pub u64);

#[forerun::speculative(pure)]
impl Token {
    pub fn new(value: u64) -> Self {
        LIVE.fetch_add(1, Ordering::Relaxed);
        Self(value)
    }
}

impl Clone for Token {
    fn clone(&self) -> Self {
        Self::new(self.0)
    }
}

#[forerun::speculative(pure)]
impl Drop for Token {
    fn drop(&mut self) {
        LIVE.fetch_sub(1, Ordering::Relaxed);
    }
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub value: u64,
    pub edges: Vec<usize>,
    pub token: Option<Token>,
}

impl Node {
    pub fn weight(&self) -> u64 {
        self.value ^ self.edges.len() as u64
    }

    pub fn absorb(&mut self, x: u64) -> u64 {
        std::mem::replace(&mut self.value, x)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stream(u64);

impl Stream {
    pub fn word(&mut self) -> u64 {
        self.0 += 1;
        mix(self.0)
    }
}

/// A sink that fills up.
#[derive(Debug, Default)]
pub struct Page(String);

impl std::fmt::Write for Page {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        (self.0.len() < 400).then(|| self.0.push_str(text)).ok_or(std::fmt::Error)
    }
}

#[derive(Debug, Default)]
pub struct State {
    pub word: u64,
    pub other: u64,
    pub small: u8,
    pub real: f64,
    pub rng: Stream,
    pub list: Vec<u64>,
    pub array: [u64; 3],
    pub rows: Vec<Vec<u64>>,
    pub nodes: [Node; 9],
    pub tokens: Vec<Token>,
    pub text: String,
    pub page: Page,
    pub map: HashMap<u64, u64, Fixed>,
    pub tree: BTreeMap<u64, u64>,
    pub set: HashSet<u64, Fixed>,
    pub deque: VecDeque<u64>,
    pub heap: BinaryHeap<u64>,
    pub lock: Mutex<Vec<u64>>,
    pub atomic: AtomicU64,
    pub cell: Cell<u64>,
}

/// Prints all that can be seen of one call.
fn observe(function: Function) {
    let mut state = State {
        list: (0..24).map(mix).collect(),
        rows: vec![vec![1, 2, 3]; 7],
        deque: (0..12).collect(),
        heap: (0..12).collect(),
        ..State::default()
    };
    (state.nodes.iter_mut().zip(0..)).for_each(|(node, n)| node.edges = vec![n * 4 % 9, 2]);
    let mut cells: Vec<u64> = (100..164).map(mix).collect();
    let result = attempt(&mut || function(&mut state, &mut cells));
    println!("{:?} {state:?} {cells:?} {LIVE:?}", result.ok());
    drop(state);
    let journal = std::mem::take(&mut *JOURNAL.lock().unwrap());
    println!("{LIVE:?} {} {} {journal:?}", TICKS.swap(0, Ordering::Relaxed), TICKETS.take());
}

/// Ends the program if it is not told of a new run for long. A run takes milliseconds.
fn watchdog() -> mpsc::Sender<String> {
    let (sender, runs) = mpsc::channel();
    std::thread::spawn(move || {
        let mut run = String::new();
        loop {
            match runs.recv_timeout(Duration::from_secs(30)) {
                Ok(next) => run = next,
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => break,
            }
        }
        eprintln!("{run} hangs");
        std::process::abort();
    });
    sender
}

fn main() {
    let watchdog = watchdog();
    panic::set_hook(Box::new(|info| println!("panic: {:?}", info.payload_as_str())));
    let seed: u64 = std::env::args().nth(1).map_or(0, |seed| seed.parse().unwrap());
    for (n, (plain, marked)) in plain::ALL.iter().zip(marked::ALL).enumerate() {
        println!("@{n} plain");
        observe(*plain);
        // The inner loops of a nest are sites only under `Auto`, and under `Chaos` with an odd seed.
        // So of the two chaotic runs, one has an odd seed and one an even.
        let own = seed + n as u64;
        for (mode, threads) in [(Mode::Chaos, 2), (Mode::Chaos, 3), (Mode::Always, 2), (Mode::Auto, 2)] {
            let runtime = Runtime::builder().mode(mode).threads(threads).seed(own.wrapping_add(threads as u64)).build();
            watchdog.send(format!("seed {own}, {mode:?} on {threads} threads,")).unwrap();
            println!("@{n} {mode:?} on {threads} threads");
            runtime.run(|| observe(*marked));
            eprintln!("{n} {} {}", runtime.stats().committed(), runtime.stats().rolled_back());
        }
    }
}
