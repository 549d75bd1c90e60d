//! The Time Warp kernel, which runs one parallel leg.
//!
//! Each [`worker`] thread is dealt a [`lot`] and makes a [`partition`] of it: some processes, their
//! pending events and their uncommitted history. Nothing in a partition is shared. Workers meet
//! only in the [`hub`], between stretches of events, to pass [`message`]s through a [`mailbox`]
//! each and to agree on [`gvt`]. How far a worker runs ahead is set by its [`throttle`].

pub(super) mod directory;
mod dispatch;
mod fossils;
pub(super) mod gvt;
pub(super) mod heap;
mod history;
pub(super) mod hub;
mod launch;
mod lazy;
#[cfg(all(test, loom))]
mod loom_models;
mod lot;
mod mailbox;
pub(super) mod message;
mod partition;
mod pending;
mod printer;
#[cfg(test)]
mod rig;
mod rollback;
mod routing;
mod throttle;
mod worker;

use forerun_timestamp::WideTime;

use super::Model;
use super::plan::RunPlan;

pub(super) use launch::{Landing, Launch};

/// What every worker knows of a leg.
pub struct LegTerms<'a, M: Model, S> {
    pub plan: &'a RunPlan<'a, M>,
    pub saver: &'a S,
    /// Only events before this run.
    pub horizon: WideTime,
    /// No later leg can go past this time.
    pub last_end: f64,
    /// How many [deep](super::standstill) events each worker may process.
    pub deep_events: u64,
    /// Whether the output closure, in any address space, may stop the run.
    pub may_stop: bool,
    pub residence: &'a heap::Residence,
}
