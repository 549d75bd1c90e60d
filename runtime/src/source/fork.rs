//! The statements of a block, and the condition and branches of an `if`, as tasks.

use super::feed::Turn;
use crate::engine::{Run, Source, Supplier};
use crate::site::{Pace, Scope};
use std::iter::Repeat;
use std::sync::atomic::Ordering;

/// The values of a block's `let`s, as a list of pairs. Each statement fills in its own.
pub trait Results: Default + Send {
    /// Takes what `other` has.
    fn merge(&mut self, other: Self);
}

impl Results for () {
    fn merge(&mut self, (): ()) {}
}

impl<T: Send, R: Results> Results for (Option<T>, R) {
    fn merge(&mut self, other: Self) {
        self.0 = other.0.or(self.0.take());
        self.1.merge(other.1);
    }
}

struct Statements<'a, R> {
    unissued: std::ops::Range<usize>,
    done: &'a mut usize,
    results: &'a mut R,
}

impl<R: Results> Source for Statements<'_, R> {
    type Input = usize;
    type Output = R;

    fn ahead(&mut self, inputs: &mut Vec<usize>, _: usize) {
        inputs.extend(self.unissued.next());
    }

    fn remaining(&self) -> Option<usize> {
        Some(self.unissued.len())
    }

    fn commit(&mut self, output: R) {
        *self.done += 1;
        self.results.merge(output);
    }
}

/// What is known of an `if`: its condition, and the value of the branch that it chose.
pub struct Verdict<T> {
    /// The condition.
    pub condition: Option<bool>,
    /// The branch's value.
    pub value: Option<T>,
}

impl<T> Default for Verdict<T> {
    fn default() -> Self {
        Self {
            condition: None,
            value: None,
        }
    }
}

struct Branches<'a, T> {
    /// The condition, the predicted branch, and the other, which only a free worker gets to.
    unissued: std::array::IntoIter<Option<bool>, 3>,
    verdict: &'a mut Verdict<T>,
}

impl<T: Send> Source for Branches<'_, T> {
    type Input = Option<bool>;
    type Output = Verdict<T>;
    const ALTERNATIVES: bool = true;

    fn ahead(&mut self, inputs: &mut Vec<Option<bool>>, _: usize) {
        // A branch that is void already may never end, and no commit would come to cancel it.
        while let Some(branch) = self.unissued.next() {
            if !self.is_void(&branch) {
                return inputs.push(branch);
            }
        }
    }

    fn remaining(&self) -> Option<usize> {
        Some(self.unissued.len())
    }

    fn is_void(&self, branch: &Option<bool>) -> bool {
        branch
            .zip(self.verdict.condition)
            .is_some_and(|(branch, condition)| branch != condition)
    }

    fn commit(&mut self, output: Verdict<T>) {
        self.verdict.condition = self.verdict.condition.or(output.condition);
        self.verdict.value = output.value;
    }
}

impl<'t> Pace<'t> {
    /// Enters a block or an `if` of so many `parts`, and calls `episode` if it is to be speculated.
    /// The plain copy then does whatever is left.
    #[inline(always)]
    pub fn fork(self, parts: usize, episode: impl FnOnce(Turn<'_, 't, Repeat<()>>)) -> Self {
        #[cold]
        #[inline(never)]
        fn turn<'t>(
            mut pace: Pace<'t>,
            parts: usize,
            episode: impl FnOnce(Turn<'_, 't, Repeat<()>>),
        ) -> Pace<'t> {
            if pace.decide(Some(parts)) {
                pace.episode(episode);
            }
            pace.grant(parts);
            pace
        }
        if self.is_plain() {
            self
        } else {
            turn(self, parts, episode)
        }
    }
}

impl Turn<'_, '_, Repeat<()>> {
    /// Speculates `count` statements, and counts in `done` those that took effect.
    pub fn statements<R: Results>(
        self,
        scope: Scope<'_>,
        count: usize,
        (done, results): (&mut usize, &mut R),
        body: impl Fn(Run<'_, '_, usize, R>) + Sync,
    ) {
        let unissued = 0..count;
        let mut source = Statements {
            unissued,
            done,
            results,
        };
        self.pace.run(scope, &Supplier::new(&mut source, &body));
    }

    /// Speculates an `if`. The body gets `None` for the condition, or else the branch to run.
    pub fn branches<T: Send>(
        self,
        scope: Scope<'_>,
        verdict: &mut Verdict<T>,
        body: impl Fn(Run<'_, '_, Option<bool>, Verdict<T>>) + Sync,
    ) {
        let taken = &self.pace.site().taken;
        let predicted = forerun_stm::sync::LOOM || taken.load(Ordering::Relaxed);
        let unissued = [None, Some(predicted), Some(!predicted)].into_iter();
        let mut source = Branches { unissued, verdict };
        self.pace.run(scope, &Supplier::new(&mut source, &body));
        taken.store(verdict.condition.unwrap_or(predicted), Ordering::Relaxed);
    }
}
