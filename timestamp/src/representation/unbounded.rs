//! Paths of any length: the reference order.

use std::cmp::Ordering;

use num_bigint::BigUint;

use super::{Coding, Need, Rescale};

/// The whole path from the root, in a big integer. The finite codes must agree with its order.
///
/// It ignores the width and never rescales or cancels, so its timestamps grow without limit.
#[derive(Debug)]
pub struct Unbounded(());

/// `depth` turns, the first in the highest bit.
#[derive(Clone, Debug)]
pub struct LongPath {
    turns: BigUint,
    depth: u64,
}

impl Coding for Unbounded {
    type Span = LongPath;

    fn new(_bits: u32) -> Self {
        Self(())
    }

    fn whole(&self) -> LongPath {
        LongPath {
            turns: BigUint::ZERO,
            depth: 0,
        }
    }

    fn split(&self, span: &LongPath, _part: u64, _whole: u64) -> Option<(LongPath, LongPath)> {
        let child = |turn: u32| LongPath {
            turns: (&span.turns << 1u8) + turn,
            depth: span.depth + 1,
        };
        Some((child(0), child(1)))
    }

    fn compare(&self, a: &LongPath, b: &LongPath) -> Ordering {
        match b.depth.checked_sub(a.depth) {
            Some(padding) => (&a.turns << padding)
                .cmp(&b.turns)
                .then(a.depth.cmp(&b.depth)),
            None => self.compare(b, a).reverse(),
        }
    }

    // A path can always be split, so there is no call to look for room elsewhere or to move one.

    fn between(&self, _low: Option<&LongPath>, _high: Option<&LongPath>) -> Option<LongPath> {
        None
    }

    fn plan(&self, _: &LongPath, _: &LongPath, _: LongPath, _: Need) -> Option<Rescale<LongPath>> {
        None
    }

    fn apply(&self, _plan: &Rescale<LongPath>, span: &LongPath) -> LongPath {
        span.clone()
    }
}
