//! Steele, Lea and Flood's SplitMix64, which makes generated inputs the same on every machine.

/// Scrambles a word, one to one.
#[inline]
pub fn mix(word: u64) -> u64 {
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// A hash that is slow on purpose, as password hashes are. It stands in for real cryptography.
pub fn slow_hash(word: u64, rounds: u64) -> u64 {
    (1..=rounds).fold(word, |hash, round| mix(hash ^ round))
}

/// A random generator, made from its seed.
#[cfg(test)]
pub struct Rng(pub u64);

#[cfg(test)]
impl Rng {
    /// The next 64 random bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(self.0)
    }

    /// A number in `0..bound`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }
}
