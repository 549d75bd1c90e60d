//! How long a backbone's predictions hold, and what follows from that.

/// The run of right predictions that is expected before any has gone wrong.
const FIRST_RUN: f64 = 16.0;
/// The mean run is taken over about this many.
const MEMORY: f64 = 8.0;
/// With shorter runs than this, starting again loses more kept results than it spares repairs.
const WORTHWHILE_RUN: f64 = 6.0;
/// After this many repairs, predictions start again in any case.
const LONGEST_DETOUR: usize = 64;
/// However short the runs are, this many iterations may be under way.
const LEAST_AHEAD: usize = 6;

pub(super) struct Luck {
    mean_run: f64,
    /// The iterations since predictions started, or since one went wrong.
    run: usize,
    /// One has gone wrong, and so have all after it.
    pub(super) is_astray: bool,
}

impl Default for Luck {
    fn default() -> Self {
        Self {
            mean_run: FIRST_RUN,
            run: 0,
            is_astray: false,
        }
    }
}

impl Luck {
    pub(super) fn committed(&mut self) {
        self.run += 1;
    }

    /// Whether nothing has committed since predictions started.
    pub(super) fn is_fresh(&self) -> bool {
        self.run == 0 && !self.is_astray
    }

    pub(super) fn went_astray(&mut self) {
        self.mean_run += (std::mem::take(&mut self.run) as f64 - self.mean_run) / MEMORY;
        self.is_astray = true;
    }

    /// Whether to throw away the tasks under way, rather than repair them.
    pub(super) fn should_restart(&self, keeps_results: bool) -> bool {
        !keeps_results || self.mean_run >= WORTHWHILE_RUN || self.run >= LONGEST_DETOUR
    }

    pub(super) fn restart(&mut self) {
        (self.run, self.is_astray) = (0, false);
    }

    /// How many of `wanted` iterations to draw, with `given` under way. A wrong prediction wastes
    /// about a task on each worker, so tasks stay near the square root of a run.
    pub(super) fn allowance(&self, wanted: usize, given: usize) -> usize {
        let run = (self.mean_run as usize).max(self.run);
        let room = LEAST_AHEAD.max(run / 2).saturating_sub(given);
        match self.is_astray {
            true => wanted,
            false => wanted.min(room).min(run.isqrt().div_ceil(2).max(1)),
        }
    }
}
