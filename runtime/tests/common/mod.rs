//! Compiles one source with and without `#[speculative]`, and checks that the two agree.
//!
//! Removing the marks takes a level of macro recursion for each token, so a test crate with
//! functions of any length needs `#![recursion_limit = "1024"]`.

use std::fmt::Debug;

use forerun::{Mode, Runtime};

/// The mode, threads and seed of each run of the annotated twin.
const RUNS: [(Mode, usize, u64); 5] = [
    (Mode::Always, 2, 0),
    (Mode::Always, 4, 0),
    (Mode::Chaos, 2, 1),
    (Mode::Chaos, 3, 2),
    (Mode::Chaos, 4, 3),
];

/// Turns `mod name { items }` into `name::annotated`, as written, and `name::plain`, unmarked.
macro_rules! twins {
    (mod $name:ident { $($items:tt)* }) => {
        mod $name {
            pub mod annotated {
                use forerun::speculative;
                $($items)*
            }

            pub mod plain {
                $crate::common::unmarked! { [] [] $($items)* }
            }
        }
    };
}

/// Drops every mark that is not within parentheses or square brackets. Takes a stack of the
/// enclosing blocks, the tokens already kept in this block, and the tokens still to look at.
macro_rules! unmarked {
    ($stack:tt $kept:tt #[speculative $($arguments:tt)?] $($rest:tt)*) => {
        $crate::common::unmarked! { $stack $kept $($rest)* }
    };
    ($stack:tt $kept:tt { $($block:tt)* } $($rest:tt)*) => {
        $crate::common::unmarked! { [$stack $kept $($rest)*] [] $($block)* }
    };
    ($stack:tt [$($kept:tt)*] $token:tt $($rest:tt)*) => {
        $crate::common::unmarked! { $stack [$($kept)* $token] $($rest)* }
    };
    ([$stack:tt [$($kept:tt)*] $($rest:tt)*] [$($block:tt)*]) => {
        $crate::common::unmarked! { $stack [$($kept)* { $($block)* }] $($rest)* }
    };
    ([] [$($kept:tt)*]) => { $($kept)* };
}

/// Evaluates an expression with each twin's public items in scope, through [`same_result`].
macro_rules! agreed {
    ($name:ident, $expression:expr) => {
        $crate::common::same_result(
            || {
                use $name::plain::*;
                $expression
            },
            || {
                use $name::annotated::*;
                $expression
            },
        )
    };
}

pub(crate) use {agreed, twins, unmarked};

/// Asserts that `annotated` gives what `plain` gives in each of [`RUNS`], and returns that.
///
/// Results are compared as `Debug` prints them. That lets each twin have its own types, and tells
/// apart any two floats but NaNs. Sort the contents of a hash table before returning them.
#[track_caller]
pub fn same_result<P: Debug, A: Debug>(plain: impl Fn() -> P, annotated: impl Fn() -> A) -> P {
    let expected = plain();
    for (mode, threads, seed) in RUNS {
        let builder = Runtime::builder().mode(mode).threads(threads).seed(seed);
        let runtime = builder.build();
        let found = runtime.run(&annotated);
        let run = format!("{mode:?} on {threads} threads with seed {seed}");
        // Shown on failure, or with `--nocapture`.
        println!("{run}: {:?}", runtime.stats());
        assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{run}");
    }
    expected
}
