//! How each worker spent its time, in a fixed number of slices that widen as the run goes on.

use std::ops::Range;

const SLICES: usize = 512;

/// Microseconds of committed work, wasted work, review and plain code.
pub(super) type Shares = [f32; 4];

pub(super) struct Profile {
    /// When the first slice starts, and the width of each, in microseconds.
    pub(super) origin: f64,
    pub(super) width: f64,
    pub(super) lanes: Vec<Vec<Shares>>,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            origin: 0.0,
            width: 1.0,
            lanes: Vec::new(),
        }
    }
}

impl Profile {
    /// The lane spent `during` in these proportions.
    pub(super) fn add(&mut self, lane: usize, during: Range<f64>, proportions: Shares) {
        if self.lanes.is_empty() {
            self.origin = during.start;
        }
        self.lanes
            .resize(self.lanes.len().max(lane + 1), Vec::new());
        let (start, end) = (
            (during.start - self.origin).max(0.0),
            during.end - self.origin,
        );
        while end >= self.width * SLICES as f64 {
            self.widen();
        }
        let (slices, last) = (&mut self.lanes[lane], (end / self.width) as usize);
        slices.resize(slices.len().max(last + 1), Shares::default());
        let first = (start / self.width) as usize;
        for (at, slice) in (first..=last).zip(slices.iter_mut().skip(first)) {
            let edge = at as f64 * self.width;
            let overlap = (end.min(edge + self.width) - start.max(edge)).max(0.0) as f32;
            (slice.iter_mut().zip(proportions)).for_each(|(sum, part)| *sum += overlap * part);
        }
    }

    fn widen(&mut self) {
        self.width *= 2.0;
        for slices in &mut self.lanes {
            let join = |pair: &[Shares]| std::array::from_fn(|n| pair.iter().map(|s| s[n]).sum());
            *slices = slices.chunks(2).map(join).collect();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widening_loses_no_time() {
        let mut profile = Profile::default();
        for n in 0..1000 {
            let start = 5.0 + f64::from(n) * 100.0;
            profile.add(1, start..start + 40.0, [0.75, 0.25, 0.0, 0.0]);
        }
        let slices = &profile.lanes[1];
        let total = |kind: usize| slices.iter().map(|slice| slice[kind]).sum::<f32>();
        assert!(slices.len() <= SLICES);
        assert_eq!([total(0), total(1), total(2)], [30_000.0, 10_000.0, 0.0]);
    }
}
