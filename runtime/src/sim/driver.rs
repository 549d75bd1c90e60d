//! Takes a simulation forward, one leg after another.

use std::time::Instant;

use forerun_timestamp::WideTime;

use super::balance::Balancer;
use super::course::Course;
use super::fault::{Fault, located};
use super::governor::{Lap, Outlook};
use super::leg::{Halt, Leg, Referee, Stint};
use super::plan::{Observer, RunPlan};
use super::saving::{Saver, time_copies};
use super::sequential::{Sequential, Stride};
use super::snapshot::Snapshot;
use super::venue::{Standing, Venue};
use super::warp::heap::Residence;
use super::warp::{Landing, Launch, LegTerms};
use super::{Context, EndReason, Error, Model, Outcome, stamps};
use crate::panics;
use crate::settings::Mode;

/// Once time has stood still for this share of the limit, the run goes on sequentially. That is
/// the fastest way round a cycle, and the only one that knows which event passes the limit.
const SUSPECT_SHARE: u64 = 64;
/// The events of such a leg.
const SUSPECT_EVENTS: u64 = 1 << 12;
/// A cluster cannot go on sequentially, so each of its workers gets at least this many deep events.
const CLUSTER_DEEP_EVENTS: u64 = 1 << 16;

/// A simulation that has begun, and what has been learnt about running it.
pub struct Voyage<M: Model> {
    pub snapshot: Snapshot<M>,
    course: Course,
    /// The mode and the threads for which the course was set.
    charted: (Mode, usize),
    balancer: Option<Balancer>,
    stride: Stride,
    residence: Residence,
}

/// One call that runs a simulation.
pub struct Driver<'a, M: Model, S> {
    pub venue: &'a mut dyn Venue<M>,
    pub plan: &'a RunPlan<'a, M>,
    pub saver: &'a mut S,
    /// No later call can go past this time.
    pub last_end: f64,
}

impl<M: Model, S: Saver<M>> Driver<'_, M, S> {
    /// Runs the events before `end`, from where `voyage` has come to or else from the start.
    pub fn run(
        &mut self,
        voyage: Option<Voyage<M>>,
        end: f64,
        observer: &mut Observer<M::Output>,
    ) -> Result<Voyage<M>, Fault> {
        let _visit = (self.plan.recorder.as_ref()).map(|run| run.visit());
        let charted = (self.plan.settings.mode, self.plan.threads());
        let (mut voyage, is_stopped) = match voyage {
            Some(voyage) => (voyage, false),
            None => {
                let (snapshot, is_stopped) = self.set_up(observer)?;
                let voyage = Voyage {
                    snapshot,
                    course: Course::new(self.plan, self.venue.is_alone()),
                    charted,
                    balancer: None,
                    stride: Stride::new(),
                    residence: Residence::default(),
                };
                (voyage, is_stopped)
            }
        };
        if std::mem::replace(&mut voyage.charted, charted) != charted {
            voyage.course = Course::new(self.plan, self.venue.is_alone());
        }
        let horizon = stamps::first_at(end);
        let is_stopped = is_stopped || self.legs(&mut voyage, horizon, observer)? == Halt::Stopped;

        let snapshot = &mut voyage.snapshot;
        let standing = self.standing(snapshot);
        let mut has_dropped = || {
            let mut streams = snapshot.streams.iter();
            (self.venue).any(streams.any(|streams| streams.has_dropped()))
        };
        let ending = if is_stopped {
            (EndReason::Stopped, standing.time)
        } else if standing.next.is_some() || has_dropped() {
            (EndReason::EndTime, end)
        } else {
            (EndReason::NoEvents, standing.time)
        };
        (snapshot.outcome.reason, snapshot.outcome.end_time) = ending;
        snapshot.outcome.workers = self.venue.all_counts(&snapshot.counts);
        Ok(voyage)
    }

    /// Delivers what [`Model::finish`] gives.
    pub fn finish(&mut self, outcome: &Outcome<M::State>, observer: &mut Observer<M::Output>) {
        let states = outcome.states.iter().zip(outcome.first_process..);
        let outputs = states.filter_map(|(state, id)| self.plan.model.finish(id, state));
        match self.venue.is_alone() {
            true => observer.deliver(outputs),
            false => observer.deliver(self.venue.gather(outputs.collect(), None).0),
        };
    }

    /// Sets up the processes, and says whether that stops the run.
    fn set_up(&mut self, observer: &mut Observer<M::Output>) -> Result<(Snapshot<M>, bool), Fault> {
        let (plan, mut outputs) = (self.plan, Vec::new());
        let block = self.venue.block(plan.rules.processes);
        let mut snapshot = Snapshot::new(plan.rules, block.start);
        let result = snapshot.set_up(plan.model, block, self.last_end, &mut outputs);
        let model_stops = matches!(result, Ok(true));
        let (outputs, fault) = self.venue.gather(outputs, result.err());
        let caller_stops = observer.deliver(outputs);
        fault.map_or(Ok(()), Err)?;
        Ok((snapshot, self.venue.any(model_stops || caller_stops)))
    }

    fn standing(&mut self, snapshot: &mut Snapshot<M>) -> Standing {
        self.venue.combine(Standing {
            next: snapshot.next_event(),
            time: snapshot.time,
            standstill: snapshot.standstill,
            committed: snapshot.committed(),
        })
    }

    /// Runs legs until the horizon or a stop.
    fn legs(
        &mut self,
        voyage: &mut Voyage<M>,
        horizon: WideTime,
        observer: &mut Observer<M::Output>,
    ) -> Result<Halt, Fault> {
        let (limit, is_alone) = (self.plan.zero_delay_limit, self.venue.is_alone());
        let mut is_suspect = false;
        loop {
            let snapshot = &mut voyage.snapshot;
            let standing = self.standing(snapshot);
            let Some((next, process)) = standing.next.filter(|next| next.0 < horizon) else {
                return Ok(Halt::Horizon);
            };
            let deep = standing.deep_events();
            if !is_alone && deep > limit {
                return Err(standing.standstill.error(process, limit).into());
            }
            let outlook = Outlook {
                time_left: horizon.time() - next.time(),
                items: snapshot.streams.len() + snapshot.events.count(),
                time_copies: &mut || time_copies(&*self.saver, &snapshot.outcome.states),
            };
            let mut leg = match is_alone && (is_suspect || deep > limit / SUSPECT_SHARE) {
                true => Leg::Sequential(Stint::events(SUSPECT_EVENTS)),
                false => voyage.course.next(outlook),
            };

            let (began, before) = (Instant::now(), snapshot.committed());
            let (halt, mut has_migrated);
            (is_suspect, has_migrated) = (false, false);
            match &mut leg {
                Leg::Sequential(stint) => halt = self.alone(voyage, *stint, horizon, observer)?,
                Leg::Parallel(referee) => {
                    let landing = self.together(voyage, referee, horizon, &standing, observer)?;
                    halt = landing.verdict.halt;
                    (is_suspect, has_migrated) = (landing.is_suspect, landing.has_migrated);
                }
            }
            let lap = Lap {
                seconds: began.elapsed().as_secs_f64(),
                events: voyage.snapshot.committed().saturating_sub(before),
                time: (voyage.snapshot.time - next.time()).max(0.0),
            };
            voyage.course.ran(&leg, lap, has_migrated);
            if halt != Halt::Interrupted {
                return Ok(halt);
            }
        }
    }

    fn kernel<'k, 'o>(
        &'k self,
        snapshot: &'k mut Snapshot<M>,
        horizon: WideTime,
        observer: &'k mut Observer<'o, M::Output>,
    ) -> Sequential<'k, 'o, M, S> {
        Sequential {
            plan: self.plan,
            saver: self.saver,
            cx: Context::new(snapshot.rules, self.last_end),
            snapshot,
            observer,
            horizon,
        }
    }

    /// A sequential leg.
    fn alone(
        &self,
        voyage: &mut Voyage<M>,
        stint: Stint,
        horizon: WideTime,
        observer: &mut Observer<M::Output>,
    ) -> Result<Halt, Error> {
        let processes = voyage.snapshot.streams.len();
        let costs = matches!(voyage.course, Course::Governed(_)).then(|| {
            &mut (voyage
                .balancer
                .get_or_insert_with(|| Balancer::new(processes)))
            .costs
        });
        let why = voyage.course.why_sequential();
        let recorder = (self.plan.recorder.as_ref()).map(|run| run.sequential(why));
        let mut kernel = self.kernel(&mut voyage.snapshot, horizon, observer);
        kernel.run(stint, &mut voyage.stride, costs, recorder)
    }

    /// A parallel leg, from where the whole simulation is `standing`.
    fn together(
        &mut self,
        voyage: &mut Voyage<M>,
        referee: &mut Referee,
        horizon: WideTime,
        standing: &Standing,
        observer: &mut Observer<M::Output>,
    ) -> Result<Landing, Fault> {
        let processes = voyage.snapshot.streams.len();
        let left = (self.plan.zero_delay_limit).saturating_sub(standing.deep_events());
        let mut deep_events = left / referee.threads as u64;
        if !self.venue.is_alone() {
            deep_events = deep_events.max(CLUSTER_DEEP_EVENTS);
        }
        let may_stop = self.venue.any(observer.may_stop);
        let launch = Launch {
            terms: LegTerms {
                plan: self.plan,
                saver: &*self.saver,
                horizon,
                last_end: self.last_end,
                deep_events,
                may_stop,
                residence: &voyage.residence,
            },
            venue: self.venue,
            snapshot: &mut voyage.snapshot,
            balancer: voyage
                .balancer
                .get_or_insert_with(|| Balancer::new(processes)),
            chaos: voyage.course.chaos(),
            committed: standing.committed,
        };
        let mut landing = launch.run(referee, observer);
        if landing.is_spoiled {
            self.start_again(voyage, landing.verdict.cut)?;
        }
        if landing.verdict.halt == Halt::Failed {
            let fault = (landing.fault.take()).map(|fault| self.aloud(fault, &mut voyage.snapshot));
            let (_, fault) = self.venue.gather(Vec::new(), fault);
            return Err(fault.expect("some worker has the fault that ended the leg"));
        }
        Ok(landing)
    }

    /// Makes up for lost states: runs all before `cut` again, unheard, with a saver that loses none.
    fn start_again(&mut self, voyage: &mut Voyage<M>, cut: WideTime) -> Result<(), Fault> {
        let fallback = self.saver.fallback();
        *self.saver = fallback.expect("only a saver with a fallback loses a state");
        let nobody = &mut Observer::new(drop);
        voyage.snapshot = self.set_up(nobody)?.0;
        while self.legs(voyage, cut, nobody)? == Halt::Stopped {}
        Ok(())
    }

    /// A speculative panic was silent. Its event is the next, and runs again for the hook to hear.
    fn aloud(&self, fault: Fault, snapshot: &mut Snapshot<M>) -> Fault {
        let Fault::Panic(payload) = fault else {
            return fault;
        };
        let nobody = &mut Observer::new(drop);
        let mut kernel = self.kernel(snapshot, WideTime::MAX, nobody);
        let again = Fault::catch(|| -> Result<std::convert::Infallible, Error> {
            kernel.steps(1)?;
            // The handler depends on more than its arguments, so the first panic will have to do.
            located(&mut kernel.cx, |_| panics::raise(payload))
        });
        let Err(fault) = again;
        fault
    }
}
