//! The governor: decides, by the clock, whether a site speculates or runs its plain copy.
//!
//! It times the plain copy in short stretches, and speculates once iterations are costly enough
//! and enough of them are left. From then on it keeps a *balance*: the time that the committed
//! iterations would have taken plain, less the time that they did take. When the balance falls
//! too far, the site runs up a *debt* of plain time, a growing multiple of the loss, and tries
//! again when that is paid. So losses stay a small part of the whole, and a loop that changes its
//! character is followed in both directions. All times are in seconds.

use super::level::{self, Level};
use super::{Commit, Inside, Site, SiteKind};
use std::time::Instant;

/// The plain time between two looks at the clock, and the least that makes a sample.
const STRETCH: f64 = 30e-6;
/// Cheaper iterations than this cannot pay for being tracked.
const FINEST: f64 = 120e-9;
/// Less work than this cannot pay for waking a helper.
const SHORTEST: f64 = 80e-6;
/// From this cost on, tracking hardly counts, and a task's own time stands for the plain time.
const COARSE: f64 = 15e-6;
/// The loss that ends a trial, and the most credit that past gains give.
const BALANCE: (f64, f64) = (-300e-6, 6e-3);
/// The first debt and the largest, as multiples of the loss.
const PENALTY: (f64, f64) = (3.0, 80.0);
/// How long a sample of the plain cost is believed.
const SHELF_LIFE: f64 = 0.1;
/// A loop this short that has never been timed is tried at once: each iteration may be long.
const FEW: usize = 64;

/// What a site remembers between visits.
#[derive(Clone, Copy)]
pub(super) struct Record {
    /// The plain time of an iteration, or 0 if it is unknown.
    cost: f64,
    /// The last sample of that.
    sample: f64,
    /// The time of the last visit, or 0.
    length: f64,
    balance: f64,
    debt: f64,
    penalty: f64,
    /// What the last trial lost.
    loss: f64,
    /// Time spent speculating since `cost` was measured.
    age: f64,
    level: Level,
}

impl Record {
    pub(super) const NEW: Self = Self {
        cost: 0.0,
        sample: f64::MAX,
        length: 0.0,
        balance: 0.0,
        debt: 0.0,
        penalty: PENALTY.0,
        loss: f64::MAX,
        age: 0.0,
        level: Level::NEW,
    };
}

/// Why the governor keeps a site plain for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    /// It has to time the plain copy.
    Measuring,
    TooFine,
    TooShort,
    /// Speculation was slower.
    Lost,
    /// The sites inside it gain.
    Inner,
}

/// What has been committed since the balance was last brought up to date.
#[derive(Default)]
struct Takings {
    iterations: f64,
    work: f64,
    tracking: f64,
}

pub(super) struct Governor {
    pub(super) record: Record,
    entered: Instant,
    clock: Instant,
    /// Plain iterations and their time, towards the next sample.
    sample: (f64, f64),
    /// What the thread's sites had saved when that sample began.
    saved: f64,
    stretch: usize,
    takings: Takings,
    /// Recent speculative iterations and their time.
    recent: (f64, f64),
    /// The debt stands only if a fresh sample confirms that the plain copy is faster.
    on_appeal: bool,
    /// Plain time that no sample should include, since an episode has left the caches cold.
    warm_up: f64,
    /// The loss that starting the episode made, once that is known.
    outlay: Option<f64>,
    /// The longest recent task.
    longest: f64,
}

impl Governor {
    pub(super) fn new(record: Record) -> Self {
        let now = Instant::now();
        Self {
            record,
            entered: now,
            clock: now,
            sample: (0.0, 0.0),
            saved: level::saved(),
            stretch: 0,
            takings: Takings::default(),
            recent: (0.0, 0.0),
            on_appeal: false,
            warm_up: 0.0,
            outlay: None,
            longest: 0.0,
        }
    }

    fn lap(&mut self, now: Instant) -> f64 {
        (now - std::mem::replace(&mut self.clock, now)).as_secs_f64()
    }

    /// The plain copy has run `iterations` since the last call.
    pub(super) fn ran_plain(&mut self, iterations: usize) {
        if iterations == 0 {
            return;
        }
        let time = self.lap(Instant::now());
        self.record.debt -= time;
        if time < self.warm_up {
            self.warm_up -= time;
            return;
        }
        self.warm_up = 0.0;
        self.sample = (self.sample.0 + iterations as f64, self.sample.1 + time);
        let enough = if self.recent.1 > 0.0 {
            4.0 * STRETCH
        } else {
            STRETCH / 2.0
        };
        if self.sample.1 >= enough {
            self.close_sample();
        }
    }

    fn close_sample(&mut self) {
        let (iterations, time) = std::mem::take(&mut self.sample);
        let (sample, saved) = (time / iterations, level::saved());
        (self.record.level).sampled(time, saved - std::mem::replace(&mut self.saved, saved));
        // An interrupt can make one short sample dear, so a rise counts when the next confirms it.
        let last = std::mem::replace(&mut self.record.sample, sample);
        let cost = if self.on_appeal {
            sample
        } else {
            sample.min(last)
        };
        (self.record.cost, self.record.age) = (cost, 0.0);
        let speculative = self.recent.1 / self.recent.0;
        if std::mem::take(&mut self.on_appeal) && self.record.cost > 1.25 * speculative {
            self.record.debt = 0.0;
        }
    }

    /// Whether the sites inside a loop should run in its plain copy.
    pub(super) fn is_inward(&self) -> bool {
        self.record.level.is_inward(self.record.cost)
    }

    /// Why not to speculate now, with `remaining` iterations to go.
    pub(super) fn hold(&self, site: &Site, remaining: Option<usize>) -> Option<Hold> {
        let Record {
            cost,
            length,
            debt,
            age,
            ..
        } = self.record;
        let ahead = match (site.kind, remaining) {
            (_, Some(0 | 1)) => return Some(Hold::TooShort),
            _ if debt > 0.0 => return Some(Hold::Lost),
            (SiteKind::Fork, _) if length == 0.0 => return None,
            _ if site.inside != Inside::Nothing && self.record.level.is_content(cost) => {
                return Some(Hold::Inner);
            }
            (SiteKind::Loop, Some(..=FEW))
                if length == 0.0
                    && cost == 0.0
                    && self.stretch == 0
                    && site.inside != Inside::Sites =>
            {
                return None;
            }
            (SiteKind::Fork, _) => length.max((self.clock - self.entered).as_secs_f64()),
            _ if cost == 0.0 || age > SHELF_LIFE => return Some(Hold::Measuring),
            _ if cost < FINEST => return Some(Hold::TooFine),
            (_, Some(remaining)) => cost * remaining as f64,
            (_, None) => length.max((self.clock - self.entered).as_secs_f64()),
        };
        (ahead < SHORTEST).then_some(Hold::TooShort)
    }

    /// The iterations that the plain copy may run before the next look at the clock.
    pub(super) fn stretch(&mut self) -> usize {
        self.stretch = match self.record.cost {
            0.0 => (4 * self.stretch).max(1),
            cost => ((STRETCH / cost) as usize).clamp(1, 1 << 20),
        };
        self.stretch
    }

    pub(super) fn start_episode(&mut self) {
        (self.clock, self.outlay) = (Instant::now(), None);
    }

    /// False if the episode should end.
    pub(super) fn committed(&mut self, commit: &Commit) -> bool {
        let took = commit.took.as_secs_f64();
        let share = commit.committed.min(commit.ran) as f64 / commit.ran.max(1) as f64;
        let reviewed = (commit.reviewed.end - commit.reviewed.start).as_secs_f64();
        self.takings.iterations += commit.committed as f64;
        self.takings.work += if commit.committed > commit.kept {
            reviewed.max(took * share)
        } else {
            took * share
        };
        self.takings.tracking += commit.tracking() * share;
        self.longest = took.max(self.longest * 0.995);
        let is_due = (commit.reviewed.end - self.clock).as_secs_f64() > 5.0 * STRETCH;
        !is_due || self.settle(commit.reviewed.end, true)
    }

    /// Brings the balance up to date. False if speculation should stop.
    fn settle(&mut self, now: Instant, is_running: bool) -> bool {
        let time = self.lap(now);
        let Takings {
            iterations,
            work,
            tracking,
        } = std::mem::take(&mut self.takings);
        let record = &mut self.record;
        let is_coarse = work > COARSE * iterations && tracking < work / 4.0;
        let plain = if is_coarse || record.cost == 0.0 {
            record.level.time_for((work - tracking).max(0.0))
        } else {
            record.age += time;
            (work - tracking)
                .max(work / 2.0)
                .min(record.cost * iterations)
        };
        level::note_saved(plain - time);
        self.recent = (self.recent.0 * 0.9 + iterations, self.recent.1 * 0.9 + time);
        // A second core has to earn something.
        record.balance =
            (record.balance + plain - 1.04 * time).min(BALANCE.1.max(32.0 * self.longest));
        if record.balance > BALANCE.1 / 2.0 {
            record.penalty = PENALTY.0;
        }
        // The cost of starting is spent, so it is no reason to stop.
        let outlay = *self.outlay.get_or_insert((time - plain).max(0.0));
        let allowance = 2.0 * self.longest + if is_running { 2.0 * outlay } else { 0.0 };
        if record.balance >= BALANCE.0 - allowance {
            return record.age <= SHELF_LIFE;
        }
        let loss = -std::mem::take(&mut record.balance);
        // A thread that was held up once is no reason for a long debt.
        let loss = loss.min(std::mem::replace(&mut record.loss, loss));
        record.debt = (record.penalty * loss).min(1f64.max(50.0 * loss));
        record.level.lost();
        record.penalty = PENALTY.1.min(record.penalty * 5.0);
        (self.on_appeal, self.sample) = (!is_coarse && self.recent.0 > 0.0, (0.0, 0.0));
        false
    }

    pub(super) fn end_episode(&mut self) {
        self.warm_up = 3.0 * STRETCH;
        if self.record.debt > 0.0 {
            self.lap(Instant::now());
            self.takings = Takings::default();
        } else {
            self.settle(Instant::now(), false);
        }
        self.saved = level::saved();
    }

    /// Ends the visit, and returns how many of the next may go untimed.
    pub(super) fn leave(&mut self) -> usize {
        if self.sample.0 > 0.0 && !self.on_appeal && self.recent.1 == 0.0 {
            self.close_sample();
        }
        let length = (self.clock - self.entered).as_secs_f64().max(20e-9);
        self.record.length = length;
        let enough = if self.record.cost < FINEST {
            4.0 * SHORTEST
        } else {
            SHORTEST / 2.0
        };
        let passes = ((enough / length) as usize).min(1024);
        self.record.debt -= length * passes as f64;
        passes
    }
}
