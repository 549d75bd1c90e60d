//! Annotated functions, with the whole engine under them.

use crate::witness::Witness;
use crate::{explore, explore_first};
use forerun::{Builder, Mode, Runtime, Stats, speculative};
use std::cell::RefCell;

fn always() -> Builder {
    Runtime::builder().threads(2).mode(Mode::Always)
}

// A model's threads all run on one real thread, so these notes order nothing.
thread_local!(static RUNS: RefCell<Vec<(usize, bool)>> = const { RefCell::new(Vec::new()) });
loom::thread_local!(static IS_CALLER: std::cell::Cell<bool> = false.into());

#[speculative(pure)]
fn on_caller() -> bool {
    IS_CALLER.with(|flag| flag.get())
}

/// Notes that the part of the program with this number runs on this thread.
#[speculative(pure)]
fn note(part: usize) {
    RUNS.with_borrow_mut(|runs| runs.push((part, on_caller())));
}

/// What a run of an annotated function did.
struct Run {
    cells: Vec<u64>,
    stats: Stats,
    notes: Vec<(usize, bool)>,
}

impl Run {
    fn new(builder: Builder, cells: &[u64], function: impl FnOnce(&mut Vec<Witness>)) -> Self {
        IS_CALLER.with(|flag| flag.set(true));
        RUNS.take();
        let (runtime, mut cells) = (builder.build(), Witness::list(cells));
        runtime.run(|| function(&mut cells));
        let (values, notes) = (Witness::values(&cells), RUNS.take());
        // Any task that outlived the site would race with this.
        drop(cells);
        let stats = runtime.stats();
        drop(runtime);
        assert_eq!(RUNS.take(), [], "a task outlived its site");
        Self {
            cells: values,
            stats,
            notes,
        }
    }

    fn helper_ran(&self, part: usize) -> bool {
        self.notes.contains(&(part, false))
    }

    fn caller_ran(&self, part: usize) -> bool {
        self.notes.contains(&(part, true))
    }
}

#[speculative]
fn chain(cells: &mut [Witness]) {
    for i in 1..cells.len() {
        let next = 3 * cells[i - 1].get();
        note(i);
        cells[i].set(next);
    }
}

#[test]
fn a_conflict_is_repaired_and_no_wakeup_is_lost() {
    explore(2, || {
        let run = Run::new(always(), &[1, 0, 0], |cells| chain(cells));
        assert_eq!(run.cells, [1, 3, 9]);
        [
            ("rolled back", run.stats.rolled_back() > 0),
            ("shared", run.helper_ran(1) && run.caller_ran(2)),
        ]
    });
}

#[test]
fn a_task_that_spins_on_a_stale_value_is_stopped() {
    #[speculative]
    fn count_down(cells: &mut [Witness]) {
        for i in 1..cells.len() {
            let mut left = cells[i - 1].get();
            while left != 0 {
                note(0);
                left = left.wrapping_sub(2);
            }
            cells[i].set(0);
        }
    }
    explore(2, || {
        let run = Run::new(always(), &[0, 1, 1], |cells| count_down(cells));
        assert_eq!(run.cells, [0; 3]);
        [
            ("a helper spun", run.helper_ran(0)),
            ("the caller spun", run.caller_ran(0)),
        ]
    });
}

#[test]
fn the_caller_takes_over_a_stalled_task() {
    /// Odd on a helper, which therefore never finishes by itself.
    #[speculative(pure)]
    fn distance(part: usize) -> u64 {
        note(part);
        u64::from(!on_caller())
    }
    #[speculative]
    fn stall(cells: &mut [Witness]) {
        for i in 0..cells.len() {
            let next = cells[i].get() + 1;
            let mut left = distance(i);
            while left != 0 {
                left = left.wrapping_sub(2);
            }
            cells[i].set(next);
        }
    }
    explore(2, || {
        let run = Run::new(always().mode(Mode::Chaos), &[1, 5], |cells| stall(cells));
        assert_eq!(run.cells, [2, 6]);
        [("taken over", run.helper_ran(0) && run.caller_ran(0))]
    });
}

#[test]
fn children_are_cancelled_with_their_parent() {
    const PARENT: usize = 2;
    fn has_run(part: usize) -> bool {
        RUNS.with_borrow(|runs| runs.iter().any(|run| run.0 == part))
    }
    /// One schedule leads to two running children. All schedules are explored from there.
    #[speculative(pure)]
    fn await_children() -> bool {
        while !(has_run(0) && has_run(1)) && !has_run(PARENT + 1) {
            loom::thread::yield_now();
        }
        if !has_run(PARENT + 1) {
            note(PARENT + 1);
            loom::explore();
        }
        true
    }
    /// Ends the exploration when the parent has stopped.
    struct Parent;
    impl Drop for Parent {
        fn drop(&mut self) {
            if !has_run(PARENT + 2) {
                note(PARENT + 2);
                loom::stop_exploring();
            }
        }
    }
    #[speculative(pure)]
    fn await_an_idle_thread() -> Parent {
        (0..8).for_each(|_| loom::thread::yield_now());
        Parent
    }
    #[speculative]
    fn nest(cells: &mut [Witness], endless: usize) {
        #[speculative]
        for i in 0..2 {
            if i == 0 && await_children() {
                break;
            }
            let _parent = await_an_idle_thread();
            #[speculative]
            for j in 0..2 {
                cells[j].set(u64::from(j == endless));
                let mut left = cells[j].get();
                note(j);
                loom::thread::yield_now();
                while left != 0 {
                    left = left.wrapping_sub(2);
                }
            }
        }
    }
    // A child that never ends must be stopped. One that does end races with the cancellation.
    for (preemptions, endless) in [(0, 0), (0, 1), (1, 2)] {
        explore_first(4000, preemptions, move || {
            loom::stop_exploring();
            let run = Run::new(always().threads(3), &[4, 5], |cells| nest(cells, endless));
            assert_eq!(run.cells, [4, 5]);
            let children = run.notes.iter().filter(|note| note.0 < PARENT);
            [("both children ran", children.count() >= 2)]
        });
    }
}

#[test]
fn timestamps_are_rescaled_under_running_tasks() {
    /// More tasks are waiting than there are timestamps from the second commit on.
    #[speculative(pure)]
    fn stop_exploring_at(part: usize) {
        let is_first = RUNS.with_borrow(|runs| runs.iter().all(|run| run.0 < 4));
        note(part);
        if is_first && part >= 4 {
            loom::stop_exploring();
        }
    }
    #[speculative]
    fn number(cells: &mut [Witness]) {
        for i in 1..cells.len() {
            let next = cells[i - 1].get() + 1;
            stop_exploring_at(i);
            cells[i].set(next);
        }
    }
    explore(1, || {
        let run = Run::new(always().timestamp_bits(4), &[0; 19], |cells| number(cells));
        assert_eq!(run.cells, Vec::from_iter(0..19));
        [("rescaled", run.stats.rescales() > 0 && run.helper_ran(2))]
    });
}

#[test]
fn cancelback_against_running_and_finished_tasks() {
    explore(2, || {
        let builder = always().memory_limit(1);
        let run = Run::new(builder, &[1, 0, 0], |cells| chain(cells));
        assert_eq!(run.cells, [1, 3, 9]);
        let cut = run.stats.cancelbacks() > 0;
        [("cancelled", cut && run.helper_ran(2))]
    });
}

#[test]
fn termination_against_a_task_still_running() {
    #[speculative]
    fn until_zero(cells: &mut [Witness]) {
        for i in 0..cells.len() {
            let value = cells[i].get();
            note(i);
            if value == 0 {
                break;
            }
            cells[i].set(value + 1);
        }
    }
    explore(2, || {
        let run = Run::new(always(), &[1, 0, 1], |cells| until_zero(cells));
        assert_eq!(run.cells, [2, 0, 1]);
        [("ran past the exit", run.helper_ran(2))]
    });
}

#[test]
fn the_default_runtime_works_in_a_model() {
    explore(1, || {
        IS_CALLER.with(|flag| flag.set(true));
        let mut cells = Witness::list(&[1, 0, 0]);
        chain(&mut cells);
        assert_eq!(Witness::values(&cells), [1, 3, 9]);
        [("a helper ran", RUNS.take().contains(&(1, false)))]
    });
}

#[test]
#[should_panic(expected = "in a speculative task: Causality violation")]
fn a_race_in_a_callee_fails_the_model() {
    #[speculative]
    fn race(shared: &Witness) {
        for _ in 0..2 {
            shared.scribble();
        }
    }
    explore(2, || {
        race(&Witness::new(0));
        []
    });
}
