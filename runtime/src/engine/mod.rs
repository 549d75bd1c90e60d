//! The engine: runs the iterations of a site as tasks, and commits them in order.
//!
//! An *episode* is one unbroken stretch of speculation at a site. The thread that entered the
//! site is its *keeper*: it draws iterations from a [`Source`], offers them to the *crew* in
//! *batches*, runs some itself, and validates and commits them all. An iteration that cannot be
//! speculated ends the episode, and the plain copy runs it.

mod batch;
mod chaos;
mod commit;
mod crew;
mod episode;
mod iteration;
mod memo;
pub(crate) mod placement;
mod pool;
mod sizing;
pub(crate) mod stack;
mod stall;
mod watch;

pub use batch::Run;
pub(crate) use crew::Crew;
pub(crate) use episode::{Ending, Plan, speculate};
pub use iteration::Iteration;
pub use memo::{Codec, Plain};
pub(crate) use pool::Pool;
pub(crate) use stall::Stall;
pub use watch::{afford, afford_each, afford_items, poll, watch};

/// What a source says of the iteration that is next to commit.
pub enum Admit<I> {
    /// It is the program's next.
    Next,
    /// The program does not run it.
    Skip,
    /// This one comes first.
    Before(I),
    /// It is the program's next, but starts as this one does.
    Instead(I),
    /// The source has lost track of the program.
    Stop,
}

/// Where a site's iterations come from. Only the keeper uses it.
pub trait Source {
    /// What a task needs to run an iteration, as often as it takes.
    type Input: Send + Sync;
    /// What an iteration hands back. The body fills it in as it goes.
    type Output: Default + Send;

    /// Whether each iteration is a task of its own, which no other may read before it commits.
    const ALTERNATIVES: bool = false;
    /// Whether `admit` has anything to check.
    const GUESSES: bool = false;
    /// Whether an iteration's input stays as it is, so that calls on it may be memoised.
    const MEMOISES: bool = true;

    /// Fills the empty `inputs` with up to `count` iterations that are likely to follow those
    /// given so far.
    fn ahead(&mut self, inputs: &mut Vec<Self::Input>, count: usize);

    /// How many more `ahead` will give, if that is known.
    fn remaining(&self) -> Option<usize>;

    /// Checks the guess that `ahead` made.
    fn admit(&mut self, _: &Self::Input) -> Admit<Self::Input> {
        Admit::Next
    }

    /// Whether `admit` would say `Next`.
    fn is_next(&self, _: &Self::Input) -> bool {
        true
    }

    /// Whether the program is already known not to run the iteration.
    fn is_void(&self, _: &Self::Input) -> bool {
        false
    }

    /// Whether all that `ahead` has given, from `next` on, had better be thrown away. Repairing it
    /// instead spares the calls whose results are kept.
    fn has_lost_track(&mut self, _next: &Self::Input, _keeps_results: bool) -> bool {
        false
    }

    /// It has been thrown away, so `ahead` goes on from the last commit.
    fn restart(&mut self) {}

    /// The admitted iteration has taken effect.
    fn commit(&mut self, output: Self::Output);
}

/// The body of a site.
pub trait Body<S: Source>: Fn(Run<'_, '_, S::Input, S::Output>) + Sync {}

impl<S: Source, B: Fn(Run<'_, '_, S::Input, S::Output>) + Sync> Body<S> for B {}
