//! The shape of an execution tree: linked nodes in a slab, behind handles that are never reused.
//!
//! No walk recurses, so a tree may be of any depth.

use std::ops::{Index, IndexMut};

/// A handle to a node of the [`Tree`](crate::Tree) that made it.
///
/// It stays the same through rescales. Once its node is removed or cancelled it is dead for good.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Node {
    slot: Slot,
    serial: u64,
}

/// The place of a live node in the slab.
pub(super) type Slot = u32;

/// The root never leaves its slot.
pub(super) const ROOT: Slot = 0;

/// The serial number of an empty slot.
const VACANT: u64 = 0;

#[derive(Debug)]
pub(super) struct Entry<S> {
    serial: u64,
    pub(super) depth: u32,
    pub(super) parent: Option<Slot>,
    pub(super) previous: Option<Slot>,
    pub(super) next: Option<Slot>,
    pub(super) first_child: Option<Slot>,
    last_child: Option<Slot>,
    pub(super) span: Option<S>,
}

impl<S> Entry<S> {
    fn new(serial: u64, span: S) -> Self {
        Self {
            serial,
            depth: 0,
            parent: None,
            previous: None,
            next: None,
            first_child: None,
            last_child: None,
            span: Some(span),
        }
    }
}

#[derive(Debug)]
pub(super) struct Links<S> {
    entries: Vec<Entry<S>>,
    vacant: Vec<Slot>,
    /// The latest serial number. At one a nanosecond it would last five centuries.
    serial: u64,
}

impl<S> Links<S> {
    pub(super) fn new(span: S) -> Self {
        let serial = VACANT + 1;
        Self {
            entries: vec![Entry::new(serial, span)],
            vacant: Vec::new(),
            serial,
        }
    }

    /// Kills every node and starts again with a new root.
    pub(super) fn reset(&mut self, span: S) {
        self.serial += 1;
        self.vacant.clear();
        self.entries.clear();
        self.entries.push(Entry::new(self.serial, span));
    }

    pub(super) fn handle(&self, slot: Slot) -> Node {
        Node {
            slot,
            serial: self[slot].serial,
        }
    }

    /// The slot of `node`, if it is live.
    pub(super) fn find(&self, node: Node) -> Option<Slot> {
        (self.entries.get(node.slot as usize)?.serial == node.serial).then_some(node.slot)
    }

    /// Adds a last child to `parent`.
    pub(super) fn append(&mut self, parent: Slot, span: S) -> Slot {
        self.serial += 1;
        let previous = self[parent].last_child;
        let entry = Entry {
            depth: self[parent].depth + 1,
            parent: Some(parent),
            previous,
            ..Entry::new(self.serial, span)
        };
        let slot = if let Some(slot) = self.vacant.pop() {
            self[slot] = entry;
            slot
        } else {
            let slot = Slot::try_from(self.entries.len()).expect("fewer than 2^32 live nodes");
            self.entries.push(entry);
            slot
        };
        match previous {
            Some(previous) => self[previous].next = Some(slot),
            None => self[parent].first_child = Some(slot),
        }
        self[parent].last_child = Some(slot);
        slot
    }

    /// Kills `top`, a child of `parent`, with its subtree. Returns the span of its first leaf.
    pub(super) fn prune(&mut self, parent: Slot, top: Slot) -> Option<S> {
        let Entry { previous, next, .. } = self[top];
        match previous {
            Some(previous) => self[previous].next = next,
            None => self[parent].first_child = next,
        }
        match next {
            Some(next) => self[next].previous = previous,
            None => self[parent].last_child = previous,
        }
        let first = self.first_leaf(top);
        let span = self[first].span.take();
        let mut walk = Some(top);
        while let Some(slot) = walk {
            walk = self.successor(slot, top);
            self[slot].serial = VACANT;
            self.vacant.push(slot);
        }
        span
    }

    /// The node after `slot` in sequential order, within the subtree of `top`.
    pub(super) fn successor(&self, slot: Slot, top: Slot) -> Option<Slot> {
        self[slot].first_child.or_else(|| {
            self.lineage(slot)
                .take_while(|&up| up != top)
                .find_map(|up| self[up].next)
        })
    }

    /// `slot` and then its ancestors, up to the root.
    pub(super) fn lineage(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        std::iter::successors(Some(slot), |&up| self[up].parent)
    }

    pub(super) fn first_leaf(&self, mut slot: Slot) -> Slot {
        while let Some(child) = self[slot].first_child {
            slot = child;
        }
        slot
    }

    pub(super) fn last_leaf(&self, mut slot: Slot) -> Slot {
        while let Some(child) = self[slot].last_child {
            slot = child;
        }
        slot
    }

    /// The last leaf before the subtree of `slot`.
    pub(super) fn leaf_before(&self, slot: Slot) -> Option<Slot> {
        Some(self.last_leaf(self.lineage(slot).find_map(|up| self[up].previous)?))
    }

    /// The first leaf after the subtree of `slot`.
    pub(super) fn leaf_after(&self, slot: Slot) -> Option<Slot> {
        Some(self.first_leaf(self.lineage(slot).find_map(|up| self[up].next)?))
    }
}

impl<S> Index<Slot> for Links<S> {
    type Output = Entry<S>;

    fn index(&self, slot: Slot) -> &Entry<S> {
        &self.entries[slot as usize]
    }
}

impl<S> IndexMut<Slot> for Links<S> {
    fn index_mut(&mut self, slot: Slot) -> &mut Entry<S> {
        &mut self.entries[slot as usize]
    }
}
