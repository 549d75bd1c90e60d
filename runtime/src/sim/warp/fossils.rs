//! How a partition commits events and frees what they held, and what it gives back in the end.

use forerun_timestamp::WideTime;

use super::dispatch::Dispatch;
use super::history::{History, Processed};
use super::lot::Lot;
use super::partition::{Allowance, Partition, Process};
use super::pending::Pending;
use crate::sim::Model;
use crate::sim::moment::Moment;
use crate::sim::saving::Saver;
use crate::sim::standstill::{Standstill, is_deep};

/// What committing needs of a partition, borrowed apart so that it can stay in registers.
struct Reaper<'a, M: Model, S: Saver<M>> {
    gvt: WideTime,
    /// `None` if a state is lost.
    saver: Option<&'a S>,
    moment: &'a Moment,
    ids: &'a [u32],
    processes: &'a mut [Process],
    tracks: &'a mut [S::Track],
    states: &'a mut [M::State],
    pending: &'a mut Pending<M::Event>,
    dispatch: &'a mut Dispatch<M>,
    standstill: &'a mut Standstill,
    /// The events committed, and the bits of the latest one's time.
    harvest: (u64, u64),
}

impl<M: Model, S: Saver<M>> Reaper<'_, M, S> {
    /// Commits the event of `record` if it is before GVT, and says whether it is.
    #[inline(always)]
    fn commit(&mut self, record: &mut Processed<M::Event, S::Saved>) -> bool {
        let (stamp, index) = (record.envelope.stamp, record.envelope.process as usize);
        if stamp.time() >= self.gvt.time() && stamp >= self.gvt {
            return false;
        }
        self.processes[index].uncommitted -= 1;
        self.pending.free(record.envelope.handle);
        self.dispatch.forget_all(record.remote);
        let Some(saved) = &mut record.saved else {
            return true;
        };
        self.harvest = (
            self.harvest.0 + 1,
            self.harvest.1.max(stamp.time().to_bits()),
        );
        if is_deep(stamp) {
            self.standstill.add(stamp.time(), 1);
        }
        if let Some(saver) = self.saver.filter(|_| S::COMMITS) {
            let moment = || (self.moment).of(self.ids[index], stamp, record.streams.clone());
            let event = || Some((record.envelope.event.take()?, moment()));
            saver.commit(
                &mut self.tracks[index],
                &mut self.states[index],
                saved,
                event,
            );
        }
        true
    }
}

impl<M: Model, S: Saver<M>> Partition<'_, M, S> {
    /// Fossil collection: commits events before `gvt`.
    ///
    /// The history is nearly in order, so it is usually enough to take from its front. Only when
    /// that leaves no room, or mostly gaps, is all of it searched.
    pub fn collect_fossils(&mut self, gvt: WideTime, allowance: Allowance) {
        self.reap(gvt, |history, reaper| {
            history.drop_while(|record| reaper.commit(record))
        });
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
        let mut frontier = WideTime::MIN;
        self.reap(gvt, |history, reaper| {
            history.retain(|record, place| {
                let stays = !reaper.commit(record);
                if stays {
                    reaper.pending[record.envelope.handle].place = place;
                    frontier = frontier.max(record.envelope.stamp);
                }
                stays
            });
        });
        self.frontier = frontier;
    }

    #[inline(always)]
    fn reap(
        &mut self,
        gvt: WideTime,
        pass: impl FnOnce(&mut History<M::Event, S::Saved>, &mut Reaper<M, S>),
    ) {
        let mut reaper = Reaper {
            gvt,
            saver: Some(self.saver).filter(|_| !self.spoiled),
            moment: &self.cx.moment,
            ids: &self.ids,
            processes: &mut self.processes,
            tracks: &mut self.tracks,
            states: &mut self.states,
            pending: &mut self.pending,
            dispatch: &mut self.dispatch,
            standstill: &mut self.standstill,
            harvest: (0, 0),
        };
        pass(&mut self.history, &mut reaper);
        let (events, time) = reaper.harvest;
        self.counts.committed += events;
        self.time = self.time.max(f64::from_bits(time));
    }

    /// What is left once every processed event has committed.
    pub fn into_lot(self) -> Lot<M> {
        let ids = self.ids;
        let events = self.pending.into_wheel(|index| ids[index as usize]);
        Lot {
            ids,
            states: self.states,
            streams: self.processes.into_iter().map(|lp| lp.streams).collect(),
            events,
            foreign: Vec::new(),
        }
    }
}
