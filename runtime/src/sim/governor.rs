//! Mode `auto`: how many threads pay, down to none but the caller.
//!
//! A run begins sequentially, in timed slices. A trial on several threads has a price: dealing the
//! processes out and gathering them again, and the stake that the [`Referee`] lets it fall behind.
//! Trials are bought from a small share of the run's time, so a short run never has one. While
//! threads win, their legs grow, with a few sequential slices between them to keep the comparison
//! fresh. The governor reads no clock: it is told what each leg took.

use super::leg::{Leg, Referee, Standard, Stint};

/// The share of a run's time that lost trials may take.
const TRIAL_SHARE: f64 = 0.01;
/// The share of what threads have won that lost trials may take too.
const WINNINGS_SHARE: f64 = 0.25;
/// Early trials may borrow from the time still to come, up to this many times that gone by. The
/// bound is there because a model may stop long before its end time.
const FORESIGHT: f64 = 24.0;
/// After this many lost trials nothing more is borrowed, so that some is left for later.
const BORROWING_TRIALS: u32 = 3;
/// An end time further off than this many times the run so far only stands for "never".
const REMOTEST_END: f64 = 1e5;
/// Threads must be this much faster to be kept, since both speeds are measured with noise.
const MARGIN: f64 = 1.04;

/// Seconds to start and join a thread,
const THREAD_COST: f64 = 100e-6;
/// and to deal out and gather one process or pending event.
const ITEM_COST: f64 = 60e-9;
/// The seconds, besides two switches, in which threads with cheap events come up to speed. Most go
/// into page faults, of which there are fewer the fewer events there are,
const WARM_UP: f64 = 1.5e-3;
/// so the time shrinks once an event takes longer than this.
const CHEAP_EVENT: f64 = 200e-9;
/// The copies that each process makes before it has learnt how seldom to make them.
const FIRST_COPIES: f64 = 3.0;
/// Copies are timed again when the run has become this many times as long.
const COPY_TIMING_INTERVAL: f64 = 4.0;
/// The least stake: some tens of rounds of GVT,
const STAKE: f64 = 200e-6;
/// and the time of this many events, since events commit in bursts.
const STAKE_EVENTS: f64 = 16.0;
/// The stake doubles with each of this many losses, so that uneven work gets a fair trial too.
const RAISES: u32 = 4;
/// The most seconds that winnings add to a stake: two time slices lost to another program.
const RICHEST_STAKE: f64 = 8e-3;

/// The sequential speed is the median of this many slices, so one may be cold or disturbed.
const SLICES: usize = 3;
/// The bounds of a slice, in seconds and in events.
const SHORTEST_SLICE: f64 = 250e-6;
const LONGEST_SLICE: f64 = 20e-3;
const SLICE_EVENTS: u64 = 8;
/// A slice takes this share of the run so far, or while threads win, of a parallel leg.
const SLICE_OF_RUN: f64 = 1.0 / 16.0;
const SLICE_OF_LEG: f64 = 1.0 / 256.0;

/// The first and the longest parallel leg, in seconds and in times the cost of a switch.
const FIRST_LEG: (f64, f64) = (10e-3, 16.0);
const LONGEST_LEG: (f64, f64) = (0.5, 256.0);
/// A change of speed is told over this many seconds, or this many times what a new leg costs.
const WATCH: (f64, f64) = (8e-3, 16.0);
/// A leg in which nothing changed is followed by one this many times as long.
const LEG_GROWTH: f64 = 4.0;
/// The fewest events that say anything about the processes' costs.
const LEG_EVENTS: u64 = 64;
/// After this many wins, the numbers of threads that did worse get another trial.
const WINS_BETWEEN_PROBES: u32 = 8;

/// What a leg took and did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lap {
    pub seconds: f64,
    pub events: u64,
    /// The simulation time that passed.
    pub time: f64,
}

/// What is known of a simulation between two legs.
pub struct Outlook<'a> {
    /// The simulation time until the end.
    pub time_left: f64,
    /// Its processes and pending events.
    pub items: usize,
    /// Times some copies of states, and gives the seconds for those and for one of every state.
    pub time_copies: &'a mut dyn FnMut() -> (f64, f64),
}

/// The seconds that it should take to go from one thread to `threads` and back.
pub fn switch_cost(threads: usize, items: usize) -> f64 {
    THREAD_COST * (threads - 1) as f64 + ITEM_COST * items as f64
}

/// The length of parallel legs. Processes move between legs, so legs are short while they do.
#[derive(Default)]
pub struct LegLength(f64);

impl LegLength {
    pub fn stint(&mut self, switch: f64) -> Stint {
        let bound = |(seconds, switches): (f64, f64)| seconds.max(switches * switch);
        self.0 = self.0.clamp(bound(FIRST_LEG), bound(LONGEST_LEG));
        Stint {
            seconds: self.0,
            events: LEG_EVENTS,
        }
    }

    pub fn adapt(&mut self, has_changed: bool) {
        self.0 *= if has_changed { 0.5 } else { LEG_GROWTH };
    }
}

/// A number of threads, and its speedup when it was last tried.
struct Rung {
    threads: usize,
    speedup: Option<f64>,
}

pub struct ThreadGovernor {
    /// All threads, half of them, and so on down to two.
    rungs: Vec<Rung>,
    /// The latest slices, the last of them newest, and the one under way.
    slices: [Lap; SLICES],
    open: Lap,
    /// Slices, and their seconds, since the last parallel leg.
    fresh: usize,
    rested: f64,
    elapsed: f64,
    /// The seconds that parallel legs have lost, and won.
    spent: f64,
    won: f64,
    /// Lost trials since the last win, and wins in all.
    losses: u32,
    wins: u32,
    may_borrow: bool,
    length: LegLength,
    /// The cost of the last switch. Caches take about as long again to warm.
    switch: f64,
    /// The seconds that a copy of every state takes, and the length of the run when that was timed.
    copying: (f64, f64),
}

impl ThreadGovernor {
    /// A governor for up to `threads`, which are two or more.
    pub fn new(threads: usize, may_borrow: bool) -> Self {
        let halves = std::iter::successors(Some(threads), |&n| (n > 2).then(|| n.div_ceil(2)));
        let rung = |threads| Rung {
            threads,
            speedup: None,
        };
        Self {
            rungs: halves.map(rung).collect(),
            slices: [Lap::default(); SLICES],
            open: Lap::default(),
            fresh: 0,
            rested: 0.0,
            elapsed: 0.0,
            spent: 0.0,
            won: 0.0,
            losses: 0,
            wins: 0,
            may_borrow,
            length: LegLength::default(),
            switch: 0.0,
            copying: (0.0, 0.0),
        }
    }

    /// The seconds that the run could still lose to trials. Under zero, it has borrowed them.
    pub fn credit(&self) -> f64 {
        TRIAL_SHARE * (self.elapsed + self.open.seconds) + WINNINGS_SHARE * self.won - self.spent
    }

    /// Whether copying the states would be most of the price of a trial.
    pub fn has_dear_copies(&self) -> bool {
        FIRST_COPIES * self.copying.0 > WARM_UP && self.best().is_none()
    }

    /// Whether the last trial was lost.
    pub fn is_losing(&self) -> bool {
        self.losses > 0
    }

    pub fn next(&mut self, mut outlook: Outlook) -> Leg {
        let trial = (self.fresh >= SLICES).then(|| self.trial(&mut outlook));
        match trial.flatten() {
            Some(referee) => Leg::Parallel(referee),
            None => {
                let slice = self.slice();
                Leg::Sequential(Stint {
                    seconds: slice.seconds - self.open.seconds,
                    events: slice.events.saturating_sub(self.open.events),
                })
            }
        }
    }

    pub fn ran_sequentially(&mut self, lap: Lap) {
        let slice = self.slice();
        self.open.seconds += lap.seconds;
        self.open.events += lap.events;
        self.open.time += lap.time;
        if slice.has_passed(self.open.seconds, self.open.events) {
            self.elapsed += self.open.seconds;
            self.rested += self.open.seconds;
            self.fresh += 1;
            self.slices.rotate_left(1);
            self.slices[SLICES - 1] = std::mem::take(&mut self.open);
        }
    }

    pub fn ran_in_parallel(&mut self, lap: Lap, referee: &Referee, has_migrated: bool) {
        let cost = self.event_cost();
        // What seems to be more than the threads can give comes from events that became cheaper.
        let work = (lap.events as f64 * cost).min(referee.threads as f64 * lap.seconds);
        let gain = work - lap.seconds;
        self.won += gain.max(0.0);
        self.spent -= gain.min(0.0);
        self.elapsed += lap.seconds;
        (self.fresh, self.rested, self.open) = (0, 0.0, Lap::default());

        // A leg that was cut short must pay for its switch, since the next may be as short.
        let is_steady = referee.ran_its_stint() && referee.judged().1 > 0;
        let (seconds, events) = match is_steady && !has_migrated {
            true => referee.judged(),
            false => (lap.seconds, lap.events),
        };
        let speedup = events as f64 * cost / seconds.max(f64::MIN_POSITIVE);
        let mut speedup = speedup.min(referee.threads as f64);
        if referee.fell_behind {
            speedup = speedup.min(1.0);
        }
        if speedup >= MARGIN {
            (self.wins, self.losses) = (self.wins + 1, 0);
            self.length.adapt(has_migrated || referee.has_changed);
        }
        let forgets = speedup >= MARGIN && self.wins.is_multiple_of(WINS_BETWEEN_PROBES);
        for rung in &mut self.rungs {
            if rung.threads == referee.threads {
                // A machine's speed changes from moment to moment, so one bad leg ousts no winner.
                let before = rung.speedup.filter(|&before| before >= MARGIN);
                rung.speedup = Some(before.map_or(speedup, |before| before.midpoint(speedup)));
            } else if forgets {
                rung.speedup = None;
            }
        }
        if self.best().is_none() {
            self.losses += 1;
            if gain < 0.0 {
                self.length = LegLength::default();
            }
        }
    }

    /// The seconds that an event takes sequentially.
    fn event_cost(&self) -> f64 {
        let mut costs = (self.slices).map(|slice| slice.seconds / slice.events.max(1) as f64);
        costs.sort_by(f64::total_cmp);
        costs[SLICES / 2]
    }

    fn slice(&self) -> Stint {
        let seconds = match self.best() {
            Some(_) => self.length.0 * SLICE_OF_LEG,
            None if self.won > self.spent => self.rested,
            None => self.elapsed * SLICE_OF_RUN,
        };
        Stint {
            seconds: seconds
                .clamp(SHORTEST_SLICE, LONGEST_SLICE)
                .max(self.switch),
            events: SLICE_EVENTS,
        }
    }

    /// The rung that wins by most, if any does.
    fn best(&self) -> Option<usize> {
        let speedups = self.rungs.iter().map(|rung| rung.speedup.unwrap_or(0.0));
        let winners = speedups.enumerate().filter(|one| one.1 >= MARGIN);
        Some(winners.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }

    /// A parallel leg, if one is due.
    fn trial(&mut self, outlook: &mut Outlook) -> Option<Referee> {
        let best = self.best();
        let is_untried = |&rung: &usize| self.rungs.get(rung).is_some_and(|r| r.speedup.is_none());
        let probe = best.and_then(|best| {
            [best.wrapping_sub(1), best + 1]
                .into_iter()
                .find(is_untried)
        });
        let rung = (probe.or(best)).unwrap_or(self.losses as usize % self.rungs.len());
        let threads = self.rungs[rung].threads;

        let (switch, cost) = (switch_cost(threads, outlook.items), self.event_cost());
        let raise = f64::from(1 << self.losses.min(RAISES));
        let stake = (STAKE + switch / 2.0) * raise;
        let warm_up = (WARM_UP + 2.0 * switch) * (CHEAP_EVENT / cost).min(1.0);
        let price = switch + warm_up + stake + cost;
        let sum = |part: fn(&Lap) -> f64| self.slices.iter().map(part).sum::<f64>();
        // Infinite or NaN if there is no end, or if time has stood still.
        let seconds_left = outlook.time_left * sum(|lap| lap.seconds) / sum(|lap| lap.time);
        // Copies are timed only for a trial that is due if they are free, and seldom.
        let is_stale = self.elapsed > COPY_TIMING_INTERVAL * self.copying.1;
        let is_due = |grace: f64| {
            let is_worth_it =
                seconds_left.is_nan() || seconds_left >= FIRST_LEG.1 * (switch + grace) / 2.0;
            is_worth_it && (best.is_some() || self.can_afford(price + grace, seconds_left))
        };
        if is_stale && is_due(0.0) {
            let (took, all) = (outlook.time_copies)();
            (self.copying, self.spent) = ((all, self.elapsed), self.spent + took);
            return self.trial(outlook);
        }
        let grace = FIRST_COPIES * self.copying.0 / threads as f64;
        if !is_due(grace) {
            return None;
        }
        self.switch = switch;
        let stint = match probe {
            Some(_) => LegLength::default().stint(switch + grace),
            None => self.length.stint(switch + grace),
        };
        let cushion = ((self.won - self.spent) * WINNINGS_SHARE).clamp(0.0, RICHEST_STAKE);
        let standard = Standard {
            par: if best.is_some() { cost } else { cost / MARGIN },
            stake: stake + cushion + STAKE_EVENTS * cost * raise,
            grace,
            warm_up,
            watch: WATCH.0.max(WATCH.1 * (switch + grace + warm_up)),
        };
        Some(Referee::new(threads, stint, standard))
    }

    fn can_afford(&self, price: f64, seconds_left: f64) -> bool {
        let mut loan = 0.0;
        if self.may_borrow
            && self.losses < BORROWING_TRIALS
            && seconds_left < REMOTEST_END * self.elapsed
        {
            loan = seconds_left.min(FORESIGHT * self.elapsed);
        }
        // However rich the run is, each loss doubles the wait, until trials take only their share.
        let wait = price * 2f64.powf(self.losses.into()).min(1.0 / TRIAL_SHARE);
        self.rested >= wait && price <= self.credit() + TRIAL_SHARE * loan
    }
}

#[cfg(test)]
mod tests;
