//! The benchmarks behind the figures in `docs/performance.md`.

mod contenders;
mod governor;
mod instructions;
mod memory;
mod plot;
mod sweep;

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::Outcome;

#[derive(Args)]
pub struct Options {
    #[command(subcommand)]
    which: Option<Which>,
    /// Rounds of interleaved runs that each median is taken over
    #[arg(long, global = true, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Draw the sweep to this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Which {
    /// Loops that change their character, have uneven iterations, or lose a core
    Governor,
    /// Peak memory of long loops and of a loop over 1 GB
    Memory,
    /// Instructions for a read, a write, an iteration and a visit (needs valgrind)
    Instructions,
    /// One loop of the memory benchmark, in a process of its own
    #[command(hide = true)]
    Peak { cells: usize, steps: usize },
    /// One loop of the instruction counts, in a process of its own
    #[command(hide = true)]
    Count {
        kernel: instructions::Kernel,
        steps: usize,
    },
}

pub fn run(options: &Options, out: &mut dyn Write) -> Outcome {
    match options.which {
        None => sweep::run(options.rounds, options.svg.as_deref(), out),
        Some(Which::Governor) => governor::run(options.rounds, out),
        Some(Which::Memory) => memory::run(out),
        Some(Which::Instructions) => instructions::run(out),
        Some(Which::Peak { cells, steps }) => memory::measure(cells, steps, out),
        Some(Which::Count { kernel, steps }) => {
            instructions::execute(kernel, steps);
            Ok(())
        }
    }
}

/// The seconds that `work` takes.
fn seconds(work: impl FnOnce()) -> f64 {
    let clock = std::time::Instant::now();
    work();
    clock.elapsed().as_secs_f64()
}

/// The rounds of `slow_hash` that take about `nanoseconds` on this machine.
fn rounds_for(nanoseconds: f64) -> u64 {
    const ROUNDS: u64 = 2_000_000;
    static EACH: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| {
        use std::hint::black_box;
        let once = |_| seconds(|| _ = black_box(crate::splitmix::slow_hash(1, black_box(ROUNDS))));
        (0..5).map(once).fold(f64::MAX, f64::min) * 1e9 / ROUNDS as f64
    });
    (nanoseconds / *EACH).round().max(1.0) as u64
}
