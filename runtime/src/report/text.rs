//! The report as text.

use super::{Cause, Report, Row};
use std::fmt::{self, Display, Formatter};

const WIDTH: usize = 100;
const LABEL: usize = 14;
/// With this share of the iterations repaired, the rest cannot have gained much.
const NEARLY_ALL: f64 = 0.9;

/// With commas between the thousands.
fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

fn counted(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub(super) fn seconds(time: f64) -> String {
    match time {
        ..1e-6 => format!("{:.1} ns", time * 1e9),
        ..1e-3 => format!("{:.1} µs", time * 1e6),
        ..1.0 => format!("{:.1} ms", time * 1e3),
        _ => format!("{time:.2} s"),
    }
}

fn bytes(bytes: usize) -> String {
    match bytes {
        ..1024 => format!("{bytes} B"),
        1024..0x10_0000 => format!("{:.1} KiB", bytes as f64 / 1024.0),
        _ => format!("{:.1} MiB", bytes as f64 / f64::from(0x10_0000)),
    }
}

/// Writes each item on a line of its own, and the label beside the first.
fn section(
    f: &mut Formatter<'_>,
    mut label: &str,
    items: impl IntoIterator<Item = String>,
) -> fmt::Result {
    (items.into_iter())
        .try_for_each(|item| write!(f, "\n  {:LABEL$}{item}", std::mem::take(&mut label)))
}

/// Breaks a paragraph between words.
fn wrap(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH - LABEL - 2 => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "forerun report: {}", self.summary())?;
        self.rows
            .iter()
            .try_for_each(|row| write!(f, "\n\n{row}"))?;
        self.notes().try_for_each(|(heading, advice)| {
            write!(f, "\n\n{heading}")?;
            section(f, "advice", wrap(advice))
        })
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (visit, iteration) = match self.is_simulation {
            true => ("run", "event"),
            false => ("visit", "iteration"),
        };
        let stats = self.stats;
        let total = stats.committed + stats.plain;
        let part = |count| {
            let share = percent(count as f64 / total.max(1) as f64);
            format!("{} ({share})", grouped(count))
        };
        write!(f, "{} at {}:{}", self.name, self.file, self.line)?;
        let (visits, time) = (
            counted(self.visits, visit),
            seconds(self.time.as_secs_f64()),
        );
        let ran = format!("{} in {visits}, {time}", counted(total, iteration));
        let note = "(short recursive calls count as part of their caller)";
        section(
            f,
            "ran",
            [ran]
                .into_iter()
                .chain(self.is_recursive.then(|| note.into())),
        )?;
        section(f, "time", self.savings())?;
        let speculative = match self.is_simulation || stats.committed == 0 {
            true => part(stats.committed),
            false => format!(
                "{}, of which {} ran again at commit, on one thread",
                part(stats.committed),
                grouped(self.repaired)
            ),
        };
        let verdict = match self.has_cheap_repairs {
            true => "so only the calls whose results were kept ran in parallel",
            false => "so next to nothing ran in parallel",
        };
        let is_serial = self.repaired as f64 > NEARLY_ALL * stats.committed as f64;
        let verdict = is_serial.then(|| verdict.into());
        section(f, "speculative", [speculative].into_iter().chain(verdict))?;
        let cause = |cause: &Cause| format!("{}: {}", grouped(cause.count), cause.what);
        let because = |one| format!("  {}", cause(one));
        let reasons = self.plain.iter().map(because);
        section(f, "plain", [part(stats.plain)].into_iter().chain(reasons))?;
        let costs = format!(
            "{}, {}, {}, peak memory {}",
            counted(stats.rolled_back, "rollback"),
            counted(stats.rescales, "rescale"),
            counted(stats.cancelbacks, "cancelback"),
            bytes(self.peak_memory)
        );
        section(f, "costs", [costs])?;
        section(f, "in order", self.in_order.iter().map(cause))?;
        let conflicts = self.conflicts.iter().flat_map(|conflict| {
            let rollbacks = counted(conflict.rollbacks, "rollback");
            let mut head = format!("`{}`: {rollbacks}", conflict.variable);
            if conflict.chained >= 0.001 {
                let share = percent(conflict.chained);
                head += &format!("; {share} of iterations need the one before");
            }
            // Lines that were hit once each are no hotter than the rest.
            let is_hot = |line: &&Cause| line.count > 1 || conflict.hottest.len() == 1;
            let hottest = conflict.hottest.iter().filter(is_hot).map(because);
            [head].into_iter().chain(hottest)
        });
        section(f, "conflicts", conflicts)?;
        if !self.trusted.is_empty() {
            section(f, "trusted", wrap(&self.trusted.join(", ")))?;
        }
        if let Some(first) = self.predictions.first() {
            let each = self.predictions.iter();
            let each: Vec<_> = each
                .map(|one| format!("{:.1}x on {} cores", one.speedup, one.cores))
                .collect();
            let line = format!("{} (not measured)", each.join(", "));
            let caveat = "(rough: nested tasks are not replayed; time it against FORERUN_MODE=off)";
            let caveat = first.is_rough.then(|| caveat.into());
            section(f, "predicted", [line].into_iter().chain(caveat))?;
        }
        let why_not = self.why_unpredicted.iter();
        section(
            f,
            "predicted",
            why_not.flat_map(|why| wrap(&format!("nothing: {why}"))),
        )?;
        (self.advice.iter()).try_for_each(|advice| section(f, "advice", wrap(advice)))
    }
}
