//! One function, compiled with and without `#[speculative]`, and a race between the two.

use std::time::Instant;

use forerun::Runtime;

use crate::progress::Progress;

/// Defines `annotated::f` as written and `plain::f` from the same tokens without attributes.
macro_rules! twins {
    ($(#$attribute:tt)+ pub fn $($function:tt)*) => {
        mod annotated {
            #[allow(unused_imports, reason = "not every function needs one")]
            use super::*;
            use forerun::speculative;

            $(#$attribute)+
            pub fn $($function)*
        }

        mod plain {
            #[allow(unused_imports, reason = "not every function needs one")]
            use super::*;

            pub fn $($function)*
        }
    };
}
pub(crate) use twins;

/// How to race a pair of twins.
pub struct Race<'a> {
    /// What progress and errors call the program.
    pub name: &'a str,
    /// The runtime of the annotated twin.
    pub runtime: &'a Runtime,
    /// How many times each twin runs. At least 1.
    pub pairs: u32,
}

/// What one run of each twin measured.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub plain_seconds: f64,
    pub speculative_seconds: f64,
    pub committed: u64,
    pub rolled_back: u64,
    /// Iterations of the annotated twin that ran as plain code.
    pub ran_plain: u64,
}

impl Pair {
    /// Plain time over speculative time.
    pub fn speedup(&self) -> f64 {
        self.plain_seconds / self.speculative_seconds
    }
}

impl Race<'_> {
    /// Runs the twins by turns, each time on a fresh copy of `start`, and gives their result and
    /// the pair with the median speedup. Fails if they ever differ in result or final state.
    pub fn run<S: Clone + PartialEq, R: PartialEq>(
        &self,
        start: &S,
        plain: impl Fn(&mut S) -> R,
        annotated: impl Fn(&mut S) -> R,
    ) -> Result<(R, Pair), String> {
        let mut pairs = Vec::new();
        loop {
            let number = pairs.len() + 1;
            let (expected, plain_seconds) = self.time(number, "plain", start, &plain);
            let before = self.runtime.stats();
            let (found, speculative_seconds) = self.time(number, "speculative", start, |state| {
                self.runtime.run(|| annotated(state))
            });
            let after = self.runtime.stats();
            if found != expected {
                return Err(format!(
                    "{}: the speculative result differs from the plain one; this is a bug in Forerun",
                    self.name
                ));
            }
            pairs.push(Pair {
                plain_seconds,
                speculative_seconds,
                committed: after.committed() - before.committed(),
                rolled_back: after.rolled_back() - before.rolled_back(),
                ran_plain: after.plain() - before.plain(),
            });
            if number >= self.pairs as usize {
                pairs.sort_by(|a, b| a.speedup().total_cmp(&b.speedup()));
                return Ok((expected.0, pairs[(number - 1) / 2]));
            }
        }
    }

    fn time<S: Clone, R>(
        &self,
        number: usize,
        twin: &str,
        start: &S,
        work: impl Fn(&mut S) -> R,
    ) -> ((R, S), f64) {
        let Self { name, pairs, .. } = self;
        let _progress = Progress::show(format_args!("{name}: {twin}, run {number} of {pairs}"));
        let mut state = start.clone();
        let clock = Instant::now();
        let result = work(&mut state);
        ((result, state), clock.elapsed().as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    fn race(annotated: impl Fn(&mut u32) -> u32) -> Result<u32, String> {
        let race = Race {
            name: "take",
            runtime: &Runtime::builder().build(),
            pairs: 3,
        };
        let (result, _) = race.run(&7, std::mem::take, annotated)?;
        Ok(result)
    }

    #[test]
    fn every_run_starts_from_the_same_state() {
        assert_eq!(race(std::mem::take), Ok(7));
    }

    #[test]
    fn a_different_final_state_is_an_error() {
        let error = race(|state| *state).unwrap_err();
        assert!(error.starts_with("take: the speculative result differs"));
    }

    #[test]
    fn a_different_result_in_the_last_run_is_an_error() {
        let runs = Cell::new(0);
        let outcome = race(|state| {
            runs.set(runs.get() + 1);
            std::mem::take(state) + runs.get() / 3
        });
        assert!(outcome.is_err());
        assert_eq!(runs.get(), 3);
    }
}
