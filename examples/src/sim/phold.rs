//! PHOLD: a fixed number of jobs hop between processes, with exponential delays.

use std::cmp::Reverse as Earliest;
use std::collections::BinaryHeap;
use std::error::Error;
use std::hint::black_box;
use std::io::Write;
use std::marker::PhantomData;
use std::ops::IndexMut;
use std::sync::OnceLock;
use std::time::Instant;

use clap::{Args, ValueEnum, value_parser};
use forerun::sim::{
    CheckedReverse, Context, Copying, Incremental, Model, Periodic, Random, Reverse, Reversible,
    RollbackChip, Saving, Simulation, Undo,
};

use super::host::{Engine, Host};
use super::summary::{Summary, absorb};
use crate::Outcome;
use crate::splitmix::{mix, slow_hash};

/// The most jobs, and so pending events, that a run may have.
const MAX_JOBS: u64 = 1 << 25;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    pub parameters: Parameters,
    /// How to save the state of a process
    #[arg(long, value_enum, default_value_t = Saver::Copy)]
    pub saving: Saver,
    #[command(flatten)]
    pub engine: Engine,
}

#[derive(Args, Clone, Copy, Debug)]
pub struct Parameters {
    /// Logical processes
    #[arg(long, default_value_t = 1024, value_parser = value_parser!(u32).range(1..=1 << 24))]
    pub lps: u32,
    /// Events that each process starts with
    #[arg(long, default_value_t = 16)]
    pub events: u32,
    /// The probability that an event goes to a random process rather than to its sender
    #[arg(long, default_value_t = 0.1, value_parser = super::fraction)]
    pub remote: f64,
    /// The time at which to stop
    #[arg(long, default_value_t = 610.0, value_parser = super::end_time)]
    pub end: f64,
    /// Nanoseconds of arithmetic in each event
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u32).range(..=1_000_000_000))]
    pub work_ns: u32,
    /// The seed of the random streams
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Saver {
    /// Before every event
    Copy,
    /// Before every eighth event, and coast forward
    Periodic,
    /// On the rollback chip
    Incremental,
    /// Not at all: run events backwards
    Reverse,
    /// Test the reverse handler on every event
    CheckedReverse,
}

/// A process's two words: how many events it has had, and a hash of them in their order.
trait Tally: IndexMut<usize, Output = u64> + Clone + Send {
    fn zero() -> Self;
}

const COUNT: usize = 0;
const HASH: usize = 1;

impl Tally for [u64; 2] {
    fn zero() -> Self {
        [0; 2]
    }
}

impl Tally for RollbackChip<u64> {
    fn zero() -> Self {
        Self::new(vec![0; 2])
    }
}

struct Phold<T> {
    parameters: Parameters,
    /// Rounds of hashing that take `work_ns`.
    rounds: u64,
    state: PhantomData<fn() -> T>,
}

impl<T: Tally> Phold<T> {
    fn new(parameters: Parameters) -> Result<Self, String> {
        let jobs = u64::from(parameters.lps) * u64::from(parameters.events);
        if jobs > MAX_JOBS {
            return Err(format!(
                "--lps times --events is {jobs}; the limit is {MAX_JOBS}"
            ));
        }
        Ok(Self {
            parameters,
            rounds: rounds_for(parameters.work_ns),
            state: PhantomData,
        })
    }

    fn jobs(&self, process: usize) -> std::ops::Range<u32> {
        let first = process as u32 * self.parameters.events;
        first..first + self.parameters.events
    }

    /// One event, for both the simulator and the plain loop. Gives the job's next stop and delay.
    #[inline]
    fn hop(
        &self,
        tally: &mut T,
        random: &mut Random,
        at: usize,
        now: f64,
        job: u32,
    ) -> (usize, f64) {
        tally[COUNT] += 1;
        tally[HASH] = tally[HASH].rotate_left(5).wrapping_add(mark(now, job));
        if self.rounds > 0 {
            black_box(slow_hash(now.to_bits(), self.rounds));
        }
        let to = match random.chance(self.parameters.remote) {
            true => random.below(self.parameters.lps as usize),
            false => at,
        };
        (to, random.exponential(1.0))
    }
}

fn mark(now: f64, job: u32) -> u64 {
    mix(now.to_bits() ^ u64::from(job) << 32)
}

/// Rounds of [`slow_hash`] that take `nanoseconds` on this machine when nothing disturbs it.
fn rounds_for(nanoseconds: u32) -> u64 {
    const TRIAL: u64 = 20_000;
    static ROUND_NS: OnceLock<f64> = OnceLock::new();
    if nanoseconds == 0 {
        return 0;
    }
    let trial = |seed| {
        let clock = Instant::now();
        black_box(slow_hash(black_box(seed), black_box(TRIAL)));
        clock.elapsed().as_nanos().max(1) as f64 / TRIAL as f64
    };
    let round = ROUND_NS.get_or_init(|| (0..50).map(trial).fold(f64::INFINITY, f64::min));
    (f64::from(nanoseconds) / round).ceil() as u64
}

impl<T: Tally> Model for Phold<T> {
    type State = T;
    type Event = u32;
    type Output = u64;

    fn init(&self, cx: &mut Context<Self>) -> T {
        for job in self.jobs(cx.id()) {
            let delay = cx.random().exponential(1.0);
            cx.send(cx.id(), delay, job);
        }
        T::zero()
    }

    #[inline]
    fn handle(&self, tally: &mut T, &job: &u32, cx: &mut Context<Self>) {
        let (at, now) = (cx.id(), cx.now());
        let (to, delay) = self.hop(tally, cx.random(), at, now, job);
        cx.send(to, delay, job);
    }

    fn finish(&self, _: usize, tally: &T) -> Option<u64> {
        Some(absorb(tally[HASH], tally[COUNT]))
    }
}

impl<T: Tally> Reversible for Phold<T> {
    fn reverse(&self, tally: &mut T, &job: &u32, undo: &mut Undo) {
        tally[COUNT] -= 1;
        tally[HASH] = (tally[HASH].wrapping_sub(mark(undo.now(), job))).rotate_right(5);
    }
}

/// The same model as the loop that one would write without a simulator. Gives its digest.
pub fn plain_loop(parameters: Parameters) -> Result<u64, String> {
    let model = Phold::<[u64; 2]>::new(parameters)?;
    let mut processes = Vec::new();
    // The bits of non-negative floats sort as the floats do.
    let mut heap = BinaryHeap::new();
    for at in 0..parameters.lps as usize {
        let mut random = Random::new(parameters.seed, at);
        for job in model.jobs(at) {
            heap.push(Earliest((
                random.exponential(1.0).to_bits(),
                at as u32,
                job,
            )));
        }
        processes.push(([0; 2], random));
    }
    while let Some(Earliest((time, at, job))) = heap.pop() {
        let now = f64::from_bits(time);
        if now >= parameters.end {
            break;
        }
        let (tally, random) = &mut processes[at as usize];
        let (to, delay) = model.hop(tally, random, at as usize, now, job);
        heap.push(Earliest(((now + delay).to_bits(), to as u32, job)));
    }
    let words = processes
        .iter()
        .filter_map(|(tally, _)| model.finish(0, tally));
    Ok(words.fold(0, absorb))
}

pub fn simulate(options: &Options, host: &Host) -> Result<Option<Summary>, Box<dyn Error>> {
    match options.saving {
        Saver::Copy => with::<[u64; 2]>(Copying, options, host),
        Saver::Periodic => with::<[u64; 2]>(Periodic::every(8), options, host),
        Saver::Incremental => with::<RollbackChip<u64>>(Incremental, options, host),
        Saver::Reverse => with::<[u64; 2]>(Reverse::new(), options, host),
        Saver::CheckedReverse => with::<[u64; 2]>(CheckedReverse, options, host),
    }
}

fn with<T: Tally>(
    saving: impl Saving<Phold<T>>,
    options: &Options,
    host: &Host,
) -> Result<Option<Summary>, Box<dyn Error>> {
    let parameters = options.parameters;
    let model = Phold::new(parameters)?;
    let simulation = Simulation::new(&model, parameters.lps as usize)
        .seed(parameters.seed)
        .saving(saving);
    let mut digest = 0;
    let output = |word| digest = absorb(digest, word);
    let summary = host.run(
        simulation,
        parameters.end,
        &options.engine,
        parameters,
        output,
    )?;
    Ok(summary.map(|summary| Summary { digest, ..summary }))
}

pub fn run(options: &Options, host: &Host, out: &mut dyn Write) -> Outcome {
    if let Some(summary) = simulate(options, host)? {
        summary.print(options.engine.json, &[], out)?;
    }
    Ok(())
}
