//! From a finished task to a committed frame: validation and repair, an iteration at a time.
//!
//! An iteration is valid if it read no line that was written by a frame it did not see, or by an
//! earlier iteration of its own task that has since been repaired or dropped. The frame is
//! committed as it is when all are valid. From the first that is not, the frame's list of
//! versions is rebuilt in order from those kept and those that the repairs write.
#![allow(unsafe_code)]

mod inspect;

use crate::effects::Effects;
use crate::frame::{Frame, OwnedFrame};
use crate::key::Key;
use crate::listing::Listed;
use crate::log::{Log, Mark};
use crate::memory::Memory;
use crate::space::Space;
use crate::task::{Task, Traffic};
use crate::versions::{Version, Versions, first_violation};
use crate::written_bits::WrittenBits;
use smallvec::SmallVec;
use std::ops::Range;
use std::ptr::NonNull;

/// A finished task that has not been validated. Dropping it rolls the task back.
pub struct Draft<'m> {
    space: &'m Space,
    order: u64,
    frame: Option<OwnedFrame>,
    /// The frame's id, if later tasks can see it.
    listed: Option<u64>,
    log: Log,
    pub(crate) began: u64,
    pub(crate) saw: SmallVec<[u64; 8]>,
    /// The uncommitted frames that it read from.
    pub(crate) leans_on: SmallVec<[u64; 4]>,
    pub(crate) traffic: Traffic,
}

// SAFETY: versions are `Send` by their layouts, and deferred updates by `Task::defer`'s bounds.
unsafe impl Send for Draft<'_> {}

impl<'m> Draft<'m> {
    pub(crate) fn new(space: &'m Space, order: u64, frame: OwnedFrame, log: Log) -> Self {
        Self {
            space,
            order,
            frame: Some(frame),
            listed: None,
            log,
            began: 0,
            saw: SmallVec::new(),
            leans_on: SmallVec::new(),
            traffic: Traffic::default(),
        }
    }

    fn versions(&self) -> &[Version] {
        self.frame.as_ref().map_or(&[], |f| f.get().versions.list())
    }

    /// The iterations that the task finished.
    pub fn iterations(&self) -> usize {
        self.log.marks.len()
    }

    /// What tracking it cost.
    pub fn traffic(&self) -> Traffic {
        self.traffic
    }

    /// Lets later tasks read the frame before it commits. Such a frame cannot be repaired in
    /// part, so this does nothing unless it holds exactly one iteration.
    pub fn publish(&mut self) {
        let worthwhile = self.iterations() == 1 && !self.versions().is_empty();
        let (Some(frame), None, true) = (&self.frame, self.listed, worthwhile) else {
            return;
        };
        self.listed = Some(self.space.listing.revise(|frames, id| {
            let at = frames.partition_point(|other| other.committed || other.order < self.order);
            let entry = Listed {
                frame: frame.pointer(),
                id,
                order: self.order,
                committed: false,
            };
            frames.insert(at, entry);
        }));
    }

    fn withdraw(&mut self) {
        if let Some((id, frame)) = self
            .listed
            .take()
            .and_then(|id| Some((id, self.frame.take()?)))
        {
            self.space.listing.withdraw(id, frame);
        }
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        self.withdraw();
        let spares = &self.space.spares;
        self.frame
            .take()
            .into_iter()
            .for_each(|frame| spares.put_frame(frame));
        spares.put_log(std::mem::take(&mut self.log));
    }
}

/// Why an iteration cannot be kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// It read this line too early.
    Read(Key),
    /// It read from a task that was rolled back.
    Cascade,
    /// The task stopped before it finished the iteration.
    Unfinished,
}

struct Repair<'m> {
    task: Task<'m>,
    /// The versions as the first attempt wrote them.
    first_attempt: Vec<Version>,
    /// The lines whose values differ, or may, from what the first attempt saw.
    changed: Box<Versions>,
}

/// The validation of the earliest uncommitted task. It walks the task's iterations in order.
pub struct Review<'m, 'e> {
    memory: &'m Memory<'e>,
    draft: Draft<'m>,
    /// The next iteration of the first attempt.
    next: usize,
    /// Iterations from here on are void.
    void_from: (usize, Violation),
    /// The first attempt's reads are known to be good up to here.
    checked: usize,
    unseen: SmallVec<[NonNull<Frame>; 4]>,
    suspects: WrittenBits,
    repair: Option<Repair<'m>>,
    /// Keeps the keeper from freeing the unseen frames.
    _hold: std::cell::Ref<'m, ()>,
}

impl<'m, 'e> Review<'m, 'e> {
    /// Starts the review of a draft of this memory, all of whose predecessors have committed.
    pub fn new(memory: &'m Memory<'e>, draft: Draft<'m>) -> Self {
        assert!(
            std::ptr::eq(draft.space, &memory.space),
            "a draft of another site"
        );
        let keeper = memory.keeper.borrow();
        let later = || {
            keeper
                .history
                .iter()
                .rev()
                .take_while(|c| c.since > draft.began)
        };
        let stands = |id: &u64| later().any(|committed| committed.id == *id);
        let void_from = match draft.leans_on.iter().all(stands) {
            true => (draft.iterations(), Violation::Unfinished),
            false => (0, Violation::Cascade),
        };
        let mut suspects = WrittenBits::default();
        let unseen = later()
            .filter(|committed| !draft.log.reads.is_empty() && !draft.saw.contains(&committed.id))
            .inspect(|committed| committed.frame.get().versions.merge_into(&mut suspects))
            .map(|committed| committed.frame.pointer())
            .collect();
        Self {
            memory,
            next: 0,
            void_from,
            checked: 0,
            unseen,
            suspects,
            repair: None,
            _hold: memory.reviews.borrow(),
            draft,
        }
    }

    /// What is wrong with the next iteration, if anything.
    #[inline]
    pub fn check(&mut self) -> Option<Violation> {
        if self.next >= self.void_from.0 {
            return Some(self.why_void());
        }
        let end = self.draft.log.marks[self.next].reads;
        if end <= self.checked {
            return None;
        }
        self.scan(end).map(Violation::Read)
    }

    /// An iteration that stopped may have done so because of what it had read by then.
    fn why_void(&mut self) -> Violation {
        match self.void_from {
            (stopped, Violation::Unfinished) if stopped == self.next => {
                let stale = self.scan(self.draft.log.reads.len());
                stale.map_or(Violation::Unfinished, Violation::Read)
            }
            (_, why) => why,
        }
    }

    /// Looks for a violation, which counts if it lies before `end`.
    fn scan(&mut self, end: usize) -> Option<Key> {
        let log = &self.draft.log;
        let from = self.checked.max(log.start(self.next).reads);
        // A repair makes later results out of date, so after the first, look no further than asked.
        let reads = &log.reads[from..if self.repair.is_some() {
            end
        } else {
            log.reads.len()
        }];
        let found = first_violation(reads, &self.suspects, |key| {
            // SAFETY: `_hold` keeps the history from being collected.
            (self.unseen.iter()).any(|frame| unsafe { frame.as_ref() }.versions.violates(key))
                || (self.repair.as_ref()).is_some_and(|repair| repair.changed.violates(key))
        });
        self.checked = from + found.unwrap_or(reads.len());
        (self.checked < end).then(|| log.reads[self.checked])
    }

    #[inline]
    fn span(&self) -> Range<Mark> {
        self.draft.log.start(self.next)..self.draft.log.marks[self.next]
    }

    /// Keeps the next iteration, and applies its deferred updates, counting in `applied` those
    /// that succeed. If one fails or panics, the iteration stays the next.
    #[inline]
    pub fn keep(&mut self, applied: &mut usize) -> bool {
        assert!(self.next < self.void_from.0, "a void iteration");
        let Range { start, end } = self.span();
        let log = &mut self.draft.log;
        self.memory
            .inherit_reads(&log.reads[start.reads..end.reads]);
        if !apply(
            self.memory,
            &mut log.effects,
            start.effects..end.effects,
            applied,
        ) {
            return false;
        }
        if let Some(repair) = &mut self.repair {
            let versions = &repair.first_attempt[start.versions..end.versions];
            versions
                .iter()
                .for_each(|&version| repair.task.record(version));
            repair.task.end_iteration();
        }
        self.next += 1;
        true
    }

    /// At the start, keeps at once the iterations before the first that is violated or has a
    /// deferred update, and returns their number.
    pub fn keep_clean(&mut self) -> usize {
        if self.next != 0 || self.repair.is_some() || self.void_from.0 == 0 {
            return 0;
        }
        self.scan(0);
        let log = &self.draft.log;
        self.next =
            (log.marks).partition_point(|end| end.reads <= self.checked && end.effects == 0);
        self.memory
            .inherit_reads(&log.reads[..log.start(self.next).reads]);
        self.next
    }

    /// Gives up on the iterations that are left, which spares tracking what repairs change.
    pub fn void_rest(&mut self) {
        if self.next < self.void_from.0 {
            self.repair();
            self.void_from = (self.next.min(self.void_from.0), Violation::Cascade);
        }
    }

    /// Drops the next iteration.
    pub fn discard(&mut self) {
        if self.next < self.void_from.0 {
            self.repair();
        }
        if let (Some(repair), true) = (&mut self.repair, self.next < self.void_from.0) {
            let (start, end) = (
                self.draft.log.start(self.next),
                self.draft.log.marks[self.next],
            );
            for &version in &repair.first_attempt[start.versions..end.versions] {
                note_change(&mut repair.changed, &mut self.suspects, version);
            }
        }
        self.next += 1;
    }

    /// A task that sees exactly what has been kept, to run an iteration anew. Follow with
    /// `keep_new` or `discard_new`. It stops at its deferred update number `halt_at`, if any.
    pub fn task(&mut self, halt_at: Option<usize>) -> &Task<'m> {
        let task = self.repair();
        if let Some(n) = halt_at {
            task.halt_at_update(n);
        }
        task
    }

    fn repair(&mut self) -> &mut Task<'m> {
        self.checked = 0;
        let kept = self.kept_versions();
        let Self { draft, memory, .. } = self;
        let repair = self.repair.get_or_insert_with(|| {
            if draft.listed.is_some() {
                assert!(kept == 0, "a published frame is kept whole or not at all");
                draft.withdraw();
                self.void_from = (0, Violation::Cascade);
            }
            let first_attempt = draft.versions().to_vec();
            let (spare, log) = memory.space.spares.take(0);
            let mut frame = match draft.frame.take() {
                Some(frame) => {
                    memory.space.spares.put_frame(spare);
                    frame
                }
                None => spare,
            };
            // SAFETY: the frame was never listed.
            unsafe { frame.get_mut() }.versions.truncate(kept);
            Repair {
                // From place 0 no uncommitted frame can be seen.
                task: memory.resume(0, frame, log),
                first_attempt,
                changed: Box::default(),
            }
        });
        &mut repair.task
    }

    fn kept_versions(&self) -> usize {
        self.draft
            .log
            .start(self.next.min(self.void_from.0))
            .versions
    }

    /// Keeps the iteration just run on `task`, with its deferred updates as in `keep`, or
    /// without them if `applied` is `None`.
    pub fn keep_new(&mut self, applied: Option<&mut usize>) -> bool {
        let repair = self.repair.as_mut().expect("a new iteration");
        let memory = self.memory;
        let (first, log) = repair.task.running();
        let start = log.start(log.marks.len());
        memory.inherit_reads(&log.reads[start.reads..]);
        let updates = start.effects..log.effects.len();
        if applied.is_some_and(|applied| !apply(memory, &mut log.effects, updates, applied)) {
            return false;
        }
        if self.next <= self.void_from.0 {
            for &version in &repair.task.versions().list()[first..] {
                note_change(&mut repair.changed, &mut self.suspects, version);
            }
        }
        repair.task.end_iteration();
        true
    }

    /// Undoes the iteration just run on `task`.
    pub fn discard_new(&mut self) {
        let task = self.repair();
        let (first, _) = task.running();
        task.rewind(first);
        task.end_iteration();
    }

    /// Commits what has been kept. Tasks before place `horizon` may have begun already.
    pub fn commit(mut self, horizon: u64) {
        let mut repaired = self.repair.take().map(|repair| repair.task.finish());
        let kept = self.kept_versions();
        if repaired.is_none() && kept < self.draft.versions().len() {
            self.draft.withdraw();
            if let Some(frame) = &mut self.draft.frame {
                // SAFETY: a frame that was listed has just been taken away.
                unsafe { frame.get_mut() }.versions.truncate(kept);
            }
        }
        let order = self.draft.order;
        let source = repaired.as_mut().unwrap_or(&mut self.draft);
        if let Some(frame) = source.frame.take() {
            (self.memory).commit(frame, source.listed.take(), order, horizon);
        }
    }
}

fn note_change(changed: &mut Versions, suspects: &mut WrittenBits, version: Version) {
    changed.push(version);
    changed.catch_up();
    suspects.set(version.key);
    suspects.replaced |= changed.bits().replaced;
}

#[inline]
fn apply(
    memory: &Memory<'_>,
    list: &mut Effects,
    range: Range<usize>,
    applied: &mut usize,
) -> bool {
    for at in range {
        // SAFETY: both lists of a review were recorded by tasks of its memory.
        if !unsafe { memory.apply(list, at) } {
            return false;
        }
        *applied += 1;
    }
    true
}
