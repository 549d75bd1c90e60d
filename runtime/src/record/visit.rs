//! Recording one visit to a site.
//!
//! Each piece of news goes straight into the site's shared records, so a visit that the end of the
//! process cuts short has still been counted.

use super::key_text::KeyText;
use super::{Footprints, Place, lock};
use crate::engine::{Crew, Ending};
use crate::report::{Reason, Spot, Tally};
use crate::runtime::Core;
use crate::site::{Commit, Names, Site};
use crate::stats::Stats;
use crate::trace::{Tracer, Work};
use forerun_stm::{Abort, Key, Review};
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

type SharedTally = Option<Arc<Mutex<Tally>>>;

// The sites that this thread is in the middle of, each with its address.
thread_local!(static OPEN: RefCell<Vec<(usize, SharedTally)>> = const { RefCell::new(Vec::new()) });
// The address of the generator that this thread has last found not to be as predicted, or 0.
thread_local!(static MISDRAWN: Cell<usize> = const { Cell::new(0) });

/// The generator at this address is not as it was predicted to be.
#[cfg(feature = "rand")]
pub(crate) fn misdrawn(address: usize) {
    MISDRAWN.set(address);
}

pub(crate) struct VisitRecorder {
    tally: SharedTally,
    tracer: Option<Tracer>,
    address: usize,
    /// The visit lies inside another of the same site, whose time includes it.
    pub(crate) is_recursive: bool,
    /// It lies inside no other site.
    is_outermost: bool,
    /// A governor judges the site by the clock, so sampling must take little time.
    is_governed: bool,
    /// Why the plain copy is running.
    pub(crate) reason: Reason,
    clock: Instant,
    /// What the tally has been told of the visit's counts.
    told: Stats,
    names: Names,
    /// This episode feeds the sample. Of those that several threads run at once, only one does.
    has_sample: bool,
    /// The task under review, if anyone wants it.
    footprints: Footprints,
    is_sampled: bool,
    /// The time that sampling it has taken so far.
    sampling: Duration,
    /// Its rollbacks that have been put down to a line.
    blamed: u64,
    /// The generator that has been mispredicted in its review, and how often.
    misdraws: Option<(&'static str, u64)>,
}

impl VisitRecorder {
    pub(crate) fn new(core: &Core, site: &'static Site) -> Box<Self> {
        let (outputs, address) = (&core.outputs, std::ptr::from_ref(site).addr());
        let place = Place {
            address,
            line: site.line,
            name: site.function,
            file: site.file,
            is_simulation: false,
        };
        let tally = outputs.tallies.as_ref().and_then(|all| all.open(place));
        let enter = |open: &RefCell<Vec<(usize, SharedTally)>>| {
            let mut open = open.borrow_mut();
            let (is_recursive, is_outermost) =
                (open.iter().any(|site| site.0 == address), open.is_empty());
            if !is_recursive {
                if let Some((_, Some(outer))) = open.last() {
                    lock(outer).has_inner = true;
                }
                open.push((address, tally.clone()));
            }
            (is_recursive, is_outermost)
        };
        let (is_recursive, is_outermost) = OPEN.try_with(enter).unwrap_or((false, true));
        let this = Box::new(Self {
            tally,
            tracer: outputs.trace.as_ref().and_then(|trace| trace.open(place)),
            address,
            is_recursive,
            is_outermost,
            is_governed: core.settings.is_auto(),
            reason: Reason::Between,
            clock: Instant::now(),
            told: Stats::default(),
            names: Names::default(),
            has_sample: false,
            footprints: Footprints::default(),
            is_sampled: false,
            sampling: Duration::ZERO,
            blamed: 0,
            misdraws: None,
        });
        this.tally(|tally| {
            tally.is_recursive |= is_recursive;
            tally.visits += u64::from(!is_recursive);
            (tally.trusted, tally.remarks) = (site.trusted, site.remarks);
            tally.workers = core.settings.workers();
        });
        this
    }

    fn tally<R>(&self, change: impl FnOnce(&mut Tally) -> R) -> Option<R> {
        self.tally.as_ref().map(|tally| change(&mut lock(tally)))
    }

    /// Passes on the time and the counts since the last call.
    fn lap(&mut self, stats: &Stats, more: impl FnOnce(&mut Tally, f64)) -> Range<Instant> {
        let (now, new) = (Instant::now(), stats.since(&self.told));
        let time = now - self.clock;
        self.tally(|tally| {
            tally.stats.add(&new);
            if !self.is_recursive {
                tally.time += time;
                tally.allowance.earn(time.as_secs_f64());
            }
            if self.is_outermost {
                tally.outermost += time;
            }
            more(tally, time.as_secs_f64());
        });
        self.told = *stats;
        std::mem::replace(&mut self.clock, now)..now
    }

    pub(crate) fn ran_plain(&mut self, iterations: usize, stats: &Stats) {
        let (reason, iterations) = (self.reason, iterations as u64);
        let during = self.lap(stats, |tally, time| {
            tally.ran_plain(reason, iterations, time);
        });
        if let Some(tracer) = &self.tracer {
            let mut track = tracer.lock();
            if !self.is_recursive {
                track.span(Work::Plain, 0, during.clone(), (iterations, 0));
            }
            track.advance(during.end, iterations);
        }
    }

    /// An episode may follow. This makes the sample's table, which is too slow to do inside one.
    pub(crate) fn prepare(&mut self) {
        self.tally(|tally| tally.sample.prepare());
    }

    pub(crate) fn start_episode(&mut self, names: Names) {
        let taken = self.tally(|tally| {
            tally.note_variables(&names);
            tally.sample.take()
        });
        self.has_sample |= taken == Some(true);
        self.names = names;
    }

    pub(crate) fn end_episode(&mut self, ending: Ending, stats: &Stats, crew: &Crew) {
        let has_sample = std::mem::take(&mut self.has_sample);
        self.reason = match ending {
            Ending::Stopped(_) => Reason::Forced,
            _ => Reason::Between,
        };
        self.lap(stats, |tally, _| {
            tally.has_nested |= crew.has_nested();
            match ending {
                Ending::Stopped(why) => tally.forced(why),
                Ending::Dropped if crew.has_met_a_chain() => tally.drops.chained += 1,
                Ending::Dropped => tally.drops.tracking += 1,
                _ => {}
            }
            if has_sample {
                tally.sample.release();
                match ending {
                    Ending::Paused => {}
                    Ending::Stopped(why) if why != Abort::Exit => tally.sample.drain(true),
                    _ => tally.sample.drain(false),
                }
            }
        });
    }

    /// The review of a task begins. Restarts leave no word of their cause, so they are put down to
    /// the task's nearest dependence.
    pub(crate) fn reviewing(
        &mut self,
        review: &Review<'_, '_>,
        restarted: usize,
        keeps_results: bool,
    ) {
        let is_due = self.tally(|tally| {
            tally.keeps_results |= keeps_results;
            tally.sample.is_due() && tally.allowance.is_open()
        });
        self.is_sampled = self.has_sample && is_due == Some(true);
        let began = self.is_sampled.then(Instant::now);
        self.footprints.clear();
        if self.is_sampled || self.tracer.is_some() {
            for (at, lines) in review.footprints().enumerate() {
                self.footprints.set(at, lines, false);
            }
        }
        if self.is_sampled && restarted > 0 {
            let nearest = self.tally(|tally| tally.sample.nearest(&self.footprints));
            if let Some(line) = nearest.flatten() {
                self.blame(review, line, 0, restarted as u64);
            }
        }
        self.sampling = began.map_or(Duration::ZERO, |began| began.elapsed());
        self.label_keys(review);
    }

    /// Gives the trace the keys that the task wrote, while it has room for them.
    fn label_keys(&self, review: &Review<'_, '_>) {
        let has_room = |tracer: &&Tracer| tracer.lock().has_room_for_labels();
        let Some(tracer) = self.tracer.as_ref().filter(has_room) else {
            return;
        };
        let writes = self.footprints.iter().flat_map(|one| one.writes);
        for &line in writes.filter(|&&line| review.is_keyed(line)) {
            let variable = self.names.objects[line.object()];
            if tracer.lock().wants_label(variable, line.line()) {
                let key = KeyText::of(review, line);
                tracer.lock().label(variable, line.line(), key);
            }
        }
    }

    /// The iteration that is number `at` of the task to commit read `line` too early.
    pub(crate) fn blame(&mut self, review: &Review<'_, '_>, line: Key, at: usize, rollbacks: u64) {
        let variable = self.names.objects[line.object()];
        let spot = match Spot::of(line) {
            Spot::Index(hash) if review.is_keyed(line) => Spot::Hash(hash),
            spot => spot,
        };
        let key = KeyText::of(review, line);
        if let Some(tracer) = &self.tracer {
            (tracer.lock()).violation(variable, line.line(), at, spot.describe(&key));
        }
        self.blamed += rollbacks;
        self.tally(|tally| tally.conflicts.add(variable, spot, key, rollbacks));
    }

    /// An iteration did not start as predicted, which may be a generator's doing.
    pub(crate) fn mispredicted(&mut self) {
        let address = MISDRAWN.take();
        if let Some(&(name, _)) = self.names.generators.iter().find(|one| one.1 == address) {
            self.misdraws = Some((name, self.misdraws.map_or(1, |so_far| so_far.1 + 1)));
        }
    }

    pub(crate) fn repaired(&mut self, review: &mut Review<'_, '_>, at: usize, is_surprise: bool) {
        if self.is_sampled || self.tracer.is_some() {
            review.new_footprint(|reads, writes| {
                (self.footprints).set(at, (reads, writes.iter().copied()), is_surprise);
            });
        }
    }

    pub(crate) fn committed(&mut self, commit: &Commit, stats: &Stats) {
        self.footprints.truncate(commit.committed);
        let rollbacks = stats.rolled_back - self.told.rolled_back;
        let unblamed = rollbacks.saturating_sub(std::mem::take(&mut self.blamed));
        let misdraws = self.misdraws.take();
        let now = self
            .lap(stats, |tally, _| {
                tally.committed(commit);
                if let Some((name, count)) = misdraws {
                    *tally.misdraws.entry(name).or_default() += count;
                    (tally.conflicts).add(name, Spot::Draws, String::new(), unblamed);
                }
            })
            .end;
        let names = &self.names.objects;
        if self.is_sampled {
            self.tally(|tally| {
                tally.sample.add(commit, &self.footprints, names);
                if self.is_governed {
                    (tally.allowance).spend((self.sampling + now.elapsed()).as_secs_f64());
                }
            });
        } else if self.has_sample {
            self.tally(|tally| tally.sample.skip(commit.committed));
        }
        let Some(tracer) = &self.tracer else {
            return;
        };
        let mut track = tracer.lock();
        if commit.restarted > 0 {
            let (during, lost) = (commit.began..commit.started, commit.restarted as u64);
            track.span(Work::Task, commit.worker, during, (0, lost));
        }
        let during = commit.started..commit.started + commit.took;
        let (kept, lost) = (commit.kept as u64, (commit.ran - commit.kept) as u64);
        track.span(Work::Task, commit.worker, during, (kept, lost));
        let repairs = commit.committed as u64 - kept;
        track.span(Work::Review, 0, commit.reviewed.clone(), (repairs, 0));
        for (at, footprint) in self.footprints.iter().enumerate() {
            track.accesses(&footprint, at, names);
        }
        track.advance(commit.reviewed.end, commit.committed as u64);
    }

    pub(crate) fn discarded(&self, iterations: usize, worker: usize, during: Range<Instant>) {
        if let Some(tracer) = &self.tracer {
            (tracer.lock()).span(Work::Task, worker, during, (0, iterations as u64));
        }
    }

    /// An episode has saved so many seconds, by the governor's reckoning.
    pub(crate) fn saved(&self, seconds: f64, is_measured: bool) {
        self.tally(|tally| {
            *tally.saved.get_or_insert(0.0) += seconds;
            tally.is_saving_measured |= is_measured;
        });
        let _ = OPEN.try_with(|open| {
            let open = open.borrow();
            let around = open.iter().filter(|site| site.0 != self.address);
            for outer in around.filter_map(|site| site.1.as_ref()) {
                lock(outer).saved_inside += seconds;
            }
        });
    }

    pub(crate) fn holds(&self, bytes: usize) {
        self.tally(|tally| tally.peak_memory = tally.peak_memory.max(bytes));
    }
}

impl Drop for VisitRecorder {
    fn drop(&mut self) {
        // A panic has ended the episode.
        if self.has_sample {
            self.tally(|tally| tally.sample.release());
        }
        if !self.is_recursive {
            let _ = OPEN.try_with(|open| open.borrow_mut().retain(|site| site.0 != self.address));
        }
    }
}
