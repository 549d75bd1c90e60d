//! A sequential event simulation on a `BinaryHeap`. Packets hop among relays; each hop rekeys its
//! relay from that relay's key and its partner's, and the new key decides the next hop.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Size;
use crate::splitmix::{Rng, mix, slow_hash};
use crate::twins::{Pair, Race, twins};

const LONGEST_HOP: u64 = 200_000;

twins!(
    /// Starts a packet at every relay and forwards them until time `end`. Gives the hops made.
    #[speculative]
    pub fn simulate(keys: &mut [u64], end: u64) -> usize {
        let mut agenda: BinaryHeap<_> = (0..keys.len())
            .map(|relay| Reverse((mix(relay as u64) % LONGEST_HOP, relay)))
            .collect();
        let mut hops = 0;
        while let Some(Reverse((now, relay))) = agenda.pop() {
            let key = slow_hash(keys[relay] ^ keys[relay ^ 1] ^ now, 600);
            keys[relay] = key;
            hops += 1;
            if now < end {
                let next = (key >> 32) as usize % keys.len();
                agenda.push(Reverse((now + 1 + key % LONGEST_HOP, next)));
            }
        }
        hops
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (relays, end) = size.pick((64, 500_000), (8_192, 2_000_000));
    let mut rng = Rng(6);
    let keys: Vec<u64> = (0..relays).map(|_| rng.word()).collect();
    let (hops, pair) = race.run(
        &keys,
        |keys| plain::simulate(keys, end),
        |keys| annotated::simulate(keys, end),
    )?;
    Ok((format!("{hops} events"), pair))
}
