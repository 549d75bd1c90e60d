//! What the code that `#[speculative]` generates is written against. Not for use by hand: it
//! changes with the macro, whose version is pinned to this crate's.

mod apply;
mod carry;
mod operand;
mod output;
mod question;
mod shared;
mod source;
mod suspects;
pub mod tiers;
mod variable;

pub use crate::__source_text as source_text;
pub use crate::engine::stack::is_deep;
pub use crate::engine::{Iteration, afford, afford_each, afford_items, poll, watch};
pub use crate::site::{Form, Pace, Pass, Site, SiteKind};
pub use crate::source::{End, Feed, Foresight, Open, Refusing, Verdict};
pub use apply::*;
pub use core;
pub use core::option::Option::{None, Some};
pub use forerun_stm::{Borrowed, Overwriting, Owned, Sink, View};
pub use operand::{Gathered, Passable, shown};
pub use output::Pieces;
pub use question::{No, Question, exit, in_order, never};
pub use shared::Shared;
pub use variable::peel;
