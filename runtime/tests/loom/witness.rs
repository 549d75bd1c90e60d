//! An element through which loom sees every read, copy, store and drop.
#![allow(unsafe_code)]

use loom::cell::UnsafeCell;

pub struct Witness(UnsafeCell<u64>);

// SAFETY: only `&mut self` writes the cell.
unsafe impl Sync for Witness {}

#[forerun::speculative(pure)]
impl Witness {
    pub fn list(values: &[u64]) -> Vec<Self> {
        values.iter().map(|&value| Self::new(value)).collect()
    }

    pub fn values(list: &[Self]) -> Vec<u64> {
        list.iter().map(Self::get).collect()
    }

    pub fn new(value: u64) -> Self {
        Self(UnsafeCell::new(value))
    }

    pub fn get(&self) -> u64 {
        // SAFETY: only `&mut self` writes the cell.
        let value = self.0.with(|value| unsafe { *value });
        assert_ne!(value, u64::MAX, "Causality violation: read after its drop");
        value
    }

    /// Tells loom of a write through `&self`, and makes none.
    pub fn scribble(&self) {
        self.0.with_mut(|_| {});
    }

    pub fn set(&mut self, to: u64) {
        // SAFETY: the borrow is exclusive.
        self.0.with_mut(|value| unsafe { *value = to });
    }
}

#[forerun::speculative(pure)]
impl Clone for Witness {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }

    fn clone_from(&mut self, other: &Self) {
        self.set(other.get());
    }
}

#[forerun::speculative(pure)]
impl Drop for Witness {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.set(u64::MAX);
        }
    }
}
