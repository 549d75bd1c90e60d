//! The `route` command: lays the wires of a circuit board, plain and speculative.

pub mod board;
mod picture;
mod reader;
pub mod router;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use forerun::Runtime;

use crate::Outcome;
use crate::text::FileError;
use crate::twins::Race;
use board::Board;
use router::Track;

/// How many of the wires that could not be laid are named.
const MAX_NAMED: usize = 10;

/// What the `route` command takes.
#[derive(clap::Args)]
pub struct Options {
    /// A Lee-TM board: `B width height`, then `P x y` pads and `J x1 y1 x2 y2` wires, then `E`.
    /// At most 2000 cells a side, 100000 wires and 16 MiB
    file: PathBuf,
    /// Draw the routed board in this file
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,
}

/// Routes the board with both twins, and reports on it.
pub fn run(options: &Options, out: &mut dyn Write) -> Outcome {
    let board = reader::read(&options.file)?;
    if let Some(svg) = &options.svg
        && is_same_file(svg, &options.file)
    {
        let cause = "this is the board itself; give --svg another name";
        return Err(FileError::new(svg, cause).into());
    }
    let race = Race {
        name: "route",
        runtime: &Runtime::builder().build(),
        pairs: 1,
    };
    let (tracks, pair) = router::race(&race, &board)?;
    // Neither output waits on the other's success.
    let drawn = options.svg.as_deref().map_or(Ok(()), |svg| {
        save_picture(svg, &board, &tracks)
            .map_err(|error| FileError::new(svg, format_args!("cannot write it: {error}")))
    });
    let printed = describe(&board, &tracks, out).and_then(|()| {
        writeln!(out, "plain        {:.3} s", pair.plain_seconds)?;
        writeln!(
            out,
            "speculative  {:.3} s, {:.2}x, with the same tracks",
            pair.speculative_seconds,
            pair.speedup()
        )?;
        writeln!(
            out,
            "iterations   {} committed, {} rolled back, {} ran plain",
            pair.committed, pair.rolled_back, pair.ran_plain
        )
    });
    drawn?;
    Ok(printed?)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

fn save_picture(path: &Path, board: &Board, tracks: &[Track]) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    picture::draw(board, tracks, &mut file)?;
    file.flush()
}

fn describe(board: &Board, tracks: &[Track], out: &mut dyn Write) -> io::Result<()> {
    let (laid, blocked): (Vec<_>, Vec<_>) = tracks.iter().partition(|t| !t.cells.is_empty());
    let pads = board.pads.iter().filter(|&&pad| pad).count();
    let length: usize = laid.iter().map(|track| track.cells.len() - 1).sum();
    let Board { width, height, .. } = board;
    writeln!(out, "board        {width} by {height}, {pads} pads")?;
    let (count, total) = (laid.len(), tracks.len());
    writeln!(out, "wires        {count} of {total} laid, length {length}")?;
    for track in blocked.iter().take(MAX_NAMED) {
        let line = track.wire.line;
        writeln!(out, "not laid     line {line}: other pads block every path")?;
    }
    if blocked.len() > MAX_NAMED {
        writeln!(out, "not laid     {} more", blocked.len() - MAX_NAMED)?;
    }
    Ok(())
}
