//! Advice on what iterations need of each other.

use super::text::percent;
use super::{Row, Tally, listed, variables};
use crate::report::{Conflict, Spot};

/// Rollbacks matter from this many for each committed iteration on.
const NOTABLE_ROLLBACKS: f64 = 0.1;
/// A variable with less than this share of them is not their cause.
const LEAST_BLAME: f64 = 0.1;
/// From this share on, each iteration is said to need the one before.
const CHAIN: f64 = 0.95;
/// A generator is a chain if this share of iterations start where they were not predicted to. Each
/// costs the tasks under way.
const MISDRAWN: f64 = 0.1;
/// Fewer wrong predictions than this may be those from which the number of draws was learnt.
const LEARNING: u64 = 4;

pub(super) fn advise(tally: &Tally, row: &Row) -> Vec<String> {
    let least = MISDRAWN * row.stats.committed as f64;
    let misdrawn = tally.misdraws.iter();
    let misdrawn = misdrawn.filter(|&(_, &count)| count >= LEARNING && count as f64 >= least);
    let mut advice: Vec<_> = misdrawn.map(|(name, _)| on_draws(name)).collect();
    let conflicts = || (row.conflicts.iter()).filter(|c| !tally.misdraws.contains_key(c.variable));
    let chains: Vec<_> = conflicts().filter(|one| one.chained >= CHAIN).collect();
    advice.extend(match chains.is_empty() {
        true => (conflicts().next()).and_then(|worst| on_meetings(tally, row, worst)),
        false => Some(on_chains(tally, row, &chains)),
    });
    advice
}

fn on_draws(name: &str) -> String {
    format!(
        "The generator `{name}` is a chain: the number of words that an iteration draws from it \
        varies, so the next cannot know where it starts. {}",
        variables::SEED
    )
}

fn on_chains(tally: &Tally, row: &Row, chains: &[&Conflict]) -> String {
    let names = || chains.iter().map(|chain| chain.variable);
    let mut remedies = Vec::new();
    for name in names() {
        let remedy = variables::on_coarseness(tally, name).unwrap_or_else(|| {
            match tally.sample.link(name) {
                Some(spot @ (Spot::Whole | Spot::Length | Spot::Range)) => remedy(name, spot),
                _ => "If the need is real, these iterations cannot overlap: move costly work \
                    that does not need it to the top of the body, or mark a loop inside this one \
                    or one over several such chains."
                    .into(),
            }
        });
        remedies.extend((!remedies.contains(&remedy)).then_some(remedy));
    }
    let kept = "Only the work that reads nothing changeable runs in parallel.";
    remedies.splice(..0, row.has_cheap_repairs.then(|| kept.into()));
    format!(
        "As it is tracked, each iteration needs the one before: it reads what that one wrote to \
        {}. {}",
        listed(names(), "and"),
        remedies.join(" ")
    )
}

fn on_meetings(tally: &Tally, row: &Row, worst: &Conflict) -> Option<String> {
    let (name, rollbacks) = (worst.variable, row.stats.rolled_back as f64);
    // Rollbacks with no line to blame come from exits, or from chaos.
    if rollbacks < NOTABLE_ROLLBACKS * row.stats.committed as f64
        || (worst.rollbacks as f64) < LEAST_BLAME * rollbacks
    {
        return None;
    }
    let (spot, hottest) = tally.conflicts.hottest(name).zip(worst.hottest.first())?;
    let coarseness = variables::on_coarseness(tally, name);
    Some(match () {
        () if row.has_cheap_repairs => format!(
            "Iterations often meet in `{name}`, but repairs are cheap: most of the work reads \
            nothing changeable, and is kept."
        ),
        () if hottest.count * 2 >= worst.rollbacks => format!(
            "In `{name}`, {} causes {} of the rollbacks. {}",
            hottest.what,
            percent(hottest.count as f64 / worst.rollbacks as f64),
            coarseness.unwrap_or_else(|| remedy(name, spot))
        ),
        () => format!(
            "Nearby iterations often meet in `{name}`, at no one place. {}",
            coarseness
                .unwrap_or("Order the work so that neighbours touch different parts of it.".into())
        ),
    })
}

fn remedy(name: &str, spot: Spot) -> String {
    match spot {
        Spot::Whole => format!(
            "`{name}` is read or written as one value. {} If it is a total or a list of results, \
            only update it in the loop (`+=`, `push`), and read it afterwards.",
            variables::BY_PARTS
        ),
        Spot::Range => format!(
            "A slice or a scan of `{name}` reads all of its range. Read only the elements that \
            are needed."
        ),
        Spot::Length => format!(
            "The length of `{name}` is read and changed. Size it before the loop, or only push to \
            it there."
        ),
        _ => "Keep that one in a variable of its own that the loop only updates, or write it only \
            when it changes."
            .into(),
    }
}
