//! The exponential code: a count of leading left turns, then the rest of the path.

use std::cmp::Ordering;

use super::Integer;
use super::integer::Numbered;
use super::path::{Path, PathCode};

/// An exponent that counts the leading zeros of the path, and an [`Integer`] mantissa for the rest.
///
/// The earliest part of the tree can grow about twice as deep as the latest. The exponent takes
/// `log2(bits)` bits, rounded up. Once it is full, further zeros go in the mantissa.
#[derive(Debug)]
pub struct Exponential {
    max_exponent: u32,
    mantissa: Integer,
}

/// A path of `exponent` zeros followed by `mantissa`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Float {
    pub(super) exponent: u32,
    pub(super) mantissa: Numbered,
}

impl Exponential {
    fn exponent(&self, path: Path) -> u32 {
        path.leading_zeros().min(self.max_exponent)
    }
}

impl PathCode for Exponential {
    type Word = Float;

    fn with_width(bits: u32) -> Self {
        let exponent_bits = bits.next_power_of_two().ilog2();
        Self {
            max_exponent: (1 << exponent_bits) - 1,
            mantissa: Integer::with_width(bits - exponent_bits),
        }
    }

    fn encode(&self, path: Path) -> Option<Float> {
        let exponent = self.exponent(path);
        let mantissa = self
            .mantissa
            .encode(Path::new(path.turns(), path.depth - exponent))?;
        Some(Float { exponent, mantissa })
    }

    fn decode(&self, word: Float) -> Path {
        let tail = self.mantissa.decode(word.mantissa);
        Path::new(tail.turns(), word.exponent + tail.depth)
    }

    #[inline]
    fn children(&self, word: Float) -> Option<(Float, Float)> {
        let (left, right) = self.mantissa.children(word.mantissa)?;
        let left = if word.mantissa.depth == 0 && word.exponent < self.max_exponent {
            Float {
                exponent: word.exponent + 1,
                ..word
            }
        } else {
            Float {
                mantissa: left,
                ..word
            }
        };
        Some((
            left,
            Float {
                mantissa: right,
                ..word
            },
        ))
    }

    #[inline]
    fn order(&self, a: Float, b: Float) -> Ordering {
        // Fewer zeros mean later, unless nothing follows them: that path is an ancestor.
        match a.exponent.cmp(&b.exponent) {
            Ordering::Equal => self.mantissa.order(a.mantissa, b.mantissa),
            Ordering::Less if a.mantissa.depth == 0 => Ordering::Less,
            Ordering::Greater if b.mantissa.depth == 0 => Ordering::Greater,
            zeros => zeros.reverse(),
        }
    }

    fn gain(&self, from: Path, to: Path) -> u32 {
        if from.turns() != 0 {
            let mantissa = |path: Path| path.depth - self.exponent(path);
            mantissa(from).saturating_sub(mantissa(to))
        } else if to.turns() == 0 {
            from.depth.saturating_sub(to.depth)
        } else {
            // Paths under `from` may go on with more zeros than a mantissa holds.
            0
        }
    }
}
