//! All that is recorded about one site, and the row that is made of it.

use super::conflicts::Conflicts;
use super::replay::Replay;
use super::sample::Sample;
use super::{Cause, Row, advice, prediction};
use crate::record::{Allowance, Place};
use crate::site::{Bar, Commit, Frozen, Hold, Names, Remark, Typed};
use crate::stats::Stats;
use forerun_stm::Abort;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// A repair that costs less than this share of a first run has skipped a pure prefix.
const CHEAP_REPAIR: f64 = 0.5;
/// The sites inside one gain if they save this share of its time, which is more than noise.
const INNER_GAIN: f64 = 0.05;
/// Fewer plain iterations than this say too little about their cost.
const ENOUGH: u64 = 16;

/// Why the plain copy runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    Barred(Bar),
    Held(Hold),
    /// An iteration could not be speculated.
    Forced,
    /// One episode has ended, and the next has not begun.
    Between,
}

impl Reason {
    fn describe(self) -> String {
        match self {
            Self::Barred(Bar::Off) => "the mode is off",
            Self::Barred(Bar::OneThread) => "there is only one thread",
            Self::Barred(Bar::NoUnwinding) => "a panic could not be caught",
            Self::Barred(Bar::ShortStack) => "the calling thread has too little stack left",
            Self::Barred(Bar::InsideTask) => "it was called from a task",
            Self::Barred(Bar::Refused(what)) => return format!("the site has {what}"),
            Self::Held(Hold::Measuring) => "the governor was timing the plain copy",
            Self::Held(Hold::TooFine) => "an iteration is too cheap to track",
            Self::Held(Hold::TooShort) => "too little work was left to wake a helper for",
            Self::Held(Hold::Inner) => "the loops inside it were speculated instead",
            Self::Held(Hold::Lost) => "speculation was tried, and was slower",
            Self::Held(Hold::MayLeave) => "a long iteration that left the loop would run twice",
            Self::Held(Hold::Copying) => "tasks did little but copy",
            Self::Forced => "an iteration had to run in order",
            Self::Between => "a stretch of speculation had just ended",
        }
        .into()
    }

    /// Whether more cores, or idle ones, would leave these iterations plain too.
    pub(super) fn is_final(self) -> bool {
        matches!(
            self,
            Self::Barred(Bar::Refused(_)) | Self::Held(Hold::TooFine | Hold::TooShort)
        )
    }
}

/// The iterations that ran plain for one reason, and their seconds.
pub(super) struct PlainRun {
    pub(super) reason: Reason,
    pub(super) iterations: u64,
    pub(super) time: f64,
}

/// What the committed tasks did together. Times are in seconds.
#[derive(Default)]
pub(super) struct Labour {
    pub(super) iterations: u64,
    pub(super) time: f64,
    /// The part of that which was seen to go on tracking, and the part of that on clones.
    pub(super) tracking: f64,
    pub(super) copying: f64,
    pub(super) reads: u64,
    pub(super) writes: u64,
}

/// The episodes that a long task ended early, by cause.
#[derive(Clone, Copy, Default)]
pub(crate) struct Drops {
    pub(crate) tracking: u64,
    pub(crate) chained: u64,
}

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) visits: u64,
    pub(crate) time: Duration,
    /// The part of that which lay inside no other site.
    pub(crate) outermost: Duration,
    pub(crate) workers: usize,
    pub(crate) stats: Stats,
    /// The committed iterations that the keeper ran itself.
    pub(super) repaired: u64,
    /// Some task has kept results for its repairs.
    pub(crate) keeps_results: bool,
    pub(super) labour: Labour,
    pub(crate) drops: Drops,
    /// By generator, the iterations that did not start where it was predicted to be.
    pub(crate) misdraws: BTreeMap<&'static str, u64>,
    /// It stands for a marked function that has no site.
    pub(crate) is_siteless: bool,
    /// Its plain copy has entered other sites, which have saved so many seconds.
    pub(crate) has_inner: bool,
    pub(crate) saved_inside: f64,
    /// The seconds that speculation has saved, if a governor has reckoned them, and whether it had
    /// a sample of the plain copy to go by.
    pub(crate) saved: Option<f64>,
    pub(crate) is_saving_measured: bool,
    pub(crate) peak_memory: usize,
    pub(crate) conflicts: Conflicts,
    pub(crate) sample: Sample,
    pub(crate) allowance: Allowance,
    pub(crate) simulation: super::simulation::SimulationTally,
    /// Some task has split into tasks of its own.
    pub(crate) has_nested: bool,
    /// The plain copy has come back to the site, so its iterations contain others.
    pub(crate) is_recursive: bool,
    pub(crate) trusted: &'static [&'static str],
    pub(super) plain: Vec<PlainRun>,
    pub(super) stops: Vec<(Abort, u64)>,
    pub(super) frozen: Vec<Frozen>,
    pub(crate) remarks: &'static [(&'static str, Remark)],
    pub(super) types: BTreeMap<&'static str, Typed>,
    /// The variables that tasks may write.
    pub(super) objects: BTreeSet<&'static str>,
}

impl Tally {
    pub(crate) fn ran_plain(&mut self, reason: Reason, iterations: u64, time: f64) {
        match self.plain.iter_mut().find(|run| run.reason == reason) {
            Some(run) => {
                (run.iterations, run.time) = (run.iterations + iterations, run.time + time)
            }
            None if iterations == 0 => {}
            None => self.plain.push(PlainRun {
                reason,
                iterations,
                time,
            }),
        }
    }

    pub(crate) fn committed(&mut self, commit: &Commit) {
        self.repaired += (commit.committed - commit.kept) as u64;
        let (labour, time, traffic) = (&mut self.labour, commit.took.as_secs_f64(), commit.traffic);
        if commit.ran > 0 {
            labour.iterations += commit.ran as u64;
            labour.time += time;
            labour.tracking += traffic.seconds().min(time);
            labour.copying += traffic.copying.as_secs_f64().min(time);
            labour.reads += traffic.reads as u64;
            labour.writes += traffic.writes as u64;
        }
    }

    pub(crate) fn forced(&mut self, why: Abort) {
        match self.stops.iter_mut().find(|stop| stop.0 == why) {
            Some(stop) => stop.1 += 1,
            None => self.stops.push((why, 1)),
        }
    }

    pub(crate) fn note_variables(&mut self, names: &Names) {
        self.types.extend(names.types.iter().copied());
        self.objects.extend(&names.objects);
        for variable in &names.frozen {
            if !self.frozen.contains(variable) {
                self.frozen.push(*variable);
            }
        }
    }

    fn describe_stop(&self, why: Abort) -> String {
        match why {
            Abort::Exit => "leaving the site".into(),
            Abort::InOrder(what) => what.into(),
            Abort::Unshareable(name) => format!("a use of `{name}`"),
            Abort::Frozen if self.frozen.is_empty() => "a write to a borrowed variable".into(),
            Abort::Frozen => {
                let names = self.frozen.iter().map(|one| format!("`{}`", one.name));
                format!("a write to {}", names.collect::<Vec<_>>().join(" or "))
            }
            Abort::Panicked => "a panic".into(),
            Abort::Memory => "more memory or stack than a task may take".into(),
            Abort::Stale | Abort::Cancelled | Abort::Halted => "a task that was stopped".into(),
        }
    }

    /// The plain iterations whose reason is `wanted`, and their seconds.
    pub(super) fn plain_where(&self, wanted: impl Fn(Reason) -> bool) -> (u64, f64) {
        let runs = self.plain.iter().filter(|run| wanted(run.reason));
        runs.fold((0, 0.0), |sum, run| {
            (sum.0 + run.iterations, sum.1 + run.time)
        })
    }

    /// The mean seconds of an iteration that ran plain though it might have been a task.
    pub(super) fn plain_cost(&self) -> Option<f64> {
        let is_fair = |reason| matches!(reason, Reason::Held(Hold::Measuring | Hold::Lost));
        let (iterations, time) = self.plain_where(is_fair);
        (iterations >= ENOUGH && !self.is_recursive).then(|| time / iterations as f64)
    }

    /// The plain time of an iteration over its time in a task, as the governor measured it.
    fn measured_ratio(&self) -> Option<f64> {
        let saved = self
            .saved
            .filter(|_| self.is_saving_measured && !self.is_recursive)?;
        let episodes = self.time.as_secs_f64() - self.plain_where(|_| true).1;
        let plain = (episodes + saved) / self.stats.committed as f64;
        let tracked = self.labour.time / self.labour.iterations as f64;
        Some(plain / tracked).filter(|ratio| ratio.is_normal() && *ratio > 0.0)
    }

    pub(super) fn gains_inside(&self) -> bool {
        self.saved_inside > INNER_GAIN * self.time.as_secs_f64()
    }

    pub(super) fn row(&self, place: Place) -> Row {
        let replay = Replay::new(self.sample.steps(), self.measured_ratio());
        let predicted = (replay.as_ref()).map(|replay| prediction::predict(self, replay));
        let is_cheap = |replay: &Replay| self.keeps_results && replay.repair < CHEAP_REPAIR;
        let was_plain = self.stats.committed + self.stats.rolled_back == 0
            && self.stops.is_empty()
            && !place.is_simulation;
        let plain = self.plain.iter();
        let stops = self.stops.iter();
        let mut row = Row {
            name: place.name,
            file: place.file,
            line: place.line,
            visits: self.visits,
            time: self.time,
            saved: self.saved.or(was_plain.then_some(0.0)),
            is_saving_measured: self.is_saving_measured || self.saved.is_none() && was_plain,
            stats: self.stats,
            repaired: self.repaired,
            peak_memory: self.peak_memory,
            plain: causes(plain.map(|run| (run.reason.describe(), run.iterations))),
            in_order: causes(stops.map(|&(why, count)| (self.describe_stop(why), count))),
            conflicts: self.conflicts.list(&self.sample.chains()),
            predictions: predicted.clone().and_then(Result::ok).unwrap_or_default(),
            trusted: self.trusted.to_vec(),
            advice: Vec::new(),
            place,
            outermost: self.outermost,
            saved_inside: self.saved_inside,
            has_cheap_repairs: replay.as_ref().is_some_and(is_cheap),
            why_unpredicted: predicted.and_then(Result::err),
            is_simulation: place.is_simulation,
            is_recursive: self.is_recursive,
        };
        row.advice = advice::advise(self, &row, replay.as_ref());
        self.simulation.complete(&mut row);
        row
    }
}

fn causes(counts: impl Iterator<Item = (String, u64)>) -> Vec<Cause> {
    let mut causes: Vec<_> = counts.map(|(what, count)| Cause { what, count }).collect();
    causes.sort_by_key(|cause| std::cmp::Reverse(cause.count));
    causes
}
