//! Sites written as closures, without the attribute.

mod each;
mod sites;
mod state;
mod tasks;

pub use each::{for_each, try_for_each};
pub use state::{State, Whole, whole};
pub use tasks::{Spawner, run_tasks};
