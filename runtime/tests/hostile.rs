//! Safe code that is awkward or malicious, run through the attribute.
//!
//! Where the types keep their contracts the result must be the plain one. Where they lie, the
//! program must end, with every value dropped once at most; the sanitizers run these tests too.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]
#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]
#![allow(clippy::mutable_key_type, reason = "keys that lie are the point")]

mod common;

use common::{agreed, twins};
use forerun::{Mode, Runtime, in_order, speculative};
use std::collections::{BinaryHeap, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

fn chaos(seed: u64) -> Runtime {
    let builder = Runtime::builder().mode(Mode::Chaos);
    builder.threads(2 + seed as usize % 3).seed(seed).build()
}

twins! {
    mod shapes {
        pub fn resize_a_boxed_slice(rounds: usize) -> (Box<[usize]>, Vec<usize>) {
            let mut cells: Box<[usize]> = Box::new([1]);
            let mut lengths = vec![0; rounds];
            resize(&mut cells, &mut lengths);
            (cells, lengths)
        }

        #[speculative]
        fn resize(cells: &mut Box<[usize]>, lengths: &mut [usize]) {
            for i in 0..lengths.len() {
                lengths[i] = cells.len();
                if i % 3 == 0 {
                    *cells = vec![i; 1 + i % 7].into();
                }
            }
        }

        #[speculative]
        pub fn count_nothings(start: usize) -> Vec<usize> {
            let mut nothings = vec![(); start];
            let mut lengths = vec![0; 40];
            for i in 0..40 {
                lengths[i] = nothings.len();
                if i % 3 == 0 {
                    nothings.pop();
                }
                lengths[i] ^= nothings.iter().len() << 1;
            }
            lengths
        }

        #[derive(Clone, Debug)]
        #[repr(align(4096))]
        pub struct Page(pub usize);

        #[speculative]
        pub fn misalignments() -> Vec<usize> {
            let mut pages = vec![Page(0); 5];
            let mut whole = Page(0);
            for i in 0..60 {
                let page = &mut pages[i % 5];
                page.0 += 1 + std::ptr::from_ref(page).addr() % 4096;
                whole.0 += std::ptr::from_ref(&whole).addr() % 4096;
            }
            pages.iter().map(|page| page.0 + whole.0).collect()
        }
    }
}

#[test]
fn a_boxed_slice_may_change_its_length() {
    let (cells, _) = agreed!(shapes, resize_a_boxed_slice(60));
    assert_eq!(*cells, [57, 57]);
}

#[test]
fn zero_sized_elements_are_counted_at_any_length() {
    for start in [0, 9, 1 << 57, usize::MAX] {
        assert_eq!(agreed!(shapes, count_nothings(start))[0] & 1, start & 1);
    }
}

#[test]
fn versions_keep_their_alignment() {
    assert_eq!(agreed!(shapes, misalignments()), [12; 5]);
}

/// Writes a note when it is dropped.
pub struct Farewell<'a>(&'a Mutex<Vec<usize>>, usize);

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        in_order(|| self.0.lock().unwrap().push(self.1));
    }
}

#[test]
fn destructors_may_call_in_order() {
    static NOTES: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    fn visit(n: usize) {
        let _both = (Farewell(&NOTES, 2 * n), Farewell(&NOTES, 2 * n + 1));
    }
    #[speculative]
    fn visit_all() {
        for n in 0..10 {
            visit(n);
        }
    }
    chaos(0).run(visit_all);
    assert_eq!(*NOTES.lock().unwrap(), Vec::from_iter(0..20));
}

#[test]
fn a_loop_in_a_destructor_is_not_stopped_twice() {
    struct Finally<F: FnMut()>(F);
    impl<F: FnMut()> Drop for Finally<F> {
        fn drop(&mut self) {
            self.0();
        }
    }
    #[speculative]
    fn first_above(cells: &[u64], limit: u64) -> Option<u64> {
        for &cell in cells {
            let _tidy = Finally(|| {
                let mut left = 5000u32;
                while std::hint::black_box(left) > 0 {
                    left -= 1;
                }
            });
            if cell > limit {
                return Some(cell);
            }
        }
        None
    }
    let cells = Vec::from_iter(0..30);
    for seed in 0..6 {
        assert_eq!(chaos(seed).run(|| first_above(&cells, 20)), Some(21));
    }
}

#[test]
fn a_swallowed_stop_still_takes_the_iteration_back() {
    static NOTES: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    fn note(n: usize) -> bool {
        catch_unwind(|| in_order(|| NOTES.lock().unwrap().push(n))).is_ok()
    }
    #[speculative]
    fn note_all(noted: &mut [bool]) {
        for n in 0..noted.len() {
            noted[n] = n % 5 != 0 || note(n);
        }
    }
    let mut noted = [false; 21];
    chaos(1).run(|| note_all(&mut noted));
    assert_eq!(noted, [true; 21]);
    assert_eq!(*NOTES.lock().unwrap(), [0, 5, 10, 15, 20]);
}

/// Ordered as `partial_cmp().unwrap()`, which panics on a NaN.
#[derive(Clone, Debug, PartialEq)]
struct Time(f64);

impl Eq for Time {}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.partial_cmp(&other.0).expect("a time is a number")
    }
}

#[test]
fn a_panicking_order_unwinds_and_leaves_the_queue_its_items() {
    #[speculative]
    fn drain(queue: &mut BinaryHeap<Time>, fatal: f64) {
        while let Some(Time(now)) = queue.pop() {
            queue.push(Time(if now == fatal { f64::NAN } else { now - 4.0 }));
        }
    }
    for seed in 0..12 {
        let mut queue = BinaryHeap::from([100.0, 99.0, 98.0, 97.0].map(Time));
        let run = AssertUnwindSafe(|| chaos(seed).run(|| drain(&mut queue, 80.0)));
        let payload = catch_unwind(run).unwrap_err();
        assert_eq!(
            payload.downcast_ref::<String>().unwrap(),
            "a time is a number"
        );
        assert_eq!(queue.len(), 4, "seed {seed}");
    }
}

/// Counts calls of `Clone`, `Drop`, `Hash` and `Eq`, and says which of them misbehave.
struct Plot {
    calls: AtomicU64,
    panic_at: u64,
    lies: bool,
}

impl Plot {
    fn step(&self) -> u64 {
        let call = self.calls.fetch_add(1, Relaxed);
        if call == self.panic_at && !std::thread::panicking() {
            std::panic::resume_unwind(Box::new("plotted"));
        }
        if self.lies { call % 3 } else { 0 }
    }
}

/// Owns heap memory, so that a double drop or a use after one does not pass unseen.
struct Traitor(Box<u64>, Step);

/// A closure hides the plot from the attribute, which would run everything in order.
type Step = Arc<dyn Fn() -> u64 + Send + Sync>;

impl Traitor {
    fn new(value: u64, plot: &Step) -> Self {
        Self(Box::new(value), plot.clone())
    }
}

impl Clone for Traitor {
    fn clone(&self) -> Self {
        Self::new(*self.0 + (self.1)(), &self.1)
    }
}

impl Drop for Traitor {
    fn drop(&mut self) {
        (self.1)();
    }
}

impl std::hash::Hash for Traitor {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        (*self.0 + (self.1)()).hash(hasher);
    }
}

impl PartialEq for Traitor {
    fn eq(&self, other: &Self) -> bool {
        *self.0 + (self.1)() == *other.0
    }
}

impl Eq for Traitor {}

#[speculative]
fn churn(list: &mut Vec<Traitor>, map: &mut HashMap<Traitor, Traitor>, plot: &Step) {
    for i in 0..24u64 {
        let at = i as usize % list.len();
        *list[at].0 += 1;
        match i % 6 {
            0 => list.push(Traitor::new(i, plot)),
            1 => drop(map.insert(Traitor::new(i % 4, plot), list[at].clone())),
            2 => {
                *map.entry(Traitor::new(i % 4, plot))
                    .or_insert(list[0].clone())
                    .0 += 1
            }
            3 => drop(map.remove(&Traitor::new(i % 4, plot))),
            4 => list.rotate_left(map.len() % 2),
            _ => drop(list.pop()),
        }
    }
}

/// Whether the plot's panic came out, and how many values outlived the run.
fn betray(runtime: &Runtime, panic_at: u64, lies: bool) -> (bool, usize) {
    let calls = AtomicU64::new(0);
    let plot = Plot {
        calls,
        panic_at,
        lies,
    };
    let plot: Step = Arc::new(move || plot.step());
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let mut list = Vec::from_iter((0..3).map(|n| Traitor::new(n, &plot)));
        runtime.run(|| churn(&mut list, &mut HashMap::new(), &plot));
    }));
    (outcome.is_err(), Arc::strong_count(&plot) - 1)
}

#[test]
fn lying_clones_hashes_and_comparisons_lose_no_value() {
    for seed in 0..12 {
        let runtime = chaos(seed);
        assert_eq!(betray(&runtime, u64::MAX, true), (false, 0));
        assert!(runtime.stats().committed() > 0);
    }
}

#[test]
fn any_clone_drop_hash_or_comparison_may_panic() {
    let runtimes = [0, 1, 2].map(chaos);
    let run = |call, n: u64| betray(&runtimes[n as usize % 3], call, false);
    let surfaced = (0..600).filter(|&n| run(2 * n / 3, n).0).count();
    // Some panics hit work that is thrown away, and some hit work that is kept.
    assert!((1..600).contains(&surfaced), "{surfaced}");
    assert_eq!(betray(&runtimes[0], u64::MAX, false), (false, 0));
}

#[test]
fn a_clone_may_enter_a_site_of_its_own() {
    #[speculative]
    fn copy(from: &[u64]) -> Vec<u64> {
        let mut to = vec![0; from.len()];
        for i in 0..from.len() {
            to[i] = from[i];
        }
        to
    }
    struct Row(Vec<u64>);
    impl Clone for Row {
        fn clone(&self) -> Self {
            Self(copy(&self.0))
        }
    }
    #[speculative]
    fn count(rows: &mut [Row]) {
        for i in 0..48 {
            rows[i % 4].0[i % 3] += 1;
        }
    }
    for seed in 0..3 {
        let mut rows = vec![Row(vec![0; 3]); 4];
        let runtime = chaos(seed);
        runtime.run(|| count(&mut rows));
        assert!(rows.iter().all(|row| row.0 == [4; 3]));
        assert!(runtime.stats().committed() > 0);
    }
}
