//! The ways to code a place in the execution tree, behind one interface.
//!
//! The five finite codes are those of Cleary, McWha and Pearson, *Timestamp Representations for
//! Virtual Sequences* (University of Waikato, 1996).

mod arithmetic;
mod exponential;
mod integer;
mod length;
mod moving_head;
mod path;
#[cfg(test)]
mod tests;
mod unbounded;

use std::cmp::Ordering;
use std::fmt::Debug;

pub use arithmetic::Arithmetic;
pub use exponential::Exponential;
pub use integer::Integer;
pub use length::Length;
pub use moving_head::MovingHead;
pub use unbounded::Unbounded;

/// A timestamp code that a [`Tree`](crate::Tree) can run on. This trait is sealed.
pub trait Representation: Coding {}

impl<C: Coding> Representation for C {}

/// What a tree asks of a representation.
pub trait Coding: Debug + Send + Sized {
    /// A timestamp, together with the room that it keeps for descendants.
    type Span: Clone + Debug + Send;

    /// Whether some timestamps can be rescaled while the others stay as they are.
    const PARTIAL: bool = true;

    /// A code that is `bits` wide, from 4 to 64.
    fn new(bits: u32) -> Self;

    /// The span of all timestamps.
    fn whole(&self) -> Self::Span;

    /// Cuts `span` in two, the first about `part / whole` of it, unless it is too small to cut.
    fn split(&self, span: &Self::Span, part: u64, whole: u64) -> Option<(Self::Span, Self::Span)>;

    /// The sequential order of two timestamps.
    fn compare(&self, a: &Self::Span, b: &Self::Span) -> Ordering;

    /// The largest span between two others. A missing bound is that end of the whole.
    fn between(&self, low: Option<&Self::Span>, high: Option<&Self::Span>) -> Option<Self::Span>;

    /// Plans to move the spans from `first` to `last` into `target`, if that makes any room.
    fn plan(
        &self,
        first: &Self::Span,
        last: &Self::Span,
        target: Self::Span,
        need: Need,
    ) -> Option<Rescale<Self::Span>>;

    /// Where `plan` moves one of its spans.
    fn apply(&self, plan: &Rescale<Self::Span>, span: &Self::Span) -> Self::Span;

    /// Carries out a rescale to the root without rewriting any span but the last.
    ///
    /// Returns `false`, having done nothing, if the caller must [`apply`](Self::apply) it to each.
    fn move_head(&mut self, _plan: &Rescale<Self::Span>, _last: &mut Self::Span) -> bool {
        false
    }
}

/// Where a rescale must make room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// Among the spans that it moves.
    Within,
    /// After the last of them.
    After,
}

/// A move of the spans in `from` to `to` that keeps their order.
#[derive(Debug)]
pub struct Rescale<S> {
    pub(crate) from: S,
    pub(crate) to: S,
    /// The bits of precision that each span gains.
    pub(crate) gain: u32,
}
