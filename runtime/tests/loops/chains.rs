//! Iterator chains that run as loops. A case has one chain, so that the counts are its own.

cases! {
    agrees mod temporaries_that_outlast_the_chain {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let bound = std::cell::RefCell::new(9);
            let is_free = match (0..*bound.borrow()).map(work).fold(0, |a, b| a ^ work(b)) {
                0 => true,
                _ => bound.try_borrow_mut().is_ok(),
            };
            (is_free, (0..3).fold(&cells.to_vec()[..], |rest, n| &rest[work(n) as usize % 2..]).len())
        }
    }

    parallel mod for_each {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (0..N).filter(|i| i % 7 != 0).for_each(|i| cells[i] = work(cells[i]));
        }
    }

    parallel mod try_for_each_that_fails {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> Result<(), usize> {
            (0..N).try_for_each(|i| {
                cells[i] = work(cells[i]);
                if i == 300 { Err(i) } else { Ok(()) }
            })
        }
    }

    parallel mod fold_of_floats {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> f64 {
            cells[..N].iter().map(|&x| work(x) as f64).fold(0.1, |mean, x| 0.9 * mean + 0.1 * x)
        }
    }

    speculates mod try_fold_that_overflows {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> Option<u16> {
            (0..N).try_fold(0u16, |total, i| {
                cells[i] = work(cells[i]);
                total.checked_add(200 + (cells[i] % 50) as u16)
            })
        }
    }

    parallel mod sum_of_floats {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> f64 {
            cells[..N].iter().map(|&x| 1.0 / work(x) as f64).sum()
        }
    }

    speculates mod map_that_changes_what_it_captures {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> Vec<u64> {
            (0..N)
                .map(|i| {
                    cells[i % 5] = work(cells[pick(i, 5)]);
                    cells[0]
                })
                .collect()
        }
    }

    parallel mod collect_that_stops_at_an_error {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> Result<Vec<u64>, usize> {
            (0..N)
                .map(|i| {
                    cells[i] = work(cells[i]);
                    if i == 300 { Err(i) } else { Ok(cells[i]) }
                })
                .collect()
        }
    }

    parallel mod filter_map_into_extend {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut found: Vec<u64> = vec![1];
            found.extend(cells[..N].iter().filter_map(|&x| (work(x) % 3 == 0).then_some(x)));
            found
        }
    }

    agrees mod look_alikes_on_a_type_that_is_no_iterator {
        struct Twice(u64);

        impl Twice {
            fn map(self, mut change: impl FnMut(u64) -> u64) -> Twice {
                let once = change(self.0);
                Twice(change(once))
            }

            fn for_each(self, mut visit: impl FnMut(u64)) {
                visit(self.0);
                visit(self.0 + 1);
            }

            fn fold(self, start: u64, join: impl Fn(u64, u64) -> u64) -> u64 {
                join(self.0, start)
            }

            fn collect(self) -> Vec<u64> {
                vec![self.0; 2]
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            Twice(1).map(|x| work(x)).for_each(|x| cells[x as usize % N] = work(x));
            let list: Vec<u64> = Twice(2).map(|x| work(x)).collect();
            (list, Twice(3).fold(4, |a, b| work(a) + b))
        }
    }
}
