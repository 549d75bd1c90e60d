//! Publication: which frames a task can see, and when no task can see a frame or a line.
//!
//! The *listing* names every frame that is not yet in the archive. Each change makes a new
//! edition with the next number. Tasks read it without a lock, and crossbeam-epoch frees old
//! editions, which hold pointers only.
//!
//! A running task occupies a *seat* and shows two edition numbers there:
//!
//! - `sees`: it reads every line of the frames committed up to that edition from those frames,
//!   and holds no reference to those lines in the archive. A frame may be copied to the archive
//!   once every seat sees the edition that committed it.
//! - `holds`: it has no pointer to a frame that was delisted up to that edition. A frame may be
//!   freed once every seat holds the edition that delisted it.
//!
//! The feared race is a task that reads an old edition while the keeper takes its seat to be
//! empty. The task writes its seat, fences, and reads the listing; the keeper writes the listing,
//! fences, and reads the seats. One of the two fences comes first, so either the task gets the
//! new edition or the keeper finds the seat taken, at edition 0, which allows nothing.
//!
//! Changes that move a collection's storage need the archive to themselves. The keeper *closes*
//! the listing, and the same pair of fences shows that it then finds every task that missed that.
#![allow(unsafe_code)]

use crate::frame::{Frame, OwnedFrame};
use crate::sync::atomic::{AtomicBool, AtomicU64, Ordering, fence};
use crate::sync::epoch::{self, Atomic, Owned};
use crate::sync::{Mutex, Padded, lock};
use smallvec::SmallVec;
use std::ptr::NonNull;

const EMPTY: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub(crate) frame: NonNull<Frame>,
    /// Unique in the listing's life.
    pub(crate) id: u64,
    /// The place of the frame's task in its site.
    pub(crate) order: u64,
    pub(crate) committed: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Edition {
    pub(crate) number: u64,
    /// Earliest first.
    pub(crate) frames: SmallVec<[Listed; 6]>,
}

// SAFETY: an edition only names frames. Following a pointer is the duty of a seated task.
unsafe impl Send for Edition {}
// SAFETY: as above.
unsafe impl Sync for Edition {}

#[derive(Default)]
struct Desk {
    edition: Edition,
    /// Frames that were listed but never committed, with the edition that delisted them.
    withdrawn: Vec<(u64, OwnedFrame)>,
}

struct Marks {
    sees: AtomicU64,
    holds: AtomicU64,
}

struct Front {
    current: Atomic<Edition>,
    number: AtomicU64,
    closed: AtomicBool,
}

pub(crate) struct Listing {
    front: Padded<Front>,
    desk: Mutex<Desk>,
    seats: Box<[Padded<Marks>]>,
}

/// The least marks of all seats; `u64::MAX` if no task runs.
#[derive(Clone, Copy)]
pub(crate) struct Watermarks {
    pub(crate) sees: u64,
    pub(crate) holds: u64,
}

impl Watermarks {
    pub(crate) fn is_quiet(self) -> bool {
        self.holds == EMPTY
    }
}

impl Listing {
    pub(crate) fn new(seats: usize) -> Self {
        let seat = |_| {
            Padded(Marks {
                sees: AtomicU64::new(EMPTY),
                holds: AtomicU64::new(EMPTY),
            })
        };
        Self {
            front: Padded(Front {
                current: Atomic::new(Edition::default()),
                number: AtomicU64::new(0),
                closed: AtomicBool::new(false),
            }),
            desk: Mutex::default(),
            seats: (0..seats).map(seat).collect(),
        }
    }

    /// The number of the latest edition, as a hint that something changed.
    #[inline]
    pub(crate) fn number(&self) -> u64 {
        self.front.0.number.load(Ordering::Relaxed)
    }

    fn publish(&self, edition: &mut Edition) -> u64 {
        edition.number += 1;
        let guard = epoch::pin();
        let new = Owned::new(edition.clone());
        let old = self.front.0.current.swap(new, Ordering::AcqRel, &guard);
        // SAFETY: `old` is out of reach now, readers pin while they use it, and it borrows nothing.
        unsafe { guard.defer_destroy(old) };
        self.front.0.number.store(edition.number, Ordering::Relaxed);
        edition.number
    }

    /// Changes the list of frames, and returns the number of the new edition. The closure gets
    /// that number too, to serve as the id of a frame that it adds.
    pub(crate) fn revise(&self, change: impl FnOnce(&mut SmallVec<[Listed; 6]>, u64)) -> u64 {
        let edition = &mut lock(&self.desk).edition;
        change(&mut edition.frames, edition.number + 1);
        self.publish(edition)
    }

    /// Delists an uncommitted frame, and keeps it until no task holds it.
    pub(crate) fn withdraw(&self, id: u64, frame: OwnedFrame) {
        let desk = &mut *lock(&self.desk);
        desk.edition.frames.retain(|listed| listed.id != id);
        let number = self.publish(&mut desk.edition);
        desk.withdrawn.push((number, frame));
    }

    /// The withdrawn frames that no task holds any more.
    pub(crate) fn release_withdrawn(&self) -> Vec<OwnedFrame> {
        let desk = &mut *lock(&self.desk);
        if desk.withdrawn.is_empty() {
            return Vec::new();
        }
        let holds = self.watermarks().holds;
        let released = desk.withdrawn.extract_if(.., |(at, _)| *at <= holds);
        released.map(|(_, frame)| frame).collect()
    }

    pub(crate) fn set_closed(&self, closed: bool) {
        self.front.0.closed.store(closed, Ordering::Release);
    }

    /// Covers every edition, and a closing, that happened before the call.
    pub(crate) fn watermarks(&self) -> Watermarks {
        fence(Ordering::SeqCst);
        let mut least = Watermarks {
            sees: EMPTY,
            holds: EMPTY,
        };
        for Padded(marks) in &self.seats {
            least.holds = least.holds.min(marks.holds.load(Ordering::Acquire));
            least.sees = least.sees.min(marks.sees.load(Ordering::Acquire));
        }
        least
    }

    /// Takes a seat, `wanted` if it is free. `None` if all are taken.
    pub(crate) fn sit(&self, wanted: usize) -> Option<Seat<'_>> {
        let count = self.seats.len();
        let mut seats = (0..count).map(|n| &self.seats[(wanted % count + n) % count].0);
        let marks = seats.find(|marks| {
            (marks.holds)
                .compare_exchange(EMPTY, 0, Ordering::AcqRel, Ordering::Relaxed)
                .is_ok()
        })?;
        marks.sees.store(0, Ordering::Release);
        fence(Ordering::SeqCst);
        Some(Seat {
            listing: self,
            marks,
        })
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        // SAFETY: `&mut self` shows that no task is left to read the last edition.
        drop(unsafe { std::mem::take(&mut self.front.0.current).into_owned() });
    }
}

pub(crate) struct Seat<'a> {
    listing: &'a Listing,
    marks: &'a Marks,
}

impl Seat<'_> {
    /// If this is false, the archive's storage stays where it is until the seat is left.
    pub(crate) fn is_closed(&self) -> bool {
        self.listing.front.0.closed.load(Ordering::Acquire)
    }

    /// Reads the latest edition. Its frames stay alive until the seat is left.
    pub(crate) fn read<R>(&self, read: impl FnOnce(&Edition) -> R) -> R {
        let guard = epoch::pin();
        let current = self.listing.front.0.current.load(Ordering::Acquire, &guard);
        // SAFETY: the pointer is never null, and the guard keeps the edition alive.
        read(unsafe { current.deref() })
    }

    /// Says that the first edition read was `number`.
    pub(crate) fn hold(&self, number: u64) {
        self.marks.holds.store(number, Ordering::Release);
    }

    pub(crate) fn see(&self, number: u64) {
        self.marks.sees.store(number, Ordering::Release);
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.marks.sees.store(EMPTY, Ordering::Release);
        self.marks.holds.store(EMPTY, Ordering::Release);
    }
}
