//! A site: a loop, block or `if` that may be speculated, and the choice of when it is.

mod account;
pub(crate) mod gate;
mod governor;
mod pace;
mod remark;
mod scope;
mod tenure;
mod thrift;
mod visit;

pub(crate) use account::{Account, Commit, Verdict};
pub use gate::Pass;
pub(crate) use governor::Hold;
pub use pace::Pace;
pub use remark::Remark;
pub use scope::{Form, Scope, Tracked};
pub(crate) use scope::{Frost, Frozen, Names, Typed};
pub(crate) use tenure::Tenure;
pub(crate) use visit::Bar;

use forerun_stm::sync::lasting::Mutex;
use governor::{Purse, Record};
use std::sync::PoisonError;
use std::sync::atomic::{AtomicBool, AtomicU32};
use thrift::Thrift;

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

/// What the macro has seen of a site.
#[derive(Clone, Copy)]
struct Traits {
    kind: SiteKind,
    inside: Inside,
    /// An iteration may leave it by `break` or `return`, and then runs twice.
    may_leave: bool,
}

impl Traits {
    const fn of(kind: SiteKind) -> Self {
        Self {
            kind,
            inside: Inside::Nothing,
            may_leave: false,
        }
    }
}

/// What a site's visits have learnt.
struct Learning {
    record: Record,
    purse: Purse,
    thrift: Thrift,
}

/// One place in the program, and what has been learnt about it.
pub struct Site {
    pub(crate) function: &'static str,
    pub(crate) file: &'static str,
    pub(crate) line: u32,
    traits: Traits,
    /// The functions outside the crate that it takes to have no effects.
    pub(crate) trusted: &'static [&'static str],
    /// Each with the name of its variable, or with none for the loop's items.
    pub(crate) remarks: &'static [(&'static str, Remark)],
    learning: Mutex<Learning>,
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
            traits: Traits::of(kind),
            trusted: &[],
            remarks: &[],
            learning: Mutex::new(Learning {
                record: Record::NEW,
                purse: Purse::NEW,
                thrift: Thrift::NEW,
            }),
            handed_over: AtomicU32::new(0),
            taken: AtomicBool::new(true),
        }
    }

    /// Says what the loop has inside it.
    pub const fn around(mut self, inside: Inside) -> Self {
        self.traits.inside = inside;
        self
    }

    /// Says whether an iteration may leave the loop, other than with an error.
    pub const fn leaving(mut self, may_leave: bool) -> Self {
        self.traits.may_leave = may_leave;
        self
    }

    fn learn<R>(&self, change: impl FnOnce(&mut Learning) -> R) -> R {
        change(&mut self.learning.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Says what the report may need to know of its variables.
    pub const fn remarking(mut self, remarks: &'static [(&'static str, Remark)]) -> Self {
        self.remarks = remarks;
        self
    }

    /// Names the outside functions that the site trusts.
    pub const fn trusting(mut self, functions: &'static [&'static str]) -> Self {
        self.trusted = functions;
        self
    }
}
