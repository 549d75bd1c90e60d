//! The counts that a runtime keeps.

/// What the sites under a [`Runtime`](crate::Runtime) have done.
///
/// A statement of a marked block, and a condition or branch of a marked `if`, count as one
/// iteration each. An iteration of a nested site counts as part of the outer one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    pub(crate) committed: u64,
    pub(crate) rolled_back: u64,
    pub(crate) plain: u64,
    pub(crate) rescales: u64,
    pub(crate) cancelbacks: u64,
}

impl Stats {
    /// Iterations that ran speculatively and took effect.
    pub fn committed(&self) -> u64 {
        self.committed
    }

    /// Runs of an iteration that were thrown away.
    pub fn rolled_back(&self) -> u64 {
        self.rolled_back
    }

    /// Iterations that ran as plain code.
    pub fn plain(&self) -> u64 {
        self.plain
    }

    /// Times that timestamps were rescaled to make room for new ones.
    pub fn rescales(&self) -> u64 {
        self.rescales
    }

    /// Tasks that were discarded to free timestamps or memory.
    pub fn cancelbacks(&self) -> u64 {
        self.cancelbacks
    }

    /// What has been added since the counts were `earlier`.
    pub(crate) fn since(&self, earlier: &Self) -> Self {
        Self {
            committed: self.committed - earlier.committed,
            rolled_back: self.rolled_back - earlier.rolled_back,
            plain: self.plain - earlier.plain,
            rescales: self.rescales - earlier.rescales,
            cancelbacks: self.cancelbacks - earlier.cancelbacks,
        }
    }

    pub(crate) fn add(&mut self, more: &Self) {
        self.committed += more.committed;
        self.rolled_back += more.rolled_back;
        self.plain += more.plain;
        self.rescales += more.rescales;
        self.cancelbacks += more.cancelbacks;
    }
}
