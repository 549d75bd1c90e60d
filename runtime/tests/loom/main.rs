//! Loom models of the memory and the engine. `.ci/loom.sh` runs them.
//!
//! They drive the shipped code, and assert over all runs of a model that the race which it is
//! about did happen.
#![cfg(loom)]
#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

mod engine;
mod memory;
mod witness;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Runs `model` in every interleaving with at most so many preemptions.
/// Each of the outcomes that it returns must come about at least once.
fn explore<const N: usize>(
    preemptions: usize,
    model: impl Fn() -> [(&'static str, bool); N] + Send + Sync + 'static,
) {
    explore_first(usize::MAX, preemptions, model);
}

/// As `explore`, but stops after so many runs. Loom's environment variables override both limits.
fn explore_first<const N: usize>(
    most: usize,
    preemptions: usize,
    model: impl Fn() -> [(&'static str, bool); N] + Send + Sync + 'static,
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_permutations.get_or_insert(most);
    builder.checkpoint_interval = 1000;
    builder.max_branches = 20_000;
    let seen = std::sync::Arc::new(std::sync::Mutex::new([("", 0usize); N]));
    let (tally, runs) = (seen.clone(), std::sync::Arc::new(AtomicUsize::new(0)));
    let counted = runs.clone();
    builder.check(move || {
        let outcomes = model();
        counted.fetch_add(1, Relaxed);
        for (total, (name, happened)) in tally.lock().unwrap().iter_mut().zip(outcomes) {
            *total = (name, total.1 + usize::from(happened));
        }
    });
    let seen = seen.lock().unwrap();
    println!("{} runs: {seen:?}", runs.load(Relaxed));
    for (name, count) in seen.iter() {
        assert!(*count > 0, "in no run: {name}");
    }
}
