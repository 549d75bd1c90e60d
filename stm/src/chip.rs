//! The rollback chip, in software: incremental state saving for a large array of lines.
//!
//! The hardware keeps a whole copy of the address space for every mark frame, and searches a
//! line's written bits for its latest version on each read. Software cannot afford either, so the
//! roles are turned round. The latest version of every line stays in place, and a mark frame holds
//! only the versions that were overwritten while it was the current one. The written bits say
//! which lines the current frame holds already.
//!
//! Copying is lazy: a line is copied when a version that a rollback may need is about to be
//! overwritten, and at no other time. A seldom-written line therefore costs nothing to `mark`,
//! `advance` or the wrapping of the ring, and every operation takes time in proportion to the
//! lines written, not to the size of the state.

use std::collections::VecDeque;
use std::fmt;
use std::ops::{Deref, Index, IndexMut};
use std::slice::SliceIndex;

/// Mark frames in the first ring. A full ring is replaced by one twice the size.
const FIRST_RING: usize = 16;

/// An array of lines that can return to earlier marks.
///
/// It reads as a slice. Writing through [`write`](Self::write) or `chip[line] = ..` saves the
/// line's old value, once between two marks. A change made through a shared reference, as with a
/// `Cell`, is not seen. Chips are equal if their lines are.
///
/// ```
/// use forerun_stm::RollbackChip;
///
/// let mut chip = RollbackChip::new(vec![0u64; 1000]);
/// chip.mark();
/// chip[7] += 1;
/// chip.mark();
/// chip[7] += 1;
/// chip.rollback(1)?;
/// assert_eq!(chip[7], 1);
/// chip.advance(1)?;
/// assert!(chip.rollback(1).is_err());
/// # Ok::<(), forerun_stm::ChipError>(())
/// ```
#[derive(Clone)]
pub struct RollbackChip<T> {
    lines: Vec<T>,
    /// One bit a line: whether the current mark frame holds its earlier version.
    written: Vec<u64>,
    /// The ring of mark frames, oldest first, each as the number of `versions` that it holds.
    frames: VecDeque<usize>,
    /// Overwritten versions and their lines, frame after frame.
    versions: VecDeque<(usize, T)>,
}

/// A rollback or an advance over more marks than the chip holds. The chip is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChipError {
    operation: &'static str,
    asked: usize,
    held: usize,
}

impl<T> RollbackChip<T> {
    /// A chip that holds `lines`, with no marks.
    pub fn new(lines: Vec<T>) -> Self {
        Self {
            written: vec![0; lines.len().div_ceil(64)],
            lines,
            frames: VecDeque::with_capacity(FIRST_RING),
            versions: VecDeque::new(),
        }
    }

    /// Starts again from `lines`, with no marks.
    pub fn reset(&mut self, lines: Vec<T>) {
        *self = Self::new(lines);
    }

    /// The latest version of a line.
    ///
    /// # Panics
    /// If there is no such line.
    pub fn read(&self, line: usize) -> &T {
        &self.lines[line]
    }

    /// Replaces the latest version of a line.
    ///
    /// # Panics
    /// If there is no such line.
    pub fn write(&mut self, line: usize, value: T) {
        let old = std::mem::replace(&mut self.lines[line], value);
        if self.must_save(line) {
            self.save(line, old);
        }
    }

    /// Marks the present state as one to which a rollback may return.
    pub fn mark(&mut self) {
        self.flip_written_bits();
        self.frames.push_back(0);
    }

    /// Returns to the state just before the `k`th latest mark, and forgets those `k` marks.
    ///
    /// # Errors
    /// If the chip holds fewer than `k` marks.
    pub fn rollback(&mut self, k: usize) -> Result<(), ChipError> {
        self.require("roll back", k)?;
        self.flip_written_bits();
        let undone: usize = self.frames.drain(self.frames.len() - k..).sum();
        self.flip_bits_before(self.versions.len() - undone);
        for (line, old) in self.versions.drain(self.versions.len() - undone..).rev() {
            self.lines[line] = old;
        }
        Ok(())
    }

    /// Gives up the `k` oldest marks, and frees the versions that only they needed.
    ///
    /// # Errors
    /// If the chip holds fewer than `k` marks.
    pub fn advance(&mut self, k: usize) -> Result<(), ChipError> {
        self.require("advance over", k)?;
        if k == self.frames.len() {
            self.flip_written_bits();
        }
        let fossils: usize = self.frames.drain(..k).sum();
        self.versions.drain(..fossils);
        Ok(())
    }

    /// The marks to which a rollback can still return.
    pub fn marks(&self) -> usize {
        self.frames.len()
    }

    /// The lines written since the latest mark, each of which was copied once.
    pub fn written_lines(&self) -> usize {
        self.frames.back().copied().unwrap_or(0)
    }

    fn require(&self, operation: &'static str, asked: usize) -> Result<(), ChipError> {
        let held = self.marks();
        if asked > held {
            return Err(ChipError {
                operation,
                asked,
                held,
            });
        }
        Ok(())
    }

    fn must_save(&self, line: usize) -> bool {
        !self.frames.is_empty() && self.written[line / 64] >> (line % 64) & 1 == 0
    }

    fn save(&mut self, line: usize, old: T) {
        if let Some(frame) = self.frames.back_mut() {
            *frame += 1;
            self.written[line / 64] |= 1 << (line % 64);
            self.versions.push_back((line, old));
        }
    }

    /// Clears the written bits of the current frame, as it stops being the current one.
    fn flip_written_bits(&mut self) {
        self.flip_bits_before(self.versions.len());
    }

    /// Flips the bits of the lines in the latest frame, whose versions stop at `end`.
    fn flip_bits_before(&mut self, end: usize) {
        for (line, _) in self.versions.range(end - self.written_lines()..end) {
            self.written[line / 64] ^= 1 << (line % 64);
        }
    }
}

impl<T> Deref for RollbackChip<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.lines
    }
}

impl<T, I: SliceIndex<[T]>> Index<I> for RollbackChip<T> {
    type Output = I::Output;

    fn index(&self, lines: I) -> &I::Output {
        &self.lines[lines]
    }
}

impl<T: Clone> IndexMut<usize> for RollbackChip<T> {
    fn index_mut(&mut self, line: usize) -> &mut T {
        if line < self.lines.len() && self.must_save(line) {
            self.save(line, self.lines[line].clone());
        }
        &mut self.lines[line]
    }
}

impl<T: PartialEq> PartialEq for RollbackChip<T> {
    fn eq(&self, other: &Self) -> bool {
        self.lines == other.lines
    }
}

impl<T: Eq> Eq for RollbackChip<T> {}

impl<T: fmt::Debug> fmt::Debug for RollbackChip<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.fmt(f)
    }
}

impl fmt::Display for ChipError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "cannot {} {} marks: the chip holds {}",
            self.operation, self.asked, self.held
        )
    }
}

impl std::error::Error for ChipError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_full_copies() {
        let (mut deepest, mut refused, mut undone) = (0, 0, 0);
        for seed in 1..=200u64 {
            let mut bits = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut below = |n: usize| {
                bits ^= bits << 13;
                bits ^= bits >> 7;
                bits ^= bits << 17;
                (bits >> 20) as usize % n
            };
            let size = 1 + below(if seed % 2 == 0 { 4 } else { 150 });
            let mut plain = vec![0; size];
            let mut copies: Vec<Vec<usize>> = Vec::new();
            let mut chip = RollbackChip::new(plain.clone());
            for step in 0..600 {
                let (line, k) = (below(size), below(4));
                match below(200) {
                    0 => {
                        (plain, copies) = (vec![step; size], Vec::new());
                        chip.reset(plain.clone());
                    }
                    1..50 => {
                        plain[line] = step;
                        chip.write(line, step);
                    }
                    50..100 => {
                        plain[line] += step;
                        chip[line] += step;
                    }
                    100..165 => {
                        copies.push(plain.clone());
                        chip.mark();
                    }
                    _ if k > copies.len() => {
                        assert!(chip.rollback(k).is_err() && chip.advance(k).is_err());
                        refused += 1;
                    }
                    165..185 => {
                        if let Some(copy) = copies.drain(copies.len() - k..).next() {
                            plain = copy;
                            undone += 1;
                        }
                        chip.rollback(k).unwrap();
                    }
                    _ => {
                        copies.drain(..k);
                        chip.advance(k).unwrap();
                    }
                }
                assert_eq!((&chip[..], chip.marks()), (&plain[..], copies.len()));
                assert_eq!(*chip.read(line), plain[line]);
                let bits_set: u32 = chip.written.iter().map(|word| word.count_ones()).sum();
                assert_eq!(bits_set as usize, chip.written_lines());
                deepest = deepest.max(chip.marks());
            }
        }
        assert!(deepest > 2 * FIRST_RING && refused > 100 && undone > 100);
    }

    #[test]
    fn a_line_is_copied_once_a_frame_and_only_when_written() {
        let mut chip = RollbackChip::new(vec![0; 100]);
        chip[1] = 1;
        assert!(chip.versions.is_empty());
        for _ in 0..10 * FIRST_RING {
            chip.mark();
            chip[2] += 1;
            chip[2] += 1;
            assert_eq!(chip.versions.len(), chip.marks());
            chip.advance(chip.marks().saturating_sub(3)).unwrap();
        }
        assert_eq!(chip[1], 1);
        assert_eq!(
            chip.rollback(4).unwrap_err().to_string(),
            "cannot roll back 4 marks: the chip holds 3"
        );
    }
}
