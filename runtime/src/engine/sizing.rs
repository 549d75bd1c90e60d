//! How many iterations go into a task.
//!
//! Handing a task over has a fixed cost, and the repairs that a task needs grow with the square of
//! its size. The sum is least where the two are equal, so the size moves towards that point.

use crate::site::Commit;
use std::time::Duration;

/// The seconds that it takes to queue, start, validate and commit a task.
const HANDOVER: f64 = 3e-6;
/// Tasks are kept between these lengths, in seconds, where their iterations allow.
const LENGTH: (f64, f64) = (6e-6, 150e-6);
/// More versions than this would crowd the written bits.
const WRITES: f64 = 512.0;

pub(super) struct Sizing {
    size: f64,
    /// Running means: seconds an iteration, avoidable seconds of repair a task, and the share of
    /// iterations that are repaired.
    cost: f64,
    repair: f64,
    violated: f64,
}

impl Sizing {
    pub(super) fn new() -> Self {
        Self {
            size: 1.0,
            cost: 0.0,
            repair: 0.0,
            violated: 0.0,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size as usize
    }

    /// What a task of `iterations` should take, once that is known.
    pub(super) fn expected(&self, iterations: usize) -> Option<Duration> {
        (self.cost > 0.0).then(|| Duration::from_secs_f64(self.cost * iterations as f64))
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
        let repairs = (commit.committed - commit.kept) as f64;
        let review = (commit.reviewed.end - commit.reviewed.start).as_secs_f64();
        self.violated += (repairs.min(n) / n - self.violated) / 16.0;
        // Where nearly every iteration is repaired, a smaller task would spare few of them.
        let avoidable =
            (review - HANDOVER / 2.0).clamp(0.0, repairs * cost) * (1.02 - self.violated);
        self.repair += (avoidable - self.repair) / 16.0;
        let step = match self.repair / HANDOVER {
            ..0.25 => 1.25,
            ..1.0 => 1.02,
            _ => 0.97,
        };
        let most = (LENGTH.1 / self.cost)
            .min(WRITES * n / traffic.writes as f64)
            .min(budget as f64 / 4.0 * n / traffic.bytes as f64)
            // Groups at most double, so a loop that ends early wastes little.
            .min(2.0 * n.max(self.size));
        self.size = (self.size * step)
            .max(LENGTH.0 / self.cost)
            .min(most)
            .clamp(1.0, 1024.0);
    }
}
