//! How a partition commits events and frees what they held, and what it gives back in the end.

use forerun_timestamp::WideTime;

use super::history::Record;
use super::lot::Lot;
use super::partition::{Allowance, Partition};
use crate::sim::Model;
use crate::sim::saving::Saver;
use crate::sim::standstill::is_deep;

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Fossil collection: commits events before `gvt`.
    ///
    /// The history is nearly in order, so it is usually enough to take from its front. Only when
    /// that leaves no room, or mostly gaps, is all of it searched.
    pub fn collect_fossils(&mut self, gvt: WideTime, allowance: Allowance) {
        while let Some(record) = self.history.pop_before(gvt) {
            self.commit(record);
        }
        if self.history.len() >= allowance.window
            || self.is_full(allowance)
            || allowance.certain.is_some()
            || self.history.is_sparse()
        {
            self.collect_all_fossils(gvt);
        }
    }

    /// Commits every event before `gvt`, and closes the gaps in the history.
    pub fn collect_all_fossils(&mut self, gvt: WideTime) {
        self.frontier = WideTime::MIN;
        for _ in 0..self.history.len() {
            let record = self.history.pop_before(WideTime::MAX);
            let record = record.expect("the history has as many records as it says");
            let (stamp, handle) = (record.envelope.stamp, record.envelope.handle);
            if stamp < gvt {
                self.commit(record);
            } else {
                self.pending[handle].place = self.history.push(record);
                self.frontier = self.frontier.max(stamp);
            }
        }
    }

    #[inline(always)]
    fn commit(&mut self, record: Record<M::Event, S::Saved>) {
        let (stamp, index) = (record.envelope.stamp, record.envelope.process as usize);
        let lp = &mut self.processes[index];
        lp.uncommitted -= 1;
        self.pending.free(record.envelope.handle);
        self.dispatch.forget_all(record.children.remote);
        let (Some(saved), Some(event)) = (record.saved, record.envelope.event) else {
            return;
        };
        self.counts.committed += 1;
        if stamp.time() > self.time {
            self.time = stamp.time();
        }
        if is_deep(stamp) {
            self.standstill.add(stamp.time(), 1);
        }
        if !self.spoiled {
            let (cx, id) = (&self.cx, lp.id);
            let moment = || cx.moment.of(id, stamp, record.streams);
            (self.saver).commit(&mut lp.track, &mut self.states[index], saved, event, moment);
        }
    }

    /// What is left once every processed event has committed.
    pub fn into_lot(self) -> Lot<M> {
        let ids: Vec<u32> = self.processes.iter().map(|lp| lp.id).collect();
        let mut events = self.pending.into_events();
        for envelope in &mut events {
            envelope.process = ids[envelope.process as usize];
        }
        Lot {
            ids,
            states: self.states,
            streams: self.processes.into_iter().map(|lp| lp.streams).collect(),
            events,
        }
    }
}
