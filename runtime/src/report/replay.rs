//! Predicting a speedup, by replaying sampled iterations on a model of the engine.
//!
//! Workers take batches in order, within a window. One keeper at a time commits them, and repairs
//! each iteration whose batch began before what it needs could be seen. A long iteration runs
//! alone instead, and starts again as soon as what it needs exists. The engine seeks the best size
//! of batch, so the replay takes the best of several. Cores are ideal: they share no memory bus,
//! and a cache line is no further away on many than it was when the costs were measured.
//! All times are in seconds.

use crate::engine::sizing::{DEPTH, HANDOVER, LARGEST, LENGTH, LONE_DEPTH};
use crate::site::Commit;

/// The nearest dependences that are kept for an iteration.
pub(super) const NEEDS: usize = 4;

/// What it takes to end an episode and start the next.
const EPISODE: f64 = 20e-6;
/// Iterations from this cost on are long: they may run alone, and their costs may differ widely.
const LONG: f64 = 15e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Task,
    /// An iteration that nobody foresaw, which the keeper runs.
    Surprise,
    /// An iteration that runs plain, between two episodes.
    InOrder,
    /// No iteration, but the end of a visit.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) role: Role,
    /// How far back the iterations lie whose writes it read, or `u16::MAX`.
    pub(super) needs: [u16; NEEDS],
    /// Its time in a task, and the part of that which went on tracking.
    pub(super) cost: f32,
    pub(super) tracking: f32,
    /// The keeper's time for each iteration of its task, or for each repair if there was one.
    pub(super) review: f32,
    pub(super) saw_repairs: bool,
}

impl Step {
    pub(super) fn pause(role: Role) -> Self {
        Self {
            role,
            needs: [u16::MAX; NEEDS],
            cost: 0.0,
            tracking: 0.0,
            review: 0.0,
            saw_repairs: false,
        }
    }

    /// The costs of one iteration of a task.
    pub(super) fn costs_of(commit: &Commit) -> Self {
        let repairs = commit.committed - commit.kept;
        let reviewed = (commit.reviewed.end - commit.reviewed.start).as_secs_f32();
        let review = reviewed
            / if repairs > 0 {
                repairs
            } else {
                commit.kept.max(1)
            } as f32;
        let ran = commit.ran.max(1) as f32;
        let cost = commit.took.as_secs_f32() / ran;
        Self {
            // A lone iteration that read too early may have ended early too.
            cost: if commit.ran <= 1 && repairs > 0 {
                cost.max(review)
            } else {
                cost
            },
            tracking: (commit.traffic.seconds() as f32 / ran).min(cost / 2.0),
            review,
            saw_repairs: repairs > 0,
            ..Self::pause(Role::Task)
        }
    }

    fn is_pause(&self) -> bool {
        matches!(self.role, Role::InOrder | Role::End)
    }
}

fn median(values: impl Iterator<Item = f32>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f32::total_cmp);
    values.get(values.len() / 2).map(|&value| value.into())
}

pub(super) struct Replay {
    steps: Vec<Step>,
    /// The mean time of an iteration in a task, and in the plain copy.
    pub(super) cost: f64,
    pub(super) plain: f64,
    /// The keeper's time for an iteration that needs no repair.
    pub(super) review: f64,
    /// The time of a repair over that of a first run. It is small if most work is a pure prefix.
    pub(super) repair: f64,
}

impl Replay {
    /// `ratio` is the plain time of the work over its time in tasks, if that was measured. `None`
    /// with no iteration.
    pub(super) fn new(mut steps: Vec<Step>, ratio: Option<f64>) -> Option<Self> {
        fn runs(steps: &[Step]) -> impl Iterator<Item = &Step> {
            steps.iter().filter(|step| !step.is_pause())
        }
        let typical = median(runs(&steps).map(|step| step.cost))?.max(1e-9);
        if typical < LONG {
            // Such outliers are mostly threads that lost their core.
            let most = (8.0 * typical).max(LONG) as f32;
            (steps.iter_mut()).for_each(|step| step.cost = step.cost.min(most));
        }
        let mean = |of: fn(&Step) -> f32| {
            let sum: f64 = runs(&steps).map(|step| f64::from(of(step))).sum();
            sum / runs(&steps).count() as f64
        };
        let cost = mean(|step| step.cost).max(1e-9);
        let estimated = (cost - mean(|step| step.tracking)).max(cost / 2.0);
        let reviews = |repaired| runs(&steps).filter(move |step| step.saw_repairs == repaired);
        let repair = median(reviews(true).map(|step| step.review / step.cost.max(1e-9)));
        Some(Self {
            cost,
            plain: ratio.map_or(estimated, |ratio| ratio * cost),
            review: median(reviews(false).map(|step| step.review)).unwrap_or(0.0),
            repair: repair.unwrap_or(1.0),
            steps,
        })
    }

    pub(super) fn speedup(&self, cores: usize) -> f64 {
        let [least, most] = [LENGTH.0, LENGTH.1].map(|time| (time / self.cost).clamp(1.0, LARGEST));
        let doubled = |&size: &f64| (size < most).then(|| most.min(2.0 * size));
        let sizes = std::iter::successors(Some(least), doubled).map(|size| size as usize);
        let batched = sizes.map(|size| self.time(cores, size, false));
        let alone = (self.cost >= LONG).then(|| self.time(cores, 1, true));
        let time = batched.chain(alone).fold(f64::INFINITY, f64::min);
        let iterations = self.steps.iter().filter(|step| step.role != Role::End);
        (iterations.count() as f64 * self.plain / time).clamp(1.0, cores as f64)
    }

    /// When the last iteration commits, with batches of `size`.
    fn time(&self, cores: usize, size: usize, restarts: bool) -> f64 {
        let window = cores * if size == 1 { LONE_DEPTH.0 } else { DEPTH.0 };
        let (mut free, mut commits) = (vec![0.0f64; cores], Vec::<f64>::new());
        // When other tasks can see each step's writes, and whether it was repaired.
        let mut seen = Vec::<(f64, bool)>::with_capacity(self.steps.len());
        let mut gvt = 0.0;
        while let Some(next) = self.steps.get(seen.len()) {
            let first = seen.len();
            if next.is_pause() {
                gvt += EPISODE + f64::from(next.role == Role::InOrder) * self.plain;
                free.fill(gvt);
                seen.push((gvt, false));
                continue;
            }
            let rest = &self.steps[first..];
            let batch = &rest[..rest.iter().take(size).take_while(|s| !s.is_pause()).count()];
            let worker = (0..cores).fold(0, |best, n| if free[n] < free[best] { n } else { best });
            let admitted = (commits.len().checked_sub(window)).map_or(0.0, |at| commits[at]);
            let start = free[worker].max(admitted);
            // The worker that starts a task bears half of its cost, and the keeper the rest.
            let (mut finish, mut serial) = (start + HANDOVER / 2.0, HANDOVER / 2.0);
            for step in batch {
                let cost = f64::from(step.cost);
                let distances = step.needs.iter().filter(|&&back| back != u16::MAX);
                let needs = distances.filter_map(|&back| seen.len().checked_sub(back.into()));
                let (mut ready, mut is_stale) = (0.0f64, false);
                for need in needs {
                    match need < first {
                        true => ready = ready.max(seen[need].0),
                        false => is_stale |= seen[need].1,
                    }
                }
                let is_repaired = is_stale || ready > start && !restarts;
                if step.role == Role::Surprise {
                    serial += cost;
                } else {
                    finish += cost;
                    serial += if is_repaired {
                        cost * self.repair
                    } else {
                        self.review
                    };
                }
                if restarts && ready > start {
                    finish = finish.max(ready + cost * self.repair.min(1.0));
                }
                seen.push((0.0, is_repaired || step.role == Role::Surprise));
            }
            gvt = gvt.max(finish) + serial;
            // The keeper is one of the workers, so its work takes a core too.
            free[worker] = finish + serial;
            commits.push(gvt);
            for (visible, is_repaired) in &mut seen[first..] {
                *visible = if size == 1 && !*is_repaired {
                    finish
                } else {
                    gvt
                };
            }
        }
        gvt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Iterations of a millisecond, each of which needs the one `back` before it.
    fn steps(back: u16, repair: f32) -> Vec<Step> {
        let step = Step {
            needs: [back, u16::MAX, u16::MAX, u16::MAX],
            cost: 1e-3,
            review: 1e-3 * repair,
            saw_repairs: true,
            ..Step::pause(Role::Task)
        };
        vec![step; 1920]
    }

    fn assert_speedups(steps: Vec<Step>, expected: [f64; 3]) {
        let replay = Replay::new(steps, None).unwrap();
        for (cores, expected) in [2, 8, 64].into_iter().zip(expected) {
            let found = replay.speedup(cores);
            assert!((found / expected - 1.0).abs() < 0.05, "{cores}: {found}");
        }
    }

    #[test]
    fn independent_iterations_use_every_core() {
        assert_speedups(steps(u16::MAX, 1.0), [2.0, 8.0, 64.0]);
    }

    #[test]
    fn as_many_chains_as_there_are_run_at_once() {
        assert_speedups(steps(1, 1.0), [1.0, 1.0, 1.0]);
        assert_speedups(steps(4, 1.0), [2.0, 4.0, 4.0]);
    }

    #[test]
    fn a_chain_is_as_slow_as_its_repairs() {
        assert_speedups(steps(1, 0.1), [2.0, 8.0, 10.0]);
    }

    #[test]
    fn an_iteration_in_order_waits_for_all_before_it() {
        let mut steps = steps(u16::MAX, 1.0);
        (steps.iter_mut().step_by(8)).for_each(|step| *step = Step::pause(Role::InOrder));
        assert_speedups(steps, [8.0 / 5.0, 8.0 / 2.0, 8.0 / 2.0]);
    }

    #[test]
    fn tracking_counts_against_the_speedup() {
        let mut steps = steps(u16::MAX, 1.0);
        (steps.iter_mut()).for_each(|step| step.tracking = step.cost / 4.0);
        assert_speedups(steps, [1.5, 6.0, 48.0]);
    }
}
