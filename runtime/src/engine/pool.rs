//! The helper threads. They go from crew to crew, and sleep in rayon when there is none.

use super::crew::Crew;
use forerun_stm::is_speculating;
use forerun_stm::sync::Arc as CrewArc;
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Well over a main thread's, so that code which fits there fits here. Untouched pages are free.
const STACK: usize = 64 << 20;

#[derive(Default)]
struct Roster {
    /// The crews that want helpers, and how many each has had.
    crews: Vec<(CrewArc<Crew>, usize)>,
    /// Jobs that are queued or running.
    jobs: usize,
}

pub(crate) struct Pool {
    helpers: usize,
    /// `None` inside if the system refused the threads.
    threads: OnceLock<Option<ThreadPool>>,
    roster: Arc<Mutex<Roster>>,
}

fn lock(roster: &Mutex<Roster>) -> MutexGuard<'_, Roster> {
    roster.lock().unwrap_or_else(PoisonError::into_inner)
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
        let start = || {
            let builder = ThreadPoolBuilder::new()
                .num_threads(self.helpers)
                .stack_size(STACK);
            let builder = builder.thread_name(|n| format!("forerun-{}", n + 1));
            (self.helpers > 0).then(|| builder.build().ok()).flatten()
        };
        self.threads.get_or_init(start).as_ref()
    }

    /// Whether there are helpers at all. It starts them if need be.
    pub(crate) fn has_helpers(&self) -> bool {
        self.threads().is_some()
    }

    /// Asks the free helpers to join a crew. None of them is waited for.
    pub(crate) fn invite(&self, crew: &CrewArc<Crew>) {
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
            std::thread::yield_now();
        }
    }

    pub(crate) fn dismiss(&self, crew: &CrewArc<Crew>) {
        lock(&self.roster)
            .crews
            .retain(|(other, _)| !CrewArc::ptr_eq(other, crew));
        crew.disband();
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
