//! The window of uncommitted tasks: filling it, and cutting it back.

use super::batch::{Batch, Terms};
use super::chaos::Chaos;
use super::crew::Job;
use super::episode::{Ending, Keeper};
use super::lot::Lot;
use crate::site::Account;
use forerun_stm::bytes_copied_in;
use forerun_stm::sync::LOOM;
use forerun_timestamp::Node;
use std::sync::Arc;
use std::time::Instant;

/// The committed frames that a nested site may pile up before it hands them to its task.
const NESTED_BACKLOG: usize = 24;

pub(super) struct Slot<'a> {
    pub(super) batch: Arc<Batch<'a>>,
    pub(super) lot: Box<dyn Lot<'a> + 'a>,
    /// `None` until the tree has room.
    pub(super) node: Option<Node>,
    /// The bytes that its inputs and outputs are taken to hold.
    weight: usize,
}

impl Slot<'_> {
    fn cancel(&self, account: &mut Account) {
        self.batch.cancel();
        if let Some(finished) = self.batch.take_result() {
            let lost = finished.draft.iterations() + finished.restarted;
            let during = finished.began..finished.started + finished.took;
            account.discarded(lost, finished.worker, during);
        }
    }
}

impl<'a> Keeper<'a, '_, '_> {
    /// Cancels the earliest task, finished or not, if the program is known not to run it.
    pub(super) fn drop_void_head(&mut self) -> bool {
        let is_void = |head: &mut Slot<'a>| self.habits.alternatives && head.lot.is_void();
        let Some(head) = self.window.pop_front_if(is_void) else {
            return false;
        };
        head.cancel(self.account);
        head.node.inspect(|&node| self.branch.retire(node));
        true
    }

    /// Cancels all tasks from place `len` in the window on.
    pub(super) fn cut_window(&mut self, len: usize) {
        for slot in self.window.iter().skip(len).rev() {
            slot.cancel(self.account);
        }
        self.branch.end_timed_waits();
    }

    /// Cancels them, and forgets them.
    pub(super) fn clear_window(&mut self, len: usize) {
        self.cut_window(len);
        (self.window.drain(len..).rev().filter_map(|slot| slot.node))
            .for_each(|node| self.branch.retire(node));
        self.memory.collect_withdrawn();
    }

    /// Ends the episode once the tasks that have begun have committed.
    pub(super) fn wind_down(&mut self) {
        let begun = self.window.iter().take_while(|slot| slot.batch.has_begun());
        self.clear_window(begun.count());
        self.is_winding_down = true;
    }

    /// Fossil collection, and cancelback if that leaves the site over its memory limit.
    pub(super) fn collect(&mut self) {
        let gvt = (self.window.front()).map_or(self.issued, |head| head.batch.order);
        let limit = self.settings.site_memory();
        self.memory.collect(gvt, self.memory.bytes() > limit / 2);
        let mut held = self.memory.bytes();
        let fits = self.window.iter().take_while(|slot| {
            held = held.saturating_add(slot.batch.bytes());
            held <= limit
        });
        let fits = fits.count().max(1);
        let is_live = |slot: &&Slot<'a>| slot.node.is_some() && !slot.batch.is_cancelled();
        let excess = self.window.iter().skip(fits).filter(is_live).count();
        if excess > 0 {
            self.account.stats.cancelbacks += excess as u64;
            self.cut_window(fits);
            self.room = fits;
        }
        self.account.holds(held);
    }

    pub(super) fn widen(&mut self) {
        self.room = self.room.saturating_add(1);
    }

    fn batch(&self, order: u64, len: usize, lot: &dyn Lot<'a>) -> Arc<Batch<'a>> {
        let may_pay = self.sizing.should_memoise() || !self.settings.is_auto();
        let terms = Terms {
            memoise: self.habits.memoises && may_pay,
            publish: !self.habits.alternatives,
            is_outermost: self.parent.is_none(),
            chaos: self.chaos.as_ref().map(Chaos::word),
        };
        let space = self.memory.space();
        Arc::new(Batch::new(order, len, lot.load(), space, terms))
    }

    pub(super) fn fill(&mut self) {
        // Cancelback takes the latest tasks, so whatever follows a cancelled task goes too.
        if let Some(first) = (self.window.iter()).position(|slot| slot.batch.is_cancelled()) {
            self.cut_window(first);
            for at in (first..self.window.len()).rev() {
                let old = &self.window[at];
                old.node.inspect(|&node| self.branch.retire(node));
                let batch = self.batch(old.batch.order, old.batch.len, &*old.lot);
                (self.window[at].batch, self.window[at].node) = (batch, None);
            }
        }
        let depth = match &self.chaos {
            Some(chaos) => 2 + chaos.below(5),
            None => self.sizing.depth(),
        };
        let depth = depth.min(self.room);
        let offered = self.window.iter().take_while(|slot| slot.node.is_some());
        let mut at = offered.count();
        while at < depth && (at < self.window.len() || self.draw()) && self.offer(at, depth) {
            at += 1;
        }
        if self.window.is_empty() {
            self.ending = Some(match self.is_held_back() {
                true => Ending::Paused,
                false => Ending::Exhausted,
            });
        }
    }

    fn is_held_back(&self) -> bool {
        self.is_winding_down || self.parent.is_some() && self.memory.backlog() >= NESTED_BACKLOG
    }

    /// Whether the inputs that have been drawn take their share of the memory.
    fn is_laden(&self) -> bool {
        let weight = (self.window.iter()).fold(0, |sum, slot| slot.weight.saturating_add(sum));
        self.window.len() >= 2 && weight > self.settings.memory_limit / 3
    }

    /// Adds a batch to the window, if the source has iterations for one.
    fn draw(&mut self) -> bool {
        if self.is_held_back() || self.is_laden() {
            return false;
        }
        let size = match &self.chaos {
            Some(chaos) => 1 + chaos.below(3) * chaos.below(8),
            None => self.sizing.size(),
        };
        let workers = self.settings.workers();
        let share = (self.supply.remaining()).map_or(size, |left| left / (2 * workers));
        let affordable = self.sizing.affordable(self.settings.task_memory());
        let start = (self.habits.owns_memory && !LOOM).then(Instant::now);
        let Some((lot, len)) = self.supply.draw(size.min(share).min(affordable).max(1)) else {
            return false;
        };
        // Making and cloning an input has filled whatever memory it owns.
        let heap = start.map_or(0, |start| bytes_copied_in(start.elapsed()));
        let weight = heap.saturating_add(len * self.habits.bytes);
        self.sizing.drew(len, weight);
        let (batch, node) = (self.batch(self.issued, len, &*lot), None);
        self.window.push_back(Slot {
            batch,
            lot,
            node,
            weight,
        });
        self.issued += 1;
        true
    }

    /// Gives a task its timestamp, with room in proportion to its part of what is left to do.
    fn offer(&mut self, at: usize, depth: usize) -> bool {
        let own = self.window[at].batch.len;
        let drawn: usize = self.window.range(at..).map(|slot| slot.batch.len).sum();
        // A task's share must not round to nothing, however long the loop.
        let horizon = own * 4 * depth;
        let left = (self.supply.remaining()).map_or(horizon, |left| left.min(horizon));
        let slot = &mut self.window[at];
        slot.node = (self.branch).offer(slot.batch.clone(), (own as u64, (drawn + left) as u64));
        slot.node.is_some()
    }
}
