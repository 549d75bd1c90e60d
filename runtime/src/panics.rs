//! Keeps the panics of speculative code silent. One that is real happens again in the plain copy.

use forerun_stm::{Abort, is_speculating, record};
use std::any::Any;
use std::panic::{self, PanicHookInfo};
use std::sync::{Mutex, PoisonError};

struct Hook {
    /// Sites that rely on the hook now.
    users: usize,
    /// The address of our hook, while it exists.
    ours: usize,
}

static HOOK: Mutex<Hook> = Mutex::new(Hook { users: 0, ours: 0 });
static REPLACED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

thread_local!(static QUIET: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

type Handler = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

/// The application's hook, inside ours. It is dropped when the application sets another.
struct Wrapped(Handler);

impl Wrapped {
    fn call(&self, info: &PanicHookInfo<'_>) {
        match is_speculating() {
            true if !QUIET.get() => record(Abort::Panicked),
            false if !QUIET.get() => self.0(info),
            _ => {}
        }
    }
}

impl Drop for Wrapped {
    fn drop(&mut self) {
        REPLACED.store(true, std::sync::atomic::Ordering::Relaxed);
    }
}

fn address(handler: &Handler) -> usize {
    std::ptr::from_ref(&**handler).addr()
}

/// While one lives, our hook stands in front of the application's.
pub(crate) struct Silence(());

impl Silence {
    /// The thread must not be panicking.
    pub(crate) fn new() -> Self {
        let mut hook = HOOK.lock().unwrap_or_else(PoisonError::into_inner);
        let replaced = REPLACED.swap(false, std::sync::atomic::Ordering::Relaxed);
        // Looking takes the hook away for a moment, so look only if no task can panic into the
        // gap, or if ours is gone anyway.
        if hook.users == 0 || replaced {
            let mut handler = panic::take_hook();
            if replaced || address(&handler) != hook.ours {
                let wrapped = Wrapped(handler);
                handler = Box::new(move |info| wrapped.call(info));
                hook.ours = address(&handler);
            }
            panic::set_hook(handler);
        }
        hook.users += 1;
        Self(())
    }
}

impl Drop for Silence {
    fn drop(&mut self) {
        HOOK.lock().unwrap_or_else(PoisonError::into_inner).users -= 1;
    }
}

/// Runs code ahead of the program, and keeps its panic for `raise`.
#[inline]
pub(crate) fn quietly<R>(code: impl FnOnce() -> R) -> Result<R, Box<dyn Any + Send>> {
    let was_quiet = QUIET.replace(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(code));
    QUIET.set(was_quiet);
    result
}

/// Raises a panic that was kept silent and cannot be made to happen again, with its payload.
#[track_caller]
pub(crate) fn raise(payload: Box<dyn Any + Send>) -> ! {
    let payload = match payload.downcast::<String>() {
        Ok(message) => panic::panic_any(*message),
        Err(other) => other,
    };
    if let Some(&message) = payload.downcast_ref::<&'static str>() {
        panic::panic_any(message);
    }
    // The hook must hear of it, and the payload must keep its type.
    let _ = panic::catch_unwind(|| panic::panic_any(()));
    panic::resume_unwind(payload)
}
