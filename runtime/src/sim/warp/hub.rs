//! All that the workers of one address space share.

use std::time::{Duration, Instant};

use forerun_stm::sync::atomic::{AtomicBool, Ordering};
use forerun_stm::sync::{LOOM, hint};

use super::directory::Directory;
use super::gvt::{Reduction, StateVector};
use super::mailbox::Mailbox;
use super::message::MessageOf;
use crate::engine::placement::Home;
use crate::sim::Model;

/// How long a worker with a core to itself polls before it sleeps. Waking an idle core can take
/// some hundreds of microseconds in a virtual machine, in which the other workers run dry too.
const PATIENCE: Duration = Duration::from_micros(if LOOM { 0 } else { 500 });
/// Polls between two looks at the clock: some tens of microseconds.
const SPINS: usize = 1000;

/// Polls `is_ready` for a while, and says whether it came true.
///
/// It never yields: if another program wanted the core, that would give it a whole time slice.
pub fn poll(is_ready: impl Fn() -> bool) -> bool {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        for _ in 0..SPINS {
            if is_ready() {
                return true;
            }
            hint::spin_loop();
        }
    }
    false
}

/// What is on its way to other address spaces. Whatever one worker posts stays in order.
#[cfg_attr(
    not(feature = "mpi"),
    allow(dead_code, reason = "only a cluster reads it")
)]
pub enum Outbound<M: Model> {
    Messages(u32, Vec<MessageOf<M>>),
    /// The reduction of this address space's vectors, for the open round.
    Vector(StateVector),
}

/// The way to other address spaces. The first local worker drives it between its stretches.
pub trait Uplink<M: Model> {
    /// Moves messages and vectors both ways, without blocking.
    fn exchange(&mut self, hub: &Hub<M>);

    /// Lets a moment pass, as the worker has nothing to do but cannot sleep.
    fn pause(&mut self);
}

pub struct Hub<M: Model> {
    pub directory: Directory,
    pub reduction: Reduction,
    mailboxes: Vec<Mailbox<MessageOf<M>>>,
    /// Present if there is an [`Uplink`], which empties it.
    pub outbound: Option<Mailbox<Outbound<M>>>,
    /// Set by the uplink while it cannot send as fast as the workers would like.
    pub congested: AtomicBool,
    /// Set if a worker has unwound, so that no round will ever end.
    abandoned: AtomicBool,
    /// The caller's core, if every worker can have a core to itself.
    home: Option<Home>,
}

impl<M: Model> Hub<M> {
    pub fn new(directory: Directory, has_uplink: bool) -> Self {
        let workers = directory.local.len();
        Self {
            reduction: Reduction::new(workers),
            mailboxes: (0..workers).map(|_| Mailbox::new()).collect(),
            outbound: has_uplink.then(Mailbox::new),
            congested: AtomicBool::new(false),
            abandoned: AtomicBool::new(false),
            home: (workers <= crate::settings::cores()).then(Home::here),
            directory,
        }
    }

    /// The mailbox of a local worker.
    #[inline]
    pub fn mailbox(&self, worker: u32) -> &Mailbox<MessageOf<M>> {
        &self.mailboxes[(worker - self.directory.local.start) as usize]
    }

    /// Sends off all of `messages`.
    pub fn post(&self, to: u32, messages: &mut Vec<MessageOf<M>>) {
        match &self.outbound {
            Some(outbound) if !self.directory.local.contains(&to) => {
                let messages = std::mem::replace(messages, Vec::with_capacity(messages.len()));
                outbound.post([Outbound::Messages(to, messages)]);
            }
            _ => self.mailbox(to).post(messages.drain(..)),
        }
    }

    /// Publishes a worker's vector for the open round. It has posted all its messages.
    pub fn publish(&self, vector: StateVector) {
        if let Some(reduced) = self.reduction.publish(vector) {
            match &self.outbound {
                Some(outbound) => outbound.post([Outbound::Vector(reduced)]),
                None => self.end_round(reduced),
            }
        }
    }

    pub fn end_round(&self, result: StateVector) {
        self.reduction.end_round(result);
        self.mailboxes.iter().for_each(Mailbox::wake);
    }

    /// Keeps the other workers off the caller's core. Each worker calls it now and then.
    pub fn spread_out(&self, worker: u32) {
        match &self.home {
            Some(home) if worker == self.directory.local.start => home.update(),
            Some(home) => home.avoid(),
            None => {}
        }
    }

    /// Tells every worker to stop.
    pub fn abandon(&self) {
        self.abandoned.store(true, Ordering::Relaxed);
        self.mailboxes.iter().for_each(Mailbox::wake);
    }

    #[inline]
    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }

    /// Returns when `worker` has a message, `round` has ended or the run is abandoned.
    pub fn wait(&self, worker: u32, round: u64) {
        let mailbox = self.mailbox(worker);
        let news = || self.reduction.has_ended(round) || self.is_abandoned();
        if self.home.is_none() || !poll(|| mailbox.len() > 0 || news()) {
            mailbox.sleep(news);
        }
    }
}
