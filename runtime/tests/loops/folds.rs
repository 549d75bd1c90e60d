//! Deferred updates: sums, folds and counters.

cases! {
    parallel mod float_sums_and_products {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut sum, mut product, mut bits) = (0.0f32, 1.0, 0);
            for i in 0..N {
                let x = work(cells[i]);
                sum += x as f32 / 7.0;
                product *= 1.0 + 1.0 / (x % 999 + 1) as f64;
                bits ^= x;
            }
            (sum, product, bits)
        }
    }

    parallel mod folds {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut low, mut high, mut hash, mut all) = (u64::MAX, f64::MIN, 0, true);
            for &cell in &cells[..N] {
                let x = work(cell);
                low = std::cmp::min(low, x);
                high = high.max(x as f64);
                hash = mix(hash ^ x);
                all &= x > 3;
            }
            (low, high, hash, all)
        }
    }

    parallel mod folds_through_references_and_fields {
        #[derive(Debug, Default)]
        struct Totals {
            count: usize,
            top: u64,
            bins: [u32; 4],
            kept: Vec<u64>,
        }

        #[speculative]
        fn add(cells: &[u64], totals: &mut Totals, hash: &mut u64) {
            for cell in cells {
                let x = work(*cell);
                totals.count += 1;
                totals.top = totals.top.max(x);
                totals.bins[x as usize % 4] += 1;
                totals.kept.push(x);
                *hash = hash.wrapping_mul(31).wrapping_add(x);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut totals, mut hash) = (Totals::default(), 0);
            add(&cells[..N], &mut totals, &mut hash);
            (totals, hash)
        }
    }

    parallel mod folds_of_one_element {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut tops, mut grid) = ([0u64; 4], vec![vec![0.0; 2]; 2]);
            for i in 0..N {
                let x = work(cells[i]);
                let k = i % 4;
                tops[k] = tops[k].max(x);
                grid[i % 2][k / 2] += x as f64;
            }
            (tops, grid)
        }
    }

    parallel mod best_so_far {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut best, mut at) = (0, None);
            for i in 0..N {
                let x = work(cells[i]);
                if x > best {
                    best = x;
                    at = Some(i);
                }
            }
            (best, at)
        }
    }

    parallel mod counters_in_inner_loops_and_arms {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut even, mut odd, mut steps) = (0, 0u8, 0usize);
            for i in 0..N {
                let mut x = work(cells[i]);
                match x % 2 {
                    0 => even += 1,
                    _ => odd = odd.wrapping_add(1),
                }
                while x > 1 << 30 {
                    x /= 2;
                    steps += 1
                }
            }
            (even, odd, steps)
        }
    }

    parallel mod last_values {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut last, mut found, mut name) = (0, false, String::new());
            for i in 0..N {
                let x = work(cells[i]);
                last = x;
                if x % 7 == 0 {
                    found = true;
                }
                name = format!("n{x}");
            }
            (last, found, name)
        }
    }

    parallel mod sums_of_user_types {
        #[derive(Debug, Default)]
        struct Sum(f64);

        impl std::ops::AddAssign<u64> for Sum {
            fn add_assign(&mut self, x: u64) {
                self.0 += x as f64;
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut sum, mut wrapped) = (Sum::default(), std::num::Wrapping(0u64));
            for cell in &cells[..N] {
                sum += work(*cell);
                wrapped += std::num::Wrapping(*cell);
            }
            (sum, wrapped)
        }
    }

    parallel mod literals_typed_by_the_target {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut big, mut small, mut real) = (0u64, 0u8, 0f32);
            for i in 0..N {
                let x = work(cells[i]);
                big += 1 << (x % 40);
                small ^= if x % 2 == 0 { 200 } else { 1 };
                real += if x % 2 == 0 { 0.1 } else { 0.7 };
            }
            (big, small, real)
        }
    }

    speculates mod tuple_fold {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut best = (0, 0);
            for i in 0..N {
                best = best.max((work(cells[i]), i));
            }
            best
        }
    }

    speculates mod conditional_fold {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut best = 0;
            for i in 0..N {
                let x = work(cells[i]);
                best = if x > best { x } else { best };
            }
            best
        }
    }

    speculates mod sum_that_is_read_now_and_then {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut sum, mut marks) = (0, Vec::new());
            for i in 0..N {
                sum += work(cells[i]);
                if i % 100 == 0 {
                    marks.push(sum);
                }
            }
            marks
        }
    }

    parallel mod folds_that_move {
        #[derive(Clone, Debug)]
        struct Big(Vec<u64>);

        impl std::ops::Mul<u64> for Big {
            type Output = Big;
            fn mul(mut self, x: u64) -> Big {
                self.0[0] ^= x;
                self
            }
        }

        #[derive(Debug)]
        struct Unique(u64);

        fn step(old: Unique, x: u64) -> Unique {
            Unique(old.0 ^ x)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut product, mut unique) = (Big(vec![1]), Unique(0));
            for i in 0..N {
                product = product * work(cells[i]);
            }
            for i in 0..9 {
                unique = step(unique, cells[i]);
            }
            (product, unique)
        }
    }

    parallel mod sum_in_an_inner_loop_over_neighbours {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let edges: Vec<Vec<(usize, f64)>> =
                (0..N).map(|i| vec![(pick(i, 8000), 0.5); 2]).collect();
            let mut rank = vec![1.0; 8000];
            let mut error: f64 = 0.0;
            for (node, list) in edges.iter().enumerate() {
                let mut sum = work(cells[node]) as f64;
                for &(to, weight) in list {
                    sum += rank[to] * weight;
                }
                error = error.max((sum - rank[node]).abs());
                rank[node] = sum;
            }
            (rank, error)
        }
    }

    parallel mod last_value_chosen_by_a_match {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut best: Option<(u64, usize)> = None;
            for i in 0..N {
                let x = work(cells[i]);
                cells[i] = x;
                match best {
                    Some((top, _)) if top >= x => {}
                    _ => best = Some((x, i)),
                }
            }
            best
        }
    }

    parallel mod best_list_that_is_cloned {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut best, mut low) = (Vec::new(), u64::MAX);
            for i in 0..N {
                let route = vec![cells[i], 1];
                let cost = work(route[0]);
                if cost < low {
                    low = cost;
                    best = route;
                } else if best.is_empty() {
                    best.clone_from(&route);
                }
            }
            (best, low)
        }
    }
}
