//! What a report blames, predicts and suggests.

use crate::programs::{apart, chain, churn, work};
use crate::{assert_advice, builder, row_of};
use forerun::report::Row;
use forerun::{Mode, speculative};
use std::collections::HashMap;
use std::fmt;
use std::sync::Mutex;

#[test]
fn a_chain_is_named_though_batches_hide_its_links() {
    let row = row_of(Mode::Always, || chain(&mut [1; 3000]));
    assert_eq!(row.conflicts[0].variable, "cells");
    assert_eq!(row.conflicts[0].chained, 1.0);
    assert_advice(&row, "each iteration needs the one before");
    assert_advice(&row, "`cells`");
}

#[test]
fn independent_iterations_get_no_blame() {
    let row = row_of(Mode::Always, || apart(&mut [1; 3000]));
    assert!(row.conflicts.is_empty() && row.in_order.is_empty() && row.advice.is_empty());
}

#[test]
fn a_range_is_a_chain_only_where_it_is_written() {
    #[speculative]
    fn extend(cells: &mut [u64], shift: usize) {
        for i in 0..200 {
            let start = i * shift;
            let sum = cells[start..start + 1000].iter().fold(0, |sum, x| sum ^ x);
            cells[1000 + i] = work(sum ^ i as u64);
        }
    }
    let beside = row_of(Mode::Always, || extend(&mut [1; 1200], 0));
    assert!(beside.conflicts.is_empty() && beside.advice.is_empty());
    let over = row_of(Mode::Always, || extend(&mut [1; 1200], 1));
    assert_advice(&over, "A slice or a scan of `cells`");
}

#[test]
fn the_hottest_index_is_named() {
    #[speculative]
    fn stir(cold: &mut [u64], cells: &mut [u64]) {
        for i in 0..cold.len() {
            let old = cold[i];
            cold[i] = work(old);
            if i % 2 == 0 {
                let old = cells[17];
                cells[17] = work(old);
            }
        }
    }
    let row = row_of(Mode::Chaos, || stir(&mut [1; 2000], &mut [1; 20]));
    let [conflict] = &row.conflicts[..] else {
        panic!("only `cells` conflicts");
    };
    assert_eq!((conflict.variable, conflict.chained), ("cells", 0.0));
    assert_eq!(conflict.hottest[0].what, "index 17");
    assert!(conflict.rollbacks > 0);
}

fn hottest(row: &Row) -> &str {
    &row.conflicts[0].hottest[0].what
}

#[test]
fn a_key_is_shown_if_it_has_debug() {
    let row = row_of(Mode::Chaos, || {
        churn(&mut HashMap::new(), &("pear", 7), 1000)
    });
    assert_eq!(row.conflicts[0].variable, "table");
    assert_eq!(hottest(&row), r#"key ("pear", 7)"#);
}

#[test]
fn any_other_key_is_said_to_be_a_hash() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Mute;

    #[speculative]
    fn churn(table: &mut HashMap<Mute, u64>) {
        for _ in 0..1000 {
            let next = work(table.get(&Mute).copied().unwrap_or(0));
            table.insert(Mute, next);
        }
    }
    let row = row_of(Mode::Chaos, || churn(&mut HashMap::new()));
    assert!(hottest(&row).starts_with("a key with hash "));
}

#[test]
fn a_hostile_debug_harms_neither_result_nor_terminal() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    enum Hostile {
        Panics,
        Endless,
    }

    impl fmt::Debug for Hostile {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            assert!(*self == Self::Endless);
            loop {
                f.write_str("\x1b[2J\n")?;
            }
        }
    }

    for (key, start) in [
        (Hostile::Panics, "a key with hash"),
        (Hostile::Endless, r"key \u{1b}[2J\n"),
    ] {
        let mut table = HashMap::new();
        let row = row_of(Mode::Chaos, || churn(&mut table, &key, 1000));
        assert_eq!(table[&key], (0..1000).fold(0, |x, _| work(x)));
        assert!(hottest(&row).starts_with(start) && hottest(&row).len() < 200);
    }
}

#[test]
fn a_statement_that_runs_in_order_is_named_with_its_line() {
    const LINE: u32 = line!() + 7;
    #[speculative]
    fn ask(cells: &mut [u64]) {
        for i in 0..cells.len() {
            let old = cells[i];
            cells[i] = work(old);
            if i % 10 == 0 {
                cells[i] += u64::from(std::process::id());
            }
        }
    }
    let row = row_of(Mode::Always, || ask(&mut [1; 200]));
    let cause = &row.in_order[0];
    assert!(cause.what.contains("process::id") && cause.what.contains(&LINE.to_string()));
    assert_eq!(cause.count, 20);
    assert_advice(&row, "process::id");
}

#[test]
fn a_lock_is_named() {
    #[speculative]
    fn shift(cells: &mut [u64], offset: &Mutex<u64>) {
        for i in 0..cells.len() {
            cells[i] = work(*offset.lock().unwrap());
        }
    }
    let row = row_of(Mode::Always, || shift(&mut [1; 50], &Mutex::new(0)));
    assert_eq!(row.stats.committed(), 0);
    assert!(
        row.in_order[0]
            .what
            .starts_with("a use of a `Mutex` on line ")
    );
    assert!(row.predictions.is_empty());
}

#[test]
fn trusted_functions_are_listed() {
    #[speculative]
    fn apply(cells: &mut [u64], change: impl Fn(u64) -> u64 + Sync) {
        for i in 0..cells.len() {
            cells[i] = change(serde_json::from_str("7").unwrap());
        }
    }
    let row = row_of(Mode::Always, || apply(&mut [1; 50], work));
    assert_eq!(row.trusted[0], "serde_json::from_str");
    assert_eq!(row.trusted.last().unwrap(), &"the closure `change`");
}

#[test]
fn a_refusal_is_explained() {
    #[speculative]
    fn scale(cells: &mut [u64]) {
        for cell in cells {
            static SCALE: u64 = 3;
            *cell *= SCALE;
        }
    }
    let row = row_of(Mode::Always, || scale(&mut [0; 50]));
    assert!(row.plain[0].what.starts_with("the site has a `static`"));
    assert_eq!(row.plain[0].count, 50);
}

#[test]
fn one_thread_is_explained() {
    let runtime = builder(Mode::Auto).threads(1).report(true).build();
    runtime.run(|| apart(&mut [1; 5000]));
    let row = &runtime.report().unwrap().rows[0];
    assert_eq!(row.plain[0].what, "there is only one thread");
    assert!(row.predictions.is_empty());
}
