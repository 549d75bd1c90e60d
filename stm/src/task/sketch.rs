//! What a task has written so far, for a later one to see whether it is bound to be rolled back.

use super::Task;
use crate::key::Key;
use crate::versions::{Change, Version, Versions, first_violation};
use crate::written_bits::WrittenBits;

/// The most lines in a sketch.
const LINES: usize = 4096;

/// Some lines that a running task has written, without their values.
pub struct Sketch(Vec<(Key, Change)>);

impl Task<'_> {
    /// The first lines that the task wrote.
    pub fn sketch(&self) -> Sketch {
        let versions = self.versions().list().iter().take(LINES);
        Sketch(versions.map(|one| (one.key, one.change)).collect())
    }

    /// Whether the task has read one of these lines.
    pub fn has_read(&self, sketch: &Sketch) -> bool {
        let (mut versions, mut bits) = (Versions::default(), WrittenBits::default());
        for &(key, change) in &sketch.0 {
            let value = std::ptr::null_mut();
            versions.push(Version { key, value, change });
        }
        versions.catch_up();
        versions.merge_into(&mut bits);
        let violates = |key| versions.violates(key);
        self.with_log(|log| first_violation(&log.reads, &bits, violates).is_some())
    }
}
