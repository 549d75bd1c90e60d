//! What the trace holds for one site or simulation.
//!
//! Times are in microseconds since the trace began. The virtual time of a site is the number of
//! its iterations that have taken effect, over all visits.

use super::profile::Profile;
use super::thinned::Thinned;
use crate::record::Footprint;
use forerun_stm::Line;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::MutexGuard;
use std::time::Instant;

const SPANS: usize = 20_000;
const LANES: usize = 64;
/// The keys of maps that are labelled. Each runs the user's `Debug`, and a chart has room for few.
const LABELS: usize = 512;
/// Plain stretches that are closer than this are one span.
const SEAM: f64 = 5.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Work {
    /// Speculative iterations or events.
    Task,
    /// The keeper validates, repairs and commits a task.
    Review,
    Plain,
}

pub(super) struct Span {
    pub(super) work: Work,
    pub(super) lane: usize,
    pub(super) during: Range<f64>,
    /// The iterations that took effect, and those that were thrown away.
    pub(super) kept: u64,
    pub(super) lost: u64,
}

/// A point in space-time.
pub(super) struct Point {
    pub(super) object: usize,
    /// An index, a hash or a process. `None` for a whole value or a length.
    pub(super) place: Option<u64>,
    pub(super) virtual_time: f64,
}

pub(super) struct Violation {
    pub(super) point: Point,
    pub(super) time: f64,
    pub(super) what: String,
}

/// The names of a track's objects.
#[derive(Default)]
pub(super) struct Objects(pub(super) Vec<&'static str>);

impl Objects {
    fn point(&mut self, name: &'static str, line: Line, virtual_time: f64) -> Point {
        Point {
            object: number_of(&mut self.0, name),
            place: match line {
                Line::At(place) => Some(place),
                Line::Whole | Line::Length => None,
            },
            virtual_time,
        }
    }
}

/// The place of an item in a list, which it joins if it is new.
fn number_of<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|old| *old == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

#[derive(Default)]
pub(crate) struct Track {
    /// Each lane's calling thread and worker.
    lanes: Vec<(u32, usize)>,
    is_crowded: bool,
    pub(super) spans: Vec<Span>,
    /// When the earliest span began that found no room.
    pub(super) cut_at: Option<f64>,
    pub(super) profile: Profile,
    pub(super) objects: Objects,
    /// The keys of maps, by variable and hash. One that has no `Debug` is empty.
    pub(super) labels: BTreeMap<(&'static str, u64), String>,
    /// Times, and GVT at each. The last is kept apart, so that thinning cannot drop it.
    gvt: Thinned<(f64, f64), 1024>,
    last_gvt: Option<(f64, f64)>,
    /// Each access, and whether it is a write.
    pub(super) accesses: Thinned<(Point, bool), 8192>,
    pub(super) violations: Thinned<Violation, 1024>,
    iterations: u64,
}

impl Track {
    pub(super) fn gvt(&self) -> impl Iterator<Item = (f64, f64)> {
        self.gvt.items().iter().copied().chain(self.last_gvt)
    }

    pub(super) fn lane_names(&self) -> impl Iterator<Item = String> {
        let is_shared = self.lanes.iter().any(|lane| lane.0 != self.lanes[0].0);
        self.lanes
            .iter()
            .map(move |(caller, worker)| match is_shared {
                true => format!("thread {caller}, worker {worker}"),
                false => format!("worker {worker}"),
            })
    }

    /// What the track leaves out.
    pub(super) fn cuts(&self) -> Option<String> {
        let (accesses, violations) = (self.accesses.rate(), self.violations.rate());
        let cuts = [
            (self.cut_at).map(|_| format!("after {SPANS} spans of work, no more are kept")),
            (self.is_crowded).then(|| format!("only the first {LANES} workers are shown")),
            (accesses > 1).then(|| format!("about one point of space-time in {accesses} is kept")),
            (violations > 1).then(|| format!("about one violation in {violations} is kept")),
        ];
        let cuts: Vec<_> = cuts.into_iter().flatten().collect();
        (!cuts.is_empty()).then(|| format!("This trace was cut: {}.", cuts.join("; ")))
    }
}

/// Writes on a track.
pub(crate) struct Pen<'a> {
    track: MutexGuard<'a, Track>,
    epoch: Instant,
    caller: u32,
}

impl<'a> Pen<'a> {
    pub(super) fn new(track: MutexGuard<'a, Track>, epoch: Instant, caller: u32) -> Self {
        Self {
            track,
            epoch,
            caller,
        }
    }

    fn micros(&self, time: Instant) -> f64 {
        (time - self.epoch).as_secs_f64() * 1e6
    }

    pub(crate) fn span(
        &mut self,
        work: Work,
        worker: usize,
        during: Range<Instant>,
        (kept, lost): (u64, u64),
    ) {
        let during = self.micros(during.start)..self.micros(during.end);
        let (track, lane) = (&mut *self.track, (self.caller, worker));
        if track.lanes.len() == LANES && !track.lanes.contains(&lane) {
            track.is_crowded = true;
            return;
        }
        let lane = number_of(&mut track.lanes, lane);
        let useful = kept as f32 / (kept + lost).max(1) as f32;
        let proportions = match work {
            Work::Task => [useful, 1.0 - useful, 0.0, 0.0],
            Work::Review => [0.0, 0.0, 1.0, 0.0],
            Work::Plain => [0.0, 0.0, 0.0, 1.0],
        };
        track.profile.add(lane, during.clone(), proportions);
        let is_full = track.spans.len() == SPANS;
        match track.spans.last_mut() {
            _ if is_full => {
                track.cut_at = Some(during.start.min(track.cut_at.unwrap_or(f64::MAX)));
            }
            Some(last)
                if (work, last.work, last.lane) == (Work::Plain, Work::Plain, lane)
                    && during.start - last.during.end < SEAM =>
            {
                (last.during.end, last.kept) = (during.end, last.kept + kept);
            }
            _ => track.spans.push(Span {
                work,
                lane,
                during,
                kept,
                lost,
            }),
        }
    }

    pub(crate) fn gvt(&mut self, time: Instant, gvt: f64) {
        let point = (self.micros(time), gvt);
        if let Some(last) = self.track.last_gvt.replace(point) {
            self.track.gvt.offer(1, |_| last);
        }
    }

    /// More iterations of a site have taken effect.
    pub(crate) fn advance(&mut self, time: Instant, iterations: u64) {
        self.track.iterations += iterations;
        self.gvt(time, self.track.iterations as f64);
    }

    /// The lines of the iteration that lies `ahead` of GVT.
    pub(crate) fn accesses(
        &mut self,
        footprint: &Footprint<'_>,
        ahead: usize,
        names: &[&'static str],
    ) {
        let track = &mut *self.track;
        let virtual_time = (track.iterations + ahead as u64) as f64;
        for (lines, is_write) in [(footprint.reads, false), (footprint.writes, true)] {
            track.accesses.offer(lines.len(), |n| {
                let (name, line) = (names[lines[n].object()], lines[n].line());
                (track.objects.point(name, line, virtual_time), is_write)
            });
        }
    }

    /// The iteration that lies `ahead` of GVT read a line too early.
    pub(crate) fn violation(&mut self, name: &'static str, line: Line, ahead: usize, what: String) {
        let virtual_time = (self.track.iterations + ahead as u64) as f64;
        self.mark(name, line, virtual_time, || what.clone());
    }

    pub(crate) fn has_room_for_labels(&self) -> bool {
        self.track.labels.len() < LABELS
    }

    pub(crate) fn wants_label(&self, name: &'static str, line: Line) -> bool {
        let is_new = |hash| !self.track.labels.contains_key(&(name, hash));
        self.has_room_for_labels() && matches!(line, Line::At(hash) if is_new(hash))
    }

    /// A line of a map is this key.
    pub(crate) fn label(&mut self, name: &'static str, line: Line, key: String) {
        if let Line::At(hash) = line {
            self.track.labels.insert((name, hash), key);
        }
    }

    /// An event of a simulation has committed.
    pub(crate) fn event(&mut self, name: &'static str, process: u32, time: f64) {
        let (track, line) = (&mut *self.track, Line::At(process.into()));
        (track.accesses).offer(1, |_| (track.objects.point(name, line, time), true));
    }

    /// A process of a simulation has gone back to `time`.
    pub(crate) fn rollback(
        &mut self,
        name: &'static str,
        process: u32,
        time: f64,
        what: impl Fn() -> String,
    ) {
        self.mark(name, Line::At(process.into()), time, what);
    }

    fn mark(
        &mut self,
        name: &'static str,
        line: Line,
        virtual_time: f64,
        what: impl Fn() -> String,
    ) {
        let (time, track) = (self.micros(Instant::now()), &mut *self.track);
        track.violations.offer(1, |_| Violation {
            point: track.objects.point(name, line, virtual_time),
            time,
            what: what(),
        });
    }
}
