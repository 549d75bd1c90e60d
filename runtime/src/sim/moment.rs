//! Where in a simulation a handler runs.

use forerun_timestamp::WideTime;

use super::{Random, stamps};

/// The settings that decide the result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GroundRules {
    pub processes: u32,
    /// The seed of the model's random streams, and of ties.
    pub seed: u64,
    pub random_ties: bool,
    pub strict_delays: bool,
}

/// What rolls back with every process, whichever way its state is saved.
#[derive(Clone, Debug)]
pub struct Streams {
    pub random: Random,
    /// Twice the events sent so far, plus 1 if one of them was dropped for being past the end.
    sends: u64,
}

impl Streams {
    /// The sequence number of the next event, which is [odd](stamps).
    #[inline]
    pub fn take_sequence(&mut self) -> u64 {
        self.sends += 2;
        self.sends | 1
    }

    #[inline]
    pub fn note_dropped(&mut self) {
        self.sends |= 1;
    }

    pub fn has_dropped(&self) -> bool {
        self.sends & 1 == 1
    }
}

/// All that a handler's run depends on, apart from the state and the event.
#[derive(Clone, Debug)]
pub struct Moment {
    pub rules: GroundRules,
    pub process: u32,
    pub stamp: WideTime,
    pub streams: Streams,
}

impl Moment {
    /// The moment of [`Model::init`](super::Model::init).
    pub fn start(rules: GroundRules, process: u32) -> Self {
        Self {
            rules,
            process,
            stamp: WideTime::start(process),
            streams: Streams {
                random: Random::new(rules.seed, process as usize),
                sends: 0,
            },
        }
    }

    /// Another moment of the same simulation.
    #[inline]
    pub fn of(&self, process: u32, stamp: WideTime, streams: Streams) -> Self {
        Self {
            rules: self.rules,
            process,
            stamp,
            streams,
        }
    }

    #[inline]
    pub fn sender(&self) -> usize {
        // Only the start has no age, and nobody sent it.
        match self.rules.random_ties && self.stamp.age() > 0 {
            true => stamps::unshuffle(self.stamp, self.rules.seed) as usize,
            false => self.stamp.sender() as usize,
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
        self.moment.sender()
    }

    /// The random stream as the event found it, so the same draws give the same numbers.
    pub fn random(&mut self) -> &mut Random {
        &mut self.moment.streams.random
    }

    /// What the event gave to [`Context::set_note`](super::Context::set_note), or 0.
    pub fn note(&self) -> u64 {
        self.note
    }
}
