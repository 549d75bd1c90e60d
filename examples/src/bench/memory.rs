//! Peak memory in mode `always`. Each loop runs in a process of its own, since a peak never falls.

use std::io::Write;
use std::process::Command;

use forerun::{Mode, Runtime};

use super::contenders::{Load, speculative};
use crate::Outcome;
use crate::peak::peak_kib;
use crate::progress::Progress;

const LOOPS: [(usize, usize); 3] = [
    (1 << 16, 10_000_000),
    (1 << 16, 100_000_000),
    (1 << 27, 10_000_000),
];

pub fn run(out: &mut dyn Write) -> Outcome {
    writeln!(
        out,
        "| array | iterations | peak | added by the loop |\n|---|---|---|---|"
    )?;
    for (cells, steps) in LOOPS {
        let progress = Progress::show(format_args!("{steps} iterations over {cells} cells"));
        let arguments = ["bench", "peak", &cells.to_string(), &steps.to_string()];
        let child = Command::new(std::env::current_exe()?)
            .args(arguments)
            .output()?;
        drop(progress);
        if !child.status.success() {
            return Err(format!(
                "the loop over {cells} cells failed: {}",
                String::from_utf8_lossy(&child.stderr).trim()
            )
            .into());
        }
        out.write_all(&child.stdout)?;
    }
    Ok(())
}

/// Runs one loop, and prints its row.
pub fn measure(cells: usize, steps: usize, out: &mut dyn Write) -> Outcome {
    if !cells.is_power_of_two() || !(2..=1 << 27).contains(&cells) {
        return Err("the cells must be a power of two from 2 to 2^27".into());
    }
    let peak = || {
        peak_kib()
            .map(|kib| kib as f64 / 1024.0)
            .ok_or("this system does not report peak memory")
    };
    let load = Load {
        cells,
        in_turn: false,
        steps,
        rounds: 1,
    };
    let (mut array, runtime) = (load.start(), Runtime::builder().mode(Mode::Always).build());
    let before = peak()?;
    runtime.run(|| speculative(&mut array, load));
    let (after, size) = (peak()?, size_of_val(&array[..]) as f64 / f64::from(1 << 20));
    let committed = runtime.stats().committed();
    Ok(writeln!(
        out,
        "| {size} MiB | {committed} | {after:.1} MiB | {:.1} MiB |",
        after - before
    )?)
}
