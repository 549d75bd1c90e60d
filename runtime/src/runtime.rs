//! A runtime, its builder and its counts.

use crate::settings::{Mode, Settings};

/// Settings and counts for the sites that run under it.
#[derive(Debug)]
pub struct Runtime {
    _settings: Settings,
}

impl Runtime {
    /// Starts from the settings in the environment.
    pub fn builder() -> Builder {
        Builder(Settings::current())
    }

    /// Calls `work` with this runtime in force on the calling thread.
    pub fn run<R>(&self, work: impl FnOnce() -> R) -> R {
        work()
    }

    /// The counts so far.
    pub fn stats(&self) -> Stats {
        Stats::default()
    }
}

/// Builds a [`Runtime`].
#[derive(Debug)]
pub struct Builder(Settings);

impl Builder {
    /// Threads that work on a site, the caller included.
    pub fn threads(mut self, threads: usize) -> Self {
        self.0.threads = threads;
        self
    }

    /// When to speculate.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.0.mode = mode;
        self
    }

    /// The seed of chaos mode.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// Bytes of speculative state that a site may hold.
    pub fn memory_limit(mut self, memory_limit: usize) -> Self {
        self.0.memory_limit = memory_limit;
        self
    }

    /// The width of a timestamp.
    pub fn timestamp_bits(mut self, timestamp_bits: u32) -> Self {
        self.0.timestamp_bits = timestamp_bits;
        self
    }

    /// Makes the runtime.
    pub fn build(self) -> Runtime {
        Runtime { _settings: self.0 }
    }
}

/// What a runtime has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    committed: u64,
    rolled_back: u64,
    plain: u64,
    rescales: u64,
    cancelbacks: u64,
}

impl Stats {
    /// Iterations committed.
    pub fn committed(&self) -> u64 {
        self.committed
    }

    /// Iterations rolled back.
    pub fn rolled_back(&self) -> u64 {
        self.rolled_back
    }

    /// Iterations run as plain code.
    pub fn plain(&self) -> u64 {
        self.plain
    }

    /// Times that timestamps were rescaled.
    pub fn rescales(&self) -> u64 {
        self.rescales
    }

    /// Tasks discarded to free memory.
    pub fn cancelbacks(&self) -> u64 {
        self.cancelbacks
    }
}
