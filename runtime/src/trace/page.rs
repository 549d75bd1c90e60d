//! The trace as one page that needs no other file. `page.js` draws it from the data made here.

use super::Trace;
use super::json::{array, number, optional, string};
use super::track::{Point, Track};
use crate::record::Place;

pub(super) fn render(trace: &Trace) -> String {
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        cuts = optional(trace.cuts()),
        tracks = array(trace.tracks.map(track)),
    )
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
        ("accesses", array(accesses)),
        ("violations", array(violations)),
    ];
    let fields = fields.map(|(name, value)| format!("\n\"{name}\":{value}"));
    format!("{{{}}}", fields.join(","))
}
