//! The dependency log of a task: what each of its iterations read, wrote and deferred.

use crate::effects::Effects;
use crate::key::Key;
use crate::task::Original;

/// Where an iteration's part of each list ends.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    pub(crate) reads: usize,
    pub(crate) versions: usize,
    pub(crate) effects: usize,
}

#[derive(Default)]
pub(crate) struct Log {
    /// The worker that fills it.
    pub(crate) worker: usize,
    pub(crate) reads: Vec<Key>,
    pub(crate) effects: Effects,
    /// The versions that may turn out silent, in order.
    pub(crate) originals: Vec<Original>,
    /// One for each finished iteration.
    pub(crate) marks: Vec<Mark>,
}

impl Log {
    /// Where iteration `n` starts.
    #[inline]
    pub(crate) fn start(&self, n: usize) -> Mark {
        n.checked_sub(1)
            .map_or_else(Mark::default, |n| self.marks[n])
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.reads[..]) + size_of_val(&self.marks[..]) + self.effects.bytes()
    }

    /// Makes room for a read. Past `budget` bytes, the running iteration's reads become one scan
    /// of each object that it read, which conflicts with more but never with less. Returns the
    /// reads that are gone.
    #[cold]
    pub(crate) fn make_room(&mut self, budget: usize) -> usize {
        let (start, before) = (self.start(self.marks.len()).reads, self.reads.len());
        if size_of_val(&self.reads[start..]) > budget.max(1024) {
            let objects = (self.reads.drain(start..)).fold(0, |set, key| set | key.object_bit());
            let scanned = (0..u64::BITS as usize).filter(|object| objects >> object & 1 != 0);
            self.reads.extend(scanned.map(Key::whole));
        }
        self.reads.reserve(64);
        before - self.reads.len()
    }

    pub(crate) fn clear(&mut self) {
        self.reads.clear();
        self.originals.clear();
        self.marks.clear();
        self.effects.clear();
    }
}
