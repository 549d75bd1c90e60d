//! The governor against a machine on a simulated clock.

use super::*;

const ITEMS: usize = 1000;
/// The seconds between two rounds of GVT.
const ROUND: f64 = 50e-6;

#[derive(Debug, Default)]
struct Tour {
    /// Sequential time over the time taken.
    speedup: f64,
    trials: usize,
    /// The threads of the longest parallel leg, and its seconds.
    longest: (usize, f64),
    credit: f64,
}

/// Runs events of `cost` seconds for `work` seconds of sequential time, with the end time said to
/// be `told`. `speedup` gives that of some threads, once so much of the work is done.
fn run(
    mut governor: ThreadGovernor,
    (work, told): (f64, f64),
    cost: f64,
    speedup: impl Fn(usize, f64) -> f64,
) -> Tour {
    let (mut done, mut clock, mut log) = (0.0, 0.0, Tour::default());
    while done < work {
        let lap = |seconds, time: f64| Lap {
            seconds,
            events: (time / cost).round() as u64,
            time,
        };
        let outlook = Outlook {
            time_left: told - done,
            items: ITEMS,
            time_copies: &mut || (0.0, 0.0),
        };
        let (seconds, time) = match governor.next(outlook) {
            Leg::Sequential(stint) => {
                let time = stint.seconds.max(stint.events as f64 * cost).max(cost);
                governor.ran_sequentially(lap(time, time));
                (time, time)
            }
            Leg::Parallel(mut referee) => {
                let (mut seconds, mut time) = (switch_cost(referee.threads, ITEMS), 0.0);
                while !referee.round(seconds, (time / cost) as u64) && done + time < work {
                    seconds += ROUND;
                    time += ROUND * speedup(referee.threads, done + time);
                }
                governor.ran_in_parallel(lap(seconds, time), &referee, false);
                log.trials += 1;
                if seconds > log.longest.1 {
                    log.longest = (referee.threads, seconds);
                }
                (seconds, time)
            }
        };
        (clock, done) = (clock + seconds, done + time);
    }
    (log.speedup, log.credit) = (done / clock, governor.credit());
    log
}

fn on_two(work: f64, cost: f64, speedup: impl Fn(usize, f64) -> f64) -> Tour {
    run(ThreadGovernor::new(2, true), (work, work), cost, speedup)
}

#[test]
fn a_short_run_has_no_trial() {
    assert_eq!(on_two(0.01, 50e-9, |_, _| 2.0).trials, 0);
}

#[test]
fn threads_that_lose_cost_little_in_a_run_of_any_length() {
    for work in [0.003, 0.02, 0.1, 0.5, 3.0, 30.0] {
        for cost in [30e-9, 1e-6, 1e-3] {
            for speedup in [0.01, 0.3, 0.8, 0.99] {
                let log = on_two(work, cost, |_, _| speedup);
                // No policy can know in less than a few events.
                let floor = 0.97 - 40.0 * cost / work;
                assert!(log.speedup > floor, "{work} {cost} {speedup}: {log:?}");
            }
        }
    }
}

#[test]
fn threads_that_win_are_kept_with_or_without_an_end_time() {
    for (cost, told) in [(100e-9, 2.0), (20e-6, 2.0), (20e-6, f64::INFINITY)] {
        let log = run(ThreadGovernor::new(2, true), (2.0, told), cost, |_, _| 1.9);
        assert!(log.speedup > 1.83, "{cost} {told}: {log:?}");
    }
}

#[test]
fn it_follows_a_model_that_changes() {
    let ideal = 1.0 / (0.5 + 0.5 / 2.0);
    for gains_first in [false, true] {
        let speedup = |_, done| {
            if (done < 10.0) == gains_first {
                2.0
            } else {
                0.2
            }
        };
        let log = on_two(20.0, 1e-6, speedup);
        assert!(log.speedup > 0.95 * ideal, "{gains_first}: {log:?}");
    }
}

#[test]
fn dear_copies_put_a_trial_off_until_the_run_can_pay_for_them() {
    let first_trial = |copying: f64| {
        let (mut governor, mut clock) = (ThreadGovernor::new(2, false), 0.0);
        while let Leg::Sequential(Stint { seconds, .. }) = governor.next(Outlook {
            time_left: f64::INFINITY,
            items: ITEMS,
            time_copies: &mut || (0.0, copying),
        }) {
            let (events, time) = (1000, 1.0);
            governor.ran_sequentially(Lap {
                seconds,
                events,
                time,
            });
            clock += seconds;
        }
        clock
    };
    assert!(first_trial(0.0) < 0.3 && (1.5..2.0).contains(&first_trial(0.01)));
}

#[test]
fn a_leg_ends_when_its_speed_changes() {
    let standard = Standard {
        par: 1e-6,
        stake: 1.0,
        grace: 0.0,
        warm_up: 0.0,
        watch: 0.01,
    };
    // The millisecond at which a leg ends whose events a millisecond change after a hundred.
    let end = |later: u64| {
        let mut referee = Referee::new(2, Stint::ENDLESS, standard);
        let events = |millis: u64| 1800 * millis.min(100) + later * millis.saturating_sub(100);
        (0..1000).find(|&millis| referee.round(millis as f64 / 1e3, events(millis)))
    };
    assert_eq!(end(1700), None);
    assert!(matches!(
        (end(1100), end(9000)),
        (Some(100..=125), Some(100..=125))
    ));
}

#[test]
fn it_finds_the_number_of_threads_that_pays_most() {
    for best in [2, 8, 32] {
        let speedup = |threads: usize, _| match threads > best {
            true => 0.7,
            false => 0.8 * threads as f64,
        };
        let log = run(ThreadGovernor::new(32, true), (100.0, 100.0), 1e-6, speedup);
        assert_eq!(log.longest.0, best);
        assert!(log.speedup > 0.7 * best as f64, "{best}: {log:?}");
    }
}

#[test]
fn a_run_that_stops_early_is_in_debt_unless_it_may_not_borrow() {
    let early = |may_borrow| {
        run(
            ThreadGovernor::new(2, may_borrow),
            (0.01, 1.0),
            50e-9,
            |_, _| 0.2,
        )
    };
    assert!(early(true).credit < 0.0);
    assert!(early(false).trials == 0 && early(false).credit > 0.0);
}
