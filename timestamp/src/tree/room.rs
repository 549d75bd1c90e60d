//! Finding room for a child when its parent has none: rescaling and cancelback.
//!
//! The new child belongs between two leaves: `before`, the last under its parent, and `after`, the
//! first beyond. The remedies, cheapest first:
//!
//! 1. Take the timestamps that lie unused between the two.
//! 2. Rescale to the root, then take those, or half of the room that `before` keeps.
//! 3. Rescale part of the tree, if the representation can, and try the same.
//! 4. Cancel the latest leaf and return to 2.
//!
//! Each round removes a node, so this ends. It fails only when no later node is left to cancel.

use super::Tree;
use super::links::{Node, ROOT, Slot};
use crate::representation::{Need, Representation, Rescale};

impl<R: Representation> Tree<R> {
    /// Room for a further child of `parent`, which has children already.
    #[cold]
    pub(super) fn make_room(&mut self, parent: Slot, cancelled: &mut Vec<Node>) -> Option<R::Span> {
        let before = self.links.last_leaf(parent);
        let mut after = self.links.leaf_after(parent);
        self.release_room_after(before);
        if let Some(room) = self.gap(Some(before), after) {
            return Some(room);
        }
        let first = self.links.first_leaf(ROOT);
        loop {
            self.rescale_to_root(
                first,
                if after.is_some() {
                    Need::Within
                } else {
                    Need::After
                },
            );
            loop {
                if let Some(room) = self.gap(Some(before), after).or_else(|| self.halve(before)) {
                    return Some(room);
                }
                if !(R::PARTIAL && self.rescale_part(parent)) {
                    break;
                }
            }
            after?;
            let latest = self.links.last_leaf(ROOT);
            cancelled.push(self.links.handle(latest));
            self.remove_slot(latest);
            self.cancelbacks += 1;
            if after == Some(latest) {
                after = self.links.leaf_after(parent);
                // More ancestors may now end with `before`.
                self.release_room_after(before);
            }
        }
    }

    /// The largest span between two leaves.
    fn gap(&self, before: Option<Slot>, after: Option<Slot>) -> Option<R::Span> {
        let [low, high] = [before, after].map(|leaf| leaf.map(|leaf| self.stamp(leaf)));
        self.code.between(low, high)
    }

    /// Takes the later half of the span of `leaf`.
    fn halve(&mut self, leaf: Slot) -> Option<R::Span> {
        let (kept, taken) = self.code.split(self.stamp(leaf), 1, 2)?;
        self.links[leaf].span = Some(kept);
        Some(taken)
    }

    /// Frees all that lies between `leaf` and the next leaf: the room of the ancestors that end
    /// with it. They find room again when they next grow.
    fn release_room_after(&mut self, leaf: Slot) {
        let mut slot = leaf;
        while let (None, Some(parent)) = (self.links[slot].next, self.links[slot].parent) {
            self.links[parent].span = None;
            slot = parent;
        }
    }

    /// Spreads the live timestamps, from the leaf `first` on, over the word, if that makes room.
    fn rescale_to_root(&mut self, first: Slot, need: Need) {
        let last = self.links.last_leaf(ROOT);
        let whole = self.code.whole();
        let Some(plan) = self
            .code
            .plan(self.stamp(first), self.stamp(last), whole, need)
        else {
            return;
        };
        self.rescales += 1;
        self.release_room_after(last);
        let last = self.links[last].span.as_mut();
        if !last.is_some_and(|last| self.code.move_head(&plan, last)) {
            self.rewrite(ROOT, &plan);
        }
    }

    /// Spreads one subtree around `parent` over the unused timestamps on both sides of it,
    /// choosing the subtree that gains most. Returns whether any could gain.
    fn rescale_part(&mut self, parent: Slot) -> bool {
        let Some((top, plan)) = self.best_part(parent) else {
            return false;
        };
        self.rescales += 1;
        if let Some(before) = self.links.leaf_before(top) {
            self.release_room_after(before);
        }
        self.release_room_after(self.links.last_leaf(top));
        self.rewrite(top, &plan);
        true
    }

    fn best_part(&self, parent: Slot) -> Option<(Slot, Rescale<R::Span>)> {
        let links = &self.links;
        let left_edge = |top| (links.leaf_before(top), links.first_leaf(top));
        let right_edge = |top| (links.last_leaf(top), links.leaf_after(top));
        let ((mut before, mut first), (mut last, mut after)) =
            (left_edge(parent), right_edge(parent));
        let mut best: Option<(Slot, Rescale<R::Span>)> = None;
        let mut top = parent;
        while let Some(above) = links[top].parent {
            let plan = self.gap(before, after).and_then(|to| {
                self.code
                    .plan(self.stamp(first), self.stamp(last), to, Need::Within)
            });
            if let Some(plan) = plan
                && best.as_ref().is_none_or(|(_, best)| plan.gain > best.gain)
            {
                best = Some((top, plan));
            }
            // An edge moves only past a sibling, which keeps the whole climb linear.
            if links[top].previous.is_some() {
                (before, first) = left_edge(above);
            }
            if links[top].next.is_some() {
                (last, after) = right_edge(above);
            }
            top = above;
        }
        best
    }

    fn rewrite(&mut self, top: Slot, plan: &Rescale<R::Span>) {
        let mut walk = Some(top);
        while let Some(slot) = walk {
            if let Some(span) = &mut self.links[slot].span {
                *span = self.code.apply(plan, span);
            }
            walk = self.links.successor(slot, top);
        }
    }
}
