//! Setting up a simulation and running it.

use super::driver::{Driver, Voyage};
use super::fault::Fault;
use super::moment::GroundRules;
use super::plan::{Lazy, Observer, RunPlan};
use super::venue::{Alone, Venue};
use super::{Copying, Error, Model, Outcome, OutputFlow, Progress, Saving, standstill};
use crate::record::SimulationRecorder;
use crate::settings::{Mode, Settings};

/// One run of a model, and its settings.
///
/// Threads, mode and memory limit start as the current [`Runtime`](crate::Runtime) or the
/// environment sets them. None of them changes the result.
#[must_use = "a simulation does nothing until it is run"]
pub struct Simulation<'a, M: Model, S = Copying> {
    pub(super) plan: RunPlan<'a, M>,
    pub(super) saving: S,
    pub(super) progress: Option<Box<dyn FnMut(Progress) + 'a>>,
    stage: Lifecycle<M>,
}

enum Lifecycle<M: Model> {
    New,
    Paused(Box<Voyage<M>>),
    /// An error or a panic has ended it.
    Wrecked,
}

impl<'a, M: Model> Simulation<'a, M> {
    /// A simulation of `processes` logical processes, which runs until no event is left.
    #[track_caller]
    pub fn new(model: &'a M, processes: usize) -> Self {
        Self {
            plan: RunPlan {
                model,
                processes,
                end: f64::INFINITY,
                rules: GroundRules {
                    // Running checks that it fits.
                    processes: processes as u32,
                    ..GroundRules::default()
                },
                zero_delay_limit: standstill::default_limit(processes),
                settings: Settings::current(),
                has_own_threads: false,
                lazy: None,
                recorder: SimulationRecorder::new::<M>(),
            },
            saving: Copying,
            progress: None,
            stage: Lifecycle::New,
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
        self.plan.rules.seed = seed;
        self
    }

    /// Whether events that tie in time and priority take their senders in a random order, which
    /// the [`seed`](Self::seed) fixes. By default the lowest sender goes first.
    ///
    /// Either way an event follows its cause, and one sender's tied events stay in the order sent.
    pub fn random_ties(mut self, random: bool) -> Self {
        self.plan.rules.random_ties = random;
        self
    }

    /// Whether a positive delay that is too small to move the clock is an error. By default it
    /// counts as no delay.
    pub fn strict_delays(mut self, strict: bool) -> Self {
        self.plan.rules.strict_delays = strict;
        self
    }

    /// How long time may stand still before that is taken for a cycle, and is an error.
    ///
    /// It counts the events at one time that are more than 16 links down a chain of sends without
    /// delay. The default is ten million, and 64 more for each process.
    pub fn zero_delay_limit(mut self, events: u64) -> Self {
        self.plan.zero_delay_limit = events;
        self
    }

    /// Uses up to this many threads, the caller included: from 1 to 1024.
    ///
    /// Each takes a run of consecutive processes, so number neighbours close together. Mode
    /// [`Auto`](Mode::Auto) uses only as many as pay. If given more than there are cores, it begins
    /// on all of them, and chooses after about a thousand events.
    pub fn threads(mut self, threads: usize) -> Self {
        self.plan.settings.threads = threads;
        self.plan.has_own_threads = true;
        self
    }

    /// [`Mode::Auto`] uses threads where they pay, [`Mode::Off`] never and [`Mode::Always`] always.
    /// [`Mode::Chaos`] forces rollbacks and migrations, to test that a model survives them.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.plan.settings.mode = mode;
        self
    }

    /// Bounds the memory of events that are processed but not committed, over all threads.
    ///
    /// The earliest event may always run, so any limit works. The heap memory that events, states
    /// and outputs own is estimated.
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
            stage: self.stage,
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
    pub fn run(self, output: impl FnMut(M::Output)) -> Result<Outcome<M::State>, Error>
    where
        S: Saving<M>,
    {
        self.try_run(output)
    }

    /// As [`run`](Self::run), but `output` can return `ControlFlow::Break(())`. That acts as a
    /// [`stop`](super::Context::stop) by the event that emitted the output, so the closure still
    /// gets that event's other outputs, and those of [`Model::finish`].
    ///
    /// # Errors
    /// As `run`.
    pub fn try_run<F: OutputFlow>(
        mut self,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<Outcome<M::State>, Error>
    where
        S: Saving<M>,
    {
        let voyage = self.drive(&mut Alone, None, output);
        Ok(voyage.map_err(Fault::raise)?.snapshot.outcome)
    }

    /// Runs the events before `time`, or up to a stop, and pauses. Another call goes on from there,
    /// as do [`run`](Self::run) and [`try_run`](Self::try_run), which alone call [`Model::finish`].
    ///
    /// Pausing does not change the result. `output` may break off, as in `try_run`.
    ///
    /// # Errors
    /// As `run`. Also if the simulation is past `time` or has failed, or if its seed, ties or
    /// strictness have been changed since it began.
    pub fn run_until<F: OutputFlow>(
        &mut self,
        time: f64,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<&Outcome<M::State>, Error>
    where
        S: Saving<M>,
    {
        let voyage = self.drive(&mut Alone, Some(time), output);
        Ok(self.pause(voyage.map_err(Fault::raise)?))
    }

    pub(super) fn pause(&mut self, voyage: Voyage<M>) -> &Outcome<M::State> {
        self.stage = Lifecycle::Paused(Box::new(voyage));
        match &self.stage {
            Lifecycle::Paused(voyage) => &voyage.snapshot.outcome,
            _ => unreachable!("it has just paused"),
        }
    }

    /// Runs to the time of a `pause`, or else to the end.
    pub(super) fn drive<F: OutputFlow>(
        &mut self,
        venue: &mut dyn Venue<M>,
        pause: Option<f64>,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<Voyage<M>, Fault>
    where
        S: Saving<M>,
    {
        let plan = &self.plan;
        plan.validate(pause.unwrap_or(plan.end))?;
        let end = pause.map_or(plan.end, |time| time.min(plan.end));
        if let Some(obstacle) = self.obstacle(venue, end) {
            return Err(Error::settings(format!("the simulation cannot go on: {obstacle}")).into());
        }
        let voyage = match std::mem::replace(&mut self.stage, Lifecycle::Wrecked) {
            Lifecycle::Paused(voyage) => Some(*voyage),
            _ => None,
        };
        let mut observer = Observer::new(output);
        observer.progress = self.progress.as_mut().map(|report| &mut **report as _);
        let mut driver = Driver {
            venue,
            plan,
            saver: &mut self.saving,
            last_end: pause.map_or(end, |_| f64::INFINITY),
        };
        let voyage = driver.run(voyage, end, &mut observer)?;
        if pause.is_none() {
            driver.finish(&voyage.snapshot.outcome, &mut observer);
        }
        Ok(voyage)
    }

    /// Why the simulation cannot go on until `end`.
    fn obstacle(&self, venue: &dyn Venue<M>, end: f64) -> Option<String> {
        let snapshot = match &self.stage {
            Lifecycle::New => return None,
            Lifecycle::Paused(voyage) => &voyage.snapshot,
            Lifecycle::Wrecked => return Some("an error or a panic has ended it".into()),
        };
        let now = snapshot.outcome.end_time;
        if snapshot.rules != self.plan.rules {
            Some("its seed, ties or strictness have changed since it began".into())
        } else if snapshot.block() != venue.block(snapshot.rules.processes) {
            Some("it must run on a cluster throughout, or not at all".into())
        } else {
            (end < now).then(|| format!("it has reached time {now}, which is past {end}"))
        }
    }
}
