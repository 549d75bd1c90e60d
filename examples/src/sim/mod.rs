//! The simulations: PHOLD and its benchmark, a queueing network, and logic circuits.

mod benchmark;
mod circuit;
mod host;
mod phold;
mod queueing;
mod summary;

use std::io::Write;

use clap::Subcommand;

use crate::Outcome;
use host::Host;

#[derive(Subcommand)]
pub enum Command {
    /// Simulate PHOLD, the standard benchmark of parallel simulators
    Phold(phold::Options),
    /// Time PHOLD against a plain BinaryHeap loop, and measure its memory
    PholdBench(benchmark::Options),
    /// Simulate a closed queueing network on a hypercube
    Queueing(queueing::Options),
    /// Simulate an ISCAS .bench netlist, gate by gate
    Circuit(circuit::Options),
}

pub fn run(command: &Command, out: &mut dyn Write) -> Outcome {
    let host = Host::find()?;
    match command {
        Command::Phold(options) => phold::run(options, &host, out),
        Command::PholdBench(options) => benchmark::run(options, &host, out),
        Command::Queueing(options) => queueing::run(options, &host, out),
        Command::Circuit(options) => circuit::run(options, &host, out),
    }
}

/// Reads a probability or a share from the command line.
fn fraction(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|x| (0.0..=1.0).contains(x));
    number.ok_or("expected a number from 0 to 1")
}

/// Reads an end time from the command line.
fn end_time(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|x| (0.0..=1e12).contains(x));
    number.ok_or("expected a number from 0 to 1e12")
}
