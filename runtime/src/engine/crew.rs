//! The crew: the threads that work on one execution tree, and its queue, earliest timestamp first.
//!
//! Every site in the tree offers its tasks here, as children of the task that contains it. A job
//! borrows from its site's stack frame, so a site may not end while another thread has one of its
//! jobs. A job is claimed under the board's lock, which also notes the claim, and the claim is
//! struck only after the job has been dropped. [`Crew::open`] withdraws the site's jobs under the
//! same lock and waits for its claims, whether it returns or unwinds.
#![allow(unsafe_code)]

use super::iteration::Worker;
use super::leash::{Leash, Limits};
use super::placement::Home;
use super::stall::Stall;
use crate::settings::Settings;
use crate::stats::Stats;
use forerun_stm::sync::atomic::{AtomicU64, Ordering};
use forerun_stm::sync::{Arc, Condvar, LOOM, Mutex, MutexGuard, Padded, hint, lock, thread};
use forerun_timestamp::{Node, Tree};
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::Arc as JobArc;
// Hints that order nothing, so loom need not explore them.
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};

/// How long an idle thread stays awake.
const LINGER: Duration = Duration::from_micros(300);
/// How many calls below a task's root a site may split at first, and at most.
const REACH: (u32, u32) = (3, 24);

pub(crate) trait Job: Send + Sync {
    /// Runs the task that has the timestamp `node`.
    fn run(&self, worker: &Worker<'_>, node: Node);
    /// The task has lost its timestamp.
    fn cancel(&self);
}

struct Entry {
    node: Node,
    site: u64,
    job: JobArc<dyn Job>,
}

struct Board {
    tree: Tree,
    /// Every task that has a timestamp.
    entries: VecDeque<Entry>,
    /// Those that no thread has claimed, earliest first.
    ready: VecDeque<Node>,
    /// The site of each job that a thread has.
    claims: Vec<u64>,
    sites: u64,
    /// The rollbacks and cancelbacks of nested sites.
    nested: Stats,
    sleepers: usize,
    disbanded: bool,
}

pub(crate) struct Crew {
    pub(crate) settings: Settings,
    board: Mutex<Board>,
    wake: Condvar,
    /// Counts the changes that a waiting thread may care about.
    signal: Padded<AtomicU64>,
    idle: Padded<AtomicUsize>,
    reach: AtomicU32,
    pub(super) home: Home,
    pub(super) stall: Stall,
    /// Present in `Mode::Auto`.
    pub(super) leash: Option<Leash>,
}

/// A job that this thread has taken. It must be dropped before its site can end.
pub(crate) struct Claim<'c> {
    crew: &'c Crew,
    site: u64,
    node: Node,
    job: Option<JobArc<dyn Job>>,
}

impl Claim<'_> {
    pub(crate) fn node(&self) -> Node {
        self.node
    }

    pub(crate) fn run(&self, worker: &Worker<'_>) {
        if let Some(job) = &self.job {
            job.run(worker, self.node);
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        // A panicking destructor must not leave the site waiting.
        let _ = forerun_stm::attempt(|| drop(self.job.take()));
        let mut board = lock(&self.crew.board);
        if let Some(at) = board.claims.iter().position(|&site| site == self.site) {
            board.claims.swap_remove(at);
        }
        self.crew.announce(board);
    }
}

impl Crew {
    pub(crate) fn new(settings: Settings, stall: Stall, limits: Option<Limits>) -> Arc<Self> {
        Arc::new(Self {
            settings,
            board: Mutex::new(Board {
                tree: Tree::new(settings.site_timestamp_bits()),
                entries: VecDeque::new(),
                ready: VecDeque::new(),
                claims: Vec::new(),
                sites: 0,
                nested: Stats::default(),
                sleepers: 0,
                disbanded: false,
            }),
            wake: Condvar::new(),
            home: Home::here(),
            stall,
            leash: limits.map(Leash::new),
            signal: Padded(AtomicU64::new(0)),
            idle: Padded(AtomicUsize::new(0)),
            reach: AtomicU32::new(if settings.is_auto() { REACH.0 } else { REACH.1 }),
        })
    }

    fn announce(&self, board: MutexGuard<'_, Board>) {
        self.signal.0.store(self.signal() + 1, Ordering::Release);
        let sleepers = board.sleepers;
        drop(board);
        if sleepers > 0 {
            self.wake.notify_all();
            // One that wakes on this core needs a moment to move.
            thread::yield_now();
        }
    }

    /// To be read before looking for work, and passed to `wait` if there is none.
    pub(crate) fn signal(&self) -> u64 {
        self.signal.0.load(Ordering::Acquire)
    }

    /// Waits until something has changed since `signal`, or for about `patience`.
    pub(crate) fn wait(&self, signal: u64, patience: Duration) {
        self.idle.0.fetch_add(1, Ordering::Relaxed);
        let start = Instant::now();
        while !LOOM && self.signal() == signal && start.elapsed() < LINGER.min(patience) {
            match start.elapsed() < Duration::from_micros(10) {
                true => (0..8).for_each(|_| hint::spin_loop()),
                false => thread::yield_now(),
            }
        }
        if self.signal() == signal && (LOOM || patience > LINGER) {
            // Nothing was large enough to split, so let deeper sites try.
            let reach = self.reach.load(Ordering::Relaxed);
            self.reach.store(REACH.1.min(reach + 1), Ordering::Relaxed);
            let mut board = lock(&self.board);
            if self.signal() == signal {
                board.sleepers += 1;
                let woken = self.wake.wait_timeout(board, patience);
                woken
                    .unwrap_or_else(|poison| poison.into_inner())
                    .0
                    .sleepers -= 1;
            }
        }
        self.idle.0.fetch_sub(1, Ordering::Relaxed);
    }

    /// Whether a thread has nothing to do.
    #[inline]
    pub(crate) fn is_hungry(&self) -> bool {
        self.idle.0.load(Ordering::Relaxed) > 0
    }

    /// Sites fewer than this many calls below a task's root may split.
    #[inline]
    pub(crate) fn reach(&self) -> u32 {
        self.reach.load(Ordering::Relaxed)
    }

    /// A site at this depth was too small to be worth splitting.
    pub(crate) fn limit_reach(&self, depth: u32) {
        self.reach.store(depth, Ordering::Relaxed);
    }

    /// The earliest unclaimed job, below `within` if that is given.
    fn claim(&self, within: Option<Node>) -> Option<Claim<'_>> {
        let board = &mut *lock(&self.board);
        let is_wanted = |&node: &Node| within.is_none_or(|root| board.tree.is_within(node, root));
        let node = board
            .ready
            .remove(board.ready.iter().position(is_wanted)?)?;
        let entry = board.entries.iter().find(|entry| entry.node == node)?;
        board.claims.push(entry.site);
        Some(Claim {
            crew: self,
            site: entry.site,
            node,
            job: Some(entry.job.clone()),
        })
    }

    /// Works as helper `number` until the crew is disbanded.
    pub(crate) fn serve(&self, number: usize) {
        let worker = Worker::helper(self, number);
        let mut patience = 2 * LINGER;
        let mut last_news = (0, Instant::now());
        loop {
            if self.settings.is_auto() {
                self.home.avoid();
            }
            let signal = self.signal();
            if let Some(claim) = self.claim(None) {
                // Only a hostile destructor can panic outside the task's own guard.
                let _ = forerun_stm::attempt(|| claim.run(&worker));
                patience = 2 * LINGER;
            } else if lock(&self.board).disbanded {
                return;
            } else {
                self.wait(signal, patience);
                match last_news {
                    (seen, since) if seen == signal => self.stall.keeper_is_silent(since),
                    _ => last_news = (signal, Instant::now()),
                }
                patience = Duration::from_secs(1).min(patience * 2);
            }
        }
    }

    pub(crate) fn disband(&self) {
        let mut board = lock(&self.board);
        board.disbanded = true;
        self.announce(board);
    }

    /// A nested site has ended.
    pub(crate) fn count_nested(&self, stats: &Stats) {
        let nested = &mut lock(&self.board).nested;
        nested.rolled_back += stats.rolled_back;
        nested.cancelbacks += stats.cancelbacks;
    }

    /// Whether a task has split into tasks of its own.
    pub(crate) fn has_nested(&self) -> bool {
        lock(&self.board).sites > 1
    }

    /// Whether a long task has read what the one before it was writing.
    pub(crate) fn has_met_a_chain(&self) -> bool {
        self.leash.as_ref().is_some_and(Leash::has_met_a_chain)
    }

    /// What has happened in the tree, beyond what its outermost site knows.
    pub(crate) fn counts(&self) -> Stats {
        let board = lock(&self.board);
        Stats {
            rescales: board.tree.rescales(),
            cancelbacks: board.nested.cancelbacks + board.tree.cancelbacks(),
            ..board.nested
        }
    }

    /// Opens a site inside the task `parent`, or at the root, for jobs that borrow for `'a`.
    pub(crate) fn open<'a, R>(
        &'a self,
        parent: Option<Node>,
        run: impl FnOnce(&Branch<'a>) -> R,
    ) -> R {
        let mut board = lock(&self.board);
        board.sites += 1;
        let branch = Branch {
            crew: self,
            site: board.sites,
            parent: parent.unwrap_or_else(|| board.tree.root()),
            invariant: PhantomData,
        };
        drop(board);
        run(&branch)
    }
}

/// A site's place in the tree.
pub(crate) struct Branch<'a> {
    crew: &'a Crew,
    site: u64,
    parent: Node,
    invariant: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl<'a> Branch<'a> {
    /// Queues a job after the site's others, with `share.0 / share.1` of the timestamps left.
    /// `None` if there are none until earlier tasks commit.
    pub(crate) fn offer(&self, job: JobArc<dyn Job + 'a>, share: (u64, u64)) -> Option<Node> {
        // SAFETY: only the lifetime changes. No copy of the job outlives the branch, whose drop
        // takes it off the board and waits for its claims, and `open` never lets the branch leak.
        let job = unsafe { std::mem::transmute::<JobArc<dyn Job + 'a>, JobArc<dyn Job>>(job) };
        let mut guard = lock(&self.crew.board);
        let board = &mut *guard;
        let mut cancelled = Vec::new();
        let node = board
            .tree
            .grow(self.parent, share.0, share.1, &mut cancelled);
        if !cancelled.is_empty() {
            board.ready.retain(|node| !cancelled.contains(node));
            let lost = board
                .entries
                .iter()
                .filter(|entry| cancelled.contains(&entry.node));
            lost.for_each(|entry| entry.job.cancel());
        }
        if let Some(node) = node {
            let at = board
                .ready
                .partition_point(|&other| board.tree.compare(other, node).is_lt());
            board.ready.insert(at, node);
            let site = self.site;
            board.entries.push_back(Entry { node, site, job });
        }
        if node.is_some() || !cancelled.is_empty() {
            self.crew.announce(guard);
        }
        node
    }

    /// Frees the timestamp of a task that has committed or is no longer wanted.
    pub(crate) fn retire(&self, node: Node) {
        let entry = lock(&self.crew.board).remove(node);
        drop(entry);
        self.end_timed_waits();
    }

    /// A nested site that waits for its tasks looks at the task around it when the wait times out.
    /// Under loom no wait does, so this ends them when there may be something to see.
    pub(crate) fn end_timed_waits(&self) {
        if let Some(board) = LOOM.then(|| lock(&self.crew.board)).filter(|b| b.sites > 1) {
            self.crew.announce(board);
        }
    }

    /// The earliest unclaimed job of this site or of one inside it.
    pub(crate) fn claim(&self) -> Option<Claim<'a>> {
        self.crew.claim(Some(self.parent))
    }
}

impl Board {
    fn remove(&mut self, node: Node) -> Option<Entry> {
        let at = self.entries.iter().position(|entry| entry.node == node)?;
        // A task that is still running may have a site of its own, whose timestamps go with it.
        if !self.claims.is_empty() && self.sites > 1 {
            let inside = self
                .entries
                .iter()
                .filter(|e| e.node != node && self.tree.is_within(e.node, node));
            inside.for_each(|entry| entry.job.cancel());
            self.ready
                .retain(|&other| !self.tree.is_within(other, node));
        }
        self.ready.retain(|&other| other != node);
        self.tree.remove(node);
        self.entries.remove(at)
    }
}

impl Drop for Branch<'_> {
    fn drop(&mut self) {
        let mut board = lock(&self.crew.board);
        let mut withdrawn = Vec::new();
        while let Some(entry) = board.entries.iter().rfind(|entry| entry.site == self.site) {
            entry.job.cancel();
            let node = entry.node;
            withdrawn.extend(board.remove(node));
        }
        self.crew.announce(board);
        let mut since = None;
        loop {
            let signal = self.crew.signal();
            if !lock(&self.crew.board).claims.contains(&self.site) {
                return;
            }
            self.crew
                .stall
                .waits(*since.get_or_insert_with(Instant::now));
            self.crew.wait(signal, Duration::from_secs(1));
        }
    }
}
