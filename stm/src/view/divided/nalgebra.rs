//! nalgebra's `DMatrix` and `DVector`, by element, and `DMatrix` by row and column.

use super::lanes::{Flat, Lane, is_flat};
use super::{Sealed, View};
use nalgebra::{DMatrix, Dim, Dyn, Matrix, MatrixView, MatrixViewMut, Scalar, U1, VecStorage};
use std::ops::{Index, IndexMut};

const MISSING: &str = "Matrix index out of bounds.";

/// A matrix with any number of rows.
type Tall<T, C> = Matrix<T, Dyn, C, VecStorage<T, Dyn, C>>;

impl<T, C: Dim> Sealed for Tall<T, C> {}

impl<T, C: Dim> Flat for Tall<T, C> {
    type Element = T;

    #[inline(always)]
    fn elements(&self) -> Option<&[T]> {
        Some(self.data.as_slice())
    }

    fn elements_mut(&mut self) -> Option<&mut [T]> {
        Some(self.data.as_mut_slice())
    }
}

impl<T: Scalar + Send + Sync, C: Dim, F> View<'_, Tall<T, C>, F> {
    /// The number of elements.
    pub fn len(&self) -> usize {
        self.outline().len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.shape().0
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.shape().1
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.outline().shape()
    }
}

impl<T: Scalar + Send + Sync, F> View<'_, DMatrix<T>, F> {
    /// A row or a column of the archive, if it can be tracked by itself.
    fn lane(&self, is_row: bool, at: usize) -> Option<Lane> {
        let matrix = Some(self.shaped()?.value).filter(|matrix| is_flat(*matrix))?;
        let (rows, columns) = matrix.shape();
        let (first, stride, len) = match is_row {
            true => (at < rows).then_some((at, rows, columns))?,
            false => (at < columns).then(|| (at * rows, 1, rows))?,
        };
        (len > 0).then_some(Lane { first, stride, len })
    }

    /// A row.
    #[track_caller]
    pub fn row(&self, at: usize) -> MatrixView<'_, T, U1, Dyn, U1, Dyn> {
        let Some(lane) = self.lane(true, at) else {
            return self.read().row(at);
        };
        let (len, stride) = (Dyn(lane.len), Dyn(lane.copy_stride()));
        match self.read_lane(lane) {
            Some(copy) => MatrixView::from_slice_with_strides_generic(copy, U1, len, U1, stride),
            None => self.outline().row(at),
        }
    }

    /// A column.
    #[track_caller]
    pub fn column(&self, at: usize) -> MatrixView<'_, T, Dyn, U1, U1, Dyn> {
        let Some(lane) = self.lane(false, at) else {
            return self.read().column(at);
        };
        let len = Dyn(lane.len);
        match self.read_lane(lane) {
            Some(copy) => MatrixView::from_slice_with_strides_generic(copy, len, U1, U1, len),
            None => self.outline().column(at),
        }
    }

    /// A row, for writing.
    #[track_caller]
    pub fn row_mut(&mut self, at: usize) -> MatrixViewMut<'_, T, U1, Dyn, U1, Dyn> {
        let Some(lane) = self.lane(true, at) else {
            return self.write().row_mut(at);
        };
        let (len, stride) = (Dyn(lane.len), Dyn(lane.copy_stride()));
        MatrixViewMut::from_slice_with_strides_generic(self.write_lane(lane), U1, len, U1, stride)
    }

    /// A column, for writing.
    #[track_caller]
    pub fn column_mut(&mut self, at: usize) -> MatrixViewMut<'_, T, Dyn, U1, U1, Dyn> {
        let Some(lane) = self.lane(false, at) else {
            return self.write().column_mut(at);
        };
        let len = Dyn(lane.len);
        MatrixViewMut::from_slice_with_strides_generic(self.write_lane(lane), len, U1, U1, len)
    }
}

macro_rules! by_element {
    ($($index:ty),*) => {$(
        impl<T: Scalar + Send + Sync, C: Dim, F> Index<$index> for View<'_, Tall<T, C>, F> {
            type Output = T;

            #[inline]
            #[track_caller]
            fn index(&self, index: $index) -> &T {
                (self.pick(|matrix| Some(&matrix[index]))).expect(MISSING)
            }
        }

        impl<T: Scalar + Send + Sync, C: Dim, F> IndexMut<$index> for View<'_, Tall<T, C>, F> {
            #[track_caller]
            fn index_mut(&mut self, index: $index) -> &mut T {
                self.pick_mut(index, |all, at| Some(&all[at]), |all, at| Some(&mut all[at]))
                    .expect(MISSING)
            }
        }
    )*};
}

by_element!(usize, (usize, usize));
