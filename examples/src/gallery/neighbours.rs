//! A nearest-neighbour graph, built by insertion as vector indexes build theirs. Each point
//! searches the graph that the earlier points made, so any insertion may depend on any other.

use std::collections::HashSet;

use super::Size;
use crate::splitmix::{Rng, mix};
use crate::twins::{Pair, Race, twins};

const DIMENSIONS: usize = 96;
/// Candidates that a search keeps.
const BEAM: usize = 12;
/// Links that a new point makes.
const NEW_LINKS: usize = 4;
const MAX_LINKS: usize = 16;

/// The squared distance, as bits: for floats that are not negative, those sort the same way.
fn distance(a: &[f32], b: &[f32]) -> u32 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b).powi(2));
    squares.sum::<f32>().to_bits()
}

twins!(
    /// Links each point to the nearest earlier points that a beam search finds.
    #[speculative]
    pub fn build(points: &[Vec<f32>], links: &mut [Vec<usize>]) {
        for new in 1..points.len() {
            let entry = (mix(new as u64) % new as u64) as usize;
            let mut seen = HashSet::from([entry]);
            let mut beam = vec![(distance(&points[new], &points[entry]), entry, false)];
            while let Some((_, node, expanded)) = beam.iter_mut().find(|candidate| !candidate.2) {
                *expanded = true;
                let node = *node;
                for &next in &links[node] {
                    if seen.insert(next) {
                        beam.push((distance(&points[new], &points[next]), next, false));
                    }
                }
                beam.sort_unstable();
                beam.truncate(BEAM);
            }
            for &(_, near, _) in beam.iter().take(NEW_LINKS) {
                links[new].push(near);
                if links[near].len() < MAX_LINKS {
                    links[near].push(new);
                }
            }
        }
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let mut rng = Rng(3);
    let points: Vec<Vec<f32>> = (0..size.pick(120, 10_000))
        .map(|_| (0..DIMENSIONS).map(|_| rng.unit() as f32).collect())
        .collect();
    let count = |links: &[Vec<usize>]| links.iter().map(Vec::len).sum::<usize>();
    let (links, pair) = race.run(
        &vec![Vec::new(); points.len()],
        |links| {
            plain::build(&points, links);
            count(links)
        },
        |links| {
            annotated::build(&points, links);
            count(links)
        },
    )?;
    Ok((format!("{links} links"), pair))
}
