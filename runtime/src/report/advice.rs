//! What holds a site back, and what to change, in words.

use super::replay::Replay;
use super::tally::{PlainRun, Reason, Tally};
use super::text::{percent, seconds};
use super::{Conflict, Row, Spot};
use crate::site::{Bar, Frost, Hold};
use forerun_stm::Abort;

/// A reason for running plain matters from this share of the site's time on.
const NOTABLE_TIME: f64 = 0.25;
/// Rollbacks matter from this many for each committed iteration on.
const NOTABLE_ROLLBACKS: f64 = 0.1;
/// A cause of running in order matters if it strikes once in this many iterations.
const NOTABLE_STOPS: u64 = 1000;
/// From this share on, each iteration is said to need the one before.
const CHAIN: f64 = 0.95;
/// A repair that costs less than this share of a first run has skipped a pure prefix.
const CHEAP_REPAIR: f64 = 0.5;

pub(super) fn advise(tally: &Tally, row: &Row, replay: Option<&Replay>) -> Vec<String> {
    let iterations = row.stats.committed + row.stats.plain;
    let is_notable = |run: &&PlainRun| run.time >= NOTABLE_TIME * row.time.as_secs_f64();
    let notable = || tally.plain.iter().filter(is_notable);
    let mut advice: Vec<_> = notable().filter_map(|run| on_plain(run, row)).collect();
    advice.extend(on_features(tally, row));
    let stops = tally.stops.iter();
    let stops = stops.filter(|(_, count)| count * NOTABLE_STOPS >= row.stats.committed);
    advice.extend(stops.filter_map(|&(why, _)| on_stop(why, tally)));
    advice.extend(on_conflicts(tally, row, replay));
    if advice.is_empty() && notable().any(|run| run.reason == Reason::Held(Hold::Lost)) {
        advice.push(on_loss(row, replay));
    }
    if row.stats.cancelbacks * 100 > iterations {
        let text = "Work was often cancelled to make room. Raise `Builder::memory_limit`.";
        advice.push(text.into());
    }
    advice
}

/// The features for variables that have been in the way.
fn on_features(tally: &Tally, row: &Row) -> impl Iterator<Item = String> {
    let is_obstacle = |name: &str| {
        let stops = |why| tally.stops.iter().any(|stop| stop.0 == why);
        row.conflicts.iter().any(|one| one.variable == name)
            || stops(Abort::Frozen) && tally.frozen.iter().any(|one| one.name == name)
    };
    let wanted = tally
        .unadapted
        .iter()
        .filter(move |(name, _)| is_obstacle(name));
    wanted.map(|(name, feature)| {
        format!(
            "`{name}` is tracked as one value. Turn on Forerun's Cargo feature `{feature}`, which \
            knows its type."
        )
    })
}

fn on_plain(run: &PlainRun, row: &Row) -> Option<String> {
    Some(match run.reason {
        Reason::Barred(Bar::Off) => "Nothing is speculated in mode off. Use mode auto.".into(),
        Reason::Barred(Bar::OneThread) => "A site needs two threads and two cores to gain \
            anything. For a prediction on this machine, set FORERUN_MODE=always."
            .into(),
        Reason::Barred(Bar::NoUnwinding) => "Speculation has to catch panics. Build with \
            panic = \"unwind\", and stay out of destructors that run during a panic."
            .into(),
        Reason::Barred(Bar::ShortStack) => "Give the calling thread a larger stack.".into(),
        Reason::Barred(Bar::Refused(what)) => {
            format!("A site with {what} always runs plain. Change that, or mark code without it.")
        }
        Reason::Held(Hold::TooFine) => format!(
            "An iteration takes {}, which cannot pay for tracking it. Mark a loop further out, or \
            give each iteration a chunk of the work.",
            seconds(run.time / run.iterations as f64)
        ),
        Reason::Held(Hold::TooShort) => format!(
            "A visit takes {}, which cannot pay for waking a helper. Mark the loop that calls \
            this one instead.",
            seconds(row.time.as_secs_f64() / row.visits.max(1) as f64)
        ),
        _ => return None,
    })
}

fn on_stop(why: Abort, tally: &Tally) -> Option<String> {
    Some(match why {
        Abort::InOrder(what) => format!(
            "An iteration that reaches {what} waits for all before it, and the work after it is \
            lost. Make that rare, or push what it needs onto a Vec and act after the loop."
        ),
        Abort::Unshareable(name) => format!(
            "`{name}` cannot be shared or rolled back: its type is not Sync, or is a lock, an \
            atomic, a channel or a file. Use a plain value or collection in its place."
        ),
        Abort::Frozen => {
            let others =
                (tally.frozen.iter()).filter(|one| !tally.unadapted.contains_key(one.name));
            let each = others.map(|one| match one.frost {
                Frost::TooLarge => format!(
                    "`{}` is too large to copy, so tasks cannot write it. Keep its bulk in a Vec.",
                    one.name
                ),
                Frost::Borrowed => format!(
                    "`{}` is borrowed while the site runs, so tasks cannot write it. Loop over \
                    indices instead.",
                    one.name
                ),
                Frost::Unique => format!(
                    "`{}` cannot be copied, so tasks cannot write it. Make its type Clone and \
                    Send.",
                    one.name
                ),
            });
            Some(each.collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())?
        }
        Abort::Memory => "An iteration writes or recurses too much to be a task. Split it, write \
            elements rather than whole collections, or raise `Builder::memory_limit`."
            .into(),
        _ => return None,
    })
}

fn on_conflicts(tally: &Tally, row: &Row, replay: Option<&Replay>) -> Option<String> {
    let spot = |conflict: &Conflict| tally.conflicts.hottest(conflict.variable);
    let chains = row.conflicts.iter().filter(|one| one.chained >= CHAIN);
    let chains: Vec<_> = chains.collect();
    let is_cheap = replay.is_some_and(|replay| replay.repair < CHEAP_REPAIR);
    if let Some(first) = chains.first() {
        let names: Vec<_> = chains.iter().map(|c| format!("`{}`", c.variable)).collect();
        let remedy = match spot(first) {
            _ if is_cheap => "Only the work that reads nothing changeable runs in parallel.",
            Some(spot @ (Spot::Whole | Spot::Length)) => &format!(
                "{} If the need is real, no number of cores can help.",
                remedy(spot)
            ),
            _ => {
                "No number of cores can help. Break the chain, move costly work that does not \
                need it to the top of the body, or mark a loop over several such chains."
            }
        };
        return Some(format!(
            "As written, each iteration needs the one before: it reads what that one wrote to {}. \
            {remedy}",
            names.join(" and ")
        ));
    }
    let wasted = row.stats.rolled_back as f64 / row.stats.committed.max(1) as f64;
    let worst = row.conflicts.first()?;
    // Rollbacks with no line to blame come from exits, or from chaos.
    if wasted < NOTABLE_ROLLBACKS || worst.rollbacks * 10 < row.stats.rolled_back {
        return None;
    }
    let (spot, hottest) = spot(worst).zip(worst.hottest.first())?;
    let is_hot = hottest.count * 2 >= worst.rollbacks;
    let share = percent(hottest.count as f64 / worst.rollbacks as f64);
    Some(match (worst.variable, &hottest.what) {
        (name, _) if is_cheap => format!(
            "Iterations often meet in `{name}`, but repairs are cheap: most of the work reads \
            nothing changeable, and is kept."
        ),
        (name, what) if is_hot => format!(
            "In `{name}`, {what} causes {share} of the rollbacks. {}",
            remedy(spot)
        ),
        (name, _) => format!(
            "Nearby iterations often meet in `{name}`, at no one place. Order the work so that \
            neighbours touch different parts of it."
        ),
    })
}

fn remedy(spot: Spot) -> &'static str {
    match spot {
        Spot::Whole => {
            "It is tracked as one value. If it is a collection, reach it by index or key, and mark \
            functions of other modules that take it #[speculative(helper)]. If it is a total or a \
            list of results, only update it in the loop (`+=`, `push`), and read it afterwards."
        }
        Spot::Length => {
            "Its length is read and changed. Size it before the loop, or only push to it there."
        }
        _ => {
            "Keep that one in a variable of its own that the loop only updates, or write it only \
            when it changes."
        }
    }
}

/// Speculation lost, though nothing in the code stands out.
fn on_loss(row: &Row, replay: Option<&Replay>) -> String {
    let should_gain = row.predictions.first().is_some_and(|p| p.speedup > 1.3);
    match replay.filter(|_| !should_gain) {
        Some(replay) if replay.review > replay.cost => format!(
            "Committing an iteration takes {}, on one thread, and running it only {}. Output and \
            updates such as `push` are applied there, so compute what they need beforehand.",
            seconds(replay.review),
            seconds(replay.cost)
        ),
        Some(replay) => format!(
            "An iteration takes {} plain and {} tracked, which leaves too little to gain. Do more \
            work for each access, or mark a loop further out.",
            seconds(replay.plain),
            seconds(replay.cost)
        ),
        None => "Speculation lost with no sign of a cause in the code. Check that other work is \
            not using the cores."
            .into(),
    }
}
