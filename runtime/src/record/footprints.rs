//! The lines that each iteration of one task read and wrote, copied out of its review.

use forerun_stm::Key;
use std::ops::Range;

/// One iteration, as it committed.
pub(crate) struct Footprint<'a> {
    pub(crate) reads: &'a [Key],
    pub(crate) writes: &'a [Key],
    /// The task did not foresee the iteration, so the keeper ran it.
    pub(crate) is_surprise: bool,
}

struct Entry {
    keys: Range<usize>,
    reads: usize,
    is_surprise: bool,
}

#[derive(Default)]
pub(crate) struct Footprints {
    keys: Vec<Key>,
    entries: Vec<Entry>,
}

impl Footprints {
    pub(super) fn clear(&mut self) {
        self.keys.clear();
        self.entries.clear();
    }

    /// Gives the task's iteration number `at` these lines. A surprise comes before that iteration
    /// instead.
    pub(super) fn set(
        &mut self,
        at: usize,
        (reads, writes): (&[Key], impl Iterator<Item = Key>),
        is_surprise: bool,
    ) {
        let start = self.keys.len();
        self.keys.extend_from_slice(reads);
        self.keys.extend(writes);
        let entry = Entry {
            keys: start..self.keys.len(),
            reads: reads.len(),
            is_surprise,
        };
        match self.entries.get_mut(at) {
            Some(old) if !is_surprise => *old = entry,
            Some(_) => self.entries.insert(at, entry),
            None => self.entries.push(entry),
        }
    }

    /// Forgets the iterations that did not commit.
    pub(super) fn truncate(&mut self, committed: usize) {
        self.entries.truncate(committed);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Footprint<'_>> {
        self.entries.iter().map(|entry| {
            let (reads, writes) = self.keys[entry.keys.clone()].split_at(entry.reads);
            Footprint {
                reads,
                writes,
                is_surprise: entry.is_surprise,
            }
        })
    }
}
