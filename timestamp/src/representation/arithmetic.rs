//! Arithmetic coding: each node owns an interval of integers.

use std::cmp::Ordering;

use super::{Coding, Need, Rescale};

/// Intervals of integers, split in proportion to estimates of subtree size.
///
/// A node's timestamp is the lower bound of its interval. A rescale subtracts the earliest live
/// timestamp from every bound and shifts it left: zeros enter lower bounds and ones upper bounds.
#[derive(Debug)]
pub struct Arithmetic {
    max: u64,
}

/// The timestamps from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub(super) low: u64,
    pub(super) high: u64,
}

impl Interval {
    fn size(self) -> u128 {
        u128::from(self.high - self.low) + 1
    }
}

impl Coding for Arithmetic {
    type Span = Interval;

    fn new(bits: u32) -> Self {
        Self {
            max: u64::MAX >> (64 - bits),
        }
    }

    #[inline]
    fn whole(&self) -> Interval {
        Interval {
            low: 0,
            high: self.max,
        }
    }

    #[inline]
    fn split(&self, span: &Interval, part: u64, whole: u64) -> Option<(Interval, Interval)> {
        let Interval { low, high } = *span;
        let most = (high - low).checked_sub(1)?;
        // The share is an estimate, so rounding is harmless, and this saves a 128-bit division.
        let share = (((high - low) as f64 + 1.0) * part as f64 / whole as f64) as u64;
        let cut = low + share.saturating_sub(1).min(most);
        Some((Interval { low, high: cut }, Interval { low: cut + 1, high }))
    }

    #[inline]
    fn compare(&self, a: &Interval, b: &Interval) -> Ordering {
        a.low.cmp(&b.low)
    }

    fn between(&self, low: Option<&Interval>, high: Option<&Interval>) -> Option<Interval> {
        let low = low.map_or(Some(0), |span| span.high.checked_add(1))?;
        let high = high.map_or(Some(self.max), |span| span.low.checked_sub(1))?;
        (low <= high).then_some(Interval { low, high })
    }

    fn plan(
        &self,
        first: &Interval,
        last: &Interval,
        to: Interval,
        need: Need,
    ) -> Option<Rescale<Interval>> {
        // Only the timestamp of the last span has to fit: `apply` trims the room behind it.
        let from = Interval {
            low: first.low,
            high: last.low,
        };
        let gain = match need {
            Need::Within => (to.size() / from.size())
                .checked_ilog2()
                .filter(|&gain| gain > 0)?,
            // Widening the live spans would use up the very room that sliding them frees.
            Need::After => (to.low < from.low).then_some(0)?,
        };
        Some(Rescale { from, to, gain })
    }

    fn apply(&self, plan: &Rescale<Interval>, span: &Interval) -> Interval {
        let scale = |bound: u64| u128::from(bound - plan.from.low) << plan.gain;
        let place = |offset: u128| plan.to.low + offset.min(plan.to.size() - 1) as u64;
        Interval {
            low: place(scale(span.low)),
            high: place(scale(span.high) | ((1 << plan.gain) - 1)),
        }
    }
}
