//! Runs ordinary sequential Rust on all cores, with exactly the sequential result.
//!
//! Put [`#[speculative]`](speculative) on a function whose loop has iterations that only sometimes
//! depend on each other. They run ahead on other threads, and any that read too early run again.
//!
//! ```
//! #[forerun::speculative]
//! fn settle(balance: &mut [u64], payments: &[(usize, usize, u64)]) -> Vec<usize> {
//!     let mut refused = Vec::new();
//!     for (n, &(from, to, amount)) in payments.iter().enumerate() {
//!         if balance[from] >= amount {
//!             balance[from] -= amount;
//!             balance[to] += amount;
//!         } else {
//!             refused.push(n);
//!         }
//!     }
//!     refused
//! }
//!
//! assert_eq!(settle(&mut [5, 0], &[(0, 1, 3), (0, 1, 3), (1, 0, 2)]), [1]);
//! ```
//!
//! A loop with nothing to gain runs as plain code, and `FORERUN_REPORT=1` says why.
//!
//! The macro reads your crate, but not others, nor closures that are passed in. Those may run more
//! than once and on stale data. Wrap their effects in [`in_order`], and test for missed ones with
//! [`check`].
//!
//! - [`Runtime`] sets the threads, mode and memory limit, and keeps counts and [reports](report).
//! - [`for_each`] and [`run_tasks`] do the same work with closures.
//! - [`sim`] is a Time Warp simulator.
//!
//! The manual is in the `docs` folder of the source.

#[doc(hidden)]
#[path = "lowered/mod.rs"]
pub mod __lowered;
mod check;
mod closures;
mod engine;
mod in_order;
#[cfg(doctest)]
mod manual;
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

pub use check::{Mismatch, check};
pub use closures::{Spawner, State, Whole, for_each, run_tasks, try_for_each, whole};
pub use forerun_macros::speculative;
pub use forerun_stm::View;
pub use in_order::in_order;
pub use runtime::{Builder, Runtime};
pub use settings::Mode;
pub use stats::Stats;
