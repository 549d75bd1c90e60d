//! The helper threads. They go from crew to crew, and sleep in rayon when there is none.

#[cfg(all(loom, feature = "loom"))]
mod modelled;

use super::crew::Crew;
use forerun_stm::is_speculating;
use forerun_stm::sync::{Arc, Mutex, lock, thread};
#[cfg(all(loom, feature = "loom"))]
use modelled::{ThreadPool, start};
#[cfg(not(all(loom, feature = "loom")))]
use rayon_core::ThreadPool;
use std::sync::OnceLock;

#[cfg(not(all(loom, feature = "loom")))]
fn start(helpers: usize) -> Option<ThreadPool> {
    // Code that fits the caller's stack must fit on top of a task's. Untouched pages are free.
    let stack = super::stack::size().clamp(48 << 20, 1 << 30) + (16 << 20);
    let builder = rayon_core::ThreadPoolBuilder::new().num_threads(helpers);
    let builder = builder.thread_name(|n| format!("forerun-{}", n + 1));
    builder.stack_size(stack).build().ok()
}

#[derive(Default)]
struct Roster {
    /// The crews that want helpers, and how many each has had.
    crews: Vec<(Arc<Crew>, usize)>,
    /// Jobs that are queued or running.
    jobs: usize,
}

pub(crate) struct Pool {
    helpers: usize,
    /// `None` inside if the system refused the threads.
    threads: OnceLock<Option<ThreadPool>>,
    roster: Arc<Mutex<Roster>>,
}

impl Pool {
    pub(crate) fn new(helpers: usize) -> Self {
        Self {
            helpers,
            threads: OnceLock::new(),
            roster: Arc::default(),
        }
    }

    fn threads(&self) -> Option<&ThreadPool> {
        let start = || (self.helpers > 0).then(|| start(self.helpers)).flatten();
        self.threads.get_or_init(start).as_ref()
    }

    /// Whether there are helpers at all. It starts them if need be.
    pub(crate) fn has_helpers(&self) -> bool {
        self.threads().is_some()
    }

    /// Asks the free helpers to join a crew. None of them is waited for.
    pub(crate) fn invite(&self, crew: &Arc<Crew>) {
        let Some(threads) = self.threads() else {
            return;
        };
        let mut roster = lock(&self.roster);
        roster.crews.push((crew.clone(), 0));
        let missing = self.helpers - std::mem::replace(&mut roster.jobs, self.helpers);
        drop(roster);
        for _ in 0..missing {
            let roster = self.roster.clone();
            threads.spawn(move || help(&roster));
        }
        if missing > 0 {
            // A helper that wakes on this core needs a moment to move.
            thread::yield_now();
        }
    }

    pub(crate) fn dismiss(&self, crew: &Arc<Crew>) {
        lock(&self.roster)
            .crews
            .retain(|(other, _)| !Arc::ptr_eq(other, crew));
        crew.disband();
        #[cfg(all(loom, feature = "loom"))]
        if forerun_stm::sync::has_verdict() {
            self.settle();
        }
    }

    /// Under loom, lets the helpers park once a site has ended, and reports a race in its tasks.
    pub(crate) fn settle(&self) {
        #[cfg(all(loom, feature = "loom"))]
        if let Some(Some(threads)) = self.threads.get()
            && lock(&self.roster).crews.is_empty()
        {
            threads.settle();
            forerun_stm::sync::resume_verdict();
        }
    }
}

fn help(roster: &Mutex<Roster>) {
    loop {
        let mut open = lock(roster);
        // A task that waits in rayon may be handed this job, and must not be held up by it.
        let least_helped = open.crews.iter_mut().min_by_key(|(_, helpers)| *helpers);
        let Some((crew, helpers)) = least_helped.filter(|_| !is_speculating()) else {
            open.jobs -= 1;
            return;
        };
        *helpers += 1;
        let (crew, number) = (crew.clone(), *helpers);
        drop(open);
        crew.serve(number);
    }
}
