//! What the code that `#[speculative]` generates is written against. Not for use by hand: it
//! changes with the macro, whose version is pinned to this crate's.

mod apply;
mod carry;
mod chain;
#[cfg(feature = "rand")]
mod generator;
mod mirror;
mod operand;
mod output;
mod part;
mod question;
mod shared;
mod source;
mod suspects;
pub mod tiers;
mod variable;

pub use crate::__source_text as source_text;
pub use crate::engine::stack::is_deep;
pub use crate::engine::{Iteration, afford, afford_each, afford_items, poll, watch};
pub use crate::record::siteless;
pub use crate::site::{Form, Inside, Pace, Pass, Remark, Site, SiteKind};
pub use crate::source::{
    End, Feed, Foresight, Gauge, Length, Open, ReadAhead, ReadStdinAhead, Refusing, Verdict,
};
pub use apply::*;
pub use chain::{collect, fails, is_last, pass, product, resume, sum, total};
pub use core;
pub use core::option::Option::{None, Some};
pub use forerun_stm::{At, Borrowed, Overwriting, Owned, Sink, Via, View};
pub use mirror::{Mirrors, copied, is_yes};
pub use operand::{Gathered, Passable, shown};
pub use output::Pieces;
pub use question::{No, Question, exit, in_order, never};
pub use shared::Shared;
pub use std::vec::Vec;
pub use variable::{Stepping, peel};
