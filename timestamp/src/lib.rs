//! Order for Forerun.

mod representation;
mod tree;

pub use representation::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Representation, Unbounded,
};
pub use tree::{Node, Tree};
