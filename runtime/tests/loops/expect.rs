//! What a case must do, beside giving the plain result.

use crate::common::same_result;
use forerun::{Mode, Runtime, Stats};
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How often to try for counts that a stalled thread can spoil.
pub const TRIES: u64 = 50;

/// The result or the panic of `run`, and the cells that it leaves.
pub fn outcome<R: Debug>(run: fn(&mut [u64]) -> R) -> String {
    let mut cells: Vec<u64> = (0..8192).collect();
    let result = catch_unwind(AssertUnwindSafe(|| run(&mut cells)));
    let result = result.map_err(|payload| payload.downcast::<String>().ok());
    format!("{result:?} {cells:?}")
}

/// The same result, in parallel or not.
pub fn agrees(plain: fn() -> String, annotated: fn() -> String) -> String {
    same_result(plain, annotated)
}

fn some_run(
    mode: Mode,
    annotated: fn() -> String,
    expected: &str,
    is_good: impl Fn(Stats) -> bool,
) {
    let mut seen = Vec::new();
    for seed in 0..TRIES {
        let runtime = Runtime::builder().mode(mode).threads(2).seed(seed).build();
        assert_eq!(runtime.run(annotated), expected);
        if is_good(runtime.stats()) {
            return;
        }
        seen.push(runtime.stats());
    }
    panic!("no run in mode {mode:?} had the expected counts: {seen:?}");
}

/// Most iterations run speculatively, and the result survives rollbacks.
pub fn speculates(plain: fn() -> String, annotated: fn() -> String) -> String {
    let expected = agrees(plain, annotated);
    some_run(Mode::Always, annotated, &expected, |stats| {
        stats.committed() > stats.plain()
    });
    some_run(Mode::Chaos, annotated, &expected, |stats| {
        stats.rolled_back() > 0
    });
    expected
}

/// Likewise, and few iterations read what the one before wrote, whether or not they overlapped.
pub fn parallel(plain: fn() -> String, annotated: fn() -> String) {
    speculates(plain, annotated);
    let builder = Runtime::builder().mode(Mode::Always).threads(1);
    let runtime = builder.report(true).build();
    runtime.run(annotated);
    let report = runtime.report().expect("the builder asked for one");
    assert!(
        runtime.stats().committed() > runtime.stats().plain(),
        "{report}"
    );
    for row in &report.rows {
        assert!(row.conflicts.iter().all(|it| it.chained < 0.25), "{report}");
    }
}
