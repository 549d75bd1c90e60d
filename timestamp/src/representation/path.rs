//! What the integer, length and exponential codes share: each packs the path from the root of a
//! binary tree into a word, and rescales by replacing a prefix of that path.
//!
//! They take no notice of size estimates. The children of `p` are `p0`, `p10`, `p110` and so on,
//! and a last child drops its final zero, so two children are `p0` and `p1`.

use std::cmp::Ordering;
use std::fmt::Debug;

use super::{Coding, Need, Rescale};

/// A string of left (0) and right (1) turns from the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    /// The turns as a binary fraction of [`Path::ONE`].
    turns: u128,
    pub(super) depth: u32,
}

impl Path {
    const POINT: u32 = 127;
    const ONE: u128 = 1 << Self::POINT;
    pub(super) const ROOT: Self = Self::new(0, 0);

    /// The path whose turns are the low `depth` bits of `turns`, the first turn highest.
    pub(super) const fn new(turns: u128, depth: u32) -> Self {
        Self {
            turns: turns << (Self::POINT - depth),
            depth,
        }
    }

    /// The inverse of [`Path::new`].
    pub(super) fn turns(self) -> u128 {
        self.turns >> (Self::POINT - self.depth)
    }

    /// How many left turns come before the first right turn.
    pub(super) fn leading_zeros(self) -> u32 {
        (self.turns.leading_zeros() - 1).min(self.depth)
    }

    fn end(self) -> u128 {
        self.turns + (Self::ONE >> self.depth)
    }

    fn common_prefix(self, other: Self) -> Self {
        let agree = (self.turns ^ other.turns).leading_zeros() - 1;
        let depth = agree.min(self.depth).min(other.depth);
        Self::new(self.turns >> (Self::POINT - depth), depth)
    }

    fn replace_prefix(self, from: Self, to: Self) -> Self {
        Self {
            turns: to.turns + (((self.turns - from.turns) << from.depth) >> to.depth),
            depth: self.depth - from.depth + to.depth,
        }
    }

    /// The shortest path whose subtree lies between the fractions `start` and `end`.
    fn largest_within(start: u128, end: u128) -> Option<Self> {
        let widest = (end - start).checked_ilog2()?;
        (0..=widest).rev().find_map(|width| {
            let turns = start.next_multiple_of(1 << width);
            (turns + (1 << width) <= end).then_some(Self {
                turns,
                depth: Self::POINT - width,
            })
        })
    }

    /// Reads a path such as `"0110"`.
    #[cfg(test)]
    pub(super) fn parse(turns: &str) -> Self {
        Self::new(
            u128::from_str_radix(&format!("0{turns}"), 2).unwrap(),
            turns.len() as u32,
        )
    }
}

/// A way to pack a [`Path`] into a word.
pub trait PathCode: Debug + Send {
    /// A packed path.
    type Word: Copy + Debug + Send;

    /// A code that is `bits` wide.
    fn with_width(bits: u32) -> Self;

    /// Packs `path`, if it fits.
    fn encode(&self, path: Path) -> Option<Self::Word>;

    /// Unpacks a word.
    fn decode(&self, word: Self::Word) -> Path;

    /// The left and right children of `word`, if both fit.
    fn children(&self, word: Self::Word) -> Option<(Self::Word, Self::Word)>;

    /// Lexicographic order, a path coming before its extensions.
    fn order(&self, a: Self::Word, b: Self::Word) -> Ordering;

    /// The levels gained by replacing the prefix `from` with `to`.
    /// It is above zero only if every path that fitted still fits.
    fn gain(&self, from: Path, to: Path) -> u32 {
        from.depth.saturating_sub(to.depth)
    }
}

impl<C: PathCode> Coding for C {
    type Span = C::Word;

    fn new(bits: u32) -> Self {
        Self::with_width(bits)
    }

    fn whole(&self) -> C::Word {
        self.encode(Path::ROOT).expect("the empty path fits")
    }

    fn split(&self, span: &C::Word, _part: u64, _whole: u64) -> Option<(C::Word, C::Word)> {
        self.children(*span)
    }

    fn compare(&self, a: &C::Word, b: &C::Word) -> Ordering {
        self.order(*a, *b)
    }

    fn between(&self, low: Option<&C::Word>, high: Option<&C::Word>) -> Option<C::Word> {
        let start = low.map_or(0, |&word| self.decode(word).end());
        let end = high.map_or(Path::ONE, |&word| self.decode(word).turns);
        self.encode(Path::largest_within(start, end)?)
    }

    fn plan(
        &self,
        first: &C::Word,
        last: &C::Word,
        to: C::Word,
        _need: Need,
    ) -> Option<Rescale<C::Word>> {
        let from = self.decode(*first).common_prefix(self.decode(*last));
        let gain = self.gain(from, self.decode(to));
        if gain == 0 {
            return None;
        }
        Some(Rescale {
            from: self.encode(from)?,
            to,
            gain,
        })
    }

    fn apply(&self, plan: &Rescale<C::Word>, span: &C::Word) -> C::Word {
        let path = self
            .decode(*span)
            .replace_prefix(self.decode(plan.from), self.decode(plan.to));
        self.encode(path)
            .expect("a rescale that gains levels keeps every path in range")
    }
}
