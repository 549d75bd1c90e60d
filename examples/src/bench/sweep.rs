//! Forerun beside its peers, over the cost of an iteration and the rate of conflicts.

use std::io::Write;
use std::path::Path;

use forerun::Runtime;

use super::contenders::{self, Load};
use super::{plot, rounds_for, seconds};
use crate::Outcome;
use crate::progress::Progress;

pub const COSTS: [(f64, &str); 7] = [
    (20.0, "20 ns"),
    (50.0, "50 ns"),
    (100.0, "100 ns"),
    (200.0, "200 ns"),
    (1e3, "1 µs"),
    (1e4, "10 µs"),
    (1e5, "100 µs"),
];

/// A name, the number of cells, and whether they are taken in turn.
pub const CONFLICTS: [(&str, usize, bool); 4] = [
    ("none", 1 << 16, true),
    ("rare", 1 << 16, false),
    ("frequent", 1 << 6, false),
    ("total", 2, false),
];

pub const CONTENDERS: [&str; 4] = ["Forerun", "ceiling", "locks", "fast-stm"];

/// The plain time of one run, in nanoseconds.
const RUN: f64 = 100e6;
/// Keeps the peers' runs short where iterations are cheap.
const MOST_STEPS: usize = 1_000_000;

/// Plain time over a contender's: the least, the median and the greatest.
#[derive(Clone, Copy)]
pub struct Spread {
    least: f64,
    pub median: f64,
    greatest: f64,
}

impl Spread {
    pub fn of(mut ratios: Vec<f64>) -> Self {
        ratios.sort_by(f64::total_cmp);
        Self {
            least: ratios[0],
            median: ratios[(ratios.len() - 1) / 2],
            greatest: ratios[ratios.len() - 1],
        }
    }
}

impl std::fmt::Display for Spread {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:.2} ({:.2}–{:.2})",
            self.median, self.least, self.greatest
        )
    }
}

/// The contenders' speedups, and the share of Forerun's speculated iterations that it rolled back.
fn race(load: Load, rounds: u32) -> Result<([Spread; 4], Option<f64>), String> {
    let (runtime, mut ratios) = (Runtime::builder().build(), [const { Vec::new() }; 4]);
    // The governor remembers a site, and the last load was another.
    runtime.run(|| contenders::speculative(&mut load.start(), load));
    let before = runtime.stats();
    for _ in 0..rounds {
        let (mut expected, mut found) = (load.start(), load.start());
        let plain = seconds(|| contenders::sequential(&mut expected, load));
        let forerun = seconds(|| runtime.run(|| contenders::speculative(&mut found, load)));
        if found != expected {
            return Err(
                "the speculative result differs from the plain one; this is a bug in Forerun"
                    .into(),
            );
        }
        let peers = [
            contenders::ceiling,
            contenders::locks,
            contenders::transactions,
        ];
        let times = [forerun].into_iter().chain(peers.map(|peer| peer(load)));
        ratios
            .iter_mut()
            .zip(times)
            .for_each(|(list, time)| list.push(plain / time));
    }
    let after = runtime.stats();
    let committed = (after.committed() - before.committed()) as f64;
    let rolled_back = (after.rolled_back() - before.rolled_back()) as f64;
    let was_speculated = committed > (after.plain() - before.plain()) as f64;
    Ok((
        ratios.map(Spread::of),
        was_speculated.then_some(rolled_back / committed),
    ))
}

pub fn run(rounds: u32, svg: Option<&Path>, out: &mut dyn Write) -> Outcome {
    writeln!(
        out,
        "Speedup over the plain loop: median (least–greatest) of {rounds} interleaved rounds."
    )?;
    writeln!(
        out,
        "The ceiling is rayon with the dependences removed. Locks (rayon, a lock a cell) and"
    )?;
    writeln!(
        out,
        "fast-stm give a different answer on each run; Forerun's is checked against the plain one.\n"
    )?;
    writeln!(
        out,
        "| conflicts | iteration | rolled back | {} |",
        CONTENDERS.join(" | ")
    )?;
    writeln!(out, "|---|---|---|---|---|---|---|")?;
    let mut medians = [[[0.0; CONTENDERS.len()]; COSTS.len()]; CONFLICTS.len()];
    for ((conflicts, cells, in_turn), panel) in CONFLICTS.into_iter().zip(&mut medians) {
        for ((nanoseconds, cost), point) in COSTS.into_iter().zip(panel) {
            let progress =
                Progress::show(format_args!("conflicts {conflicts}, {cost} an iteration"));
            let steps = MOST_STEPS.min((RUN / nanoseconds) as usize);
            let load = Load {
                cells,
                in_turn,
                steps,
                rounds: rounds_for(nanoseconds),
            };
            let (spreads, rolled_back) = race(load, rounds)?;
            drop(progress);
            *point = spreads.map(|spread| spread.median);
            let rolled_back =
                rolled_back.map_or("ran plain".into(), |share| format!("{:.1}%", 100.0 * share));
            let columns = spreads.map(|spread| spread.to_string()).join(" | ");
            writeln!(out, "| {conflicts} | {cost} | {rolled_back} | {columns} |")?;
        }
    }
    let gains = |point: &[f64; 4]| point[0] > 1.05;
    let losing = medians[1].iter().rposition(|point| !gains(point));
    match COSTS.get(losing.map_or(0, |at| at + 1)) {
        Some((_, cost)) => writeln!(
            out,
            "\nWith rare conflicts Forerun gains over 5% from {cost} an iteration up."
        )?,
        None => writeln!(
            out,
            "\nForerun gained nothing at the highest cost. Is a second core free?"
        )?,
    }
    if let Some(path) = svg {
        std::fs::write(path, plot::draw(&medians))
            .map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}
