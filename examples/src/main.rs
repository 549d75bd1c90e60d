//! Real programs and benchmarks for Forerun.

mod bench;
mod gallery;
mod peak;
mod progress;
mod route;
mod sim;
mod splitmix;
mod text;
mod timestamps;
mod twins;

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// How a command ends. Commands print with `writeln!(out, ..)?`, so a closed pipe ends up here too.
type Outcome = Result<(), Box<dyn Error>>;

/// Real programs and benchmarks for Forerun. With no command, runs the gallery.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a set of programs, plain and speculative, and compare results and times
    Gallery(gallery::Options),
    /// Route a circuit board, plain and speculative, and compare results and times
    Route(route::Options),
    /// Time Forerun beside the plain loop, rayon and fast-stm, or run another benchmark
    Bench(bench::Options),
    /// Compare the timestamp representations on the execution trees of real programs
    Timestamps(timestamps::Options),
    #[command(flatten)]
    Sim(sim::Command),
}

fn run(command: Command, out: &mut dyn Write) -> Outcome {
    match command {
        Command::Gallery(options) => gallery::run(&options, out),
        Command::Route(options) => route::run(&options, out),
        Command::Bench(options) => bench::run(&options, out),
        Command::Timestamps(options) => timestamps::run(&options, out),
        Command::Sim(command) => sim::run(&command, out),
    }
}

fn main() -> ExitCode {
    let command = Arguments::parse()
        .command
        .unwrap_or_else(|| Command::Gallery(gallery::Options::default()));
    let mut out = io::stdout();
    match run(command, &mut out).and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        // A reader such as `head` has all it wants.
        Err(error) if is_closed_pipe(&*error) => ExitCode::SUCCESS,
        Err(error) => {
            // If stderr is closed too, the exit status is all that is left to say it.
            let _ = writeln!(io::stderr(), "error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn is_closed_pipe(error: &(dyn Error + 'static)) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
