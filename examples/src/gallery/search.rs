//! A proof-of-work search: a `while` loop that stops at the first hit and keeps its near misses.

use super::Size;
use crate::splitmix::slow_hash;
use crate::twins::{Pair, Race, twins};

const BLOCK: u64 = 6 << 32;

twins!(
    /// The first nonce whose hash is below `target`, and each hash that was the lowest so far.
    #[speculative]
    pub fn search(block: u64, target: u64) -> (u64, Vec<u64>) {
        let mut records = vec![u64::MAX];
        let mut nonce = 0;
        while nonce < u64::from(u32::MAX) {
            let hash = slow_hash(block ^ nonce, 400);
            if hash < records[records.len() - 1] {
                records.push(hash);
            }
            if hash < target {
                break;
            }
            nonce += 1;
        }
        (nonce, records)
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let target = u64::MAX >> size.pick(9, 18);
    let ((nonce, _), pair) = race.run(
        &(),
        |()| plain::search(BLOCK, target),
        |()| annotated::search(BLOCK, target),
    )?;
    Ok((format!("nonce {nonce}"), pair))
}
