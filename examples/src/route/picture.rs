//! Draws a routed board as SVG.

use std::io::{self, Write};

use super::board::Board;
use super::router::Track;

/// Wires take these by turns, so that the eye can follow one through a crossing.
const COLOURS: [&str; 6] = [
    "#f2a65a", "#6ec6ff", "#9be38b", "#d7a8ff", "#5fe0cf", "#f5e663",
];
/// The longer side of the picture, in pixels.
const PIXELS: usize = 1_200;

/// Draws tracks in colour, pads in white, and each wire that was not laid as a dashed red line.
pub fn draw(board: &Board, tracks: &[Track], out: &mut impl Write) -> io::Result<()> {
    // A cell is a unit square centred on its coordinates, and the margin is one cell wide.
    let (width, height) = (board.width + 1, board.height + 1);
    let scale = PIXELS.div_ceil(width.max(height));
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" viewBox="-1 -1 {width} {height}">
<rect x="-1" y="-1" width="{width}" height="{height}" fill="#0c2a21"/>
<g fill="none" stroke-width="0.5" stroke-linejoin="round">"##,
        width * scale,
        height * scale,
    )?;
    for (track, colour) in tracks.iter().zip(COLOURS.iter().cycle()) {
        let points = if track.cells.is_empty() {
            write!(out, r##"<polyline stroke="#ff4040" stroke-dasharray="1""##)?;
            vec![track.wire.from, track.wire.to]
        } else {
            write!(out, r#"<polyline stroke="{colour}""#)?;
            corners(&track.cells)
        };
        let points: Vec<_> = (points.iter().map(|&cell| board.position(cell)))
            .map(|(x, y)| format!("{x},{y}"))
            .collect();
        writeln!(out, r#" points="{}"/>"#, points.join(" "))?;
    }
    writeln!(out, "</g>\n<g fill=\"#fff\">")?;
    for cell in (0..board.pads.len()).filter(|&cell| board.pads[cell]) {
        let (x, y) = board.position(cell);
        writeln!(out, r#"<circle cx="{x}" cy="{y}" r="0.55"/>"#)?;
    }
    writeln!(out, "</g>\n</svg>")
}

/// The ends of a track and the cells where it turns.
fn corners(cells: &[usize]) -> Vec<usize> {
    let turns = cells.windows(3).filter(|run| run[0] + run[2] != 2 * run[1]);
    (cells.first().into_iter())
        .chain(turns.map(|run| &run[1]))
        .chain(cells.last())
        .copied()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::route::board::Wire;

    #[test]
    fn draws_corners_pads_and_wires_that_were_not_laid() {
        let mut board = Board::new(4, 3);
        let (from, to, line) = (0, 11, 1);
        let wire = Wire { from, to, line };
        board.join(wire);
        let tracks = [vec![11, 7, 3, 2, 1, 0], vec![]].map(|cells| Track { wire, cells });
        let mut svg = Vec::new();
        draw(&board, &tracks, &mut svg).unwrap();
        let svg = String::from_utf8(svg).unwrap();
        assert!(svg.contains(r#"points="3,2 3,0 0,0""#), "{svg}");
        assert!(svg.contains(r#"dasharray="1" points="0,0 3,2""#), "{svg}");
        assert_eq!(svg.matches("<circle").count(), 2);
    }
}
