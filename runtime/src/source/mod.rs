//! The ways in which a site grows the execution tree.

mod backbone;
mod carrier;
mod feed;
mod fork;
mod items;
mod lookahead;
mod worklist;

pub use backbone::Backbone;
pub use carrier::{Carried, Carrier, Cloning, Open, Refusing, Shadowing, ShadowingSlice};
pub use feed::{Feed, Turn};
pub use fork::Verdict;
pub use lookahead::{Foresight, Lookahead};
pub use worklist::{End, Event, Popped, Queue};
