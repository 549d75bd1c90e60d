//! Why a simulation ran sequentially, what holds it back, and what to change.

use super::text::{percent, seconds};
use super::{Cause, Row};
use crate::sim::Counts;
use std::collections::BTreeMap;
use std::time::Duration;

/// A reason for running sequentially matters from this share of the time on.
const NOTABLE_TIME: f64 = 0.25;
/// Under this many seconds, an event costs little more than saving, passing and committing it.
const CHEAP_EVENT: f64 = 300e-9;
/// Saving matters from this share of the workers' busy time on.
const COSTLY_SAVING: f64 = 0.25;
/// One worker holds the others back if it has GVT in this share of the rounds,
const HOLDS_GVT: f64 = 0.75;
/// and is this many times as busy as the mean.
const OVERLOADED: f64 = 1.25;
/// Rollbacks matter when no more than this share of the processed events commits.
const WASTEFUL: f64 = 0.75;
/// Cancelbacks matter if there is one for this many events.
const EVENTS_PER_CANCELBACK: u64 = 100;

const CHEAPER_SAVING: &str = "Keep a `SampleTally` or emit the samples instead of collecting them, \
    or use `Incremental` or `Reverse` saving.";

/// Why a leg of a simulation is sequential.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum WhySequential {
    Off,
    OneThread,
    NoUnwinding,
    Measuring,
    Lost,
    DearCopies,
    /// Chaos wants it, or time has stood still for long.
    Between,
}

impl WhySequential {
    fn describe(self) -> &'static str {
        match self {
            Self::Off => "the mode is off",
            Self::OneThread => "there is only one thread",
            Self::NoUnwinding => "a panic could not be caught",
            Self::Measuring => "the governor was timing the sequential kernel",
            Self::Lost => "threads were tried, and were not faster",
            Self::DearCopies => "copies of the states cost too much to try threads",
            Self::Between => "a parallel leg had just ended",
        }
    }
}

/// What one worker has done in all parallel legs.
#[derive(Default)]
struct Labour {
    counts: Counts,
    busy: f64,
    saving: f64,
}

/// What is recorded about a simulation beyond what a site has too.
#[derive(Default)]
pub(crate) struct SimulationTally {
    /// The events and the seconds for each reason.
    sequential: BTreeMap<WhySequential, (u64, f64)>,
    workers: BTreeMap<usize, Labour>,
}

impl SimulationTally {
    pub(crate) fn ran_sequentially(&mut self, why: WhySequential, events: u64, time: Duration) {
        if events > 0 {
            let sum = self.sequential.entry(why).or_default();
            *sum = (sum.0 + events, sum.1 + time.as_secs_f64());
        }
    }

    /// `worker` has ended a leg in which it was `busy` with events, of which so long with `saving`.
    pub(crate) fn worked(
        &mut self,
        worker: usize,
        counts: &Counts,
        busy: Duration,
        saving: Duration,
    ) {
        let labour = self.workers.entry(worker).or_default();
        labour.counts.add(counts);
        labour.busy += busy.as_secs_f64();
        labour.saving += saving.min(busy).as_secs_f64();
    }

    /// Gives the row of a simulation its reasons and its advice. Leaves that of a site alone.
    pub(super) fn complete(&self, row: &mut Row) {
        if row.is_simulation {
            let cause = |(why, &(count, _)): (&WhySequential, &(u64, f64))| Cause {
                what: why.describe().into(),
                count,
            };
            row.plain = self.sequential.iter().map(cause).collect();
            row.plain
                .sort_by_key(|cause| std::cmp::Reverse(cause.count));
            row.advice = self.advise(row.time.as_secs_f64(), row.visits);
        }
    }

    /// The advice for so many `runs`, which took `time` seconds together.
    fn advise(&self, time: f64, runs: u64) -> Vec<String> {
        let mut all = Labour::default();
        for labour in self.workers.values() {
            all.counts.add(&labour.counts);
            (all.busy, all.saving) = (all.busy + labour.busy, all.saving + labour.saving);
        }
        let findings = [
            on_saving(&all),
            self.on_holder(&all),
            on_waste(&all),
            on_room(&all),
        ];
        let findings: Vec<_> = findings.into_iter().flatten().collect();
        let notable = (self.sequential.iter()).filter(|(_, sum)| sum.1 >= NOTABLE_TIME * time);
        let on_sequential = notable.filter_map(|(why, &(events, spent))| {
            let cost = spent / events as f64;
            Some(match why {
                WhySequential::Off => "Nothing is speculated in mode off. Use mode auto.".into(),
                WhySequential::OneThread => {
                    "A simulation needs two threads, two cores and two processes to gain anything."
                        .into()
                }
                WhySequential::NoUnwinding => {
                    "Speculation has to catch panics. Build with panic = \"unwind\".".into()
                }
                WhySequential::Measuring if !self.workers.is_empty() => return None,
                WhySequential::Measuring | WhySequential::Lost if cost < CHEAP_EVENT => format!(
                    "An event takes {}, which cannot pay for saving, passing and committing it. \
                    Do more in each event, or run replications side by side instead.",
                    seconds(cost)
                ),
                WhySequential::Measuring => format!(
                    "A run takes {}, which cannot pay for trying threads. Run replications side \
                    by side instead, each with `threads(1)`.",
                    seconds(time / runs.max(1) as f64)
                ),
                WhySequential::DearCopies => format!("Saving states is costly. {CHEAPER_SAVING}"),
                WhySequential::Lost if findings.is_empty() => {
                    "Threads were not faster. Few events may be independent at any one time, or \
                    other work may be using the cores."
                        .into()
                }
                _ => return None,
            })
        });
        let mut advice: Vec<_> = on_sequential.collect();
        advice.extend(findings);
        advice
    }

    fn on_holder(&self, all: &Labour) -> Option<String> {
        let (worker, labour) = (self.workers.iter()).max_by_key(|one| one.1.counts.gvt_held)?;
        let held = labour.counts.gvt_held as f64 / all.counts.gvt_held as f64;
        let is_overloaded = labour.busy * self.workers.len() as f64 >= OVERLOADED * all.busy;
        (held >= HOLDS_GVT && is_overloaded).then(|| {
            format!(
                "Worker {worker} held GVT back in {} of the rounds, and did {} of the work. Split \
                its busiest process into several, or tie fewer to it with `Model::thread_of`.",
                percent(held),
                percent(labour.busy / all.busy)
            )
        })
    }
}

fn on_saving(all: &Labour) -> Option<String> {
    (all.saving > COSTLY_SAVING * all.busy).then(|| {
        format!(
            "Saving states takes {} of the threads' work. {CHEAPER_SAVING}",
            percent(all.saving / all.busy)
        )
    })
}

fn on_waste(all: &Labour) -> Option<String> {
    (all.counts.efficiency() <= WASTEFUL).then(|| {
        format!(
            "On threads, {} of the events are undone. Give close numbers to processes that talk to \
            each other, or tie them to one thread with `Model::thread_of`.",
            percent(1.0 - all.counts.efficiency())
        )
    })
}

fn on_room(all: &Labour) -> Option<String> {
    (all.counts.cancelbacks * EVENTS_PER_CANCELBACK > all.counts.committed)
        .then(|| "Events were often undone to make room. Raise `Simulation::memory_limit`.".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The advice for a run of a second, half of which was so many sequential `events`. Each of two
    /// workers is given as its rounds with GVT, and its milliseconds of work and of saving.
    fn advice(events: u64, workers: [(u64, u64, u64); 2]) -> String {
        let (mut tally, millis) = (SimulationTally::default(), Duration::from_millis);
        tally.ran_sequentially(WhySequential::Lost, events, millis(500));
        for (worker, (gvt_held, busy, saving)) in workers.into_iter().enumerate() {
            let counts = Counts {
                gvt_held,
                ..Counts::default()
            };
            tally.worked(worker, &counts, millis(busy), millis(saving));
        }
        let advice = tally.advise(1.0, 1);
        assert!(advice.len() <= 1, "{advice:?}");
        advice.concat()
    }

    #[test]
    fn each_finding_has_its_advice() {
        let even = [(50, 400, 1); 2];
        assert_eq!(advice(0, even), "");
        assert!(advice(10_000_000, even).starts_with("An event takes 50.0 ns"));
        assert!(advice(1000, even).starts_with("Threads were not faster"));
        assert!(advice(1000, [(50, 400, 300); 2]).starts_with("Saving states takes 75.0%"));
        let lopsided = advice(0, [(10, 100, 1), (90, 400, 1)]);
        assert!(lopsided.starts_with("Worker 1 held GVT back in 90.0% of the rounds"));
    }
}
