//! Arithmetic coding with a moving head: a rescale moves the head instead of every timestamp.
//!
//! Think of a timestamp as a binary fraction of unbounded length. All live ones lie in a window
//! that starts at `origin` and is one word wide, so the leading bits say nothing and only the last
//! word is stored. `head` counts the bits dropped so far. A span's `tail` is the head at which it
//! was written, so its word lacks `head - tail` trailing bits, and reading it supplies them:
//!
//! ```text
//! timestamp = ((word << (head - tail)) - origin) mod 2^bits
//! ```
//!
//! The origin lets the window slide as well as narrow, so timestamps that straddle a power of two,
//! and hence share no prefix, rescale like any others.
//!
//! A live span lies inside the window and doubles with each bit that the head moves, so
//! `head - tail` stays below 64 and both can wrap around in a byte. Only the last span may
//! overhang the new window, and [`Coding::move_head`] trims it.

use std::cmp::Ordering;

use super::arithmetic::Interval;
use super::{Arithmetic, Coding, Need, Rescale};

/// [`Arithmetic`] intervals that are read relative to a shared head.
///
/// Rescaling to the root moves the head and trims the last interval, however many are live.
/// In return there is no partial rescaling.
#[derive(Debug)]
pub struct MovingHead {
    window: Arithmetic,
    origin: u64,
    head: u8,
}

/// An interval as it was when the head stood at `tail`.
#[derive(Clone, Copy, Debug)]
pub struct Stored {
    word: u64,
    /// The upper bound less the lower.
    extent: u64,
    tail: u8,
}

impl MovingHead {
    #[inline]
    fn read(&self, span: &Stored) -> Interval {
        let shift = self.head.wrapping_sub(span.tail);
        let low = (span.word << shift).wrapping_sub(self.origin) & self.window.whole().high;
        Interval {
            low,
            high: low + !(!span.extent << shift),
        }
    }

    #[inline]
    fn write(&self, span: Interval) -> Stored {
        Stored {
            word: span.low.wrapping_add(self.origin) & self.window.whole().high,
            extent: span.high - span.low,
            tail: self.head,
        }
    }

    fn read_plan(&self, plan: &Rescale<Stored>) -> Rescale<Interval> {
        Rescale {
            from: self.read(&plan.from),
            to: self.read(&plan.to),
            gain: plan.gain,
        }
    }
}

impl Coding for MovingHead {
    type Span = Stored;

    const PARTIAL: bool = false;

    fn new(bits: u32) -> Self {
        Self {
            window: Arithmetic::new(bits),
            origin: 0,
            head: 0,
        }
    }

    fn whole(&self) -> Stored {
        self.write(self.window.whole())
    }

    #[inline]
    fn split(&self, span: &Stored, part: u64, whole: u64) -> Option<(Stored, Stored)> {
        let (first, rest) = self.window.split(&self.read(span), part, whole)?;
        Some((self.write(first), self.write(rest)))
    }

    #[inline]
    fn compare(&self, a: &Stored, b: &Stored) -> Ordering {
        self.window.compare(&self.read(a), &self.read(b))
    }

    fn between(&self, low: Option<&Stored>, high: Option<&Stored>) -> Option<Stored> {
        let [low, high] = [low, high].map(|bound| bound.map(|span| self.read(span)));
        Some(self.write(self.window.between(low.as_ref(), high.as_ref())?))
    }

    fn plan(
        &self,
        first: &Stored,
        last: &Stored,
        to: Stored,
        need: Need,
    ) -> Option<Rescale<Stored>> {
        let plan = self
            .window
            .plan(&self.read(first), &self.read(last), self.read(&to), need)?;
        Some(Rescale {
            from: self.write(plan.from),
            to,
            gain: plan.gain,
        })
    }

    fn apply(&self, plan: &Rescale<Stored>, span: &Stored) -> Stored {
        self.write(self.window.apply(&self.read_plan(plan), &self.read(span)))
    }

    fn move_head(&mut self, plan: &Rescale<Stored>, last: &mut Stored) -> bool {
        let trimmed = self.read(&self.apply(plan, last));
        let start = self.read(&plan.from).low;
        self.origin = self.origin.wrapping_add(start).unbounded_shl(plan.gain);
        self.head = self.head.wrapping_add(plan.gain as u8);
        *last = self.write(trimmed);
        true
    }
}
