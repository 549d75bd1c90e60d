//! The versions that one frame holds: in the order of writing, and indexed by line.

use crate::key::{Key, Line};
use crate::written_bits::WrittenBits;

/// How a version reaches the archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// Overwrites an element or a whole value where it lies.
    Set,
    /// Replaces a whole collection.
    Replace,
    /// Overwrites a part of an element or of a value, to which it knows the way.
    Patch,
    /// Has no value and changes nothing. It only makes readers of its line conflict.
    Mark,
    Push,
    /// Has no value: the element is gone.
    Pop,
    /// A `Vec`'s new length, held in place of the pointer. For maps only a mark.
    Length,
    /// A map's `insert`, which may grow the table even when the key is present.
    Insert {
        existed: bool,
    },
    /// Any other change to one key of a map.
    Entry {
        existed: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Version {
    pub(crate) key: Key,
    pub(crate) value: *mut u8,
    pub(crate) change: Change,
}

#[derive(Default)]
pub(crate) struct Versions {
    list: Vec<Version>,
    /// Open addressing: one more than the place in `list` of a line's last version.
    index: Vec<u32>,
    /// Some version moves or frees memory that other lines live in.
    structural: bool,
    bits: WrittenBits<32>,
    /// The versions that the index and the bits cover. A task adds the rest only when it must.
    indexed: usize,
}

impl Versions {
    #[inline]
    pub(crate) fn list(&self) -> &[Version] {
        &self.list
    }

    #[inline]
    pub(crate) fn bits(&self) -> &WrittenBits<32> {
        &self.bits
    }

    pub(crate) fn is_structural(&self) -> bool {
        self.structural
    }

    /// The slot that holds `key`, or the free one where it belongs.
    #[inline]
    fn slot(&self, key: Key) -> usize {
        let mask = self.index.len() - 1;
        let mut slot = (key.hash() >> 32) as usize & mask;
        while self.index[slot] != 0 && self.list[self.index[slot] as usize - 1].key != key {
            slot = (slot + 1) & mask;
        }
        slot
    }

    /// The place in the list of the last version of exactly this line.
    #[inline]
    pub(crate) fn position(&self, key: Key) -> Option<usize> {
        if !self.bits.test(key) {
            return None;
        }
        (self.index[self.slot(key)] as usize).checked_sub(1)
    }

    /// The place of the last version that decides the line: its own, or the whole object's.
    #[inline(always)]
    pub(crate) fn deciding(&self, key: Key) -> Option<usize> {
        let own = self.position(key);
        if self.bits.replaced & key.object_bit() == 0 {
            return own;
        }
        own.max(self.position(Key::whole(key.object())))
    }

    /// Whether a task that read `key` without seeing these versions read too early.
    pub(crate) fn violates(&self, key: Key) -> bool {
        match key.line() {
            Line::Whole if self.bits.touched & key.object_bit() == 0 => false,
            Line::Whole => key.as_range().is_none_or(|range| {
                let mut own = (self.list.iter()).filter(|one| one.key.object() == key.object());
                own.any(|one| match one.key.line() {
                    Line::At(at) => range.contains(&at),
                    line => line == Line::Whole,
                })
            }),
            Line::Length => self.position(key).is_some(),
            Line::At(_) => self.deciding(key).is_some(),
        }
    }

    /// Adds a version, which nothing but `list` shows until `catch_up`.
    #[inline]
    pub(crate) fn push(&mut self, version: Version) {
        self.list.push(version);
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.list.len() == self.list.capacity()
    }

    #[inline]
    pub(crate) fn is_behind(&self) -> bool {
        self.indexed < self.list.len()
    }

    /// Brings the index and the bits up to date.
    pub(crate) fn catch_up(&mut self) {
        if self.list.len() * 2 > self.index.len() {
            assert!(self.list.len() < 1 << 30, "a frame outgrew its index");
            self.index = vec![0; (self.list.len() * 4).next_power_of_two().max(32)];
            self.indexed = 0;
        }
        for at in self.indexed..self.list.len() {
            let Version { key, change, .. } = self.list[at];
            let slot = self.slot(key);
            self.index[slot] = at as u32 + 1;
            self.bits.set(key);
            if !matches!(change, Change::Set | Change::Mark) {
                self.structural = true;
                self.bits.replaced |= u64::from(change == Change::Replace) << key.object();
            }
        }
        self.indexed = self.list.len();
    }

    /// Adds the written lines to `bits`.
    pub(crate) fn merge_into(&self, bits: &mut WrittenBits) {
        self.list.iter().for_each(|version| bits.set(version.key));
        bits.replaced |= self.bits.replaced;
    }

    /// Forgets every version from place `len` on, and catches up.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.list.truncate(len);
        if self.indexed > len {
            self.forget_index();
        }
        self.catch_up();
    }

    /// Takes out the versions at these places, which are in order.
    pub(crate) fn remove(&mut self, places: impl Iterator<Item = usize>) {
        let (mut places, mut all) = (places.peekable(), 0..);
        (self.list).retain(|_| all.next().is_none_or(|at| places.next_if_eq(&at).is_none()));
        if self.indexed > 0 {
            self.forget_index();
        }
    }

    fn forget_index(&mut self) {
        self.index.fill(0);
        self.bits.clear();
        (self.structural, self.indexed) = (false, 0);
    }

    pub(crate) fn clear(&mut self) {
        if self.list.is_empty() {
            return;
        }
        if self.index.len() > 64 * self.list.len().max(16) {
            self.index = Vec::new();
        }
        self.list.clear();
        self.forget_index();
    }
}

/// The first of `reads` for which `violated` holds, asking only where `bits` leaves a doubt.
#[inline]
pub(crate) fn first_violation(
    reads: &[Key],
    bits: &WrittenBits,
    mut violated: impl FnMut(Key) -> bool,
) -> Option<usize> {
    if bits.touched == 0 {
        return None;
    }
    let mut from = 0;
    while let Some(at) = bits.first_suspect(&reads[from..]) {
        let key = reads[from + at];
        let is_announced = |next: &&Key| key.is_herald() && next.as_range().is_some();
        let range = reads.get(from + at + 1).filter(is_announced);
        if violated(*range.unwrap_or(&key)) {
            return Some(from + at);
        }
        from += at + 1;
    }
    None
}
