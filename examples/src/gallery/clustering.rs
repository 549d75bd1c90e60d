//! Greedy clustering of DNA reads. Every read scans the list of leaders, which now and then grows.

use super::Size;
use crate::splitmix::Rng;
use crate::twins::{Pair, Race, twins};

const READ_LENGTH: usize = 40;
const MAX_EDITS: usize = 8;

/// The Levenshtein distance.
fn edits(a: &[u8], b: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = i;
        row[0] = i + 1;
        for (j, y) in b.iter().enumerate() {
            let replace = diagonal + usize::from(x != y);
            diagonal = row[j + 1];
            row[j + 1] = replace.min(row[j].min(diagonal) + 1);
        }
    }
    row[b.len()]
}

twins!(
    /// Each read joins the first leader near it, or becomes a leader. Gives each read's cluster.
    #[speculative]
    pub fn cluster(reads: &[Vec<u8>]) -> Vec<usize> {
        let mut leaders: Vec<usize> = Vec::new();
        let mut clusters = Vec::new();
        for (index, read) in reads.iter().enumerate() {
            let near = leaders
                .iter()
                .position(|&leader| edits(read, &reads[leader]) <= MAX_EDITS);
            match near {
                Some(cluster) => clusters.push(cluster),
                None => {
                    clusters.push(leaders.len());
                    leaders.push(index);
                }
            }
        }
        clusters
    }
);

pub fn run(race: &Race, size: Size) -> Result<(String, Pair), String> {
    let (species, reads) = size.pick((4, 60), (60, 4_000));
    let mut rng = Rng(5);
    let genes: Vec<Vec<u8>> = (0..species)
        .map(|_| (0..READ_LENGTH).map(|_| b"ACGT"[rng.below(4)]).collect())
        .collect();
    let reads: Vec<_> = (0..reads)
        .map(|_| {
            let mut read = genes[rng.below(species)].clone();
            for _ in 0..rng.below(6) {
                read[rng.below(READ_LENGTH)] = b"ACGT"[rng.below(4)];
            }
            read
        })
        .collect();
    let (clusters, pair) = race.run(
        &(),
        |()| plain::cluster(&reads),
        |()| annotated::cluster(&reads),
    )?;
    let count = clusters.iter().max().map_or(0, |last| last + 1);
    Ok((format!("{count} clusters"), pair))
}
