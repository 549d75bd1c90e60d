//! Runs ordinary sequential Rust on all cores, with exactly the sequential result.

#[doc(hidden)]
#[path = "lowered/mod.rs"]
pub mod __lowered;
mod check;
mod closures;
mod engine;
mod in_order;
mod panics;
mod record;
pub mod report;
mod runtime;
mod settings;
pub mod sim;
mod site;
mod source;
mod stats;
mod trace;

use __lowered as lowered;

pub use check::{Mismatch, check};
pub use closures::{Spawner, State, Whole, for_each, run_tasks, try_for_each, whole};
pub use forerun_macros::speculative;
pub use forerun_stm::View;
pub use in_order::in_order;
pub use runtime::{Builder, Runtime};
pub use settings::Mode;
pub use stats::Stats;

#[cfg(doctest)]
#[doc = include_str!("../../docs/reports.md")]
struct ReportsPage;

#[cfg(doctest)]
#[doc = include_str!("../../docs/loops.md")]
struct LoopsPage;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guarantees.md")]
struct GuaranteesPage;
