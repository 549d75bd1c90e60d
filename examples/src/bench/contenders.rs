//! One loop, five ways: two cells feed a hash of adjustable cost, and take its result.

use std::sync::Mutex;

use fast_stm::{TVar, atomically};
use rayon::prelude::*;

use super::seconds;
use crate::splitmix::{mix, slow_hash};
use crate::twins::twins;

#[derive(Clone, Copy)]
pub struct Load {
    /// A power of two. The fewer, the more conflicts.
    pub cells: usize,
    /// Each iteration has the next two cells instead of two at random, so none conflict.
    pub in_turn: bool,
    pub steps: usize,
    pub rounds: u64,
}

impl Load {
    /// Two different cells.
    #[inline]
    fn pair(&self, step: usize) -> (usize, usize) {
        let word = if self.in_turn {
            2 * step
        } else {
            mix(step as u64) as usize
        };
        let first = word & (self.cells - 1);
        (first, first ^ ((word >> 32) & (self.cells - 1)).max(1))
    }

    pub fn start(&self) -> Vec<u64> {
        (0..self.cells as u64).collect()
    }
}

twins! {
    #[speculative]
    pub fn transfer(cells: &mut [u64], load: Load) {
        for step in 0..load.steps {
            let (a, b) = load.pair(step);
            let hash = slow_hash(cells[a] ^ cells[b], load.rounds);
            cells[a] = cells[a].wrapping_add(hash);
            cells[b] ^= hash;
        }
    }
}

pub use {annotated::transfer as speculative, plain::transfer as sequential};

/// The same reads and hashes with the dependences removed: results go to a list of their own.
pub fn ceiling(load: Load) -> f64 {
    let (cells, mut results) = (load.start(), vec![(1, 1); load.steps]);
    let time = seconds(|| {
        results
            .par_iter_mut()
            .enumerate()
            .for_each(|(step, result)| {
                let (a, b) = load.pair(step);
                let hash = slow_hash(cells[a] ^ cells[b], load.rounds);
                *result = (cells[a].wrapping_add(hash), cells[b] ^ hash);
            });
    });
    std::hint::black_box(results);
    time
}

/// Each iteration is atomic, but their order is not the loop's.
pub fn locks(load: Load) -> f64 {
    let cells: Vec<_> = load.start().into_iter().map(Mutex::new).collect();
    let lock = |at: usize| cells[at].lock().expect("no iteration panics");
    seconds(|| {
        (0..load.steps).into_par_iter().for_each(|step| {
            let (a, b) = load.pair(step);
            let (low, high) = (lock(a.min(b)), lock(a.max(b)));
            let (mut first, mut second) = if a < b { (low, high) } else { (high, low) };
            let hash = slow_hash(*first ^ *second, load.rounds);
            (*first, *second) = (first.wrapping_add(hash), *second ^ hash);
        });
    })
}

/// Likewise.
pub fn transactions(load: Load) -> f64 {
    let cells: Vec<_> = load.start().into_iter().map(TVar::new).collect();
    seconds(|| {
        (0..load.steps).into_par_iter().for_each(|step| {
            let (a, b) = load.pair(step);
            atomically(|transaction| {
                let (first, second) = (cells[a].read(transaction)?, cells[b].read(transaction)?);
                let hash = slow_hash(first ^ second, load.rounds);
                cells[a].write(transaction, first.wrapping_add(hash))?;
                cells[b].write(transaction, second ^ hash)
            });
        });
    })
}
