//! The gallery: real programs on generated inputs, each run plain and speculative.

mod annealing;
mod clustering;
mod events;
mod ledger;
mod neighbours;
mod queens;
mod routing;
mod search;

use std::io::Write;

use clap::builder::PossibleValuesParser;
use forerun::Runtime;

use crate::Outcome;
use crate::twins::{Pair, Race};

/// Defines a method as written, and the method `plain` from the same tokens without attributes.
/// A method that calls itself would leave `plain` for its twin, so a recursion takes `twins!`.
macro_rules! twin_methods {
    ($(#$attribute:tt)+ fn $name:ident $($method:tt)*) => {
        $(#$attribute)+
        fn $name $($method)*

        fn plain $($method)*
    };
}
use twin_methods;

/// How large an input a program makes for itself.
#[derive(Clone, Copy, PartialEq)]
enum Size {
    /// Enough to check the result, even in a debug build.
    Small,
    /// Enough to time.
    Full,
}

impl Size {
    fn pick<T>(self, small: T, full: T) -> T {
        match self {
            Self::Small => small,
            Self::Full => full,
        }
    }
}

/// Makes an input and races the twins on it. Gives a few words on the result, and the measurement.
type Program = fn(&Race, Size) -> Result<(String, Pair), String>;

const PROGRAMS: [(&str, Program); 8] = [
    ("routing", routing::run),
    ("annealing", annealing::run),
    ("neighbours", neighbours::run),
    ("ledger", ledger::run),
    ("clustering", clustering::run),
    ("search", search::run),
    ("queens", queens::run),
    ("events", events::run),
];

const DEFAULT_PAIRS: u32 = 3;

/// What the `gallery` command takes.
#[derive(clap::Args)]
pub struct Options {
    /// The programs to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(PROGRAMS.map(|(name, _)| name)))]
    programs: Vec<String>,
    /// Runs of each version; the pair with the median speedup is shown
    #[arg(long, default_value_t = DEFAULT_PAIRS, value_parser = clap::value_parser!(u32).range(1..=99))]
    pairs: u32,
    /// Use inputs too small to time, as a debug build always does
    #[arg(long)]
    small: bool,
    /// Run each program once more, recorded, and show its predicted speedups
    #[arg(long)]
    predict: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            programs: Vec::new(),
            pairs: DEFAULT_PAIRS,
            small: false,
            predict: false,
        }
    }
}

/// Runs the chosen programs, and prints a row as each one ends.
pub fn run(options: &Options, out: &mut dyn Write) -> Outcome {
    let size = match options.small || cfg!(debug_assertions) {
        true => Size::Small,
        false => Size::Full,
    };
    let runtime = Runtime::builder().build();
    let predicted = match options.predict {
        true => " predicted: 2 cores       8      64",
        false => "",
    };
    writeln!(
        out,
        "{:<10} {:>8} {:>11} {:>7}{predicted} {:>9} {:>11} {:>9}  result",
        "program", "plain", "speculative", "speedup", "committed", "rolled back", "ran plain"
    )?;
    for (name, program) in PROGRAMS {
        if !options.programs.is_empty() && !options.programs.iter().any(|chosen| chosen == name) {
            continue;
        }
        let race = Race {
            name,
            runtime: &runtime,
            pairs: options.pairs,
        };
        let (result, pair) = program(&race, size)?;
        let predicted = match options.predict {
            true => predict(name, program, size)?,
            false => String::new(),
        };
        writeln!(
            out,
            "{name:<10} {:>6.3} s {:>9.3} s {:>6.2}x{predicted} {:>9} {:>11} {:>9}  {result}",
            pair.plain_seconds,
            pair.speculative_seconds,
            pair.speedup(),
            pair.committed,
            pair.rolled_back,
            pair.ran_plain,
        )?;
    }
    writeln!(out, "\nEvery speculative result equals the plain one.")?;
    if options.pairs > 1 {
        let pairs = options.pairs;
        writeln!(out, "Each row is the median of {pairs} pairs of runs.")?;
    }
    if options.predict {
        writeln!(
            out,
            "Predictions replay a recorded run, and ~ marks a rough one."
        )?;
    }
    if size == Size::Small {
        let advice = "for that, use `cargo run --release` without --small";
        writeln!(out, "These inputs are too small to time: {advice}.")?;
    }
    Ok(())
}

/// The columns of predictions. Recording takes time, so it has a run of its own.
fn predict(name: &str, program: Program, size: Size) -> Result<String, String> {
    let runtime = &Runtime::builder().report(true).build();
    let race = Race {
        name,
        runtime,
        pairs: 1,
    };
    program(&race, size)?;
    let longest = runtime.report().and_then(|all| all.rows.into_iter().next());
    let predictions = longest.map_or(Vec::new(), |row| row.predictions);
    let [two, eight, many] = [0, 1, 2].map(|n| {
        predictions.get(n).map_or("-".into(), |prediction| {
            let mark = if prediction.is_rough { "~" } else { "" };
            format!("{mark}{:.2}x", prediction.speedup)
        })
    });
    Ok(format!(" {two:>18} {eight:>7} {many:>7}"))
}

#[cfg(test)]
mod tests {
    use forerun::Mode;

    use super::*;

    #[test]
    fn every_program_agrees_with_its_plain_twin() {
        for mode in [Mode::Always, Mode::Chaos] {
            let runtime = &Runtime::builder().mode(mode).threads(3).seed(1).build();
            for (name, program) in PROGRAMS {
                let race = Race {
                    name,
                    runtime,
                    pairs: 1,
                };
                assert_eq!(program(&race, Size::Small).err(), None, "{mode:?}");
            }
        }
    }
}
