//! What the body of a site is handed: the running iteration, and through it the task.

use super::crew::Crew;
use super::leash::FIRST_LOOK;
use super::memo::Memo;
use super::stack;
use forerun_stm::sync::atomic::{AtomicBool, Ordering};
use forerun_stm::sync::{LOOM, thread};
use forerun_stm::{Abort, Refresh, Sink, Task, abort};
use forerun_timestamp::Node;
use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

/// The stack that speculation may use on a helper.
const HELPER_STACK: usize = 8 << 20;
/// A task of several iterations that has run this long looks for news, as a lone one always does.
const LONG: Duration = Duration::from_millis(1);
/// A task looks for news after this many polls, and then about this often.
const FIRST_INTERVAL: u32 = 64;
const BETWEEN_LOOKS: Duration = Duration::from_micros(4);
/// The marked calls between two checks of the stack.
const CALLS: u32 = 16;
/// Sites this near a task's root keep looking for an idle worker. Deeper ones look once.
const EAGER_DEPTH: u32 = 3;

/// Stops the task, unless this is a destructor that runs because it is stopping already.
#[cold]
#[inline(never)]
pub(super) fn stop(reason: Abort) {
    if !std::thread::panicking() {
        abort(reason);
    }
    forerun_stm::record(reason);
}

/// A thread, as the tasks that it runs know it.
#[derive(Clone, Copy)]
pub(crate) struct Worker<'a> {
    pub(super) crew: &'a Crew,
    pub(super) number: usize,
    /// Where on this thread's stack speculation began, and how far it may go.
    pub(super) stack: (usize, usize),
    /// The keeper's duties, which must go on while it runs a task. They say how long they took.
    pub(super) service: Option<&'a dyn Fn() -> Duration>,
}

impl<'a> Worker<'a> {
    pub(super) fn caller(crew: &'a Crew) -> Self {
        Self {
            crew,
            number: 0,
            stack: (stack::position(), stack::to_spare()),
            service: None,
        }
    }

    pub(super) fn helper(crew: &'a Crew, number: usize) -> Self {
        Self {
            number,
            stack: (stack::position(), HELPER_STACK),
            ..Self::caller(crew)
        }
    }

    #[inline(always)]
    fn stack_used(&self) -> usize {
        self.stack.0.abs_diff(stack::position())
    }
}

/// One run of a task, or of a repair.
pub(super) struct Attempt<'a> {
    pub(super) worker: Worker<'a>,
    /// The task's timestamp. Without one, sites inside it run inline.
    pub(super) node: Option<Node>,
    /// Set when the task is no longer wanted.
    pub(super) over: &'a AtomicBool,
    pub(super) memo: Option<&'a RefCell<Memo>>,
    /// A poll found that the task read too early.
    pub(super) doomed: Cell<bool>,
    /// When it began, unless it is a repair.
    pub(super) started: Option<Instant>,
    /// It has several iterations, which are cheaper to repair than to run again.
    pub(super) is_patient: bool,
    /// Its place, if it is a task of the outermost site.
    pub(super) order: Option<u64>,
    /// The time that its thread has spent on the keeper's duties meanwhile.
    pub(super) aside: Cell<Duration>,
    /// The age at which it next looks at the leash.
    next_look: Cell<Duration>,
    countdown: Cell<u32>,
    /// The polls between two looks for news, and when the last look was.
    interval: Cell<(u32, Option<Instant>)>,
    /// The address below which the stack must not grow.
    stack_floor: usize,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(worker: Worker<'a>, node: Option<Node>, over: &'a AtomicBool) -> Self {
        Self {
            worker,
            node,
            over,
            memo: None,
            doomed: Cell::new(false),
            started: None,
            is_patient: false,
            order: None,
            aside: Cell::default(),
            next_look: Cell::new(FIRST_LOOK),
            countdown: Cell::new(FIRST_INTERVAL),
            interval: Cell::new((FIRST_INTERVAL, None)),
            stack_floor: worker.stack.0.saturating_sub(worker.stack.1),
        }
    }
}

/// An iteration that is running speculatively.
pub struct Iteration<'t> {
    pub(crate) task: &'t Task<'t>,
    pub(super) attempt: &'t Attempt<'t>,
    pub(super) index: usize,
    /// The marked calls until the stack is checked.
    pub(super) calls: Cell<u32>,
    /// What its calls are handed is the same in every run, so their results may be kept.
    pub(super) is_steady: Cell<bool>,
}

impl<'t> Iteration<'t> {
    /// Gives the engine a chance to stop a task that may never end by itself.
    #[inline(always)]
    pub fn poll(&self) {
        let left = self.attempt.countdown.get() - 1;
        self.attempt.countdown.set(left);
        if left == 0 {
            self.look_up();
        }
    }

    /// The polls that have lately made up the time between two looks.
    pub(super) fn interval(&self) -> u32 {
        self.attempt.interval.get().0
    }

    #[cold]
    #[inline(never)]
    pub(super) fn look_up(&self) {
        let attempt = self.attempt;
        let ((interval, last), now) = (attempt.interval.get(), Instant::now());
        let interval = match last.map(|last| now - last).filter(|_| !LOOM) {
            Some(gap) if gap < BETWEEN_LOOKS => (2 * interval).min(1 << 14),
            Some(gap) if gap > 4 * BETWEEN_LOOKS => interval.div_ceil(2),
            _ => interval,
        };
        attempt.countdown.set(interval);
        attempt.interval.set((interval, Some(now)));
        if LOOM {
            // The task may be spinning, which loom must be told.
            thread::yield_now();
        }
        let age = attempt.started.map_or(Duration::ZERO, |start| now - start);
        if age >= attempt.next_look.get()
            && let Some(leash) = &attempt.worker.crew.leash
        {
            attempt.next_look.set(2 * age);
            leash.look(self.task, attempt.order, age);
        }
        if LOOM || !attempt.is_patient || age > LONG {
            self.stop_if_doomed();
        }
    }

    pub(crate) fn stop_if_doomed(&self) {
        if let Some(reason) = self.interruption() {
            stop(reason);
        }
    }

    /// Why the task, or the site nested in it, cannot go on.
    pub(super) fn interruption(&self) -> Option<Abort> {
        let attempt = self.attempt;
        if let Some(service) = attempt.worker.service {
            attempt
                .aside
                .set(attempt.aside.get() + super::watch::apart(service));
        }
        if attempt.over.load(Ordering::Relaxed) || forerun_stm::is_stopped() {
            return Some(Abort::Cancelled);
        }
        let news = self.task.has_news().then(|| self.task.refresh());
        attempt
            .doomed
            .set(attempt.doomed.get() || news == Some(Refresh::Doomed));
        news.filter(|&news| news != Refresh::Sound)
            .map(|_| Abort::Stale)
    }

    /// Polls at the start of a marked function, and bounds the stack.
    #[inline(always)]
    pub fn call(&self) {
        let left = self.calls.get() - 1;
        self.calls.set(left);
        if left == 0 {
            self.check_stack();
        }
    }

    /// Out of line, because a function that takes the address of its stack loses its tail calls.
    #[cold]
    #[inline(never)]
    fn check_stack(&self) {
        self.calls.set(CALLS);
        if stack::position() < self.attempt.stack_floor {
            stop(Abort::Memory);
        }
        self.poll();
    }

    /// The iteration leaves its site.
    #[inline(always)]
    pub fn exit(&self) -> ! {
        abort(Abort::Exit)
    }

    /// Keeps no more results of this iteration's calls, unless `is_steady`.
    #[inline(always)]
    pub fn keep_results_if(&self, is_steady: bool) {
        self.is_steady.set(self.is_steady.get() && is_steady);
    }

    /// Has `update` applied to the sink's variable, in order.
    #[inline(always)]
    pub fn defer<'e, V>(&self, sink: Sink<'e, V>, update: impl FnOnce(&mut V) -> bool + Send + 'e) {
        self.task.defer(sink, update);
    }

    /// Whether a site `depth` calls below the task's root could become tasks of its own.
    #[inline(always)]
    pub fn may_split(&self, depth: u32) -> bool {
        let crew = self.attempt.worker.crew;
        depth < crew.reach() && (depth < EAGER_DEPTH || crew.is_hungry())
    }

    /// Whether it should do so now.
    pub(crate) fn should_split(&self, depth: u32) -> bool {
        let Attempt { worker, node, .. } = self.attempt;
        worker.crew.is_hungry()
            && self.may_split(depth)
            && node.is_some()
            && worker.stack_used() < worker.stack.1.min(stack::MOST) / 2
    }

    pub(crate) fn crew(&self) -> &'t Crew {
        self.attempt.worker.crew
    }

    #[inline(always)]
    pub(super) fn memo(&self) -> Option<(&RefCell<Memo>, usize)> {
        let memo = self.attempt.memo.filter(|_| self.is_steady.get());
        memo.map(|memo| (memo, self.index))
    }
}
