//! A worker's incoming messages, and the place where it sleeps.

use forerun_stm::sync::atomic::{AtomicUsize, Ordering};
use forerun_stm::sync::{Condvar, Mutex, lock};

#[repr(align(128))]
pub struct Mailbox<T> {
    /// A copy of the number of messages, changed under the lock, so that polling takes no lock.
    /// `Relaxed` is enough: GVT needs only those posts to be seen that happened before the end of
    /// a round, and a load cannot miss a store that happened before it.
    count: AtomicUsize,
    inside: Mutex<Inside<T>>,
    bell: Condvar,
}

struct Inside<T> {
    messages: Vec<T>,
    asleep: bool,
}

impl<T> Mailbox<T> {
    pub fn new() -> Self {
        Self {
            count: AtomicUsize::new(0),
            inside: Mutex::new(Inside {
                messages: Vec::new(),
                asleep: false,
            }),
            bell: Condvar::new(),
        }
    }

    /// Adds `messages`, and wakes the owner.
    pub fn post(&self, messages: impl IntoIterator<Item = T>) {
        let mut inside = lock(&self.inside);
        inside.messages.extend(messages);
        self.count.store(inside.messages.len(), Ordering::Relaxed);
        let asleep = std::mem::take(&mut inside.asleep);
        drop(inside);
        if asleep {
            self.bell.notify_one();
        }
    }

    /// Makes a sleeping owner look again at what it waits for. Change that first.
    pub fn wake(&self) {
        if std::mem::take(&mut lock(&self.inside).asleep) {
            self.bell.notify_one();
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.count.load(Ordering::Relaxed)
    }

    /// Swaps the waiting messages into `empty`.
    #[inline]
    pub fn collect(&self, empty: &mut Vec<T>) {
        if self.len() > 0 {
            let mut inside = lock(&self.inside);
            std::mem::swap(&mut inside.messages, empty);
            self.count.store(0, Ordering::Relaxed);
        }
    }

    /// Sleeps until there is a message or `news` is true.
    ///
    /// `news` is asked under the lock that [`wake`](Self::wake) takes, so no wake-up is lost.
    pub fn sleep(&self, news: impl Fn() -> bool) {
        let mut inside = lock(&self.inside);
        while inside.messages.is_empty() && !news() {
            inside.asleep = true;
            inside = (self.bell.wait(inside)).unwrap_or_else(|poison| poison.into_inner());
        }
        inside.asleep = false;
    }
}
