//! One worker's processes, and how they go forward. How they go back is in [`super::rollback`].

use std::collections::HashMap;

use forerun_timestamp::WideTime;

use super::fault::{Fault, contain};
use super::history::{Children, History, Record};
use super::hub::Layout;
use super::message::Body;
use super::outbox::{Outbox, Ticket};
use super::pending::{NONE, Pending};
use super::rollback::Cancellation;
use crate::record::WorkerRecorder;
use crate::sim::context::{Moment, Streams};
use crate::sim::saving::Saver;
use crate::sim::simulation::Plan;
use crate::sim::wheel::Envelope;
use crate::sim::{Context, Counts, Model};

/// The kernel's side of one process.
pub struct Process<T> {
    pub streams: Streams,
    /// No uncommitted event here is later than this. It spares most events a look at `latest`.
    pub clock: f64,
    /// The handle of the latest uncommitted event, if `uncommitted` is not 0.
    pub latest: u32,
    pub uncommitted: u32,
    pub track: T,
}

/// An event that failed, and that stops the partition until it is undone or commits.
pub struct Failed {
    pub stamp: WideTime,
    pub handle: u32,
    pub fault: Fault,
}

/// How much uncommitted work a partition may hold.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// With this many events, only those that fill in behind the latest may run.
    pub window: usize,
    pub bytes: usize,
    /// If the worker may not speculate at all: the latest stamp that is certain to commit.
    pub certain: Option<WideTime>,
}

pub struct Partition<'a, M: Model, S: Saver<M>> {
    pub plan: &'a Plan<'a, M>,
    pub saver: &'a S,
    pub layout: Layout,
    /// The number of `processes[0]`. Events here name their process by its index.
    pub first: u32,
    pub processes: Vec<Process<S::Track>>,
    pub states: Vec<M::State>,
    pub pending: Pending<M::Event>,
    pub history: History<M::Event, S::Saved>,
    /// No uncommitted event is later than this.
    pub frontier: WideTime,
    /// Under lazy cancellation: what undone events had sent, by their handles.
    pub doubtful: HashMap<u32, Children>,
    /// Under lazy cancellation: copies of the events sent within this worker, by their handles.
    copies: Vec<Option<Envelope<M::Event>>>,
    /// Local events that are yet to be cancelled.
    pub doomed: Vec<u32>,
    /// For each other worker, the handles of its events by their tickets.
    pub tickets: Vec<Vec<u32>>,
    pub outbox: Outbox<M>,
    /// Earliest last, since only events before every failure are run.
    pub failures: Vec<Failed>,
    /// Whether a state is lost: a half-run handler had to be undone, and could not be.
    pub spoiled: bool,
    pub counts: Counts,
    pub recorder: Option<Box<WorkerRecorder<'a>>>,
    cx: Context<M>,
}

impl<'a, M: Model, S: Saver<M>> Partition<'a, M, S> {
    /// Sets up the processes of `worker`, as far as the first that fails.
    pub fn new(plan: &'a Plan<'a, M>, saver: &'a S, layout: &Layout, worker: u32) -> Self {
        let block = layout.block(worker);
        let start = |id| Moment::start(id, layout.processes, plan.seed);
        let process = |id| Process {
            streams: start(id).streams,
            clock: 0.0,
            latest: NONE,
            uncommitted: 0,
            track: S::Track::default(),
        };
        let mut this = Self {
            plan,
            saver,
            layout: layout.clone(),
            first: block.start,
            processes: block.clone().map(process).collect(),
            states: Vec::with_capacity(block.len()),
            pending: Pending::new(),
            history: History::new(),
            copies: Vec::new(),
            frontier: WideTime::MIN,
            doubtful: HashMap::new(),
            doomed: Vec::new(),
            tickets: vec![Vec::new(); layout.workers as usize],
            outbox: Outbox::new(worker, layout.workers),
            failures: Vec::new(),
            spoiled: false,
            counts: Counts::default(),
            recorder: (plan.recorder.as_ref()).map(|run| run.worker(worker, layout.local.start)),
            cx: Context::new(layout.processes, plan.end),
        };
        for (index, id) in block.enumerate() {
            this.cx.moment = start(id);
            let ran = contain(|| this.states.push(plan.model.init(&mut this.cx)));
            if ran.is_err() || this.cx.error.is_some() {
                this.fail(NONE, ran.err());
                break;
            }
            this.processes[index].streams = this.cx.moment.streams.clone();
            this.send_outputs(NONE);
            let children = this.send_events(Children::NONE);
            this.outbox.forget_all(children.remote);
        }
        this
    }

    /// The stamp of the earliest event that failed, or [`WideTime::MAX`].
    #[inline]
    pub fn earliest_failure(&self) -> WideTime {
        (self.failures.last()).map_or(WideTime::MAX, |failed| failed.stamp)
    }

    /// Whether not even an event behind the frontier may run.
    #[inline]
    pub fn is_full(&self, allowance: Allowance) -> bool {
        self.history.len() >= 2 * allowance.window || self.history.bytes() > allowance.bytes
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

    /// Processes up to `most` events, earliest first, and says how many.
    pub fn run(&mut self, most: usize, allowance: Allowance) -> usize {
        let mut done = 0;
        while done < most && !self.is_full(allowance) && !self.spoiled {
            let is_throttled = self.history.len() >= allowance.window;
            let may_run = self.pending.peek().is_some_and(|stamp| {
                (!is_throttled || stamp < self.frontier)
                    && allowance.certain.is_none_or(|certain| stamp <= certain)
                    && (self.failures.last()).is_none_or(|failed| stamp < failed.stamp)
            });
            if !may_run {
                break;
            }
            let next = self.pending.take();
            self.process(next);
            done += 1;
        }
        self.counts.processed += done as u64;
        done
    }

    #[inline(always)]
    fn process(&mut self, envelope: Envelope<M::Event>) {
        let Envelope {
            stamp,
            process,
            handle,
            ..
        } = envelope;
        let index = process as usize;
        if stamp.time() <= self.processes[index].clock && Some(stamp) < self.latest_stamp(index) {
            // A straggler.
            self.roll_back(process, stamp, Cancellation::AsPlanned);
            self.cancel_doomed();
            if self.spoiled {
                return self.pending.requeue(envelope);
            }
        }

        let (model, cx, event) = (self.plan.model, &mut self.cx, &envelope.event);
        let (lp, state) = (&mut self.processes[index], &mut self.states[index]);
        cx.enter(self.first + process, stamp, lp.streams.clone());
        let saved = self.saver.save(&mut lp.track, state, event, &cx.moment);
        let ran = contain(|| {
            self.saver.check(model, state, event, cx);
            model.handle(state, event, cx);
        });
        let mut bytes = size_of::<Record<M::Event, S::Saved>>()
            + size_of::<Envelope<M::Event>>() * cx.sent.len()
            + size_of::<M::Output>() * cx.outputs.len();
        if ran.is_ok() && cx.error.is_none() {
            bytes += self.saver.bytes(model, state);
        } else {
            self.fail(handle, ran.err());
        }

        let emitted = self.send_outputs(handle);
        let kept = match self.doubtful.is_empty() {
            true => Children::NONE,
            false => self.settle_doubts(handle),
        };
        let children = self.send_events(kept);

        let lp = &mut self.processes[index];
        self.pending[handle].place = self.history.push(Record {
            envelope,
            earlier: std::mem::replace(&mut lp.latest, handle),
            children,
            streams: std::mem::replace(&mut lp.streams, self.cx.moment.streams.clone()),
            note: self.cx.note,
            bytes: u32::try_from(bytes).unwrap_or(u32::MAX),
            emitted,
            saved,
        });
        lp.clock = stamp.time();
        lp.uncommitted += 1;
        if stamp > self.frontier {
            self.frontier = stamp;
        }
        if !self.doomed.is_empty() {
            self.cancel_doomed();
        }
    }

    /// Drops the effects of the handler that just ran, and keeps its panic or else its error.
    #[cold]
    fn fail(&mut self, handle: u32, panic: Option<Fault>) {
        self.cx.sent.clear();
        self.cx.outputs.clear();
        let stamp = self.cx.moment.stamp;
        let fault = panic.or(self.cx.error.take().map(Fault::Error));
        (self.failures).extend(fault.map(|fault| Failed {
            stamp,
            handle,
            fault,
        }));
    }

    /// Sends what the last handler emitted to worker 0, and says whether there was anything.
    #[inline]
    fn send_outputs(&mut self, handle: u32) -> bool {
        let emitted = !self.cx.outputs.is_empty();
        if emitted {
            let body = Body::Outputs(self.cx.outputs.drain(..).collect());
            self.outbox.send(0, self.cx.moment.stamp, handle, body);
        }
        emitted
    }

    /// Sends the last handler's events, and adds them to `children`.
    #[inline(always)]
    fn send_events(&mut self, mut children: Children) -> Children {
        while let Some(sent) = self.cx.sent.pop() {
            let index = sent.process.wrapping_sub(self.first);
            if (index as usize) < self.processes.len() {
                let copy = (self.plan.lazy.as_ref()).map(|lazy| Envelope {
                    event: (lazy.clone)(&sent.event),
                    ..sent
                });
                let sent = Envelope {
                    process: index,
                    ..sent
                };
                children.local = self.pending.insert(sent, children.local);
                if copy.is_some() {
                    *entry(&mut self.copies, children.local) = copy;
                }
            } else {
                let copy = (self.plan.lazy.as_ref()).map(|lazy| (lazy.clone)(&sent.event));
                let worker = self.layout.owner(sent.process);
                children.remote = self.outbox.send_event(worker, sent, copy, children.remote);
                self.counts.remote += 1;
            }
        }
        children
    }

    /// Lazy cancellation: compares what the event with `handle` sent before it was undone with what it
    /// has just sent. Gives the events that came out the same, and cancels the other old ones.
    fn settle_doubts(&mut self, handle: u32) -> Children {
        let mut kept = Children::NONE;
        let (Some(old), Some(lazy)) = (self.doubtful.remove(&handle), &self.plan.lazy) else {
            return kept;
        };
        // The sends are in order of sequence, which is part of the stamp.
        let sent = &self.cx.sent;
        let mut repeats = Vec::new();
        let mut is_repeated = |stamp: WideTime, process: u32, event: &M::Event| {
            let found = sent.binary_search_by_key(&stamp.sequence(), |new| new.stamp.sequence());
            let same = |new: &Envelope<M::Event>| {
                (new.stamp, new.process) == (stamp, process) && (lazy.equal)(&new.event, event)
            };
            let repeat = found.ok().filter(|&index| same(&sent[index]));
            repeats.extend(repeat);
            repeat.is_some()
        };
        let mut next = old.local;
        while next != NONE {
            let child = next;
            next = self.pending[child].sibling;
            let copy = self.copies[child as usize].as_ref();
            if copy.is_some_and(|copy| is_repeated(copy.stamp, copy.process, &copy.event)) {
                self.pending[child].sibling = std::mem::replace(&mut kept.local, child);
            } else {
                self.doomed.push(child);
            }
        }
        let mut next = old.remote;
        while next != Ticket::NONE {
            let ticket = next;
            let receipt = self.outbox.receipt(ticket);
            next = receipt.sibling;
            let copy = receipt.copy.as_ref();
            if copy.is_some_and(|copy| is_repeated(receipt.stamp, receipt.process, copy)) {
                receipt.sibling = std::mem::replace(&mut kept.remote, ticket);
            } else {
                self.outbox.cancel(ticket);
                self.counts.cancelled += 1;
            }
        }
        self.counts.reused += repeats.len() as u64;
        repeats.sort_unstable();
        for index in repeats.into_iter().rev() {
            self.cx.sent.swap_remove(index);
        }
        kept
    }

    /// Takes in an event from another worker.
    #[inline]
    pub fn accept(
        &mut self,
        from: u32,
        ticket: u32,
        stamp: WideTime,
        process: u32,
        event: M::Event,
    ) {
        let envelope = Envelope {
            stamp,
            process: process - self.first,
            handle: NONE,
            event,
        };
        *entry(&mut self.tickets[from as usize], ticket) = self.pending.insert(envelope, NONE);
    }

    /// Fossil collection: commits events before `gvt`, and frees what they held.
    ///
    /// The history is nearly in order, so it is usually enough to take from its front. Only when
    /// that leaves no room, or mostly gaps, is all of it searched.
    pub fn collect_fossils(&mut self, gvt: WideTime, allowance: Allowance) {
        let before = self.history.len();
        let mut commit = |record: &Record<M::Event, S::Saved>, pending: &mut Pending<M::Event>| {
            let is_fossil = record.envelope.stamp < gvt;
            if is_fossil {
                let index = record.envelope.process as usize;
                let lp = &mut self.processes[index];
                lp.uncommitted -= 1;
                if !self.spoiled {
                    self.saver.commit(&mut lp.track, &mut self.states[index]);
                }
                pending.free(record.envelope.handle);
                self.outbox.forget_all(record.children.remote);
            }
            is_fossil
        };
        let history = &mut self.history;
        history.drop_while(|record| commit(record, &mut self.pending));
        if history.len() >= allowance.window
            || history.bytes() > allowance.bytes
            || allowance.certain.is_some()
            || history.is_sparse()
        {
            self.frontier = WideTime::MIN;
            history.retain(|record, place| {
                let stays = !commit(record, &mut self.pending);
                if stays {
                    self.pending[record.envelope.handle].place = place;
                    self.frontier = self.frontier.max(record.envelope.stamp);
                }
                stays
            });
        }
        self.counts.committed += (before - history.len()) as u64;
    }
}

/// An element of a table that grows as needed.
#[inline]
fn entry<T: Default>(table: &mut Vec<T>, index: u32) -> &mut T {
    if table.len() <= index as usize {
        table.resize_with(index as usize + 1, T::default);
    }
    &mut table[index as usize]
}
