//! Stopping a task, in a way that its code cannot swallow.
//!
//! A task stops by unwinding. The reason is also kept for the thread, so a `catch_unwind` in
//! user code only delays the stop until the iteration ends.

use crate::sync::thread_local;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Why a task stopped inside an iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abort {
    /// The iteration leaves its loop.
    Exit,
    /// The iteration does something that cannot be undone, described by the text.
    InOrder(&'static str),
    /// The iteration uses the named variable, whose type cannot be shared or rolled back.
    Unshareable(&'static str),
    /// The iteration writes a variable that tasks may only read.
    Frozen,
    /// User code panicked, perhaps only because of a stale read.
    Panicked,
    /// The task read something that has changed since.
    Stale,
    /// The task's result is no longer wanted.
    Cancelled,
    /// The task outgrew its share of memory or stack.
    Memory,
    /// The task reached the deferred update at which it was asked to stop.
    Halted,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Outside,
    Running,
    Stopped(Abort),
}

thread_local!(static STATE: Cell<State> = const { Cell::new(State::Outside) });

struct Restore(State);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        STATE.with(|state| state.set(self.0));
    }
}

/// Whether this thread is running speculative code.
#[inline]
pub fn is_speculating() -> bool {
    STATE.with(|state| state.get() != State::Outside)
}

/// Whether the running task has been told to stop.
#[inline]
pub fn is_stopped() -> bool {
    STATE.with(|state| matches!(state.get(), State::Stopped(_)))
}

/// Marks the running task as stopped, unless it is already.
pub fn record(reason: Abort) {
    STATE.with(|state| {
        if state.get() == State::Running {
            state.set(State::Stopped(reason));
        }
    });
}

/// Stops the running task.
#[cold]
#[inline(never)]
pub fn abort(reason: Abort) -> ! {
    record(reason);
    resume_unwind(Box::new(()))
}

/// Runs speculative code, and says why it stopped if it did.
#[inline]
pub fn attempt<R>(code: impl FnOnce() -> R) -> Result<R, Abort> {
    let _restore = Restore(STATE.with(|state| state.replace(State::Running)));
    let result = catch_unwind(AssertUnwindSafe(code)).map_err(|payload| {
        crate::sync::note_panic(&*payload);
        // A payload's destructor may panic in turn.
        std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    });
    match STATE.with(Cell::get) {
        State::Stopped(reason) => Err(reason),
        _ => result.map_err(|()| Abort::Panicked),
    }
}

/// Runs code that is certain to belong to the program, from inside a task or not.
pub fn for_real<R>(code: impl FnOnce() -> R) -> R {
    let _restore = Restore(STATE.with(|state| state.replace(State::Outside)));
    code()
}
