//! One worker's processes, and how they go forward. How they go back is in [`super::rollback`].

use std::collections::HashMap;

use forerun_timestamp::WideTime;

use super::LegTerms;
use super::directory::{Address, Directory};
use super::dispatch::{Dispatch, Ticket};
use super::history::{Children, History, Processed};
use super::lot::Lot;
use super::pending::{NONE, Pending};
use super::rollback::Cancellation;
use crate::panics;
use crate::record::WorkerRecorder;
use crate::sim::fault::Fault;
use crate::sim::moment::Streams;
use crate::sim::plan::RunPlan;
use crate::sim::prefetch::prefetch;
use crate::sim::saving::Saver;
use crate::sim::standstill::{Standstill, is_deep};
use crate::sim::wheel::Envelope;
use crate::sim::{Context, Counts, Model, stamps};

/// The kernel's side of one process.
pub struct Process {
    pub streams: Streams,
    /// No uncommitted event here is later than this. It spares most events a look at `latest`.
    pub clock: f64,
    /// The handle of the latest uncommitted event, if `uncommitted` is not 0.
    pub latest: u32,
    pub uncommitted: u32,
}

/// An event that holds up the partition until it is undone, or ends the leg.
pub struct Barrier {
    pub stamp: WideTime,
    pub handle: u32,
    /// How it failed. Without a fault, it stops the run.
    pub fault: Option<Fault>,
}

/// How much uncommitted work a partition may hold.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// With this many events, only those that fill in behind the latest may run.
    pub window: usize,
    /// With this many events or bytes, only those at `gvt` may.
    pub depth: usize,
    pub bytes: usize,
    pub gvt: WideTime,
    /// If the worker may not speculate at all: the latest stamp that is certain to commit.
    pub certain: Option<WideTime>,
}

pub struct Partition<'a, M: Model, S: Saver<M>> {
    pub plan: &'a RunPlan<'a, M>,
    pub saver: &'a S,
    pub me: u32,
    pub addresses: &'a [Address],
    horizon: WideTime,
    /// Before this time, nothing but a lack of room can hold an event back.
    pub clear_until: f64,
    /// Events here name their process by its index in these four.
    pub ids: Vec<u32>,
    pub processes: Vec<Process>,
    pub tracks: Vec<S::Track>,
    pub states: Vec<M::State>,
    pub pending: Pending<M::Event>,
    pub history: History<M::Event, S::Saved>,
    /// No uncommitted event is later than this.
    pub frontier: WideTime,
    /// Under lazy cancellation: what undone events had sent, by their handles.
    pub doubtful: HashMap<u32, Children>,
    /// Under lazy cancellation: copies of the events sent within this worker, by their handles.
    pub copies: Vec<Option<(WideTime, u32, M::Event)>>,
    /// Local events that are yet to be cancelled.
    pub doomed: Vec<u32>,
    /// For each other worker, the handles of its events by their tickets.
    pub tickets: Vec<Vec<u32>>,
    pub dispatch: Dispatch<M>,
    /// Earliest last, since only events before every barrier are run.
    pub barriers: Vec<Barrier>,
    /// Whether a state is lost: a half-run handler had to be undone, and could not be.
    pub spoiled: bool,
    pub counts: Counts,
    /// The records that were undone.
    pub undone: u64,
    /// The time of the latest committed event, and the deep ones among them.
    pub time: f64,
    pub standstill: Standstill,
    /// The deep events that may still be processed, and whether one has been refused.
    deep_events: u64,
    pub is_suspect: bool,
    pub recorder: Option<Box<WorkerRecorder<'a>>>,
    pub cx: Context<M>,
}

impl<'a, M: Model, S: Saver<M>> Partition<'a, M, S> {
    pub fn new(terms: &LegTerms<'a, M, S>, directory: &'a Directory, me: u32, lot: Lot<M>) -> Self {
        let plan = terms.plan;
        let process = |streams| Process {
            streams,
            clock: 0.0,
            latest: NONE,
            uncommitted: 0,
        };
        let mut this = Self {
            plan,
            saver: terms.saver,
            me,
            addresses: &directory.addresses,
            horizon: terms.horizon,
            clear_until: 0.0,
            tracks: lot.ids.iter().map(|_| S::Track::default()).collect(),
            ids: lot.ids,
            processes: lot.streams.into_iter().map(process).collect(),
            states: lot.states,
            pending: Pending::new(lot.events, |id| directory.addresses[id as usize].index),
            history: History::new(),
            copies: Vec::new(),
            frontier: WideTime::MIN,
            doubtful: HashMap::new(),
            doomed: Vec::new(),
            tickets: vec![Vec::new(); directory.workers as usize],
            dispatch: Dispatch::new(me, directory.workers),
            barriers: Vec::new(),
            spoiled: false,
            counts: Counts::default(),
            undone: 0,
            time: 0.0,
            standstill: Standstill::default(),
            deep_events: terms.deep_events,
            is_suspect: false,
            recorder: (plan.recorder.as_ref()).map(|run| run.worker(me, directory.local.start)),
            cx: Context::new(plan.rules, terms.last_end),
        };
        for envelope in lot.foreign {
            // Its cause has committed, so it is never cancelled.
            let ticket = this.send_away(envelope, None, Ticket::NONE);
            this.dispatch.forget_all(ticket);
        }
        this
    }

    /// The stamp of the earliest event that failed, or that stops the run.
    pub fn earliest_barrier(&self, is_fault: bool) -> WideTime {
        let earliest = (self.barriers.last()).filter(|one| one.fault.is_some() == is_fault);
        earliest.map_or(WideTime::MAX, |barrier| barrier.stamp)
    }

    /// Whether not even an event behind the frontier may run.
    #[inline]
    pub fn is_full(&self, allowance: Allowance) -> bool {
        self.history.len() >= allowance.depth || self.history.bytes() > allowance.bytes
    }

    /// The stamp of the latest uncommitted event of a process.
    #[inline]
    pub fn latest_stamp(&self, index: usize) -> Option<WideTime> {
        let lp = &self.processes[index];
        (lp.uncommitted > 0).then(|| {
            self.history
                .get(self.pending[lp.latest].place)
                .envelope
                .stamp
        })
    }

    /// Processes up to `most` events, earliest first. Says how many.
    pub fn run(&mut self, most: usize, allowance: Allowance) -> usize {
        let barrier = self.barriers.last().map(|barrier| barrier.stamp);
        let bounds = [Some(self.horizon), allowance.certain, barrier];
        let earliest = bounds.into_iter().flatten().min().filter(|_| !self.spoiled);
        self.clear_until = earliest.map_or(0.0, WideTime::time);
        let room = (allowance.window.min(allowance.depth)).saturating_sub(self.history.len());
        let mut done = 0;
        while done < most
            && let Some(stamp) = self.pending.peek()
        {
            let is_clear = stamp.time() < self.clear_until
                && done < room
                && self.history.bytes() <= allowance.bytes
                && !is_deep(stamp);
            if !is_clear && !self.may_run(&allowance) {
                break;
            }
            let next = self.pending.take();
            self.warm_up();
            self.process(next);
            done += 1;
        }
        if done > 0 {
            // Stamps only rise within one call, since whatever is sent or undone is later.
            self.frontier = self.frontier.max(self.cx.moment.stamp);
        }
        done
    }

    /// Asks for what the event after this one will need.
    #[inline(always)]
    fn warm_up(&self) {
        if let Some(next) = self.pending.warm_up() {
            prefetch(&self.processes, next as usize);
            prefetch(&self.states, next as usize);
        }
    }

    /// Whether the next event may run, when that takes a closer look.
    #[inline(never)]
    fn may_run(&mut self, &allowance: &Allowance) -> bool {
        let stamp = self.pending.earliest();
        let has_room = !self.is_full(allowance)
            && (self.history.len() < allowance.window || stamp < self.frontier);
        // An event commits only with its retractions, so there is always room for those at GVT.
        let may_run = (has_room || stamps::retraction(stamp) <= allowance.gvt)
            && stamp < self.horizon
            && !self.spoiled
            && allowance.certain.is_none_or(|certain| stamp <= certain)
            && (self.barriers.last()).is_none_or(|barrier| stamp < barrier.stamp);
        if may_run && is_deep(stamp) {
            self.is_suspect = self.deep_events == 0;
            self.deep_events = self.deep_events.saturating_sub(1);
            return !self.is_suspect;
        }
        may_run
    }

    #[inline(always)]
    fn process(&mut self, envelope: Envelope<M::Event>) {
        let (stamp, handle, index) = (envelope.stamp, envelope.handle, envelope.process as usize);
        let mut event = envelope.event.as_ref();
        if stamp.time() <= self.processes[index].clock {
            if Some(stamp) < self.latest_stamp(index) {
                // A straggler.
                self.roll_back(envelope.process, stamp, Cancellation::AsPlanned);
                self.cancel_doomed();
                if self.spoiled {
                    return self.pending.requeue(envelope);
                }
            }
            if self.latest_stamp(index) == Some(stamps::retraction(stamp)) {
                event = None;
            }
        }

        let lp = &self.processes[index];
        self.cx.enter(self.ids[index], stamp, lp.streams.clone());
        let mut bytes = size_of::<Processed<M::Event, S::Saved>>();
        let saved = event.map(|event| self.handle(index, handle, event, &mut bytes));
        let emitted = self.send_outputs(handle);
        let children = match &self.plan.lazy {
            None => self.send_events(envelope.process),
            Some(lazy) => self.send_lazily(handle, lazy),
        };

        let lp = &mut self.processes[index];
        self.pending[handle].place = self.history.push(Processed {
            envelope,
            earlier: std::mem::replace(&mut lp.latest, handle),
            local: children.local,
            remote: children.remote,
            streams: std::mem::replace(&mut lp.streams, self.cx.moment.streams.clone()),
            note: self.cx.note,
            bytes: u32::try_from(bytes).unwrap_or(u32::MAX),
            emitted,
            saved,
        });
        lp.clock = stamp.time();
        lp.uncommitted += 1;
        if self.plan.lazy.is_some() {
            self.cancel_doomed();
        }
    }

    /// Saves the state and runs the handler. Adds to `bytes` what the event holds until it commits.
    #[inline(always)]
    fn handle(
        &mut self,
        index: usize,
        handle: u32,
        event: &M::Event,
        bytes: &mut usize,
    ) -> S::Saved {
        let (model, saver, cx) = (self.plan.model, self.saver, &mut self.cx);
        let (track, state) = (&mut self.tracks[index], &mut self.states[index]);
        let clock = (self.recorder.as_mut()).and_then(|recorder| recorder.begin_saving());
        let saved = saver.save(track, state);
        if let (Some(clock), Some(recorder)) = (clock, &mut self.recorder) {
            recorder.end_saving(clock);
        }
        let ran = panics::quietly(|| {
            saver.check(model, state, event, cx);
            model.handle(state, event, cx);
        });
        self.counts.processed += 1;
        *bytes += size_of::<Envelope<M::Event>>() * cx.sent.len()
            + size_of::<M::Output>() * cx.outputs.len()
            + saver.bytes(model, state, &saved);
        if ran.is_err() || cx.error.is_some() || cx.stops {
            self.bar(handle, ran.err().map(Fault::Panic));
        }
        saved
    }

    /// The handler that just ran has panicked, failed or stopped. Only a stop has its effects.
    #[cold]
    fn bar(&mut self, handle: u32, panic: Option<Fault>) {
        let fault = panic.or(self.cx.error.take().map(Fault::Error));
        if fault.is_some() {
            self.cx.sent.clear();
            self.cx.outputs.clear();
        }
        (self.cx.stops, self.clear_until) = (false, 0.0);
        self.barriers.push(Barrier {
            stamp: self.cx.moment.stamp,
            handle,
            fault,
        });
    }
}
