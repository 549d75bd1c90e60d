//! The ways in which a value is copied.

/// A way to copy a `T`.
pub trait Copies<T> {
    /// A value that can stand in for this one.
    fn copy(value: &T) -> T;

    /// The same, in place of a value whose memory may be used again.
    #[inline]
    fn copy_to(target: &mut T, value: &T) {
        *target = Self::copy(value);
    }
}

/// By `Clone`.
#[derive(Default)]
pub struct ByClone;

impl<T: Clone> Copies<T> for ByClone {
    #[inline(always)]
    fn copy(value: &T) -> T {
        value.clone()
    }

    #[inline(always)]
    fn copy_to(target: &mut T, value: &T) {
        target.clone_from(value);
    }
}
