//! What the code that `#[speculative]` generates is written against. Not for use by hand: it
//! changes with the macro, whose version is pinned to this crate's.

mod apply;
mod callee;
mod operand;
mod output;
mod probe;

pub use crate::engine::{Iteration, Memoised};
pub use crate::site::{Form, Pace, Pass, Site, SiteKind};
pub use crate::source::{End, Feed, Open, Refusing, Trust, Verdict};
pub use apply::*;
pub use callee::is_free;
pub use forerun_stm::{Access, Borrowed, Owned, Peek, Sink, View};
pub use operand::{Gathered, Passable};
pub use output::{Pieces, Stream, print};
pub use probe::{Probe, probe, probe_mut, probe_sink, probe_view, tiers};
