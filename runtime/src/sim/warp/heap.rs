//! Keeps the heap memory that events, states and outputs own within the memory limit.
//!
//! A library cannot see what a value owns. But memory has to be written before it takes any room,
//! and that takes time: uncommitted events hold no more than could be written while they ran. So a
//! bound on their time bounds their memory. That bound would hold back events that only compute,
//! so it is tight only once the program has really grown by the limit, or if nobody can tell.

use std::mem::needs_drop;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use forerun_stm::sync::LOOM;

use crate::sim::Model;

/// About the bytes a second at which one core fills memory that is already mapped.
const FILL_RATE: f64 = 16e9;
/// However long events take, a worker may hold this many. With fewer it would mostly wait for GVT.
const LEAST_DEPTH: usize = 4;
/// The bound is this many times wider while the program has not grown. It is not lifted, since
/// events may be filling memory that the allocator has kept from earlier.
const BENEFIT_OF_DOUBT: usize = 8;
/// The most events between two looks at the clock, in case they suddenly become large.
pub const STRETCH_EVENTS: usize = 32;
/// The mean time of an event is taken over about this many.
const MEMORY_EVENTS: f64 = 64.0;
/// Asking the system takes some microseconds, so an answer stands for this long.
const ASKING_INTERVAL: Duration = Duration::from_micros(400);

/// The size of the program when a simulation first speculated.
#[derive(Default)]
pub struct Residence(OnceLock<Option<usize>>);

impl Residence {
    fn has_grown_by(&self, bytes: usize) -> bool {
        let before = *self.0.get_or_init(resident_bytes);
        (before.zip(resident_bytes()))
            .is_none_or(|(before, now)| now.saturating_sub(before) > bytes)
    }
}

/// The memory that the program occupies, on systems that tell as Linux does.
fn resident_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kib: usize = line.trim().strip_suffix("kB")?.trim().parse().ok()?;
    Some(kib << 10)
}

/// One worker's bound on its uncommitted events.
pub struct HeapGuard<'a> {
    residence: &'a Residence,
    limit: usize,
    /// The seconds in which this worker could fill its share of the limit.
    filling: f64,
    /// The seconds that an event has lately taken.
    cost: f64,
    /// When the system was last asked, and whether the program had grown by the limit.
    answer: Option<(Instant, bool)>,
}

impl<'a> HeapGuard<'a> {
    /// A guard for one of `sharers`, unless nothing in `M` can own memory.
    pub fn new<M: Model>(residence: &'a Residence, limit: usize, sharers: usize) -> Option<Self> {
        let can_own = needs_drop::<(M::Event, M::State, M::Output)>();
        (can_own && !LOOM).then(|| {
            residence.0.get_or_init(resident_bytes);
            Self {
                residence,
                limit,
                filling: (limit / sharers) as f64 / FILL_RATE,
                cost: 0.0,
                answer: None,
            }
        })
    }

    /// Notes that so many `events` `took` so long.
    pub fn ran(&mut self, events: usize, took: Duration) {
        let kept = MEMORY_EVENTS - (events as f64).min(MEMORY_EVENTS);
        self.cost = (kept * self.cost + took.as_secs_f64()) / (kept + events as f64);
    }

    /// How many uncommitted events a worker may hold that has `held` of them `now`.
    pub fn depth(&mut self, held: usize, now: Instant) -> usize {
        let depth = ((self.filling / self.cost) as usize).max(LEAST_DEPTH);
        if held >= depth && (self.answer).is_none_or(|(asked, _)| now > asked + ASKING_INTERVAL) {
            self.answer = Some((now, self.residence.has_grown_by(self.limit)));
        }
        match self.answer {
            Some((_, false)) => depth.saturating_mul(BENEFIT_OF_DOUBT),
            _ => depth,
        }
    }
}
