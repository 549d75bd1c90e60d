//! Runs ordinary sequential Rust on all cores, with exactly the sequential result.

mod runtime;
mod settings;
pub mod sim;

pub use forerun_macros::speculative;
pub use runtime::{Builder, Runtime, Stats};
pub use settings::Mode;
