//! Finding the *dense* sequences: short ones that an iteration reads all over, many times.
//!
//! Logging each such read costs much and spares no conflict. So later tasks read these whole.

use super::Task;
use crate::key::{Line, MAX_OBJECTS};
use std::sync::atomic::Ordering;

/// An iteration with fewer reads than this is cheap to log anyway.
const FEW_READS: usize = 256;
/// A dense sequence has at most this many elements, since it is copied after each change,
const LONGEST: usize = 2048;
/// which take at most this many bytes,
const LARGEST: usize = 32 << 10;
/// and it has this many reads for each.
const READS_EACH: usize = 8;
/// One task in this many is looked at.
const EVERY: u64 = 32;

impl Task<'_> {
    /// Notes the sequences that the task's first iteration has read densely.
    pub(super) fn note_density(&self) {
        let dense = self.with_log(|log| {
            let reads = &log.reads[..log.marks.first().map_or(0, |end| end.reads)];
            if reads.len() < FEW_READS || !self.order.is_multiple_of(EVERY) {
                return 0;
            }
            let mut counts = [0; MAX_OBJECTS];
            reads.iter().for_each(|key| counts[key.object()] += 1);
            let is_dense = |&object: &usize| {
                let len = self.cursor(object).stored;
                let bytes = len.saturating_mul(self.object(object).shape.element_bytes);
                let is_short =
                    (1..=LONGEST).contains(&len) && bytes <= LARGEST.min(self.space.budget / 8);
                if !is_short || counts[object] < READS_EACH * len {
                    return false;
                }
                let mut is_read = vec![false; len];
                for key in reads.iter().filter(|key| key.object() == object) {
                    if let Line::At(at) = key.line() {
                        is_read[at as usize % len] = true;
                    }
                }
                4 * is_read.iter().filter(|&&is_read| is_read).count() >= 3 * len
            };
            let objects = (0..self.cursors.len()).filter(is_dense);
            objects.fold(0, |set, object| set | 1 << object)
        });
        if dense != 0 {
            self.space.dense.fetch_or(dense, Ordering::Relaxed);
        }
    }
}
