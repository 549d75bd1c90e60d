//! Statistics that take a few words however much they have seen, and so are cheap to save.

/// The count, mean, variance and range of a series of samples, such as waiting times.
///
/// ```
/// let mut waits = forerun::sim::SampleTally::new();
/// waits.extend([2.0, 4.0, 9.0]);
/// assert_eq!((waits.mean(), waits.variance(), waits.max()), (5.0, 13.0, 9.0));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SampleTally {
    count: u64,
    mean: f64,
    /// The sum of the squared distances from the mean, as Welford's method keeps it.
    squares: f64,
    min: f64,
    max: f64,
}

impl SampleTally {
    /// A tally without samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a sample.
    #[inline]
    pub fn record(&mut self, sample: f64) {
        self.merge(&Self {
            count: 1,
            mean: sample,
            squares: 0.0,
            min: sample,
            max: sample,
        });
    }

    /// Adds all samples of `other`, such as those of another process.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            *self = *other;
        } else if other.count > 0 {
            let (before, distance) = (self.count as f64, other.mean - self.mean);
            self.count += other.count;
            let shift = distance * other.count as f64 / self.count as f64;
            self.mean += shift;
            self.squares += other.squares + distance * shift * before;
            (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        }
    }

    /// How many samples there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean, or NaN if there are none.
    pub fn mean(&self) -> f64 {
        self.if_any(self.mean)
    }

    /// Their variance, with one less than the count as the divisor. NaN if there are under two.
    pub fn variance(&self) -> f64 {
        self.if_any(self.squares / (self.count as f64 - 1.0))
    }

    /// The least, or NaN if there are none.
    pub fn min(&self) -> f64 {
        self.if_any(self.min)
    }

    /// The greatest, or NaN if there are none.
    pub fn max(&self) -> f64 {
        self.if_any(self.max)
    }

    fn if_any(&self, value: f64) -> f64 {
        if self.count > 0 { value } else { f64::NAN }
    }
}

impl Extend<f64> for SampleTally {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, samples: I) {
        samples.into_iter().for_each(|sample| self.record(sample));
    }
}

/// The mean over time of a level that changes in steps, such as the length of a queue.
///
/// The default is a level of 0 from time 0.
///
/// ```
/// let mut queue = forerun::sim::TimeWeighted::default();
/// queue.set(1.0, 4.0);
/// queue.add(2.0, -3.0);
/// assert_eq!(queue.mean(4.0), (0.0 + 4.0 + 1.0 + 1.0) / 4.0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TimeWeighted {
    start: f64,
    changed: f64,
    level: f64,
    /// The integral of the level from `start` to `changed`.
    area: f64,
}

impl TimeWeighted {
    /// Starts measuring at time `now`, as after a warm-up.
    pub fn new(now: f64, level: f64) -> Self {
        Self {
            start: now,
            changed: now,
            level,
            area: 0.0,
        }
    }

    /// The level changes to `level` at time `now`.
    ///
    /// # Panics
    /// If `now` is before the last change.
    #[inline]
    #[track_caller]
    pub fn set(&mut self, now: f64, level: f64) {
        (self.area, self.changed, self.level) = (self.area_until(now), now, level);
    }

    /// The level changes by `step` at time `now`.
    ///
    /// # Panics
    /// If `now` is before the last change.
    #[inline]
    #[track_caller]
    pub fn add(&mut self, now: f64, step: f64) {
        self.set(now, self.level + step);
    }

    /// The level since the last change.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// The mean from the start until `now`, or the level if no time has passed.
    ///
    /// # Panics
    /// If `now` is before the last change.
    #[track_caller]
    pub fn mean(&self, now: f64) -> f64 {
        let area = self.area_until(now);
        match now > self.start {
            true => area / (now - self.start),
            false => self.level,
        }
    }

    #[inline]
    #[track_caller]
    fn area_until(&self, now: f64) -> f64 {
        let changed = self.changed;
        assert!(
            now >= changed,
            "time {now} is before the last change, at {changed}"
        );
        self.area + self.level * (now - changed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_tallies_agree_with_one_even_far_from_zero() {
        let samples = [4.0, 7.0, 13.0, 16.0].map(|sample| sample + 1e9);
        for split in 0..=samples.len() {
            let (mut first, mut second) = (SampleTally::new(), SampleTally::new());
            first.extend(samples[..split].iter().copied());
            second.extend(samples[split..].iter().copied());
            first.merge(&second);
            assert_eq!((first.count(), first.mean()), (4, 1e9 + 10.0));
            assert_eq!((first.min(), first.max()), (samples[0], samples[3]));
            assert!((first.variance() - 30.0).abs() < 1e-6);
        }
    }

    #[test]
    fn too_few_samples_give_nan() {
        let mut tally = SampleTally::new();
        assert!(tally.mean().is_nan() && tally.min().is_nan() && tally.variance().is_nan());
        tally.record(3.0);
        assert!(tally.mean() == 3.0 && tally.variance().is_nan());
    }

    #[test]
    fn a_level_counts_from_its_start() {
        let mut level = TimeWeighted::new(10.0, 2.0);
        assert_eq!(level.mean(10.0), 2.0);
        level.set(11.0, 6.0);
        assert_eq!(level.mean(12.0), 4.0);
    }
}
