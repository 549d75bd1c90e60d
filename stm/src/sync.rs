//! The one place where loom is swapped in, so that the models check the shipped code.
//!
//! That takes both the `loom` feature and `--cfg loom`. Either alone changes nothing, so the
//! feature is additive, and an application that models only its own code keeps real threads here.

#[cfg(all(loom, feature = "loom"))]
mod modelled;
#[cfg(forerun_tsan)]
mod sanitized;

#[cfg(not(all(loom, feature = "loom")))]
pub(crate) use crossbeam_epoch as epoch;
#[cfg(all(loom, feature = "loom"))]
pub use loom::{
    hint,
    sync::{Condvar, Mutex, MutexGuard, atomic},
    thread,
};
#[cfg(all(loom, feature = "loom"))]
pub(crate) use modelled::{epoch, note_panic};
#[cfg(forerun_tsan)]
pub use sanitized::{Condvar, Mutex, MutexGuard};
pub use std::sync::Arc;
#[cfg(not(any(all(loom, feature = "loom"), forerun_tsan)))]
pub use std::sync::{Condvar, Mutex, MutexGuard};
#[cfg(not(all(loom, feature = "loom")))]
pub use std::{hint, sync::atomic, thread, thread_local};
#[cfg(all(loom, feature = "loom"))]
pub use {
    crate::__thread_local as thread_local,
    modelled::{has_verdict, resume_verdict},
};

/// A lock for data that outlasts a loom model, and that is never held across a switch of threads.
pub mod lasting {
    #[cfg(forerun_tsan)]
    pub use super::sanitized::{Mutex, MutexGuard};
    #[cfg(not(forerun_tsan))]
    pub use std::sync::{Mutex, MutexGuard};
}

/// Whether the threads are loom's. Each run of a model must then make the same choices, so none
/// may depend on the clock or on what an earlier run left in a static.
pub const LOOM: bool = cfg!(all(loom, feature = "loom"));

#[cfg(not(all(loom, feature = "loom")))]
pub(crate) fn note_panic(_: &(dyn std::any::Any + Send)) {}

/// Locks a mutex whose holders leave its data whole even when they unwind.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poison| poison.into_inner())
}

/// A value with a cache line (and its prefetched twin) to itself.
#[derive(Default)]
#[repr(align(128))]
pub struct Padded<T>(pub T);
