//! What reports may learn from a review. Nothing here changes it.

use super::Review;
use crate::abort::attempt;
use crate::key::Key;
use crate::object::Kind;
use crate::versions::{Change, Version};
use std::fmt;

fn keys(versions: &[Version]) -> impl Iterator<Item = Key> {
    versions.iter().map(|version| version.key)
}

impl Review<'_, '_> {
    /// The time that the repairs have spent on clones.
    pub fn copying(&self) -> std::time::Duration {
        let repairs = self.repair.iter();
        repairs.map(|repair| repair.task.traffic().copying).sum()
    }

    /// The lines that each finished iteration of the task read and wrote. It gives none once a
    /// repair has begun.
    pub fn footprints(&self) -> impl Iterator<Item = (&[Key], impl Iterator<Item = Key>)> {
        let (log, versions) = (&self.draft.log, self.draft.versions());
        let marks = log.marks.iter().filter(|_| self.repair.is_none());
        marks.enumerate().map(|(n, end)| {
            let start = log.start(n);
            let writes = keys(&versions[start.versions..end.versions]);
            (&log.reads[start.reads..end.reads], writes)
        })
    }

    /// Shows `look` the lines that the iteration just run on `task` read and wrote.
    pub fn new_footprint(&mut self, look: impl FnOnce(&[Key], &[Key])) {
        if let Some(repair) = &mut self.repair {
            let (first, _) = repair.task.running();
            let writes: Vec<_> = keys(&repair.task.versions().list()[first..]).collect();
            let (_, log) = repair.task.running();
            look(&log.reads[log.start(log.marks.len()).reads..], &writes);
        }
    }

    /// Whether the line belongs to a map or a set, where its place is the hash of a key.
    pub fn is_keyed(&self, line: Key) -> bool {
        self.memory.space.objects[line.object()].shape.kind == Kind::Keyed
    }

    /// Writes out the key behind a map's line, if it has `Debug` and was written lately.
    pub fn show_key(&self, line: Key, out: &mut dyn fmt::Write) {
        let Some(show) = self.memory.space.objects[line.object()].shape.show_key else {
            return;
        };
        let keeper = self.memory.keeper.borrow();
        let committed = keeper.history.iter().map(|c| &c.frame.get().versions);
        let own = self.draft.frame.iter().map(|frame| &frame.get().versions);
        let changed = self.repair.iter().map(|repair| &*repair.changed);
        let slot = (committed.chain(own).chain(changed))
            .filter_map(|versions| Some(versions.list()[versions.position(line)?]))
            .find(|version| matches!(version.change, Change::Insert { .. } | Change::Entry { .. }));
        if let Some(slot) = slot {
            // The plain program never calls this `Debug`, so its panic must stay silent.
            // SAFETY: the slot is of this object, and its iteration has ended. Its frame is the
            // review's own or in the history, which is borrowed.
            let _ = attempt(|| unsafe { show(&slot, out) });
        }
    }
}
