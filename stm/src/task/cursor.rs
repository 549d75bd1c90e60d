//! What a task knows about one object.
#![allow(unsafe_code)]

use crate::key::{Key, Line, PLACES};
use crate::object::Object;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ptr::null_mut;

/// An iteration copies a dense sequence at most this often.
const SCANS: u8 = 4;

pub(crate) struct Cursor {
    pub(crate) object: Object,
    pub(crate) first: Key,
    /// A sequence's elements in the archive.
    pub(crate) elements: *mut u8,
    pub(crate) stored: usize,
    /// Elements below this are in the archive unless their written bit is set.
    pub(crate) fast: Cell<usize>,
    /// Elements that the running iteration has logged a scan of, and how many, until the next write.
    pub(crate) scanned: Cell<(*const u8, usize)>,
    /// The scans that the running iteration may still make in place of reading one element.
    pub(crate) scans: Cell<u8>,
    is_dense: Cell<bool>,
    /// The anchor that the running iteration last entered: an element's index, or 0 for a value.
    /// Its line is logged, and the task sees no version of that.
    pub(crate) entered: Cell<usize>,
    /// A private whole with the value that the task sees, kept until the next write.
    pub(crate) copy: Cell<*mut u8>,
    /// The same for elements with patches, by their index.
    patched: RefCell<BTreeMap<u64, *mut u8>>,
}

impl Cursor {
    /// No path starts with this index.
    const NO_ANCHOR: usize = usize::MAX;

    /// The cursor of a task whose seat rules out changes to the archive's storage.
    pub(super) fn new(number: usize, object: Object, is_dense: bool) -> Self {
        let (elements, stored) = match object.shape.is_sequence() {
            // SAFETY: the archive is a sequence, whose header stays put while a task runs.
            true => unsafe { (object.shape.elements)(object.archive) },
            false => (null_mut(), 0),
        };
        let fast = stored.min(usize::try_from(PLACES).unwrap_or(usize::MAX));
        Self {
            object,
            first: Key::at(number, 0),
            elements,
            stored,
            fast: Cell::new(if object.is_split || is_dense { 0 } else { fast }),
            scanned: Cell::new((null_mut(), 0)),
            scans: Cell::new(0),
            is_dense: Cell::new(is_dense),
            entered: Cell::new(Self::NO_ANCHOR),
            copy: Cell::new(null_mut()),
            patched: RefCell::default(),
        }
    }

    #[inline]
    pub(super) fn begin_iteration(&self) {
        self.entered.set(Self::NO_ANCHOR);
        if self.is_dense.get() {
            self.scanned.set((null_mut(), 0));
            self.scans.set(SCANS);
        }
    }

    /// The task reads single elements from now on.
    pub(super) fn stop_scanning(&self) {
        self.is_dense.set(false);
        self.scans.set(0);
        self.scanned.set((null_mut(), 0));
    }

    /// The line is about to change.
    #[inline(always)]
    pub(crate) fn forget_copies(&self, key: Key) {
        self.copy.set(null_mut());
        if self.object.is_split | self.is_dense.get() {
            self.forget_patched_copies(key);
        }
    }

    #[inline(never)]
    fn forget_patched_copies(&self, key: Key) {
        self.entered.set(Self::NO_ANCHOR);
        self.scanned.set((null_mut(), 0));
        let mut patched = self.patched.borrow_mut();
        match Some(key).filter(|_| !patched.is_empty()).map(Key::line) {
            Some(Line::At(at)) => drop(patched.remove(&at)),
            Some(Line::Whole) => patched.clear(),
            _ => {}
        }
    }

    pub(crate) fn patched_copy(&self, at: usize) -> Option<*mut u8> {
        self.patched.borrow().get(&(at as u64)).copied()
    }

    pub(crate) fn keep_patched_copy(&self, at: usize, copy: *mut u8) {
        self.patched.borrow_mut().insert(at as u64, copy);
    }
}
