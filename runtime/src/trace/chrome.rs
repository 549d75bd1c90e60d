//! The trace as Chrome trace events: a process for each site, and a thread for each worker.

use super::json::{array, number, string};
use super::track::{Span, Track};
use super::{Trace, Work};
use crate::record::Place;

pub(super) fn render(trace: &Trace) -> String {
    let mut events: Vec<_> = trace
        .cuts()
        .map(|cut| note(0, 0.0, &cut))
        .into_iter()
        .collect();
    let mut process = 0;
    trace.tracks.map(|place, track| {
        process += 1;
        add_track(&mut events, process, place, track);
    });
    format!("{{\"traceEvents\":{}}}\n", array(events))
}

/// `rest` has the fields that only some phases take.
fn event(
    phase: char,
    name: &str,
    (process, lane): (usize, usize),
    time: f64,
    rest: &str,
) -> String {
    // A viewer takes a thread's number to be unique over all processes, and 0 to mean idle.
    let (name, thread) = (string(name), process * 1000 + lane + 1);
    format!(
        "\n{{\"ph\":\"{phase}\",\"name\":{name},\"pid\":{process},\"tid\":{thread},\"ts\":{time:.3},{rest}}}"
    )
}

fn note(process: usize, time: f64, text: &str) -> String {
    event('i', text, (process, 0), time, r#""s":"g""#)
}

fn add_track(events: &mut Vec<String>, process: usize, place: Place, track: &Track) {
    let label = |kind, lane, name: &str| {
        let rest = format!(r#""args":{{"name":{}}}"#, string(name));
        event('M', kind, (process, lane), 0.0, &rest)
    };
    let title = format!("{} at {}:{}", place.name, place.file, place.line);
    events.push(label("process_name", 0, &title));
    let lanes = track.lane_names().enumerate();
    events.extend(lanes.map(|(lane, name)| label("thread_name", lane, &name)));
    events.extend(track.spans.iter().map(|span| {
        let Span { kept, lost, .. } = span;
        let name = match (span.work, kept, lost) {
            (Work::Plain, ..) => "plain",
            (Work::Review, 0, _) => "commit",
            (Work::Review, ..) => "repair",
            (Work::Task, 0, _) => "wasted",
            (Work::Task, _, 0) => "committed",
            (Work::Task, ..) => "partly wasted",
        };
        let length = span.during.end - span.during.start;
        let rest = format!(r#""dur":{length:.3},"args":{{"kept":{kept},"lost":{lost}}}"#);
        event('X', name, (process, span.lane), span.during.start, &rest)
    }));
    events.extend(track.gvt().map(|(time, gvt)| {
        let rest = format!(r#""args":{{"virtual time":{}}}"#, number(gvt));
        event('C', "GVT", (process, 0), time, &rest)
    }));
    events.extend(track.violations.items().iter().map(|violation| {
        let rest = format!(
            r#""s":"p","args":{{"object":{},"line":{},"virtual time":{}}}"#,
            string(track.objects.0[violation.point.object]),
            string(&violation.what),
            number(violation.point.virtual_time)
        );
        event('i', "violation", (process, 0), violation.time, &rest)
    }));
    let time = track.cut_at.unwrap_or(track.profile.origin);
    events.extend(track.cuts().map(|cut| note(process, time, &cut)));
}
