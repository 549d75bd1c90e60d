//! Placement by simulated annealing. All moves draw from one generator but seldom touch the same
//! cells, and the floating-point total must come out the same to the bit.

use forerun::speculative;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Size, twin_methods};
use crate::twins::{Pair, Race};

const PINS: usize = 6;
const COOLING: f64 = 0.9999;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Spot {
    x: i32,
    y: i32,
}

impl Spot {
    fn distance(self, other: Self) -> f64 {
        f64::from(self.x - other.x).hypot(f64::from(self.y - other.y))
    }
}

#[derive(Clone, PartialEq)]
struct Placement {
    /// Where each cell is.
    spots: Vec<Spot>,
    /// The cells that each net connects.
    nets: Vec<Vec<usize>>,
    /// The nets that each cell is on.
    nets_of: Vec<Vec<usize>>,
    rng: SmallRng,
}

impl Placement {
    /// A good placement on a square, with some cells out of place.
    fn generate(side: usize) -> Self {
        let cells = side * side;
        let mut rng = SmallRng::seed_from_u64(2);
        let (mut nets, mut nets_of) = (vec![Vec::new(); cells], vec![Vec::new(); cells]);
        for (net, pins) in nets.iter_mut().enumerate() {
            for _ in 0..PINS {
                let cell = (net + rng.random_range(0..3) * side + rng.random_range(0..8)) % cells;
                pins.push(cell);
                nets_of[cell].push(net);
            }
        }
        let mut spots: Vec<_> = (0..side as i32)
            .flat_map(|y| (0..side as i32).map(move |x| Spot { x, y }))
            .collect();
        for _ in 0..cells / 8 {
            spots.swap(rng.random_range(0..cells), rng.random_range(0..cells));
        }
        Self {
            spots,
            nets,
            nets_of,
            rng,
        }
    }

    /// The length of the wires from `cell` to all that share a net with it.
    fn wire_length(&self, cell: usize) -> f64 {
        let here = self.spots[cell];
        let mut length = 0.0;
        for &net in &self.nets_of[cell] {
            for &other in &self.nets[net] {
                length += here.distance(self.spots[other]);
            }
        }
        length
    }

    /// Swaps two cells if that shortens their wires, or by luck. Gives the change in length.
    fn try_swap(&mut self, temperature: f64) -> Option<f64> {
        let a = self.rng.random_range(0..self.spots.len());
        let b = self.rng.random_range(0..self.spots.len());
        let before = self.wire_length(a) + self.wire_length(b);
        self.spots.swap(a, b);
        let change = self.wire_length(a) + self.wire_length(b) - before;
        if change < 0.0 || self.rng.random::<f64>() < (-change / temperature).exp() {
            return Some(change);
        }
        self.spots.swap(a, b);
        None
    }

    twin_methods!(
        /// Tries swaps as the temperature falls. Gives the change in length.
        #[speculative]
        fn anneal(&mut self, moves: u32) -> f64 {
            let mut temperature = 100.0;
            let mut total = 0.0;
            for _ in 0..moves {
                if let Some(change) = self.try_swap(temperature) {
                    total += change;
                }
                temperature *= COOLING;
            }
            total
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (side, moves) = size.pick((20, 400), (200, 55_000));
    let (change, pair) = race.run(
        &Placement::generate(side),
        |placement| placement.plain(moves),
        |placement| placement.anneal(moves),
    )?;
    Ok((format!("length {change:+.0}"), pair))
}
