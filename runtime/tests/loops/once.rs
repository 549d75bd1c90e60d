//! What happens once however often an iteration runs: its pure prefix, and its output.

use crate::expect::TRIES;
use crate::kit::work;
use forerun::{Mode, Runtime, speculative};
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

static CHECKS: AtomicU64 = AtomicU64::new(0);

#[speculative(pure)]
fn check(payment: u64) -> bool {
    CHECKS.fetch_add(1, Ordering::Relaxed);
    std::thread::sleep(Duration::from_micros(100));
    !payment.is_multiple_of(10)
}

#[speculative]
fn settle(balance: &mut [u64; 2]) {
    for payment in 0..200 {
        if check(payment) {
            balance[0] = balance[1] + payment;
            balance[1] = balance[0] / 2;
        }
    }
}

#[test]
fn the_pure_prefix_is_not_redone_by_a_rollback() {
    let mut expected = [0; 2];
    Runtime::builder()
        .mode(Mode::Off)
        .build()
        .run(|| settle(&mut expected));
    let is_once = |_| {
        let (runtime, mut balance) = (
            Runtime::builder().mode(Mode::Always).threads(2).build(),
            [0; 2],
        );
        CHECKS.store(0, Ordering::Relaxed);
        runtime.run(|| settle(&mut balance));
        assert_eq!(balance, expected);
        // A task that the caller takes over from a stalled thread does start afresh.
        let redone = CHECKS.load(Ordering::Relaxed) - 200;
        runtime.stats().rolled_back() > 20 + 10 * redone
    };
    assert!((0..TRIES).any(is_once));
}

#[speculative]
fn report(cells: &mut [u64; 3]) {
    for i in 0..200 {
        cells[i % 3] = work(cells[(i + 1) % 3]);
        print!("> {i} ");
        println!("{}", cells[i % 3]);
        eprintln!("> {i}");
        cells[0] ^= dbg!(cells[1] % 10);
    }
}

/// The test runs itself in other processes, since it cannot read its own output.
#[test]
fn output_comes_once_and_in_order() {
    const MODE: &str = "LOOPS_TEST_MODE";
    if let Ok(mode) = std::env::var(MODE) {
        let mode = if mode == "off" {
            Mode::Off
        } else {
            Mode::Chaos
        };
        let runtime = Runtime::builder().mode(mode).threads(3).build();
        println!();
        runtime.run(|| report(&mut [1, 2, 3]));
        let stats = runtime.stats();
        return assert!(mode == Mode::Off || stats.committed().min(stats.rolled_back()) > 0);
    }
    let printed = |mode: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([
            "--exact",
            "once::output_comes_once_and_in_order",
            "--nocapture",
        ]);
        let output = child.env(MODE, mode).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let lines = text.lines().filter(|line| line.starts_with(['>', '[']));
        lines.map(String::from).collect::<Vec<_>>()
    };
    let expected = printed("off");
    assert_eq!(expected.len(), 600);
    assert_eq!(printed("chaos"), expected);
}
