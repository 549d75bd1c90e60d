//! The name of a line: an object and a place in it, in one word.
//!
//! | the 58 bits of the place | name |
//! |---|---|
//! | `0`, a number | an element, or the hash of a key |
//! | `100`, a [`Path`] | the part at that path |
//! | `101`, a `Path` | whatever is inside that part |
//! | `110`, a start and a length | a range of elements, which is only ever read |
//! | `111`, a constant | the whole, the length, or the announcement of a range |

use std::ops::Range;

/// The most objects that a site and the sites around it may have together.
pub const MAX_OBJECTS: usize = 64;

const PLACE_BITS: u32 = 58;
const WHOLE: u64 = (1 << PLACE_BITS) - 1;
const LENGTH: u64 = WHOLE - 1;
const HERALD: u64 = WHOLE - 2;
const UNREAD: u64 = WHOLE - 3;

const PAYLOAD_BITS: u32 = 55;
const PART: u64 = 0b100;
const INSIDE: u64 = 0b101;
const RANGE: u64 = 0b110;
/// The bits of a range's length. Its start has the rest.
const SPAN_BITS: u32 = 27;

/// Elements and hashes are numbered below this.
pub(crate) const PLACES: u64 = 1 << (PLACE_BITS - 1);

/// The way from an object to a part of it. No two ways have the same bits.
///
/// It is a 1 and then each step. A step is a number and two bits that give its width. The
/// narrowest is for a field, and an index takes the first of the others that it fits. Once room is
/// short, a small index takes the upper half of the narrowest.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Path(u64);

impl Path {
    pub(crate) const ROOT: Self = Self(1);

    const WIDTHS: [u32; 4] = [6, 12, 20, 28];
    /// Fields and small indices are numbered below this.
    const HALF: u64 = 1 << (Self::WIDTHS[0] - 1);
    /// Room is short in a path of more bits than this.
    const SHORT: u32 = 23;

    #[inline(always)]
    fn then<const TAG: usize>(self, value: u64) -> Option<Self> {
        let bits = Self::WIDTHS[TAG];
        let fits = value >> bits == 0 && self.0 >> (PAYLOAD_BITS - bits - 2) == 0;
        fits.then_some(Self((self.0 << bits | value) << 2 | TAG as u64))
    }

    /// `None` if the path would not fit.
    #[inline(always)]
    pub(crate) fn index(self, at: usize) -> Option<Self> {
        match at as u64 {
            at if self.0 >> Self::SHORT != 0 && at < Self::HALF => self.then::<0>(Self::HALF + at),
            at if at >> Self::WIDTHS[1] == 0 => self.then::<1>(at),
            at if at >> Self::WIDTHS[2] == 0 => self.then::<2>(at),
            at => self.then::<3>(at),
        }
    }

    #[inline(always)]
    pub(crate) fn field(self, number: u8) -> Option<Self> {
        self.then::<0>(Some(number.into()).filter(|&number| number < Self::HALF)?)
    }

    /// The path without its last step, and that step if it is an index.
    fn split_last(self) -> Option<(Self, Option<u64>)> {
        let (tag, rest) = (self.0 as usize & 3, self.0 >> 2);
        let bits = Self::WIDTHS[tag];
        let number = rest & ((1 << bits) - 1);
        let index = match tag {
            0 => number.checked_sub(Self::HALF),
            _ => Some(number),
        };
        (self != Self::ROOT).then_some((Self(rest >> bits), index))
    }

    /// The parts that this one is inside of, the innermost first, without the object itself.
    pub(crate) fn ancestors(self) -> impl Iterator<Item = Self> {
        let parent = |path: &Self| Some(path.split_last()?.0).filter(|&up| up != Self::ROOT);
        std::iter::successors(parent(&self), parent)
    }

    fn first_index(mut self) -> u64 {
        let mut first = 0;
        while let Some((parent, index)) = self.split_last() {
            (self, first) = (parent, index.unwrap_or(first));
        }
        first
    }
}

/// A line, the unit of conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u64);

/// Which part of its object a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// The whole value, or a long range of it.
    Whole,
    /// The length of a collection.
    Length,
    /// An element or a part of one by its index, or a map's entry by the hash of its key.
    At(u64),
}

impl Key {
    #[inline]
    pub(crate) fn at(object: usize, place: u64) -> Self {
        Self((object as u64) << PLACE_BITS | place)
    }

    /// The line `place` on from this one.
    #[inline]
    pub(crate) fn offset(self, place: usize) -> Self {
        Self(self.0 + place as u64)
    }

    #[inline]
    pub(crate) fn whole(object: usize) -> Self {
        Self::at(object, WHOLE)
    }

    #[inline]
    pub(crate) fn length(object: usize) -> Self {
        Self::at(object, LENGTH)
    }

    /// A line for changes that no reader can notice.
    pub(crate) fn unread(object: usize) -> Self {
        Self::at(object, UNREAD)
    }

    #[inline(always)]
    pub(crate) fn part(object: usize, path: Path) -> Self {
        Self::at(object, PART << PAYLOAD_BITS | path.0)
    }

    #[inline(always)]
    pub(crate) fn inside(object: usize, path: Path) -> Self {
        Self::at(object, INSIDE << PAYLOAD_BITS | path.0)
    }

    /// Stands before a range in a log. Any write sets its written bit, as none can set a range's.
    #[inline]
    pub(crate) fn herald(object: usize) -> Self {
        Self::at(object, HERALD)
    }

    /// Whether the line only announces the range that follows it in a log.
    pub fn is_herald(self) -> bool {
        self.0 & WHOLE == HERALD
    }

    /// `None` if the range does not fit.
    pub(crate) fn range(object: usize, range: &Range<usize>) -> Option<Self> {
        let (start, len) = (range.start as u64, range.len() as u64);
        (start >> (PAYLOAD_BITS - SPAN_BITS) == 0 && len >> SPAN_BITS == 0)
            .then(|| Self::at(object, RANGE << PAYLOAD_BITS | start << SPAN_BITS | len))
    }

    /// The first three bits of the place, and the others.
    #[inline]
    fn split(self) -> (u64, u64) {
        (
            self.0 >> PAYLOAD_BITS & 7,
            self.0 & ((1 << PAYLOAD_BITS) - 1),
        )
    }

    /// The elements that the line stands for, if it is a range.
    pub fn as_range(self) -> Option<Range<u64>> {
        let (kind, bits) = self.split();
        let start = bits >> SPAN_BITS;
        (kind == RANGE).then(|| start..start + (bits & ((1 << SPAN_BITS) - 1)))
    }

    /// The number of the object, in the order of tracking.
    #[inline]
    pub fn object(self) -> usize {
        (self.0 >> PLACE_BITS) as usize
    }

    /// The object as a member of a one-word set.
    #[inline]
    pub(crate) fn object_bit(self) -> u64 {
        1 << self.object()
    }

    /// The part of the object.
    #[inline]
    pub fn line(self) -> Line {
        match (self.0 & WHOLE, self.split()) {
            (place @ (..PLACES | UNREAD), _) => Line::At(place),
            (LENGTH, _) => Line::Length,
            (_, (PART | INSIDE, path)) => Line::At(Path(path).first_index()),
            _ => Line::Whole,
        }
    }

    /// A hash whose high bits are good.
    #[inline]
    pub fn hash(self) -> u64 {
        self.0.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn paths_are_distinct_and_can_be_retraced() {
        let indices = [0, 1, 63, 64, 4095, 4096, 70_000, (1 << 20) - 1];
        let mut seen = std::collections::HashSet::new();
        for first in indices {
            let row = Path::ROOT.index(first).unwrap();
            for path in (indices.map(|at| row.index(at)).into_iter()).chain([row.field(0)]) {
                let path = path.unwrap();
                assert!(seen.insert(path.0) && path.ancestors().eq([row]));
                assert_eq!(Key::part(3, path).line(), Line::At(first as u64));
            }
            assert!(seen.insert(row.0));
        }
    }

    #[test]
    fn what_does_not_fit_is_refused() {
        let far = (1 << 28) - 1;
        assert!(Path::ROOT.index(far + 1).is_none());
        assert!(Path::ROOT.index(far).unwrap().index(far).is_none());
        assert!(Key::range(0, &(0..far)).is_none());
        let range = Key::range(63, &(far..far + 9)).unwrap().as_range();
        assert_eq!(range, Some(far as u64..far as u64 + 9));
    }
}
