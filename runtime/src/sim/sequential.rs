//! The sequential kernel, whose result every other run must give. It saves nothing.

use std::time::{Duration, Instant};

use forerun_timestamp::WideTime;

use super::balance::Costs;
use super::fault::located;
use super::leg::{Halt, Stint};
use super::plan::{Observer, RunPlan};
use super::saving::Saver;
use super::snapshot::Snapshot;
use super::standstill::is_deep;
use super::{Context, Error, Model, Progress, Random};
use crate::record::WorkerRecorder;

/// The time between two looks at the clock, each of which reads it twice, for about 50 ns.
const LOOK_INTERVAL: Duration = Duration::from_micros(50);
/// The most events between two looks, in case events suddenly become costly.
const LONGEST_STRIDE: u64 = 1024;

/// How often the kernel looks at the clock. It lasts from one leg to the next.
pub struct Stride {
    events: u64,
    /// Varies the stride, so that samples do not keep step with a model's cycles.
    jitter: Random,
}

impl Stride {
    pub fn new() -> Self {
        Self {
            events: 1,
            jitter: Random::new(0, 0),
        }
    }

    fn next(&mut self) -> u64 {
        self.events - self.jitter.below(self.events.div_ceil(2) as usize) as u64
    }

    fn adapt(&mut self, took: Duration) {
        if took < LOOK_INTERVAL / 2 {
            self.events = (2 * self.events).min(LONGEST_STRIDE);
        } else if took > 2 * LOOK_INTERVAL {
            self.events = (self.events as f64 * LOOK_INTERVAL.div_duration_f64(took)).ceil() as u64;
        }
    }
}

pub struct Sequential<'a, 'o, M: Model, S> {
    pub plan: &'a RunPlan<'a, M>,
    pub saver: &'a S,
    pub snapshot: &'a mut Snapshot<M>,
    pub observer: &'a mut Observer<'o, M::Output>,
    pub cx: Context<M>,
    /// Only events before this run.
    pub horizon: WideTime,
}

impl<M: Model, S: Saver<M>> Sequential<'_, '_, M, S> {
    /// Runs for `stint`, and samples what each process costs if `costs` are wanted.
    pub fn run(
        &mut self,
        stint: Stint,
        stride: &mut Stride,
        mut costs: Option<&mut Costs>,
        mut recorder: Option<Box<WorkerRecorder>>,
    ) -> Result<Halt, Error> {
        let (began, before) = (Instant::now(), self.snapshot.committed());
        let mut looked = began;
        loop {
            let events = stride.next();
            let mut halt = self.steps(1)?;
            if let Some(costs) = &mut costs {
                costs.sample(self.cx.id(), looked.elapsed(), events);
            }
            if halt.is_none() {
                halt = self.steps(events - 1)?;
            }
            self.snapshot.tidy();
            let (time, committed) = (self.snapshot.time, self.snapshot.committed());
            self.observer.progress(Progress { time, committed });
            if let Some(recorder) = &mut recorder {
                recorder.reached(time, committed - before);
            }
            let now = Instant::now();
            stride.adapt(now - std::mem::replace(&mut looked, now));
            if let Some(halt) = halt {
                return Ok(halt);
            }
            if stint.has_passed((now - began).as_secs_f64(), committed - before) {
                return Ok(Halt::Interrupted);
            }
        }
    }

    /// Runs `events` events, or says why not.
    #[inline(never)]
    pub fn steps(&mut self, events: u64) -> Result<Option<Halt>, Error> {
        let (snapshot, cx, model) = (&mut *self.snapshot, &mut self.cx, self.plan.model);
        let first = snapshot.outcome.first_process;
        let (mut done, mut halt) = (0, None);
        while done < events {
            let Some(next) = (snapshot.events.peek()).filter(|next| next.stamp < self.horizon)
            else {
                halt = Some(Halt::Horizon);
                break;
            };
            if next.event.is_none() {
                snapshot.retract_next();
                continue;
            }
            let next = snapshot.events.take();
            let Some(event) = &next.event else { continue };
            if is_deep(next.stamp) {
                snapshot.standstill.add(next.stamp.time(), 1);
                let limit = self.plan.zero_delay_limit;
                if snapshot.standstill.events > limit {
                    return Err(snapshot.standstill.error(next.process, limit));
                }
            }
            let index = next.process as usize - first;
            let (state, streams) = (
                &mut snapshot.outcome.states[index],
                &mut snapshot.streams[index],
            );
            cx.enter(next.process, next.stamp, streams.clone());
            located(cx, |cx| {
                self.saver.check(model, state, event, cx);
                model.handle(state, event, cx);
            });
            *streams = cx.moment.streams.clone();
            if let Some(error) = cx.error.take() {
                return Err(error);
            }
            while let Some(sent) = cx.sent.pop() {
                snapshot.push(sent.into_envelope());
            }
            done += 1;
            if !cx.outputs.is_empty() {
                cx.stops |= self.observer.deliver(cx.outputs.drain(..));
            }
            if cx.stops {
                halt = Some(Halt::Stopped);
                break;
            }
        }
        if done > 0 {
            snapshot.time = cx.now();
        }
        let counts = &mut snapshot.counts[0];
        counts.processed += done;
        counts.committed += done;
        counts.sequential += done;
        Ok(halt)
    }
}
