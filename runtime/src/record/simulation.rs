//! Recording one run of a simulation.

use super::{Place, lock};
use crate::report::{Reason, Spot, Tally};
use crate::runtime::Core;
use crate::settings::Mode;
use crate::sim::Counts;
use crate::site::Bar;
use crate::stats::Stats;
use crate::trace::{Tracer, Work};
use std::collections::VecDeque;
use std::ops::Range;
use std::panic::Location;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// The stretches of a worker that are held back, in case their events are undone.
const RECENT: usize = 256;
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

    /// The recorder of worker `id`, where `first` is the one on the calling thread.
    pub(crate) fn worker(&self, id: u32, first: u32) -> Box<WorkerRecorder<'_>> {
        let (outputs, is_first) = (&self.core.outputs, id == first);
        let trace = outputs.trace.as_ref();
        trace.inspect(|trace| trace.starts_at_worker(first));
        let tally = outputs.tallies.as_ref().and_then(|t| t.open(self.place));
        (tally.iter()).for_each(|tally| lock(tally).visits += u64::from(is_first));
        Box::new(WorkerRecorder {
            simulation: self,
            tally,
            tracer: trace.and_then(|trace| trace.open(self.place)),
            id: id as usize,
            is_first,
            plain: None,
            entered: Instant::now(),
            clock: Instant::now(),
            recent: VecDeque::new(),
            undone: 0,
            held: 0,
            gvt: f64::NEG_INFINITY,
            counts: Counts::default(),
        })
    }

    /// The recorder of a sequential run.
    pub(crate) fn sequential(&self, mode: Mode) -> Box<WorkerRecorder<'_>> {
        let mut recorder = self.worker(0, 0);
        recorder.plain = Some(match mode {
            Mode::Off => Bar::Off,
            _ if cfg!(panic = "abort") => Bar::NoUnwinding,
            _ => Bar::OneThread,
        });
        recorder
    }
}

pub(crate) struct WorkerRecorder<'a> {
    simulation: &'a SimulationRecorder,
    tally: Option<Arc<Mutex<Tally>>>,
    tracer: Option<Tracer>,
    id: usize,
    is_first: bool,
    /// Why the run is sequential, if it is.
    plain: Option<Bar>,
    entered: Instant,
    clock: Instant,
    /// Each stretch, with its events that stand and those that are undone.
    recent: VecDeque<(Range<Instant>, (u64, u64))>,
    /// Undone events that no stretch has been charged for yet.
    undone: u64,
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
        if self.tracer.is_none() || events == 0 {
            return;
        }
        let now = Instant::now();
        let during = std::mem::replace(&mut self.clock, now)..now;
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

    /// A process has gone back to virtual time `time`, undoing `events`.
    pub(crate) fn rolled_back(&mut self, process: u32, time: f64, events: usize) {
        let spot = Spot::Process(process);
        self.undone += events as u64;
        if let Some(tally) = &self.tally {
            (lock(tally).conflicts).add(PROCESSES, spot, String::new(), events as u64);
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

    /// A sequential run has come to virtual time `time`, after so many events.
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
        if self.is_first {
            tally.time += time;
        }
        if let Some(bar) = self.plain {
            tally.stats.plain += counts.committed;
            tally.ran_plain(Reason::Barred(bar), counts.committed, time.as_secs_f64());
        } else {
            tally.stats.add(&Stats {
                committed: counts.committed,
                rolled_back: counts.processed - counts.committed,
                cancelbacks: counts.cancelbacks,
                ..Stats::default()
            });
        }
    }
}
