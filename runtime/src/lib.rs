//! Runs ordinary sequential Rust on all cores, with exactly the sequential result.

mod settings;

pub use settings::Mode;
