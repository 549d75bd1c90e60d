//! Tells the user of a task that cannot be stopped.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// Longer than any pause that a busy machine explains.
const LIMIT: Duration = Duration::from_secs(10);

/// The outermost site of a crew, and whether it has complained. Its flags order nothing.
pub(crate) struct Stall {
    function: &'static str,
    file: &'static str,
    line: u32,
    /// The keepers that are inside a task which may have read too early.
    ahead: AtomicUsize,
    has_spoken: AtomicBool,
}

/// While it lives, a keeper is inside a task other than the earliest.
pub(super) struct Ahead<'a>(&'a Stall);

impl Drop for Ahead<'_> {
    fn drop(&mut self) {
        self.0.ahead.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Stall {
    pub(crate) fn new(function: &'static str, file: &'static str, line: u32) -> Self {
        Self {
            function,
            file,
            line,
            ahead: AtomicUsize::new(0),
            has_spoken: AtomicBool::new(false),
        }
    }

    pub(super) fn keeper_runs_ahead(&self) -> Ahead<'_> {
        self.ahead.fetch_add(1, Ordering::Relaxed);
        Ahead(self)
    }

    /// An idle helper has heard nothing since then. A keeper that is stuck cannot say so itself.
    pub(super) fn keeper_is_silent(&self, since: Instant) {
        if self.ahead.load(Ordering::Relaxed) > 0 {
            self.waits(since);
        }
    }

    /// The site has waited since then for a task that does not poll.
    pub(super) fn waits(&self, since: Instant) {
        if let Some(line) = self.complaint(since.elapsed()) {
            let _ = writeln!(std::io::stderr(), "{line}");
        }
    }

    fn complaint(&self, waited: Duration) -> Option<String> {
        (waited >= LIMIT && !self.has_spoken.swap(true, Ordering::Relaxed)).then(|| {
            format!(
                "forerun: `{}` at {}:{} has waited {} s for an iteration that ran ahead and cannot \
                be stopped; it may be looping on stale data. Mark the function that it calls \
                #[speculative(helper)], or wrap the call in forerun::in_order.",
                self.function,
                self.file,
                self.line,
                LIMIT.as_secs()
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{LIMIT, Stall};

    #[test]
    fn one_line_names_the_site_and_the_way_out() {
        let stall = Stall::new("grow", "src/tree.rs", 12);
        assert_eq!(stall.complaint(LIMIT / 2), None);
        let line = stall.complaint(LIMIT).unwrap();
        assert!(line.contains("`grow` at src/tree.rs:12") && line.contains("in_order"));
        assert!(!line.contains('\n'));
        assert_eq!(stall.complaint(2 * LIMIT), None);
    }
}
