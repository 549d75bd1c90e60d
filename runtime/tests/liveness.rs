//! Programs whose iterations never end if they run too early. The site must end all the same.
//!
//! `LIVENESS_SEEDS=10000 cargo test --release --test liveness` makes this a stress test.

#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

use forerun::{Mode, Runtime, speculative};
use std::collections::HashMap;
use std::fmt::Debug;
use std::hint::black_box;
use std::sync::mpsc;
use std::time::Duration;

/// Runs `work` under many settings, each of which must give the plain result.
fn ends<R: PartialEq + Debug + Send + 'static>(work: fn() -> R) {
    let expected = Runtime::builder().mode(Mode::Off).build().run(work);
    let seeds = std::env::var("LIVENESS_SEEDS").map_or(24, |seeds| seeds.parse().unwrap());
    let mut committed = 0;
    for seed in 0..seeds {
        let mode = [Mode::Always, Mode::Chaos, Mode::Chaos][seed % 3];
        let builder = Runtime::builder().mode(mode).seed(seed as u64);
        let builder = builder.threads(1 + seed % 4);
        let builder = builder.timestamp_bits([4, 6, 64, 64, 64][seed % 5]);
        let runtime = builder.memory_limit(1 << (seed % 7 * 4)).build();
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || sender.send((runtime.run(work), runtime.stats())));
        let outcome = receiver.recv_timeout(Duration::from_secs(120));
        let (found, stats) = outcome.unwrap_or_else(|why| panic!("seed {seed}: {why}"));
        assert_eq!(found, expected, "seed {seed}");
        committed += stats.committed();
    }
    assert!(committed > 0);
}

/// Never ends for an odd number.
#[speculative(helper)]
fn halve(cells: &mut [u64], at: usize) -> u64 {
    let (mut left, mut half) = (cells[at], 0u64);
    while black_box(left) != 0 {
        left = left.wrapping_sub(2);
        half = half.wrapping_add(1);
    }
    half
}

#[test]
fn while_collections_grow() {
    #[speculative]
    fn grow() -> (Vec<u64>, usize) {
        let (mut cells, mut list, mut map) = (vec![1u64; 60], vec![0], HashMap::new());
        cells[0] = 2;
        for i in 1..60 {
            let half = halve(&mut cells, i - 1);
            cells[i] = 2 * (half % 5 + 1);
            if i % 4 == 0 {
                list.push(half + list.len() as u64);
            } else if i % 7 == 0 {
                map.insert(i, half + map.len() as u64);
            }
        }
        (list, map.len())
    }
    ends(grow);
}

#[test]
fn in_nested_sites_that_leave_early() {
    #[speculative]
    fn rows() -> Vec<u64> {
        let mut cells = vec![1u64; 64];
        cells[..8].fill(2);
        #[speculative]
        for row in 1..8 {
            #[speculative]
            for column in 0..9 {
                if column == 8 {
                    break;
                }
                let above = halve(&mut cells, 8 * row + column - 8);
                let before = halve(&mut cells, 8 * row + column - 1);
                cells[8 * row + column] = 2 * ((above + before) % 50);
            }
            if row == 6 {
                break;
            }
        }
        cells
    }
    ends(rows);
}

#[test]
fn in_recursion() {
    #[speculative]
    fn fill(cells: &mut [u64], from: usize, len: usize) {
        if len == 1 {
            cells[from] = 2 * (halve(cells, from - 1) % 9 + 1);
            return;
        }
        for part in 0..2 {
            fill(cells, from + part * len / 2, len / 2);
        }
    }
    ends(|| {
        let mut cells = vec![1; 33];
        cells[0] = 2;
        fill(&mut cells, 1, 32);
        cells
    });
}

#[test]
fn in_the_branch_not_taken() {
    #[speculative]
    fn step(cells: &mut [u64], at: usize) {
        #[speculative]
        if cells[at].is_multiple_of(2) {
            cells[at + 1] = halve(cells, at);
        } else {
            cells[at] += 1;
            cells[at + 1] = 3 * halve(cells, at) % 100;
        }
    }
    ends(|| {
        let mut cells = vec![27; 41];
        (0..40).for_each(|at| step(&mut cells, at));
        cells
    });
}

#[test]
fn for_an_item_of_a_worklist_that_is_not_the_next() {
    /// Each even item pushes the odd one that the item under it waits for.
    #[speculative]
    fn drain() -> Vec<u64> {
        let (mut cells, mut stack) = (vec![1u64; 8], vec![6, 4, 2, 0]);
        cells[0] = 8;
        while let Some(item) = stack.pop() {
            if item % 2 == 0 {
                cells[item] = halve(&mut cells, item);
                stack.push(item + 1);
            } else if item < 7 {
                cells[item + 1] = 2 * cells[item - 1] + 2;
            }
        }
        cells
    }
    ends(drain);
}
