//! How often each timestamp representation rescales and cancels on the trees of real programs,
//! and what its operations cost.

mod programs;
mod replay;
mod shape;
mod timing;

use std::io::{self, Write};

use forerun_timestamp::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Representation, Unbounded,
};

use crate::Outcome;
use crate::progress::Progress;
use programs::PROGRAMS;
use replay::{Counts, WINDOW, WORKERS, replay};
use shape::{Estimate, Shape};
use timing::{LEAVES, Times};

const WIDTHS: [u32; 3] = [16, 32, 64];

/// Timing samples of each representation at each width.
const SAMPLES: usize = 51;

/// What the `timestamps` command takes.
#[derive(clap::Args)]
pub struct Options {
    /// About how many leaves each program's tree has
    #[arg(long, default_value_t = 120_000, value_parser = clap::value_parser!(u64).range(16..=200_000))]
    size: u64,
}

/// The experiments, compiled for one representation.
struct Code {
    name: &'static str,
    replay: fn(&Shape, u32, Estimate) -> Counts,
    measure: fn(u32) -> Times,
}

impl Code {
    const fn of<R: Representation>(name: &'static str) -> Self {
        Self {
            name,
            replay: replay::<R>,
            measure: timing::measure::<R>,
        }
    }
}

const FINITE: [Code; 5] = [
    Code::of::<Integer>("integer"),
    Code::of::<Length>("length"),
    Code::of::<Exponential>("exponential"),
    Code::of::<Arithmetic>("arithmetic"),
    Code::of::<MovingHead>("moving head"),
];

const REFERENCE: Code = Code::of::<Unbounded>("unbounded");

/// A recorded run, and its time when timestamps never run out.
struct Recording {
    name: &'static str,
    shape: Shape,
    ideal_time: u64,
}

/// Runs the experiments and prints their tables.
pub fn run(options: &Options, out: &mut dyn Write) -> Outcome {
    let (mut recordings, mut rows) = (Vec::new(), Vec::new());
    for program in PROGRAMS {
        let _progress = Progress::show(format_args!("recording: {}", program.name));
        let shape = (program.record)(options.size);
        let ideal_time = (REFERENCE.replay)(&shape, 64, Estimate::Equal).time;
        let (nodes, depth) = (shape.tasks.len().to_string(), shape.depth().to_string());
        let speedup = format!("{:.1}", shape.work() as f64 / ideal_time as f64);
        rows.push(vec![
            program.name.into(),
            program.about.into(),
            nodes,
            depth,
            speedup,
        ]);
        recordings.push(Recording {
            name: program.name,
            shape,
            ideal_time,
        });
    }
    writeln!(
        out,
        "Programs, replayed on {WORKERS} simulated workers with a window of {WINDOW} tasks"
    )?;
    print_table(
        out,
        &["tree", "program", "nodes", "depth", "speedup"],
        &rows,
    )?;

    writeln!(
        out,
        "Rescales / cancelled nodes / speed against unbounded timestamps"
    )?;
    print_counts(
        out,
        &recordings,
        &FINITE
            .each_ref()
            .map(|code| (code.name, code, Estimate::Known)),
    )?;

    writeln!(out, "The same, with other estimates of subtree size")?;
    let [.., arithmetic, moving_head] = &FINITE;
    let columns = [
        ("arithmetic, equal", arithmetic, Estimate::Equal),
        ("arithmetic, exact", arithmetic, Estimate::Exact),
        ("moving head, equal", moving_head, Estimate::Equal),
        ("moving head, exact", moving_head, Estimate::Exact),
    ];
    print_counts(out, &recordings, &columns)?;

    writeln!(
        out,
        "Nanoseconds to compare / create / rescale, with {LEAVES} live leaves"
    )?;
    Ok(print_times(out)?)
}

fn print_counts(
    out: &mut dyn Write,
    recordings: &[Recording],
    columns: &[(&str, &Code, Estimate)],
) -> io::Result<()> {
    let mut rows = Vec::new();
    for Recording {
        name,
        shape,
        ideal_time,
    } in recordings
    {
        for bits in WIDTHS {
            let _progress = Progress::show(format_args!("replaying: {name}, {bits} bits"));
            let mut row = vec![name.to_string(), bits.to_string()];
            row.extend(columns.iter().map(|&(_, code, estimate)| {
                let Counts {
                    rescales,
                    cancelled,
                    time,
                } = (code.replay)(shape, bits, estimate);
                let speed = 100.0 * *ideal_time as f64 / time as f64;
                format!("{rescales} / {cancelled} / {speed:.0}%")
            }));
            rows.push(row);
        }
    }
    let mut header = vec!["tree", "bits"];
    header.extend(columns.iter().map(|column| column.0));
    print_table(out, &header, &rows)
}

fn print_times(out: &mut dyn Write) -> io::Result<()> {
    let codes = Vec::from_iter(FINITE.iter().chain([&REFERENCE]));
    let mut samples = Vec::from_iter(codes.iter().map(|_| WIDTHS.map(|_| Vec::new())));
    // In turns, so that a change in the machine's speed falls on every cell alike.
    for round in 1..=SAMPLES {
        let _progress = Progress::show(format_args!("timing: {round} of {SAMPLES}"));
        for (code, cells) in codes.iter().zip(&mut samples) {
            for (bits, cell) in WIDTHS.into_iter().zip(cells) {
                cell.push((code.measure)(bits));
            }
        }
    }
    let rows = codes.iter().zip(&samples).map(|(code, cells)| {
        let mut row = vec![code.name.to_string()];
        row.extend(cells.iter().map(|cell| {
            let Times {
                compare,
                create,
                rescale,
            } = Times::median(cell);
            let rescale = rescale.map_or("never".into(), |time| format!("{time:.0}"));
            format!("{compare:.1} / {create:.1} / {rescale}")
        }));
        row
    });
    let widths = WIDTHS.map(|bits| format!("{bits} bits"));
    let mut header = vec!["representation"];
    header.extend(widths.iter().map(String::as_str));
    print_table(out, &header, &Vec::from_iter(rows))
}

/// Prints Markdown that also lines up in a terminal.
fn print_table(out: &mut dyn Write, header: &[&str], rows: &[Vec<String>]) -> io::Result<()> {
    let widths = Vec::from_iter(header.iter().enumerate().map(|(column, title)| {
        rows.iter()
            .map(|row| row[column].len())
            .fold(title.len(), usize::max)
    }));
    let header = Vec::from_iter(header.iter().map(|title| title.to_string()));
    let rule = Vec::from_iter(widths.iter().map(|&width| "-".repeat(width)));
    writeln!(out)?;
    for row in [&header, &rule].into_iter().chain(rows) {
        for (cell, width) in row.iter().zip(&widths) {
            write!(out, "| {cell:width$} ")?;
        }
        writeln!(out, "|")?;
    }
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_program_finishes_in_a_word_too_narrow_for_it() {
        for program in PROGRAMS {
            let shape = (program.record)(300);
            let work = shape.work();
            let ideal = (REFERENCE.replay)(&shape, 4, Estimate::Known);
            assert_eq!((ideal.rescales, ideal.cancelled), (0, 0));
            assert!(
                (work / WORKERS as u64..work).contains(&ideal.time),
                "{}",
                program.name
            );
            for code in FINITE {
                let counts = (code.replay)(&shape, 4, Estimate::Known);
                let label = format!("{}, {}", program.name, code.name);
                assert!(counts.rescales > 0 && counts.cancelled > 0, "{label}");
                assert!(counts.time <= work, "slower than one worker: {label}");
            }
        }
    }

    #[test]
    fn exact_estimates_need_no_rescale_while_the_leaves_fit() {
        for program in PROGRAMS {
            let counts = replay::<MovingHead>(&(program.record)(1000), 16, Estimate::Exact);
            assert_eq!(
                (counts.rescales, counts.cancelled),
                (0, 0),
                "{}",
                program.name
            );
        }
    }

    #[test]
    fn a_backbone_starts_groups_that_double() {
        let mut shape = Shape::default();
        let mut link = Some(shape.backbone(0..20, &mut |shape, _| shape.leaf(0)));
        let mut groups = Vec::new();
        while let Some(children) = link.map(|link| &shape.tasks[link.task].children) {
            groups.push(children[0].size(Estimate::Exact));
            link = children.get(1).copied();
        }
        assert_eq!(groups, [1, 2, 4, 8, 5]);
    }
}
