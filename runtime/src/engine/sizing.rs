//! How many iterations go into a task, and how many tasks into the window.
//!
//! Handing a task over has a fixed cost, and the repairs that a task needs grow with the square of
//! its size. The sum is least where the two are equal, so the size moves towards that point.

use crate::site::Commit;
use std::time::Duration;

/// The seconds that it takes to queue, start, validate and commit a task.
pub(crate) const HANDOVER: f64 = 3e-6;
/// Tasks are kept between these lengths, in seconds, where their iterations allow.
pub(crate) const LENGTH: (f64, f64) = (8e-6, 250e-6);
/// The most iterations in a task, which bounds what a loop that ends early has drawn.
pub(crate) const LARGEST: f64 = 1024.0;
/// The least and the most tasks under way for each worker: of one iteration, whose lengths differ
/// widely, and of several.
pub(crate) const LONE_DEPTH: (usize, usize) = (12, 64);
pub(crate) const DEPTH: (usize, usize) = (3, 24);
/// More versions than this would crowd the written bits.
const WRITES: f64 = 256.0;

pub(super) struct Sizing {
    size: f64,
    /// Running means: seconds an iteration, avoidable seconds of repair a task, and the share of
    /// iterations that are repaired.
    cost: f64,
    repair: f64,
    violated: f64,
    /// The longest recent task.
    longest: f64,
    /// The cost of an iteration over many tasks, which a run of short ones does not pull down.
    steady_cost: f64,
    /// The bytes that an input has lately held.
    weight: Option<usize>,
    /// The tasks learnt from.
    tasks: usize,
    workers: usize,
}

impl Sizing {
    pub(super) fn new(workers: usize) -> Self {
        Self {
            size: 1.0,
            cost: 0.0,
            repair: 0.0,
            violated: 0.0,
            longest: 0.0,
            steady_cost: 0.0,
            weight: None,
            tasks: 0,
            workers,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size as usize
    }

    /// Inputs that hold `bytes` have been drawn for a task.
    pub(super) fn drew(&mut self, iterations: usize, bytes: usize) {
        self.weight = Some((bytes / iterations).max(self.weight.unwrap_or(0) / 2));
    }

    /// The iterations whose inputs fit in a quarter of a task's `budget`.
    pub(super) fn affordable(&self, budget: usize) -> usize {
        self.weight
            .map_or(usize::MAX, |weight| budget / 4 / weight.max(1))
    }

    /// The tasks to have under way: enough to keep the others busy behind a long one.
    pub(super) fn depth(&self) -> usize {
        let typical = (self.cost * self.size.floor()).min(LENGTH.1);
        let (least, most) = if self.size() == 1 && self.cost > 0.0 {
            LONE_DEPTH
        } else {
            DEPTH
        };
        let wanted = self.workers * ((self.longest / typical) as usize).clamp(least, most);
        // An episode that ends early should not have drawn much.
        wanted.min(3 * self.workers + self.tasks)
    }

    /// How long a running task of `iterations` may keep the keeper waiting before it counts as
    /// stalled. A lone iteration may simply be a long one.
    pub(super) fn patience(&self, iterations: usize) -> Duration {
        let least = if iterations > 1 { 500e-6 } else { 50e-3 };
        match self.cost * iterations as f64 {
            0.0 => Duration::MAX,
            expected => Duration::from_secs_f64(least + 8.0 * expected + 3.0 * self.longest),
        }
    }

    /// Whether keeping the pure prefix could save more than it costs.
    pub(super) fn should_memoise(&self) -> bool {
        self.cost == 0.0 || self.cost > 2e-6 || self.violated > 0.02 && self.cost > 2e-7
    }

    pub(super) fn learn(&mut self, commit: &Commit, budget: usize) {
        if forerun_stm::sync::LOOM {
            return;
        }
        let (n, traffic) = (commit.ran as f64, commit.traffic);
        let cost = commit.took.as_secs_f64() / n;
        self.cost += (cost - self.cost) * if self.cost == 0.0 { 1.0 } else { 0.25 };
        self.tasks += 1;
        // The first tasks meet cold caches.
        if self.tasks > 3 * self.workers {
            self.longest = (cost * n).max(self.longest * 0.995);
            self.steady_cost += (cost - self.steady_cost) / 64.0;
        }
        let repairs = (commit.committed - commit.kept) as f64;
        let review = (commit.reviewed.end - commit.reviewed.start).as_secs_f64();
        self.violated += (repairs.min(n) / n - self.violated) / 16.0;
        // Where nearly every iteration is repaired, a smaller task would spare few of them.
        let avoidable =
            (review - HANDOVER / 2.0).clamp(0.0, 2.0 * repairs * cost) * (1.02 - self.violated);
        self.repair += (avoidable - self.repair) / 16.0;
        let step = match self.repair / HANDOVER {
            ..0.25 if self.tasks < 32 * self.workers => 1.25,
            ..0.25 => 1.05,
            ..1.0 => 1.01,
            _ => 0.97,
        };
        // With nobody to share the work with, a long task does no harm.
        let longest = if self.workers > 1 { LENGTH.1 } else { f64::MAX };
        let most = (longest / self.cost.max(self.steady_cost))
            .min(WRITES * n / traffic.writes as f64)
            .min(budget as f64 / 4.0 * n / traffic.bytes as f64)
            // Groups at most double, so a loop that ends early wastes little.
            .min(2.0 * n.max(self.size));
        self.size = (self.size * step)
            .max(LENGTH.0 / self.cost)
            .min(most)
            .clamp(1.0, LARGEST);
    }
}
