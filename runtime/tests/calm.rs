//! What is a loop only in a crate where no type has an effect.

use forerun::{Mode, Runtime, speculative};
use std::collections::BTreeSet;

fn work(seed: u64) -> u64 {
    (0..300).fold(seed, |x, n| x.wrapping_mul(31) ^ n)
}

#[test]
fn a_chain_collects_into_a_set() {
    #[speculative]
    fn gather(cells: &[u64]) -> BTreeSet<u64> {
        cells
            .iter()
            .filter_map(|&x| work(x).checked_sub(1 << 63))
            .collect()
    }

    let cells = Vec::from_iter(0..400);
    let plain = cells.iter().filter_map(|&x| work(x).checked_sub(1 << 63));
    let runtime = Runtime::builder().mode(Mode::Chaos).threads(2).build();
    assert_eq!(runtime.run(|| gather(&cells)), BTreeSet::from_iter(plain));
    assert!(runtime.stats().committed() > 0 && runtime.stats().rolled_back() > 0);
}
