//! Where records go, and when they are handed over.
//!
//! All runtimes that leave the choice to the environment share one report and one trace, which
//! appear when the process ends. What a builder asks for belongs to its runtime alone.

use super::exit::at_exit;
use super::{Registry, lock};
use crate::report::{Report, Tally};
use crate::settings::{variable, warn};
use crate::trace::{Format, Trace};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

const GOOD_PATH: &str = "a path that ends in .json or .html";

/// What a builder has set.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wishes {
    pub(crate) report: Option<bool>,
    pub(crate) trace: Option<PathBuf>,
}

pub(crate) struct Outputs {
    pub(super) tallies: Option<Arc<Registry<Tally>>>,
    pub(super) trace: Option<Arc<Trace>>,
    wishes: Wishes,
}

/// What is due at the end of the process.
struct Due {
    tallies: Option<Arc<Registry<Tally>>>,
    traces: Vec<Arc<Trace>>,
}

static DUE: Mutex<Due> = Mutex::new(Due {
    tallies: None,
    traces: Vec::new(),
});

static SHARED_TALLIES: LazyLock<Option<Arc<Registry<Tally>>>> = LazyLock::new(|| {
    let parse = |text: &str| matches!(text, "0" | "1").then_some(text == "1");
    variable("FORERUN_REPORT", "0 or 1", parse).filter(|&on| on)?;
    let tallies = new_tallies();
    at_the_end(|due| due.tallies = Some(tallies.clone()));
    Some(tallies)
});

static SHARED_TRACE: LazyLock<Option<Arc<Trace>>> =
    LazyLock::new(|| variable("FORERUN_TRACE", GOOD_PATH, |text| new_trace(text.as_ref())));

fn new_tallies() -> Arc<Registry<Tally>> {
    Arc::new(Registry::new(usize::MAX))
}

fn new_trace(path: &Path) -> Option<Arc<Trace>> {
    let trace = Arc::new(Trace::new(path, Format::of(path)?));
    at_the_end(|due| due.traces.push(trace.clone()));
    Some(trace)
}

fn at_the_end(add: impl FnOnce(&mut Due)) {
    static REGISTERED: LazyLock<bool> = LazyLock::new(|| at_exit(hand_over));
    if !*REGISTERED {
        warn("no report or trace can be written at the end of this process");
    }
    add(&mut lock(&DUE));
}

extern "C" fn hand_over() {
    // Neither a panic nor a closed stderr may change the exit status.
    let _ = std::panic::catch_unwind(|| {
        let mut due = lock(&DUE);
        if let Some(tallies) = due.tallies.take() {
            let text = format!("{}\n", Report::new([&*tallies]));
            let _ = std::io::stderr().write_all(text.as_bytes());
        }
        due.traces.drain(..).for_each(|trace| trace.write());
    });
}

impl Outputs {
    pub(crate) fn new(wishes: Wishes) -> Self {
        let tallies = match wishes.report {
            Some(wanted) => wanted.then(new_tallies),
            None => SHARED_TALLIES.clone(),
        };
        let trace = match &wishes.trace {
            Some(path) if path.as_os_str().is_empty() => None,
            Some(path) => new_trace(path).or_else(|| {
                warn(&format!("{path:?} is not {GOOD_PATH}; writing no trace"));
                None
            }),
            None => SHARED_TRACE.clone(),
        };
        let tallies = match &trace {
            Some(trace) => trace.draw_on(tallies),
            None => tallies,
        };
        Self {
            tallies,
            trace,
            wishes,
        }
    }

    pub(crate) fn are_wanted(&self) -> bool {
        self.tallies.is_some() || self.trace.is_some()
    }

    /// The report that the builder asked for.
    pub(crate) fn own_report(&self) -> Option<Report> {
        let tallies = self
            .tallies
            .as_deref()
            .filter(|_| self.wishes.report == Some(true));
        tallies.map(|tallies| Report::new([tallies]))
    }

    /// Writes the trace that the builder asked for.
    pub(crate) fn close(&self) {
        if let Some(trace) = self.wishes.trace.as_ref().and(self.trace.as_ref()) {
            lock(&DUE).traces.retain(|due| !Arc::ptr_eq(due, trace));
            trace.write();
        }
    }
}
