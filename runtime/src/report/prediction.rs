//! Whether a replay can be believed, and the speedups that follow from it.

use super::Prediction;
use super::replay::Replay;
use super::tally::{Reason, Tally};
use super::text::percent;

const CORES: [usize; 3] = [2, 8, 64];
/// The replay may be this far from the measured speedup, which has an error of its own.
const AGREEMENT: f64 = 0.12;
/// With no plain copy to compare, tracking may be seen to take this share of the tasks' time. What
/// is not seen, such as code that is no longer vectorised, grows with it.
const SLIGHT: f64 = 0.08;

fn speedup(tally: &Tally, replay: &Replay, cores: usize) -> f64 {
    let (fixed, serial) = match tally.is_recursive {
        true => (0, 0.0),
        false => tally.plain_where(Reason::is_final),
    };
    let iterations = (tally.stats.committed + tally.stats.plain).saturating_sub(fixed);
    let parallel = iterations.max(1) as f64 * replay.plain;
    (serial + parallel) / (serial + parallel / replay.speedup(cores))
}

/// The predictions, or why there are none.
pub(super) fn predict(tally: &Tally, replay: &Replay) -> Result<Vec<Prediction>, String> {
    let (time, labour) = (tally.time.as_secs_f64(), &tally.labour);
    match tally.saved {
        _ if tally.gains_inside() => return Err("the gain is that of the sites inside it".into()),
        Some(_) if !tally.is_saving_measured => {
            return Err("the plain copy was not timed, so a replay cannot be checked".into());
        }
        Some(saved) => {
            let measured = (time + saved + tally.saved_inside) / time;
            if (speedup(tally, replay, tally.workers) / measured - 1.0).abs() > AGREEMENT {
                return Err("a replay of its iterations does not match what was measured".into());
            }
        }
        None if labour.tracking > SLIGHT * labour.time => {
            let share = percent(labour.tracking / labour.time);
            return Err(format!(
                "tracking took {share} or more of the tasks' time; mode auto measures its cost"
            ));
        }
        None => {}
    }
    let predict = |cores| Prediction {
        cores,
        speedup: speedup(tally, replay, cores),
        is_rough: tally.has_nested,
    };
    Ok(CORES.map(predict).into())
}

#[cfg(test)]
mod tests {
    use super::super::replay::{Role, Step};
    use super::*;
    use std::time::Duration;

    /// The prediction on 2 cores for a second of independent iterations, with this share of
    /// `tracking`, which the governor says `saved` so much.
    fn predicted(tracking: f64, saved: Option<(f64, bool)>) -> Result<f64, String> {
        let mut tally = Tally {
            time: Duration::from_secs(1),
            workers: 2,
            saved: saved.map(|saved| saved.0),
            is_saving_measured: saved.is_some_and(|saved| saved.1),
            ..Tally::default()
        };
        tally.stats.committed = 2000;
        (tally.labour.time, tally.labour.tracking) = (2.0, 2.0 * tracking);
        let step = Step {
            cost: 1e-3,
            ..Step::pause(Role::Task)
        };
        let replay = Replay::new(vec![step; 2000], None).unwrap();
        Ok(predict(&tally, &replay)?[0].speedup)
    }

    #[test]
    fn a_replay_must_agree_with_the_measurement() {
        assert!(predicted(0.0, Some((0.9, true))).unwrap() > 1.9);
        assert!(
            predicted(0.0, Some((0.5, true)))
                .unwrap_err()
                .contains("does not match")
        );
        assert!(
            predicted(0.0, Some((0.9, false)))
                .unwrap_err()
                .contains("not timed")
        );
    }

    #[test]
    fn with_no_measurement_tracking_must_be_slight() {
        assert!(predicted(0.01, None).is_ok());
        assert!(predicted(0.3, None).unwrap_err().contains("30.0%"));
    }
}
