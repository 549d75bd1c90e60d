//! Which loop of a nest speculates.
//!
//! A loop with sites inside it has two plain copies: a *pure* one, and an *inward* one in which
//! those sites run. Its governor sees the inward copy as the plain copy to beat. It begins there,
//! so a long iteration is never run just to find that it is one.

/// Iterations shorter than this many seconds hold no visit that could pay for waking a helper.
const SHORTEST: f64 = 100e-6;
/// The inner sites gain nothing if they save less than this share of the time,
const NOTHING: f64 = 0.02;
/// and they gain well if they save this much.
const WELL: f64 = 0.25;
/// After this many samples in which they gained nothing, the pure copy runs,
const PATIENCE: u32 = 4;
/// but for one sample in this many.
const RETRY: u32 = 8;
/// While they gain well, the loop itself is tried only after this many iterations' time, since a
/// lost trial costs a few.
const TRIAL_DELAY: f64 = 400.0;

/// What a loop has learnt of the sites inside it.
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// The share of its plain time that they have lately saved.
    saving: f64,
    /// The samples since they last gained.
    idle: u32,
    /// The seconds for which it has left the work to them.
    waited: f64,
}

impl Level {
    pub(super) const NEW: Self = Self {
        saving: 0.0,
        idle: 0,
        waited: 0.0,
    };

    /// Whether to run the inward copy, if an iteration takes `cost`, or 0 if that is unknown.
    pub(super) fn is_inward(&self, cost: f64) -> bool {
        cost == 0.0 || cost >= SHORTEST && (self.idle < PATIENCE || self.idle.is_multiple_of(RETRY))
    }

    /// A sample took `time`, after the inner sites had `saved` some.
    pub(super) fn sampled(&mut self, time: f64, saved: f64) {
        let saving = saved.max(0.0) / (time + saved.max(0.0));
        // One slow pass, as when a helper is held up, says little.
        self.saving = saving.max((3.0 * self.saving + saving) / 4.0);
        self.idle = match saving < NOTHING {
            true => self.idle.wrapping_add(1),
            false => 0,
        };
        self.waited += time;
    }

    /// Whether the inner sites do so well that the loop itself should not be tried yet.
    pub(super) fn is_content(&self, cost: f64) -> bool {
        self.saving >= WELL && self.waited < TRIAL_DELAY * cost
    }

    /// The loop has been tried, and has lost.
    pub(super) fn lost(&mut self) {
        self.waited = 0.0;
    }

    /// The time that the inward copy would take for this much work.
    pub(super) fn time_for(&self, work: f64) -> f64 {
        work * (1.0 - self.saving)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn the_level_follows_where_the_gain_is() {
        let (mut level, cost) = (Level::NEW, 1e-3);
        assert!(level.is_inward(0.0) && !level.is_inward(SHORTEST / 2.0));
        level.sampled(cost, 0.8 * cost);
        assert!(level.is_content(cost) && level.is_inward(cost));
        (0..PATIENCE).for_each(|_| level.sampled(cost, 0.0));
        assert!(!level.is_content(cost) && !level.is_inward(cost));
        (PATIENCE..RETRY).for_each(|_| level.sampled(cost, 0.0));
        assert!(level.is_inward(cost));
        level.sampled(cost, 0.8 * cost);
        assert!(level.is_content(cost));
        level.sampled(TRIAL_DELAY * cost, 0.8 * TRIAL_DELAY * cost);
        assert!(!level.is_content(cost));
    }
}
