//! A runtime: settings, helper threads and counts.

use crate::engine::Pool;
use crate::record::{Outputs, Wishes, forget_siteless};
use crate::report::Report;
use crate::settings::{MAX_THREADS, Mode, Settings};
use crate::site::gate;
use crate::stats::Stats;
use forerun_stm::sync::lasting::Mutex;
use forerun_stm::sync::{LOOM, thread_local};
use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError};

pub(crate) struct Core {
    pub(crate) settings: Settings,
    pub(crate) pool: Pool,
    pub(crate) outputs: Outputs,
    stats: Mutex<Stats>,
}

thread_local!(static IN_FORCE: RefCell<Option<Arc<Core>>> = const { RefCell::new(None) });

impl Core {
    fn new(mut settings: Settings, wishes: Wishes) -> Arc<Self> {
        if LOOM && settings.is_auto() {
            settings.mode = Mode::Always;
        }
        Arc::new(Self {
            pool: Pool::new(settings.workers() - 1),
            settings,
            outputs: Outputs::new(wishes),
            stats: Mutex::default(),
        })
    }

    /// The runtime in force on this thread.
    pub(crate) fn current() -> Arc<Self> {
        #[cfg(not(all(loom, feature = "loom")))]
        static DEFAULT: std::sync::LazyLock<Arc<Core>> =
            std::sync::LazyLock::new(|| Core::new(Settings::from_environment(), Wishes::default()));
        #[cfg(all(loom, feature = "loom"))]
        loom::lazy_static! {
            static ref DEFAULT: Arc<Core> = Core::new(Settings::from_environment(), Wishes::default());
        }
        let chosen = IN_FORCE.try_with(|core| core.borrow().clone());
        chosen.ok().flatten().unwrap_or_else(|| DEFAULT.clone())
    }

    pub(crate) fn count(&self, more: &Stats) {
        self.stats
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .add(more);
    }

    /// Takes back this thread's passes, and counts the iterations that have run on them.
    pub(crate) fn count_passes(&self) {
        self.count(&Stats {
            plain: gate::reset(),
            ..Stats::default()
        });
    }
}

/// Settings, helper threads and counts for the sites that run under it.
///
/// Without one, sites use the settings in the environment.
///
/// ```
/// use forerun::{Mode, Runtime, speculative};
///
/// #[speculative]
/// fn square(cells: &mut [u64]) {
///     for i in 0..cells.len() {
///         cells[i] *= cells[i];
///     }
/// }
///
/// let runtime = Runtime::builder().threads(2).mode(Mode::Always).build();
/// runtime.run(|| square(&mut [3; 100]));
/// assert_eq!(runtime.stats().committed(), 100);
/// ```
pub struct Runtime(Arc<Core>);

impl Runtime {
    /// A builder that starts from the settings in the environment.
    pub fn builder() -> Builder {
        Builder(Settings::from_environment(), Wishes::default())
    }

    /// Calls `work` on this thread, with this runtime in force. Threads that `work` starts do not
    /// inherit it, but may call `run` themselves.
    pub fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Arc<Core>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                switch_to(self.0.take());
            }
        }
        let _restore = Restore(switch_to(Some(self.0.clone())));
        work()
    }

    /// The counts of all calls of [`run`](Self::run) that have returned.
    pub fn stats(&self) -> Stats {
        *self.0.stats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What each site has done so far, and why. `None` unless [`Builder::report`] asked for it.
    pub fn report(&self) -> Option<Report> {
        self.0.outputs.own_report()
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.0.outputs.close();
    }
}

fn switch_to(core: Option<Arc<Core>>) -> Option<Arc<Core>> {
    let old = IN_FORCE.with(|old| old.replace(core));
    forget_siteless();
    match &old {
        Some(old) => old.count_passes(),
        None => drop(gate::reset()),
    }
    old
}

impl std::fmt::Debug for Runtime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Runtime").field(&self.0.settings).finish()
    }
}

/// Builds a [`Runtime`]. What it sets wins over the environment.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder(Settings, Wishes);

impl Builder {
    /// The threads that work on a site, the caller included. [`Mode::Auto`] uses no more than
    /// there are cores.
    ///
    /// # Panics
    /// Unless `threads` is from 1 to 1024.
    #[track_caller]
    pub fn threads(mut self, threads: usize) -> Self {
        assert!(
            (1..=MAX_THREADS).contains(&threads),
            "threads must be from 1 to {MAX_THREADS}, not {threads}"
        );
        self.0.threads = threads;
        self
    }

    /// When to speculate.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.0.mode = mode;
        self
    }

    /// The seed of [`Mode::Chaos`].
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// The bytes of speculative state that a site or a simulation may hold; 48 MiB by default.
    /// Heap memory that copied elements own is not counted.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.0.memory_limit = bytes;
        self
    }

    /// The width of a timestamp; 64 by default. Narrow ones are rescaled more often.
    ///
    /// # Panics
    /// Unless `bits` is from 4 to 64.
    #[track_caller]
    pub fn timestamp_bits(mut self, bits: u32) -> Self {
        assert!(
            (4..=64).contains(&bits),
            "timestamp_bits must be from 4 to 64, not {bits}"
        );
        self.0.timestamp_bits = bits;
        self
    }

    /// Whether to keep a report for [`Runtime::report`]. Either way, this runtime's sites are left
    /// out of the one that `FORERUN_REPORT` prints.
    pub fn report(mut self, report: bool) -> Self {
        self.1.report = Some(report);
        self
    }

    /// Writes a trace when the runtime is dropped, or else when the process ends: Chrome trace
    /// events if `path` ends in `.json`, or a page if it ends in `.html`. An empty path means no
    /// trace. Any other path, or one that cannot be written, gets a warning on stderr.
    pub fn trace(mut self, path: impl Into<PathBuf>) -> Self {
        self.1.trace = Some(path.into());
        self
    }

    /// Makes the runtime. Its threads start when a site first needs them.
    pub fn build(self) -> Runtime {
        Runtime(Core::new(self.0, self.1))
    }
}
