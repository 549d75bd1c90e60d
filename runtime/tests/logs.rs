//! Log records are written once, in order and as they are without the attribute.

#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

use forerun::{Mode, Runtime, speculative};
use std::sync::Mutex;

static RECORDS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Keeper;

impl log::Log for Keeper {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        RECORDS.lock().unwrap().push(format!("{record:?}"));
    }

    fn flush(&self) {}
}

fn step(at: usize, value: u64) -> u64 {
    log::info!("cell {at} follows {}", value % 100); // Not this one: info!("..")
    log::trace!("switched off");
    if at.is_multiple_of(7) {
        log::info!("a seventh");
    }
    value.wrapping_mul(31) + 1
}

#[speculative]
fn chain(cells: &mut [u64]) {
    for i in 1..cells.len() {
        cells[i] = step(i, cells[i - 1]);
        log::warn!(target: "chain", "done with {i}");
    }
}

#[test]
fn records_keep_their_order_and_their_lines_and_stop_no_task() {
    log::set_logger(&Keeper).unwrap();
    log::set_max_level(log::LevelFilter::Info);
    let run = |mode| {
        let runtime = Runtime::builder().mode(mode).threads(3).build();
        runtime.run(|| chain(&mut [1; 141]));
        (
            std::mem::take(&mut *RECORDS.lock().unwrap()),
            runtime.stats(),
        )
    };
    let ((expected, _), (found, stats)) = (run(Mode::Off), run(Mode::Chaos));
    assert_eq!(expected.len(), 300);
    assert_eq!(found, expected);
    assert!(
        stats.committed() == 140 && stats.rolled_back() > 0,
        "{stats:?}"
    );
}
