//! Finite timestamps and finite memory: the engine rescales, cancels back, and still gets there.
#![recursion_limit = "1024"]

#[allow(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "only the twins are needed here"
)]
mod common;

use common::twins;
use forerun::{Builder, Mode, Runtime, Stats};
use std::fmt::Debug;

fn work(seed: u64, rounds: u32) -> u64 {
    (0..rounds).fold(seed, |x, _| {
        (x ^ x >> 31)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .wrapping_add(1)
    })
}

twins!(
    mod programs {
        use crate::work;

        /// Each level leaves three siblings pending behind its deep child.
        #[speculative]
        pub fn descend(depth: u64, cells: &mut [u64]) -> u64 {
            if depth == 0 {
                return work(cells[0], 2_000);
            }
            #[speculative]
            {
                let before = work(depth, 2_000);
                let deep = descend(depth - 1, cells);
                cells[depth as usize % 64] ^= work(depth + 1, 50);
                cells[(depth as usize + 7) % 64] += work(depth + 2, 50) >> 20;
                let after = work(cells[depth as usize % 64], 50);
                before ^ deep.rotate_left(1) ^ after
            }
        }

        /// The loop is a task of a block, whose later statements hold most of the timestamps.
        #[speculative]
        pub fn count(limit: u64, cells: &mut [u64], totals: &mut [u64]) {
            #[speculative]
            {
                let _ = work(limit, 200_000);
                {
                    let mut i = 0;
                    #[speculative]
                    while i < limit {
                        let at = work(i, 1) as usize % cells.len();
                        cells[at] = cells[at].rotate_left(3) ^ i;
                        i += 1;
                    }
                }
                totals[0] = work(totals[0], 10);
                totals[1] = work(totals[1], 10);
                totals[2] = work(totals[2], 10);
                totals[3] = work(totals[3], 10);
                totals[4] = work(totals[4], 10);
                totals[5] = work(totals[5], 10);
                totals[6] = work(totals[6], 10);
                totals[7] = work(totals[7], 10);
                totals[8] = work(totals[8], 10);
                totals[9] = work(totals[9], 10);
            }
        }

        #[speculative]
        pub fn count_alone(limit: u64, cells: &mut [u64]) -> u64 {
            let mut i = 0;
            while i < limit {
                let at = work(i, 1) as usize % cells.len();
                cells[at] = cells[at].rotate_left(3) ^ i;
                i += 1;
            }
            i
        }
    }
);

fn builder() -> Builder {
    Runtime::builder().mode(Mode::Always).threads(4)
}

/// Whether the tree splits depends on when workers are idle, so this runs until it has seen enough.
fn until<R: PartialEq + Debug>(
    builder: Builder,
    expected: &R,
    program: impl Fn() -> R,
    is_enough: impl Fn(Stats) -> bool,
) {
    let runtime = builder.build();
    for _ in 0..200 {
        assert_eq!(&runtime.run(&program), expected);
        if is_enough(runtime.stats()) {
            return;
        }
    }
    panic!("never happened: {:?}", runtime.stats());
}

fn both(stats: Stats) -> bool {
    stats.rescales() > 0 && stats.cancelbacks() > 0
}

fn recursion(descend: fn(u64, &mut [u64]) -> u64) -> (u64, Vec<u64>) {
    let mut cells = vec![1; 64];
    (descend(300, &mut cells), cells)
}

#[test]
fn deep_recursion_on_eight_bits() {
    let expected = recursion(programs::plain::descend);
    until(
        builder().timestamp_bits(8),
        &expected,
        || recursion(programs::annotated::descend),
        both,
    );
}

#[test]
fn deep_recursion_in_tiny_memory() {
    let expected = recursion(programs::plain::descend);
    let tiny = builder().timestamp_bits(8).memory_limit(64);
    until(
        tiny,
        &expected,
        || recursion(programs::annotated::descend),
        both,
    );
}

#[test]
fn a_million_iterations_on_eight_bits() {
    let run = |count: fn(u64, &mut [u64], &mut [u64])| {
        let (mut cells, mut totals) = (vec![0; 50_000], [1; 10]);
        count(1_000_000, &mut cells, &mut totals);
        (cells, totals)
    };
    until(
        builder().timestamp_bits(8),
        &run(programs::plain::count),
        || run(programs::annotated::count),
        both,
    );
}

#[test]
fn a_million_iterations_in_tiny_memory() {
    let run = |count: fn(u64, &mut [u64]) -> u64| {
        let mut cells = vec![0; 50_000];
        (count(1_000_000, &mut cells), cells)
    };
    let (expected, tiny) = (
        run(programs::plain::count_alone),
        builder().memory_limit(4 << 10),
    );
    until(
        tiny,
        &expected,
        || run(programs::annotated::count_alone),
        both,
    );
}
