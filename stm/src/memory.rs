//! The memory of one site, as the thread that entered it, its *keeper*, sees it.
//!
//! Only the keeper validates, commits, applies deferred updates and collects fossils, so none of
//! that needs a lock. The protocol with running tasks is in `listing`.
//!
//! A site inside a task has a memory of its own. Its tasks read through the enclosing task's
//! frames, and what they commit to the enclosing site's objects joins that task when it ends.
#![allow(unsafe_code)]

use crate::arena::Arena;
use crate::effects::{Effects, Sink, Target};
use crate::frame::OwnedFrame;
use crate::key::{Key, MAX_OBJECTS};
use crate::listing::{Listed, Listing};
use crate::log::Log;
use crate::object::{Handle, Layout, Object, Source};
use crate::space::Space;
use crate::spares::Spares;
use crate::task::Task;
use crate::view::View;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU64, Ordering};

/// How many frames, or tasks, may commit behind a frame that needs the archive to itself, before
/// new tasks are held back for it.
const BACKLOG: usize = if crate::sync::LOOM { 1 } else { 24 };
/// Each task takes in the versions of those frames, so this many of them hold it back too.
const BACKLOG_VERSIONS: usize = 2048;

pub(crate) struct Committed {
    pub(crate) frame: OwnedFrame,
    pub(crate) id: u64,
    /// The editions that committed it and that delisted it.
    pub(crate) since: u64,
    until: u64,
    /// Tasks from this place on began after the commit, so they need not be checked against it.
    horizon: u64,
}

#[derive(Default)]
pub(crate) struct Keeper {
    /// Earliest first. The first `stored` are in the archive.
    pub(crate) history: VecDeque<Committed>,
    stored: usize,
    closed: bool,
    /// A `Clone` or `Drop` panicked half way through storing a frame, so later ones may not fit.
    torn: bool,
    /// What the history holds.
    bytes: usize,
}

/// The space-time memory of one site. Dropping it completes the archive.
pub struct Memory<'e> {
    pub(crate) keeper: RefCell<Keeper>,
    /// Borrowed by each review, which reads frames of the history.
    pub(crate) reviews: RefCell<()>,
    pub(crate) space: Space,
    pub(crate) parent: Option<&'e Task<'e>>,
    /// How many objects and sinks belong to enclosing sites.
    pub(crate) inherited: (usize, usize),
    lent: u64,
    anchors: Arena,
    invariant: PhantomData<fn(&'e ()) -> &'e ()>,
}

impl<'e> Memory<'e> {
    /// A memory for `workers` threads, each of whose tasks may take `budget` bytes. With a
    /// `parent` it is nested in that task, which can write nothing until the memory is dropped.
    pub fn new(workers: usize, budget: usize, parent: Option<&'e Task<'e>>) -> Self {
        static UIDS: AtomicU64 = AtomicU64::new(0);
        let mut space = Space {
            uid: UIDS.fetch_add(1, Ordering::Relaxed),
            // The keeper may repair a task while its own is under way.
            listing: Listing::new(workers + 1),
            spares: Spares::new(workers),
            objects: Vec::new(),
            targets: Vec::new(),
            enclosing: Vec::new(),
            enclosing_bits: None,
            budget,
            last_copy: 0.into(),
            dense: AtomicU64::new(0),
        };
        if let Some(parent) = parent {
            assert!(!parent.suspended.replace(true), "two sites in one task");
            space.objects.clone_from(&parent.space.objects);
            space.targets.clone_from(&parent.space.targets);
            space.enclosing.extend(parent.frames());
            space.enclosing_bits = Some(Box::new(parent.bits().clone()));
        }
        Self {
            keeper: RefCell::default(),
            reviews: RefCell::default(),
            inherited: (space.objects.len(), space.targets.len()),
            space,
            parent,
            lent: 0,
            anchors: Arena::default(),
            invariant: PhantomData,
        }
    }

    fn handle<S: ?Sized, F>(&self, source: Source<S>) -> Handle<S, F> {
        Handle {
            uid: self.space.uid,
            source,
            invariant: PhantomData,
        }
    }

    /// Makes the variable an object. `None` past [`MAX_OBJECTS`].
    pub fn track<S: ?Sized, F>(
        &mut self,
        variable: &'e mut S,
        layout: Layout<S>,
    ) -> Option<Handle<S, F>> {
        let Some(layout) = layout.lines else {
            return Some(self.handle(Source::Frozen(variable)));
        };
        let object = Some(self.space.objects.len()).filter(|&n| n < MAX_OBJECTS)?;
        self.space.objects.push(Object {
            archive: (layout.anchor)(variable, &mut self.anchors),
            shape: layout.shape,
            pinned: false,
            is_split: layout.shape.is_divisible && !layout.shape.is_sequence(),
        });
        Some(self.handle(Source::Tracked {
            object,
            project: layout.project,
            writable: true,
        }))
    }

    /// Lets tasks read the variable. One that writes it stops, to run in order.
    pub fn freeze<S: ?Sized, F>(&mut self, variable: &'e S, _: Layout<S>) -> Handle<S, F> {
        self.handle(Source::Frozen(variable))
    }

    /// Passes on a view of the enclosing task, for reading and writing.
    pub fn lend<S: ?Sized, F>(
        &mut self,
        view: &'e mut View<'_, S, F>,
        layout: Layout<S>,
    ) -> Option<Handle<S, F>> {
        match View::into_private(view) {
            Ok(variable) => self.track(variable, layout),
            Err(view) => self.pass_on(view, View::is_writable(view)),
        }
    }

    /// Passes on a view of the enclosing task, for reading.
    pub fn show<S: ?Sized, F>(
        &mut self,
        view: &'e View<'_, S, F>,
        _: Layout<S>,
    ) -> Option<Handle<S, F>> {
        self.pass_on(view, false)
    }

    /// `S` is known to be `Sync`.
    fn pass_on<S: ?Sized, F>(
        &mut self,
        view: &'e View<'_, S, F>,
        writable: bool,
    ) -> Option<Handle<S, F>> {
        let link = match View::link(view) {
            Ok(link) => link,
            Err(value) => return Some(self.handle(Source::Frozen(value))),
        };
        let object = link.cursor.first.object();
        let is_parent = |parent: &&Task<'_>| std::ptr::addr_eq(*parent, link.task);
        self.parent.filter(is_parent)?;
        self.lent |= u64::from(writable) << object;
        Some(self.handle(Source::Tracked {
            object,
            project: link.project,
            writable,
        }))
    }

    /// Makes every iteration that may change the object's length stop, to run in order.
    pub fn pin_length<S: ?Sized, F>(&mut self, handle: &Handle<S, F>) {
        if let (Source::Tracked { object, .. }, true) =
            (&handle.source, handle.uid == self.space.uid)
        {
            self.space.objects[*object].pinned = true;
        }
    }

    /// Lets iterations patch the elements of a sequence of this memory's own. Using an element as a
    /// whole then costs more.
    pub fn split<S: ?Sized, F>(&mut self, handle: &Handle<S, F>) {
        if let (Source::Tracked { object, .. }, true) =
            (&handle.source, handle.uid == self.space.uid)
            && *object >= self.inherited.0
        {
            let object = &mut self.space.objects[*object];
            object.is_split = object.shape.is_divisible;
        }
    }

    /// Makes the variable a target of deferred updates.
    pub fn sink<V>(&mut self, variable: &'e mut V) -> Sink<'e, V> {
        let place = self.space.targets.len() as u64;
        let first = self.space.uid.checked_mul(Target::PLACES);
        let name = first
            .filter(|_| place < Target::PLACES)
            .expect("fewer than 4,096 sinks")
            + place;
        let variable = std::ptr::from_mut(variable).cast();
        self.space.targets.push(Target { name, variable });
        Sink {
            name,
            invariant: PhantomData,
        }
    }

    /// The number of objects, which is the number that the next one gets.
    pub fn objects(&self) -> usize {
        self.space.objects.len()
    }

    /// The side that other threads use.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Starts a task on the keeper's thread, even while others are held back.
    pub fn begin(&self, order: u64, worker: usize) -> Task<'_> {
        let (frame, log) = self.space.spares.take(worker);
        self.resume(order, frame, log)
    }

    pub(crate) fn resume(&self, order: u64, frame: OwnedFrame, log: Log) -> Task<'_> {
        // User code that runs during a collection cannot come back in.
        let _keeper = self.keeper.borrow_mut();
        let seat = self
            .space
            .listing
            .sit(log.worker)
            .expect("a seat for each worker");
        Task::new(&self.space, seat, order, frame, log)
    }

    /// Lists a validated frame as committed. `listed` is its id if tasks can see it already.
    pub(crate) fn commit(&self, frame: OwnedFrame, listed: Option<u64>, order: u64, horizon: u64) {
        let mut keeper = self.keeper.borrow_mut();
        if listed.is_none() && frame.get().versions.list().is_empty() {
            return self.space.spares.put_frame(frame);
        }
        let since = self.space.listing.revise(|frames, id| {
            frames.retain(|other| Some(other.id) != listed);
            let at = frames.partition_point(|other| other.committed);
            let entry = Listed {
                frame: frame.pointer(),
                id: listed.unwrap_or(id),
                order,
                committed: true,
            };
            frames.insert(at, entry);
        });
        keeper.bytes += frame.get().bytes();
        keeper.history.push_back(Committed {
            frame,
            id: listed.unwrap_or(since),
            since,
            until: u64::MAX,
            horizon,
        });
    }

    /// Applies a deferred update, or hands it to the enclosing task. False if it failed.
    ///
    /// # Safety
    /// A task of this memory recorded the list.
    #[inline]
    pub(crate) unsafe fn apply(&self, list: &mut Effects, at: usize) -> bool {
        // An update that came back in would find its variable in use.
        let _keeper = self.keeper.borrow_mut();
        let Some(effect) = list.take(at) else {
            return true;
        };
        let own = effect.sink.filter(|&sink| sink >= self.inherited.1);
        let variable = match (own, self.parent) {
            (Some(sink), _) => self.space.targets[sink].variable,
            (None, None) => NonNull::<u8>::dangling().as_ptr(),
            (None, Some(parent)) => {
                parent.with_log(|log| log.effects.adopt(effect, list));
                return true;
            }
        };
        // SAFETY: the memory borrows the variable, and this is the thread that lent it.
        unsafe { effect.apply(variable) }
    }

    /// Notes the reads of a committed iteration in the enclosing task.
    #[inline]
    pub(crate) fn inherit_reads(&self, reads: &[Key]) {
        if let Some(parent) = self.parent {
            let outer = reads.iter().filter(|key| key.object() < self.inherited.0);
            outer.for_each(|&key| parent.log_read(key));
        }
    }

    /// Fossil collection. Every task before place `gvt` has committed. With `urgent`, new tasks
    /// are held back until all that is committed has reached the archive.
    pub fn collect(&self, gvt: u64, urgent: bool) {
        let _no_review = self.reviews.borrow_mut();
        let keeper = &mut *self.keeper.borrow_mut();
        let listing = &self.space.listing;
        if self.parent.is_none() && keeper.backlog() != 0 && !keeper.torn {
            if (urgent || keeper.is_blocked(gvt)) && !keeper.closed {
                keeper.closed = true;
                listing.set_closed(true);
            }
            let marks = listing.watermarks();
            let (alone, first) = (keeper.closed && marks.is_quiet(), keeper.stored);
            while let Some(next) = keeper.history.get(keeper.stored) {
                let versions = &next.frame.get().versions;
                if !alone && (versions.is_structural() || next.since > marks.sees) {
                    break;
                }
                keeper.torn = true;
                let mut rest = versions.list();
                while let Some(first) = rest.first() {
                    let object = &self.space.objects[first.key.object()];
                    // SAFETY: every task reads these lines from the frame, or none runs.
                    rest = &rest[unsafe { (object.shape.store)(object.archive, rest, alone) }..];
                }
                keeper.torn = false;
                keeper.stored += 1;
            }
            if keeper.stored > first {
                let last = keeper.history[keeper.stored - 1].since;
                let kept = |id| keeper.history.iter().any(|c| c.id == id && c.since > last);
                let until =
                    listing.revise(|frames, _| frames.retain(|f| !f.committed || kept(f.id)));
                (keeper.history.range_mut(first..keeper.stored)).for_each(|c| c.until = until);
            }
            if keeper.closed && keeper.backlog() == 0 {
                keeper.closed = false;
                listing.set_closed(false);
            }
        }
        if keeper.stored != 0 && keeper.history[0].horizon <= gvt {
            let holds = listing.watermarks().holds;
            let is_free =
                |c: &mut Committed| c.horizon <= gvt && c.until <= holds.min(u64::MAX - 1);
            while let Some(fossil) = keeper.history.pop_front_if(is_free) {
                keeper.stored -= 1;
                keeper.bytes -= fossil.frame.get().bytes();
                self.space.spares.put_frame(fossil.frame);
            }
        }
    }

    /// Frees the frames that were shown to other tasks and then rolled back.
    pub fn collect_withdrawn(&self) {
        for frame in self.space.listing.release_withdrawn() {
            self.space.spares.put_frame(frame);
        }
    }

    /// Whether new tasks are held back.
    pub fn is_closed(&self) -> bool {
        self.keeper.borrow().closed
    }

    /// The committed frames that are not in the archive.
    pub fn backlog(&self) -> usize {
        self.keeper.borrow().backlog()
    }

    /// The bytes in committed frames that are not freed yet.
    pub fn bytes(&self) -> usize {
        self.keeper.borrow().bytes
    }
}

impl Keeper {
    fn backlog(&self) -> usize {
        self.history.len() - self.stored
    }

    fn is_blocked(&self, gvt: u64) -> bool {
        let first = &self.history[self.stored];
        let pending = self.history.range(self.stored..);
        let versions = pending.map(|committed| committed.frame.get().versions.list().len());
        first.frame.get().versions.is_structural()
            && (self.backlog() >= BACKLOG
                || gvt >= first.horizon + BACKLOG as u64
                || versions.sum::<usize>() >= BACKLOG_VERSIONS)
    }
}

impl Drop for Memory<'_> {
    fn drop(&mut self) {
        let keeper = self.keeper.get_mut();
        if let Some(parent) = self.parent {
            parent.suspended.set(false);
        }
        if keeper.torn {
            return;
        }
        for mut committed in keeper.history.drain(..).skip(keeper.stored) {
            // SAFETY: tasks borrow the memory, so none is left.
            let frame = unsafe { committed.frame.get_mut() };
            let is_outer = |key: Key| key.object() < self.inherited.0;
            for version in frame.versions.list().iter().filter(|v| !is_outer(v.key)) {
                let object = &self.space.objects[version.key.object()];
                // SAFETY: as above, and the memory still borrows the variable.
                unsafe { (object.shape.store)(object.archive, &[*version], true) };
            }
            if let Some(parent) = self.parent {
                // The storage moves first: the parent must never list a version it does not own.
                parent.with_frame(|own| {
                    own.arena.adopt(&mut frame.arena, self.inherited.0);
                    own.estimate(frame.estimated);
                });
                let lent = |key: Key| self.lent & key.object_bit() != 0;
                let outer = frame.versions.list().iter().filter(|v| lent(v.key));
                outer.for_each(|&version| parent.record(version));
            }
        }
    }
}
