//! An episode, as its keeper runs it: filling the window of tasks, working, and waiting.

use super::batch::{Batch, Code, Terms};
use super::chaos::Chaos;
use super::crew::{Branch, Crew, Job};
use super::iteration::{Iteration, Worker};
use super::sizing::Sizing;
use super::{Body, Source};
use crate::settings::{Mode, Settings};
use crate::site::Account;
use forerun_stm::sync::LOOM;
use forerun_stm::{Abort, Memory, for_real};
use forerun_timestamp::Node;
use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The committed frames that a nested site may pile up before it hands them to its task.
const NESTED_BACKLOG: usize = 24;
/// How long the earliest task may run while it is not known to be what the program runs.
const DOUBT: Duration = Duration::from_millis(20);

/// Why an episode ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The source has no more to give.
    Exhausted,
    /// The next iteration must run in the plain copy.
    Stopped(Abort),
    /// Another episode may follow at once.
    Paused,
    /// A deferred update failed, so the program leaves the site.
    Failed,
}

/// What an episode is given.
pub(crate) struct Plan<'a> {
    pub(crate) crew: &'a Crew,
    pub(crate) parent: Option<&'a Iteration<'a>>,
    pub(crate) account: &'a mut Account,
    /// The keeper leaves the first task to a helper, if one comes soon.
    pub(crate) hand_over: bool,
}

pub(super) struct Slot<'a, S: Source> {
    pub(super) batch: Arc<Batch<'a, S::Input, S::Output>>,
    /// `None` until the tree has room.
    pub(super) node: Option<Node>,
}

pub(super) struct Keeper<'a, 'k, 'e, S: Source> {
    pub(super) memory: &'a Memory<'e>,
    pub(super) code: &'a Code<'a, S::Input, S::Output>,
    pub(super) branch: &'k Branch<'a>,
    pub(super) worker: Worker<'k>,
    pub(super) parent: Option<&'k Iteration<'k>>,
    pub(super) settings: &'k Settings,
    pub(super) source: &'k mut S,
    pub(super) account: &'k mut Account,
    /// The uncommitted tasks. The first holds GVT.
    pub(super) window: VecDeque<Slot<'a, S>>,
    /// The most tasks that memory allows in the window.
    room: usize,
    /// The earliest task, if it may be a wrong guess, and since when.
    doubted: Option<(u64, Instant)>,
    pub(super) issued: u64,
    pub(super) sizing: Sizing,
    pub(super) chaos: Option<Chaos>,
    pub(super) ending: Option<Ending>,
    pub(super) panic: Option<Box<dyn Any + Send>>,
}

/// Runs iterations of `source` until one cannot be speculated. A panic of a deferred update comes
/// out of here, with everything before it committed.
pub(crate) fn speculate<S: Source>(
    plan: Plan<'_>,
    memory: &Memory<'_>,
    source: &mut S,
    body: &impl Body<S>,
) -> Ending {
    let Plan {
        crew,
        parent,
        account,
        hand_over,
    } = plan;
    let settings = &crew.settings;
    let (ending, panic) = crew.open(parent.and_then(|parent| parent.attempt.node), |branch| {
        let seed = settings.seed ^ (account.stats.committed + account.stats.plain).rotate_left(32);
        let keeper = RefCell::new(Keeper {
            memory,
            code: body,
            branch,
            worker: parent.map_or_else(|| Worker::caller(crew), |parent| parent.attempt.worker),
            parent,
            settings,
            source,
            sizing: Sizing::new(settings.workers()),
            account,
            window: VecDeque::new(),
            room: usize::MAX,
            doubted: None,
            issued: 0,
            chaos: (settings.mode == Mode::Chaos).then(|| Chaos::new(seed)),
            ending: None,
            panic: None,
        });
        let ending = keep(&keeper, hand_over);
        (ending, keeper.into_inner().panic)
    });
    panic.map_or(ending, |payload| resume_unwind(payload))
}

/// The keeper's loop. It holds no borrow while it runs a task, whose polls come back for `service`.
fn keep<S: Source>(keeper: &RefCell<Keeper<'_, '_, '_, S>>, hand_over: bool) -> Ending {
    let service = || {
        if let Ok(mut keeper) = keeper.try_borrow_mut() {
            keeper.service();
        }
    };
    let (memory, branch, worker) = {
        let keeper = keeper.borrow();
        (keeper.memory, keeper.branch, keeper.worker)
    };
    let worker = Worker {
        service: Some(&service),
        ..worker
    };
    let mut leave_until = (hand_over && !LOOM).then(|| Instant::now() + Duration::from_millis(200));
    let mut waiting_since = None;
    loop {
        if worker.number == 0 {
            worker.crew.home.update();
        }
        let signal = worker.crew.signal();
        let mut state = keeper.borrow_mut();
        state.advance();
        if let Some(ending) = state.ending {
            return ending;
        }
        let head = &state.window[0];
        let (batch, node, patience) = (head.batch.clone(), head.node, state.patience());
        let forced = state.chaos.as_ref().is_some_and(|chaos| chaos.one_in(32));
        drop(state);
        let take_over = || {
            batch.attempt(&worker, None, &|| {
                Some(memory.begin(batch.order, worker.number))
            })
        };
        if leave_until
            .is_some_and(|end| batch.order == 0 && !batch.has_begun() && Instant::now() < end)
        {
            worker.crew.wait(signal, Duration::from_micros(400));
            continue;
        }
        leave_until = None;
        let since = match waiting_since {
            Some((order, since)) if order == batch.order => Some(since),
            _ => None,
        };
        if node.is_none() || forced {
            take_over();
        } else if let Some(claim) = (!memory.is_closed()).then(|| branch.claim()).flatten() {
            let own = keeper
                .borrow()
                .window
                .iter()
                .find(|slot| slot.node == Some(claim.node()))
                .map(|slot| slot.batch.clone());
            match own {
                // Its own services may close the memory, and must not lock it out.
                Some(own) => {
                    let may_be_stale = own.order != batch.order && memory.objects() > 0;
                    let _ahead = may_be_stale.then(|| worker.crew.stall.keeper_runs_ahead());
                    own.attempt(&worker, Some(claim.node()), &|| {
                        Some(memory.begin(own.order, worker.number))
                    });
                }
                None => claim.run(&worker),
            }
        } else if has_stalled(since, patience, &worker, memory) {
            take_over();
        } else {
            waiting_since = Some((batch.order, since.unwrap_or_else(Instant::now)));
            worker
                .crew
                .wait(signal, patience.min(Duration::from_millis(1)));
        }
    }
}

/// Under loom no time passes, so patience ends at once or never.
fn has_stalled(
    since: Option<Instant>,
    patience: Duration,
    worker: &Worker<'_>,
    memory: &Memory<'_>,
) -> bool {
    match LOOM {
        true => worker.crew.settings.mode == Mode::Chaos || memory.is_closed(),
        false => since.is_some_and(|since| since.elapsed() > patience),
    }
}

impl<'a, S: Source> Keeper<'a, '_, '_, S> {
    /// How long the earliest task may keep the keeper waiting before it counts as stalled.
    fn patience(&self) -> Duration {
        let head = &self.window[0].batch;
        match head.has_begun() {
            true => self.sizing.patience(head.inputs.len()),
            false => Duration::from_micros(250),
        }
    }

    /// Does what is due while the keeper is inside a task.
    fn service(&mut self) {
        // A closed memory holds the earliest task back until the later ones end, and they may be
        // spinning for want of its result.
        if self.memory.is_closed()
            && self
                .window
                .front()
                .is_some_and(|head| !head.batch.has_begun())
        {
            self.cut_window(1);
        }
        if S::GUESSES && self.ending.is_none() && self.is_stuck_on_a_guess() {
            self.ending = Some(Ending::Paused);
            self.cut_window(0);
        }
        let is_due = self.window.front().is_some_and(|head| head.batch.is_over());
        let is_interrupted = || {
            self.parent
                .is_some_and(|parent| parent.interruption().is_some())
        };
        if self.ending.is_none() && (is_due || is_interrupted()) {
            self.advance();
        }
    }

    /// A guess is checked when its task ends, which a wrong one may never do, and no commit would
    /// come to stop it.
    fn is_stuck_on_a_guess(&mut self) -> bool {
        let Some(head) = self.window.front().map(|head| &head.batch) else {
            return false;
        };
        if head.is_over() || matches!(&head.inputs[..], [only] if self.source.is_next(only)) {
            return false;
        }
        if self.doubted.is_none_or(|(order, _)| order != head.order) {
            self.doubted = Some((head.order, Instant::now()));
        }
        LOOM || (self.doubted).is_some_and(|(_, since)| since.elapsed() > DOUBT)
    }

    /// Commits what has finished and tops the window up. Unless the episode has ended, the window
    /// is then not empty.
    fn advance(&mut self) {
        let nested = self.parent.is_some();
        let step = AssertUnwindSafe(|| {
            while self.ending.is_none() && (self.drop_void_head() || self.commit_head()) {}
            if self
                .parent
                .is_some_and(|parent| parent.interruption().is_some())
            {
                self.ending.get_or_insert(Ending::Paused);
            }
            if self.ending.is_none() {
                self.collect();
                self.fill();
            }
        });
        let outcome = match nested {
            true => catch_unwind(step),
            false => for_real(|| catch_unwind(step)),
        };
        if let Err(payload) = outcome {
            self.panic.get_or_insert(payload);
            self.ending = Some(Ending::Failed);
        }
        if self.ending.is_some() {
            self.cut_window(0);
        }
    }

    /// Cancels the earliest task, finished or not, if the program is known not to run it.
    fn drop_void_head(&mut self) -> bool {
        let is_void = |head: &mut Slot<'a, S>| {
            head.batch
                .inputs
                .iter()
                .all(|input| self.source.is_void(input))
        };
        let Some(head) = self.window.pop_front_if(is_void) else {
            return false;
        };
        Self::cancel(&head, self.account);
        head.node.inspect(|&node| self.branch.retire(node));
        true
    }

    fn cancel(slot: &Slot<'a, S>, account: &mut Account) {
        slot.batch.cancel();
        if let Some(finished) = slot.batch.take_result() {
            let lost = finished.draft.iterations() + finished.restarted;
            account.discarded(
                lost,
                finished.worker,
                finished.began..finished.started + finished.took,
            );
        }
    }

    /// Cancels all tasks from place `len` in the window on.
    fn cut_window(&mut self, len: usize) {
        for slot in self.window.iter().skip(len).rev() {
            Self::cancel(slot, self.account);
        }
        self.branch.end_timed_waits();
    }

    /// Cancels all tasks, and forgets them.
    pub(super) fn clear_window(&mut self) {
        self.cut_window(0);
        (self.window.drain(..).rev().filter_map(|slot| slot.node))
            .for_each(|node| self.branch.retire(node));
        self.memory.collect_withdrawn();
    }

    /// Fossil collection, and cancelback if that leaves the site over its memory limit.
    fn collect(&mut self) {
        let gvt = self
            .window
            .front()
            .map_or(self.issued, |head| head.batch.order);
        let limit = self.settings.site_memory();
        self.memory.collect(gvt, self.memory.bytes() > limit / 2);
        let mut held = self.memory.bytes();
        let fits = self.window.iter().take_while(|slot| {
            held += slot.batch.bytes();
            held <= limit
        });
        let fits = fits.count().max(1);
        let is_live = |slot: &&Slot<'a, S>| slot.node.is_some() && !slot.batch.is_cancelled();
        let excess = self.window.iter().skip(fits).filter(is_live).count();
        if excess > 0 {
            self.account.stats.cancelbacks += excess as u64;
            self.cut_window(fits);
            self.room = fits;
        }
        self.account.holds(held);
    }

    pub(super) fn widen(&mut self) {
        self.room = self.room.saturating_add(1);
    }

    fn batch(&self, order: u64, inputs: Arc<Vec<S::Input>>) -> Slot<'a, S> {
        let terms = Terms {
            memoise: S::MEMOISES && (self.sizing.should_memoise() || !self.settings.is_auto()),
            publish: !S::ALTERNATIVES,
            chaos: self.chaos.as_ref().map(Chaos::word),
        };
        let batch = Batch::new(order, inputs, self.memory.space(), self.code, terms);
        Slot {
            batch: Arc::new(batch),
            node: None,
        }
    }

    fn fill(&mut self) {
        // Cancelback takes the latest tasks, so whatever follows a cancelled task goes too.
        if let Some(first) = self
            .window
            .iter()
            .position(|slot| slot.batch.is_cancelled())
        {
            self.cut_window(first);
            for at in (first..self.window.len()).rev() {
                let old = &self.window[at];
                old.node.inspect(|&node| self.branch.retire(node));
                self.window[at] = self.batch(old.batch.order, old.batch.inputs.clone());
            }
        }
        let workers = self.settings.workers();
        let depth = match &self.chaos {
            Some(chaos) => 2 + chaos.below(5),
            None => self.sizing.depth(),
        };
        let depth = depth.min(self.room);
        let mut at = self
            .window
            .iter()
            .take_while(|slot| slot.node.is_some())
            .count();
        while at < depth && (at < self.window.len() || self.draw(workers)) && self.offer(at, depth)
        {
            at += 1;
        }
        if self.window.is_empty() {
            let is_full = self.memory.backlog() >= NESTED_BACKLOG && self.parent.is_some();
            self.ending = Some(if is_full {
                Ending::Paused
            } else {
                Ending::Exhausted
            });
        }
    }

    /// Adds a batch to the window, if the source has iterations for one.
    fn draw(&mut self, workers: usize) -> bool {
        if self.parent.is_some() && self.memory.backlog() >= NESTED_BACKLOG {
            return false;
        }
        let size = match &self.chaos {
            Some(chaos) => 1 + chaos.below(3) * chaos.below(8),
            None => self.sizing.size(),
        };
        let share = self
            .source
            .remaining()
            .map_or(size, |left| left / (2 * workers));
        let size = size.min(share).max(1);
        let mut inputs = Vec::with_capacity(size);
        self.source.ahead(&mut inputs, size);
        if inputs.is_empty() {
            return false;
        }
        let slot = self.batch(self.issued, Arc::new(inputs));
        self.window.push_back(slot);
        self.issued += 1;
        true
    }

    /// Gives a task its timestamp, with room in proportion to its part of what is left to do.
    fn offer(&mut self, at: usize, depth: usize) -> bool {
        let size = |slot: &Slot<'a, S>| slot.batch.inputs.len();
        let (own, drawn) = (
            size(&self.window[at]),
            self.window.range(at..).map(size).sum::<usize>(),
        );
        // A task's share must not round to nothing, however long the loop.
        let horizon = own * 4 * depth;
        let left = self
            .source
            .remaining()
            .map_or(horizon, |left| left.min(horizon));
        let slot = &mut self.window[at];
        slot.node = self
            .branch
            .offer(slot.batch.clone(), (own as u64, (drawn + left) as u64));
        slot.node.is_some()
    }
}
