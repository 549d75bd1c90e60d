//! A `for` loop as a closure.

use super::sites;
use super::state::{State, Viewed};
use crate::site::Pace;
use crate::source::{Cloning, Feed, Lookahead, Open};
use std::convert::Infallible;
use std::ops::ControlFlow;

/// Calls `body` with each item and with views of `state`, on all cores, and leaves `state` as
/// calls in order would.
///
/// `body` may be called more than once for an item, and with views that are out of date, so it
/// should change nothing but through its views or [`in_order`](crate::in_order), and should end
/// whatever they hold. Its panics show only if the calls in order would have them. Items are taken
/// from the iterator ahead of time.
///
/// ```
/// let mut cells = vec![1u64; 100];
/// let mut largest = 0;
/// forerun::for_each(1..100, (&mut cells, forerun::whole(&mut largest)), |i, (mut cells, mut largest)| {
///     cells[i] += cells[i / 2];
///     if cells[i] > *largest {
///         *largest = cells[i];
///     }
/// });
/// assert_eq!(largest, 8);
/// ```
#[track_caller]
pub fn for_each<I, S>(
    items: I,
    state: S,
    body: impl for<'t> Fn(I::Item, <S as Viewed<'t>>::Views) + Sync,
) where
    I: IntoIterator<Item: Clone + Send + Sync>,
    S: State,
{
    let ControlFlow::Continue(()) =
        try_for_each::<_, _, Infallible>(items, state, |item, views| {
            body(item, views);
            ControlFlow::Continue(())
        });
}

/// Like [`for_each`], but ends at the first item for which `body` breaks, and returns that value.
/// Later items leave no trace in `state`.
///
/// ```
/// use std::collections::HashSet;
/// use std::ops::ControlFlow;
///
/// let mut seen = HashSet::new();
/// let repeated = forerun::try_for_each([3, 1, 4, 1, 5], &mut seen, |n, mut seen| {
///     if seen.insert(n) { ControlFlow::Continue(()) } else { ControlFlow::Break(n) }
/// });
/// assert_eq!((repeated, seen.len()), (ControlFlow::Break(1), 3));
/// ```
#[track_caller]
pub fn try_for_each<I, S, B>(
    items: I,
    mut state: S,
    body: impl for<'t> Fn(I::Item, <S as Viewed<'t>>::Views) -> ControlFlow<B> + Sync,
) -> ControlFlow<B>
where
    I: IntoIterator<Item: Clone + Send + Sync>,
    S: State,
{
    let mut feed = Feed::new(items.into_iter(), Pace::enter(sites::of_caller("for_each")));
    loop {
        for item in &mut feed {
            body(item, state.direct())?;
        }
        if !feed.is_paused() {
            return ControlFlow::Continue(());
        }
        feed = feed.turn(|turn| {
            let mut scope = turn.scope();
            let handles = state.track(&mut scope, "state");
            turn.iterate(
                scope,
                Lookahead::AGREED,
                (<Cloning>::default(), ()),
                |run| {
                    run.all(|iteration, start, (slot, _)| {
                        if body(start.item.open(slot), S::open(&handles, iteration)).is_break() {
                            iteration.exit();
                        }
                    });
                },
                |_| Some(()),
            );
        });
    }
}
