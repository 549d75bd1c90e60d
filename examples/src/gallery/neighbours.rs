//! A nearest-neighbour graph, built by insertion as vector indexes build theirs. Each point
//! searches the graph that the earlier points made, so any insertion may depend on any other.

use std::collections::HashSet;

use forerun::speculative;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Size, twin_methods};
use crate::twins::{Pair, Race};

const DIMENSIONS: usize = 96;
/// Candidates that a search keeps.
const BEAM: usize = 12;
/// Links that a new point makes.
const NEW_LINKS: usize = 4;
const MAX_LINKS: usize = 16;

#[derive(Clone, PartialEq)]
struct Node {
    point: Vec<f32>,
    links: Vec<usize>,
}

struct Candidate {
    node: usize,
    distance: f32,
    expanded: bool,
}

#[derive(Clone, PartialEq)]
struct Graph {
    nodes: Vec<Node>,
    rng: SmallRng,
}

impl Graph {
    fn candidate(&self, node: usize, point: &[f32]) -> Candidate {
        let pairs = self.nodes[node].point.iter().zip(point);
        Candidate {
            node,
            distance: pairs.map(|(a, b)| (a - b).powi(2)).sum(),
            expanded: false,
        }
    }

    /// The nodes nearest to `point` that a beam search from `entry` finds, nearest first.
    fn search(&self, entry: usize, point: &[f32]) -> Vec<usize> {
        let mut seen = HashSet::from([entry]);
        let mut beam = vec![self.candidate(entry, point)];
        while let Some(best) = beam.iter_mut().find(|candidate| !candidate.expanded) {
            best.expanded = true;
            for &next in &self.nodes[best.node].links {
                if seen.insert(next) {
                    beam.push(self.candidate(next, point));
                }
            }
            beam.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            beam.truncate(BEAM);
        }
        beam.iter().map(|candidate| candidate.node).collect()
    }

    /// Adds a node, linked to the nearest that a search from a random node finds.
    fn insert(&mut self, point: Vec<f32>) {
        let new = self.nodes.len();
        let mut links = Vec::new();
        if new > 0 {
            let entry = self.rng.random_range(0..new);
            links = self.search(entry, &point);
            links.truncate(NEW_LINKS);
        }
        for &near in &links {
            if self.nodes[near].links.len() < MAX_LINKS {
                self.nodes[near].links.push(new);
            }
        }
        self.nodes.push(Node { point, links });
    }

    twin_methods!(
        /// Inserts the points in turn. Gives the number of links in the graph.
        #[speculative]
        fn build(&mut self, points: &[Vec<f32>]) -> usize {
            for point in points {
                self.insert(point.clone());
            }
            self.nodes.iter().map(|node| node.links.len()).sum()
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let mut rng = SmallRng::seed_from_u64(3);
    let points: Vec<Vec<f32>> = (0..size.pick(120, 10_000))
        .map(|_| (0..DIMENSIONS).map(|_| rng.random()).collect())
        .collect();
    let nodes = Vec::new();
    let (links, pair) = race.run(
        &Graph { nodes, rng },
        |graph| graph.plain(&points),
        |graph| graph.build(&points),
    )?;
    Ok((format!("{links} links"), pair))
}
