//! Each kind of site as different authors would write it, against its twin without the attribute.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]

/// Makes a test of each module, whose `run` is handed some cells. The word before the module names
/// the function of [`expect`] that judges it.
macro_rules! cases {
    ($($expectation:ident mod $name:ident { $($items:tt)* })*) => {$(
        #[allow(dead_code, clippy::all, reason = "the cases are written in many styles")]
        mod $name {
            crate::common::twins! { mod twin { use crate::kit::*; $($items)* } }

            #[test]
            fn holds() {
                let plain = || crate::expect::outcome(twin::plain::run);
                crate::expect::$expectation(plain, || crate::expect::outcome(twin::annotated::run));
            }
        }
    )*};
}

mod borrows;
mod calls;
mod collections;
#[allow(unused, reason = "the cases bring their own way to compare")]
#[path = "../common/mod.rs"]
mod common;
mod cursors;
mod effects;
mod exits;
mod expect;
mod folds;
mod forks;
mod generators;
mod helpers;
mod in_order;
mod items;
mod kit;
mod lints;
mod macros;
mod once;
mod places;
mod recursion;
mod sinks;
mod worklists;

#[test]
fn errors_point_at_the_users_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
