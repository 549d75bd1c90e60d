//! Reads a text file however it was saved, and says where in it something is wrong.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// A fault in a file, shown as `file:line: cause`, or as `file: cause` if no one line has it.
#[derive(Debug)]
pub struct FileError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

impl FileError {
    /// A fault in the file as a whole.
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self {
            path: path.to_owned(),
            line: None,
            cause: cause.to_string(),
        }
    }

    /// A fault on one line, counted from 1.
    pub fn at(path: &Path, line: usize, cause: impl Display) -> Self {
        Self {
            line: Some(line),
            ..Self::new(path, cause)
        }
    }
}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for FileError {}

/// Reads a file of at most `limit` bytes and [`decode`]s it.
pub fn read(path: &Path, limit: u64) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    // A pipe or a device has no length to ask for, so the limit applies to the reading itself.
    File::open(path)
        .and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|error| FileError::new(path, format_args!("cannot read it: {error}")))?;
    if bytes.len() as u64 > limit {
        let cause = format!("the file is larger than the limit of {limit} bytes");
        return Err(FileError::new(path, cause));
    }
    decode(path, &bytes)
}

/// The text in `bytes`, with no byte-order mark and with `\n` for every line end.
///
/// Takes UTF-8 and UTF-16 of either byte order, with or without a mark. Anything else is read as
/// Latin-1: the formats here are ASCII but for comments and names, and distinct names stay distinct.
/// `path` only names the file in errors.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String, FileError> {
    let decoded = match utf16_unit(bytes) {
        Some(unit) => decode_utf16(bytes, unit),
        None => decode_8_bit(bytes),
    };
    // DOS editors end a file with Ctrl-Z.
    let text = decoded
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    match text.find('\0') {
        None => Ok(text),
        Some(offset) => Err(FileError::at(
            path,
            1 + text[..offset].matches('\n').count(),
            "this is not UTF-8 or UTF-16 text; save the file as UTF-8",
        )),
    }
}

/// A piece of a file as an error message shows it: quoted, short, and with no control characters.
pub fn quoted(piece: &str) -> String {
    const LONGEST: usize = 40;
    match piece.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}...", &piece[..end]),
        None => format!("{piece:?}"),
    }
}

/// How to read one code unit, if `bytes` are UTF-16.
fn utf16_unit(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    // Without a mark, ASCII characters show the order: their high bytes are zero.
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |first| (head.iter().skip(first).step_by(2)).filter(|&&byte| byte == 0);
    let (even, odd) = (zeros(0).count(), zeros(1).count());
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ if even.max(odd) <= head.len() / 8 => None,
        _ if odd > even => Some(u16::from_le_bytes),
        _ => Some(u16::from_be_bytes),
    }
}

/// Decodes UTF-16, with a NUL for each broken character so that [`decode`] can name its line.
fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0, unit));
    char::decode_utf16(units)
        .map(|character| character.unwrap_or('\0'))
        .collect()
}

fn decode_8_bit(bytes: &[u8]) -> String {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    match str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# caf\u{e9}\nB 3 4\n\nE\n";

    fn decoded(bytes: &[u8]) -> Result<String, String> {
        decode(Path::new("f.txt"), bytes).map_err(|error| error.to_string())
    }

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_way_of_saving_reads_the_same() {
        for mark in ["", "\u{feff}"] {
            for end in ["\n", "\r\n", "\r"] {
                let saved = format!("{mark}{}", TEXT.replace('\n', end));
                for bytes in [
                    utf16(&saved, u16::to_le_bytes),
                    utf16(&saved, u16::to_be_bytes),
                    saved.into_bytes(),
                ] {
                    assert_eq!(decoded(&bytes).unwrap(), TEXT, "{bytes:?}");
                }
            }
        }
        assert_eq!(decoded(b"# caf\xe9\nB 3 4\n\nE\n\x1a").unwrap(), TEXT);
        assert_eq!(decoded(b"").unwrap(), "");
    }

    #[test]
    fn what_is_not_text_is_refused_with_its_line() {
        let cause = "this is not UTF-8 or UTF-16 text; save the file as UTF-8";
        let stray = decoded(b"one line\r\nand a stray \0 byte");
        assert_eq!(stray.unwrap_err(), format!("f.txt:2: {cause}"));
        let mut cut = utf16("a\nb\ncd", u16::to_le_bytes);
        cut.pop();
        assert_eq!(decoded(&cut).unwrap_err(), format!("f.txt:3: {cause}"));
    }

    #[test]
    fn the_size_limit_is_exact() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml");
        let size = path.metadata().unwrap().len();
        assert!(read(&path, size).unwrap().contains("[package]"));
        let error = read(&path, size - 1).unwrap_err().to_string();
        assert!(error.contains("larger than the limit"), "{error}");
    }

    #[test]
    fn a_missing_file_is_named() {
        let error = read(Path::new("absent.txt"), 9).unwrap_err().to_string();
        assert!(error.starts_with("absent.txt: cannot read it"), "{error}");
    }

    #[test]
    fn quoted_pieces_are_short_and_inert() {
        assert_eq!(quoted("a\u{1b}[2J"), r#""a\u{1b}[2J""#);
        let long = quoted(&"\u{e9}".repeat(99));
        assert_eq!(long, format!("\"{}\"...", "\u{e9}".repeat(40)));
    }
}
