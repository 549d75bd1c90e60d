//! Which thread has which process, from what each was measured to cost.
//!
//! Neighbours in number tend to talk to each other, so threads get runs of consecutive processes,
//! cut where the costs add up to equal shares. Only if a few costly processes leave that uneven are
//! single ones moved. If the costs keep shifting, and events are costly enough not to mind crossing
//! threads, each thread gets many short stripes instead, and so a part of wherever the work is next.

use std::time::Duration;

use super::Random;

/// An imbalance of less than this share is not worth the caches that a move would cool.
const TOLERANCE: f64 = 0.03;
/// An imbalance must also be this many standard errors of the sampling.
const SIGNIFICANCE: f64 = 2.0;
/// A sample counts for at most this many seconds, or else its own. One that the system has
/// interrupted would otherwise be multiplied by all the events that it stands for.
const HEAVIEST_SAMPLE: f64 = 2e-3;
/// What is left of the costs after each look, so that old ones fade.
const FADING: f64 = 0.5;
/// The most single moves for each thread. Each looks at all processes.
const MOVES_PER_THREAD: usize = 4;

/// The stripes that each thread gets,
const STRIPES: usize = 16;
/// if an event takes at least this many seconds: some ten times what it takes to cross threads.
const STRIPED_EVENT: f64 = 0.7e-6;

/// The sampled cost of each process.
#[derive(Default)]
pub struct Costs {
    seconds: Vec<f32>,
    /// The sum of the squares of the samples, which estimates the variance of their sum.
    variance: f64,
    /// The events that the samples stand for.
    events: f64,
}

impl Costs {
    pub fn new(processes: usize) -> Self {
        Self {
            seconds: vec![0.0; processes],
            variance: 0.0,
            events: 0.0,
        }
    }

    /// An event of process `index` `took` so long, and stands for so many `events`.
    pub fn sample(&mut self, index: usize, took: Duration, events: u64) {
        let took = took.as_secs_f64();
        let weight = (took * events as f64).min(HEAVIEST_SAMPLE.max(took));
        self.seconds[index] += weight as f32;
        self.variance += weight * weight;
        self.events += events as f64;
    }

    /// Adds the costs of one worker, whose processes have these `indices` here.
    pub fn absorb(&mut self, part: &Self, indices: impl Iterator<Item = usize>) {
        for (index, seconds) in indices.zip(&part.seconds) {
            self.seconds[index] += seconds;
        }
        self.variance += part.variance;
        self.events += part.events;
    }

    pub fn scale(&mut self, factor: f64) {
        (self.seconds.iter_mut()).for_each(|seconds| *seconds *= factor as f32);
        self.variance *= factor * factor;
        self.events *= factor;
    }

    fn loads(&self, owners: &[u16], threads: usize) -> Vec<f64> {
        let mut loads = vec![0.0; threads];
        for (&owner, &seconds) in owners.iter().zip(&self.seconds) {
            loads[usize::from(owner)] += f64::from(seconds);
        }
        loads
    }
}

/// The threads of the processes of one address space.
pub struct Balancer {
    pub costs: Costs,
    threads: usize,
    owners: Vec<u16>,
    /// Whether processes have been moved before.
    has_moved: bool,
}

impl Balancer {
    pub fn new(processes: usize) -> Self {
        Self {
            costs: Costs::new(processes),
            threads: 0,
            owners: Vec::new(),
            has_moved: false,
        }
    }

    pub fn owners(&self) -> &[u16] {
        &self.owners
    }

    /// Spreads the processes over `threads`, and says how many came to each from another.
    ///
    /// `tied` gives the thread of a process that may not move. Under `chaos` some move at random.
    pub fn assign(
        &mut self,
        threads: usize,
        tied: impl Fn(usize) -> Option<usize>,
        chaos: Option<&mut Random>,
    ) -> Vec<u64> {
        let count = self.costs.seconds.len();
        let tied = |index| tied(index).map(|thread| (thread % threads) as u16);
        let is_new = std::mem::replace(&mut self.threads, threads) != threads;
        if is_new {
            let block = |index| (index as u64 * threads as u64 / count as u64) as u16;
            self.owners = (0..count).map(|i| tied(i).unwrap_or(block(i))).collect();
        }
        let better = match chaos {
            Some(_) if is_new => None,
            Some(random) => Some(self.shaken(&tied, random)),
            None => self.improved(&tied),
        };
        let mut arrivals = vec![0; threads];
        if let Some(better) = better {
            for (old, &new) in self.owners.iter().zip(&better) {
                arrivals[usize::from(new)] += u64::from(*old != new);
            }
            (self.owners, self.has_moved) = (better, true);
        }
        self.costs.scale(FADING);
        arrivals
    }

    fn shaken(&self, tied: &impl Fn(usize) -> Option<u16>, random: &mut Random) -> Vec<u16> {
        let mut owners = self.owners.clone();
        for _ in 0..owners.len().div_ceil(2) {
            let [a, b] = [(); 2].map(|()| random.below(owners.len()));
            if tied(a).or(tied(b)).is_none() {
                owners.swap(a, b);
            }
        }
        owners
    }

    /// Owners whose busiest thread has clearly less to do than now, if there are any.
    fn improved(&self, tied: &impl Fn(usize) -> Option<u16>) -> Option<Vec<u16>> {
        let loads = self.costs.loads(&self.owners, self.threads);
        let peak = |loads: &[f64]| loads.iter().copied().fold(0.0, f64::max);
        let threads = self.threads as f64;
        let share = loads.iter().sum::<f64>() / threads;
        let error = (self.costs.variance * (threads - 1.0)).sqrt() / threads;
        let target = peak(&loads) - (TOLERANCE * share).max(SIGNIFICANCE * error);
        if target <= share {
            return None;
        }
        let tied: Vec<_> = (0..self.owners.len()).map(tied).collect();
        let refined = |mut owners: Vec<u16>| {
            let mut loads = self.costs.loads(&owners, self.threads);
            for _ in 0..MOVES_PER_THREAD * self.threads {
                if peak(&loads) < share * (1.0 + TOLERANCE)
                    || self.move_one(&tied, &mut owners, &mut loads).is_none()
                {
                    break;
                }
            }
            (peak(&loads) < target).then_some(owners)
        };
        let is_costly = share * threads >= STRIPED_EVENT * self.costs.events;
        let striped = (self.has_moved && is_costly).then(|| refined(self.stripes(&tied)));
        striped
            .flatten()
            .or_else(|| refined(self.runs(&tied, share)))
    }

    fn stripes(&self, tied: &[Option<u16>]) -> Vec<u16> {
        let width = tied.len().div_ceil(STRIPES * self.threads);
        let stripe = |index: usize| (index / width % self.threads) as u16;
        let each = tied.iter().enumerate();
        each.map(|(index, tied)| tied.unwrap_or(stripe(index)))
            .collect()
    }

    /// Runs of consecutive processes, each of which brings its thread's load to about `share`.
    fn runs(&self, tied: &[Option<u16>], share: f64) -> Vec<u16> {
        let costs = || self.costs.seconds.iter().map(|&cost| f64::from(cost));
        let mut room = vec![share; self.threads];
        for (thread, cost) in tied.iter().zip(costs()) {
            thread.inspect(|&thread| room[usize::from(thread)] -= cost);
        }
        let mut thread = 0;
        let mut place = |cost: f64| {
            while thread + 1 < room.len() && room[thread] < cost / 2.0 {
                room[thread + 1] += room[thread];
                thread += 1;
            }
            room[thread] -= cost;
            thread as u16
        };
        let each = tied.iter().zip(costs());
        each.map(|(tied, cost)| tied.unwrap_or_else(|| place(cost)))
            .collect()
    }

    /// Moves from the busiest thread to the idlest the process that evens them out best.
    fn move_one(&self, tied: &[Option<u16>], owners: &mut [u16], loads: &mut [f64]) -> Option<()> {
        let by_load = |&a: &usize, &b: &usize| loads[a].total_cmp(&loads[b]);
        let from = (0..loads.len()).max_by(by_load)?;
        let to = (0..loads.len()).min_by(by_load)?;
        let cost = |index: usize| f64::from(self.costs.seconds[index]);
        let relief = |index| cost(index).min(loads[from] - loads[to] - cost(index));
        let index = (0..owners.len())
            .filter(|&i| usize::from(owners[i]) == from && tied[i].is_none() && relief(i) > 0.0)
            .max_by(|&a, &b| relief(a).total_cmp(&relief(b)))?;
        owners[index] = to as u16;
        loads[from] -= cost(index);
        loads[to] += cost(index);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The owners of processes whose events take so many microseconds, each sampled so often.
    fn owners(micros: &[u64], samples: usize, tied: fn(usize) -> Option<usize>) -> Vec<u16> {
        let mut balancer = Balancer::new(micros.len());
        for (index, &micros) in micros.iter().enumerate() {
            (0..samples)
                .for_each(|_| (balancer.costs).sample(index, Duration::from_micros(micros), 1));
        }
        balancer.assign(2, tied, None);
        balancer.owners
    }

    #[test]
    fn runs_are_cut_where_the_costs_are_equal() {
        let found = owners(&[9, 9, 1, 1, 0, 0, 0, 0], 100, |_| None);
        assert_eq!(found, [0, 1, 1, 0, 1, 1, 1, 1]);
        assert_eq!(
            owners(&[4, 4, 2, 2, 2, 2], 100, |_| None),
            [0, 0, 1, 1, 1, 1]
        );
    }

    #[test]
    fn a_costly_process_in_the_middle_gets_a_thread_to_itself() {
        let found = owners(&[2, 4, 2], 100, |_| None);
        assert!(found[0] == found[2] && found[0] != found[1]);
    }

    #[test]
    fn work_that_keeps_moving_is_met_with_stripes() {
        let mut balancer = Balancer::new(256);
        let moved = [0, 1, 2, 3].map(|phase| {
            for sample in 0..3200 {
                (balancer.costs).sample(64 * phase + sample % 64, Duration::from_micros(10), 1);
            }
            balancer.assign(2, |_| None, None).iter().sum::<u64>() > 0
        });
        assert_eq!(moved, [true, true, false, false]);
    }

    #[test]
    fn a_few_samples_move_nothing() {
        assert_eq!(owners(&[4, 4, 2, 2, 2, 2], 1, |_| None), [0, 0, 0, 1, 1, 1]);
    }

    #[test]
    fn tied_processes_stay_and_the_others_make_up_for_them() {
        let found = owners(&[3, 3, 2, 2, 2], 100, |index| (index < 2).then_some(3));
        assert_eq!(found, [1, 1, 0, 0, 0]);
    }
}
