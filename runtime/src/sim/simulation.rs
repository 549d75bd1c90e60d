//! Setting up a simulation and running it.

use std::time::{Duration, Instant};

use super::{Copying, Error, ErrorKind, Model, Outcome, Progress, Saving, sequential, warp};
use crate::record::SimulationRecorder;
use crate::settings::{MAX_THREADS, Mode, Settings};

/// The shortest time between two reports of progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// One run of a model, and its settings.
///
/// Threads, mode and memory limit start as the current [`Runtime`](crate::Runtime) or the
/// environment sets them. None of them changes the result.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation<'a, M: Model, S = Copying> {
    pub(super) plan: Plan<'a, M>,
    pub(super) saving: S,
    pub(super) progress: Option<Box<dyn FnMut(Progress) + 'a>>,
}

/// What every worker needs to know of a simulation.
pub(super) struct Plan<'a, M: Model> {
    pub(super) model: &'a M,
    pub(super) processes: usize,
    pub(super) end: f64,
    /// The seed of the model's random streams. The seed of chaos is in `settings`.
    pub(super) seed: u64,
    pub(super) settings: Settings,
    /// Whether the number of threads was asked for, rather than a default.
    pub(super) has_own_threads: bool,
    pub(super) lazy: Option<Lazy<M::Event>>,
    /// Present if a report or a trace is wanted.
    pub(super) recorder: Option<SimulationRecorder>,
}

/// What lazy cancellation needs of events.
pub(super) struct Lazy<E> {
    pub(super) clone: fn(&E) -> E,
    pub(super) equal: fn(&E, &E) -> bool,
}

/// The caller's side of a run, which stays on the calling thread.
pub(super) struct Observer<'a, O> {
    pub(super) output: &'a mut dyn FnMut(O),
    progress: Option<Box<dyn FnMut(Progress) + 'a>>,
    last_progress: Instant,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A simulation of `processes` logical processes, which runs until no event is left.
    #[track_caller]
    pub fn new(model: &'a M, processes: usize) -> Self {
        Self {
            plan: Plan {
                model,
                processes,
                end: f64::INFINITY,
                seed: 0,
                settings: Settings::current(),
                has_own_threads: false,
                lazy: None,
                recorder: SimulationRecorder::new::<M>(),
            },
            saving: Copying,
            progress: None,
        }
    }
}

impl<'a, M: Model, S> Simulation<'a, M, S> {
    /// Runs only the events before time `end`.
    pub fn until(mut self, end: f64) -> Self {
        self.plan.end = end;
        self
    }

    /// Seeds the processes' random streams. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }

    /// Uses up to this many threads, the caller included: from 1 to 1024.
    ///
    /// Each takes one block of consecutive processes, so number neighbours close together.
    pub fn threads(mut self, threads: usize) -> Self {
        self.plan.settings.threads = threads;
        self.plan.has_own_threads = true;
        self
    }

    /// [`Mode::Off`] runs sequentially, as [`Mode::Auto`] does on one thread. [`Mode::Chaos`]
    /// forces rollbacks, to test that a model survives them.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.plan.settings.mode = mode;
        self
    }

    /// Bounds the memory of events that are processed but not committed, over all threads.
    ///
    /// Each thread may always hold one such event, so any limit works.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.plan.settings.memory_limit = bytes;
        self
    }

    /// Chooses how state is saved.
    pub fn saving<T: Saving<M>>(self, saving: T) -> Simulation<'a, M, T> {
        Simulation {
            plan: self.plan,
            saving,
            progress: self.progress,
        }
    }

    /// Chooses lazy cancellation, or aggressive cancellation, which is the default.
    ///
    /// Aggressive cancellation cancels what an event sent as soon as the event is undone. Lazy
    /// cancellation waits until it has run again, and cancels only what came out differently.
    /// Events that compare equal must be interchangeable.
    pub fn lazy_cancellation(mut self, lazy: bool) -> Self
    where
        M::Event: Clone + PartialEq,
    {
        self.plan.lazy = lazy.then_some(Lazy {
            clone: Clone::clone,
            equal: PartialEq::eq,
        });
        self
    }

    /// Calls `report` on the calling thread, at most ten times a second.
    pub fn on_progress(mut self, report: impl FnMut(Progress) + 'a) -> Self {
        self.progress = Some(Box::new(report));
        self
    }

    /// Runs the simulation. `output` gets each committed output, in order, on the calling thread.
    ///
    /// # Errors
    /// If a setting is out of range, or an event that commits has failed. The outputs of all
    /// earlier events have then been delivered.
    ///
    /// # Panics
    /// If the handler of an event that commits has panicked, with that panic's payload.
    pub fn run(self, mut output: impl FnMut(M::Output)) -> Result<Outcome<M::State>, Error>
    where
        S: Saving<M>,
    {
        let plan = &self.plan;
        plan.validate()?;
        let mut observer = Observer::new(&mut output, self.progress);
        let outcome = match plan.is_sequential() {
            true => sequential::run(plan, &self.saving, &mut observer)?,
            false => warp::run(plan, self.saving, &mut observer)?,
        };
        plan.last_outputs(&outcome).for_each(observer.output);
        Ok(outcome)
    }
}

impl<M: Model> Plan<'_, M> {
    pub(super) fn validate(&self) -> Result<(), Error> {
        let (processes, threads, end) = (self.processes, self.settings.threads, self.end);
        let message = if u32::try_from(processes).is_err() {
            format!("a simulation may have 2^32 - 1 processes, not {processes}")
        } else if !(1..=MAX_THREADS).contains(&threads) {
            format!("a simulation may have 1 to {MAX_THREADS} threads, not {threads}")
        } else if end < 0.0 || end.is_nan() {
            format!("the end time must be zero or more, not {end}")
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::Settings, None, message))
    }

    /// The threads that can have work.
    pub(super) fn threads(&self) -> usize {
        let threads = match self.settings.mode {
            Mode::Off => 1,
            _ if self.has_own_threads => self.settings.threads,
            _ => self.settings.workers(),
        };
        threads.min(self.processes).max(1)
    }

    /// What [`Model::finish`] gives for the states of `outcome`.
    pub(super) fn last_outputs(
        &self,
        outcome: &Outcome<M::State>,
    ) -> impl Iterator<Item = M::Output> {
        let states = outcome.states.iter().zip(outcome.first_process..);
        states.filter_map(|(state, id)| self.model.finish(id, state))
    }

    fn is_sequential(&self) -> bool {
        // A speculative panic could not be caught.
        cfg!(panic = "abort")
            || self.threads() == 1 && matches!(self.settings.mode, Mode::Off | Mode::Auto)
    }
}

impl<'a, O> Observer<'a, O> {
    pub(super) fn new(
        output: &'a mut dyn FnMut(O),
        progress: Option<Box<dyn FnMut(Progress) + 'a>>,
    ) -> Self {
        Self {
            output,
            progress,
            last_progress: Instant::now(),
        }
    }

    /// Passes `progress` on, unless it is too soon.
    pub(super) fn progress(&mut self, progress: Progress) {
        if let Some(report) = &mut self.progress
            && self.last_progress.elapsed() >= PROGRESS_INTERVAL
        {
            self.last_progress = Instant::now();
            report(progress);
        }
    }
}
