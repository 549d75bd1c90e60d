//! What a handler sees of the simulation, and where its effects wait.

use std::fmt::Display;

use forerun_timestamp::WideTime;

use super::wheel::Envelope;
use super::{Error, ErrorKind, Model, Random};

/// What rolls back with every process, whichever way its state is saved.
#[derive(Clone, Debug)]
pub(super) struct Streams {
    random: Random,
    /// Events sent so far.
    sequence: u64,
}

/// All that a handler's run depends on, apart from the state and the event.
#[derive(Clone, Debug)]
pub struct Moment {
    pub(super) process: u32,
    pub(super) processes: u32,
    pub(super) stamp: WideTime,
    pub(super) streams: Streams,
}

/// A handler's view of the simulation. Nothing done through it is seen outside until it commits.
pub struct Context<M: Model> {
    pub(super) moment: Moment,
    /// Events at this time or later are not kept.
    end: f64,
    pub(super) sent: Vec<Envelope<M::Event>>,
    pub(super) outputs: Vec<M::Output>,
    pub(super) error: Option<Error>,
    pub(super) note: u64,
}

impl<M: Model> Context<M> {
    pub(super) fn new(processes: u32, end: f64) -> Self {
        Self::at(Moment::start(0, processes, 0), end)
    }

    /// A context for running an event again, in which every send is muted.
    pub(super) fn muted(moment: &Moment) -> Self {
        Self::at(moment.clone(), 0.0)
    }

    fn at(moment: Moment, end: f64) -> Self {
        Self {
            moment,
            end,
            sent: Vec::new(),
            outputs: Vec::new(),
            error: None,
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
        self.moment.processes as usize
    }

    /// The simulation time.
    #[inline]
    pub fn now(&self) -> f64 {
        self.moment.stamp.time()
    }

    /// The process that sent this event, or this process in [`Model::init`].
    #[inline]
    pub fn sender(&self) -> usize {
        self.moment.stamp.sender() as usize
    }

    /// This process's random stream, which rolls back with it.
    #[inline]
    pub fn random(&mut self) -> &mut Random {
        &mut self.moment.streams.random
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
        if to >= self.processes() {
            return self.refuse_target(to);
        }
        let Moment {
            process,
            stamp,
            streams,
            ..
        } = &mut self.moment;
        match stamp.after(delay, priority, *process, streams.sequence) {
            Ok(stamp) => {
                streams.sequence += 1;
                if stamp.time() < self.end {
                    self.sent.push(Envelope {
                        stamp,
                        process: to as u32,
                        handle: 0,
                        event,
                    });
                }
            }
            Err(cause) => self.raise(
                ErrorKind::Send,
                format_args!("cannot send an event with delay {delay}: {cause}"),
            ),
        }
    }

    /// Hands `output` to the caller of the simulation, in event order, once this event commits.
    #[inline]
    pub fn emit(&mut self, output: M::Output) {
        self.outputs.push(output);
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

impl Moment {
    /// The moment of [`Model::init`].
    pub(super) fn start(process: u32, processes: u32, seed: u64) -> Self {
        Self {
            process,
            processes,
            stamp: WideTime::start(process),
            streams: Streams {
                random: Random::new(seed, process as usize),
                sequence: 0,
            },
        }
    }
}

/// What a [reverse handler](super::Reversible::reverse) knows of the event that it undoes.
#[derive(Debug)]
pub struct Undo {
    pub(super) moment: Moment,
    pub(super) note: u64,
}

impl Undo {
    /// The number of this process.
    pub fn id(&self) -> usize {
        self.moment.process as usize
    }

    /// The time of the event.
    pub fn now(&self) -> f64 {
        self.moment.stamp.time()
    }

    /// The process that sent the event.
    pub fn sender(&self) -> usize {
        self.moment.stamp.sender() as usize
    }

    /// The random stream as the event found it, so the same draws give the same numbers.
    pub fn random(&mut self) -> &mut Random {
        &mut self.moment.streams.random
    }

    /// What the event gave to [`Context::set_note`], or 0.
    pub fn note(&self) -> u64 {
        self.note
    }
}
