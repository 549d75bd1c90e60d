//! A sequential event simulation on a `BinaryHeap`. Packets hop among relays; each hop rekeys its
//! relay from that relay's key and its partner's, and the new key decides the next hop.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use forerun::speculative;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Size, twin_methods};
use crate::splitmix::slow_hash;
use crate::twins::{Pair, Race};

const LONGEST_HOP: u64 = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    time: u64,
    relay: usize,
}

#[derive(Clone, PartialEq)]
struct Network {
    /// Each relay's key. Relays 0 and 1 are partners, then 2 and 3, and so on.
    keys: Vec<u64>,
    hops: u64,
}

impl Network {
    /// Rekeys the relay that a packet has reached. Gives the packet's next arrival.
    fn forward(&mut self, Arrival { time, relay }: Arrival) -> Arrival {
        let key = slow_hash(self.keys[relay] ^ self.keys[relay ^ 1] ^ time, 600);
        self.keys[relay] = key;
        self.hops += 1;
        Arrival {
            time: time + 1 + key % LONGEST_HOP,
            relay: (key >> 32) as usize % self.keys.len(),
        }
    }

    twin_methods!(
        /// Forwards the packets until time `end`. Gives the hops made.
        #[speculative]
        fn simulate(&mut self, packets: &[Arrival], end: u64) -> u64 {
            let mut agenda: BinaryHeap<_> = packets.iter().copied().map(Reverse).collect();
            while let Some(Reverse(arrival)) = agenda.pop() {
                let next = self.forward(arrival);
                if arrival.time < end {
                    agenda.push(Reverse(next));
                }
            }
            self.hops
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (relays, end) = size.pick((64, 500_000), (8_192, 2_000_000));
    let mut rng = SmallRng::seed_from_u64(6);
    let keys = (0..relays).map(|_| rng.random()).collect();
    let packets: Vec<_> = (0..relays)
        .map(|relay| Arrival {
            time: rng.random_range(0..LONGEST_HOP),
            relay,
        })
        .collect();
    let (hops, pair) = race.run(
        &Network { keys, hops: 0 },
        |network| network.plain(&packets, end),
        |network| network.simulate(&packets, end),
    )?;
    Ok((format!("{hops} events"), pair))
}
