//! Which loop of a nest speculates.

use crate::expect::{outcome, speculates};
use forerun::{Mode, Runtime};

const PLANES: usize = 12;
const ROWS: usize = 10;
const COLUMNS: usize = 8;

crate::common::twins! {
    mod nest {
        use crate::kit::work;
        use crate::nests::{COLUMNS, PLANES, ROWS};

        #[speculative]
        pub fn unmarked(cells: &mut [u64]) -> u64 {
            let mut sum = 0;
            for z in 0..PLANES {
                for y in 0..ROWS {
                    for x in 0..COLUMNS {
                        let at = (z * ROWS + y) * COLUMNS + x;
                        cells[at] = work(cells[at / 2]);
                        sum += cells[at];
                    }
                }
            }
            sum
        }

        #[speculative]
        pub fn marked_in_the_middle(cells: &mut [u64]) {
            for z in 0..PLANES {
                #[speculative]
                for y in 0..ROWS {
                    for x in 0..COLUMNS {
                        let at = (z * ROWS + y) * COLUMNS + x;
                        cells[at] = work(cells[at / 2]);
                    }
                }
            }
        }

        #[speculative]
        pub fn outer_iterator_outlives_its_loop(cells: &mut [u64]) -> Option<usize> {
            let mut planes = (0..PLANES).collect::<Vec<_>>().into_iter();
            for z in planes.by_ref() {
                for y in 0..ROWS {
                    for x in 0..COLUMNS {
                        let at = (z * ROWS + y) * COLUMNS + x;
                        cells[at] = work(cells[at / 2]);
                    }
                }
            }
            planes.next()
        }
    }
}

/// Asserts that the nest speculates, and that the loop which does so has `iterations` in all.
fn assert_level(plain: fn() -> String, annotated: fn() -> String, iterations: usize) {
    let expected = speculates(plain, annotated);
    let builder = || Runtime::builder().threads(2);
    let runtime = builder().mode(Mode::Always).report(true).build();
    runtime.run(annotated);
    let report = runtime.report().expect("the builder asked for one");
    let counts = report.rows.iter().map(|row| row.stats);
    let speculated = counts.filter(|stats| stats.committed() > 0);
    let lengths = Vec::from_iter(speculated.map(|stats| stats.committed() + stats.plain()));
    assert_eq!(lengths, [iterations as u64], "{report}");

    // The governor may move between the levels as it likes.
    let runtime = builder().mode(Mode::Auto).build();
    for _ in 0..10 {
        assert_eq!(runtime.run(annotated), expected);
    }
}

#[test]
fn without_marks_the_outermost_loop_is_taken() {
    assert_level(
        || outcome(nest::plain::unmarked),
        || outcome(nest::annotated::unmarked),
        PLANES,
    );
}

#[test]
fn an_inner_mark_decides() {
    assert_level(
        || outcome(nest::plain::marked_in_the_middle),
        || outcome(nest::annotated::marked_in_the_middle),
        PLANES * ROWS,
    );
}

#[test]
fn a_loop_that_cannot_speculate_leaves_it_to_the_next() {
    assert_level(
        || outcome(nest::plain::outer_iterator_outlives_its_loop),
        || outcome(nest::annotated::outer_iterator_outlives_its_loop),
        PLANES * ROWS,
    );
}
