//! Ordered tasks, which read and write any object and create later tasks.

use super::sites;
use super::state::{State, Viewed};
use crate::site::Pace;
use crate::source::{End, Event, Queue};
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

/// Lets a task create others. If the task is rolled back, they never exist.
pub struct Spawner<'a, T, E> {
    now: &'a T,
    add: &'a mut dyn FnMut((T, E)),
}

impl<T: Ord, E> Spawner<'_, T, E> {
    /// The time of the running task.
    pub fn now(&self) -> &T {
        self.now
    }

    /// Creates a task for `time`, after all that exist for that time already.
    ///
    /// # Panics
    /// If `time` is before [`now`](Self::now).
    #[track_caller]
    pub fn spawn(&mut self, time: T, task: E) {
        assert!(
            time >= *self.now,
            "a task cannot create one with an earlier time"
        );
        (self.add)((time, task));
    }
}

impl<T: std::fmt::Debug, E> std::fmt::Debug for Spawner<'_, T, E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spawner")
            .field("now", self.now)
            .finish_non_exhaustive()
    }
}

/// Runs `tasks` and all that they create, on all cores, and leaves `state` as running them in
/// order of time would. Tasks with the same time run in the order of their creation.
///
/// `body` gets a task, views of `state`, and a [`Spawner`]. It has the duties of the body of
/// [`for_each`](crate::for_each).
///
/// ```
/// // Dijkstra's algorithm: a task is a node, and its time is the distance.
/// let roads = [vec![(1, 7), (2, 2)], vec![(3, 1)], vec![(1, 3)], vec![]];
/// let mut distance = [None; 4];
/// forerun::run_tasks([(0u32, 0usize)], &mut distance, |node, mut distance, spawner| {
///     if distance[node].is_none() {
///         let now = *spawner.now();
///         distance[node] = Some(now);
///         for &(next, length) in &roads[node] {
///             spawner.spawn(now + length, next);
///         }
///     }
/// });
/// assert_eq!(distance, [Some(0), Some(5), Some(2), Some(6)]);
/// ```
#[track_caller]
pub fn run_tasks<T, E, S>(
    tasks: impl IntoIterator<Item = (T, E)>,
    mut state: S,
    body: impl for<'t> Fn(E, <S as Viewed<'t>>::Views, &mut Spawner<'_, T, E>) + Sync,
) where
    T: Ord + Clone + Send + Sync,
    E: Clone + Send + Sync,
    S: State,
{
    let mut agenda = Agenda::default();
    agenda.reload(tasks.into_iter().collect());
    let mut pace = Pace::enter(sites::of_caller("run_tasks"));
    while !agenda.heap.is_empty() {
        if !pace.is_plain() {
            pace = pace.turn(|turn| {
                let mut scope = turn.scope();
                let handles = state.track(&mut scope, "state");
                turn.worklist(scope, (&mut agenda, End::Back), Clone::clone, |run| {
                    run.all(|iteration, (time, task), outbox| {
                        let add = &mut |child| outbox.push(child);
                        body(
                            task,
                            S::open(&handles, iteration),
                            &mut Spawner { now: &time, add },
                        );
                    });
                });
            });
        } else if let Some((time, task)) = agenda.take(End::Back) {
            pace.step();
            let add = &mut |child| agenda.put(End::Back, child);
            body(task, state.direct(), &mut Spawner { now: &time, add });
        }
    }
}

/// A task with its time.
trait Timed {
    fn compare(&self, other: &Self) -> Ordering;
}

impl<T: Ord, E> Timed for (T, E) {
    fn compare(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<I: Timed> Timed for Event<I> {
    fn compare(&self, other: &Self) -> Ordering {
        self.item.compare(&other.item)
    }
}

struct Entry<I> {
    item: I,
    created: u64,
}

impl<I: Timed> Ord for Entry<I> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.item
            .compare(&other.item)
            .then(self.created.cmp(&other.created))
    }
}

impl<I: Timed> PartialOrd for Entry<I> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<I: Timed> PartialEq for Entry<I> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<I: Timed> Eq for Entry<I> {}

/// The tasks that have not run: earliest first, and first in, first out among equals.
struct Agenda<I> {
    heap: BinaryHeap<Reverse<Entry<I>>>,
    created: u64,
}

impl<I: Timed> Default for Agenda<I> {
    fn default() -> Self {
        Self {
            heap: BinaryHeap::new(),
            created: 0,
        }
    }
}

impl<I: Timed> Queue for Agenda<I> {
    type Item = I;
    type Tagged = Agenda<Event<I>>;

    fn unload(&mut self) -> Vec<I> {
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.sort_unstable_by_key(|entry| entry.0.created);
        entries.into_iter().map(|entry| entry.0.item).collect()
    }

    fn reload(&mut self, items: Vec<I>) {
        items.into_iter().for_each(|item| self.put(End::Back, item));
    }

    fn next(&self, _: End) -> Option<&I> {
        self.heap.peek().map(|entry| &entry.0.item)
    }

    fn take(&mut self, _: End) -> Option<I> {
        self.heap.pop().map(|entry| entry.0.item)
    }

    fn put(&mut self, _: End, item: I) {
        self.created += 1;
        self.heap.push(Reverse(Entry {
            item,
            created: self.created,
        }));
    }
}
