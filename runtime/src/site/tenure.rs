//! Which episode a thread is keeping.

use forerun_stm::sync::thread_local;
use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

thread_local!(static KEPT: Cell<u64> = const { Cell::new(0) });

/// Stands for one episode. It is neither `Clone` nor `Send`, so only the thread that made it can
/// keep that episode, and only once.
pub(crate) struct Tenure(u64, PhantomData<*const ()>);

impl Tenure {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed), PhantomData)
    }

    /// A number that no other has had.
    pub(crate) fn number(&self) -> u64 {
        self.0
    }

    /// Keeps the episode while `run` runs.
    pub(super) fn keep<R>(self, run: impl FnOnce() -> R) -> R {
        struct Restore(u64);
        impl Drop for Restore {
            fn drop(&mut self) {
                KEPT.with(|kept| kept.set(self.0));
            }
        }
        let _restore = Restore(KEPT.with(|kept| kept.replace(self.0)));
        run()
    }

    /// Whether this thread is keeping the episode with this number.
    pub(crate) fn is_kept(number: u64) -> bool {
        KEPT.with(Cell::get) == number
    }
}
