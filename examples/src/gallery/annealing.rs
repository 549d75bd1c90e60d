//! Placement by simulated annealing. The random generator is stepped in order, the moves seldom
//! touch the same cells, and the floating-point total must come out the same to the bit.

use super::Size;
use crate::splitmix::Rng;
use crate::twins::{Pair, Race, twins};

type Spot = (i32, i32);

pub struct Netlist {
    /// The cells that each net connects.
    nets: Vec<Vec<usize>>,
    /// The nets that each cell is on.
    nets_of: Vec<Vec<usize>>,
}

fn distance(a: Spot, b: Spot) -> f64 {
    f64::from(a.0 - b.0).hypot(f64::from(a.1 - b.1))
}

twins!(
    /// Swaps pairs of cells when that shortens their nets, or by luck. Gives the length saved.
    #[speculative]
    pub fn anneal(spots: &mut [Spot], netlist: &Netlist, moves: u32, rng: &mut Rng) -> f64 {
        let mut saved = 0.0;
        for step in 0..moves {
            let (a, b, luck) = (rng.below(spots.len()), rng.below(spots.len()), rng.unit());
            let mut growth = 0.0;
            for (cell, target) in [(a, spots[b]), (b, spots[a])] {
                let here = spots[cell];
                for &net in &netlist.nets_of[cell] {
                    for &other in &netlist.nets[net] {
                        if other != a && other != b {
                            let there = spots[other];
                            growth += distance(there, target) - distance(there, here);
                        }
                    }
                }
            }
            let temperature = 8.0 * f64::from(moves) / f64::from(step + 1);
            if luck < (-growth / temperature).exp() {
                spots.swap(a, b);
                saved -= growth;
            }
        }
        saved
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (side, moves) = size.pick((20, 400), (200, 55_000));
    let cells = side * side;
    let mut rng = Rng(2);
    let mut netlist = Netlist {
        nets: vec![Vec::new(); cells],
        nets_of: vec![Vec::new(); cells],
    };
    for net in 0..cells {
        for _ in 0..6 {
            let cell = (net + rng.below(3) * side + rng.below(8)) % cells;
            netlist.nets[net].push(cell);
            netlist.nets_of[cell].push(net);
        }
    }
    // A good placement, with some cells out of place.
    let mut spots: Vec<Spot> = (0..cells)
        .map(|cell| ((cell % side) as i32, (cell / side) as i32))
        .collect();
    for _ in 0..cells / 8 {
        spots.swap(rng.below(cells), rng.below(cells));
    }
    let (saved, pair) = race.run(
        &(spots, rng),
        |(spots, rng)| plain::anneal(spots, &netlist, moves, rng).to_bits(),
        |(spots, rng)| annotated::anneal(spots, &netlist, moves, rng).to_bits(),
    )?;
    Ok((format!("length {:+.0}", -f64::from_bits(saved)), pair))
}
