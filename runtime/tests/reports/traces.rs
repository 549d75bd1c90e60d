//! What a trace holds. `.ci/browser.sh` opens the page that is written here.

use crate::programs::{apart, chain, churn, gossip};
use crate::{builder, scratch};
use forerun::Mode;
use serde_json::Value;
use std::collections::HashMap;
use std::fs;

const MARKUP: &str = "</script><img src=x onerror=alert(1)><!-- \" \\ \u{2028} é";

fn traced(name: &str, mode: Mode, work: impl FnOnce()) -> String {
    let path = scratch(name);
    builder(mode).trace(&path).build().run(work);
    fs::read_to_string(path).unwrap()
}

fn events(text: &str) -> Vec<Value> {
    let mut trace: Value = serde_json::from_str(text).unwrap();
    serde_json::from_value(trace["traceEvents"].take()).unwrap()
}

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events
        .iter()
        .filter(|event| event["name"] == name)
        .collect()
}

/// The sum of a count over all spans.
fn total(events: &[Value], count: &str) -> u64 {
    events
        .iter()
        .filter_map(|event| event["args"][count].as_u64())
        .sum()
}

fn gvt(events: &[Value]) -> Vec<f64> {
    let points = named(events, "GVT").into_iter();
    points
        .map(|point| point["args"]["virtual time"].as_f64().unwrap())
        .collect()
}

#[test]
fn chrome_events_account_for_every_iteration() {
    let events = events(&traced("loop.json", Mode::Chaos, || chain(&mut [1; 1001])));
    let title = named(&events, "process_name")[0]["args"]["name"].as_str();
    assert!(title.unwrap().starts_with("chain at "));
    assert_eq!(total(&events, "kept"), 1000);
    assert!(total(&events, "lost") > 0);
    assert!(gvt(&events).is_sorted() && gvt(&events).last() == Some(&1000.0));
    let violation = &named(&events, "violation")[0]["args"];
    let iteration = violation["virtual time"].as_f64().unwrap();
    assert_eq!(violation["object"], "cells");
    assert_eq!(violation["line"], format!("index {iteration}"));
    for event in &events {
        assert!(event["ts"].is_number() && event["pid"].is_u64() && event["tid"].is_u64());
        assert!(event["ph"] != "X" || event["dur"].as_f64() >= Some(0.0));
    }
}

#[test]
fn chrome_events_account_for_every_event_of_a_simulation() {
    for (mode, workers) in [(Mode::Chaos, 2), (Mode::Off, 1)] {
        let mut counts = None;
        let events = events(&traced("simulation.json", mode, || counts = Some(gossip())));
        let counts = counts.unwrap();
        assert_eq!(named(&events, "thread_name").len(), workers);
        assert_eq!(
            total(&events, "kept") + total(&events, "lost"),
            counts.processed
        );
        assert_eq!(total(&events, "lost") > 0, mode == Mode::Chaos);
        assert_eq!(named(&events, "violation").is_empty(), mode == Mode::Off);
        assert!(gvt(&events).is_sorted() && gvt(&events).last() > Some(&20.0));
    }
}

#[test]
fn a_long_trace_is_cut_and_says_so() {
    let text = traced("long.json", Mode::Always, || {
        (0..12_000).for_each(|_| apart(&mut [1]))
    });
    let events = events(&text);
    assert_eq!(
        events.iter().filter(|event| event["ph"] == "X").count(),
        20_000
    );
    assert!(text.contains("This trace was cut") && text.len() < 4 << 20);
    assert_eq!(gvt(&events).last(), Some(&12_000.0));
}

#[test]
fn the_page_holds_loops_and_simulations_and_keys_stay_text() {
    let page = traced("trace-page.html", Mode::Chaos, || {
        chain(&mut [1; 200]);
        apart(&mut [1; 6000]);
        churn(&mut HashMap::new(), &MARKUP, 300);
        gossip();
    });
    assert_eq!(page.matches("</script>").count(), 2);
    assert!(!page.contains("<img") && !page.contains("<!--") && !page.contains("://"));
    let (_, data) = page.split_once(r#"type="application/json">"#).unwrap();
    let data: Value = serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap();
    let (tracks, findings) = (data["tracks"].as_array().unwrap(), &data["findings"]);
    let name = |track: &Value| track["name"].as_str().unwrap().to_owned();
    let [chain, apart, churn, gossip] = ["chain", "apart", "churn", "Gossip"].map(|wanted| {
        tracks
            .iter()
            .find(|track| name(track).ends_with(wanted))
            .unwrap()
    });
    for (n, track) in tracks.iter().enumerate() {
        assert!(findings[n][0].as_str().unwrap().starts_with(&name(track)));
    }
    assert_eq!(data["summary"], "only mode auto measures the time saved");
    assert!(
        findings
            .to_string()
            .contains("each iteration needs the one before")
    );
    assert_eq!(churn["labels"][0][2], format!("{MARKUP:?}"));
    assert!(chain["cuts"].is_null() && apart["cuts"].is_string());
    let mut keys = churn["violations"].as_array().unwrap().iter();
    assert!(keys.any(|violation| violation[3] == format!("key {MARKUP:?}")));
    assert_eq!(gossip["objects"][0], "processes");
}
