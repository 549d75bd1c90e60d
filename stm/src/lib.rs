//! The space-time memory.

mod chip;

pub use chip::{ChipError, RollbackChip};
