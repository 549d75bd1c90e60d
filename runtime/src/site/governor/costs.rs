//! What a site's iterations cost in the plain copy, and what tracking adds. Times are in seconds.
//!
//! A *sample* of the plain copy is set against the tasks that follow it. The ratio of the two holds
//! on when the iterations change, and a new sample is added to it from time to time. A short sample
//! may miss rare long iterations, so the spread of the tasks' times says how far it is believed.

/// The plain time over which the mean cost is taken.
const MEMORY: f64 = 4e-3;
/// A sample has this many stretches, of which the dearest is left out, as an interrupt may be in it,
const STRETCHES: u32 = 5;
/// or fewer that take this long together.
const LONG_SAMPLE: f64 = 500e-6;
/// The task time over which the tracked cost is taken, unless that is fewer tasks than this.
const WINDOW: (f64, f64) = (3e-3, 12.0);
/// What the earlier samples weigh when one is added.
const KEPT: f64 = 0.75;
/// A sample is made long enough for this standard error, as a share, if there is time.
const PRECISION: f64 = 0.04;
/// With a greater one than this, the ratio is only an estimate.
const ROUGH: f64 = 0.08;
/// A ratio is taken to lie within this many standard errors of the measured one.
const DOUBT: f64 = 1.5;
/// A plain sample may have met cold caches, so it overrules the counted accesses only this far.
const COLD: f64 = 0.85;
/// If tracking takes this much more of the tasks' time, the ratio is out of date.
const RISE: f64 = 0.15;
/// The plain copy also does what the keeper does at a commit, so it may take longer than a task.
const HIGHEST: f64 = 1.2;

/// Iterations and their time.
#[derive(Clone, Copy)]
struct Span {
    iterations: f64,
    time: f64,
}

impl Span {
    const NONE: Self = Self {
        iterations: 0.0,
        time: 0.0,
    };

    fn add(&mut self, other: Self, kept: f64) {
        self.iterations = kept * self.iterations + other.iterations;
        self.time = kept * self.time + other.time;
    }

    /// 0 if there are none.
    fn cost(self) -> f64 {
        self.time / self.iterations.max(f64::MIN_POSITIVE)
    }
}

/// The time of plain samples, what they would have taken tracked, and the variance of that.
#[derive(Clone, Copy)]
struct Comparison([f64; 3]);

#[derive(Clone, Copy)]
pub(super) struct Costs {
    plain: Span,
    /// The sample that is being taken, with its stretches and the dearest of them.
    open: (Span, u32, Span),
    /// The least time that it should take.
    wanted: f64,
    /// The last sample, until enough tasks have followed it.
    sample: Option<Span>,
    /// Recent tasks, their number, and the sum of their squared deviations.
    tracked: (Span, f64, f64),
    /// The tasks since the sample, and their time.
    since: (f64, f64),
    /// The share of recent tasks that went on tracking, by their counts, and that share when the
    /// last sample was settled.
    tracking: (f64, f64),
    settled: Comparison,
}

impl Costs {
    pub(super) const NEW: Self = Self {
        plain: Span::NONE,
        open: (Span::NONE, 0, Span::NONE),
        wanted: 0.0,
        sample: None,
        tracked: (Span::NONE, 0.0, 0.0),
        since: (0.0, 0.0),
        tracking: (0.0, 0.0),
        settled: Comparison([0.0; 3]),
    };

    /// The mean plain time of an iteration, or 0 if none has been timed.
    pub(super) fn plain(&self) -> f64 {
        self.plain.cost()
    }

    /// The plain copy has run a stretch. True if that completes a sample.
    pub(super) fn ran_plain(&mut self, iterations: f64, time: f64) -> bool {
        let (new, (all, stretches, dearest)) = (Span { iterations, time }, &mut self.open);
        self.plain.add(new, (1.0 - time / MEMORY).max(0.0));
        all.add(new, 1.0);
        *stretches += 1;
        if new.cost() > dearest.cost() {
            *dearest = new;
        }
        if all.time < self.wanted {
            return false;
        } else if *stretches >= STRETCHES && all.time - dearest.time >= LONG_SAMPLE / 8.0 {
            all.iterations -= dearest.iterations;
            all.time -= dearest.time;
        } else if all.time < LONG_SAMPLE {
            return false;
        }
        (self.sample, self.since) = (Some(*all), (0.0, 0.0));
        if self.tracking.0 > self.tracking.1 + RISE {
            self.settled = Self::NEW.settled;
        }
        (self.open, self.tracked) = (Self::NEW.open, Self::NEW.tracked);
        true
    }

    /// What was timed before an episode is no part of a later sample.
    pub(super) fn interrupt(&mut self) {
        self.open = Self::NEW.open;
    }

    /// Sets the length of the next sample by how uneven the tasks are. It may take `most` seconds.
    pub(super) fn plan_sample(&mut self, most: f64) {
        let (all, _, squares) = self.tracked;
        self.wanted = most.min(squares / all.time.max(f64::MIN_POSITIVE) / PRECISION.powi(2));
    }

    /// A task has run `iterations` in `time`, of which it counted so much `tracking`.
    pub(super) fn ran_tracked(&mut self, iterations: f64, time: f64, tracking: f64) {
        let (all, tasks, squares) = &mut self.tracked;
        let kept = (1.0 - time / WINDOW.0).max(1.0 - 1.0 / WINDOW.1);
        let deviation = match *tasks {
            0.0 => 0.0,
            _ => time - iterations * all.cost(),
        };
        all.add(Span { iterations, time }, kept);
        (*tasks, *squares) = (kept * *tasks + 1.0, kept * *squares + deviation.powi(2));
        self.tracking.0 += (tracking.min(time) - self.tracking.0 * time) / all.time.max(1e-12);
        self.since = (self.since.0 + 1.0, self.since.1 + time);
        if self.sample.is_some() && self.since.0 >= WINDOW.1 && self.since.1 >= 3.0 * WINDOW.0 {
            self.settled = self.comparison();
            (self.sample, self.tracking.1) = (None, self.tracking.0);
        }
    }

    fn comparison(&self) -> Comparison {
        let (all, _, squares) = self.tracked;
        let Some(sample) = self.sample.filter(|_| all.iterations > 0.0) else {
            return self.settled;
        };
        let share = sample.iterations / all.iterations;
        let [plain, tracked, variance] = self.settled.0;
        Comparison([
            KEPT * plain + sample.time,
            KEPT * tracked + share * all.time,
            KEPT * KEPT * variance + squares * share * (1.0 + share),
        ])
    }

    /// The plain time of recent work over its tracked time, which by the accesses is `counted`.
    pub(super) fn ratio(&self, counted: f64) -> f64 {
        let [plain, tracked, variance] = self.comparison().0;
        if tracked == 0.0 {
            return counted;
        }
        let error = DOUBT * variance.sqrt();
        let least = COLD * plain / (tracked + error);
        // The more that tracking is seen to cost, the less a low ratio needs explaining.
        let most = plain / (tracked - counted.powi(2) * error).max(f64::MIN_POSITIVE);
        counted.max(least).min(most).min(HIGHEST)
    }

    /// Whether tracking has come to cost more than any sample has been set against.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.sample.is_none() && self.tracking.0 > self.tracking.1 + RISE
    }

    /// Whether the samples leave little doubt of the ratio.
    pub(super) fn is_precise(&self) -> bool {
        let [_, tracked, variance] = self.comparison().0;
        variance.sqrt() < ROUGH * tracked
    }

    /// Whether the ratio rests on a sample.
    pub(super) fn is_measured(&self) -> bool {
        self.comparison().0[1] > 0.0
    }
}
