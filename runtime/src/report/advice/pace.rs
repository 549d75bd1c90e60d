//! Advice on why a site ran plain, and on why speculation lost.

use super::text::{percent, seconds};
use super::{Replay, Tally, listed, variables};
use crate::report::tally::{PlainRun, Reason};
use crate::site::{Bar, Hold};

/// A reason for running plain matters from this share of the site's time on.
const NOTABLE_TIME: f64 = 0.25;
/// A visit of more seconds than this is several times what waking a helper takes.
const SHORT_VISIT: f64 = 300e-6;
/// Tasks that take this many times the plain copy's time leave two cores little to gain.
const DEAR: f64 = 1.4;

fn notable(tally: &Tally) -> impl Iterator<Item = &PlainRun> {
    let least = NOTABLE_TIME * tally.time.as_secs_f64();
    tally.plain.iter().filter(move |run| run.time >= least)
}

pub(super) fn on_plain(tally: &Tally) -> Vec<String> {
    let advise = |run: &PlainRun| match run.reason {
        Reason::Barred(bar) => on_bar(bar, tally),
        Reason::Held(hold) => on_hold(hold, run, tally),
        Reason::Forced | Reason::Between => None,
    };
    notable(tally).filter_map(advise).collect()
}

fn on_bar(bar: Bar, tally: &Tally) -> Option<String> {
    Some(match bar {
        Bar::Off => "Nothing is speculated in mode off. Use mode auto.".into(),
        Bar::OneThread => "A site needs two threads and two cores to gain anything. To see its \
            conflicts on this machine, set FORERUN_MODE=always."
            .into(),
        Bar::NoUnwinding => "Speculation has to catch panics. Build with panic = \"unwind\", and \
            stay out of destructors that run during a panic."
            .into(),
        Bar::ShortStack => "Give the calling thread a larger stack.".into(),
        Bar::Refused(what) => {
            let bounds = variables::bounds(tally, "").filter(|_| what.starts_with("items "));
            let remedy = bounds.unwrap_or("Change that, or mark code without it.".into());
            format!("A site with {what} always runs plain. {remedy}")
        }
        Bar::InsideTask => return None,
    })
}

fn on_hold(hold: Hold, run: &PlainRun, tally: &Tally) -> Option<String> {
    let (time, each) = (tally.time.as_secs_f64(), run.time / run.iterations as f64);
    let visit = time / tally.visits.max(1) as f64;
    Some(match hold {
        // The loop further out is a site already, and its row says what holds it back.
        Hold::TooFine | Hold::TooShort if tally.outermost.is_zero() => return None,
        Hold::TooShort | Hold::MayLeave if tally.has_inner => return None,
        Hold::TooFine => format!(
            "An iteration takes {}, which cannot pay for tracking it. Mark a loop further out, or \
            give each iteration a chunk of the work.",
            seconds(each)
        ),
        Hold::TooShort if visit < SHORT_VISIT => format!(
            "A visit takes {}, which cannot pay for waking a helper. Mark the loop that calls \
            this one instead.",
            seconds(visit)
        ),
        Hold::TooShort => format!(
            "The end of a visit takes {} of its time, and no iterations are left to run beside \
            it. Split the work into more iterations, or mark a loop inside this one.",
            percent(run.time / time)
        ),
        Hold::MayLeave => format!(
            "An iteration takes {}, and one that left the loop by `break` or `return` would run \
            twice, which so few iterations cannot make up for. Let the loop run to its end and \
            look through its results afterwards, or mark a loop inside this one.",
            seconds(each)
        ),
        Hold::Copying => format!("Tasks did little but copy. {}", on_copies(tally)),
        Hold::Measuring | Hold::Lost | Hold::Inner => return None,
    })
}

fn on_copies(tally: &Tally) -> String {
    match tally.sample.replaced().next() {
        Some(name) => format!(
            "A write clones all of `{name}`. {}",
            variables::on_coarseness(tally, name).unwrap_or(variables::BY_PARTS.into())
        ),
        None => "A write clones the whole element or row that it borrows. Write just the part \
            that changes, as in `grid[y][x] = v`, or keep that part in a Vec of its own."
            .into(),
    }
}

/// Why speculation lost. Unless `is_unexplained`, only a cause that other advice would leave.
pub(super) fn on_loss(
    tally: &Tally,
    replay: Option<&Replay>,
    is_unexplained: bool,
) -> Option<String> {
    notable(tally).find(|run| run.reason == Reason::Held(Hold::Lost))?;
    let (labour, drops) = (&tally.labour, tally.drops);
    let tracked = labour.time / labour.iterations.max(1) as f64;
    let plain = tally.plain_cost();
    let is_dear = plain.is_some_and(|plain| tracked > DEAR * plain);
    let is_counted = labour.tracking > (1.0 - 1.0 / DEAR) * labour.time;
    let remedy = match labour.copying > labour.tracking / 2.0 {
        true => on_copies(tally),
        false => "Copy what an iteration uses often into local variables and write them back \
            once, or mark a loop that does more work for each access."
            .into(),
    };
    Some(match replay {
        _ if is_counted || is_dear && is_unexplained => {
            let each = |count: u64| count / labour.iterations.max(1);
            let plain = plain.map(|plain| format!(" and {} plain", seconds(plain)));
            format!(
                "Tracking costs too much: an iteration takes {} tracked{}. Its tracked reads come \
                to {} and its writes to {}. {remedy}",
                seconds(tracked),
                plain.unwrap_or_default(),
                each(labour.reads),
                each(labour.writes)
            )
        }
        _ if drops.tracking > drops.chained => format!(
            "Long iterations were dropped early, because tracking took too much of their time. \
            {remedy}"
        ),
        _ if !is_unexplained => return None,
        _ if drops.chained > 0 => format!(
            "Long iterations were dropped early, because they read what the one before was \
            writing in {}. Give each iteration data of its own, or mark a loop inside this one.",
            listed(tally.objects.iter().copied(), "or")
        ),
        Some(replay) if replay.review > replay.cost => format!(
            "Committing an iteration takes {}, on one thread, and running it only {}. Output and \
            updates such as `push` are applied there, so compute what they need beforehand.",
            seconds(replay.review),
            seconds(replay.cost)
        ),
        _ => "Speculation lost, though few iterations conflicted and little tracking was seen. \
            Other work may be using the cores, or the loop may be waiting for memory."
            .into(),
    })
}
