//! Keeps the time that sampling takes to a small share of a site's. Times are in seconds.

/// The share of the site's time that sampling may take.
const SHARE: f64 = 0.03;
/// It is spent in bursts, since only neighbouring iterations show dependences. A burst is well
/// under the loss that ends a trial.
const BURST: f64 = 100e-6;
/// A burst has this many tasks even if they overdraw it, or long ones would never have neighbours.
const LEAST_TASKS: u32 = 4;

#[derive(Default)]
pub(crate) struct Allowance {
    /// What sampling has taken and the site's time has not yet earned.
    debt: f64,
    /// The tasks of this burst.
    tasks: u32,
    is_resting: bool,
}

impl Allowance {
    pub(super) fn is_open(&self) -> bool {
        !self.is_resting
    }

    /// The site has run for so long.
    pub(super) fn earn(&mut self, time: f64) {
        self.debt = (self.debt - SHARE * time).max(0.0);
        if self.debt == 0.0 && std::mem::take(&mut self.is_resting) {
            self.tasks = 0;
        }
    }

    /// Sampling a task has taken so long.
    pub(super) fn spend(&mut self, time: f64) {
        (self.debt, self.tasks) = (self.debt + time, self.tasks.saturating_add(1));
        self.is_resting = self.debt > BURST && self.tasks >= LEAST_TASKS;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dear_samples_are_thinned_to_their_share() {
        let (mut allowance, task, mut spent) = (Allowance::default(), 20e-6, 0.0);
        for _ in 0..50_000 {
            allowance.earn(task);
            if allowance.is_open() {
                allowance.spend(task);
                spent += task;
            }
        }
        assert!((spent / SHARE - 1.0).abs() < 0.05, "{spent}");
    }
}
