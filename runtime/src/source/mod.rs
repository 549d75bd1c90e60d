//! The ways in which a site grows the execution tree.

mod backbone;
mod carrier;
mod feed;
mod fork;
#[cfg(feature = "rand")]
pub mod generator;
mod items;
mod length;
mod lines;
mod lookahead;
mod luck;
mod worklist;

pub use backbone::Backbone;
pub use carrier::{
    Carried, Carrier, Cloning, Open, Reading, Refusing, Shadowing, ShadowingSlice, Way,
};
pub use feed::{Feed, Turn};
pub use fork::Verdict;
pub use length::Length;
pub use lines::{Gauge, ReadAhead, ReadStdinAhead};
pub use lookahead::{Foresight, Lookahead};
pub use worklist::{End, Event, Popped, Queue};
