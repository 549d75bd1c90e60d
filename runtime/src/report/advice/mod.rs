//! What holds a site back, and what to change, in words.

mod dependences;
mod pace;
#[cfg(test)]
mod tests;
mod variables;

use super::replay::Replay;
use super::tally::Tally;
use super::{Row, text};
use forerun_stm::Abort;

/// A cause of running in order matters if it strikes once in this many iterations.
const NOTABLE_STOPS: u64 = 1000;
/// Cancelbacks matter if there is one in this many iterations.
const NOTABLE_CANCELBACKS: u64 = 100;

/// What a marked function that has no site is told.
pub(super) const NO_SITE: &str = "It has no loop outside a closure, and no iterator chain that \
    runs as one, and the mark does not reach into what it calls. Mark the function that has the \
    loop, write the chain as a `for` loop, or mark a block whose statements can run side by side.";

pub(super) fn advise(tally: &Tally, row: &Row, replay: Option<&Replay>) -> Vec<String> {
    let mut advice = pace::on_plain(tally);
    let stops = tally.stops.iter();
    let stops = stops.filter(|(_, count)| count * NOTABLE_STOPS >= row.stats.committed);
    advice.extend(stops.flat_map(|&(why, _)| on_stop(why, tally)));
    // A loop is right to leave the work to the sites inside it while they gain.
    if !tally.gains_inside() {
        advice.extend(dependences::advise(tally, row));
        advice.extend(pace::on_loss(tally, replay, advice.is_empty()));
    }
    if row.stats.cancelbacks * NOTABLE_CANCELBACKS > row.stats.committed + row.stats.plain {
        let text = "Work was often cancelled to make room. Raise `Builder::memory_limit`.";
        advice.push(text.into());
    }
    advice
}

fn on_stop(why: Abort, tally: &Tally) -> Vec<String> {
    vec![match why {
        Abort::InOrder(what) => format!(
            "An iteration that reaches {what} waits for all before it, and the work after it is \
            lost. Make that rare, move it out of the loop, or push what it needs onto a Vec and \
            act after the loop."
        ),
        Abort::Unshareable(name) => variables::on_unshareable(tally, name),
        Abort::Frozen => {
            let frozen = tally.frozen.iter();
            return frozen.map(|one| variables::on_frozen(tally, one)).collect();
        }
        Abort::Memory => "An iteration writes or recurses too much to be a task. Split it, write \
            elements rather than whole collections, or raise `Builder::memory_limit`."
            .into(),
        _ => return Vec::new(),
    }]
}

/// Names in backticks, with a `word` between them.
fn listed<'a>(names: impl IntoIterator<Item = &'a str>, word: &str) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    names.join(&format!(" {word} "))
}
