//! Hard conditions. Those that concern the whole process run in a child, which is this program.

#![forbid(unsafe_code)]
#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

use forerun::{Mode, Runtime, Stats, in_order, speculative};
use std::hint::black_box;
use std::panic;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// In the parent, runs the current test again in a child, behind the shell words `before`, and
/// returns the child's stderr. In that child, runs `test`.
fn isolated(before: &str, test: impl FnOnce()) -> Option<String> {
    if std::env::var_os("CONDITIONS_CHILD").is_some() {
        test();
        return None;
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let script = format!("{before} \"$0\" --exact {name} --nocapture");
    let mut child = Command::new("sh");
    child.args(["-c", &script]);
    child.arg(std::env::current_exe().unwrap());
    child.envs([("CONDITIONS_CHILD", "1"), ("RUST_BACKTRACE", "0")]);
    let output = child.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
    assert!(output.status.success(), "{stdout}{stderr}");
    assert!(stdout.contains("1 passed"), "{stdout}");
    Some(stderr)
}

fn runtime(mode: Mode, threads: usize, seed: u64) -> Runtime {
    let builder = Runtime::builder().mode(mode);
    builder.threads(threads).seed(seed).build()
}

/// An iteration that runs too early finds a zero. It then overflows, which panics in a debug
/// build, or else indexes out of bounds.
#[speculative]
fn relay(cells: &mut [usize], each: impl Fn(usize) + Sync) {
    for i in 1..cells.len() {
        each(i);
        let back = cells[i - 1] - 1;
        cells[i] = cells[back] + 1;
    }
}

fn relay_on(runtime: &Runtime, each: impl Fn(usize) + Sync) -> Stats {
    let mut cells = vec![0; 200];
    cells[0] = 1;
    runtime.run(|| relay(&mut cells, each));
    assert_eq!(cells, Vec::from_iter(1..=200));
    runtime.stats()
}

/// Relays until some iteration has surely panicked on a stale read.
fn relay_with_stale_panics(each: impl Fn(usize) + Sync) {
    static STALE: AtomicUsize = AtomicUsize::new(0);
    #[speculative(pure)]
    fn checked(value: u8) -> u8 {
        STALE.fetch_add(usize::from(value == 0), Relaxed);
        assert!(value != 0, "stale");
        value
    }
    #[speculative]
    fn pass_on(cells: &mut [u8], each: impl Fn(usize) + Sync) {
        for i in 1..cells.len() {
            each(i);
            cells[i] = checked(cells[i - 1]);
        }
    }
    let mut seeds = 0..1000;
    STALE.store(0, Relaxed);
    while STALE.load(Relaxed) < 20 {
        let mut cells = [0; 200];
        cells[0] = 1;
        runtime(Mode::Chaos, 3, seeds.next().unwrap()).run(|| pass_on(&mut cells, &each));
        assert_eq!(cells, [1; 200]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn sixty_four_threads_share_one_core() {
    let first_core = r#"exec taskset -c "$(taskset -cp $$ | sed 's/.*: //; s/[-,].*//')""#;
    isolated(first_core, || {
        assert_eq!(std::thread::available_parallelism().unwrap().get(), 1);
        for mode in [Mode::Always, Mode::Chaos] {
            assert_eq!(relay_on(&runtime(mode, 64, 0), |_| {}).committed(), 199);
        }
        assert_eq!(relay_on(&runtime(Mode::Auto, 64, 0), |_| {}).plain(), 199);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn the_caller_finishes_alone_when_threads_cannot_start() {
    // Room for the stacks of a few helpers, but not of 63.
    isolated("ulimit -v 500000; MALLOC_ARENA_MAX=1 exec", || {
        let (caller, strangers) = (std::thread::current().id(), AtomicUsize::new(0));
        let count = |_| {
            strangers.fetch_add(usize::from(std::thread::current().id() != caller), Relaxed);
        };
        for mode in [Mode::Always, Mode::Chaos] {
            assert_eq!(relay_on(&runtime(mode, 64, 0), count).committed(), 199);
        }
        assert_eq!(strangers.into_inner(), 0);
    });
}

#[test]
fn stale_overflows_and_panics_are_silent() {
    let stderr = isolated("exec", || {
        relay_with_stale_panics(|_| {});
        for seed in 0..8 {
            relay_on(&runtime(Mode::Chaos, 3, seed), |_| {});
        }
    });
    stderr.inspect(|stderr| assert_eq!(stderr, ""));
}

#[test]
fn a_real_overflow_is_the_plain_one() {
    #[speculative]
    fn powers(cells: &mut [u8]) {
        for i in 1..cells.len() {
            cells[i] = cells[i - 1] * 2;
        }
    }
    let run = |mode, seed| {
        let mut cells = [1; 12];
        let work = panic::AssertUnwindSafe(|| runtime(mode, 2, seed).run(|| powers(&mut cells)));
        let payload = panic::catch_unwind(work).err();
        (payload.map(|p| *p.downcast::<&str>().unwrap()), cells)
    };
    let plain = run(Mode::Off, 0);
    assert_eq!(plain.0.is_some(), cfg!(debug_assertions));
    (0..4).for_each(|seed| assert_eq!(run(Mode::Chaos, seed), plain));
}

static HEARD: AtomicUsize = AtomicUsize::new(0);

fn set_counting_hook() {
    panic::set_hook(Box::new(|_| {
        HEARD.fetch_add(1, Relaxed);
    }));
}

/// The application's hook hears of no stale panic, and once of a real one.
fn assert_only_real_panics_are_heard() {
    relay_with_stale_panics(|_| {});
    assert_eq!(HEARD.swap(0, Relaxed), 0);
    let real = || relay_on(&runtime(Mode::Chaos, 2, 0), |i| assert!(i != 150));
    assert!(panic::catch_unwind(real).is_err());
    assert_eq!(HEARD.swap(0, Relaxed), 1);
}

#[test]
fn a_hook_may_be_set_before_and_between_sites() {
    isolated("exec", || {
        for _ in 0..2 {
            set_counting_hook();
            assert_only_real_panics_are_heard();
        }
    });
}

#[test]
fn a_hook_may_call_the_one_before_it() {
    isolated("exec", || {
        relay_with_stale_panics(|_| {});
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            HEARD.fetch_add(1, Relaxed);
            earlier(info);
        }));
        assert_only_real_panics_are_heard();
    });
}

#[test]
fn a_hook_may_be_set_during_a_site() {
    isolated("exec", || {
        relay_with_stale_panics(|i| {
            if i == 3 {
                in_order(set_counting_hook);
            }
        });
        assert_only_real_panics_are_heard();
    });
}

#[test]
fn a_hook_that_is_put_back_is_not_wrapped_again() {
    isolated("exec", || {
        let runtime = runtime(Mode::Always, 1, 0);
        let site = || runtime.run(|| relay(&mut [1, 0, 0], |_| {}));
        let current = || {
            let hook = panic::take_hook();
            let address = std::ptr::from_ref(&*hook).addr();
            panic::set_hook(hook);
            address
        };
        site();
        let (address, saved) = (current(), panic::take_hook());
        set_counting_hook();
        site();
        panic::set_hook(saved);
        site();
        assert_eq!(current(), address);
    });
}

#[test]
fn each_bad_setting_gets_one_warning_and_the_default() {
    let settings = "FORERUN_THREADS=0 FORERUN_MODE=fast FORERUN_SEED=-1 exec";
    let stderr = isolated(settings, || {
        for _ in 0..2 {
            relay(&mut [1, 0, 0], |_| {});
            let runtime = Runtime::builder().build();
            relay_on(&runtime, |_| {});
            assert!(format!("{runtime:?}").contains("mode: Auto, seed: 0"));
        }
    });
    let expected = "\
        forerun: FORERUN_THREADS=\"0\" is not a number from 1 to 1024; using the default\n\
        forerun: FORERUN_MODE=\"fast\" is not auto, off, always or chaos; using the default\n\
        forerun: FORERUN_SEED=\"-1\" is not a number from 0 to 2^64 - 1; using the default\n";
    stderr.inspect(|stderr| assert_eq!(stderr, expected));
}

/// Follows links to the root, which is its own parent. A stale link is a cycle.
#[speculative(helper)]
fn depth(parents: &mut [usize], node: usize) -> usize {
    match parents[node] {
        0 => 0,
        parent => black_box(depth(parents, parent)) + 1,
    }
}

#[speculative]
fn attach(parents: &mut [usize], depths: &mut [usize]) {
    for node in 1..parents.len() - 1 {
        depths[node] = depth(parents, node);
        parents[node + 1] = if node % 8 == 0 { 0 } else { node };
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn endless_stale_recursion_fits_a_small_stack() {
    for (kib, speculates) in [(48, false), (160, true), (256, true), (2048, true)] {
        let work = move || {
            for (seed, threads) in (0..8).zip([2, 3].into_iter().cycle()) {
                let (mut parents, mut depths) = (Vec::from_iter(0..100), [0; 100]);
                parents[1] = 0;
                let runtime = runtime(Mode::Chaos, threads, seed);
                runtime.run(|| attach(&mut parents, &mut depths));
                assert!((1..99).all(|node| depths[node] == (node - 1) % 8));
                assert_eq!(runtime.stats().committed() > 0, speculates, "{kib} KiB");
            }
        };
        let builder = std::thread::Builder::new().stack_size(kib << 10);
        builder.spawn(work).unwrap().join().unwrap();
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn recursion_that_fits_the_caller_fits_a_task() {
    /// Unmarked, and so never stopped. Each level takes at least 16 KiB.
    #[inline(never)]
    fn dive(levels: usize) -> usize {
        let ballast = [1u8; 16 << 10];
        let below = if levels == 0 { 0 } else { dive(levels - 1) };
        below + usize::from(black_box(&ballast)[levels])
    }
    static ON_HELPERS: AtomicUsize = AtomicUsize::new(0);
    let deep = |i| {
        let is_helper = std::thread::current().name().is_some();
        if i < 3 && is_helper {
            ON_HELPERS.fetch_add(dive(5000), Relaxed);
        }
    };
    let work = move || {
        (0..1000).any(|_| {
            relay_on(&runtime(Mode::Always, 2, 0), deep);
            ON_HELPERS.load(Relaxed) > 0
        })
    };
    let builder = std::thread::Builder::new().stack_size(256 << 20);
    assert!(builder.spawn(work).unwrap().join().unwrap());
}

#[test]
fn a_task_that_cannot_be_stopped_is_reported_once() {
    #[speculative]
    fn pass_on(cells: &mut [u8], look: impl Fn(u8) -> u8 + Sync) {
        for i in 1..cells.len() {
            let seen = look(cells[i - 1]);
            cells[i] = seen;
        }
    }
    let stderr = isolated("exec", || {
        let stale = AtomicUsize::new(0);
        let look = |value| {
            let is_first = value == 0 && stale.fetch_add(1, Relaxed) == 0;
            std::thread::sleep(Duration::from_millis(if is_first { 12_000 } else { 1 }));
            value
        };
        while stale.load(Relaxed) == 0 {
            let mut cells = [1, 0, 0, 0, 0, 0, 0, 0];
            runtime(Mode::Always, 2, 0).run(|| pass_on(&mut cells, look));
            assert_eq!(cells, [1; 8]);
        }
    });
    if let Some(stderr) = stderr {
        assert_eq!(stderr.lines().count(), 1, "{stderr}");
        assert!(stderr.starts_with("forerun: `pass_on` at "), "{stderr}");
    }
}

#[test]
fn a_marked_recursion_takes_at_most_twice_the_stack() {
    #[speculative(pure)]
    fn address(variable: &usize) -> usize {
        std::ptr::from_ref(black_box(variable)).addr()
    }
    fn plain(cells: &mut [usize], depth: usize) -> usize {
        let mut bottom = address(&depth);
        for next in depth.saturating_sub(1)..depth {
            cells[depth % 2] += 1;
            bottom = plain(cells, next);
        }
        bottom
    }
    #[speculative]
    fn marked(cells: &mut [usize], depth: usize) -> usize {
        let mut bottom = address(&depth);
        for next in depth.saturating_sub(1)..depth {
            cells[depth % 2] += 1;
            bottom = marked(cells, next);
        }
        bottom
    }
    let used = |descend: fn(&mut [usize], usize) -> usize| {
        let measure = move || descend(&mut [0; 2], 0) - descend(&mut [0; 2], 40_000);
        let thread = std::thread::Builder::new().stack_size(256 << 20);
        thread.spawn(measure).unwrap().join().unwrap()
    };
    let (plain, marked) = (used(plain), used(marked));
    assert!(marked <= 2 * plain, "{marked} bytes against {plain}");
}
