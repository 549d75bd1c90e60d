//! Errors and panics of handlers, held back until their event commits.

use std::any::Any;

use crate::panics;
use crate::sim::Error;

/// How a handler failed.
pub enum Fault {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

/// Runs a handler, and keeps its panic instead of reporting it.
#[inline]
pub fn contain<R>(handler: impl FnOnce() -> R) -> Result<R, Fault> {
    panics::quietly(handler).map_err(Fault::Panic)
}

impl Fault {
    /// Makes the fault take effect: gives the error, or goes on with the panic.
    pub fn raise(self) -> Error {
        match self {
            Self::Error(error) => error,
            Self::Panic(payload) => panics::raise(payload),
        }
    }
}
