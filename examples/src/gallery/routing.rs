//! Lee routing of a generated circuit board: each wire avoids the cells that earlier wires took.

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::Size;
use crate::route::board::{Board, Wire};
use crate::route::router;
use crate::twins::{Pair, Race};

/// Pads stand on a grid of this pitch, which leaves channels between them.
const PITCH: usize = 4;
/// The most pitches that a wire spans along each axis.
const REACH: usize = 14;

fn generate(side: usize, wires: usize) -> Board {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut board = Board::new(side, side);
    let mut span = || {
        let low = rng.random_range(0..side / PITCH - REACH);
        [(); 2].map(|()| (low + rng.random_range(0..REACH)) * PITCH + PITCH / 2)
    };
    for line in 1..=wires {
        let (x, y) = (span(), span());
        let [from, to] = [0, 1].map(|end| y[end] * side + x[end]);
        board.join(Wire { from, to, line });
    }
    board
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let board = generate(size.pick(100, 800), size.pick(30, 3_000));
    let (tracks, pair) = router::race(race, &board)?;
    let laid = tracks.iter().filter(|track| !track.cells.is_empty());
    Ok((format!("{} wires laid", laid.count()), pair))
}
