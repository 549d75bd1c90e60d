//! The length code: the path padded with zeros, then its length.

use std::cmp::Ordering;

use super::path::{Path, PathCode};

/// The path, padded with zeros, followed by its length.
///
/// The length takes up a few levels' worth of bits, but a rescale is a shift and a subtraction.
#[derive(Debug)]
pub struct Length {
    path_bits: u32,
    length_bits: u32,
}

impl Length {
    #[inline]
    fn depth(&self, word: u64) -> u32 {
        (word & ((1 << self.length_bits) - 1)) as u32
    }
}

impl PathCode for Length {
    type Word = u64;

    fn with_width(bits: u32) -> Self {
        let shortest = bits.ilog2();
        let length_bits = shortest + u32::from(bits - shortest >= 1 << shortest);
        Self {
            path_bits: bits - length_bits,
            length_bits,
        }
    }

    fn encode(&self, path: Path) -> Option<u64> {
        let padding = self.path_bits.checked_sub(path.depth)?;
        Some((path.turns() as u64) << padding << self.length_bits | u64::from(path.depth))
    }

    fn decode(&self, word: u64) -> Path {
        let depth = self.depth(word);
        Path::new(
            (word >> self.length_bits >> (self.path_bits - depth)).into(),
            depth,
        )
    }

    #[inline]
    fn children(&self, word: u64) -> Option<(u64, u64)> {
        let padding = self.path_bits.checked_sub(self.depth(word) + 1)?;
        Some((word + 1, word + 1 + (1 << (padding + self.length_bits))))
    }

    #[inline]
    fn order(&self, a: u64, b: u64) -> Ordering {
        a.cmp(&b)
    }
}
