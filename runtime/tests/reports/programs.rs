//! The programs that are reported on.

use forerun::sim::{Context, Counts, Model, Simulation};
use forerun::speculative;
use std::collections::HashMap;
use std::hash::Hash;

pub fn work(seed: u64) -> u64 {
    (0..300).fold(seed, |x, _| {
        (x ^ x >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) + 1
    })
}

pub const CHAIN_LINE: u32 = line!() + 4;

#[speculative]
pub fn chain(cells: &mut [u64]) {
    for i in 1..cells.len() {
        cells[i] = work(cells[i - 1]);
    }
}

#[speculative]
pub fn apart(cells: &mut [u64]) {
    for i in 0..cells.len() {
        let old = cells[i];
        cells[i] = work(old);
    }
}

/// Every iteration changes the entry of `hot`.
#[speculative]
pub fn churn<K: Clone + Eq + Hash + Send + Sync + std::fmt::Debug>(
    table: &mut HashMap<K, u64>,
    hot: &K,
    rounds: usize,
) {
    for _ in 0..rounds {
        let next = work(table.get(hot).copied().unwrap_or(0));
        table.insert(hot.clone(), next);
    }
}

/// Sixteen processes that pass events about at random.
pub struct Gossip;

impl Model for Gossip {
    type State = ();
    type Event = ();
    type Output = ();

    fn init(&self, cx: &mut Context<Self>) {
        cx.send(cx.id(), 0.0, ());
    }

    fn handle(&self, (): &mut (), (): &(), cx: &mut Context<Self>) {
        let delay = cx.random().exponential(1.0);
        cx.send(delay.to_bits() as usize % cx.processes(), delay, ());
    }
}

pub const GOSSIP_LINE: u32 = line!() + 3;

pub fn gossip() -> Counts {
    let simulation = Simulation::new(&Gossip, 16).until(40.0);
    simulation.run(drop).unwrap().total()
}
