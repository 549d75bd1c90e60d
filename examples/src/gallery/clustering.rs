//! Greedy clustering of DNA reads. Every read scans the list of leaders, which now and then grows.

use forerun::speculative;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::{Size, twin_methods};
use crate::twins::{Pair, Race};

const BASES: [u8; 4] = *b"ACGT";
const READ_LENGTH: usize = 40;
const MAX_EDITS: usize = 8;

#[derive(Clone, PartialEq)]
struct Read {
    bases: Vec<u8>,
}

impl Read {
    fn random(rng: &mut SmallRng) -> Self {
        let bases = (0..READ_LENGTH).map(|_| BASES[rng.random_range(0..4)]);
        Self {
            bases: bases.collect(),
        }
    }

    fn mutated(&self, rng: &mut SmallRng) -> Self {
        let mut bases = self.bases.clone();
        for _ in 0..rng.random_range(0..6) {
            bases[rng.random_range(0..READ_LENGTH)] = BASES[rng.random_range(0..4)];
        }
        Self { bases }
    }

    /// The Levenshtein distance.
    fn edits(&self, other: &Self) -> usize {
        let mut row: Vec<usize> = (0..=other.bases.len()).collect();
        for (i, x) in self.bases.iter().enumerate() {
            let mut diagonal = i;
            row[0] = i + 1;
            for (j, y) in other.bases.iter().enumerate() {
                let replace = diagonal + usize::from(x != y);
                diagonal = row[j + 1];
                row[j + 1] = replace.min(row[j].min(diagonal) + 1);
            }
        }
        row[other.bases.len()]
    }
}

#[derive(Clone, Default, PartialEq)]
struct Clusters {
    leaders: Vec<Read>,
}

impl Clusters {
    /// The first cluster whose leader is near `read`, or else a new one that `read` leads.
    fn assign(&mut self, read: &Read) -> usize {
        let near = |leader: &Read| read.edits(leader) <= MAX_EDITS;
        if let Some(cluster) = self.leaders.iter().position(near) {
            return cluster;
        }
        self.leaders.push(read.clone());
        self.leaders.len() - 1
    }

    twin_methods!(
        /// Gives each read's cluster.
        #[speculative]
        fn assign_all(&mut self, reads: &[Read]) -> Vec<usize> {
            reads.iter().map(|read| self.assign(read)).collect()
        }
    );
}

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (species, reads) = size.pick((4, 60), (60, 4_000));
    let mut rng = SmallRng::seed_from_u64(5);
    let genes: Vec<_> = (0..species).map(|_| Read::random(&mut rng)).collect();
    let reads: Vec<_> = (0..reads)
        .map(|_| genes[rng.random_range(0..species)].mutated(&mut rng))
        .collect();
    let (assigned, pair) = race.run(
        &Clusters::default(),
        |clusters| clusters.plain(&reads),
        |clusters| clusters.assign_all(&reads),
    )?;
    let count = assigned.iter().max().map_or(0, |last| last + 1);
    Ok((format!("{count} clusters"), pair))
}
