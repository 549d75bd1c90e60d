//! Errors and panics of handlers.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::{Context, Error, Model};
use crate::settings::warn;

/// How a handler failed.
pub enum Fault {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Fault {
    /// Runs `code`, and keeps its panic after the panic hook has reported it.
    pub fn catch<R>(code: impl FnOnce() -> Result<R, Error>) -> Result<R, Self> {
        Ok(catch_unwind(AssertUnwindSafe(code)).map_err(Self::Panic)??)
    }

    /// Makes the fault take effect: gives the error, or goes on with the panic.
    pub fn raise(self) -> Error {
        match self {
            Self::Error(error) => error,
            Self::Panic(payload) => resume_unwind(payload),
        }
    }
}

/// Runs a handler whose effects are final. If it panics, a line names its process and time.
#[inline(always)]
pub fn located<M: Model, R>(cx: &mut Context<M>, handler: impl FnOnce(&mut Context<M>) -> R) -> R {
    let guard = Unwinding(cx);
    let result = handler(guard.0);
    std::mem::forget(guard);
    result
}

struct Unwinding<'a, M: Model>(&'a mut Context<M>);

impl<M: Model> Drop for Unwinding<'_, M> {
    #[cold]
    fn drop(&mut self) {
        // The panic of a simulation inside a speculative task is silent, and may not be real.
        if !forerun_stm::is_speculating() {
            let (process, time) = (self.0.id(), self.0.now());
            warn(&format!("the panic is in process {process} at time {time}"));
        }
    }
}
