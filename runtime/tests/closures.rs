//! The interface without the attribute: loops as closures, and ordered tasks.

use forerun::{Mode, Runtime, Stats, for_each, run_tasks, try_for_each, whole};
use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

fn mix(x: u64) -> u64 {
    let x = (x ^ x >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (x ^ x >> 29).wrapping_add(1)
}

/// Runs `program` under chaos, checks that it gives `expected` and rolls back, and returns the counts.
fn chaotic<R: PartialEq + Debug>(expected: &R, program: impl Fn() -> R) -> Stats {
    let runs = (1..=4).map(|seed| {
        let runtime = Runtime::builder()
            .mode(Mode::Chaos)
            .threads(3)
            .seed(seed)
            .build();
        assert_eq!(&runtime.run(&program), expected, "seed {seed}");
        assert!(runtime.stats().rolled_back() > 0, "seed {seed}");
        runtime.stats()
    });
    runs.fold(Stats::default(), |_, last| last)
}

#[test]
fn a_loop_over_every_kind_of_state() {
    let (mut cells, mut counts, mut last) = ([1u64; 40], HashMap::new(), 0);
    for i in 0..2_000u64 {
        let at = mix(i) as usize % 40;
        cells[at] = mix(cells[at] ^ last);
        *counts.entry(cells[at] % 30).or_insert(0u32) += 1;
        if i % 97 == 0 {
            last = cells[at];
        }
    }
    let stats = chaotic(&(cells, counts, last), || {
        let (mut cells, mut counts, mut last) = ([1u64; 40], HashMap::new(), 0);
        let state = (&mut cells[..], &mut counts, whole(&mut last));
        for_each(
            0..2_000u64,
            state,
            |i, (mut cells, mut counts, mut last)| {
                let at = mix(i) as usize % 40;
                cells[at] = mix(cells[at] ^ *last);
                *counts.entry(cells[at] % 30).or_insert(0u32) += 1;
                if i % 97 == 0 {
                    *last = cells[at];
                }
            },
        );
        (cells, counts, last)
    });
    assert_eq!(stats.committed() + stats.plain(), 2_000);
    assert!(stats.committed() > 1_900);
}

#[test]
fn a_break_leaves_no_trace_of_later_items() {
    let expected = (
        ControlFlow::Break("at 700".to_owned()),
        (0..=700).collect::<Vec<_>>(),
    );
    chaotic(&expected, || {
        let mut seen = Vec::new();
        let flow = try_for_each(0.., &mut seen, |n, mut seen| {
            seen.push(n);
            match seen.len() {
                701 => ControlFlow::Break(format!("at {n}")),
                _ => ControlFlow::Continue(()),
            }
        });
        (flow, seen)
    });
}

#[test]
fn tasks_run_by_time_and_then_by_creation() {
    let children = |value: u64| [(value % 3, mix(value) % 16), (value % 5, value % 16)];
    let (mut stations, mut order) = (vec![0u64; 16], Vec::new());
    let mut agenda: BTreeMap<_, _> = (0..16).map(|n| ((0, n), n)).collect();
    let mut created = 16..;
    while let Some(((now, _), station)) = agenda.pop_first() {
        let value = mix(stations[station as usize] ^ now);
        stations[station as usize] = value;
        order.push(station);
        let wanted = if order.len() < 1_500 {
            1 + usize::from(value.is_multiple_of(8))
        } else {
            0
        };
        for (delay, target) in children(value).into_iter().take(wanted) {
            agenda.insert((now + delay, created.next().unwrap()), target);
        }
    }
    let stats = chaotic(&(stations, order.clone()), || {
        let (mut stations, mut order) = (vec![0u64; 16], Vec::new());
        let first = (0..16u64).map(|n| (0, n));
        run_tasks(
            first,
            (&mut stations, &mut order),
            |station, (mut stations, mut order), spawner| {
                let now: u64 = *spawner.now();
                let value = mix(stations[station as usize] ^ now);
                stations[station as usize] = value;
                order.push(station);
                let wanted = if order.len() < 1_500 {
                    1 + usize::from(value.is_multiple_of(8))
                } else {
                    0
                };
                for (delay, target) in children(value).into_iter().take(wanted) {
                    spawner.spawn(now + delay, target);
                }
            },
        );
        (stations, order)
    });
    assert_eq!(stats.committed() + stats.plain(), order.len() as u64);
}

#[test]
fn a_task_in_the_past_panics_once_its_predecessors_have_run() {
    chaotic(&(true, 300), || {
        let mut ran = 0;
        let tasks = AssertUnwindSafe(|| {
            run_tasks(
                (1..=500).map(|time| (time, ())),
                whole(&mut ran),
                |(), mut ran, spawner| {
                    *ran += 1;
                    if *ran == 300 {
                        spawner.spawn(0, ());
                    }
                },
            );
        });
        (catch_unwind(tasks).is_err(), ran)
    });
}
