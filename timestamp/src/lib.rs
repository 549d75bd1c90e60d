//! Order for Forerun.

mod representation;
mod tree;
mod wide;

pub use representation::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Representation, Unbounded,
};
pub use tree::{Node, Tree};
pub use wide::{WideTime, WideTimeError};
