//! The n-queens puzzle: recursive backtracking that collects its solutions in order.

use super::Size;
use crate::twins::{Pair, Race, twins};

/// A board of at most 16 rows, with a queen on each of the first `filled`.
#[derive(Clone, Copy, Default)]
pub struct Board {
    size: u32,
    filled: u32,
    /// The queens' columns, four bits each.
    queens: u64,
    /// The squares of the next row that are attacked along a column, and along each diagonal.
    straight: u32,
    left: u32,
    right: u32,
}

impl Board {
    fn new(size: u32) -> Self {
        Self {
            size,
            ..Self::default()
        }
    }

    fn is_safe(&self, column: u32) -> bool {
        (self.straight | self.left | self.right) & (1 << column) == 0
    }

    fn with_queen(&self, column: u32) -> Self {
        let square = 1 << column;
        Self {
            size: self.size,
            filled: self.filled + 1,
            queens: self.queens << 4 | u64::from(column),
            straight: self.straight | square,
            left: (self.left | square) << 1,
            right: (self.right | square) >> 1,
        }
    }
}

twins!(
    /// Adds every way to fill the rest of the board.
    #[speculative]
    pub fn solve(board: Board, solutions: &mut Vec<u64>) {
        if board.filled == board.size {
            solutions.push(board.queens);
            return;
        }
        for column in 0..board.size {
            if board.is_safe(column) {
                solve(board.with_queen(column), solutions);
            }
        }
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let board = Board::new(size.pick(7, 14));
    let (count, pair) = race.run(
        &Vec::new(),
        |solutions| {
            plain::solve(board, solutions);
            solutions.len()
        },
        |solutions| {
            annotated::solve(board, solutions);
            solutions.len()
        },
    )?;
    Ok((format!("{count} solutions"), pair))
}
