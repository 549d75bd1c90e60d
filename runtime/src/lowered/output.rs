//! Output: formatted by the task, and written in order at commit.

use crate::engine::Iteration;
use forerun_stm::{Abort, abort};
use std::fmt::{self, Arguments, Display, Formatter, Write};

/// An expression, spaced as `dbg!` shows it.
#[doc(hidden)]
#[macro_export]
macro_rules! __source_text {
    ($value:expr $(,)?) => {
        ::core::stringify!($value)
    };
}

/// Formatted text that remembers the pieces it came in, so that a sink gets the same calls as in
/// the plain program, and fails at the same one.
#[derive(Default)]
pub struct Pieces {
    text: String,
    ends: Vec<usize>,
}

impl Pieces {
    /// Lets `write!` work without a trait in scope.
    pub fn write_fmt(&mut self, text: Arguments<'_>) -> fmt::Result {
        fmt::write(self, text)
    }

    /// The text. If formatting failed, the plain copy finds out what the program makes of that.
    pub fn finish(self, written: fmt::Result) -> Self {
        written.map_or_else(|_| abort(Abort::Exit), |()| self)
    }

    /// Has `print` write the text when the iteration commits, on the thread that entered the site.
    pub fn print(self, iteration: &Iteration<'_>, print: fn(&str)) {
        let text = self.text;
        (iteration.task).defer_output(text.capacity(), move || print(&text));
    }
}

impl Write for Pieces {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.text.push_str(piece);
        self.ends.push(self.text.len());
        Ok(())
    }
}

impl Display for Pieces {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut start = 0;
        let mut write =
            |&end: &usize| f.write_str(&self.text[std::mem::replace(&mut start, end)..end]);
        self.ends.iter().try_for_each(&mut write)
    }
}
