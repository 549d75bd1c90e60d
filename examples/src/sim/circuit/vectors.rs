//! Reads files of input vectors.

use std::path::Path;

use super::statement::numbered;
use crate::text::FileError;

/// Input vectors, one after another.
#[derive(Debug, Default, PartialEq)]
pub struct Vectors {
    pub count: usize,
    pub bits: Vec<bool>,
}

/// Reads one vector of `width` bits from each line. Spaces, comments and blank lines are skipped,
/// except that a circuit without inputs takes one clock for every line.
pub fn parse(path: &Path, text: &str, width: usize) -> Result<Vectors, FileError> {
    let mut vectors = Vectors::default();
    for (line, text) in numbered(text).filter(|(_, text)| width == 0 || !text.is_empty()) {
        for character in text.chars().filter(|character| !character.is_whitespace()) {
            if !matches!(character, '0' | '1') {
                let cause = format!("a vector is made of 0s and 1s, not {character:?}");
                return Err(FileError::at(path, line, cause));
            }
            vectors.bits.push(character == '1');
        }
        let length = vectors.bits.len() - vectors.count * width;
        if length != width {
            let cause = format!("the vector has {length} bits, but the circuit has {width} inputs");
            return Err(FileError::at(path, line, cause));
        }
        vectors.count += 1;
    }
    if vectors.count == 0 {
        let cause = format!("the file has no vectors; each is a line of {width} 0s and 1s");
        return Err(FileError::new(path, cause));
    }
    Ok(vectors)
}
