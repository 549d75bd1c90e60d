//! The engine: runs the iterations of a site as tasks, and commits them in order.
//!
//! An *episode* is one unbroken stretch of speculation at a site. The thread that entered the
//! site is its *keeper*: it draws iterations from a [`Source`], offers them to the *crew* in
//! *batches*, runs some itself, and validates and commits them all. An iteration that cannot be
//! speculated ends the episode, and the plain copy runs it.

mod batch;
mod chaos;
mod commit;
mod crew;
mod episode;
mod iteration;
mod leash;
mod lot;
mod memo;
pub(crate) mod placement;
mod pool;
mod run;
pub(crate) mod sizing;
mod source;
pub(crate) mod stack;
mod stall;
mod watch;
mod window;

pub(crate) use crew::Crew;
pub(crate) use episode::{Ending, Plan, speculate};
pub use iteration::Iteration;
#[cfg(all(test, not(loom)))]
pub(crate) use leash::FIRST_LOOK;
pub(crate) use leash::Limits;
pub(crate) use lot::{Supplier, Supply};
pub use memo::{Codec, Plain};
pub(crate) use pool::Pool;
pub use run::{Code, Run};
pub(crate) use source::{Admit, Source};
pub(crate) use stall::Stall;
pub use watch::{afford, afford_each, afford_items, poll, watch};
