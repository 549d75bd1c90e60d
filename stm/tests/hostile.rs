//! Safe misuse of the hidden interface. Each attack must be refused or do no harm.

#![forbid(unsafe_code)]

use forerun_stm::{
    Abort, Borrowed, Draft, Handle, Layout, Memory, Owned, Refresh, Review, Task, attempt,
};
use std::cell::Cell;
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind};

type Words = Handle<Vec<String>, Owned>;

const BUDGET: usize = 1 << 20;

fn words() -> Vec<String> {
    vec!["a".into(), "b".into()]
}

fn memory(words: &mut Vec<String>) -> (Memory<'_>, Words) {
    let mut memory = Memory::new(3, BUDGET, None);
    let handle = memory.track(words, Layout::sequence()).unwrap();
    (memory, handle)
}

fn begin<'m>(memory: &'m Memory<'_>, order: u64) -> Task<'m> {
    memory.begin(order, 0)
}

fn draft<'m>(memory: &'m Memory<'_>, order: u64, iteration: impl FnOnce(&Task<'m>)) -> Draft<'m> {
    let mut task = begin(memory, order);
    iteration(&task);
    task.end_iteration();
    task.finish()
}

/// Commits an iteration without checking it.
fn commit<'m>(memory: &'m Memory<'_>, draft: Draft<'m>) {
    let mut review = Review::new(memory, draft);
    assert!(review.keep(&mut 0));
    review.commit(0);
}

fn is_refused<R>(attack: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(attack)).is_err()
}

#[test]
fn handles_sinks_and_drafts_work_only_in_their_own_memory() {
    let (mut ours, mut theirs, mut count, mut text) = (words(), words(), 0u8, String::new());
    let ((mut memory, _), (mut other, handle)) = (memory(&mut ours), memory(&mut theirs));
    let (_, sink) = (memory.sink(&mut count), other.sink(&mut text));
    let task = begin(&memory, 0);
    assert!(is_refused(|| task.open(&handle).len()));
    assert!(is_refused(|| task.defer(sink, |text| text.is_empty())));
    assert!(is_refused(|| Review::new(&other, task.finish())));
}

#[test]
fn an_object_has_one_view_even_if_that_is_leaked() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let task = begin(&memory, 0);
    let _leaked = std::mem::ManuallyDrop::new(task.open(&handle));
    assert!(is_refused(|| task.open(&handle).len()));
}

#[test]
fn a_reference_survives_commits_collections_and_an_ignored_doom() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let reader = begin(&memory, 9);
    let view = reader.open(&handle);
    let held = view[0].as_str();
    for order in 0..3 {
        let write = |task: &Task<'_>| task.open(&handle)[0] = "new".into();
        let grow = |task: &Task<'_>| task.open(&handle).resize(99, String::new());
        commit(&memory, draft(&memory, order, write));
        commit(&memory, draft(&memory, order, grow));
        assert_eq!(reader.refresh(), Refresh::Doomed);
        memory.collect(u64::MAX, true);
    }
    assert_eq!((held, memory.backlog()), ("a", 6));
    drop(reader);
    memory.collect(u64::MAX, true);
    assert_eq!(memory.backlog(), 0);
}

#[test]
fn a_reference_into_a_withdrawn_frame_survives() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let mut early = draft(&memory, 0, |task| task.open(&handle)[0].push('!'));
    early.publish();
    let reader = begin(&memory, 1);
    let view = reader.open(&handle);
    let held = view[0].as_str();
    drop(early);
    memory.collect_withdrawn();
    assert_eq!((held, reader.refresh()), ("a!", Refresh::Doomed));
}

#[test]
fn an_unchecked_commit_cannot_write_outside_its_object() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let stale = draft(&memory, 1, |task| task.open(&handle)[1].push('!'));
    commit(
        &memory,
        draft(&memory, 0, |task| task.open(&handle).clear()),
    );
    commit(&memory, stale);
    assert!(is_refused(|| memory.collect(2, true)));
    drop(memory);
    assert!(words.is_empty());
}

#[test]
fn leaked_tasks_drafts_and_reviews_only_hold_collection_up() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let write = |task: &Task<'_>| task.open(&handle)[0].push('!');
    forget(begin(&memory, 0));
    let mut published = draft(&memory, 5, write);
    published.publish();
    forget(published);
    commit(&memory, draft(&memory, 0, write));
    memory.collect(1, true);
    assert_eq!(memory.backlog(), 1);
    forget(Review::new(&memory, draft(&memory, 1, write)));
    assert!(is_refused(|| memory.collect(1, true)));
    drop(memory);
    assert_eq!(words, ["a!", "b"]);
}

#[test]
fn a_task_cannot_write_under_a_nested_memory_even_a_leaked_one() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let task = begin(&memory, 0);
    let mut view = task.open(&handle);
    let mut nested = Memory::new(1, BUDGET, Some(&task));
    let lent = nested.lend(&mut view, Layout::sequence()).unwrap();
    commit(&nested, draft(&nested, 0, |task| task.open(&lent).clear()));
    assert!(is_refused(|| Memory::new(1, BUDGET, Some(&task))));
    forget(nested);
    assert_eq!(view[0], "a");
    let stopped = attempt(|| view[0].clear());
    assert!(matches!(stopped, Err(Abort::InOrder(_))));
}

#[test]
fn a_view_is_lent_only_to_a_memory_in_its_own_task() {
    let mut words = words();
    let (memory, handle) = memory(&mut words);
    let (task, other) = (begin(&memory, 0), begin(&memory, 1));
    let mut view = task.open(&handle);
    let mut nested = Memory::new(1, BUDGET, Some(&other));
    assert!(nested.lend(&mut view, Layout::sequence()).is_none());
}

#[test]
fn a_reference_taken_out_of_a_view_is_not_handed_out_again() {
    let (mut words, mut decoy) = (words(), Vec::new());
    let mut memory = Memory::new(1, BUDGET, None);
    let handle: Handle<_, Borrowed> = memory.track(&mut words, Layout::sequence()).unwrap();
    let task = begin(&memory, 0);
    let mut view = task.open(&handle);
    let stolen = std::mem::replace(&mut *view, &mut decoy);
    view.push("decoy".into());
    assert_eq!((stolen.len(), view.len()), (2, 1));
}

#[test]
fn a_clone_cannot_come_back_in_during_a_collection() {
    thread_local!(static TRAP: Cell<Option<&'static Memory<'static>>> = const { Cell::new(None) });
    struct Trap(usize);
    impl Clone for Trap {
        fn clone(&self) -> Self {
            let refusals = TRAP.take().map_or(0, |memory| {
                let closed = memory.space().begin(0, 1);
                usize::from(closed.is_none())
                    + usize::from(is_refused(|| begin(memory, 0)))
                    + usize::from(is_refused(|| memory.collect(1, true)))
            });
            Self(refusals)
        }
    }
    let memory = Box::leak(Box::new(Memory::new(2, BUDGET, None)));
    let traps = Box::leak(Box::<Vec<Trap>>::default());
    let handle: Handle<_, Owned> = memory.track(traps, Layout::sequence()).unwrap();
    commit(
        memory,
        draft(memory, 0, |task| task.open(&handle).push(Trap(0))),
    );
    TRAP.set(Some(memory));
    memory.collect(1, true);
    assert_eq!(begin(memory, 1).open(&handle)[0].0, 3);
}

#[test]
fn a_copy_too_large_to_count_is_refused() {
    let mut nothings = vec![(); usize::MAX];
    let mut count = 0u8;
    let mut memory = Memory::new(1, BUDGET, None);
    let nothings: Handle<_, Owned> = memory.track(&mut nothings, Layout::sequence()).unwrap();
    let count: Handle<_, Owned> = memory.track(&mut count, Layout::value()).unwrap();
    let task = begin(&memory, 0);
    *task.open(&count) += 1;
    let copy = attempt(|| task.open(&nothings).reverse());
    assert_eq!(copy, Err(Abort::Memory));
}
