//! A run is a series of legs, each sequential or on a fixed set of threads. This is how one ends.

/// The first rounds of GVT are not judged: they wait for threads to start.
const UNJUDGED_ROUNDS: u32 = 3;
/// While it warms up, a leg may take this many times as long for an event.
const COLD: f64 = 3.0;
/// A leg may give back half of its lead, and at most this many seconds, which outlast a few time
/// slices lost to another program.
const LONGEST_SLUMP: f64 = 0.02;

/// The fewest events over which a change of speed is told.
const WATCH_EVENTS: u64 = 256;
/// A speed that differs by this factor from the leg's first means that the model has changed.
const CHANGE: f64 = 1.4;

/// Why a leg ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Halt {
    /// No event is left before the horizon.
    Horizon,
    /// It was time for another leg.
    Interrupted,
    /// The model or the output closure asked for it.
    Stopped,
    /// The next event fails or panics.
    Failed,
}

/// The length of a leg. It lasts until both have passed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stint {
    pub seconds: f64,
    pub events: u64,
}

impl Stint {
    pub const ENDLESS: Self = Self::events(u64::MAX);

    pub const fn events(events: u64) -> Self {
        Self {
            seconds: 0.0,
            events,
        }
    }

    pub fn has_passed(&self, seconds: f64, events: u64) -> bool {
        seconds >= self.seconds && events >= self.events
    }
}

/// The next leg.
#[derive(Debug)]
pub enum Leg {
    Sequential(Stint),
    Parallel(Referee),
}

/// The speed that a parallel leg has to keep up.
#[derive(Clone, Copy, Debug)]
pub struct Standard {
    /// The seconds that an event may take.
    pub par: f64,
    /// How many seconds the leg may fall behind that.
    pub stake: f64,
    /// The seconds that are not judged at all, as each process makes its first copies.
    pub grace: f64,
    /// The seconds that it then has to touch new memory, and to fill its caches and windows.
    pub warm_up: f64,
    /// The seconds over which a change of speed is told.
    pub watch: f64,
}

/// Ends a parallel leg when its stint has passed, or as soon as it falls behind or changes speed.
#[derive(Debug)]
pub struct Referee {
    pub threads: usize,
    stint: Stint,
    standard: Standard,
    rounds: u32,
    /// The seconds and the committed events at which judging began, and at the last round.
    first: (f64, u64),
    last: (f64, u64),
    best_lead: f64,
    pub fell_behind: bool,
    /// Where the present watch began, and the events a second in the first.
    watch: (f64, u64),
    first_speed: Option<f64>,
    /// The costs of the processes, and the sequential speed, may be out of date.
    pub has_changed: bool,
}

impl Referee {
    pub fn new(threads: usize, stint: Stint, standard: Standard) -> Self {
        Self {
            threads,
            stint,
            standard,
            rounds: 0,
            first: (0.0, 0),
            last: (0.0, 0),
            best_lead: 0.0,
            fell_behind: false,
            watch: (0.0, 0),
            first_speed: None,
            has_changed: false,
        }
    }

    /// For a leg that runs its stint at any speed.
    pub fn lenient(threads: usize, stint: Stint) -> Self {
        let standard = Standard {
            par: 0.0,
            stake: f64::INFINITY,
            grace: 0.0,
            warm_up: 0.0,
            watch: f64::INFINITY,
        };
        Self::new(threads, stint, standard)
    }

    /// Notes a round of GVT, `seconds` into the leg, and says whether the leg should end.
    pub fn round(&mut self, seconds: f64, committed: u64) -> bool {
        self.rounds = self.rounds.saturating_add(1);
        self.last = (seconds, committed);
        if self.rounds <= UNJUDGED_ROUNDS || seconds < self.standard.grace {
            self.begin_judging();
        }
        let (standard, (seconds, events)) = (self.standard, self.judged());
        let is_cold = standard.warm_up > 0.0;
        let lead = events as f64 * standard.par * if is_cold { COLD } else { 1.0 } - seconds;
        self.best_lead = self.best_lead.max(lead);
        let slump = standard.stake + (self.best_lead / 2.0).min(LONGEST_SLUMP);
        self.fell_behind |= self.best_lead - lead > slump;
        if is_cold && seconds > standard.warm_up {
            self.standard.warm_up = 0.0;
            self.begin_judging();
        }
        self.keep_watch();
        self.fell_behind || self.has_changed || self.ran_its_stint()
    }

    fn begin_judging(&mut self) {
        (self.first, self.watch, self.best_lead) = (self.last, self.last, 0.0);
    }

    fn keep_watch(&mut self) {
        let (seconds, events) = (self.last.0 - self.watch.0, self.last.1 - self.watch.1);
        if seconds >= self.standard.watch && events >= WATCH_EVENTS {
            let speed = events as f64 / seconds;
            let first = *self.first_speed.get_or_insert(speed);
            // No threads are faster than their number, unless events have become cheaper.
            let limit = (first * CHANGE).min(self.threads as f64 * CHANGE / self.standard.par);
            self.has_changed |= !(first / CHANGE..limit).contains(&speed);
            self.watch = self.last;
        }
    }

    pub fn ran_its_stint(&self) -> bool {
        self.stint.has_passed(self.last.0, self.last.1)
    }

    /// The seconds and the events of the leg, without its start and its end.
    pub fn judged(&self) -> (f64, u64) {
        (self.last.0 - self.first.0, self.last.1 - self.first.1)
    }
}
