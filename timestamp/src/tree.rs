//! The execution tree, and the timestamps that keep it in sequential order.
//!
//! Each node holds at most one span of timestamps. A leaf always has one: its timestamp, and the
//! room for its descendants. A node with children holds only the room left for further children,
//! if any, and takes its place in the order from its first leaf.
//!
//! The invariant is that spans are disjoint and ascend in post-order. Depth by itself therefore
//! uses up no timestamps, and a leaf can always hand its span to a first child: that is why the
//! earliest node makes progress at any width.

mod links;
mod room;

use std::cmp::Ordering;

pub use links::Node;
use links::{Links, ROOT, Slot};

use crate::representation::{MovingHead, Representation};

/// An execution tree whose nodes carry timestamps of a fixed width.
///
/// Sequential order is depth first and left to right, a parent coming before its children.
///
/// ```
/// use forerun_timestamp::Tree;
///
/// let mut tree: Tree = Tree::new(32);
/// let mut cancelled = Vec::new();
/// let body = tree.grow(tree.root(), 9, 10, &mut cancelled).unwrap();
/// let follow = tree.grow(tree.root(), 1, 1, &mut cancelled).unwrap();
/// let iteration = tree.grow(body, 1, 100, &mut cancelled).unwrap();
/// assert!(tree.compare(iteration, follow).is_lt());
///
/// tree.remove(body);
/// assert!(!tree.is_within(iteration, tree.root()));
/// ```
#[derive(Debug)]
pub struct Tree<R: Representation = MovingHead> {
    code: R,
    links: Links<R::Span>,
    rescales: u64,
    cancelbacks: u64,
}

impl<R: Representation> Tree<R> {
    /// A tree with only a root, on timestamps that are `bits` wide.
    ///
    /// # Panics
    ///
    /// If `bits` is not from 4 to 64.
    pub fn new(bits: u32) -> Self {
        assert!(
            (4..=64).contains(&bits),
            "timestamps are 4 to 64 bits wide, not {bits}"
        );
        let code = R::new(bits);
        Self {
            links: Links::new(code.whole()),
            code,
            rescales: 0,
            cancelbacks: 0,
        }
    }

    /// The root, which is never cancelled.
    pub fn root(&self) -> Node {
        self.links.handle(ROOT)
    }

    /// Adds a child after all the present children of `parent`.
    ///
    /// The child gets about `part / whole` of the room that `parent` has left, and all of it if
    /// `part >= whole`. These are estimates of subtree size. Bad ones cost rescales and
    /// cancelbacks, but never disturb the order.
    ///
    /// Out of room, the tree rescales. Failing that, it cancels nodes that are later than the new
    /// one, latest first, and pushes each on `cancelled`.
    ///
    /// Returns `None` if `parent` is dead, or if there is no room until earlier nodes are removed.
    /// A live node without children can always grow one.
    pub fn grow(
        &mut self,
        parent: Node,
        part: u64,
        whole: u64,
        cancelled: &mut Vec<Node>,
    ) -> Option<Node> {
        let parent = self.links.find(parent)?;
        let room = match self.links[parent].span.take() {
            Some(room) => room,
            None => self.make_room(parent, cancelled)?,
        };
        let halves = if part < whole {
            self.code.split(&room, part, whole)
        } else {
            None
        };
        let span = match halves {
            Some((span, rest)) => {
                self.links[parent].span = Some(rest);
                span
            }
            None => room,
        };
        let child = self.links.append(parent, span);
        Some(self.links.handle(child))
    }

    /// Forgets `node` and its subtree, whether committed or thrown away. A dead node is ignored.
    ///
    /// Removing the root leaves a new root, with a new handle.
    pub fn remove(&mut self, node: Node) {
        if let Some(slot) = self.links.find(node) {
            self.remove_slot(slot);
        }
    }

    /// The sequential order of two nodes. Between leaves it is one comparison of timestamps.
    ///
    /// # Panics
    ///
    /// If either node was removed or cancelled.
    #[track_caller]
    pub fn compare(&self, a: Node, b: Node) -> Ordering {
        let (Some(a), Some(b)) = (self.links.find(a), self.links.find(b)) else {
            panic!("a removed or cancelled node has no place in the order");
        };
        let stamp = |slot| self.stamp(self.links.first_leaf(slot));
        self.code
            .compare(stamp(a), stamp(b))
            .then_with(|| self.links[a].depth.cmp(&self.links[b].depth))
    }

    /// Whether `node` is `ancestor` or one of its descendants. False if either is dead.
    pub fn is_within(&self, node: Node, ancestor: Node) -> bool {
        match (self.links.find(node), self.links.find(ancestor)) {
            (Some(_), Some(ROOT)) => true,
            (Some(node), Some(ancestor)) => {
                let levels = self.links[node]
                    .depth
                    .saturating_sub(self.links[ancestor].depth);
                self.links.lineage(node).nth(levels as usize) == Some(ancestor)
            }
            _ => false,
        }
    }

    /// How many times the tree was rescaled, to the root or in part.
    pub fn rescales(&self) -> u64 {
        self.rescales
    }

    /// How many nodes were cancelled for want of timestamps.
    pub fn cancelbacks(&self) -> u64 {
        self.cancelbacks
    }

    fn stamp(&self, leaf: Slot) -> &R::Span {
        self.links[leaf]
            .span
            .as_ref()
            .expect("every leaf has a timestamp")
    }

    fn remove_slot(&mut self, slot: Slot) {
        let Some(parent) = self.links[slot].parent else {
            return self.links.reset(self.code.whole());
        };
        let freed = self.links.prune(parent, slot);
        let parent = &mut self.links[parent];
        if parent.first_child.is_none() && parent.span.is_none() {
            parent.span = freed;
        }
    }
}
