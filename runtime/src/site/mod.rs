//! A site: a loop, block or `if` that may be speculated, and the choice of when it is.

mod account;
pub(crate) mod gate;
mod governor;
mod level;
mod pace;
mod scope;
mod tenure;
mod visit;

pub(crate) use account::{Account, Commit};
pub use gate::Pass;
pub(crate) use governor::Hold;
pub use pace::Pace;
pub use scope::{Form, Scope, Tracked};
pub(crate) use scope::{Frozen, Names};
pub(crate) use tenure::Tenure;
pub(crate) use visit::Bar;

use forerun_stm::sync::lasting::Mutex;
use governor::Record;
use std::sync::atomic::{AtomicBool, AtomicU32};

/// What a site is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SiteKind {
    /// Iterations, which can be timed one by one before any is speculated.
    Loop,
    /// A few parts that may each be long: statements, branches, or recursive calls.
    Fork,
}

/// Whether a loop has sites inside it, which may speculate instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inside {
    /// It has none.
    Nothing,
    /// It has some, and its own iterations may depend on each other.
    Sites,
    /// It has some, but its iterations change nothing that another reads.
    Spares,
}

/// One place in the program, and what has been learnt about it.
pub struct Site {
    pub(crate) function: &'static str,
    pub(crate) file: &'static str,
    pub(crate) line: u32,
    pub(crate) kind: SiteKind,
    inside: Inside,
    /// The functions outside the crate that it takes to have no effects.
    pub(crate) trusted: &'static [&'static str],
    record: Mutex<Record>,
    /// Episodes in which the caller has waited for a helper to start.
    handed_over: AtomicU32,
    /// The way that an `if` went last.
    pub(crate) taken: AtomicBool,
}

impl Site {
    /// A site that has never run.
    pub const fn new(
        function: &'static str,
        file: &'static str,
        line: u32,
        kind: SiteKind,
    ) -> Self {
        Self {
            function,
            file,
            line,
            kind,
            inside: Inside::Nothing,
            trusted: &[],
            record: Mutex::new(Record::NEW),
            handed_over: AtomicU32::new(0),
            taken: AtomicBool::new(true),
        }
    }

    /// Says what the loop has inside it.
    pub const fn around(mut self, inside: Inside) -> Self {
        self.inside = inside;
        self
    }

    /// Names the outside functions that the site trusts.
    pub const fn trusting(mut self, functions: &'static [&'static str]) -> Self {
        self.trusted = functions;
        self
    }
}
