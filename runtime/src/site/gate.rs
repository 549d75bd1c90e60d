//! The way into a site that is too short to time on every visit.
//!
//! A timed visit leaves a number of passes, and each lets one visit run plain, up to a limit, for
//! a few instructions and no shared write. They are kept per thread, in a small cache.

use super::Site;
use std::cell::Cell;

const SLOTS: usize = 32;

struct Passes {
    site: Cell<usize>,
    left: Cell<usize>,
    limit: Cell<usize>,
}

struct Gate {
    slots: [Passes; SLOTS],
    /// Iterations that have run on passes.
    plain: Cell<usize>,
}

thread_local! {
    static GATE: Gate = const {
        Gate {
            slots: [const { Passes { site: Cell::new(0), left: Cell::new(0), limit: Cell::new(0) } }; SLOTS],
            plain: Cell::new(0),
        }
    };
}

#[inline]
fn with_passes<R>(site: &Site, use_passes: impl FnOnce(&Passes, usize) -> R) -> R {
    let address = std::ptr::from_ref(site).addr();
    // Neighbouring sites get neighbouring slots.
    let slot = (address >> size_of::<Site>().ilog2()) % SLOTS;
    GATE.with(|gate| use_passes(&gate.slots[slot], address))
}

/// The iterations that this visit may run without being timed.
#[inline(always)]
pub(super) fn enter(site: &Site) -> usize {
    with_passes(site, |passes, address| {
        if passes.site.get() != address || passes.left.get() == 0 {
            return 0;
        }
        passes.left.set(passes.left.get() - 1);
        passes.limit.get()
    })
}

/// A pass for a whole `for` loop, which counts its iterations.
pub struct Pass(usize);

impl Pass {
    /// A pass, if there is one and the loop is known to be within its limit.
    #[inline(always)]
    pub fn take(site: &Site, items: &impl Iterator) -> Option<Self> {
        Self::take_for(site, items.size_hint().1)
    }

    #[inline]
    fn take_for(site: &Site, most: Option<usize>) -> Option<Self> {
        let most = most?;
        with_passes(site, |passes, address| {
            let left = passes.left.get().checked_sub(1)?;
            (passes.site.get() == address && most <= passes.limit.get()).then(|| {
                passes.left.set(left);
                Self(0)
            })
        })
    }

    /// An iteration begins.
    #[inline(always)]
    pub fn step(&mut self) {
        self.0 = self.0.wrapping_add(1);
    }
}

impl Drop for Pass {
    #[inline(always)]
    fn drop(&mut self) {
        count(self.0);
    }
}

#[inline(always)]
pub(super) fn count(iterations: usize) {
    GATE.with(|gate| gate.plain.set(gate.plain.get().wrapping_add(iterations)));
}

pub(super) fn issue(site: &Site, visits: usize, limit: usize) {
    if forerun_stm::sync::LOOM {
        return;
    }
    with_passes(site, |passes, address| {
        passes.site.set(address);
        passes.left.set(visits);
        passes.limit.set(limit);
    });
}

/// Takes back all passes, and returns the iterations that have run on them.
pub(crate) fn reset() -> u64 {
    GATE.with(|gate| {
        gate.slots.iter().for_each(|passes| passes.left.set(0));
        gate.plain.take() as u64
    })
}
