//! Keeps the modes without a governor from taking quadratic time.
//!
//! A loop may copy a large value in each iteration where the plain one looks at a small part. So
//! once copying has taken far longer than all else, the site runs plain until that has evened out.

use super::Commit;

/// The seconds of copying that are let pass.
const GRACE: f64 = 2.0;
/// Each second of other work earns this many more.
const RATE: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Thrift {
    excess: f64,
    is_saving: bool,
}

impl Thrift {
    pub(super) const NEW: Self = Self {
        excess: 0.0,
        is_saving: false,
    };

    pub(super) fn committed(&mut self, commit: &Commit) {
        self.excess += (commit.traffic.copying + commit.recopying).as_secs_f64();
        // A task that was stopped may have been in the middle of a copy, which was then not timed.
        let run = commit
            .took
            .saturating_sub(commit.traffic.copying)
            .as_secs_f64();
        let review = (commit.reviewed.end - commit.reviewed.start).saturating_sub(commit.recopying);
        self.worked(review.as_secs_f64() + if commit.kept > 0 { run } else { 0.0 });
    }

    pub(super) fn worked(&mut self, seconds: f64) {
        self.excess = (self.excess - RATE * seconds).max(0.0);
        self.is_saving = self.excess > if self.is_saving { GRACE / 2.0 } else { GRACE };
    }

    /// Whether the site should run plain.
    pub(super) fn is_saving(&self) -> bool {
        self.is_saving
    }
}
