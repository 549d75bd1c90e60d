//! What a report counts.

use crate::programs::{CHAIN_LINE, GOSSIP_LINE, apart, chain, gossip};
use crate::{builder, row_of};
use forerun::{Mode, speculative};

#[speculative]
fn bump(cells: &mut [u64]) {
    for i in 0..cells.len() {
        cells[i] += 1;
    }
}

#[test]
fn a_row_agrees_with_the_runtime_and_names_its_place() {
    let runtime = builder(Mode::Chaos).timestamp_bits(4).report(true).build();
    runtime.run(|| chain(&mut [1; 2000]));
    let row = runtime.report().unwrap().rows.remove(0);
    assert_eq!((row.name, row.line, row.visits), ("chain", CHAIN_LINE, 1));
    assert!(row.file.ends_with("programs.rs"));
    assert_eq!(row.stats, runtime.stats());
    assert_eq!(row.stats.committed() + row.stats.plain(), 1999);
    assert!(row.stats.rolled_back() > 0 && row.stats.rescales() > 0);
    assert!(row.peak_memory > 0);
}

#[test]
fn a_million_visits_from_several_threads_are_one_exact_row() {
    let runtime = builder(Mode::Auto).report(true).build();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| runtime.run(|| (0..500_000).for_each(|_| bump(&mut [0; 3]))));
        }
    });
    let [row] = &runtime.report().unwrap().rows[..] else {
        panic!("one site ran");
    };
    assert_eq!(row.visits, 1_000_000);
    assert_eq!(row.stats.committed() + row.stats.plain(), 3_000_000);
    let explained: u64 = row.plain.iter().map(|cause| cause.count).sum();
    assert_eq!(explained, row.stats.plain());
}

#[test]
fn a_site_inside_plain_code_of_another_has_its_own_row() {
    #[speculative]
    fn outer(rounds: usize) {
        for _ in 0..rounds {
            bump(&mut [0; 5]);
        }
    }
    let runtime = builder(Mode::Off).report(true).build();
    runtime.run(|| outer(100));
    let rows = runtime.report().unwrap().rows.into_iter();
    let rows: Vec<_> = rows.map(|r| (r.name, r.visits, r.stats.plain())).collect();
    assert_eq!(rows, [("outer", 1, 100), ("bump", 100, 500)]);
}

#[test]
fn recursion_is_one_visit() {
    #[speculative]
    fn leaves(depth: u32) -> u64 {
        let mut count = u64::from(depth == 0);
        for _ in 0..depth.min(1) * 3 {
            count += leaves(depth - 1);
        }
        count
    }
    for mode in [Mode::Off, Mode::Always] {
        let row = row_of(mode, || assert_eq!(leaves(6) + leaves(5), 729 + 243));
        assert_eq!(row.visits, 2);
    }
}

#[test]
fn a_panic_leaves_the_report_usable() {
    #[speculative]
    fn divide(cells: &mut [u64]) {
        for i in 0..cells.len() {
            let old = cells[i];
            cells[i] = 1000 / old;
        }
    }
    let row = row_of(Mode::Always, || {
        std::panic::catch_unwind(|| divide(&mut [5, 4, 0, 2])).unwrap_err();
        divide(&mut [1; 10]);
    });
    assert_eq!((row.visits, row.stats.committed()), (2, 12));
    assert_eq!(
        (&*row.in_order[0].what, row.in_order[0].count),
        ("a panic", 1)
    );
}

#[test]
fn only_a_runtime_that_asked_has_a_report() {
    let runtime = builder(Mode::Always).build();
    runtime.run(|| apart(&mut [1; 10]));
    assert!(runtime.report().is_none());
    let idle = builder(Mode::Always).report(true).build().report().unwrap();
    assert_eq!(
        idle.to_string(),
        "forerun report: no site or simulation has run"
    );
}

#[test]
fn a_simulation_has_a_row_with_its_hottest_processes() {
    let mut counts = None;
    let row = row_of(Mode::Chaos, || counts = Some(gossip()));
    let counts = counts.unwrap();
    assert!(row.name.ends_with("Gossip") && row.file.ends_with("programs.rs"));
    assert_eq!((row.line, row.visits), (GOSSIP_LINE, 1));
    assert_eq!(row.stats.committed(), counts.committed - counts.sequential);
    assert_eq!(row.stats.rolled_back(), counts.rollbacks);
    assert_eq!(row.conflicts[0].rollbacks, row.stats.rolled_back());
    assert!(row.conflicts[0].hottest[0].what.starts_with("process "));

    let sequential = row_of(Mode::Off, gossip);
    assert_eq!(sequential.stats.plain(), counts.committed);
    assert_eq!(sequential.plain[0].what, "the mode is off");
}
