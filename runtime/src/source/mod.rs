//! The ways in which a site grows the execution tree.

mod backbone;
mod carrier;
mod feed;
mod fork;
mod items;
mod lookahead;
mod worklist;

pub use backbone::{Heavy, Light};
pub use carrier::{Cloning, Open, Refusing, Shadowing, ShadowingSlice};
pub use feed::Feed;
pub use fork::Verdict;
pub use lookahead::Trust;
pub use worklist::{End, Event, Queue, Queued, Unqueued};
