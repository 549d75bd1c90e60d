//! ndarray's owned arrays, by element, row and column.

use super::lanes::{Flat, Lane, Offset, is_flat};
use super::{Sealed, View};
use ndarray::{
    Array, Array2, ArrayView1, ArrayViewMut1, Axis, Dimension, Ix1, NdIndex, ShapeBuilder,
    StrideShape,
};
use std::ops::{Index, IndexMut};

const MISSING: &str = "ndarray: index out of bounds";
const FITS: &str = "a copy has the size of its lane";

impl<A, D: Dimension> Sealed for Array<A, D> {}

impl<A, D: Dimension> Flat for Array<A, D> {
    type Element = A;

    #[inline(always)]
    fn elements(&self) -> Option<&[A]> {
        self.as_slice_memory_order()
    }

    fn elements_mut(&mut self) -> Option<&mut [A]> {
        self.as_slice_memory_order_mut()
    }
}

impl<A: Clone + Send + Sync, D: Dimension, F> View<'_, Array<A, D>, F> {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.outline().len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The length of one axis.
    #[track_caller]
    pub fn len_of(&self, axis: Axis) -> usize {
        self.outline().len_of(axis)
    }

    /// The lengths of the axes, as a tuple.
    pub fn dim(&self) -> D::Pattern {
        self.outline().dim()
    }

    /// The same, as the array has them.
    pub fn raw_dim(&self) -> D {
        self.outline().raw_dim()
    }

    /// The same, as a slice.
    pub fn shape(&self) -> &[usize] {
        self.outline().shape()
    }

    /// An element.
    #[inline]
    pub fn get<I: NdIndex<D>>(&self, index: I) -> Option<&A> {
        self.pick(|array| array.get(index))
    }

    /// An element, for writing.
    pub fn get_mut<I: NdIndex<D>>(&mut self, index: I) -> Option<&mut A> {
        self.pick_mut(
            index,
            |array, at| array.get(at),
            |array, at| array.get_mut(at),
        )
    }

    /// Swaps two elements.
    #[track_caller]
    pub fn swap<I: NdIndex<D>>(&mut self, a: I, b: I) {
        let Some(anchor) = self.shaped().filter(|anchor| is_flat(anchor.value)) else {
            return self.write().swap(a, b);
        };
        let [a, b] = [a, b].map(|at| Offset::of(&anchor.value[at], anchor.value).expect(MISSING));
        self.swap_elements(a, b);
    }
}

fn shape_of_copy(lane: Lane) -> StrideShape<Ix1> {
    lane.len.strides(lane.copy_stride())
}

impl<A: Clone + Send + Sync, F> View<'_, Array2<A>, F> {
    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.outline().nrows()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.outline().ncols()
    }

    /// A lane of the archive, if it can be tracked by itself.
    #[track_caller]
    fn lane(&self, axis: Axis, at: usize) -> Option<Lane> {
        let array = self.shaped()?.value;
        let lane = array.index_axis(axis, at);
        Some(Lane {
            first: Offset::of(lane.first()?, array)?.0,
            stride: usize::try_from(lane.strides()[0]).ok().filter(|&n| n > 0)?,
            len: lane.len(),
        })
    }

    #[track_caller]
    fn along(&self, axis: Axis, at: usize) -> ArrayView1<'_, A> {
        let Some(lane) = self.lane(axis, at) else {
            return self.read().index_axis(axis, at);
        };
        match self.read_lane(lane) {
            Some(copy) => ArrayView1::from_shape(shape_of_copy(lane), copy).expect(FITS),
            None => self.outline().index_axis(axis, at),
        }
    }

    #[track_caller]
    fn along_mut(&mut self, axis: Axis, at: usize) -> ArrayViewMut1<'_, A> {
        match self.lane(axis, at) {
            Some(lane) => {
                ArrayViewMut1::from_shape(shape_of_copy(lane), self.write_lane(lane)).expect(FITS)
            }
            None => self.write().index_axis_mut(axis, at),
        }
    }

    /// A row.
    #[track_caller]
    pub fn row(&self, at: usize) -> ArrayView1<'_, A> {
        self.along(Axis(0), at)
    }

    /// A column.
    #[track_caller]
    pub fn column(&self, at: usize) -> ArrayView1<'_, A> {
        self.along(Axis(1), at)
    }

    /// A row, for writing.
    #[track_caller]
    pub fn row_mut(&mut self, at: usize) -> ArrayViewMut1<'_, A> {
        self.along_mut(Axis(0), at)
    }

    /// A column, for writing.
    #[track_caller]
    pub fn column_mut(&mut self, at: usize) -> ArrayViewMut1<'_, A> {
        self.along_mut(Axis(1), at)
    }
}

impl<A: Clone + Send + Sync, D: Dimension, F, I: NdIndex<D>> Index<I> for View<'_, Array<A, D>, F> {
    type Output = A;

    #[inline]
    #[track_caller]
    fn index(&self, index: I) -> &A {
        self.get(index).expect(MISSING)
    }
}

impl<A: Clone + Send + Sync, D: Dimension, F, I: NdIndex<D>> IndexMut<I>
    for View<'_, Array<A, D>, F>
{
    #[track_caller]
    fn index_mut(&mut self, index: I) -> &mut A {
        self.get_mut(index).expect(MISSING)
    }
}
