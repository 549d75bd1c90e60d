//! An episode, as its keeper runs it: filling the window of tasks, working, and waiting.

use super::chaos::Chaos;
use super::crew::{Branch, Crew};
use super::iteration::{Iteration, Worker};
use super::leash::Leash;
use super::lot::{Habits, Supply};
use super::sizing::Sizing;
use super::window::Slot;
use crate::settings::{Mode, Settings};
use crate::site::Account;
use forerun_stm::sync::LOOM;
use forerun_stm::{Abort, Memory, for_real};
use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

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
    /// A long task showed that nothing would be gained.
    Dropped,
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

pub(super) struct Keeper<'a, 'k, 'e> {
    pub(super) memory: &'a Memory<'e>,
    pub(super) branch: &'k Branch<'a>,
    pub(super) worker: Worker<'k>,
    pub(super) parent: Option<&'k Iteration<'k>>,
    pub(super) settings: &'k Settings,
    pub(super) supply: &'a dyn Supply,
    pub(super) habits: Habits,
    pub(super) account: &'k mut Account,
    /// The uncommitted tasks. The first holds GVT.
    pub(super) window: VecDeque<Slot<'a>>,
    /// The most tasks that memory allows in the window.
    pub(super) room: usize,
    /// The tasks that have begun are the last.
    pub(super) is_winding_down: bool,
    /// The earliest task, if it may be a wrong guess, and since when.
    doubted: Option<(u64, Instant)>,
    pub(super) issued: u64,
    pub(super) sizing: Sizing,
    pub(super) chaos: Option<Chaos>,
    pub(super) ending: Option<Ending>,
    pub(super) panic: Option<Box<dyn Any + Send>>,
}

/// Runs iterations of `supply` until one cannot be speculated. A panic of a deferred update comes
/// out of here, with everything before it committed.
pub(crate) fn speculate(plan: Plan<'_>, memory: &Memory<'_>, supply: &dyn Supply) -> Ending {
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
            branch,
            worker: parent.map_or_else(|| Worker::caller(crew), |parent| parent.attempt.worker),
            parent,
            settings,
            supply,
            habits: supply.habits(),
            sizing: Sizing::new(settings.workers()),
            account,
            window: VecDeque::new(),
            room: usize::MAX,
            is_winding_down: false,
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
fn keep(keeper: &RefCell<Keeper<'_, '_, '_>>, hand_over: bool) -> Ending {
    let service =
        || (keeper.try_borrow_mut()).map_or(Duration::ZERO, |mut keeper| keeper.service());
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

impl Keeper<'_, '_, '_> {
    /// How long the earliest task may keep the keeper waiting before it counts as stalled.
    fn patience(&self) -> Duration {
        let head = &self.window[0].batch;
        match head.has_begun() {
            true => self.sizing.patience(head.len),
            false => Duration::from_micros(250),
        }
    }

    /// Does what is due while the keeper is inside a task, and says how long that took.
    fn service(&mut self) -> Duration {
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
        if self.habits.guesses && self.ending.is_none() && self.is_stuck_on_a_guess() {
            self.ending = Some(Ending::Paused);
            self.cut_window(0);
        }
        let is_due = self.window.front().is_some_and(|head| head.batch.is_over());
        let is_interrupted = || {
            self.parent
                .is_some_and(|parent| parent.interruption().is_some())
        };
        if self.ending.is_none() && (is_due || is_interrupted() || self.is_pulled()) {
            let start = Instant::now();
            self.advance();
            return start.elapsed();
        }
        Duration::ZERO
    }

    fn is_pulled(&self) -> bool {
        self.parent.is_none() && (self.worker.crew.leash.as_ref()).is_some_and(Leash::is_pulled)
    }

    /// A guess is checked when its task ends, which a wrong one may never do, and no commit would
    /// come to stop it.
    fn is_stuck_on_a_guess(&mut self) -> bool {
        let Some((head, lot)) = self.window.front().map(|head| (&head.batch, &head.lot)) else {
            return false;
        };
        if head.is_over() || head.len == 1 && lot.is_next(0) {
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
            if self.is_pulled() {
                self.ending.get_or_insert(Ending::Dropped);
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
}
