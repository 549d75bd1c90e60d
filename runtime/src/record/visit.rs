//! Recording one visit to a site.
//!
//! Each piece of news goes straight into the site's shared records, so a visit that the end of the
//! process cuts short has still been counted.

use super::{Footprints, Outputs, Place, lock};
use crate::engine::Ending;
use crate::report::{Reason, Spot, Tally};
use crate::site::{Commit, Names, Site};
use crate::stats::Stats;
use crate::trace::{Tracer, Work};
use forerun_stm::{Abort, Key, Line, Review};
use std::cell::RefCell;
use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// The most characters of a map's key that are shown.
const LONGEST_KEY: usize = 60;

// The sites that this thread is in the middle of, by address.
thread_local!(static OPEN: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) });

pub(crate) struct VisitRecorder {
    tally: Option<Arc<Mutex<Tally>>>,
    tracer: Option<Tracer>,
    address: usize,
    /// The visit lies inside another of the same site, whose time includes it.
    pub(crate) is_recursive: bool,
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
}

impl VisitRecorder {
    pub(crate) fn new(outputs: &Outputs, site: &'static Site) -> Box<Self> {
        let address = std::ptr::from_ref(site).addr();
        let place = Place {
            address,
            line: site.line,
            name: site.function,
            file: site.file,
            is_simulation: false,
        };
        let enter = |open: &RefCell<Vec<usize>>| {
            let mut open = open.borrow_mut();
            let is_recursive = open.contains(&address);
            open.extend((!is_recursive).then_some(address));
            is_recursive
        };
        let this = Box::new(Self {
            tally: outputs.tallies.as_ref().and_then(|all| all.open(place)),
            tracer: outputs.trace.as_ref().and_then(|trace| trace.open(place)),
            address,
            is_recursive: OPEN.try_with(enter).unwrap_or(false),
            reason: Reason::Between,
            clock: Instant::now(),
            told: Stats::default(),
            names: Names::default(),
            has_sample: false,
            footprints: Footprints::default(),
            is_sampled: false,
        });
        this.tally(|tally| match this.is_recursive {
            true => tally.is_recursive = true,
            false => tally.visits += 1,
        });
        this.tally(|tally| tally.trusted = site.trusted);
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

    pub(crate) fn end_episode(&mut self, ending: Ending, stats: &Stats, has_nested: bool) {
        let has_sample = std::mem::take(&mut self.has_sample);
        self.reason = match ending {
            Ending::Stopped(_) => Reason::Forced,
            _ => Reason::Between,
        };
        self.lap(stats, |tally, _| {
            tally.has_nested |= has_nested;
            if let Ending::Stopped(why) = ending {
                tally.forced(why);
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
    pub(crate) fn reviewing(&mut self, review: &Review<'_, '_>, restarted: usize) {
        self.is_sampled = self.has_sample && self.tally(|t| t.sample.is_due()) == Some(true);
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
    }

    /// The iteration that is number `at` of the task to commit read `line` too early.
    pub(crate) fn blame(&self, review: &Review<'_, '_>, line: Key, at: usize, rollbacks: u64) {
        let variable = self.names.objects[line.object()];
        let spot = match line.line() {
            Line::Whole => Spot::Whole,
            Line::Length => Spot::Length,
            Line::At(hash) if review.is_keyed(line) => Spot::Hash(hash),
            Line::At(index) => Spot::Index(index),
        };
        // The key's `Debug` is the user's code, so no lock is held while it runs.
        let mut key = KeyText::default();
        review.show_key(line, &mut key);
        if let Some(tracer) = &self.tracer {
            let what = spot.describe(&key.0);
            (tracer.lock()).violation(variable, line.line(), at, what);
        }
        self.tally(|tally| tally.conflicts.add(variable, spot, key.0, rollbacks));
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
        self.lap(stats, |_, _| {});
        let names = &self.names.objects;
        if self.is_sampled {
            self.tally(|tally| tally.sample.add(commit, &self.footprints, names));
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
            let _ = OPEN.try_with(|open| open.borrow_mut().retain(|&site| site != self.address));
        }
    }
}

/// A key on one short line, with no character that a terminal would obey.
#[derive(Default)]
struct KeyText(String, usize);

impl Write for KeyText {
    fn write_char(&mut self, c: char) -> fmt::Result {
        self.1 += 1;
        if self.1 > LONGEST_KEY {
            self.0.extend((self.1 == LONGEST_KEY + 1).then_some('…'));
            return Err(fmt::Error);
        } else if c.is_control() {
            self.0.extend(c.escape_default());
        } else {
            self.0.push(c);
        }
        Ok(())
    }

    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| self.write_char(c))
    }
}
