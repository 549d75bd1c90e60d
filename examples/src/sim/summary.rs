//! What a simulation prints when it ends.

use std::io::{self, Write};

use forerun::sim::Counts;

use crate::splitmix::mix;

pub struct Summary {
    pub counts: Counts,
    /// A hash of the result, which depends on nothing but the model and its parameters.
    pub digest: u64,
    pub seconds: f64,
    /// In each rank.
    pub threads: usize,
    pub ranks: usize,
}

/// Adds a word to a digest, in a way that depends on the order.
pub fn absorb(digest: u64, word: u64) -> u64 {
    mix(digest ^ word).wrapping_add(1)
}

impl Summary {
    /// Prints a table, or one JSON object. The values of `extra` are JSON already.
    pub fn print(
        &self,
        json: bool,
        extra: &[(&str, String)],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let counts = &self.counts;
        let mut fields = vec![
            ("committed", counts.committed.to_string()),
            ("digest", format!("\"{:016x}\"", self.digest)),
            ("efficiency", format!("{:.4}", counts.efficiency())),
            ("seconds", format!("{:.6}", self.seconds)),
            ("ranks", self.ranks.to_string()),
            ("threads", self.threads.to_string()),
            ("processed", counts.processed.to_string()),
            ("sequential", counts.sequential.to_string()),
            ("migrations", counts.migrations.to_string()),
            ("rollbacks", counts.rollbacks.to_string()),
            ("cancelled", counts.cancelled.to_string()),
            ("reused", counts.reused.to_string()),
            ("cancelbacks", counts.cancelbacks.to_string()),
            ("remote", counts.remote.to_string()),
            ("gvt_rounds", counts.gvt_rounds.to_string()),
        ];
        fields.extend(crate::peak::peak_kib().map(|peak| ("peak_kib", peak.to_string())));
        fields.extend_from_slice(extra);
        if json {
            let pairs = fields
                .iter()
                .map(|(name, value)| format!("\"{name}\":{value}"));
            return writeln!(out, "{{{}}}", pairs.collect::<Vec<_>>().join(","));
        }
        for (name, value) in fields {
            writeln!(out, "{name:<14} {}", value.trim_matches('"'))?;
        }
        Ok(())
    }
}
