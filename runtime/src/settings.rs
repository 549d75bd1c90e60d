//! What the environment and the builder can set.

use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::OnceLock;

/// The most threads that one runtime may use.
pub(crate) const MAX_THREADS: usize = 1024;

/// When to speculate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Wherever measurement shows that it pays.
    #[default]
    Auto,
    /// Never: everything runs as plain code on the calling thread.
    Off,
    /// Wherever it is possible, even at a loss. For tests.
    Always,
    /// `Always`, with seeded delays, forced rollbacks, and tiny windows, timestamps and memory.
    Chaos,
}

/// The settings of one runtime.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// Threads that work on a site, the caller included.
    pub(crate) threads: usize,
    pub(crate) mode: Mode,
    pub(crate) seed: u64,
    /// Bytes of speculative state that a site or a simulation may hold.
    pub(crate) memory_limit: usize,
    pub(crate) timestamp_bits: u32,
}

impl Settings {
    /// The defaults as the environment changes them. It is read once, so it warns once.
    pub(crate) fn from_environment() -> Self {
        static READ: OnceLock<Settings> = OnceLock::new();
        *READ.get_or_init(|| Self {
            threads: variable("FORERUN_THREADS", "a number from 1 to 1024", |text| {
                text.parse().ok().filter(|n| (1..=MAX_THREADS).contains(n))
            })
            .unwrap_or_else(|| cores().min(MAX_THREADS)),
            mode: variable("FORERUN_MODE", "auto, off, always or chaos", parse_mode)
                .unwrap_or_default(),
            seed: variable("FORERUN_SEED", "a number from 0 to 2^64 - 1", |text| {
                text.parse().ok()
            })
            .unwrap_or(0),
            memory_limit: 48 << 20,
            timestamp_bits: 64,
        })
    }

    /// The settings in force on this thread.
    pub(crate) fn current() -> Self {
        crate::runtime::Core::current().settings
    }

    pub(crate) fn is_auto(&self) -> bool {
        self.mode == Mode::Auto
    }

    /// The threads that do work on a site. More than there are cores can only slow it down.
    pub(crate) fn workers(&self) -> usize {
        if self.is_auto() {
            self.threads.min(cores())
        } else {
            self.threads
        }
    }

    /// The bytes that a site's finished and committed tasks may hold together.
    pub(crate) fn site_memory(&self) -> usize {
        match self.mode {
            Mode::Chaos => self.memory_limit.min(4 << 10),
            _ => self.memory_limit,
        }
    }

    /// The bytes that a running task may write. Under a tiny limit it still gets enough to be
    /// a task at all.
    pub(crate) fn task_memory(&self) -> usize {
        (self.memory_limit / (4 * self.workers())).max(4 << 10)
    }

    pub(crate) fn site_timestamp_bits(&self) -> u32 {
        match self.mode {
            Mode::Chaos => self.timestamp_bits.min(8),
            _ => self.timestamp_bits,
        }
    }
}

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    if forerun_stm::sync::LOOM {
        return 2;
    }
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get))
}

fn parse_mode(text: &str) -> Option<Mode> {
    match text.to_ascii_lowercase().as_str() {
        "auto" => Some(Mode::Auto),
        "off" => Some(Mode::Off),
        "always" => Some(Mode::Always),
        "chaos" => Some(Mode::Chaos),
        _ => None,
    }
}

/// The value of an environment variable. A bad one gets a warning that lists the `good` ones.
pub(crate) fn variable<T>(name: &str, good: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
    let text = std::env::var_os(name).filter(|text| !text.is_empty())?;
    let value = text.to_str().and_then(|text| parse(text.trim()));
    if value.is_none() {
        warn(&format!("{name}={text:?} is not {good}; using the default"));
    }
    value
}

pub(crate) fn warn(warning: &str) {
    // A closed stderr must not change the program's result.
    let _ = std::io::stderr().write_all(format!("forerun: {warning}\n").as_bytes());
}
