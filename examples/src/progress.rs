//! One line on stderr that says what is running, shown only on a terminal.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

/// Longer lines would wrap on a narrow terminal, and a wrapped line cannot be overwritten.
const WIDTH: usize = 72;

/// A status line. It is wiped when dropped, so drop it before printing results.
#[must_use = "the line is wiped when this is dropped"]
pub struct Progress {
    /// Columns that the line now takes.
    shown: usize,
}

impl Progress {
    /// Shows `status` until the result is dropped.
    pub fn show(status: impl Display) -> Self {
        let line: String = match io::stderr().is_terminal() {
            true => status.to_string().chars().take(WIDTH).collect(),
            false => String::new(),
        };
        draw(&line);
        Self {
            shown: line.chars().count(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        draw(&" ".repeat(self.shown));
    }
}

/// Writes `line` and goes back to its start. Progress is not worth failing for.
fn draw(line: &str) {
    if !line.is_empty() {
        let _ = io::stderr().write_all(format!("{line}\r").as_bytes());
    }
}
