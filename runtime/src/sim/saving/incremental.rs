//! Incremental state saving, on the rollback chip.

use forerun_stm::RollbackChip;

use super::{Model, Moment, Saver, Undo};

/// Saves only the lines that an event writes.
///
/// The state is a [`RollbackChip`], or a pair of a small part that is cloned for every event and
/// a chip. The simulator marks, rolls back and advances the chip. A handler only reads and writes
/// its lines, and does not reset or replace it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Incremental;

/// A state that is made of a part to clone and a chip.
pub trait OnChip {
    type Small;
    type Line;

    fn chip(&self) -> &RollbackChip<Self::Line>;
    fn chip_mut(&mut self) -> &mut RollbackChip<Self::Line>;
    fn small(&self) -> Self::Small;
    fn set_small(&mut self, small: Self::Small);
}

impl<T> OnChip for RollbackChip<T> {
    type Small = ();
    type Line = T;

    fn chip(&self) -> &Self {
        self
    }

    fn chip_mut(&mut self) -> &mut Self {
        self
    }

    fn small(&self) {}

    fn set_small(&mut self, (): ()) {}
}

impl<S: Clone, T> OnChip for (S, RollbackChip<T>) {
    type Small = S;
    type Line = T;

    fn chip(&self) -> &RollbackChip<T> {
        &self.1
    }

    fn chip_mut(&mut self) -> &mut RollbackChip<T> {
        &mut self.1
    }

    fn small(&self) -> S {
        self.0.clone()
    }

    fn set_small(&mut self, small: S) {
        self.0 = small;
    }
}

const MEDDLED: &str = "a handler may only read and write the lines of its rollback chip";

impl<M: Model<State: OnChip>> Saver<M> for Incremental {
    /// The marks that the chip should hold.
    type Track = usize;
    type Saved = <M::State as OnChip>::Small;
    const COMMITS: bool = true;

    #[inline]
    fn save(&self, marks: &mut usize, state: &mut M::State) -> Self::Saved {
        assert!(state.chip().marks() == *marks, "{MEDDLED}");
        *marks += 1;
        state.chip_mut().mark();
        state.small()
    }

    #[inline]
    fn bytes(&self, _: &M, state: &M::State, _: &Self::Saved) -> usize {
        state.chip().written_lines() * size_of::<(usize, <M::State as OnChip>::Line)>()
    }

    fn undo(
        &self,
        _: &M,
        marks: &mut usize,
        state: &mut M::State,
        _: &M::Event,
        small: Self::Saved,
        _: Undo,
    ) {
        assert!(state.chip().marks() == *marks, "{MEDDLED}");
        *marks -= 1;
        state.chip_mut().rollback(1).expect(MEDDLED);
        state.set_small(small);
    }

    #[inline]
    fn commit(
        &self,
        marks: &mut usize,
        state: &mut M::State,
        _: &mut Self::Saved,
        _: impl FnOnce() -> Option<(M::Event, Moment)>,
    ) {
        *marks -= 1;
        state.chip_mut().advance(1).expect(MEDDLED);
    }
}
