//! Counting rollbacks by variable and by line, in bounded space.

use super::{Cause, Conflict};
use forerun_stm::{Key, Line};
use std::collections::BTreeMap;

/// The lines of one variable that are counted at once.
const LINES: usize = 2048;
/// The lines of one variable that are reported.
const HOTTEST: usize = 5;

/// A part of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Spot {
    Whole,
    Length,
    /// Elements that are read together.
    Range,
    /// Where a generator stands after an iteration.
    Draws,
    Index(u64),
    /// A map's entry, by the hash of its key.
    Hash(u64),
    Process(u32),
}

impl Spot {
    /// It takes a map's hash for an index.
    pub(crate) fn of(line: Key) -> Self {
        match line.line() {
            Line::Whole if line.is_herald() || line.as_range().is_some() => Self::Range,
            Line::Whole => Self::Whole,
            Line::Length => Self::Length,
            Line::At(index) => Self::Index(index),
        }
    }

    /// `key` is empty unless a map's key is known.
    pub(crate) fn describe(self, key: &str) -> String {
        match self {
            Self::Whole => "the whole value".into(),
            Self::Length => "the length".into(),
            Self::Range => "a range of elements".into(),
            Self::Draws => "the number of draws".into(),
            Self::Index(index) => format!("index {index}"),
            Self::Hash(hash) if key.is_empty() => format!("a key with hash {hash:x}"),
            Self::Hash(_) => format!("key {key}"),
            Self::Process(process) => format!("process {process}"),
        }
    }
}

#[derive(Default)]
struct Variable {
    rollbacks: u64,
    /// Each line's rollbacks, and its key.
    lines: BTreeMap<Spot, (u64, String)>,
}

impl Variable {
    fn hottest(&self) -> Vec<(&Spot, &(u64, String))> {
        let mut lines: Vec<_> = self.lines.iter().collect();
        lines.sort_by_key(|(_, (count, _))| std::cmp::Reverse(*count));
        lines
    }
}

#[derive(Default)]
pub(crate) struct Conflicts(BTreeMap<&'static str, Variable>);

impl Conflicts {
    pub(crate) fn add(&mut self, variable: &'static str, spot: Spot, key: String, rollbacks: u64) {
        let variable = self.0.entry(variable).or_default();
        variable.rollbacks += rollbacks;
        if variable.lines.len() >= LINES {
            // The colder half goes. A line that is hot soon earns its place again.
            let mut counts: Vec<_> = variable.lines.values().map(|line| line.0).collect();
            let median = *counts.select_nth_unstable(LINES / 2).1;
            variable.lines.retain(|_, line| line.0 > median);
        }
        let line = variable.lines.entry(spot).or_default();
        line.0 += rollbacks;
        if line.1.is_empty() {
            line.1 = key;
        }
    }

    /// The line of a variable with the most rollbacks.
    pub(super) fn hottest(&self, variable: &str) -> Option<Spot> {
        Some(*self.0.get(variable)?.hottest().first()?.0)
    }

    /// Joins the counts with the share of iterations that each variable chains.
    pub(super) fn list(&self, chains: &BTreeMap<&'static str, f64>) -> Vec<Conflict> {
        let only_chained = chains.keys().filter(|name| !self.0.contains_key(*name));
        let untouched = Variable::default();
        let mut list: Vec<_> = (self.0.keys().chain(only_chained))
            .map(|&name| {
                let variable = self.0.get(name).unwrap_or(&untouched);
                let hottest = variable.hottest().into_iter().take(HOTTEST);
                let cause = |(spot, (count, key)): (&Spot, &(u64, String))| Cause {
                    what: spot.describe(key),
                    count: *count,
                };
                Conflict {
                    variable: name,
                    rollbacks: variable.rollbacks,
                    hottest: hottest.map(cause).collect(),
                    chained: chains.get(name).copied().unwrap_or(0.0),
                }
            })
            .collect();
        list.sort_by_key(|conflict| std::cmp::Reverse(conflict.rollbacks));
        list
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hot_line_survives_a_flood_of_cold_ones() {
        let mut conflicts = Conflicts::default();
        for n in 0..50_000 {
            let index = if n % 100 == 0 { 7 } else { 1000 + n };
            conflicts.add("cells", Spot::Index(index), String::new(), 1);
        }
        assert!(conflicts.0["cells"].lines.len() <= LINES);
        let cells = &conflicts.list(&BTreeMap::new())[0];
        assert_eq!(cells.rollbacks, 50_000);
        assert_eq!(cells.hottest[0].what, "index 7");
        assert_eq!(cells.hottest[0].count, 500);
    }
}
