//! A proof-of-work search: a loop that stops at the first hit and keeps its near misses.

use forerun::speculative;

use super::{Size, twin_methods};
use crate::splitmix::slow_hash;
use crate::twins::{Pair, Race};

#[derive(Clone, PartialEq)]
struct Miner {
    block: u64,
    /// Each hash that was the lowest so far.
    records: Vec<u64>,
}

impl Miner {
    /// Hashes the block with `nonce`, and notes a record.
    fn attempt(&mut self, nonce: u32) -> u64 {
        let hash = slow_hash(self.block ^ u64::from(nonce), 400);
        if self.records.last().is_none_or(|&lowest| hash < lowest) {
            self.records.push(hash);
        }
        hash
    }

    twin_methods!(
        /// The first nonce whose hash is below `target`.
        #[speculative]
        fn mine(&mut self, target: u64) -> u32 {
            let mut nonce = 0;
            while self.attempt(nonce) >= target {
                nonce += 1;
            }
            nonce
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let target = u64::MAX >> size.pick(9, 18);
    let miner = Miner {
        block: 6 << 32,
        records: Vec::new(),
    };
    let (nonce, pair) = race.run(
        &miner,
        |miner| miner.plain(target),
        |miner| miner.mine(target),
    )?;
    Ok((format!("nonce {nonce}"), pair))
}
