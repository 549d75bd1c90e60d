//! Reads boards in the format of the Lee-TM benchmark.
//!
//! | line | meaning |
//! |---|---|
//! | `B width height` | the board; comes first |
//! | `P x y` | a pad, counted from 0 |
//! | `J x1 y1 x2 y2` | a wire; its ends are pads even with no `P` line |
//! | `E` | the end |
//!
//! Letters may be lower case, blank lines are skipped, and `#` starts a comment.

use std::num::IntErrorKind;
use std::path::Path;

use super::board::{Board, Wire};
use crate::text::{self, FileError, quoted};

const MAX_BYTES: u64 = 16 << 20;
/// The search for a wire that cannot be laid may visit, and remember, every cell.
const MAX_SIDE: usize = 2_000;
const MAX_WIRES: usize = 100_000;

/// Reads the board in a file.
pub fn read(path: &Path) -> Result<Board, FileError> {
    parse(path, &text::read(path, MAX_BYTES)?)
}

/// Reads the board in `text`. `path` only names the file in errors.
pub fn parse(path: &Path, text: &str) -> Result<Board, FileError> {
    let mut reader = Reader::default();
    let mut last = 0;
    for (number, line) in (1..).zip(text.lines()) {
        let content = line.split_once('#').map_or(line, |(content, _)| content);
        // One field more than the longest line has is enough to tell that there are too many.
        let fields: Vec<&str> = content.split_whitespace().take(6).collect();
        if let [letter, numbers @ ..] = &fields[..] {
            (reader.line(number, letter, numbers))
                .map_err(|cause| FileError::at(path, number, cause))?;
            last = number;
        }
    }
    match reader.board {
        Some(board) if reader.ended => Ok(board),
        Some(_) => Err(FileError::at(
            path,
            last,
            "the file ends with no `E` line; add one, unless the file was cut short",
        )),
        None => Err(FileError::new(
            path,
            "there is no board in it; a board starts with `B width height`",
        )),
    }
}

#[derive(Default)]
struct Reader {
    board: Option<Board>,
    ended: bool,
}

impl Reader {
    fn line(&mut self, line: usize, letter: &str, fields: &[&str]) -> Result<(), String> {
        if self.ended {
            return Err("there is more after the `E` line that ends the board".into());
        }
        match (letter, &mut self.board) {
            ("B" | "b", None) => {
                let [width, height] = numbers(fields, "B width height")?;
                if [width, height].iter().any(|n| !(1..=MAX_SIDE).contains(n)) {
                    return Err(format!(
                        "the board is {width} by {height}, but each side must be from 1 to {MAX_SIDE}"
                    ));
                }
                self.board = Some(Board::new(width, height));
            }
            (_, None) => {
                let found = quoted(letter);
                return Err(format!("expected `B width height` first, found {found}"));
            }
            ("B" | "b", Some(_)) => return Err("a second `B` line; a file holds one board".into()),
            ("P" | "p", Some(board)) => {
                let [x, y] = numbers(fields, "P x y")?;
                let pad = cell(board, x, y)?;
                board.pads[pad] = true;
            }
            ("J" | "j", Some(board)) => {
                let [x1, y1, x2, y2] = numbers(fields, "J x1 y1 x2 y2")?;
                if board.wires.len() == MAX_WIRES {
                    return Err(format!("more wires than the limit of {MAX_WIRES}"));
                }
                let (from, to) = (cell(board, x1, y1)?, cell(board, x2, y2)?);
                board.join(Wire { from, to, line });
            }
            ("E" | "e", Some(_)) => {
                let [] = numbers(fields, "E")?;
                self.ended = true;
            }
            _ => return Err(format!("expected P, J or E, found {}", quoted(letter))),
        }
        Ok(())
    }
}

/// The `N` numbers of a line that should look like `form`.
fn numbers<const N: usize>(fields: &[&str], form: &str) -> Result<[usize; N], String> {
    if fields.len() != N {
        let amount = if fields.len() < N { "few" } else { "many" };
        return Err(format!("too {amount} fields for `{form}`"));
    }
    let mut numbers = [0; N];
    for (number, field) in numbers.iter_mut().zip(fields) {
        *number = field.parse::<usize>().map_err(|error| match error.kind() {
            IntErrorKind::PosOverflow => format!("{} is too large", quoted(field)),
            _ => format!("{} is not a whole number of 0 or more", quoted(field)),
        })?;
    }
    Ok(numbers)
}

fn cell(board: &Board, x: usize, y: usize) -> Result<usize, String> {
    if x < board.width && y < board.height {
        return Ok(y * board.width + x);
    }
    let (right, bottom) = (board.width - 1, board.height - 1);
    Err(format!(
        "({x}, {y}) is off the board, which runs from (0, 0) to ({right}, {bottom})"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::splitmix::Rng;

    const SMALL: &str = "B 4 3\nP 1 1\nJ 0 0 3 2\nE\n";

    fn parsed(bytes: impl AsRef<[u8]>) -> Result<Board, String> {
        let path = Path::new("b.txt");
        let board = text::decode(path, bytes.as_ref()).and_then(|text| parse(path, &text));
        board.map_err(|error| error.to_string())
    }

    #[test]
    fn reads_pads_and_wires() {
        let board = parsed(SMALL).unwrap();
        assert_eq!((board.width, board.height), (4, 3));
        let pads: Vec<_> = (0..12).filter(|&cell| board.pads[cell]).collect();
        assert_eq!(pads, [0, 5, 11]);
        let (from, to, line) = (0, 11, 3);
        assert_eq!(board.wires, [Wire { from, to, line }]);
    }

    #[test]
    fn every_way_of_typing_reads_the_same() {
        for typed in [
            SMALL.to_lowercase(),
            SMALL.replace(' ', "\t"),
            SMALL.replace(' ', " \u{a0}"),
            SMALL.replace('\n', " # a note\r\n  "),
            format!("\u{feff}{SMALL}\n\n"),
            SMALL.trim_end().to_owned(),
        ] {
            assert_eq!(parsed(&typed), Ok(parsed(SMALL).unwrap()), "{typed:?}");
        }
    }

    #[test]
    fn errors_name_the_line_and_the_cause() {
        for (text, expected) in [
            ("\n# nothing\n", "b.txt: there is no board"),
            ("P 1 1", "b.txt:1: expected `B width height` first"),
            ("B 0 5", "b.txt:1: the board is 0 by 5"),
            ("B 4000000000 4000000000", "b.txt:1: the board is"),
            ("B 99999999999999999999 1", "b.txt:1: \"9999"),
            ("B 2 2\n\nB 2 2", "b.txt:3: a second `B`"),
            ("B 2 2\nP 1", "b.txt:2: too few fields for `P x y`"),
            ("B 2 2\nJ 0 0 1 1 1 1 1", "b.txt:2: too many fields"),
            ("B 2 2\nP -1 0", "b.txt:2: \"-1\" is not a whole number"),
            ("B 2 2\nP 0.5 0", "b.txt:2: \"0.5\" is not a whole number"),
            ("B 3 2\nP 3 0", "b.txt:2: (3, 0) is off the board"),
            ("B 3 2\nJ 0 0 2 2", "b.txt:2: (2, 2) is off the board"),
            ("B 2 2\nQ 1", "b.txt:2: expected P, J or E, found \"Q\""),
            ("B 2 2\nP 1 1\n\n", "b.txt:2: the file ends with no `E`"),
            ("B 2 2\nE\nP 1 1", "b.txt:3: there is more after"),
        ] {
            let error = parsed(text).unwrap_err();
            assert!(error.starts_with(expected), "{text:?} gave {error}");
        }
    }

    #[test]
    fn the_limits_are_exact() {
        assert!(parsed(format!("B {MAX_SIDE} {MAX_SIDE}\nE")).is_ok());
        assert!(parsed(format!("B 1 {}\nE", MAX_SIDE + 1)).is_err());
        let error = parsed(format!("B 2 1\n{}E", "J 0 0 1 0\n".repeat(MAX_WIRES + 1)));
        let expected = format!("b.txt:{}: more wires than the limit", MAX_WIRES + 2);
        assert!(error.unwrap_err().starts_with(&expected));
    }

    /// Noise, or a good file in UTF-8 or UTF-16 with a few bytes changed.
    fn any_bytes(rng: &mut Rng) -> Vec<u8> {
        const LIKELY: &[u8] = b"0123456789 \t\r\n#-BPJE";
        let mut bytes: Vec<u8> = match rng.below(4) {
            0 => (0..rng.below(64)).map(|_| rng.word() as u8).collect(),
            1 => SMALL.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => SMALL.into(),
        };
        for _ in 0..=rng.below(3) {
            let start = rng.below(bytes.len() + 1);
            let end = bytes.len().min(start + rng.below(2));
            let new = match rng.below(4) {
                0 => None,
                1 => Some(rng.word() as u8),
                _ => Some(LIKELY[rng.below(LIKELY.len())]),
            };
            bytes.splice(start..end, new);
        }
        bytes
    }

    #[test]
    fn any_bytes_give_a_sound_board_or_a_printable_error() {
        let (mut boards, mut errors) = (0, 0);
        for seed in 0..20_000 {
            match parsed(any_bytes(&mut Rng(seed))) {
                Ok(board) => {
                    boards += 1;
                    assert_eq!(board.pads.len(), board.width * board.height, "seed {seed}");
                    let on_pads = |wire: &Wire| board.pads[wire.from] && board.pads[wire.to];
                    assert!(board.wires.iter().all(on_pads), "seed {seed}");
                }
                Err(error) => {
                    errors += 1;
                    assert!(error.starts_with("b.txt:"), "seed {seed}");
                    assert!(!error.contains(char::is_control), "seed {seed}");
                }
            }
        }
        assert!(boards > 500 && errors > 500, "{boards} and {errors}");
    }
}
