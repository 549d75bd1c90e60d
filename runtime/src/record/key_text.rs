//! A map's key as text.

use forerun_stm::{Key, Review};
use std::fmt::{self, Write};

/// The most characters of a map's key that are shown.
const LONGEST_KEY: usize = 60;

/// A key on one short line, with no character that a terminal would obey.
#[derive(Default)]
pub(super) struct KeyText(String, usize);

impl KeyText {
    /// The key behind a line, or nothing. This runs the user's `Debug`, so no lock may be held.
    pub(super) fn of(review: &Review<'_, '_>, line: Key) -> String {
        let mut text = Self::default();
        review.show_key(line, &mut text);
        text.0
    }
}

impl Write for KeyText {
    fn write_char(&mut self, c: char) -> fmt::Result {
        self.1 += 1;
        if self.1 > LONGEST_KEY {
            self.0.extend((self.1 == LONGEST_KEY + 1).then_some('…'));
            return Err(fmt::Error);
        } else if c.is_control() {
            self.0.extend(c.escape_default());
        } else {
            self.0.push(c);
        }
        Ok(())
    }

    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| self.write_char(c))
    }
}
