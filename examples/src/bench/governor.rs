//! Loops that the governor has to follow.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use forerun::Runtime;

use super::rounds_for;
use crate::Outcome;
use crate::splitmix::{mix, slow_hash};
use crate::twins::{Race, twins};

twins! {
    #[speculative]
    pub fn follow(cells: &mut [u64], steps: &[(usize, usize, u64)]) {
        for &(from, to, rounds) in steps {
            cells[to] = slow_hash(cells[from] ^ cells[to], rounds);
        }
    }
}

const CELLS: usize = 1 << 14;

/// Iterations that take 200 ms in all, each `nanoseconds(n)`, and all through one cell if `chained`.
fn phase(chained: bool, nanoseconds: impl Fn(u64) -> f64) -> Vec<(usize, usize, u64)> {
    let mut left = 200e6;
    let costs = (0..).map(|n| (n, nanoseconds(n))).take_while(|(_, cost)| {
        left -= cost;
        left > 0.0
    });
    let cell = |seed| {
        if chained {
            0
        } else {
            mix(seed) as usize % CELLS
        }
    };
    costs
        .map(|(n, cost)| (cell(2 * n), cell(2 * n + 1), rounds_for(cost)))
        .collect()
}

pub fn run(rounds: u32, out: &mut dyn Write) -> Outcome {
    let (free, chain, cheap) = (
        phase(false, |_| 5e3),
        phase(true, |_| 5e3),
        phase(false, |_| 20.0),
    );
    let uneven = phase(false, |n| {
        if mix(!n).is_multiple_of(1_000) {
            1e6
        } else {
            1e3
        }
    });
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let half = 2.0 * cores as f64 / (cores + 1) as f64;
    let loops = [
        (
            "independent, then a chain",
            [&free[..], &chain].concat(),
            half,
            0,
        ),
        (
            "a chain, then independent",
            [&chain[..], &free].concat(),
            half,
            0,
        ),
        (
            "20 ns, then 5 µs an iteration",
            [&cheap[..], &free].concat(),
            half,
            0,
        ),
        (
            "5 µs, then 20 ns an iteration",
            [&free[..], &cheap].concat(),
            half,
            0,
        ),
        ("1 µs, and one in 1,000 takes 1 ms", uneven, cores as f64, 0),
        ("independent, other cores taken", free, 1.0, cores - 1),
    ];
    writeln!(
        out,
        "| loop | speedup | ideal | ran plain |\n|---|---|---|---|"
    )?;
    for (name, steps, ideal, rivals) in loops {
        let race = Race {
            name,
            runtime: &Runtime::builder().build(),
            pairs: rounds,
        };
        let over = AtomicBool::new(false);
        let outcome = std::thread::scope(|scope| {
            for _ in 0..rivals {
                scope.spawn(|| {
                    while !over.load(Ordering::Relaxed) {
                        std::hint::black_box(slow_hash(1, std::hint::black_box(1_000)));
                    }
                });
            }
            let outcome = race.run(
                &vec![1; CELLS],
                |cells| plain::follow(cells, &steps),
                |cells| annotated::follow(cells, &steps),
            );
            over.store(true, Ordering::Relaxed);
            outcome
        });
        let ((), pair) = outcome?;
        let plain = 100.0 * pair.ran_plain as f64 / steps.len() as f64;
        writeln!(
            out,
            "| {name} | {:.2} | {ideal:.2} | {plain:.0}% |",
            pair.speedup()
        )?;
    }
    Ok(())
}
