//! What the engine asks of the loop, block or `if` that it runs.

/// What a source says of the iteration that is next to commit.
pub(crate) enum Admit<I> {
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
pub(crate) trait Source {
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

    /// Whether the program is already known not to run the iteration, which is alone in its task.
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
