//! The integer code: a node's place in a depth-first walk of the full binary tree.

use std::cmp::Ordering;

use super::path::{Path, PathCode};

/// Numbers the nodes of a full binary tree in sequential order, one level for each bit.
///
/// No code holds more levels in a word, but a rescale must recover each path turn by turn.
#[derive(Debug)]
pub struct Integer {
    levels: u32,
}

/// A node's number, and its depth, which comparison does not need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbered {
    pub(super) number: u64,
    pub(super) depth: u32,
}

impl Integer {
    /// The greatest depth that fits.
    fn max_depth(&self) -> u32 {
        self.levels - 1
    }

    /// What a turn from a node at `depth` adds: a right turn passes over the whole left subtree.
    #[inline]
    fn step(&self, depth: u32, right: bool) -> u64 {
        if right {
            1 << (self.max_depth() - depth)
        } else {
            1
        }
    }
}

impl PathCode for Integer {
    type Word = Numbered;

    fn with_width(bits: u32) -> Self {
        Self { levels: bits }
    }

    fn encode(&self, path: Path) -> Option<Numbered> {
        let spare = self.max_depth().checked_sub(path.depth)?;
        let turns = path.turns() as u64;
        // The steps of the right turns are the bits of the path, shifted. Each left turn adds one.
        let number = (turns << spare << 1) + u64::from(path.depth - turns.count_ones());
        Some(Numbered {
            number,
            depth: path.depth,
        })
    }

    fn decode(&self, word: Numbered) -> Path {
        let (mut rest, mut turns) = (word.number, 0);
        for depth in 0..word.depth {
            let right = rest >= self.step(depth, true);
            rest -= self.step(depth, right);
            turns = turns << 1 | u64::from(right);
        }
        Path::new(turns.into(), word.depth)
    }

    #[inline]
    fn children(&self, word: Numbered) -> Option<(Numbered, Numbered)> {
        let child = |right| Numbered {
            number: word.number + self.step(word.depth, right),
            depth: word.depth + 1,
        };
        (word.depth < self.max_depth()).then(|| (child(false), child(true)))
    }

    #[inline]
    fn order(&self, a: Numbered, b: Numbered) -> Ordering {
        a.number.cmp(&b.number)
    }
}
