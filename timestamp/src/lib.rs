//! Order for Forerun.
//!
//! - A [`Tree`] keeps the tasks of a sequential program in order, on timestamps of 4 to 64 bits in
//!   any [`Representation`]. It rescales and cancels back when they run out.
//! - [`WideTime`] orders the events of a simulation, simultaneous ones included.

mod representation;
mod tree;
mod wide;

pub use representation::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Representation, Unbounded,
};
pub use tree::{Node, Tree};
pub use wide::{WideTime, WideTimeError};
