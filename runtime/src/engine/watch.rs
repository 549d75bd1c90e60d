//! Stops a stale task in code that is not handed the iteration, and before an absurd allocation.
//!
//! A closure that captured the iteration would no longer be `Send`, `'static` or a function
//! pointer. So it finds the iteration through its thread, and outside a task finds none.
#![allow(unsafe_code)]

use super::iteration::{Iteration, stop};
use forerun_stm::sync::thread_local;
use forerun_stm::{Abort, is_speculating};
use std::cell::Cell;
use std::ptr::null;

/// The polls between two looks for news, at first and at most. A look reads the clock, which takes
/// about 25 ns. The count carries over to the thread's next task, whose polls may be far slower.
const INTERVAL: u32 = 128;
const LONGEST_INTERVAL: u32 = 2048;
/// An iterator that is known to be no longer than this ends soon enough by itself.
const SHORT: usize = 4096;
/// An allocation of more elements than this is left to the plain copy, since a failed one ends the
/// process.
const ABSURD: usize = 1 << 25;

thread_local!(static RUNNING: Cell<*const ()> = const { Cell::new(null()) });
thread_local!(static COUNTDOWN: Cell<u32> = const { Cell::new(INTERVAL) });
// The elements of the latest allocation.
std::thread_local!(static LATEST: Cell<usize> = const { Cell::new(0) });

/// Puts back what was running before. Each is dropped by the call that made it.
struct Restore(*const ());

impl Restore {
    #[inline]
    fn after(running: *const ()) -> Self {
        Self(RUNNING.with(|own| own.replace(running)))
    }
}

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        RUNNING.with(|running| running.set(self.0));
    }
}

/// Runs an iteration's code.
#[inline(always)]
pub(super) fn within<I, O>(
    iteration: &Iteration<'_>,
    (input, output): (&I, &mut O),
    code: &impl Fn(&Iteration<'_>, &I, &mut O),
) {
    let _restore = Restore::after(std::ptr::from_ref(iteration).cast());
    code(iteration, input, output);
}

/// Runs code that is no part of the iteration which it interrupts.
pub(super) fn apart<R>(code: &dyn Fn() -> R) -> R {
    let _restore = Restore::after(null());
    code()
}

/// Gives the engine a chance to stop the task on this thread, if there is one.
#[inline(always)]
pub fn poll() {
    if COUNTDOWN.with(|left| left.replace(left.get() - 1)) == 1 {
        look_up();
    }
}

#[cold]
#[inline(never)]
fn look_up() {
    COUNTDOWN.with(|left| left.set(INTERVAL));
    let running = RUNNING.with(Cell::get).cast::<Iteration<'_>>();
    // SAFETY: a pointer that is not null was set by a call of `within` that is still on this
    // thread's stack, and which borrows the iteration, since calls on one thread end in reverse
    // order. The reference does not leave this call.
    if let Some(iteration) = unsafe { running.as_ref() }.filter(|_| is_speculating()) {
        iteration.look_up();
        COUNTDOWN.with(|left| left.set(iteration.interval().min(LONGEST_INTERVAL)));
    }
}

/// Passes on the number of elements that is about to be allocated.
#[inline(always)]
pub fn afford(elements: usize) -> usize {
    LATEST.set(elements);
    if elements > ABSURD && is_speculating() {
        stop(Abort::Memory);
    }
    elements
}

/// Passes on the number of copies that are about to be made of the latest allocation.
#[inline]
pub fn afford_each(copies: usize) -> usize {
    afford(copies.saturating_mul(LATEST.get().max(1)));
    copies
}

/// Passes on an iterator that is about to be collected.
#[inline(always)]
pub fn afford_items<I: Iterator>(items: I) -> I {
    afford(items.size_hint().0);
    items
}

/// Makes an iterator poll, unless it is known to be short.
#[inline(always)]
pub fn watch<I: IntoIterator>(items: I) -> Watched<I::IntoIter> {
    poll();
    let items = items.into_iter();
    let is_long = items.size_hint().1.is_none_or(|most| most > SHORT);
    Watched { items, is_long }
}

/// An iterator inside a task.
#[derive(Clone)]
pub struct Watched<I> {
    items: I,
    is_long: bool,
}

impl<I: Iterator> Iterator for Watched<I> {
    type Item = I::Item;

    #[inline(always)]
    fn next(&mut self) -> Option<I::Item> {
        if self.is_long {
            poll();
        }
        self.items.next()
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.items.size_hint()
    }

    #[inline(always)]
    fn nth(&mut self, n: usize) -> Option<I::Item> {
        if self.is_long {
            poll();
        }
        self.items.nth(n)
    }

    #[inline(always)]
    fn fold<A, F: FnMut(A, I::Item) -> A>(self, start: A, mut step: F) -> A {
        if !self.is_long {
            return self.items.fold(start, step);
        }
        self.items.fold(start, |so_far, item| {
            poll();
            step(so_far, item)
        })
    }
}

impl<I: DoubleEndedIterator> DoubleEndedIterator for Watched<I> {
    #[inline(always)]
    fn next_back(&mut self) -> Option<I::Item> {
        if self.is_long {
            poll();
        }
        self.items.next_back()
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for Watched<I> {}
