//! Each kind of site as different authors would write it, against its twin without the attribute.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]

#[macro_use]
mod cases;

mod borrows;
mod calls;
mod chains;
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
mod lengths;
mod lines;
mod lints;
mod macros;
mod mirrors;
mod nests;
mod once;
mod paths;
mod places;
mod recursion;
mod sinks;
mod worklists;

#[test]
fn errors_point_at_the_users_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
