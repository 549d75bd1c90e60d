//! A simulation between two legs: every event before some stamp has taken effect, and no other.

use std::ops::Range;

use forerun_timestamp::WideTime;

use super::fault::{Fault, located};
use super::moment::{GroundRules, Moment, Streams};
use super::standstill::Standstill;
use super::wheel::{Envelope, Wheel};
use super::{Context, Counts, EndReason, Model, Outcome, stamps};

/// Cancelled events are left to come up by themselves until there are this many, and as many as
/// the last sweep left of the others. They then hold a few megabytes.
const TOLERATED_RETRACTIONS: usize = 1 << 15;

/// The processes of this address space, and their pending events.
pub struct Snapshot<M: Model> {
    pub rules: GroundRules,
    /// The states. The rest of it is brought up to date when the run pauses or ends.
    pub outcome: Outcome<M::State>,
    /// Of the workers here.
    pub counts: Vec<Counts>,
    pub streams: Vec<Streams>,
    /// On a cluster, until the first leg, also those for other ranks.
    pub events: Wheel<M::Event>,
    /// The retractions among `events`.
    pub retractions: usize,
    /// The events that the last sweep left.
    swept: usize,
    /// The time of the last event.
    pub time: f64,
    pub standstill: Standstill,
}

impl<M: Model> Snapshot<M> {
    /// A simulation whose processes from `first` on are yet to be set up.
    pub fn new(rules: GroundRules, first: u32) -> Self {
        Self {
            rules,
            outcome: Outcome {
                first_process: first as usize,
                states: Vec::new(),
                workers: Vec::new(),
                end_time: 0.0,
                reason: EndReason::EndTime,
            },
            counts: vec![Counts::default()],
            streams: Vec::new(),
            events: Wheel::new(),
            retractions: 0,
            swept: 0,
            time: 0.0,
            standstill: Standstill::default(),
        }
    }

    /// Sets up `processes`, as far as the first that fails. Says whether one of them stops the run.
    pub fn set_up(
        &mut self,
        model: &M,
        processes: Range<u32>,
        end: f64,
        outputs: &mut Vec<M::Output>,
    ) -> Result<bool, Fault> {
        let mut cx = Context::new(self.rules, end);
        self.outcome.states.reserve_exact(processes.len());
        self.streams.reserve_exact(processes.len());
        Fault::catch(|| {
            for process in processes {
                cx.moment = Moment::start(self.rules, process);
                let state = located(&mut cx, |cx| model.init(cx));
                cx.error.take().map_or(Ok(()), Err)?;
                self.outcome.states.push(state);
                self.streams.push(cx.moment.streams.clone());
                cx.sent
                    .drain(..)
                    .for_each(|sent| self.push(sent.into_envelope()));
                outputs.append(&mut cx.outputs);
            }
            Ok(cx.stops)
        })
    }

    pub fn block(&self) -> Range<u32> {
        let first = self.outcome.first_process as u32;
        first..first + self.outcome.states.len() as u32
    }

    #[inline(always)]
    pub fn push(&mut self, envelope: Envelope<M::Event>) {
        self.retractions += usize::from(envelope.event.is_none());
        self.events.push(envelope);
    }

    /// Takes the retraction that is next, and its event if that is still there.
    pub fn retract_next(&mut self) {
        let stamp = self.events.take().stamp;
        self.retractions -= 1;
        if (self.events.peek())
            .is_some_and(|next| next.event.is_some() && stamps::retraction(next.stamp) == stamp)
        {
            self.events.take();
        }
    }

    /// The stamp and the process of the earliest event that has not been cancelled.
    pub fn next_event(&mut self) -> Option<(WideTime, u32)> {
        while self.events.peek()?.event.is_none() {
            self.retract_next();
        }
        self.events.peek().map(|next| (next.stamp, next.process))
    }

    /// Drops cancelled events, if they have piled up.
    pub fn tidy(&mut self) {
        if self.retractions > TOLERATED_RETRACTIONS + self.swept {
            let retractions = self.events.iter().filter(|one| one.event.is_none());
            let mut cancelled: Vec<WideTime> = retractions.map(|one| one.stamp).collect();
            cancelled.sort_unstable();
            let stands = |stamp| cancelled.binary_search(&stamps::retraction(stamp)).is_err();
            self.events.retain(|one| stands(one.stamp));
            (self.retractions, self.swept) = (0, self.events.count());
        }
    }

    pub fn committed(&self) -> u64 {
        self.counts.iter().map(|one| one.committed).sum()
    }
}
