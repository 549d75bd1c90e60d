//! What the kernels know of a simulation: its settings, and the caller's closures.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::moment::GroundRules;
use super::{Error, Model, Progress};
use crate::record::SimulationRecorder;
use crate::settings::{MAX_THREADS, Mode, Settings};

/// The shortest time between two reports of progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub struct RunPlan<'a, M: Model> {
    pub model: &'a M,
    pub processes: usize,
    pub end: f64,
    /// The seed of chaos is not here, but in `settings`.
    pub rules: GroundRules,
    pub zero_delay_limit: u64,
    pub settings: Settings,
    /// Whether the number of threads was asked for, rather than a default.
    pub has_own_threads: bool,
    pub lazy: Option<Lazy<M::Event>>,
    /// Present if a report or a trace is wanted.
    pub recorder: Option<SimulationRecorder>,
}

/// What lazy cancellation needs of events.
pub struct Lazy<E> {
    pub clone: fn(&E) -> E,
    pub equal: fn(&E, &E) -> bool,
}

impl<M: Model> RunPlan<'_, M> {
    /// Checks the settings of a run until `end`.
    pub fn validate(&self, end: f64) -> Result<(), Error> {
        let (processes, threads) = (self.processes, self.settings.threads);
        let bad_end = [self.end, end]
            .into_iter()
            .find(|end| *end < 0.0 || end.is_nan());
        Err(Error::settings(if u32::try_from(processes).is_err() {
            format!("a simulation may have 2^32 - 1 processes, not {processes}")
        } else if !(1..=MAX_THREADS).contains(&threads) {
            format!("a simulation may have 1 to {MAX_THREADS} threads, not {threads}")
        } else if let Some(end) = bad_end {
            format!("the end time must be zero or more, not {end}")
        } else {
            return Ok(());
        }))
    }

    /// The threads that can have work.
    pub fn threads(&self) -> usize {
        let threads = match self.settings.mode {
            Mode::Off => 1,
            _ if self.has_own_threads => self.settings.threads,
            _ => self.settings.workers(),
        };
        threads.min(self.processes).max(1)
    }
}

/// What an output closure may return: `()`, or a [`ControlFlow`] whose `Break` stops the run.
/// No other type can implement it.
pub trait OutputFlow: Breaks {}

impl<T: Breaks> OutputFlow for T {}

pub trait Breaks {
    const EVER: bool;

    fn breaks(self) -> bool;
}

impl Breaks for () {
    const EVER: bool = false;

    fn breaks(self) -> bool {
        false
    }
}

impl Breaks for ControlFlow<()> {
    const EVER: bool = true;

    fn breaks(self) -> bool {
        self.is_break()
    }
}

/// The caller's side of a run, which stays on the calling thread.
pub struct Observer<'a, O> {
    /// Says whether the run should stop.
    output: Box<dyn FnMut(O) -> bool + 'a>,
    /// Whether `output` can ever say so.
    pub may_stop: bool,
    pub progress: Option<&'a mut dyn FnMut(Progress)>,
    last_progress: Instant,
}

impl<'a, O> Observer<'a, O> {
    pub fn new<F: OutputFlow>(mut output: impl FnMut(O) -> F + 'a) -> Self {
        Self {
            output: Box::new(move |one| output(one).breaks()),
            may_stop: F::EVER,
            progress: None,
            last_progress: Instant::now(),
        }
    }

    /// Passes on all of `outputs`, and says whether the run should stop after them.
    pub fn deliver(&mut self, outputs: impl IntoIterator<Item = O>) -> bool {
        (outputs.into_iter()).fold(false, |stops, one| stops | (self.output)(one))
    }

    /// Passes `progress` on, unless it is too soon.
    pub fn progress(&mut self, progress: Progress) {
        if let Some(report) = &mut self.progress
            && self.last_progress.elapsed() >= PROGRESS_INTERVAL
        {
            self.last_progress = Instant::now();
            report(progress);
        }
    }
}
