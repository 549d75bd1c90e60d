//! `forerun::check`, on functions with and without hidden effects.

#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

use forerun::{check, in_order, speculative};
use std::sync::Mutex;

/// The attribute does not see its lock through a closure that is passed in.
#[derive(Default)]
struct Journal(Mutex<Vec<usize>>);

impl Journal {
    fn write(&self, entry: usize) {
        self.0.lock().unwrap().push(entry);
    }
}

#[speculative]
fn prefix_sums(cells: &mut [usize], note: impl Fn(usize) + Sync) {
    for i in 1..cells.len() {
        note(i);
        cells[i] += cells[i - 1];
    }
}

fn journalled(note: impl Fn(&Journal, usize) + Sync) -> (usize, Vec<usize>) {
    let (mut cells, journal) = ([1; 80], Journal::default());
    prefix_sums(&mut cells, |entry| note(&journal, entry));
    (cells[79], journal.0.into_inner().unwrap())
}

#[test]
fn it_catches_an_effect_hidden_in_a_closure() {
    let mut runs = 0;
    let work = || {
        runs += 1;
        journalled(Journal::write)
    };
    let mismatch = check(7..50, work).unwrap_err();
    // Two plain runs come first, and none follows the seed that differs.
    assert_eq!(mismatch.seed(), 7 + runs - 3);
    let text = mismatch.to_string();
    assert!(text.contains(&format!("FORERUN_SEED={}", mismatch.seed())));
    assert!(text.contains("plain: (80, [1, 2, 3,"), "{text}");
}

#[test]
fn it_passes_once_the_effect_is_in_order() {
    let work = || journalled(|journal, entry| in_order(|| journal.write(entry)));
    assert_eq!(check(0..6, work).unwrap(), (80, Vec::from_iter(1..80)));
}

#[test]
fn a_panic_under_chaos_is_a_mismatch() {
    let work = || assert!(journalled(Journal::write).1.len() == 79, "written twice");
    let text = check(0..50, work).unwrap_err().to_string();
    assert!(text.ends_with("chaos: a panic: written twice"), "{text}");
}

#[test]
#[should_panic(expected = "not repeatable: as plain code it gave 1 and then 2")]
fn work_that_differs_by_itself_is_not_blamed_on_a_seed() {
    let mut runs = 0;
    let _ = check(0..1, || {
        runs += 1;
        runs
    });
}
