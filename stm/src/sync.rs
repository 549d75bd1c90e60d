//! The one place where loom is swapped in, so that the models check the shipped code.

#[cfg(loom)]
pub use loom::{
    hint,
    sync::{Arc, Condvar, Mutex, MutexGuard, atomic},
    thread, thread_local,
};
#[cfg(not(loom))]
pub use std::{
    hint,
    sync::{Arc, Condvar, Mutex, MutexGuard, atomic},
    thread, thread_local,
};

/// Locks a mutex whose holders leave its data whole even when they unwind.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poison| poison.into_inner())
}

/// A value with a cache line (and its prefetched twin) to itself.
#[derive(Default)]
#[repr(align(128))]
pub struct Padded<T>(pub T);
