//! The time saved or lost, in words.

use super::text::seconds;
use super::{Report, Row};

/// What was `saved` where `time` was taken.
fn gain(saved: f64, time: f64, is_measured: bool) -> String {
    let verb = if saved < 0.0 { "lost" } else { "saved" };
    let basis = if is_measured {
        "measured"
    } else {
        "an estimate"
    };
    // Episodes that do nothing at all may seem to lose more than their time.
    let plain = (time + saved).max(0.0);
    format!(
        "{verb} {}: {} instead of {}, {:.2}x ({basis})",
        seconds(saved.abs()),
        seconds(time),
        seconds(plain),
        plain / time.max(f64::MIN_POSITIVE)
    )
}

impl Report {
    /// One line on all sites together.
    pub(crate) fn summary(&self) -> String {
        let sites = || self.rows.iter().filter(|row| !row.is_simulation);
        let sum = |of: fn(&Row) -> f64| sites().map(of).sum::<f64>();
        let reckoned = sum(|row| row.saved.unwrap_or(0.0).abs());
        let guessed = sum(|row| {
            row.saved
                .filter(|_| !row.is_saving_measured)
                .unwrap_or(0.0)
                .abs()
        });
        match () {
            () if self.rows.is_empty() => "no site or simulation has run".into(),
            () if sites().next().is_none() => "only simulations have run".into(),
            () if sites().all(|row| row.saved == Some(0.0)) => {
                "all sites ran plain, and saved nothing".into()
            }
            () if sites().any(|row| row.saved.is_none()) => UNKNOWN.into(),
            () => {
                let saved = sum(|row| row.saved.unwrap_or(0.0));
                let time = sum(|row| row.outermost.as_secs_f64());
                format!(
                    "the sites {}",
                    gain(saved, time, guessed <= TRIFLE * reckoned)
                )
            }
        }
    }
}

/// A total is still called measured if estimates are no more than this share of it.
const TRIFLE: f64 = 0.05;
const UNKNOWN: &str = "only mode auto measures the time saved";

impl Row {
    /// What the site saved, and what those inside it did.
    pub(crate) fn savings(&self) -> Vec<String> {
        let (time, inside) = (self.time.as_secs_f64(), self.saved_inside);
        let own = match self.saved {
            _ if self.is_simulation => return Vec::new(),
            None => UNKNOWN.into(),
            Some(0.0) => "saved nothing itself, since it ran plain".into(),
            Some(saved) => gain(saved, time, self.is_saving_measured),
        };
        let verb = if inside < 0.0 { "lost" } else { "saved" };
        let inner = format!("the sites inside it {verb} {}", seconds(inside.abs()));
        [own]
            .into_iter()
            .chain((inside != 0.0).then_some(inner))
            .collect()
    }
}
