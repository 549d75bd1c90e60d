//! ndarray's arrays and nalgebra's matrices.

cases! {
    parallel mod ndarray_elements_rows_and_shapes {
        use ndarray::{Array2, Array3};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut table: Array2<u64> = Array2::from_shape_fn((N, 3), |(y, x)| cells[y + x]);
            let mut cube: Array3<u64> = Array3::zeros((2, N, 2));
            for y in 0..N {
                let shape = table.nrows() + table.dim().1 + cube.shape()[1];
                table[[y, 1]] = work(table.row(y).sum() + shape as u64);
                cube[[1, y, 0]] = table[(y, 1)] + cube[[0, y, 1]];
            }
            (Vec::from_iter(table), Vec::from_iter(cube))
        }
    }

    speculates mod ndarray_rows_that_cross_columns {
        use ndarray::Array2;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut table: Array2<u64> = Array2::ones((7, 5)).reversed_axes();
            for i in 0..N {
                let (y, x) = (pick(i, table.nrows()), pick(i + N, table.ncols()));
                cells[i] = work(table.column(x).sum());
                match i % 9 {
                    0 => table.row_mut(y).fill(cells[i]),
                    1 => table.column_mut(x).fill(cells[i]),
                    _ => table[[y, i % 7]] = mix(cells[i] + table.row(y).sum()),
                }
            }
            Vec::from_iter(table)
        }
    }

    parallel mod nalgebra_elements_columns_and_shapes {
        use nalgebra::{DMatrix, DVector};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut matrix: DMatrix<u64> = DMatrix::from_fn(3, N, |y, x| cells[y + x]);
            let mut vector: DVector<u64> = DVector::zeros(N);
            for x in 0..N {
                let shape = matrix.ncols() + matrix.shape().0 + vector.len();
                matrix[(1, x)] = work(matrix.column(x).sum() + shape as u64);
                vector[x] = matrix[(1, x)] + vector[x] / 2;
            }
            (matrix, vector)
        }
    }

    speculates mod nalgebra_rows_that_cross_columns {
        use nalgebra::DMatrix;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut matrix: DMatrix<u64> = DMatrix::from_element(5, 7, 1);
            for i in 0..N {
                let (y, x) = (pick(i, matrix.nrows()), pick(i + N, matrix.ncols()));
                cells[i] = work(matrix.row(y).sum());
                match i % 9 {
                    0 => matrix.row_mut(y).fill(cells[i]),
                    1 => matrix.column_mut(x).fill(cells[i]),
                    _ => matrix[(i % 5, x)] = mix(cells[i] + matrix.column(x).sum()),
                }
            }
            matrix
        }
    }
}
