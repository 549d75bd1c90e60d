//! What a handler sees of the simulation, and where its effects wait.

use std::fmt::{self, Display};

use forerun_timestamp::{WideTime, WideTimeError};

use super::moment::{GroundRules, Moment, Streams};
use super::outgoing::Outgoing;
use super::{Draw, Error, ErrorKind, Model, Random, stamps};

/// A handler's view of the simulation. Nothing done through it is seen outside until it commits.
pub struct Context<M: Model> {
    pub(super) moment: Moment,
    /// Events at this time or later can never run, and are not kept.
    end: f64,
    pub(super) sent: Vec<Outgoing<M::Event>>,
    pub(super) outputs: Vec<M::Output>,
    pub(super) error: Option<Error>,
    pub(super) stops: bool,
    pub(super) note: u64,
}

/// An event from [`Context::schedule`], which [`Context::cancel`] takes back. Keep it in the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scheduled {
    stamp: WideTime,
    process: u32,
}

impl Scheduled {
    /// An event that was refused.
    const NEVER: Self = Self {
        stamp: WideTime::MAX,
        process: 0,
    };

    /// The time at which the event is due.
    pub fn time(&self) -> f64 {
        self.stamp.time()
    }
}

/// When an event is to happen.
#[derive(Clone, Copy)]
enum When {
    After(f64),
    At(f64),
}

impl Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::After(delay) => write!(f, "with delay {delay}"),
            Self::At(time) => write!(f, "at time {time}"),
        }
    }
}

impl<M: Model> Context<M> {
    pub(super) fn new(rules: GroundRules, end: f64) -> Self {
        Self::at(Moment::start(rules, 0), end)
    }

    /// A context for running an event again, whose effects nobody takes.
    pub(super) fn muted(moment: Moment) -> Self {
        Self::at(moment, 0.0)
    }

    fn at(moment: Moment, end: f64) -> Self {
        Self {
            moment,
            end,
            sent: Vec::new(),
            outputs: Vec::new(),
            error: None,
            stops: false,
            note: 0,
        }
    }

    /// Gets ready for the next event. The effects of the last one have been taken.
    #[inline]
    pub(super) fn enter(&mut self, process: u32, stamp: WideTime, streams: Streams) {
        self.moment.process = process;
        self.moment.stamp = stamp;
        self.moment.streams = streams;
        self.note = 0;
    }

    /// The number of this process.
    #[inline]
    pub fn id(&self) -> usize {
        self.moment.process as usize
    }

    /// How many processes the simulation has.
    #[inline]
    pub fn processes(&self) -> usize {
        self.moment.rules.processes as usize
    }

    /// The simulation time.
    #[inline]
    pub fn now(&self) -> f64 {
        self.moment.stamp.time()
    }

    /// The process that sent this event, or this process in [`Model::init`].
    #[inline]
    pub fn sender(&self) -> usize {
        self.moment.sender()
    }

    /// This process's random stream, which rolls back with it.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        &mut self.moment.streams.random
    }

    /// The same stream as [`random`](Self::random), for use inside the arguments of a send:
    /// `cx.send(cx.draw().below(10), cx.draw().exponential(1.0), event)`.
    #[inline]
    pub fn draw(&self) -> Draw<'_> {
        Draw(&self.moment.streams.random)
    }

    /// Sends `event` to process `to`, to happen after `delay`, with priority 0.
    ///
    /// A negative or NaN delay, or a process that does not exist, ends the simulation with an
    /// error as [`fail`](Self::fail) does. An event with an infinite delay never happens.
    #[inline]
    pub fn send(&mut self, to: usize, delay: f64, event: M::Event) {
        self.send_with_priority(to, delay, 0, event);
    }

    /// As [`send`](Self::send). Of events at the same time, the lowest `priority` runs first.
    ///
    /// An event never runs before its cause: with no delay, it gets at least its cause's priority.
    #[inline]
    pub fn send_with_priority(&mut self, to: usize, delay: f64, priority: i16, event: M::Event) {
        self.post(to, When::After(delay), priority, event, self.end);
    }

    /// As [`send`](Self::send), for exactly `time`, which must not be before [`now`](Self::now).
    #[inline]
    pub fn send_at(&mut self, to: usize, time: f64, event: M::Event) {
        self.send_at_with_priority(to, time, 0, event);
    }

    /// As [`send_at`](Self::send_at), with a [priority](Self::send_with_priority).
    #[inline]
    pub fn send_at_with_priority(&mut self, to: usize, time: f64, priority: i16, event: M::Event) {
        self.post(to, When::At(time), priority, event, self.end);
    }

    /// As [`send`](Self::send), for an event that may be [cancelled](Self::cancel), such as a timeout.
    #[inline]
    pub fn schedule(&mut self, to: usize, delay: f64, event: M::Event) -> Scheduled {
        self.schedule_with_priority(to, delay, 0, event)
    }

    /// As [`schedule`](Self::schedule), with a [priority](Self::send_with_priority).
    #[inline]
    pub fn schedule_with_priority(
        &mut self,
        to: usize,
        delay: f64,
        priority: i16,
        event: M::Event,
    ) -> Scheduled {
        // Kept even past the end: the reason for ending depends on whether it gets cancelled.
        self.post(to, When::After(delay), priority, event, f64::INFINITY)
    }

    /// Makes sure that `event` never happens, whichever process it is for. If it has happened or
    /// was cancelled already, this does nothing.
    #[inline]
    pub fn cancel(&mut self, event: Scheduled) {
        let Scheduled { stamp, process } = event;
        if process >= self.moment.rules.processes {
            self.refuse_target(process as usize);
        } else if stamp > self.moment.stamp && stamp.time().is_finite() {
            self.sent
                .push(Outgoing::new(stamps::retraction(stamp), process, None));
        }
    }

    /// Hands `output` to the caller of the simulation, in event order, once this event commits.
    #[inline]
    pub fn emit(&mut self, output: M::Output) {
        self.outputs.push(output);
    }

    /// Ends the run after this event, which takes effect in full. No later event does, even at
    /// the same time. In [`Model::init`], it ends the run once all processes are set up.
    pub fn stop(&mut self) {
        self.stops = true;
    }

    /// Ends the simulation with an error, if this event commits. The event's sends and outputs
    /// are dropped. The handler goes on until it returns, and the first error stands.
    pub fn fail(&mut self, message: impl Display) {
        self.raise(ErrorKind::Model, message);
    }

    /// Keeps 64 bits for this event's reverse handler, such as which branch was taken.
    #[inline]
    pub fn set_note(&mut self, note: u64) {
        self.note = note;
    }

    /// Sends an event, or drops it if it is due at `end` or later.
    #[inline(always)]
    fn post(
        &mut self,
        to: usize,
        due: When,
        priority: i16,
        event: M::Event,
        end: f64,
    ) -> Scheduled {
        if to >= self.processes() {
            self.refuse_target(to);
            return Scheduled::NEVER;
        }
        let (cause, sender) = (self.moment.stamp, self.moment.process);
        let sequence = self.moment.streams.take_sequence();
        let stamp = match due {
            When::After(delay) => cause.after(delay, priority, sender, sequence),
            When::At(time) => cause.at(time, priority, sender, sequence),
        };
        let mut stamp = match stamp {
            Ok(stamp) => stamp,
            Err(why) => {
                self.refuse(due, Some(why));
                return Scheduled::NEVER;
            }
        };
        let rules = &self.moment.rules;
        // One test spares the usual send both.
        if rules.strict_delays | rules.random_ties {
            let is_lost =
                matches!(due, When::After(delay) if delay > 0.0 && stamp.time() == cause.time());
            if rules.strict_delays && is_lost {
                self.refuse(due, None);
                return Scheduled::NEVER;
            }
            if rules.random_ties {
                stamp = stamps::shuffle(stamp, rules.seed);
            }
        }
        let process = to as u32;
        if stamp.time() < end {
            self.sent.push(Outgoing::new(stamp, process, Some(event)));
        } else if stamp.time().is_finite() {
            self.moment.streams.note_dropped();
        }
        Scheduled { stamp, process }
    }

    /// Refuses an event that has no stamp for this `reason`, or else whose delay was lost.
    #[cold]
    fn refuse(&mut self, due: When, reason: Option<WideTimeError>) {
        let why: &dyn Display = match &reason {
            Some(reason) => reason,
            None => &"it is too small to move the clock at this time",
        };
        self.raise(
            ErrorKind::Send,
            format_args!("cannot send an event {due}: {why}"),
        );
    }

    #[cold]
    fn refuse_target(&mut self, to: usize) {
        let count = self.processes();
        let message = format_args!("cannot send an event to process {to}: there are {count}");
        self.raise(ErrorKind::Send, message);
    }

    #[cold]
    pub(super) fn raise(&mut self, kind: ErrorKind, message: impl Display) {
        let place = Some((self.id(), self.now()));
        self.error
            .get_or_insert_with(|| Error::new(kind, place, message.to_string()));
    }
}
