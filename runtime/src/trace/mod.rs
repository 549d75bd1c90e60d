//! The trace: who did what when, as Chrome trace events or as a page. Its size is capped.

mod chrome;
mod json;
mod page;
mod profile;
mod thinned;
mod track;

pub(crate) use track::Work;

use crate::record::{Place, Registry, lock};
use crate::report::Tally;
use crate::settings::warn;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;
use track::{Pen, Track};

/// The sites and simulations that one trace follows.
const TRACKS: usize = 32;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Chrome,
    Page,
}

impl Format {
    /// The format that a file's name asks for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "json" => Some(Self::Chrome),
            "html" => Some(Self::Page),
            _ => None,
        }
    }
}

pub(crate) struct Trace {
    path: PathBuf,
    format: Format,
    epoch: Instant,
    tracks: Registry<Track>,
    /// The tallies that a page sums up. The first is for the runtimes that keep no report.
    tallies: Mutex<Vec<Arc<Registry<Tally>>>>,
    /// Some site found no room.
    is_crowded: AtomicBool,
    /// On a cluster, the first worker of this rank.
    first_worker: AtomicU32,
}

/// A thread's hold on one track.
pub(crate) struct Tracer {
    track: Arc<Mutex<Track>>,
    epoch: Instant,
    caller: u32,
}

impl Tracer {
    pub(crate) fn lock(&self) -> Pen<'_> {
        Pen::new(lock(&self.track), self.epoch, self.caller)
    }
}

impl Trace {
    pub(crate) fn new(path: &Path, format: Format) -> Self {
        Self {
            // The program may change its directory before it ends.
            path: std::path::absolute(path).unwrap_or_else(|_| path.into()),
            format,
            epoch: Instant::now(),
            tracks: Registry::new(TRACKS),
            tallies: Mutex::new(vec![Arc::new(Registry::new(usize::MAX))]),
            is_crowded: AtomicBool::new(false),
            first_worker: AtomicU32::new(0),
        }
    }

    /// The tallies that a runtime with this trace must keep, if its report has these.
    pub(crate) fn draw_on(
        &self,
        report: Option<Arc<Registry<Tally>>>,
    ) -> Option<Arc<Registry<Tally>>> {
        let Format::Page = self.format else {
            return report;
        };
        let mut all = lock(&self.tallies);
        let tallies = report.unwrap_or_else(|| all[0].clone());
        if !all.iter().any(|known| Arc::ptr_eq(known, &tallies)) {
            all.push(tallies.clone());
        }
        Some(tallies)
    }

    pub(crate) fn open(&self, place: Place) -> Option<Tracer> {
        static CALLERS: AtomicU32 = AtomicU32::new(0);
        thread_local!(static CALLER: u32 = CALLERS.fetch_add(1, Ordering::Relaxed));
        let Some(track) = self.tracks.open(place) else {
            self.is_crowded.store(true, Ordering::Relaxed);
            return None;
        };
        Some(Tracer {
            track,
            epoch: self.epoch,
            caller: if place.is_simulation {
                0
            } else {
                CALLER.with(|n| *n)
            },
        })
    }

    /// Keeps the ranks of a cluster from writing the same file.
    pub(crate) fn starts_at_worker(&self, first: u32) {
        self.first_worker.fetch_max(first, Ordering::Relaxed);
    }

    /// What the trace as a whole leaves out.
    fn cuts(&self) -> Option<String> {
        let cut = || format!("This trace was cut: it follows only the first {TRACKS} sites.");
        self.is_crowded.load(Ordering::Relaxed).then(cut)
    }

    /// Writes the file, or a warning.
    pub(crate) fn write(&self) {
        let (text, extension) = match self.format {
            Format::Chrome => (chrome::render(self), "json"),
            Format::Page => (page::render(self), "html"),
        };
        let path = match self.first_worker.load(Ordering::Relaxed) {
            0 => self.path.clone(),
            first => self.path.with_extension(format!("{first}.{extension}")),
        };
        if let Err(error) = std::fs::write(&path, text) {
            warn(&format!("cannot write the trace to {path:?}: {error}"));
        }
    }
}
