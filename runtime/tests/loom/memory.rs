//! The memory alone: a keeper and one or two tasks.
#![allow(unsafe_code)]

use crate::explore;
use crate::witness::Witness;
use forerun_stm::{Draft, Handle, Layout, Memory, Owned, Refresh, Review, Space, Task, Violation};
use loom::thread::{self, JoinHandle};

type Cells = Handle<Vec<Witness>, Owned>;

/// The memory, its one object, and the way to start other threads on it.
#[derive(Clone, Copy)]
struct Site {
    memory: &'static Memory<'static>,
    cells: &'static Cells,
}

/// Runs `model`, which must join its threads, and returns what it left in the archive too.
fn site<R>(values: &[u64], model: impl FnOnce(Site) -> R) -> (R, Vec<u64>) {
    // Loom has no scoped threads. If the model fails, these leak.
    let archive = Box::into_raw(Box::new(Witness::list(values)));
    let mut memory = Box::new(Memory::new(3, 1 << 20, None));
    // SAFETY: each box is freed after all that borrows from it, as the threads have been joined.
    unsafe {
        let cells = memory.track(&mut *archive, Layout::sequence()).unwrap();
        let parts = Box::into_raw(Box::new((memory, cells)));
        let (memory, cells) = (&*(*parts).0, &(*parts).1);
        let result = stacker::grow(1 << 18, || model(Site { memory, cells }));
        drop(Box::from_raw(parts));
        (result, Witness::values(&Box::from_raw(archive)))
    }
}

impl Site {
    /// Runs the task at place `order` on another thread, unless the memory is closed.
    fn spawn<R: Send + 'static>(
        self,
        order: u64,
        run: impl FnOnce(Task<'static>, &'static Cells) -> R + Send + 'static,
    ) -> JoinHandle<Option<R>> {
        let (space, cells): (&Space, _) = (self.memory.space(), self.cells);
        let task = move || {
            let task = space.begin(order, 1);
            task.map(|task| run(task, cells))
        };
        let builder = thread::Builder::new().stack_size(1 << 15);
        builder.spawn(task).unwrap()
    }

    fn draft(self, order: u64, iteration: impl FnOnce(&Task<'_>)) -> Draft<'static> {
        let task = self.memory.begin(order, 0);
        iteration(&task);
        finish(task)
    }

    /// Commits a draft of `iteration`, after a repair if need be, and says what was wrong.
    fn commit(
        self,
        draft: Draft<'static>,
        horizon: u64,
        iteration: impl FnOnce(&Task<'_>),
    ) -> Option<Violation> {
        let mut review = Review::new(self.memory, draft);
        let violation = review.check();
        if violation.is_some() {
            review.discard();
            iteration(review.task(None));
            assert!(review.keep_new(Some(&mut 0)));
        } else {
            assert!(review.keep(&mut 0));
        }
        review.commit(horizon);
        violation
    }

    /// Drops the values in the frames that have been freed.
    fn reuse_frames(self) {
        drop(self.memory.begin(0, 0));
    }

    /// Runs and commits the first task, which sets the first cell to 7.
    fn commit_seven(self, horizon: u64) {
        let draft = self.draft(0, |task| task.open(self.cells)[0].set(7));
        assert_eq!(self.commit(draft, horizon, |_| {}), None);
    }
}

fn finish(mut task: Task<'_>) -> Draft<'_> {
    task.end_iteration();
    task.finish()
}

fn double(task: &Task<'_>, cells: &Cells) {
    let mut cells = task.open(cells);
    let twice = 2 * cells[0].get();
    cells[1].set(twice);
}

fn doubling(task: Task<'static>, cells: &Cells) -> Draft<'static> {
    double(&task, cells);
    finish(task)
}

#[test]
fn publish_against_read() {
    explore(3, || {
        let (read, archive) = site(&[1, 1], |site| {
            let reader = site.spawn(1, |task, cells| {
                let cells = task.open(cells);
                (cells[0].get(), cells[1].get())
            });
            let mut draft = site.draft(0, |task| {
                let mut cells = task.open(site.cells);
                cells[0].set(2);
                cells[1].set(3);
            });
            draft.publish();
            let read = reader.join().unwrap().unwrap();
            assert_eq!(site.commit(draft, 2, |_| {}), None);
            read
        });
        assert!(matches!(read, (1, 1) | (2, 3)), "half a frame: {read:?}");
        assert_eq!(archive, [2, 3]);
        [("seen", read == (2, 3)), ("missed", read == (1, 1))]
    });
}

#[test]
fn validate_against_commit() {
    explore(3, || {
        let (violation, archive) = site(&[1, 0], |site| {
            let later = site.spawn(1, doubling);
            site.commit_seven(2);
            site.memory.collect(1, false);
            let draft = later.join().unwrap().unwrap();
            site.memory.collect(1, false);
            site.commit(draft, 2, |task| double(task, site.cells))
        });
        assert_eq!(archive, [7, 14]);
        let repaired = matches!(violation, Some(Violation::Read(_)));
        [("repaired", repaired), ("kept", violation.is_none())]
    });
}

#[test]
fn fossil_collection_against_a_reader_that_holds_a_reference() {
    explore(3, || {
        let ((read, backlog), archive) = site(&[1], |site| {
            let reader = site.spawn(1, |task, cells| {
                let cells = task.open(cells);
                let held = &cells[0];
                let first = held.get();
                let news = task.refresh();
                assert_eq!(held.get(), first, "the value changed under a reference");
                (first, news)
            });
            site.commit_seven(0);
            site.memory.collect(1, false);
            site.reuse_frames();
            let backlog = site.memory.backlog();
            (reader.join().unwrap().unwrap(), backlog)
        });
        assert_eq!(archive, [7]);
        [
            ("held back", backlog == 1 && read == (1, Refresh::Doomed)),
            ("collected", backlog == 0 && read.0 == 7),
        ]
    });
}

#[test]
fn a_move_of_storage_against_a_task_that_starts() {
    explore(3, || {
        let ((began, closed), archive) = site(&[1, 3], |site| {
            let later = site.spawn(1, doubling);
            // Reversing replaces the whole vector.
            let draft = site.draft(0, |task| task.open(site.cells).reverse());
            site.commit(draft, 2, |_| {});
            site.memory.collect(1, true);
            let closed = site.memory.is_closed();
            let draft = later.join().unwrap();
            let began = draft.is_some();
            let redo = |task: &Task<'_>| double(task, site.cells);
            site.commit(draft.unwrap_or_else(|| site.draft(1, redo)), 2, redo);
            (began, closed)
        });
        assert_eq!(archive, [3, 6]);
        [
            ("turned away", !began),
            ("waited for", closed),
            ("let in", began && !closed),
        ]
    });
}

#[test]
fn rollback_against_a_running_task() {
    explore(3, || {
        let ((news, violation), archive) = site(&[1, 0], |site| {
            let mut wrong = site.draft(0, |task| task.open(site.cells)[0].set(5));
            wrong.publish();
            let later = site.spawn(1, |task, cells| {
                let news = {
                    let mut cells = task.open(cells);
                    let held = &cells[0];
                    let news = task.refresh();
                    let twice = 2 * held.get();
                    cells[1].set(twice);
                    news
                };
                (news, finish(task))
            });
            drop(wrong);
            site.memory.collect_withdrawn();
            site.reuse_frames();
            let (news, draft) = later.join().unwrap().unwrap();
            (news, site.commit(draft, 2, |task| double(task, site.cells)))
        });
        assert_eq!(archive, [1, 2]);
        [
            ("doomed while running", news == Refresh::Doomed),
            ("caught at commit", violation == Some(Violation::Cascade)),
            ("never saw it", violation.is_none()),
        ]
    });
}
