//! Advice that rests on times, or on types of other crates, for tallies that are made up.

use crate::record::Place;
use crate::report::{Reason, Report, Row, Tally};
use crate::site::{Frost, Frozen, Hold, Typed};
use forerun_stm::Abort;
use std::time::Duration;

const SECOND: Duration = Duration::from_secs(1);

/// One visit of a second, in which so many iterations ran plain for this reason.
fn held(hold: Hold, iterations: u64) -> Tally {
    let mut tally = Tally {
        visits: 1,
        time: SECOND,
        outermost: SECOND,
        ..Tally::default()
    };
    tally.stats.plain = iterations;
    tally.ran_plain(Reason::Held(hold), iterations, 1.0);
    tally
}

fn row(tally: &Tally) -> Row {
    tally.row(Place {
        address: 0,
        line: 1,
        name: "site",
        file: "main.rs",
        is_simulation: false,
    })
}

fn advice(tally: &Tally) -> String {
    row(tally).advice.concat()
}

#[test]
fn only_a_short_visit_is_called_short() {
    let mut tally = held(Hold::TooShort, 20_000);
    assert!(advice(&tally).starts_with("The end of a visit"));
    tally.visits = 20_000;
    assert!(advice(&tally).starts_with("A visit takes 50.0 µs"));
    // The loop that calls it has been marked.
    tally.outermost = Duration::ZERO;
    assert_eq!(advice(&tally), "");
}

#[test]
fn a_loop_that_may_leave_is_told_to_mark_one_inside() {
    let mut tally = held(Hold::MayLeave, 5);
    assert!(advice(&tally).contains("`break` or `return`"));
    tally.has_inner = true;
    assert_eq!(advice(&tally), "");
}

#[test]
fn copying_is_explained() {
    assert!(advice(&held(Hold::Copying, 500)).contains("Write just the part that changes"));
}

#[test]
fn a_loss_is_put_down_to_tracking_if_that_is_dear() {
    let mut tally = held(Hold::Lost, 200_000);
    (
        tally.labour.iterations,
        tally.labour.reads,
        tally.labour.time,
    ) = (100, 80_000, 2e-3);
    let text = advice(&tally);
    assert!(text.contains("20.0 µs tracked and 5.0 µs plain") && text.contains("come to 800"));
    tally.labour.time = 0.55e-3;
    assert!(advice(&tally).contains("Other work may be using the cores"));
}

#[test]
fn dropped_tasks_are_explained_unless_the_sites_inside_gain() {
    let mut tally = held(Hold::Lost, 50);
    tally.objects.insert("grid");
    tally.drops.chained = 1;
    assert!(advice(&tally).contains("the one before was writing in `grid`"));
    tally.drops.tracking = 2;
    assert!(advice(&tally).contains("tracking took too much of their time"));
    tally.saved_inside = 0.5;
    assert_eq!(advice(&tally), "");
}

#[test]
fn a_type_of_another_crate_is_never_told_to_derive() {
    let frozen = |ty| {
        let (mut tally, name, frost) = (Tally::default(), "it", Frost::Unique);
        tally.types.insert(name, Typed { ty, is_sync: None });
        tally.frozen.push(Frozen { name, frost });
        tally.forced(Abort::Frozen);
        advice(&tally)
    };
    let remedy = match cfg!(feature = "rand") {
        true => "Seed one generator",
        false => "Cargo feature `rand`",
    };
    assert!(frozen("rand::rngs::std::StdRng").contains(remedy));
    let other = frozen("other::Pool<alloc::string::String>");
    assert!(other.contains("`Pool<String>`") && other.contains("Make one inside each iteration"));
}

#[test]
fn the_total_counts_the_time_of_inner_sites_once() {
    let (mut outer, mut inner) = (held(Hold::Inner, 5), held(Hold::Measuring, 5));
    (outer.saved, outer.is_saving_measured, outer.saved_inside) = (Some(-0.1), true, 0.6);
    (inner.saved, inner.outermost) = (Some(0.6), Duration::ZERO);
    let summary = |inner: &Tally| {
        let (rows, siteless) = (vec![row(&outer), row(inner)], Vec::new());
        Report { rows, siteless }.summary()
    };
    let total = "the sites saved 500.0 ms: 1.00 s instead of 1.50 s, 1.50x";
    assert_eq!(summary(&inner), format!("{total} (an estimate)"));
    inner.is_saving_measured = true;
    assert_eq!(summary(&inner), format!("{total} (measured)"));
}

#[test]
fn repairs_alone_are_not_called_parallel() {
    let mut tally = Tally::default();
    (tally.stats.committed, tally.repaired) = (1000, 990);
    assert!(
        row(&tally)
            .to_string()
            .contains("next to nothing ran in parallel")
    );
    tally.repaired = 100;
    assert!(!row(&tally).to_string().contains("in parallel"));
}
