//! All that is recorded about one site, and the row that is made of it.

use super::conflicts::Conflicts;
use super::replay::Replay;
use super::sample::Sample;
use super::{Cause, Prediction, Row, advice};
use crate::record::Place;
use crate::site::{Bar, Frozen, Hold, Names};
use crate::stats::Stats;
use forerun_stm::Abort;
use std::collections::BTreeMap;
use std::time::Duration;

const CORES: [usize; 3] = [2, 8, 64];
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
    fn is_final(self) -> bool {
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

#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) visits: u64,
    pub(crate) time: Duration,
    pub(crate) stats: Stats,
    /// The seconds that speculation has saved, if a governor has reckoned them, and whether it had
    /// a sample of the plain copy to go by.
    pub(crate) saved: Option<f64>,
    pub(crate) is_saving_measured: bool,
    pub(crate) peak_memory: usize,
    pub(crate) conflicts: Conflicts,
    pub(crate) sample: Sample,
    pub(crate) simulation: super::simulation::SimulationTally,
    /// Some task has split into tasks of its own.
    pub(crate) has_nested: bool,
    /// The plain copy has come back to the site, so its iterations contain others.
    pub(crate) is_recursive: bool,
    pub(crate) trusted: &'static [&'static str],
    pub(super) plain: Vec<PlainRun>,
    pub(super) stops: Vec<(Abort, u64)>,
    pub(super) frozen: Vec<Frozen>,
    /// The variables that a Cargo feature would track better, each with that feature.
    pub(super) unadapted: BTreeMap<&'static str, &'static str>,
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

    pub(crate) fn forced(&mut self, why: Abort) {
        match self.stops.iter_mut().find(|stop| stop.0 == why) {
            Some(stop) => stop.1 += 1,
            None => self.stops.push((why, 1)),
        }
    }

    pub(crate) fn note_variables(&mut self, names: &Names) {
        self.unadapted.extend(names.unadapted.iter().copied());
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
    fn plain_where(&self, wanted: impl Fn(Reason) -> bool) -> (u64, f64) {
        let runs = self.plain.iter().filter(|run| wanted(run.reason));
        runs.fold((0, 0.0), |sum, run| {
            (sum.0 + run.iterations, sum.1 + run.time)
        })
    }

    fn predict(&self, replay: &Replay) -> Vec<Prediction> {
        let (fixed, serial) = match self.is_recursive {
            true => (0, 0.0),
            false => self.plain_where(Reason::is_final),
        };
        let iterations = (self.stats.committed + self.stats.plain).saturating_sub(fixed);
        let parallel = iterations.max(1) as f64 * replay.plain;
        let predict = |cores| Prediction {
            cores,
            speedup: (serial + parallel) / (serial + parallel / replay.speedup(cores)),
            is_rough: self.has_nested,
        };
        CORES.map(predict).into()
    }

    pub(super) fn row(&self, place: Place) -> Row {
        let is_fair = |reason| matches!(reason, Reason::Held(Hold::Measuring | Hold::Lost));
        let (iterations, time) = self.plain_where(is_fair);
        let timed = (iterations >= ENOUGH && !self.is_recursive).then(|| time / iterations as f64);
        let replay = Replay::new(self.sample.steps(), timed);
        let plain = self.plain.iter();
        let stops = self.stops.iter();
        let mut row = Row {
            name: place.name,
            file: place.file,
            line: place.line,
            visits: self.visits,
            time: self.time,
            stats: self.stats,
            peak_memory: self.peak_memory,
            plain: causes(plain.map(|run| (run.reason.describe(), run.iterations))),
            in_order: causes(stops.map(|&(why, count)| (self.describe_stop(why), count))),
            conflicts: self.conflicts.list(&self.sample.chains()),
            predictions: replay.as_ref().map_or(Vec::new(), |r| self.predict(r)),
            trusted: self.trusted.to_vec(),
            advice: Vec::new(),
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
