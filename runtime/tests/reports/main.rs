//! Reports and traces, as a user asks for them.

mod advice;
mod counts;
mod environment;
mod programs;
mod remedies;
mod savings;
mod traces;

use forerun::report::Row;
use forerun::{Builder, Mode, Runtime};
use std::path::{Path, PathBuf};

/// Two threads that record nothing, whatever the environment says.
fn builder(mode: Mode) -> Builder {
    let builder = Runtime::builder().mode(mode).threads(2);
    builder.report(false).trace("")
}

/// The only row of the report on `work`.
#[track_caller]
fn row_of<R>(mode: Mode, work: impl FnOnce() -> R) -> Row {
    let runtime = builder(mode).report(true).build();
    runtime.run(work);
    let mut report = runtime.report().unwrap();
    // Shown on failure.
    println!("{report}");
    assert_eq!(report.rows.len(), 1);
    report.rows.remove(0)
}

#[track_caller]
fn assert_advice(row: &Row, words: &str) {
    assert!(
        row.advice.iter().any(|advice| advice.contains(words)),
        "{row}"
    );
}

/// A path with no file at it.
fn scratch(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}
