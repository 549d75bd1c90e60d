//! What a task costs in time and memory, and the limits on that.
//!
//! No type tells how much heap memory a clone takes. But a clone has to fill that memory, so its
//! time bounds its size, and slow clones are charged by the clock.

use super::Task;
use crate::abort::{Abort, abort};
use std::cell::Cell;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// A value with more bytes than this in itself is never copied, since a clone goes by the stack.
const LARGEST_COPY: usize = 64 << 10;
/// The bytes that one core copies in a nanosecond at best.
const COPY_RATE: usize = 80;
/// A clone that takes less than this spends its time in the allocator, and is not charged.
const SLOW_COPY: Duration = Duration::from_micros(2);
/// Most clones are slower than that, so a task is stopped only at this many times its budget.
const LENIENCE: usize = 32;
/// While clones are quick, one in this many is timed.
const SAMPLE: u32 = 16;

/// The seconds that it takes to log a read, to make a version and store it, and to search frames.
const READ: f64 = 1.5e-9;
const WRITE: f64 = 25e-9;
const SEARCH: f64 = 5e-9;

/// What tracking a task cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// Reads that were logged.
    pub reads: usize,
    /// Versions and deferred updates.
    pub writes: usize,
    /// Steps that accesses took through frames.
    pub searches: usize,
    /// The time spent on clones.
    pub copying: Duration,
    /// The bytes held.
    pub bytes: usize,
}

impl Traffic {
    /// About how many of the task's seconds went on tracking.
    pub fn seconds(&self) -> f64 {
        READ * self.reads as f64
            + WRITE * self.writes as f64
            + SEARCH * self.searches as f64
            + self.copying.as_secs_f64()
    }
}

/// About the most heap memory that clones can take in this time.
pub fn bytes_copied_in(time: Duration) -> usize {
    let nanoseconds = usize::try_from(time.saturating_sub(SLOW_COPY).as_nanos());
    nanoseconds.map_or(usize::MAX, |time| time.saturating_mul(COPY_RATE))
}

/// Whether a `T` may be copied.
pub const fn is_small<T>() -> bool {
    size_of::<T>() <= LARGEST_COPY
}

/// Runs code that holds a `T` on its stack, or stops the task if that is too large.
#[inline(always)]
pub(crate) fn if_small<T, R>(code: impl FnOnce() -> R) -> R {
    if const { is_small::<T>() } {
        code()
    } else {
        abort(Abort::Memory)
    }
}

/// The costs that a task's frame and log do not show.
#[derive(Default)]
pub(crate) struct Meter {
    copying: Cell<Duration>,
    /// The clones since the last slow one.
    copies: Cell<u32>,
    searches: Cell<usize>,
    forgotten: Cell<usize>,
}

impl Meter {
    #[inline(always)]
    pub(super) fn searched(&self, steps: usize) {
        self.searches.set(self.searches.get().wrapping_add(steps));
    }

    /// The log has dropped so many reads.
    #[inline(always)]
    pub(super) fn forgot(&self, reads: usize) {
        self.forgotten.set(self.forgotten.get().wrapping_add(reads));
    }
}

impl Task<'_> {
    /// Counts heap memory that a version is about to take.
    #[inline]
    pub(crate) fn charge(&self, bytes: usize) {
        self.with_frame(|frame| {
            let held = frame.counted().saturating_add(frame.estimated / LENIENCE);
            if held.saturating_add(bytes) > self.space.budget {
                abort(Abort::Memory);
            }
            frame.arena.bytes += bytes;
        });
    }

    /// Runs a copy of `T`s, whose own bytes have been charged, and times it if it `may_be_slow`.
    #[inline]
    pub(crate) fn timed<T, R>(&self, may_be_slow: bool, copy: impl FnOnce() -> R) -> R {
        let start = (may_be_slow || std::mem::needs_drop::<T>()).then(Instant::now);
        let result = if_small::<T, R>(copy);
        if let Some(start) = start {
            self.copied(start, 1, std::mem::needs_drop::<T>());
        }
        result
    }

    /// Runs the copy of an element. Those that own memory may be slow, so a sample of them is timed,
    /// and counted for the rest and for the way back to the archive.
    #[inline]
    pub(crate) fn sampled<T>(&self, copy: impl FnOnce() -> T) -> T {
        if !std::mem::needs_drop::<T>() {
            return copy();
        }
        let copies = &self.meter.copies;
        let weight = match copies.replace(copies.get().wrapping_add(1)) {
            0 | 1 => 2,
            n if n % SAMPLE == SAMPLE / 2 => 2 * SAMPLE,
            _ => return copy(),
        };
        let (start, value) = (Instant::now(), copy());
        self.copied(start, weight, true);
        value
    }

    /// A copy has been made since `start`. The memory is taken already, so only the next is refused.
    fn copied(&self, start: Instant, weight: u32, owns_memory: bool) {
        let (time, meter) = (start.elapsed(), &self.meter);
        let weight = if time > SLOW_COPY {
            weight.min(2)
        } else {
            weight
        };
        meter.copying.set(meter.copying.get() + time * weight);
        if owns_memory && time > SLOW_COPY && !crate::sync::LOOM {
            meter.copies.set(0);
            // A thread may have lost its core meanwhile, so the last slow copy has to confirm it.
            let bytes = bytes_copied_in(time);
            let last = self.space.last_copy.swap(bytes, Ordering::Relaxed);
            let bytes = bytes.min(last.saturating_mul(4));
            self.with_frame(|frame| frame.estimate(bytes));
        }
    }

    /// What tracking has cost so far.
    pub fn traffic(&self) -> Traffic {
        let (frame, meter) = (self.frame.get(), &self.meter);
        self.with_log(|log| Traffic {
            reads: log.reads.len().saturating_add(meter.forgotten.get()),
            writes: frame.versions.list().len() + log.effects.len(),
            searches: meter.searches.get(),
            copying: meter.copying.get(),
            bytes: frame.bytes() + log.bytes(),
        })
    }
}
