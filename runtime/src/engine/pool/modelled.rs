//! Stands in for rayon under loom. A model may start only four threads in all, so they last as
//! long as the pool.
//!
//! Between sites each is parked and holds nothing of loom's. A model that fails can then unwind
//! them, and report its own panic.

use forerun_stm::sync::thread::{self, JoinHandle, Thread};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// In words. Loom's default is too small for a debug build.
const STACK: usize = 1 << 17;

/// Loom does not see its lock, which is never held across a switch.
#[derive(Default)]
struct State {
    queued: Vec<Box<dyn FnOnce() + Send>>,
    unfinished: usize,
    idle: Vec<Thread>,
    settling: Vec<Thread>,
    ended: bool,
}

pub(super) struct ThreadPool {
    state: Arc<Mutex<State>>,
    threads: Vec<JoinHandle<()>>,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn start(helpers: usize) -> Option<ThreadPool> {
    let state = Arc::<Mutex<State>>::default();
    let spawn = |_| {
        let state = state.clone();
        let builder = thread::Builder::new().stack_size(STACK);
        builder.spawn(move || work(&state)).ok()
    };
    let threads = (0..helpers).map(spawn).collect::<Option<_>>()?;
    Some(ThreadPool { state, threads })
}

fn work(state: &Mutex<State>) {
    while !lock(state).ended {
        let Some(job) = lock(state).queued.pop() else {
            lock(state).idle.push(thread::current());
            thread::park();
            continue;
        };
        job();
        let mut state = lock(state);
        state.unfinished -= 1;
        state.settling.drain(..).for_each(|thread| thread.unpark());
    }
}

impl ThreadPool {
    pub(super) fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        let mut state = lock(&self.state);
        state.queued.push(Box::new(job));
        state.unfinished += 1;
        state.idle.pop().inspect(Thread::unpark);
    }

    /// Waits for all jobs to end.
    pub(super) fn settle(&self) {
        while lock(&self.state).unfinished > 0 {
            lock(&self.state).settling.push(thread::current());
            thread::park();
        }
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        // The model has failed, and may be over.
        if std::thread::panicking() {
            return;
        }
        let mut state = lock(&self.state);
        state.ended = true;
        state.idle.drain(..).for_each(|thread| thread.unpark());
        drop(state);
        for thread in self.threads.drain(..) {
            thread.join().expect("a helper does not panic");
        }
    }
}
