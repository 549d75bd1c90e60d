//! Routes: the indices and fields that lead from a value to a part of it.
//!
//! A route is a list of steps, `(first, (second, ()))`. Which type an index leads to follows from
//! the sealed impls here. A field comes as a pair of functions that anyone can write, so its type
//! must be `'static`, and is checked whenever a version is found by it.

use crate::key::Path;
use std::any::TypeId;

mod sealed {
    pub trait Sealed: Copy + Send + 'static {}
}
pub(crate) use sealed::Sealed;

/// Where a route has got to, in a form that settles the type of what is there.
#[derive(Clone, Copy)]
pub struct Trail {
    pub(crate) path: Path,
    /// The type of the last field on the way.
    pub(crate) lineage: Option<TypeId>,
}

impl Trail {
    pub(crate) const ROOT: Self = Self {
        path: Path::ROOT,
        lineage: None,
    };

    #[inline(always)]
    pub(crate) fn index(self, at: usize) -> Option<Self> {
        let path = self.path.index(at)?;
        Some(Self { path, ..self })
    }
}

/// One step from a `P`.
pub trait Step<P: ?Sized>: Sealed {
    /// What it leads to.
    type Child;

    /// The child, unless an index is out of range.
    fn get(self, parent: &P) -> Option<&Self::Child>;
    /// Likewise.
    fn get_mut(self, parent: &mut P) -> Option<&mut Self::Child>;
    /// `None` if the path would be too long.
    fn extend(self, trail: Trail) -> Option<Trail>;
}

/// An index into a standard sequence.
#[derive(Clone, Copy)]
pub struct At(pub usize);

impl Sealed for At {}

macro_rules! indexed {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> Step<$type> for At {
            type Child = T;

            #[inline(always)]
            fn get(self, parent: &$type) -> Option<&T> {
                parent.get(self.0)
            }

            #[inline(always)]
            fn get_mut(self, parent: &mut $type) -> Option<&mut T> {
                parent.get_mut(self.0)
            }

            #[inline(always)]
            fn extend(self, trail: Trail) -> Option<Trail> {
                trail.index(self.0)
            }
        }
    )*};
}

indexed!([T] Vec<T>, [T] Box<[T]>, [T] std::collections::VecDeque<T>, [T, const N: usize] [T; N]);

/// A field of a `P`: its number, and the two ways to borrow it.
pub struct Field<P, C>(pub u8, pub fn(&P) -> &C, pub fn(&mut P) -> &mut C);

impl<P, C> Clone for Field<P, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, C> Copy for Field<P, C> {}

impl<P: 'static, C: 'static> Sealed for Field<P, C> {}

impl<P: 'static, C: 'static> Step<P> for Field<P, C> {
    type Child = C;

    #[inline(always)]
    fn get(self, parent: &P) -> Option<&C> {
        Some(self.1(parent))
    }

    #[inline(always)]
    fn get_mut(self, parent: &mut P) -> Option<&mut C> {
        Some(self.2(parent))
    }

    #[inline(always)]
    fn extend(self, trail: Trail) -> Option<Trail> {
        Some(Trail {
            path: trail.path.field(self.0)?,
            lineage: Some(TypeId::of::<C>()),
        })
    }
}

/// Is told of each part that a route comes to.
pub trait Visitor {
    /// What to take for the part, or `None` to give up.
    fn visit<'a, T>(&mut self, trail: Trail, part: &'a T, is_last: bool) -> Option<&'a T>;
}

/// Any number of steps from a `P`.
pub trait Route<P>: Sealed {
    /// What it ends at.
    type Leaf;
    /// Whether it has no step.
    const IS_EMPTY: bool;

    /// The leaf, unless an index is out of range.
    fn get(self, parent: &P) -> Option<&Self::Leaf>;
    /// Likewise.
    fn get_mut(self, parent: &mut P) -> Option<&mut Self::Leaf>;
    /// Likewise, by way of the visitor.
    fn walk<'a>(
        self,
        parent: &'a P,
        trail: Trail,
        visitor: &mut impl Visitor,
    ) -> Option<(&'a Self::Leaf, Trail)>;
}

impl Sealed for () {}

impl<P> Route<P> for () {
    type Leaf = P;
    const IS_EMPTY: bool = true;

    #[inline(always)]
    fn get(self, parent: &P) -> Option<&P> {
        Some(parent)
    }

    #[inline(always)]
    fn get_mut(self, parent: &mut P) -> Option<&mut P> {
        Some(parent)
    }

    #[inline(always)]
    fn walk<'a>(self, parent: &'a P, trail: Trail, _: &mut impl Visitor) -> Option<(&'a P, Trail)> {
        Some((parent, trail))
    }
}

impl<S: Sealed, R: Sealed> Sealed for (S, R) {}

impl<P, S: Step<P>, R: Route<S::Child>> Route<P> for (S, R) {
    type Leaf = R::Leaf;
    const IS_EMPTY: bool = false;

    #[inline(always)]
    fn get(self, parent: &P) -> Option<&R::Leaf> {
        self.1.get(self.0.get(parent)?)
    }

    #[inline(always)]
    fn get_mut(self, parent: &mut P) -> Option<&mut R::Leaf> {
        self.1.get_mut(self.0.get_mut(parent)?)
    }

    #[inline(always)]
    fn walk<'a>(
        self,
        parent: &'a P,
        trail: Trail,
        visitor: &mut impl Visitor,
    ) -> Option<(&'a R::Leaf, Trail)> {
        let trail = self.0.extend(trail)?;
        let child = visitor.visit(trail, self.0.get(parent)?, R::IS_EMPTY)?;
        self.1.walk(child, trail, visitor)
    }
}
