//! The Time Warp kernel.
//!
//! Each [`worker`] thread owns a [`partition`]: a block of processes, their pending events and
//! their uncommitted history. Nothing in a partition is shared. Workers meet only in the [`hub`],
//! between stretches of events, to pass [`message`]s through a [`mailbox`] each and to agree on
//! [`gvt`]. How far a worker runs ahead is set by its [`pace`].

pub(super) mod fault;
pub(super) mod gvt;
mod history;
pub(super) mod hub;
pub(super) mod launch;
#[cfg(all(test, loom))]
mod loom_models;
mod mailbox;
pub(super) mod message;
mod outbox;
mod pace;
mod partition;
mod pending;
mod printer;
mod rollback;
mod worker;

pub(super) use launch::run;
