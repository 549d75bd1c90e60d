//! One program for every way of building: `.ci/settings.sh` compiles it in each edition, with
//! Forerun under another name, and from standard input, where the macro has no source to read.

#![forbid(unsafe_code, unused, nonstandard_style)]
#![deny(warnings)]

// Edition 2015 needs this line.
extern crate renamed as ahead;

use ahead::{Mode, Runtime};
use std::sync::atomic::{AtomicUsize, Ordering};

static CALLS: AtomicUsize = AtomicUsize::new(0);

struct Board {
    cells: Vec<u64>,
    moves: usize,
}

impl Board {
    fn stir(&mut self, at: usize) {
        CALLS.fetch_add(1, Ordering::Relaxed);
        self.cells[at] = self.cells[at / 2].wrapping_mul(31) + 1;
        self.moves += 1;
    }

    #[ahead::speculative(crate = crate::ahead)]
    fn stir_all(&mut self) -> Vec<String> {
        let mut notes = Vec::new();
        for at in 0..self.cells.len() {
            self.stir(at);
            if at % 100 == 0 {
                notes.push(format!("{}", self.cells[at]));
            }
        }
        notes
    }
}

#[ahead::speculative(crate = crate::ahead)]
fn rotate<T>(items: &mut [T]) {
    for at in 1..items.len() {
        items.swap(at - 1, at);
    }
}

/// The result, and the iterations that ran in tasks.
fn run(mode: Mode) -> (String, u64) {
    let runtime = Runtime::builder().mode(mode).threads(2).build();
    let mut board = Board {
        cells: vec![1; 400],
        moves: 0,
    };
    let notes = runtime.run(|| board.stir_all());
    runtime.run(|| rotate(&mut board.cells));
    let calls = CALLS.swap(0, Ordering::Relaxed);
    let result = format!("{:?}", (notes, board.cells, board.moves, calls));
    (result, runtime.stats().committed())
}

fn main() {
    let (plain, chaos) = (run(Mode::Off), run(Mode::Chaos));
    assert_eq!(plain.0, chaos.0);
    println!("{}", chaos.1);
}
