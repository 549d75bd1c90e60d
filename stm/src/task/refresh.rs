//! Taking in the frames that appear while a task runs.

use super::Task;
use crate::listing::Listed;
use crate::versions::first_violation;
use crate::written_bits::WrittenBits;
use smallvec::SmallVec;

/// What a task finds when it looks for new frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refresh {
    /// All that it has read still stands.
    Sound,
    /// An earlier frame wrote a line that it has read, or one that it read from was rolled back.
    Doomed,
    /// There are new frames, which it cannot take in until its nested site ends.
    Pending,
}

impl Task<'_> {
    /// Whether frames have come or gone since the task last looked.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.space.listing.number() > self.seen.get()
    }

    /// Takes in the earlier frames that have appeared.
    pub fn refresh(&self) -> Refresh {
        let edition = self.seat.read(Clone::clone);
        let known = |id| self.snapshot().iter().any(|listed| listed.id == id);
        let new: SmallVec<[Listed; 8]> = (edition.frames.iter().copied())
            .filter(|f| (f.committed || f.order < self.order) && !known(f.id))
            .collect();
        // The keeper delists no committed frame that this task has not seen committed.
        let gone = |old: &Listed| !old.committed && edition.frames.iter().all(|f| f.id != old.id);
        let changed = new
            .iter()
            .chain(self.snapshot().iter().filter(|old| gone(old)));
        if self.suspended.get() && changed.clone().next().is_some() {
            return Refresh::Pending;
        } else if !self.read_from(changed, true).is_empty() {
            return Refresh::Doomed;
        }
        // SAFETY: see the `task` module's text.
        let snapshot = unsafe { &mut *self.snapshot.get() };
        snapshot.retain(|old| !gone(old));
        for old in snapshot.iter_mut() {
            old.committed |= edition.frames.iter().any(|f| f.id == old.id && f.committed);
        }
        snapshot.extend_from_slice(&new);
        snapshot.sort_by_key(|listed| listed.order);
        for listed in new {
            // SAFETY: the seat keeps listed frames.
            self.take_in(unsafe { &listed.frame.as_ref().versions });
        }
        self.seen.set(edition.number);
        self.seat.see(edition.number);
        Refresh::Sound
    }

    /// The ids of those `frames` that wrote a logged line; just one of them if `any`.
    pub(super) fn read_from<'a>(
        &self,
        frames: impl Iterator<Item = &'a Listed>,
        any: bool,
    ) -> SmallVec<[u64; 4]> {
        // SAFETY: the seat keeps every frame that the task has found listed.
        let frames = frames.map(|listed| (listed.id, unsafe { &listed.frame.as_ref().versions }));
        let mut frames: SmallVec<[_; 8]> = frames.collect();
        let mut found = SmallVec::new();
        if frames.is_empty() {
            return found;
        }
        let mut bits = WrittenBits::default();
        frames
            .iter()
            .for_each(|(_, frame)| frame.merge_into(&mut bits));
        self.with_log(|log| {
            first_violation(&log.reads, &bits, |key| {
                found.extend(frames.iter().filter(|f| f.1.violates(key)).map(|f| f.0));
                frames.retain(|frame| !found.contains(&frame.0));
                frames.is_empty() || any && !found.is_empty()
            })
        });
        found
    }
}
