//! The random stream of a logical process.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A stream of random numbers (SplitMix64) that is small enough to save before every event.
///
/// It is not for cryptography. With the `rand` feature it is a `rand::Rng`.
// The atomic stands for a `Cell`, through which a `Draw` advances it, and keeps the type `Sync`.
#[derive(Debug)]
pub struct Random(AtomicU64);

impl Random {
    /// The stream that `process` gets in a simulation with this `seed`.
    pub fn new(seed: u64, process: usize) -> Self {
        Self(mix(mix(seed).wrapping_add(mix(!(process as u64)))).into())
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        let state = self.0.get_mut();
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(*state)
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// True with the given probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// A whole number from 0 up to, but not including, `bound`.
    ///
    /// # Panics
    /// If `bound` is 0.
    #[inline]
    #[track_caller]
    pub fn below(&mut self, bound: usize) -> usize {
        scale(self.bits(), bound)
    }

    /// An exponentially distributed number with the given mean.
    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * (0.0 - (1.0 - self.uniform()).ln())
    }
}

impl Clone for Random {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.load(Relaxed).into())
    }
}

impl PartialEq for Random {
    fn eq(&self, other: &Self) -> bool {
        self.0.load(Relaxed) == other.0.load(Relaxed)
    }
}

impl Eq for Random {}

/// A process's stream, from [`Context::draw`](super::Context::draw), for use inside the arguments
/// of a send. With the `rand` feature it is a `rand::Rng`.
#[derive(Debug)]
pub struct Draw<'a>(pub(super) &'a Random);

impl Draw<'_> {
    #[inline]
    fn with<T>(&self, draw: impl FnOnce(&mut Random) -> T) -> T {
        let mut random = self.0.clone();
        let drawn = draw(&mut random);
        self.0.0.store(random.0.into_inner(), Relaxed);
        drawn
    }

    /// As [`Random::bits`].
    #[inline]
    pub fn bits(&self) -> u64 {
        self.with(Random::bits)
    }

    /// As [`Random::uniform`].
    #[inline]
    pub fn uniform(&self) -> f64 {
        self.with(Random::uniform)
    }

    /// As [`Random::chance`].
    #[inline]
    pub fn chance(&self, probability: f64) -> bool {
        self.with(|random| random.chance(probability))
    }

    /// As [`Random::below`].
    ///
    /// # Panics
    /// If `bound` is 0.
    #[inline]
    #[track_caller]
    pub fn below(&self, bound: usize) -> usize {
        scale(self.bits(), bound)
    }

    /// As [`Random::exponential`].
    #[inline]
    pub fn exponential(&self, mean: f64) -> f64 {
        self.with(|random| random.exponential(mean))
    }
}

#[cfg(feature = "rand")]
macro_rules! is_rng {
    ($stream:ty) => {
        impl rand::TryRng for $stream {
            type Error = std::convert::Infallible;

            #[inline]
            fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
                Ok((self.bits() >> 32) as u32)
            }

            #[inline]
            fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
                Ok(self.bits())
            }

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
                for chunk in bytes.chunks_mut(size_of::<u64>()) {
                    chunk.copy_from_slice(&self.bits().to_le_bytes()[..chunk.len()]);
                }
                Ok(())
            }
        }
    };
}

#[cfg(feature = "rand")]
is_rng!(Random);
#[cfg(feature = "rand")]
is_rng!(Draw<'_>);

#[inline]
#[track_caller]
fn scale(bits: u64, bound: usize) -> usize {
    assert!(bound > 0, "there is no number below 0 to draw");
    ((u128::from(bits) * bound as u128) >> 64) as usize
}

#[inline]
pub(super) fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn draws_have_the_stated_means() {
        let mut random = Random::new(0, 0);
        let mut mean = |draw: fn(&mut Random) -> f64| {
            (0..100_000).map(|_| draw(&mut random)).sum::<f64>() / 1e5
        };
        assert!((mean(Random::uniform) - 0.5).abs() < 0.005);
        assert!((mean(|r| r.exponential(2.0)) - 2.0).abs() < 0.03);
        assert!((mean(|r| r.below(7) as f64) - 3.0).abs() < 0.03);
        assert!((mean(|r| f64::from(r.chance(0.1))) - 0.1).abs() < 0.005);
    }

    #[test]
    fn every_seed_and_process_has_its_own_stream() {
        let firsts: std::collections::HashSet<u64> = (0..10_000)
            .map(|i| Random::new(i / 100, i as usize % 100).bits())
            .collect();
        assert_eq!(firsts.len(), 10_000);
    }
}
