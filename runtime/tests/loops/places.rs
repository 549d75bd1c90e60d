//! Indexing, ranges and other places.

cases! {
    parallel mod places_of_every_shape {
        #[derive(Clone, Debug, Default)]
        struct Body {
            at: [f64; 2],
            pair: (u64, u64),
            tag: Option<String>,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut bodies = vec![Body::default(); 2 * N];
            for i in 0..N {
                let x = work(cells[i]);
                let body = &mut bodies[2 * i];
                body.at[1] += x as f64;
                body.pair.0 = x;
                (cells[i], bodies[2 * i + 1].pair.1) = (bodies[2 * i].pair.0, cells[i]);
                if let Some(tag) = &mut bodies[2 * i].tag {
                    tag.push('a');
                }
                let Body { ref mut tag, pair: (a, _), .. } = bodies[2 * i];
                *tag = Some(a.to_string());
                let old = std::mem::take(&mut bodies[2 * i].tag);
                bodies[2 * i + 1].tag = old;
            }
            bodies
        }
    }

    parallel mod grids {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut grid = [[0u64; 4]; N];
            let mut rows = vec![vec![1u64; 4]; N];
            for i in 0..N {
                for k in 1..4 {
                    grid[i][k] = grid[i][k - 1] + rows[i][k];
                }
                rows[i][0] = work(grid[i][3] + cells[i]);
                rows[i].swap(0, 1);
                let n = rows[i].len();
                rows[i][n - 1] += grid[i].iter().sum::<u64>();
            }
            (grid, rows)
        }
    }

    speculates mod ranges_and_slices {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut small = cells[..64].to_vec();
            for i in 0..N {
                let at = i % 60;
                small[at..at + 3].reverse();
                small[at] = work(small[at + 1]);
                let (a, b) = small.split_at_mut(at + 1);
                std::mem::swap(&mut a[at], &mut b[0]);
                small.copy_within(0..2, at);
                for x in &mut small[at..][..2] {
                    *x += 1;
                }
            }
            small
        }
    }

    parallel mod windows_that_are_written {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let x = work(cells[4 * i]);
                cells[4 * i..4 * i + 2].copy_from_slice(&[x, x]);
                for cell in &mut cells[4 * i + 2..4 * i + 4] {
                    *cell += x;
                }
            }
        }
    }

    parallel mod user_type_with_index {
        #[derive(Clone, Debug)]
        struct Matrix(Vec<u64>);

        impl std::ops::Index<(usize, usize)> for Matrix {
            type Output = u64;
            fn index(&self, (r, c): (usize, usize)) -> &u64 {
                &self.0[r * 2 + c]
            }
        }

        impl std::ops::IndexMut<(usize, usize)> for Matrix {
            fn index_mut(&mut self, (r, c): (usize, usize)) -> &mut u64 {
                &mut self.0[r * 2 + c]
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut matrix = Matrix(vec![1; 4]);
            for i in 0..N {
                cells[i] = work(cells[i] + matrix[(i % 2, 1)]);
                if i % 100 == 0 {
                    matrix[(0, 1)] = cells[i];
                }
            }
            matrix
        }
    }

    parallel mod options_taken_and_replaced {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut slots: Vec<Option<Box<u64>>> = vec![None; N];
            let mut spare: Option<String> = None;
            for i in 0..N {
                let x = slots[i].take().map_or(cells[i], |x| *x);
                slots[i].replace(Box::new(work(x)));
                if i % 100 == 0 {
                    match spare {
                        Some(ref text) if text.len() > 3 => spare = None,
                        Some(text) => spare = Some(text + "ab"),
                        None => spare = Some(String::new()),
                    }
                }
            }
            (slots, spare)
        }
    }

    parallel mod pair_taken_by_splitting {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let (a, b) = (2 * i, 2 * i + 1);
                let x = work(cells[a]);
                let [first, second] = &mut cells[a..=b] else { unreachable!() };
                *first = x;
                *second ^= x;
            }
        }
    }

    parallel mod bytes_and_strings {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut bytes = "abcdefgh".repeat(N).into_bytes();
            let text = String::from("some text");
            let mut words: Vec<String> = vec!["w".into(); N];
            for i in 0..N {
                bytes[i * 8] = work(cells[i]) as u8 % 26 + text.as_bytes()[i % 9];
                words[i] += &text[..2];
                words[i].push(bytes[i * 8] as char);
                words[i] = words[i].to_uppercase() + "!";
            }
            (bytes, words)
        }
    }

    parallel mod variable_that_an_earlier_result_came_from {
        #[speculative(helper)]
        fn stir(cells: &mut [u64], at: usize) {
            cells[at] = work(cells[at]);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let top = cells.iter().copied().max().unwrap_or(0);
            let small: Vec<_> = cells.iter().map(|cell| cell % 2).take(9).collect();
            for i in 0..N {
                stir(cells, i + small.len());
            }
            top
        }
    }

    parallel mod index_that_sees_an_earlier_assignment_of_its_tuple {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let at = 2 * i;
                (cells[at], _, cells[cells[at] as usize]) = (at as u64 + 1, 0, work(cells[at]));
            }
        }
    }
}
