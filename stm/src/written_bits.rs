//! Written bits: a hashed bitmap that says which lines were certainly not written.

use crate::key::Key;

/// A frame's own bits fill a few cache lines. A task gathers those of all the frames that it sees
/// into the default size, which is tested on every read.
#[derive(Clone)]
pub(crate) struct WrittenBits<const WORDS: usize = 256> {
    words: [u64; WORDS],
    /// The objects with any line written.
    pub(crate) touched: u64,
    /// The objects written whole.
    pub(crate) replaced: u64,
}

impl<const WORDS: usize> Default for WrittenBits<WORDS> {
    fn default() -> Self {
        Self {
            words: [0; WORDS],
            touched: 0,
            replaced: 0,
        }
    }
}

impl<const WORDS: usize> WrittenBits<WORDS> {
    #[inline]
    fn position(key: Key) -> (usize, u64) {
        let bit = key.hash() >> (58 - WORDS.ilog2());
        ((bit >> 6) as usize, 1 << (bit & 63))
    }

    #[inline]
    pub(crate) fn set(&mut self, key: Key) {
        let (word, mask) = Self::position(key);
        self.words[word] |= mask;
        if self.touched & key.object_bit() == 0 {
            self.touch(key.object());
        }
    }

    /// A scan is logged as the whole line and a range by its herald, so any write sets their bits.
    fn touch(&mut self, object: usize) {
        for (word, mask) in [Key::whole(object), Key::herald(object)].map(Self::position) {
            self.words[word] |= mask;
        }
        self.touched |= 1 << object;
    }

    /// False only if this very line has no version.
    #[inline]
    pub(crate) fn test(&self, key: Key) -> bool {
        let (word, mask) = Self::position(key);
        self.words[word] & mask != 0
    }

    /// The first of `reads` that the writes may have changed.
    #[inline]
    pub(crate) fn first_suspect(&self, reads: &[Key]) -> Option<usize> {
        if self.replaced == 0 {
            return reads.iter().position(|&key| self.test(key));
        }
        let suspect = |&key: &Key| self.test(key) || self.replaced & key.object_bit() != 0;
        reads.iter().position(suspect)
    }

    pub(crate) fn clear(&mut self) {
        if self.touched != 0 {
            *self = Self::default();
        }
    }
}
