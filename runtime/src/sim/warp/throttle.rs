//! Throttling: how far a worker runs ahead of GVT, and how often it looks up from its events.
//!
//! The window bounds a worker's uncommitted events, and follows how many of them are undone.
//!
//! That does not stop a dog chasing its tail. A wrong event can go round a cycle of workers with
//! its anti-message one step behind, which restores at each stop the state that sends it on again.
//! Nothing piles up, and nothing commits. So a worker that keeps undoing and never commits stops
//! speculating until it does commit, and the anti-message catches up.

use std::time::{Duration, Instant};

use forerun_stm::sync::LOOM;
use forerun_timestamp::WideTime;

use super::gvt::StateVector;
use super::heap::{self, HeapGuard};
use super::partition::Allowance;
use crate::settings::{Mode, Settings};
use crate::sim::{Counts, Random};

/// The bounds and the first value of the window, in uncommitted events.
const NARROWEST: usize = 32;
const WIDEST: usize = 3072;
const FIRST_WINDOW: usize = 384;
/// The window narrows when more than one event in this many is undone,
const WASTEFUL: u64 = 8;
/// and doubles when fewer than one in this many were. Stretches and rounds grow with it, which
/// helps even the slowest worker, whom it never holds up.
const THRIFTY: u64 = 25;
/// Speculation stops after this many rounds that undid something, with no commit in between.
const FUTILE_ROUNDS: u32 = 16;
/// However costly its events are, a worker tries to publish a state vector this often,
const HEARTBEAT: Duration = Duration::from_micros(100);
/// and to look up from its events, post its messages and sample a cost this often.
const LONGEST_STRETCH: Duration = Duration::from_micros(40);

pub struct Throttle<'a> {
    heap: Option<HeapGuard<'a>>,
    allowance: Allowance,
    /// Events in the next stretch.
    stretch: usize,
    /// Events since the last state vector.
    unpublished: usize,
    stretch_began: Instant,
    published_at: Instant,
    /// What has happened since the window was last judged.
    trial: Trial,
    /// The counts at the end of the last round.
    counts: Counts,
    futile_rounds: u32,
    chaos: Option<Random>,
}

#[derive(Default)]
struct Trial {
    processed: u64,
    /// The worker's count of undone events when the trial began.
    undone_before: u64,
}

impl<'a> Throttle<'a> {
    /// The throttle of `worker`, which shares the memory limit among `sharers`.
    pub fn new(
        settings: &Settings,
        worker: u32,
        sharers: usize,
        heap: Option<HeapGuard<'a>>,
    ) -> Self {
        let now = Instant::now();
        let mut allowance = Allowance {
            window: FIRST_WINDOW,
            bytes: settings.memory_limit / sharers,
            depth: 2 * FIRST_WINDOW,
            gvt: WideTime::MIN,
            certain: None,
        };
        let mut chaos =
            (settings.mode == Mode::Chaos).then(|| Random::new(settings.seed, worker as usize));
        if let Some(random) = &mut chaos {
            allowance.bytes = allowance.bytes.min(1024 << random.below(5));
        }
        Self {
            heap,
            allowance,
            stretch: 1,
            unpublished: 0,
            stretch_began: now,
            published_at: now,
            trial: Trial::default(),
            counts: Counts::default(),
            futile_rounds: 0,
            chaos,
        }
    }

    pub fn allowance(&self) -> Allowance {
        self.allowance
    }

    /// How many events to process before looking at the mailbox again, and the time now.
    pub fn begin_stretch(&mut self) -> (usize, Instant) {
        if let Some(random) = &mut self.chaos {
            if random.chance(0.002) {
                std::thread::sleep(Duration::from_micros(random.below(200) as u64));
            }
            self.stretch = 1 + random.below(16);
        }
        self.stretch_began = Instant::now();
        (self.stretch, self.stretch_began)
    }

    /// Notes that a stretch had `done` events and left `held` uncommitted. Says whether a state
    /// vector is due.
    pub fn end_stretch(&mut self, done: usize, held: usize) -> bool {
        let blocked = done < self.stretch;
        self.unpublished += done;
        self.trial.processed += done as u64;
        if LOOM {
            // A model must not depend on the clock.
            return true;
        }
        let now = Instant::now();
        let took = now - self.stretch_began;
        if took > LONGEST_STRETCH {
            self.stretch = (self.stretch as f64 * LONGEST_STRETCH.div_duration_f64(took)) as usize;
        } else if !blocked {
            self.stretch =
                (self.stretch + self.stretch.div_ceil(4)).min(self.allowance.window / 16);
        }
        self.stretch = self.stretch.max(1);
        self.allowance.depth = 2 * self.allowance.window;
        if let Some(heap) = &mut self.heap {
            if done > 0 {
                heap.ran(done, took);
            }
            self.allowance.depth = self.allowance.depth.min(heap.depth(held, now));
            self.stretch = self.stretch.min(heap::STRETCH_EVENTS);
        }
        blocked
            || self.unpublished >= self.allowance.window / 8
            || now - self.published_at > HEARTBEAT
    }

    /// Notes that a state vector went out, by a worker that has `undone` so many events in all.
    pub fn published(&mut self, undone: u64) {
        self.unpublished = 0;
        self.published_at = self.stretch_began;
        let window = &mut self.allowance.window;
        if let Some(random) = &mut self.chaos {
            *window = 1 << random.below(7);
        } else if self.trial.processed >= 2 * *window as u64 {
            let wasted = undone - self.trial.undone_before;
            if wasted * WASTEFUL > self.trial.processed {
                *window = (*window - *window / 4).max(NARROWEST);
            } else if wasted * THRIFTY < self.trial.processed {
                *window = (2 * *window).min(WIDEST);
            }
            self.trial = Trial {
                undone_before: undone,
                ..Trial::default()
            };
        }
    }

    /// Notes the `result` of a round, and the worker's `counts` after its fossil collection.
    pub fn round_ended(&mut self, result: &StateVector, counts: Counts) {
        self.allowance.gvt = result.gvt();
        let before = std::mem::replace(&mut self.counts, counts);
        if counts.committed > before.committed {
            self.futile_rounds = 0;
        } else if counts.rollbacks > before.rollbacks {
            self.futile_rounds = self.futile_rounds.saturating_add(1);
        }
        self.allowance.certain =
            (self.futile_rounds >= FUTILE_ROUNDS).then(|| result.certain_event());
    }

    /// Under chaos, now and then: which of `uncommitted` events to roll back to for no reason.
    pub fn forced_rollback(&mut self, uncommitted: usize) -> Option<usize> {
        let random = self.chaos.as_mut()?;
        (uncommitted > 0 && random.chance(0.2)).then(|| random.below(uncommitted))
    }
}
