//! The governor on a simulated clock, against generated workloads and a model of the engine.

use super::purse::{GRANT, RATE};
use super::*;
use crate::engine::FIRST_LOOK;
use forerun_stm::Traffic;
use std::time::Duration;

const WORKERS: usize = 2;
/// What it takes to start an episode, to end one, and to hand a task over.
const START: f64 = 40e-6;
const END: f64 = 15e-6;
const HANDOVER: f64 = 2e-6;

/// Some consecutive iterations of a loop.
#[derive(Clone, Copy, Debug)]
struct Phase {
    iterations: usize,
    cost: f64,
    /// One iteration in this many takes a thousand times as long.
    rarity: Option<u64>,
    /// Tracked time over plain time, and the part of the difference that the counts show.
    slowdown: f64,
    seen: f64,
    is_chain: bool,
}

impl Phase {
    fn free(total: f64, cost: f64) -> Self {
        Self {
            iterations: ((total / cost) as usize).max(2),
            cost,
            rarity: None,
            slowdown: 1.02,
            seen: 1.0,
            is_chain: false,
        }
    }

    fn cost_of(&self, n: usize) -> f64 {
        let is_long = |rarity| mix(n as u64).is_multiple_of(rarity);
        let jitter = 0.9 + 0.2 * unit(!n as u64);
        self.cost
            * jitter
            * if self.rarity.is_some_and(is_long) {
                1e3
            } else {
                1.0
            }
    }
}

fn mix(seed: u64) -> u64 {
    let product = u128::from(seed ^ 0xA076_1D64_78BD_642F) * 0xE703_7ED1_A0B4_28DB;
    let folded = product as u64 ^ (product >> 64) as u64;
    (folded ^ folded >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 11
}

fn unit(seed: u64) -> f64 {
    mix(seed) as f64 / (1u64 << 53) as f64
}

struct Machine {
    origin: Instant,
    now: f64,
    record: Record,
    purse: Purse,
    traits: Traits,
    /// What the plain program would have taken so far, and what the governor thinks it has saved.
    plain: f64,
    saved: f64,
    trials: usize,
}

impl Machine {
    fn new() -> Self {
        Self {
            origin: Instant::now(),
            now: 0.0,
            record: Record::NEW,
            purse: Purse::NEW,
            traits: Traits::of(SiteKind::Loop),
            plain: 0.0,
            saved: 0.0,
            trials: 0,
        }
    }

    fn instant(&self) -> Instant {
        self.origin + Duration::from_secs_f64(self.now)
    }

    fn visit(&mut self, phases: &[Phase]) {
        let each = |phase| (0..Phase::clone(phase).iterations).map(move |n| (phase, n));
        let costs = phases.iter().flat_map(each);
        let work: Vec<_> = costs.map(|(phase, n)| (phase, phase.cost_of(n))).collect();
        self.plain += work.iter().map(|one| one.1).sum::<f64>();
        let mut rest = &work[..];
        let mut governor = Governor::new(self.record, self.traits, WORKERS, self.instant());
        while !rest.is_empty() {
            let count = match governor.hold(&mut self.purse, Some(rest.len())) {
                Some(why) => governor.stretch(why),
                None => usize::from(!self.episode(&mut governor, &mut rest)),
            };
            let run = rest.split_off(..count.min(rest.len())).unwrap();
            self.now += run.iter().map(|one| one.1).sum::<f64>();
            let now = self.instant();
            governor.ran_plain(&mut self.purse, now, run.len(), 0.0);
        }
        governor.leave();
        self.record = governor.record;
    }

    /// False if nothing was committed.
    fn episode(&mut self, governor: &mut Governor, rest: &mut &[(&Phase, f64)]) -> bool {
        let (limits, before) = (
            governor.start_episode(self.instant(), Some(rest.len())),
            rest.len(),
        );
        (self.trials, self.now) = (self.trials + 1, self.now + START);
        let (mut size, mut ending) = (1, Ending::Exhausted);
        let mut free = [self.now; WORKERS];
        while let Some(&(phase, _)) = rest.first() {
            let batch = &rest[..size.min(rest.len())];
            let plain: f64 = batch.iter().map(|one| one.1).sum();
            let (took, tracking) = (
                plain * phase.slowdown,
                plain * (phase.slowdown - 1.0) * phase.seen,
            );
            free.sort_by(f64::total_cmp);
            let start = if phase.is_chain { self.now } else { free[0] };
            // A chain shows only once the earlier task has had a look of its own.
            let mut looks = (0..)
                .map(|n| FIRST_LOOK * (1 << n))
                .take_while(|age| age.as_secs_f64() < took);
            let is_chained = |age| phase.is_chain && age > FIRST_LOOK && rest.len() == before;
            let is_dropped = |&age: &Duration| {
                limits.are_passed(age, tracking / took * age.as_secs_f64(), || is_chained(age))
            };
            if let Some(age) = looks.find(is_dropped) {
                (self.now, ending) = (self.now.max(start + age.as_secs_f64()), Ending::Dropped);
                break;
            }
            free[0] = start + took + HANDOVER;
            self.now = self.now.max(free[0]);
            let (now, len) = (self.instant(), batch.len());
            let copying = Duration::from_secs_f64(tracking);
            let verdict = governor.committed(&Commit {
                worker: 0,
                began: now,
                started: now,
                took: Duration::from_secs_f64(took),
                reviewed: now..now,
                ran: len,
                restarted: 0,
                recopying: Duration::ZERO,
                kept: len,
                committed: len,
                traffic: Traffic {
                    copying,
                    ..Traffic::default()
                },
            });
            *rest = &rest[len..];
            size = ((200e-6 / (phase.cost * phase.slowdown)) as usize).clamp(1, 2 * size);
            if verdict != Verdict::Go {
                ending = Ending::Paused;
                break;
            }
        }
        self.now += END;
        let now = self.instant();
        self.saved += governor.end_episode(&mut self.purse, now, ending).0;
        rest.len() < before
    }

    fn speedup(&self) -> f64 {
        self.plain / self.now
    }
}

fn run(phases: &[Phase]) -> Machine {
    let mut machine = Machine::new();
    machine.visit(phases);
    machine
}

/// A loop that cannot gain, with iterations from 150 ns to a quarter of its time.
fn hopeless(seed: u64, total: f64) -> Phase {
    let pick = |n: u64| unit(seed * 8 + n);
    let cost = 150e-9 * (total / 4.0 / 150e-9).powf(pick(0));
    let is_chain = pick(1) < 0.5;
    let slowdown = match is_chain {
        true => 1.0 + 30.0 * pick(2).powi(6),
        false => 2.1 + 30.0 * pick(2).powi(3),
    };
    // Tracking that the counts miss can only be found by running a whole iteration.
    let seen = if cost < 50e-6 {
        pick(3)
    } else {
        0.95 + pick(3) / 20.0
    };
    Phase {
        slowdown,
        seen,
        is_chain,
        ..Phase::free(total, cost)
    }
}

#[test]
fn all_trials_cost_at_most_two_percent() {
    for seed in 0..300 {
        let phase = hopeless(seed, 0.4);
        let machine = run(&[phase]);
        let lost = machine.now - machine.plain;
        assert!(machine.trials > 0, "{phase:?}");
        assert!(
            lost < RATE * machine.plain + 3.0 * GRANT,
            "{lost}: {phase:?}"
        );
    }
}

#[test]
fn the_bound_holds_over_many_visits() {
    for seed in 0..60 {
        let (phase, mut machine) = (hopeless(seed, 2e-3), Machine::new());
        (0..250).for_each(|_| machine.visit(&[phase]));
        assert!(machine.speedup() > 0.98, "{}: {phase:?}", machine.speedup());
    }
}

#[test]
fn a_long_task_that_cannot_gain_is_dropped_within_milliseconds() {
    for (slowdown, is_chain) in [(3.0, false), (1.3, true)] {
        let phase = Phase {
            slowdown,
            is_chain,
            ..Phase::free(30.0, 10.0)
        };
        let machine = run(&[phase]);
        assert!(machine.trials > 0 && machine.now - machine.plain < 5e-3);
    }
}

#[test]
fn independent_iterations_gain_at_any_length() {
    for cost in [2e-6, 20e-6, 300e-6, 5e-3, 25e-3, 0.25] {
        let machine = run(&[Phase::free(1.0, cost)]);
        assert!(machine.speedup() > 1.8, "{cost}: {}", machine.speedup());
        let error = machine.saved / (machine.plain - machine.now) - 1.0;
        assert!(error.abs() < 0.15, "{cost}: {error}");
    }
}

#[test]
fn rare_long_iterations_do_not_hide_a_gain() {
    for (cost, rarity) in [(1e-6, 1_000), (1e-6, 100), (0.2e-6, 300), (10e-6, 2_000)] {
        let phase = Phase {
            rarity: Some(rarity),
            ..Phase::free(0.2, cost)
        };
        let speedup = run(&[phase]).speedup();
        assert!(speedup > 1.7, "{phase:?}: {speedup}");
    }
}

#[test]
fn a_change_is_followed_in_both_directions() {
    let free = Phase::free(0.5, 5e-6);
    let dense = Phase {
        slowdown: 6.0,
        seen: 0.5,
        ..free
    };
    let chain = Phase {
        is_chain: true,
        slowdown: 1.3,
        ..free
    };
    for other in [dense, chain, Phase::free(0.02, 20e-9)] {
        let ideal = 0.25 + other.cost * other.iterations as f64;
        for phases in [[free, other], [other, free]] {
            let time = run(&phases).now;
            assert!(time < ideal + 0.075, "{phases:?}: {time}");
        }
    }
}

#[test]
fn a_few_long_iterations_that_may_leave_are_not_risked() {
    for (iterations, is_tried) in [(4.0, false), (40.0, true)] {
        let mut machine = Machine::new();
        machine.traits.may_leave = true;
        machine.visit(&[Phase::free(iterations, 1.0)]);
        assert_eq!(machine.trials > 0, is_tried);
    }
}

#[test]
fn time_that_visits_spend_together_is_earned_once() {
    let (mut purse, now) = (Purse::NEW, Instant::now());
    purse.pay(GRANT + 1.5 * RATE, f64::MAX);
    (0..5).for_each(|_| purse.earn(now, 1.0));
    assert!(!purse.affords(0.0));
    purse.earn(now + Duration::from_secs(1), 1.0);
    assert!(purse.affords(0.0));
}
