//! Lee's maze router, steered towards its target as in A*.
//!
//! Wires may share a cell, on different layers, but each wire there doubles the cell's price. So a
//! wire's path depends on the earlier wires near it, and only the search can tell which those are.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::board::{Board, Wire};
use crate::splitmix::mix;
use crate::twins::{Pair, Race, twins};

/// Prices stop doubling here, so that no sum of them overflows.
const MAX_DOUBLINGS: u8 = 20;

/// Where a wire was laid.
#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    pub wire: Wire,
    /// From the wire's last pad to its first. Empty if other pads wall one off from the other.
    pub cells: Vec<usize>,
}

twins!(
    /// Lays each wire along its cheapest path. `depth` counts the wires that cross each cell.
    #[speculative]
    pub fn route(board: &Board, wires: &[Wire], depth: &mut [u8]) -> Vec<Track> {
        let mut tracks = Vec::new();
        for &wire in wires {
            let Wire { from, to, .. } = wire;
            let mut parents = HashMap::new();
            let mut front = BinaryHeap::from([Reverse((0, 0, from, from))]);
            while let Some(Reverse((_, cost, cell, parent))) = front.pop() {
                if parents.contains_key(&cell) {
                    continue;
                }
                parents.insert(cell, parent);
                if cell == to {
                    break;
                }
                for next in board.neighbours(cell) {
                    if (next == to || !board.pads[next]) && !parents.contains_key(&next) {
                        let cost = cost + (1u64 << depth[next].min(MAX_DOUBLINGS));
                        front.push(Reverse((cost + board.distance(next, to), cost, next, cell)));
                    }
                }
            }
            let mut cells = Vec::new();
            let mut cell = to;
            while let Some(parent) = parents.remove(&cell) {
                cells.push(cell);
                if !board.pads[cell] {
                    depth[cell] = depth[cell].saturating_add(1);
                }
                cell = parent;
            }
            tracks.push(Track { wire, cells });
        }
        tracks
    }
);

/// Routes the board with both twins, and gives the tracks in the order of the board's wires.
///
/// Files list a bus wire by wire, and each of those depends on the one before. Both twins
/// therefore take the wires in one fixed, scattered order.
pub fn race(race: &Race, board: &Board) -> Result<(Vec<Track>, Pair), String> {
    let mut wires = board.wires.clone();
    wires.sort_by_key(|wire| mix(mix(wire.from as u64) ^ wire.to as u64));
    let (mut tracks, pair) = race.run(
        &vec![0; board.pads.len()],
        |depth| plain::route(board, &wires, depth),
        |depth| annotated::route(board, &wires, depth),
    )?;
    tracks.sort_by_key(|track| track.wire.line);
    Ok((tracks, pair))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use forerun::{Mode, Runtime};

    use super::*;
    use crate::route::reader;

    fn routed(text: &str) -> (Board, Vec<Track>) {
        let board = reader::parse(Path::new("board"), text).unwrap();
        let settings = Race {
            name: "route",
            runtime: &Runtime::builder().mode(Mode::Always).threads(2).build(),
            pairs: 1,
        };
        let (tracks, _) = race(&settings, &board).unwrap();
        (board, tracks)
    }

    fn lengths(text: &str) -> Vec<usize> {
        let (_, tracks) = routed(text);
        tracks.iter().map(|track| track.cells.len()).collect()
    }

    #[test]
    fn tracks_join_their_pads_step_by_step_and_cross_no_others() {
        let (board, tracks) = routed(include_str!("../../samples/board.txt"));
        assert_eq!(tracks.len(), board.wires.len());
        for (track, wire) in tracks.iter().zip(&board.wires) {
            let [last, between @ .., first] = &track.cells[..] else {
                panic!("{wire:?} was not laid");
            };
            assert_eq!((*first, *last), (wire.from, wire.to));
            assert!(between.iter().all(|&cell| !board.pads[cell]));
            let mut steps = track.cells.windows(2);
            assert!(steps.all(|step| board.distance(step[0], step[1]) == 1));
        }
    }

    #[test]
    fn a_wire_goes_round_a_pad_and_round_an_earlier_wire() {
        assert_eq!(lengths("B 3 2\nP 1 0\nJ 0 0 2 0\nE"), [5]);
        assert_eq!(lengths("B 9 2\nJ 0 0 8 0\nJ 0 0 8 0\nE"), [9, 11]);
    }

    #[test]
    fn a_walled_off_wire_is_not_laid_and_does_not_wrap_round_the_edge() {
        assert_eq!(lengths("B 3 2\nP 1 0\nP 1 1\nJ 2 0 0 1\nE"), [0]);
    }

    #[test]
    fn a_wire_from_a_pad_to_itself_is_one_cell() {
        assert_eq!(lengths("B 1 1\nJ 0 0 0 0\nE"), [1]);
    }

    #[test]
    fn a_cell_takes_more_wires_than_its_count_can_hold() {
        let text = format!("B 3 1\n{}E", "J 0 0 2 0\n".repeat(300));
        assert_eq!(lengths(&text), [3; 300]);
    }
}
