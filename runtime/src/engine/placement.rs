//! Keeps helpers off the caller's core.
//!
//! Linux may wake a helper on the core that woke it, above all in a virtual machine, and leave it
//! there for tens of milliseconds while another core is idle. A helper that finds itself there
//! moves away by narrowing its affinity for an instant. It is never left pinned.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicI32, Ordering};

/// The core on which a crew's caller was last seen.
pub(crate) struct Home(AtomicI32);

impl Home {
    pub(crate) fn here() -> Self {
        Self(AtomicI32::new(system::core()))
    }

    /// Called by the caller now and then.
    pub(crate) fn update(&self) {
        let core = system::core();
        if self.0.load(Ordering::Relaxed) != core {
            self.0.store(core, Ordering::Relaxed);
        }
    }

    /// Called by a helper between tasks.
    pub(crate) fn avoid(&self) {
        let core = system::core();
        if core >= 0 && core == self.0.load(Ordering::Relaxed) {
            system::leave(core as usize);
        }
    }
}

#[cfg(all(target_os = "linux", not(loom)))]
mod system {
    pub(super) fn core() -> i32 {
        // SAFETY: the call has no arguments and no preconditions.
        unsafe { libc::sched_getcpu() }
    }

    pub(super) fn leave(core: usize) {
        let size = size_of::<libc::cpu_set_t>();
        // SAFETY: a set of all zeros is valid, each call gets a set of the size that it is told,
        // and `core` is within the set.
        unsafe {
            let mut allowed: libc::cpu_set_t = std::mem::zeroed();
            if core >= 8 * size || libc::sched_getaffinity(0, size, &mut allowed) != 0 {
                return;
            }
            let mut others = allowed;
            libc::CPU_CLR(core, &mut others);
            if libc::CPU_COUNT(&others) > 0 && libc::sched_setaffinity(0, size, &others) == 0 {
                libc::sched_setaffinity(0, size, &allowed);
            }
        }
    }
}

#[cfg(not(all(target_os = "linux", not(loom))))]
mod system {
    pub(super) fn core() -> i32 {
        -1
    }

    pub(super) fn leave(_: usize) {}
}
