//! What the cases share.

pub use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};
pub use std::fmt::Debug;

/// The iterations of most loops.
pub const N: usize = 400;

/// A hash of 40 bits, so that sums do not overflow.
pub fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (x ^ (x >> 27)) >> 24
}

pub fn pick(seed: usize, len: usize) -> usize {
    mix(seed as u64) as usize % len
}

/// Takes long enough for iterations to overlap.
pub fn work(seed: u64) -> u64 {
    (0..300).fold(seed, |x, _| mix(x))
}

#[derive(Clone, Debug)]
pub struct Rng(pub u64);

impl Rng {
    pub fn word(&mut self) -> u64 {
        self.0 += 1;
        mix(self.0)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.word() as usize % bound
    }
}

#[derive(Clone, Debug)]
pub struct Tree {
    pub value: u64,
    pub children: Vec<Tree>,
}

/// A binomial tree, of 2 to the `depth` nodes.
pub fn grow(depth: u64) -> Tree {
    Tree {
        value: depth,
        children: (0..depth).map(grow).collect(),
    }
}
