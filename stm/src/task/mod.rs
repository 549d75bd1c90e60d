//! A running task: its snapshot of earlier frames, its own frame, and its log.
//!
//! Views reach the task through `&Task`, so its parts are in `UnsafeCell`s. The task never
//! leaves its thread, and no method holds a reference to such a part while it calls user code
//! or another method that changes that part.
//!
//! A reference to a version or to the archive stays good for the iteration. Versions never move.
//! A line in the archive is logged before it is handed out, and [`Task::refresh`] lets the keeper
//! past a frame only after finding that the frame wrote no logged line.
#![allow(unsafe_code)]

mod costs;
mod cursor;
mod defer;
mod density;
mod lengths;
mod refresh;
mod silence;
mod sketch;

pub(crate) use costs::{Meter, if_small};
pub use costs::{Traffic, bytes_copied_in, is_small};
pub(crate) use cursor::Cursor;
pub use refresh::Refresh;
pub(crate) use silence::{Likeness, Original};
pub use sketch::Sketch;

use crate::abort::{Abort, abort};
use crate::frame::{Frame, OwnedFrame};
use crate::key::Key;
use crate::listing::{Listed, Seat};
use crate::log::{Log, Mark};
use crate::object::{Handle, Object, Source};
use crate::review::Draft;
use crate::space::Space;
use crate::versions::{Change, Version, Versions};
use crate::view::View;
use crate::written_bits::WrittenBits;
use smallvec::SmallVec;
use std::cell::{Cell, UnsafeCell};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::Ordering;

/// One attempt to run some iterations against the memory.
pub struct Task<'m> {
    pub(crate) space: &'m Space,
    seat: Seat<'m>,
    order: u64,
    /// The edition that the task began with, and the latest that it has taken in.
    began: u64,
    seen: Cell<u64>,
    /// Earliest first.
    snapshot: UnsafeCell<SmallVec<[Listed; 8]>>,
    /// The written bits of the snapshot, the enclosing tasks and the task's own frame.
    bits: UnsafeCell<WrittenBits>,
    frame: OwnedFrame,
    log: UnsafeCell<Log>,
    cursors: SmallVec<[Cursor; 4]>,
    /// The first version of the running iteration.
    first_own: usize,
    opened: Cell<u64>,
    /// The tasks of a nested site are reading the frame.
    pub(crate) suspended: Cell<bool>,
    halt_at: usize,
    meter: Meter,
}

impl<'m> Task<'m> {
    /// The seat must rule out changes to the archive's storage.
    pub(crate) fn new(
        space: &'m Space,
        seat: Seat<'m>,
        order: u64,
        frame: OwnedFrame,
        log: Log,
    ) -> Self {
        let (began, snapshot): (_, SmallVec<_>) = seat.read(|edition| {
            let visible = edition
                .frames
                .iter()
                .filter(|f| f.committed || f.order < order);
            (edition.number, visible.copied().collect())
        });
        seat.hold(began);
        seat.see(began);
        let dense = space.dense.load(Ordering::Relaxed);
        let cursors = (space.objects.iter().enumerate())
            .map(|(n, &object)| Cursor::new(n, object, dense >> n & 1 != 0));
        let task = Self {
            space,
            seat,
            order,
            began,
            seen: Cell::new(began),
            snapshot: UnsafeCell::new(snapshot),
            bits: UnsafeCell::new(space.enclosing_bits.as_deref().cloned().unwrap_or_default()),
            first_own: frame.get().versions.list().len(),
            frame,
            log: UnsafeCell::new(log),
            cursors: cursors.collect(),
            opened: Cell::new(0),
            suspended: Cell::new(false),
            halt_at: usize::MAX,
            meter: Meter::default(),
        };
        let own_site = task.layers().take(1 + task.snapshot().len());
        own_site.for_each(|layer| task.take_in(layer));
        task
    }

    fn take_in(&self, versions: &Versions) {
        // SAFETY: see the `task` module's text.
        versions.merge_into(unsafe { &mut *self.bits.get() });
        if self.bits().replaced != 0 {
            for cursor in &self.cursors {
                if self.bits().replaced & cursor.first.object_bit() != 0 {
                    cursor.fast.set(0);
                }
            }
        }
    }

    #[inline]
    pub(crate) fn bits(&self) -> &WrittenBits {
        // SAFETY: see the `task` module's text.
        unsafe { &*self.bits.get() }
    }

    fn snapshot(&self) -> &[Listed] {
        // SAFETY: see the `task` module's text.
        unsafe { &*self.snapshot.get() }
    }

    #[inline(always)]
    pub(crate) fn with_log<R>(&self, change: impl FnOnce(&mut Log) -> R) -> R {
        // SAFETY: see the `task` module's text.
        change(unsafe { &mut *self.log.get() })
    }

    #[inline(always)]
    pub(crate) fn with_frame<R>(&self, change: impl FnOnce(&mut Frame) -> R) -> R {
        if self.suspended.get() {
            abort(Abort::InOrder("a write while a nested site runs"));
        }
        // SAFETY: the frame is not listed while its task runs, and no nested task reads it.
        change(unsafe { &mut *self.frame.pointer().as_ptr() })
    }

    /// The task's own versions, ready to be searched.
    #[inline]
    fn own_versions(&self) -> &Versions {
        // A nested site catches up before it suspends the task, which then adds nothing.
        if self.frame.get().versions.is_behind() {
            // SAFETY: as in `with_frame`.
            unsafe { &mut *self.frame.pointer().as_ptr() }
                .versions
                .catch_up();
        }
        &self.frame.get().versions
    }

    /// The frames that the task reads through, latest first.
    pub(crate) fn frames(&self) -> impl DoubleEndedIterator<Item = NonNull<Frame>> {
        let earlier = self.snapshot().iter().rev().map(|listed| listed.frame);
        let enclosing = self.space.enclosing.iter().copied();
        self.own_versions();
        std::iter::once(self.frame.pointer())
            .chain(earlier)
            .chain(enclosing)
    }

    pub(crate) fn layers(&self) -> impl DoubleEndedIterator<Item = &Versions> {
        // SAFETY: the seat keeps listed frames, and enclosing tasks outlive this one, suspended.
        self.frames()
            .map(|frame| unsafe { &frame.as_ref().versions })
    }

    #[inline]
    pub(crate) fn cursor(&self, object: usize) -> &Cursor {
        &self.cursors[object]
    }

    pub(crate) fn object(&self, object: usize) -> &Object {
        &self.cursors[object].object
    }

    #[inline]
    pub(crate) fn log_read(&self, key: Key) {
        self.with_log(|log| {
            if log.reads.len() == log.reads.capacity() {
                self.meter.forgot(log.make_room(self.space.budget));
            }
            // SAFETY: there is room for one more, and it is written before it is counted.
            unsafe {
                let len = log.reads.len();
                log.reads.as_mut_ptr().add(len).write(key);
                log.reads.set_len(len + 1);
            }
        });
    }

    /// Logs a line, unless its written bit is set.
    #[inline(always)]
    pub(crate) fn log_if_clear(&self, key: Key) -> bool {
        let is_clear = !self.bits().test(key);
        if is_clear {
            self.log_read(key);
        }
        is_clear
    }

    /// Logs a line, and says whether the archive decides it.
    #[inline(always)]
    pub(crate) fn is_unwritten(&self, key: Key) -> bool {
        self.log_read(key);
        !self.bits().test(key) && self.bits().replaced & key.object_bit() == 0
            || self.find(key).is_none()
    }

    /// Likewise for a range of elements, with all that is inside them.
    pub(crate) fn is_range_unwritten(&self, object: usize, range: Range<usize>) -> bool {
        let key = Key::range(object, &range);
        self.log_read(Key::herald(object));
        key.inspect(|&key| self.log_read(key));
        let key = key.unwrap_or(Key::whole(object));
        let violates = |layer: &Versions| {
            self.meter.searched(layer.list().len() / 2);
            layer.violates(key)
        };
        self.bits().touched & key.object_bit() == 0 || !self.layers().any(violates)
    }

    /// The version that decides a line for this task, if it is not the archive.
    pub(crate) fn find(&self, key: Key) -> Option<Version> {
        if !self.bits().test(key) && self.bits().replaced & key.object_bit() == 0 {
            return None;
        }
        let in_frame = |frame: NonNull<Frame>| {
            // SAFETY: as in `layers`.
            let versions = unsafe { &frame.as_ref().versions };
            versions.deciding(key).map(|at| versions.list()[at])
        };
        // Spelt out, since this is the hot path of a contended line.
        self.own_versions();
        self.meter.searched(1 + self.snapshot().len() / 4);
        (in_frame(self.frame.pointer()))
            .or_else(|| {
                self.snapshot()
                    .iter()
                    .rev()
                    .find_map(|listed| in_frame(listed.frame))
            })
            .or_else(|| {
                self.space
                    .enclosing
                    .iter()
                    .find_map(|&frame| in_frame(frame))
            })
    }

    /// That version, if the running iteration made it for exactly this line.
    #[inline]
    pub(crate) fn find_own(&self, key: Key) -> Option<Version> {
        self.meter.searched(1);
        let versions = self.own_versions();
        let at = versions.deciding(key).filter(|&at| at >= self.first_own)?;
        Some(versions.list()[at]).filter(|version| version.key == key)
    }

    /// The whole version that the running iteration made, if no part was written after it.
    pub(crate) fn find_own_whole(&self, object: usize) -> Option<*mut u8> {
        let versions = self.own_versions();
        let at = versions
            .position(Key::whole(object))
            .filter(|&at| at >= self.first_own)?;
        let mut later = versions.list()[at + 1..].iter();
        later
            .all(|version| version.key.object() != object)
            .then(|| versions.list()[at].value)
    }

    /// Gives a value to the frame.
    ///
    /// # Safety
    /// `T` is made of the object's own types, so it is `Send` and outlives the object's memory.
    #[inline]
    pub(crate) unsafe fn own<T>(&self, object: usize, value: T) -> *mut T {
        self.charge(0);
        // SAFETY: the caller's duty. Every frame is emptied before its memory ends.
        self.with_frame(|frame| unsafe { frame.arena.own(object, value) })
    }

    #[inline]
    pub(crate) fn record(&self, version: Version) {
        self.with_frame(|frame| frame.versions.push(version));
        // SAFETY: see the `task` module's text.
        let bits = unsafe { &mut *self.bits.get() };
        bits.set(version.key);
        let cursor = self.cursor(version.key.object());
        cursor.forget_copies(version.key);
        if version.change == Change::Replace {
            bits.replaced |= version.key.object_bit();
            cursor.fast.set(0);
        }
    }

    /// The short way of `own` and `record`, for an element that is set for the first time.
    ///
    /// # Safety
    /// As for `own`.
    #[inline(always)]
    pub(crate) unsafe fn set_element<T>(&self, key: Key, value: T) -> *mut T {
        if size_of::<T>() > 64 || self.frame.get().versions.is_full() {
            self.charge(0);
        }
        // SAFETY: see the `task` module's text.
        unsafe { &mut *self.bits.get() }.set(key);
        self.with_frame(
            #[inline(always)]
            |frame| {
                // SAFETY: the caller's duty.
                let value = unsafe { frame.arena.own(key.object(), value) };
                let change = Change::Set;
                frame.versions.push(Version {
                    key,
                    value: value.cast(),
                    change,
                });
                value
            },
        )
    }

    /// The variable as the running iteration sees it. Each opens once an iteration.
    #[inline]
    pub fn open<S: ?Sized, F>(&self, handle: &Handle<S, F>) -> View<'_, S, F> {
        assert!(handle.uid == self.space.uid, "a handle of another site");
        match handle.source {
            // SAFETY: the memory borrows the variable, and the task borrows the memory.
            Source::Frozen(value) => View::frozen(unsafe { &*value }),
            Source::Tracked {
                object,
                project,
                writable,
            } => {
                let opened = self.opened.replace(self.opened.get() | 1 << object);
                assert!(opened >> object & 1 == 0, "an object opened twice");
                let cursor = self.cursor(object);
                cursor.begin_iteration();
                // SAFETY: the handle has the object's type, and this is its only view.
                unsafe { View::tracked(self, cursor, project, writable) }
            }
        }
    }

    /// Ends the running iteration.
    #[inline]
    pub fn end_iteration(&mut self) {
        self.first_own = self.frame.get().versions.list().len();
        self.opened.set(0);
        self.halt_at = usize::MAX;
        let log = self.log.get_mut();
        log.marks.push(Mark {
            reads: log.reads.len(),
            versions: self.first_own,
            effects: log.effects.len(),
        });
    }

    /// Forgets the versions from place `len` on.
    pub(crate) fn rewind(&mut self, len: usize) {
        // SAFETY: the frame is not listed, and `&mut self` shows that no nested site is left.
        unsafe { self.frame.get_mut() }.versions.truncate(len);
        self.suspended.set(false);
        self.first_own = len;
        self.opened.set(0);
        self.forget_originals(len);
        for cursor in &self.cursors {
            cursor.forget_copies(Key::whole(cursor.first.object()));
        }
    }

    /// The first version of the running iteration, and the log.
    pub(crate) fn running(&mut self) -> (usize, &mut Log) {
        (self.first_own, self.log.get_mut())
    }

    pub(crate) fn versions(&self) -> &Versions {
        &self.frame.get().versions
    }

    /// Ends the task, without the iteration that was running, if any.
    pub fn finish(mut self) -> Draft<'m> {
        self.note_density();
        self.drop_silent_writes();
        self.rewind(self.first_own);
        let uncommitted = self.snapshot().iter().filter(|listed| !listed.committed);
        let leans_on = self.read_from(uncommitted, false);
        let saw = self.snapshot().iter().map(|listed| listed.id).collect();
        let traffic = self.traffic();
        let mut draft = Draft::new(self.space, self.order, self.frame, self.log.into_inner());
        (draft.began, draft.saw, draft.leans_on, draft.traffic) =
            (self.began, saw, leans_on, traffic);
        draft
    }
}
