//! The name of a line: an object and a place in it, in one word.

/// The most objects that a site and the sites around it may have together.
pub const MAX_OBJECTS: usize = 64;

const PLACE_BITS: u32 = 58;
const WHOLE: u64 = (1 << PLACE_BITS) - 1;
const LENGTH: u64 = WHOLE - 1;

/// Elements and hashes are numbered below this.
pub(crate) const PLACES: u64 = 1 << (PLACE_BITS - 1);

/// A line, the unit of conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(u64);

/// Which part of its object a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// The whole value.
    Whole,
    /// The length of a collection.
    Length,
    /// An element by its index, or a map's entry by the hash of its key.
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
        match self.0 & WHOLE {
            WHOLE => Line::Whole,
            LENGTH => Line::Length,
            place => Line::At(place),
        }
    }

    /// A hash whose high bits are good.
    #[inline]
    pub fn hash(self) -> u64 {
        self.0.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}
