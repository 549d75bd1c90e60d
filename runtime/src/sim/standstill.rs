//! Telling a cycle of events without delay from a chain of them that ends.
//!
//! The length of a chain alone would not do: a thousand cycles at once take a thousand times as
//! long to reach it, and a cycle that branches fills the memory first. So all events are counted
//! that lie deep in a chain, for as long as time stands still.

use forerun_timestamp::WideTime;

use super::{Error, ErrorKind};

/// Chains up to this long are never counted, however many there are. A cycle that doubles at each
/// link has 65,536 events in flight by then.
const SHALLOW: u32 = 16;
/// The default limit, which takes about a second with cheap events,
const LIMIT: u64 = 10_000_000;
/// and what each process adds to it, so that a flood through a large graph stays under it.
const LIMIT_PER_PROCESS: u64 = 64;

pub fn default_limit(processes: usize) -> u64 {
    LIMIT.saturating_add(LIMIT_PER_PROCESS.saturating_mul(processes as u64))
}

#[inline]
pub fn is_deep(stamp: WideTime) -> bool {
    stamp.age() > SHALLOW
}

/// The deep events at the latest time that had any.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standstill {
    pub time: f64,
    pub events: u64,
}

impl Standstill {
    pub fn add(&mut self, time: f64, events: u64) {
        if time > self.time {
            *self = Self { time, events };
        } else if time == self.time {
            self.events += events;
        }
    }

    /// The error for an event of `process` that is past `limit`.
    #[cold]
    pub fn error(&self, process: u32, limit: u64) -> Error {
        let message = format!(
            "time stands still: events without delay have led to each other more than {limit} \
             times. Give the cycle a delay, or raise `zero_delay_limit` if it does end"
        );
        Error::new(
            ErrorKind::Cycle,
            Some((process as usize, self.time)),
            message,
        )
    }
}
