//! The random stream of a logical process.

/// A stream of random numbers (SplitMix64) that is small enough to save before every event.
///
/// It is not for cryptography.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Random(u64);

impl Random {
    /// The stream that `process` gets in a simulation with this `seed`.
    pub fn new(seed: u64, process: usize) -> Self {
        Self(mix(mix(seed).wrapping_add(mix(!(process as u64)))))
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(self.0)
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
        assert!(bound > 0, "there is no number below 0 to draw");
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// An exponentially distributed number with the given mean.
    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * (0.0 - (1.0 - self.uniform()).ln())
    }
}

#[inline]
fn mix(mut bits: u64) -> u64 {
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
