//! The n-queens puzzle: recursive backtracking that collects its solutions in order.

use super::Size;
use crate::twins::{Pair, Race, twins};

twins!(
    /// Adds every way to fill the rows from `row` on. `attacked` has the squares of this row that
    /// are attacked along a column and along each diagonal; `queens` has four bits a row.
    #[speculative]
    pub fn place(n: u32, row: u32, attacked: [u32; 3], queens: u64, solutions: &mut Vec<u64>) {
        if row == n {
            solutions.push(queens);
            return;
        }
        let [straight, left, right] = attacked;
        for column in 0..n {
            let square = 1 << column;
            if (straight | left | right) & square == 0 {
                let below = [
                    straight | square,
                    (left | square) << 1,
                    (right | square) >> 1,
                ];
                place(
                    n,
                    row + 1,
                    below,
                    queens << 4 | u64::from(column),
                    solutions,
                );
            }
        }
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let n = size.pick(7, 14);
    let (count, pair) = race.run(
        &Vec::new(),
        |solutions| {
            plain::place(n, 0, [0; 3], 0, solutions);
            solutions.len()
        },
        |solutions| {
            annotated::place(n, 0, [0; 3], 0, solutions);
            solutions.len()
        },
    )?;
    Ok((format!("{count} solutions"), pair))
}
