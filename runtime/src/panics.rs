//! Keeps the panics of speculative code silent. One that is real happens again in the plain copy.

use forerun_stm::sync::LOOM;
use forerun_stm::sync::lasting::{Mutex, MutexGuard};
use forerun_stm::{Abort, is_speculating, record};
use std::any::Any;
use std::cell::Cell;
use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, PoisonError, Weak};

struct Hooks {
    /// Episodes that rely on the hook now.
    users: usize,
    /// Our hooks, by address. The application may keep one, to put it back or to call it.
    ours: Vec<(usize, Weak<()>)>,
}

fn hooks() -> MutexGuard<'static, Hooks> {
    static HOOKS: Mutex<Hooks> = Mutex::new(Hooks {
        users: 0,
        ours: Vec::new(),
    });
    HOOKS.lock().unwrap_or_else(PoisonError::into_inner)
}

thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });

type Handler = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

fn address(handler: &Handler) -> usize {
    std::ptr::from_ref(&**handler).addr()
}

/// Puts our hook in front of `theirs`. It holds `alive` until it is dropped.
fn wrap(theirs: Handler, alive: Arc<()>) -> Handler {
    Box::new(move |info| {
        let _held = &alive;
        match is_speculating() {
            _ if QUIET.get() => {}
            true => record(Abort::Panicked),
            false => theirs(info),
        }
    })
}

/// While one lives, our hook stands in front of the application's.
pub(crate) struct Silence(());

impl Silence {
    /// The thread must not be panicking.
    pub(crate) fn new() -> Self {
        let mut hooks = hooks();
        let before = hooks.ours.len();
        hooks.ours.retain(|(_, alive)| alive.strong_count() > 0);
        // Looking takes the hook away for a moment, so look only if no task can panic into the
        // gap, or if one of ours is gone anyway. A hook cannot ask loom which thread it is on.
        if !LOOM && (hooks.users == 0 || hooks.ours.len() < before) {
            let mut handler = panic::take_hook();
            if hooks.ours.iter().all(|ours| ours.0 != address(&handler)) {
                let alive = Arc::new(());
                handler = wrap(handler, alive.clone());
                hooks.ours.push((address(&handler), Arc::downgrade(&alive)));
            }
            panic::set_hook(handler);
        }
        hooks.users += 1;
        Self(())
    }
}

impl Drop for Silence {
    fn drop(&mut self) {
        hooks().users -= 1;
    }
}

/// Runs code ahead of the program, and keeps its panic for `raise`.
#[inline]
pub(crate) fn quietly<F: FnOnce() -> R, R>(code: F) -> Result<R, Box<dyn Any + Send>> {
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
