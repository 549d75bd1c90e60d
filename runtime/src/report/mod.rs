//! Why each site is or is not faster, as a value.
//!
//! `FORERUN_REPORT=1` prints a [`Report`] when the process ends, and
//! [`Runtime::report`](crate::Runtime::report) returns one. The wording of its texts is for
//! people, and may change.

mod advice;
mod conflicts;
mod prediction;
mod replay;
mod sample;
mod simulation;
mod summary;
mod tally;
mod text;

pub(crate) use conflicts::Spot;
pub(crate) use simulation::WhySequential;
pub(crate) use tally::{Reason, Tally};

use crate::Stats;
use crate::record::{Place, Registry};
use std::time::Duration;

/// What each site and simulation has done. It displays as the text that `FORERUN_REPORT` prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// A row for each, however often it ran, with the longest first.
    pub rows: Vec<Row>,
    /// The marked functions that were called, and have no site.
    siteless: Vec<Place>,
}

impl Report {
    pub(crate) fn new<'a>(sources: impl IntoIterator<Item = &'a Registry<Tally>>) -> Self {
        let (mut rows, mut siteless) = (Vec::new(), Vec::new());
        for tallies in sources {
            tallies.map(|place, tally| match tally.is_siteless {
                true => siteless.push(place),
                false => rows.push(tally.row(place)),
            });
        }
        rows.sort_by_key(|row| std::cmp::Reverse(row.time));
        Self { rows, siteless }
    }

    /// A heading and advice for each marked function that has no site.
    pub(crate) fn notes(&self) -> impl Iterator<Item = (String, &'static str)> {
        self.siteless.iter().map(
            |Place {
                 name, file, line, ..
             }| {
                (
                    format!("{name} at {file}:{line} is marked, but has no site"),
                    advice::NO_SITE,
                )
            },
        )
    }
}

/// One site, or one simulation, whose events count as its iterations.
#[derive(Clone, Debug)]
pub struct Row {
    /// The marked function, or the type of the simulation's model.
    pub name: &'static str,
    /// The source file.
    pub file: &'static str,
    /// The line of the site, or of the call of `Simulation::new`.
    pub line: u32,
    /// Times that it was entered, other than by recursion or from a speculative iteration.
    pub visits: u64,
    /// The time spent in it, by the clock.
    pub time: Duration,
    /// The seconds that speculating it saved, or lost if negative. What the sites inside it saved
    /// is in their own rows. It is 0 for a site that only ran plain, and otherwise `None` outside
    /// [`Mode::Auto`](crate::Mode::Auto) and for a simulation.
    pub saved: Option<f64>,
    /// Whether that rests on timing the plain copy. If not, it is an estimate.
    pub is_saving_measured: bool,
    /// Its iterations, rollbacks, rescales and cancelbacks. Most short recursive calls count as
    /// part of the iteration that made them.
    pub stats: Stats,
    /// Of the committed iterations, those that ran again or for the first time at commit, on one
    /// thread.
    pub repaired: u64,
    /// The most bytes of speculative state that it held at once.
    pub peak_memory: usize,
    /// Why iterations ran plain, with the most first.
    pub plain: Vec<Cause>,
    /// What forced iterations to run in order, with the most first.
    pub in_order: Vec<Cause>,
    /// The variables behind its rollbacks and dependences, with the most rollbacks first.
    pub conflicts: Vec<Conflict>,
    /// Speedups on 2, 8 and 64 cores. Empty for a simulation, if no iteration was speculated, and
    /// if they cannot be relied on.
    pub predictions: Vec<Prediction>,
    /// The functions of other crates, and the closures passed in, that the site runs ahead on trust
    /// that they have no effects.
    pub trusted: Vec<&'static str>,
    /// What holds it back, and what to change.
    pub advice: Vec<String>,
    pub(crate) place: Place,
    /// Its time outside any other site.
    outermost: Duration,
    saved_inside: f64,
    has_cheap_repairs: bool,
    why_unpredicted: Option<String>,
    is_simulation: bool,
    is_recursive: bool,
}

/// Something that happened, and how often.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cause {
    /// A few words on it.
    pub what: String,
    /// The iterations that it accounts for.
    pub count: u64,
}

/// A variable through which iterations depend on each other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// Its name in the source, or `processes` in a simulation.
    pub variable: &'static str,
    /// The rollbacks that were traced to it.
    pub rollbacks: u64,
    /// Up to five indices, keys or processes with the most of them. Where thousands conflict,
    /// these counts are lower bounds.
    pub hottest: Vec<Cause>,
    /// The share of sampled iterations, from 0 to 1, that read in it what the one before wrote.
    pub chained: f64,
}

/// A speedup that was not measured, but found by replaying sampled dependences and costs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The number of idle cores.
    pub cores: usize,
    /// Plain time over speculative time. Never under 1, since a site that loses runs plain.
    pub speedup: f64,
    /// The site's iterations split further, as in recursion. The replay sees neither what that
    /// gains nor what it costs.
    pub is_rough: bool,
}
