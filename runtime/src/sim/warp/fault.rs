//! Errors and panics of handlers, held back until their event commits.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::sim::Error;

/// How a handler failed.
pub enum Fault {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

thread_local!(static SILENT: Cell<bool> = const { Cell::new(false) });

/// Wraps the panic hook, once, so that it says nothing of a panic that may yet be undone.
pub fn silence_speculative_panics() {
    static WRAPPED: Once = Once::new();
    // The hook cannot be changed while unwinding.
    if !std::thread::panicking() {
        WRAPPED.call_once(|| {
            let hook = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !SILENT.get() {
                    hook(info);
                }
            }));
        });
    }
}

/// Runs a handler, and keeps its panic instead of reporting it.
#[inline]
pub fn contain<R>(handler: impl FnOnce() -> R) -> Result<R, Fault> {
    let outer = SILENT.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(handler));
    SILENT.set(outer);
    result.map_err(Fault::Panic)
}

impl Fault {
    /// Makes the fault take effect: gives the error, or goes on with the panic.
    pub fn raise(self) -> Error {
        match self {
            Self::Error(error) => error,
            // A fresh panic runs the hook, which has not seen this one.
            Self::Panic(payload) => match payload.downcast::<String>() {
                Ok(message) => panic::panic_any(*message),
                Err(payload) => match payload.downcast::<&'static str>() {
                    Ok(message) => panic::panic_any(*message),
                    Err(payload) => panic::resume_unwind(payload),
                },
            },
        }
    }
}
