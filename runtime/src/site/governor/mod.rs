//! The governor: decides whether a site speculates or runs its plain copy.
//!
//! It times the plain copy in short stretches, and speculates once iterations are costly enough
//! and enough of them are left. From then on it keeps a *balance*: the time that the committed
//! iterations would have taken plain, less the time that they did take. When the balance falls
//! too far the trial is lost, and the site's [`Purse`] pays for it.
//!
//! It reads no clock and shares nothing but the purse, so its tests run on a simulated clock. All
//! times are in seconds.

mod costs;
mod level;
mod purse;
#[cfg(all(test, not(loom)))]
mod tests;

pub(super) use purse::Purse;

use super::{Commit, Inside, SiteKind, Traits, Verdict};
use crate::engine::{Ending, Limits};
use costs::Costs;
use level::Level;
use std::time::Instant;

/// The plain time between two looks at the clock, and while a lost trial is being paid for.
const STRETCH: (f64, f64) = (30e-6, 120e-6);
/// The most iterations between two looks, since they may all turn out dear.
const MOST_ITERATIONS: usize = 1 << 16;
/// Cheaper iterations than this cannot pay for being tracked.
const FINEST: f64 = 120e-9;
/// Less work than this cannot pay for waking a helper.
const SHORTEST: f64 = 80e-6;
/// A visit with this much work ahead can spare the time for a sample of its own.
const LONG_VISIT: f64 = 10e-3;
/// The speculative time between two settlements of the balance.
const SETTLEMENT: f64 = 150e-6;
/// The loss that ends a trial, and the most credit that past gains give.
const BALANCE: (f64, f64) = (-300e-6, 6e-3);
/// The cores have to make a site this much faster.
const WORTHWHILE: f64 = 1.04;
/// A site that is this much faster needs a new sample only seldom.
const CLEAR_GAIN: f64 = 1.35;
/// The speculative time after which the plain copy is sampled again: at first, and at most.
const SHELF_LIFE: (f64, f64) = (8e-3, 160e-3);
/// Each sample is believed this many times as long as the last.
const AGEING: f64 = 2.5;
/// It is also at least this many iterations, since a sample is at least one.
const ITERATIONS_TO_A_SAMPLE: f64 = 60.0;
/// The plain time after an episode in which the caches are still cold: at least, and at most.
const WARM_UP: (f64, f64) = (100e-6, 400e-6);
/// A sample may take this share of the speculative time before it.
const SAMPLING: f64 = 0.015;
/// A loop this short that has never been timed is tried at once: each iteration may be long.
const FEW: usize = 64;
/// A task that takes this many times the plain cost of an iteration is overdue.
const OVERDUE: f64 = 4.0;

/// What a site remembers between visits.
#[derive(Clone, Copy)]
pub(super) struct Record {
    costs: Costs,
    level: Level,
    /// The time of the last visit, or 0.
    length: f64,
    balance: f64,
    /// The time spent speculating since the last sample, and how much may be.
    age: f64,
    shelf_life: f64,
    /// The likely time of the untimed visits since the last timed one.
    untimed: f64,
}

impl Record {
    pub(super) const NEW: Self = Self {
        costs: Costs::NEW,
        level: Level::NEW,
        length: 0.0,
        balance: 0.0,
        age: f64::MAX,
        shelf_life: SHELF_LIFE.0,
        untimed: 0.0,
    };
}

/// Why a site is kept plain for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    /// The governor has to time the plain copy.
    Measuring,
    TooFine,
    TooShort,
    /// Speculation was slower.
    Lost,
    /// The sites inside it gain.
    Inner,
    /// A long iteration that left the loop would run twice.
    MayLeave,
    /// In a mode without a governor, tasks did little but copy.
    Copying,
}

/// What has been committed since the balance was last settled.
#[derive(Default)]
struct Takings {
    work: f64,
    tracking: f64,
}

pub(super) struct Governor {
    pub(super) record: Record,
    traits: Traits,
    workers: usize,
    entered: Instant,
    clock: Instant,
    /// The iterations of this visit so far.
    iterations: f64,
    has_own_sample: bool,
    /// The plain time towards the next sample, and what the sites inside saved meanwhile.
    inward: (f64, f64),
    warm_up: f64,
    stretch: usize,
    takings: Takings,
    /// What starting the episode cost, once that is known.
    outlay: Option<f64>,
    /// The longest recent task.
    longest: f64,
    /// The episode has lost, and is being ended.
    is_lost: bool,
    /// The plain time of the episode's work so far, and the time that it took.
    tally: (f64, f64),
}

impl Governor {
    pub(super) fn new(record: Record, traits: Traits, workers: usize, now: Instant) -> Self {
        Self {
            record,
            traits,
            workers,
            entered: now,
            clock: now,
            iterations: 0.0,
            has_own_sample: false,
            inward: (0.0, 0.0),
            warm_up: 0.0,
            stretch: 0,
            takings: Takings::default(),
            outlay: None,
            longest: 0.0,
            is_lost: false,
            tally: (0.0, 0.0),
        }
    }

    fn lap(&mut self, now: Instant) -> f64 {
        (now - std::mem::replace(&mut self.clock, now)).as_secs_f64()
    }

    /// The plain copy has run `iterations` since the last call, in which the sites inside it have
    /// `saved` some time.
    pub(super) fn ran_plain(
        &mut self,
        purse: &mut Purse,
        now: Instant,
        iterations: usize,
        saved: f64,
    ) {
        let (time, record) = (self.lap(now), &mut self.record);
        purse.earn(now, time + std::mem::take(&mut record.untimed));
        self.iterations += iterations as f64;
        if iterations == 0 {
            return;
        } else if time < self.warm_up {
            self.warm_up -= time;
            return;
        }
        self.warm_up = 0.0;
        self.inward = (self.inward.0 + time, self.inward.1 + saved);
        if record.costs.ran_plain(iterations as f64, time) {
            let (time, saved) = std::mem::take(&mut self.inward);
            record.level.sampled(time, saved);
            (record.age, self.has_own_sample) = (0.0, true);
        }
    }

    /// Whether the sites inside a loop should run in its plain copy.
    pub(super) fn is_inward(&self) -> bool {
        self.record.level.is_inward(self.record.costs.plain())
    }

    /// Why not to speculate now, with `remaining` iterations to go.
    pub(super) fn hold(&self, purse: &mut Purse, remaining: Option<usize>) -> Option<Hold> {
        let (record, traits, cost) = (&self.record, self.traits, self.record.costs.plain());
        let so_far = (self.clock - self.entered).as_secs_f64();
        let is_new = record.length == 0.0;
        let known = remaining.map(|remaining| cost * remaining as f64);
        if let Some(ahead) = known.filter(|_| traits.kind == SiteKind::Loop && !traits.may_leave) {
            purse.foresee(ahead);
        }
        let ahead = match (traits.kind, remaining) {
            (_, Some(0 | 1)) => return Some(Hold::TooShort),
            _ if !purse.affords(0.0) => return Some(Hold::Lost),
            (SiteKind::Fork, _) if is_new => return None,
            _ if traits.inside != Inside::Nothing && record.level.is_content(cost) => {
                return Some(Hold::Inner);
            }
            (SiteKind::Fork, _) => {
                return (record.length.max(so_far) < SHORTEST).then_some(Hold::TooShort);
            }
            (_, Some(..=FEW)) if cost == 0.0 && is_new && self.is_bold() => return None,
            _ if cost == 0.0 => return Some(Hold::Measuring),
            _ if cost < FINEST => return Some(Hold::TooFine),
            _ => known.unwrap_or(record.length.max(so_far)),
        };
        let wants_own_sample = ahead > LONG_VISIT && !self.has_own_sample && record.age == 0.0;
        // A loop that has come so far is the less likely to end with its next iterations.
        let risk = 2.0 * cost / (self.iterations + 1.0);
        match () {
            () if ahead < SHORTEST => Some(Hold::TooShort),
            () if self.is_due_a_sample() || wants_own_sample => Some(Hold::Measuring),
            () if traits.may_leave && !purse.affords(risk) => Some(Hold::MayLeave),
            () => None,
        }
    }

    /// Whether to try a short loop before any iteration has been timed.
    fn is_bold(&self) -> bool {
        self.stretch == 0
            && self.iterations == 0.0
            && self.traits.inside != Inside::Sites
            && !self.traits.may_leave
    }

    fn is_due_a_sample(&self) -> bool {
        let Record { costs, age, .. } = self.record;
        let least = ITERATIONS_TO_A_SAMPLE * costs.plain().max(self.longest / 4.0);
        let shelf_life = match costs.is_in_doubt() {
            true => SHELF_LIFE.0 / 4.0,
            false if !costs.is_measured() => least.max(SHELF_LIFE.0 / 4.0),
            false => least.max(self.record.shelf_life),
        };
        self.traits.kind == SiteKind::Loop && age > shelf_life
    }

    /// The iterations that the plain copy may run before the next look at the clock.
    pub(super) fn stretch(&mut self, why: Hold) -> usize {
        let time = if why == Hold::Lost {
            STRETCH.1
        } else {
            STRETCH.0
        };
        self.stretch = match self.record.costs.plain() {
            0.0 => (4 * self.stretch).clamp(1, MOST_ITERATIONS),
            cost => ((time / cost) as usize).clamp(1, MOST_ITERATIONS),
        };
        self.stretch
    }

    /// Returns when the episode's long tasks are to be dropped.
    pub(super) fn start_episode(&mut self, now: Instant, remaining: Option<usize>) -> Limits {
        (self.clock, self.outlay, self.is_lost) = (now, None, false);
        let record = &mut self.record;
        record.costs.interrupt();
        if record.age == f64::MAX {
            record.age = 0.0;
        }
        let (cost, is_gaining) = (record.costs.plain(), record.balance > BALANCE.1 / 2.0);
        let workers = self.workers.min(remaining.unwrap_or(usize::MAX));
        let is_known = cost > 0.0 && self.traits.kind == SiteKind::Loop;
        Limits {
            tracking: 1.0 - WORTHWHILE / workers as f64,
            time: if is_known && !is_gaining {
                OVERDUE * cost
            } else {
                f64::MAX
            },
            heeds_chains: !is_gaining,
        }
    }

    /// A task has committed.
    pub(super) fn committed(&mut self, commit: &Commit) -> Verdict {
        let (took, now) = (commit.took.as_secs_f64(), commit.reviewed.end);
        let share = commit.committed.min(commit.ran) as f64 / commit.ran.max(1) as f64;
        // A task that read too early may have ended early, and its repairs then show the work.
        let work = match commit.committed > commit.kept {
            true => (took * share).max((now - commit.reviewed.start).as_secs_f64()),
            false => took * share,
        };
        let tracking = commit.traffic.seconds() * share;
        if commit.committed > 0 {
            (self.record.costs).ran_tracked(commit.committed as f64, work, tracking);
        }
        self.iterations += commit.committed as f64;
        self.takings.work += work;
        self.takings.tracking += tracking;
        self.longest = took.max(self.longest * 0.995);
        if (now - self.clock).as_secs_f64() < SETTLEMENT {
            return Verdict::Go;
        }
        let (ratio, loss) = self.settle(now);
        // What starting has cost is spent, and what is under way is still to be counted.
        let slack = 2.0 * *self.outlay.get_or_insert(loss.min(-BALANCE.0)) + ratio * self.longest;
        self.is_lost = self.record.balance < BALANCE.0 - slack;
        match () {
            () if self.is_lost => Verdict::Stop,
            () if self.is_due_a_sample() => Verdict::WindDown,
            () => Verdict::Go,
        }
    }

    /// Brings the balance up to date. Returns the plain time of the work over its tracked time, and
    /// what has been lost.
    fn settle(&mut self, now: Instant) -> (f64, f64) {
        let (time, Takings { work, tracking }) = (self.lap(now), std::mem::take(&mut self.takings));
        let record = &mut self.record;
        let counted = (1.0 - tracking / work.max(f64::MIN_POSITIVE)).max(0.1);
        let ratio = match self.traits.kind {
            SiteKind::Loop => record.costs.ratio(record.level.time_for(counted)),
            SiteKind::Fork => counted,
        };
        let plain = work * ratio;
        self.tally = (self.tally.0 + plain, self.tally.1 + time);
        let most = BALANCE.1.max(8.0 * ratio * self.longest);
        record.balance = most.min(record.balance + plain - WORTHWHILE * time);
        record.age += time;
        (ratio, (time - plain).max(0.0))
    }

    /// The episode's memory is gone. Returns the time that it saved, and whether samples of the
    /// plain copy bear that out.
    pub(super) fn end_episode(
        &mut self,
        purse: &mut Purse,
        now: Instant,
        ending: Ending,
    ) -> (f64, bool) {
        self.settle(now);
        purse.pass(now);
        if self.record.costs.is_measured() || self.traits.kind == SiteKind::Fork {
            purse.save(self.tally.0 - WORTHWHILE * self.tally.1);
        }
        let (is_sampled, record) = (self.is_due_a_sample(), &mut self.record);
        if self.is_lost || record.balance < BALANCE.0 {
            let likely = OVERDUE * record.costs.plain().max(self.longest.min(self.tally.0));
            purse.pay(-std::mem::take(&mut record.balance), likely);
            record.level.lost();
            record.shelf_life = SHELF_LIFE.0;
        } else if ending == Ending::Dropped {
            // Its credit would let the same task be dropped again and again.
            purse.pay(self.longest.min(-BALANCE.0), 0.0);
            record.balance = 0.0;
        }
        if is_sampled {
            let is_clear = self.tally.0 > CLEAR_GAIN * self.tally.1;
            let most = if is_clear {
                SHELF_LIFE.1
            } else {
                SHELF_LIFE.1 / 4.0
            };
            record.shelf_life = most.min(AGEING * record.shelf_life);
        }
        let affordable = SAMPLING * record.age.min(record.shelf_life);
        record.costs.plan_sample(affordable);
        self.warm_up = affordable.clamp(WARM_UP.0, WARM_UP.1);
        let (plain, time) = std::mem::take(&mut self.tally);
        let is_measured = self.traits.kind == SiteKind::Loop && record.costs.is_precise();
        (plain - time, is_measured)
    }

    /// Ends the visit, and returns how many of the next may go untimed.
    pub(super) fn leave(&mut self) -> usize {
        let length = (self.clock - self.entered).as_secs_f64().max(20e-9);
        let enough = match self.record.costs.plain() < FINEST {
            true => 4.0 * SHORTEST,
            false => SHORTEST / 2.0,
        };
        let passes = ((enough / length) as usize).min(1024);
        (self.record.length, self.record.untimed) = (length, length * passes as f64);
        passes
    }
}
