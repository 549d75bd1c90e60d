//! Loops over other crates' generators and collections, against their twins without the attribute.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]

#[macro_use]
#[path = "../loops/cases.rs"]
mod cases;

mod arrays;
#[allow(unused, reason = "the cases bring their own way to compare")]
#[path = "../common/mod.rs"]
mod common;
#[path = "../loops/expect.rs"]
mod expect;
mod generators;
mod graphs;
#[allow(unused, reason = "these cases need only some of it")]
#[path = "../loops/kit.rs"]
mod kit;
mod maps;
