//! What tracking costs in instructions, by callgrind.
//!
//! Each kernel runs on one thread at two lengths, which cancels start-up, and is compared with one
//! that lacks only the thing measured. The counts include validation, commit and write-back.

use std::hint::black_box;
use std::io::Write;
use std::process::Command;

use clap::ValueEnum;
use forerun::{Mode, Runtime, speculative};

use crate::Outcome;
use crate::progress::Progress;

#[derive(Clone, Copy, ValueEnum)]
pub enum Kernel {
    /// Eight reads of a shared slice, as plain code and as tasks.
    Plain,
    Untracked,
    /// The same of an object.
    Reads,
    /// Eight writes.
    Writes,
    /// Calls of a loop of two iterations, without and with the attribute.
    Calls,
    Visits,
}

const CELLS: usize = 1 << 16;
const ACCESSES: usize = 8;

#[speculative]
fn untracked(cells: &[u64], steps: usize) {
    for step in 0..steps {
        let at = step * ACCESSES % CELLS;
        black_box([0, 1, 2, 3, 4, 5, 6, 7].map(|n| cells[at + n]));
    }
}

#[speculative]
fn reads(cells: &mut [u64], steps: usize) {
    for step in 0..steps {
        let at = step * ACCESSES % CELLS;
        if black_box([
            cells[at],
            cells[at + 1],
            cells[at + 2],
            cells[at + 3],
            cells[at + 4],
            cells[at + 5],
            cells[at + 6],
            cells[at + 7],
        ])[0]
            == 0
        {
            cells[at] = 1;
        }
    }
}

#[speculative]
fn writes(cells: &mut [u64], steps: usize) {
    for step in 0..steps {
        let at = step * ACCESSES % cells.len();
        for n in 0..ACCESSES {
            cells[at + n] += 1;
        }
    }
}

#[inline(never)]
fn call(cells: &mut [u64]) {
    for cell in cells {
        *cell = black_box(*cell);
    }
}

#[inline(never)]
#[speculative]
fn visit(cells: &mut [u64]) {
    for cell in cells {
        *cell = black_box(*cell);
    }
}

pub fn execute(kernel: Kernel, steps: usize) {
    let mut cells = black_box(vec![1; CELLS]);
    let mode = match kernel {
        Kernel::Plain | Kernel::Calls | Kernel::Visits => Mode::Off,
        _ => Mode::Always,
    };
    Runtime::builder()
        .mode(mode)
        .threads(1)
        .build()
        .run(|| match kernel {
            Kernel::Plain | Kernel::Untracked => untracked(&cells, steps),
            Kernel::Reads => reads(&mut cells, steps),
            Kernel::Writes => writes(&mut cells, steps),
            Kernel::Calls => (0..steps).for_each(|_| call(black_box(&mut cells[..2]))),
            Kernel::Visits => (0..steps).for_each(|_| visit(black_box(&mut cells[..2]))),
        });
}

fn count(kernel: &str, steps: usize) -> Result<f64, Box<dyn std::error::Error>> {
    let _progress = Progress::show(format_args!("{kernel}, {steps} steps"));
    let child = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg(std::env::current_exe()?)
        .args(["bench", "count", kernel, &steps.to_string()])
        .output()
        .map_err(|error| format!("cannot run valgrind: {error}"))?;
    let log = String::from_utf8_lossy(&child.stderr);
    let total = log
        .lines()
        .find_map(|line| line.split_once("Collected :")?.1.trim().parse().ok());
    Ok(total.ok_or_else(|| format!("valgrind gave no count: {}", log.trim()))?)
}

pub fn run(out: &mut dyn Write) -> Outcome {
    const STEPS: usize = 200_000;
    let each = |kernel| {
        Ok::<_, Box<dyn std::error::Error>>(
            (count(kernel, 2 * STEPS)? - count(kernel, STEPS)?) / STEPS as f64,
        )
    };
    let task = each("untracked")?;
    let rows = [
        ("a tracked read", (each("reads")? - task) / ACCESSES as f64),
        (
            "a tracked write",
            (each("writes")? - task) / ACCESSES as f64,
        ),
        ("an iteration", task - each("plain")?),
        ("a visit that stays plain", each("visits")? - each("calls")?),
    ];
    writeln!(out, "| what | instructions added |\n|---|---|")?;
    rows.iter()
        .try_for_each(|(what, added)| writeln!(out, "| {what} | {added:.0} |"))?;
    Ok(())
}
