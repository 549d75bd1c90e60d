//! The gallery: real programs, each run plain and speculative.

use std::io::Write;

use crate::Outcome;

/// What the `gallery` command takes.
#[derive(clap::Args, Default)]
pub struct Options {}

/// Runs the gallery.
pub fn run(_options: &Options, _out: &mut dyn Write) -> Outcome {
    Err("the gallery has no programs".into())
}
