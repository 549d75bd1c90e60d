//! Recording one run of a simulation.

use super::{Place, lock};
use crate::report::{Spot, Tally, WhySequential};
use crate::runtime::Core;
use crate::sim::Counts;
use crate::stats::Stats;
use crate::trace::{Tracer, Work};
use std::collections::VecDeque;
use std::ops::Range;
use std::panic::Location;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// The stretches of a worker that are held back, in case their events are undone.
const RECENT: usize = 256;
/// One saving of a state in this many is timed. It is prime, to keep out of step with periodic ones.
const SAVINGS_PER_SAMPLE: u32 = 17;
/// What the report and the trace call the objects of a simulation.
const PROCESSES: &str = "processes";

/// A simulation that has been set up under a runtime that records.
pub(crate) struct SimulationRecorder {
    core: Arc<Core>,
    place: Place,
    /// The bytes that the workers hold together.
    held: AtomicUsize,
}

impl SimulationRecorder {
    /// `None` if the runtime in force records nothing.
    #[track_caller]
    pub(crate) fn new<M>() -> Option<Self> {
        let (core, caller) = (Core::current(), Location::caller());
        core.outputs.are_wanted().then(|| Self {
            core,
            place: Place {
                address: caller.column() as usize,
                line: caller.line(),
                name: std::any::type_name::<M>(),
                file: caller.file(),
                is_simulation: true,
            },
            held: AtomicUsize::new(0),
        })
    }

    fn tally(&self) -> Option<Arc<Mutex<Tally>>> {
        self.core.outputs.tallies.as_ref()?.open(self.place)
    }

    /// Counts a call that runs the simulation, which lasts until the result is dropped.
    pub(crate) fn visit(&self) -> impl Sized + use<> {
        struct Stopwatch(Arc<Mutex<Tally>>, Instant);
        impl Drop for Stopwatch {
            fn drop(&mut self) {
                let mut tally = lock(&self.0);
                tally.visits += 1;
                tally.time += self.1.elapsed();
            }
        }
        self.tally().map(|tally| Stopwatch(tally, Instant::now()))
    }

    /// The recorder, for one leg, of worker `id`, where `first` is the one on the calling thread.
    pub(crate) fn worker(&self, id: u32, first: u32) -> Box<WorkerRecorder<'_>> {
        let (outputs, is_first) = (&self.core.outputs, id == first);
        let trace = outputs.trace.as_ref();
        trace.inspect(|trace| trace.starts_at_worker(first));
        Box::new(WorkerRecorder {
            simulation: self,
            tally: self.tally(),
            tracer: trace.and_then(|trace| trace.open(self.place)),
            id: id as usize,
            is_first,
            plain: None,
            entered: Instant::now(),
            clock: Instant::now(),
            recent: VecDeque::new(),
            undone: 0,
            busy: Duration::ZERO,
            saving: Duration::ZERO,
            savings: 0,
            held: 0,
            gvt: f64::NEG_INFINITY,
            counts: Counts::default(),
        })
    }

    /// The recorder of a sequential leg.
    pub(crate) fn sequential(&self, why: WhySequential) -> Box<WorkerRecorder<'_>> {
        let mut recorder = self.worker(0, 0);
        recorder.plain = Some(why);
        recorder
    }
}

pub(crate) struct WorkerRecorder<'a> {
    simulation: &'a SimulationRecorder,
    tally: Option<Arc<Mutex<Tally>>>,
    tracer: Option<Tracer>,
    id: usize,
    is_first: bool,
    /// Why the leg is sequential, if it is.
    plain: Option<WhySequential>,
    entered: Instant,
    clock: Instant,
    /// Each stretch, with its events that stand and those that are undone.
    recent: VecDeque<(Range<Instant>, (u64, u64))>,
    /// Undone events that no stretch has been charged for yet.
    undone: u64,
    /// The time in stretches, an estimate of the part spent saving states, and how many were saved.
    busy: Duration,
    saving: Duration,
    savings: u32,
    held: usize,
    gvt: f64,
    counts: Counts,
}

impl WorkerRecorder<'_> {
    pub(crate) fn begin_stretch(&mut self) {
        self.clock = Instant::now();
    }

    /// The worker has processed `events` since the stretch began, and the next begins. Whatever
    /// it has undone is charged to its latest stretches.
    pub(crate) fn end_stretch(&mut self, events: u64) {
        if events == 0 {
            return;
        }
        let now = Instant::now();
        let during = std::mem::replace(&mut self.clock, now)..now;
        self.busy += during.end - during.start;
        if self.tracer.is_none() {
            return;
        }
        self.recent.push_back((during, (events, 0)));
        self.flush(if self.recent.len() > 2 * RECENT {
            RECENT
        } else {
            usize::MAX
        });
    }

    /// Charges undone events, and hands all but `keep` stretches to the trace.
    fn flush(&mut self, keep: usize) {
        for (_, (kept, lost)) in self.recent.iter_mut().rev() {
            if self.undone == 0 {
                break;
            }
            let charge = self.undone.min(*kept);
            (*kept, *lost, self.undone) = (*kept - charge, *lost + charge, self.undone - charge);
        }
        let due = self.recent.len().saturating_sub(keep);
        if let Some(tracer) = self.tracer.as_ref().filter(|_| due > 0) {
            let work = self.plain.map_or(Work::Task, |_| Work::Plain);
            let mut track = tracer.lock();
            for (during, events) in self.recent.drain(..due) {
                track.span(work, self.id, during, events);
            }
        }
    }

    /// A state is about to be saved. If that is to be timed, gives the clock for `end_saving`.
    pub(crate) fn begin_saving(&mut self) -> Option<Instant> {
        self.savings = (self.savings + 1) % SAVINGS_PER_SAMPLE;
        (self.savings == 0).then(Instant::now)
    }

    pub(crate) fn end_saving(&mut self, began: Instant) {
        let ended = Instant::now();
        // Reading the clock takes longer than most savings do.
        self.saving += (ended - began).saturating_sub(ended.elapsed()) * SAVINGS_PER_SAMPLE;
    }

    pub(crate) fn undid_event(&mut self) {
        self.undone += 1;
    }

    /// A process has gone back to virtual time `time`.
    pub(crate) fn rolled_back(&mut self, process: u32, time: f64) {
        let spot = Spot::Process(process);
        if let Some(tally) = &self.tally {
            (lock(tally).conflicts).add(PROCESSES, spot, String::new(), 1);
        }
        if let Some(tracer) = &self.tracer {
            (tracer.lock()).rollback(PROCESSES, process, time, || spot.describe(""));
        }
    }

    /// GVT has reached `gvt`. The worker holds `bytes`, and has processed `events`, each given as
    /// its process and time.
    pub(crate) fn advanced(
        &mut self,
        gvt: f64,
        bytes: usize,
        events: impl Iterator<Item = (u32, f64)>,
    ) {
        let growth = bytes.wrapping_sub(std::mem::replace(&mut self.held, bytes));
        let before = self.simulation.held.fetch_add(growth, Ordering::Relaxed);
        if let Some(tally) = &self.tally {
            let mut tally = lock(tally);
            tally.peak_memory = tally.peak_memory.max(before.wrapping_add(growth));
        }
        let new = std::mem::replace(&mut self.gvt, gvt)..gvt;
        if let Some(tracer) = &self.tracer {
            let mut track = tracer.lock();
            for (process, time) in events.filter(|(_, time)| new.contains(time)) {
                track.event(PROCESSES, process, time);
            }
            if self.is_first && gvt < f64::MAX {
                track.gvt(Instant::now(), gvt);
            }
        }
    }

    /// A sequential leg has come to virtual time `time`, after so many events.
    pub(crate) fn reached(&mut self, time: f64, committed: u64) {
        let before = std::mem::replace(&mut self.counts.committed, committed);
        self.end_stretch(committed - before);
        self.advanced(time, 0, std::iter::empty());
    }

    /// The worker has ended with these counts.
    pub(crate) fn count(&mut self, counts: Counts) {
        self.counts = counts;
    }
}

impl Drop for WorkerRecorder<'_> {
    fn drop(&mut self) {
        self.flush(0);
        self.simulation.held.fetch_sub(self.held, Ordering::Relaxed);
        let Some(tally) = &self.tally else {
            return;
        };
        let (mut tally, counts, time) = (lock(tally), self.counts, self.entered.elapsed());
        if let Some(why) = self.plain {
            tally.stats.plain += counts.committed;
            (tally.simulation).ran_sequentially(why, counts.committed, time);
        } else {
            tally.stats.add(&Stats {
                committed: counts.committed,
                rolled_back: counts.rollbacks,
                cancelbacks: counts.cancelbacks,
                ..Stats::default()
            });
            (tally.simulation).worked(self.id, &counts, self.busy, self.saving);
        }
    }
}
