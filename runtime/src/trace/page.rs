//! The trace as one page that needs no other file. `page.js` draws it from the data made here.

use super::Trace;
use super::json::{array, number, optional, string};
use super::track::{Point, Track};
use crate::record::{Place, lock};
use crate::report::{Report, Row};

pub(super) fn render(trace: &Trace) -> String {
    let sources = lock(&trace.tallies).clone();
    let mut report = Report::new(sources.iter().map(|tallies| &**tallies));
    let mut tracks = trace.tracks.map(|place, one| (place, track(place, one)));
    if trace.cuts().is_none() {
        // The shared report also has the sites of runtimes that write another trace.
        (report.rows).retain(|row| tracks.iter().any(|track| track.0 == row.place));
    }
    tracks.sort_by_key(|track| report.rows.iter().position(|row| row.place == track.0));
    let notes = report
        .notes()
        .map(|(heading, advice)| array([string(&heading), array([string(advice)])]));
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        cuts = optional(trace.cuts()),
        summary = string(&report.summary()),
        findings = array(report.rows.iter().map(finding).chain(notes)),
        tracks = array(tracks.into_iter().map(|track| track.1)),
    )
}

/// A heading with the row's time and what it saved, and its advice.
fn finding(row: &Row) -> String {
    let place = format!(
        "{} at {}:{}, {:.1?}",
        row.name, row.file, row.line, row.time
    );
    let heading = [vec![place], row.savings()].concat().join("; ");
    array([
        string(&heading),
        array(row.advice.iter().map(|advice| string(advice))),
    ])
}

fn point(point: &Point) -> String {
    let place = point.place.map_or("null".into(), |place| place.to_string());
    format!("{},{place},{}", point.object, number(point.virtual_time))
}

fn track(place: Place, track: &Track) -> String {
    let spans = track.spans.iter().map(|span| {
        let (work, start, end) = (span.work as u8, span.during.start, span.during.end);
        let (lane, kept, lost) = (span.lane, span.kept, span.lost);
        format!("[{work},{lane},{start:.2},{end:.2},{kept},{lost}]")
    });
    let profile = &track.profile;
    let percent = |time: f32| format!("{:.0}", f64::from(time) * 100.0 / profile.width);
    let slices = profile.lanes.iter();
    let slices = slices.map(|lane| array(lane.iter().map(|slice| array(slice.map(percent)))));
    let gvt = track.gvt();
    let gvt = gvt.map(|(time, gvt)| format!("[{time:.2},{}]", number(gvt)));
    let accesses = track.accesses.items().iter();
    let accesses =
        accesses.map(|(at, is_write)| format!("[{},{}]", point(at), u8::from(*is_write)));
    let violations = track.violations.items().iter();
    let violations = violations.map(|one| format!("[{},{}]", point(&one.point), string(&one.what)));
    let labels = track.labels.iter().filter(|(_, key)| !key.is_empty());
    let labels =
        labels.map(|((name, hash), key)| format!("[{},{hash},{}]", string(name), string(key)));
    let fields = [
        ("name", string(place.name)),
        ("place", string(&format!("{}:{}", place.file, place.line))),
        ("isSimulation", place.is_simulation.to_string()),
        ("cuts", optional(track.cuts())),
        ("cutAt", track.cut_at.map_or("null".into(), number)),
        ("lanes", array(track.lane_names().map(|name| string(&name)))),
        ("spans", array(spans)),
        ("origin", number(profile.origin)),
        ("sliceWidth", number(profile.width)),
        ("slices", array(slices)),
        ("gvt", array(gvt)),
        (
            "objects",
            array(track.objects.0.iter().map(|name| string(name))),
        ),
        ("labels", array(labels)),
        ("accesses", array(accesses)),
        ("violations", array(violations)),
    ];
    let fields = fields.map(|(name, value)| format!("\n\"{name}\":{value}"));
    format!("{{{}}}", fields.join(","))
}
