//! Locks that ThreadSanitizer can see.
//!
//! The standard library is not instrumented, so the sanitizer misses a lock that is taken after
//! waiting, and reports all that it guards. These repeat the lock's ordering on an atomic.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{self, LockResult, PoisonError};
use std::time::Duration;

/// As the standard one, but never poisoned.
#[derive(Default)]
pub struct Mutex<T>(sync::Mutex<T>, AtomicBool);

/// As the standard one. The first field is dropped first, while the lock is held.
pub struct MutexGuard<'a, T>(Echo<'a>, sync::MutexGuard<'a, T>);

/// As the standard one.
#[derive(Default)]
pub struct Condvar(sync::Condvar);

struct Echo<'a>(&'a AtomicBool);

impl Drop for Echo<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

fn acquired<'a, T>(flag: &'a AtomicBool, guard: sync::MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    flag.load(Ordering::Acquire);
    MutexGuard(Echo(flag), guard)
}

#[allow(missing_docs, reason = "the standard methods")]
impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(sync::Mutex::new(value), AtomicBool::new(false))
    }

    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let guard = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(acquired(&self.1, guard))
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.1
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.1
    }
}

#[allow(missing_docs, reason = "the standard methods")]
impl Condvar {
    pub const fn new() -> Self {
        Self(sync::Condvar::new())
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }

    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let woken = self.wait_timeout(guard, Duration::MAX);
        Ok(woken.unwrap_or_else(PoisonError::into_inner).0)
    }

    pub fn wait_timeout<'a, T>(
        &self,
        MutexGuard(echo, guard): MutexGuard<'a, T>,
        timeout: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, sync::WaitTimeoutResult)> {
        let flag = echo.0;
        drop(echo);
        let woken = self.0.wait_timeout(guard, timeout);
        let (guard, result) = woken.unwrap_or_else(PoisonError::into_inner);
        Ok((acquired(flag, guard), result))
    }
}
