//! Calls that are followed, in the site's module and in others.

cases! {
    parallel mod methods_of_a_value_that_is_not_clone {
        struct Bank<'a> { balance: &'a mut [u64], fee: u64, paid: u64, log: Vec<usize> }

        impl Bank<'_> {
            fn quote(&self, at: usize) -> u64 {
                work(self.balance[at]) + self.fee
            }

            fn charge(&mut self, at: usize) {
                self.balance[at] = self.quote(at);
                self.paid += self.fee;
                self.log.push(at);
            }

            #[speculative]
            fn charge_all(&mut self) {
                for i in 0..N {
                    self.charge(pick(i, 8000));
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut bank = Bank { balance: cells, fee: 3, paid: 0, log: Vec::new() };
            bank.charge_all();
            (bank.paid, bank.log)
        }
    }

    parallel mod index_and_trait_impls {
        struct Grid { width: usize, cells: Vec<u64> }

        impl std::ops::Index<(usize, usize)> for Grid {
            type Output = u64;

            fn index(&self, (x, y): (usize, usize)) -> &u64 {
                &self.cells[y * self.width + x]
            }
        }

        impl std::ops::IndexMut<(usize, usize)> for Grid {
            fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut u64 {
                &mut self.cells[y * self.width + x]
            }
        }

        trait Stir {
            fn stir(&mut self, at: (usize, usize));
        }

        impl Stir for Grid {
            fn stir(&mut self, at: (usize, usize)) {
                self[at] = work(self[at]);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut grid = Grid { width: 64, cells: cells.to_vec() };
            for i in 0..N {
                grid.stir((i % 64, i / 64));
                grid[(i % 64, 64 + i / 64)] ^= grid[(i % 64, i / 64)];
            }
            grid.cells
        }
    }

    parallel mod generic_callees_that_lend {
        fn slot<T>(items: &mut [T], at: usize) -> &mut T {
            &mut items[at]
        }

        fn change<T: Copy, Unused>(items: &mut [T], at: usize, _hint: &mut Unused, by: impl Fn(T) -> T) {
            let own = slot(items, at);
            *own = by(*own);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut hint = 0u8;
            for i in 0..N {
                change(cells, i, &mut hint, work);
            }
        }
    }

    speculates mod helpers_in_another_module {
        mod ledger {
            #[allow(unused_imports)]
            use forerun::speculative;

            pub struct Ledger { balance: Vec<u64>, moves: u64 }

            #[speculative(helper)]
            impl Ledger {
                pub fn new(balance: &[u64]) -> Self {
                    Self { balance: balance.to_vec(), moves: 0 }
                }

                pub fn get(&self, at: usize) -> u64 {
                    self.balance[at]
                }

                pub fn put(&mut self, at: usize, value: u64) {
                    self.balance[at] = value;
                    self.moves += 1;
                }

                pub fn close(self) -> (Vec<u64>, u64) {
                    (self.balance, self.moves)
                }
            }

            #[speculative(helper)]
            pub fn flip(cells: &mut [u64], at: usize) {
                cells[at] = !cells[at];
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut book = ledger::Ledger::new(cells);
            for i in 0..N {
                let value = work(book.get(i));
                book.put(i, value);
                ledger::flip(cells, i);
            }
            book.close()
        }
    }

    speculates mod callee_that_spins_on_stale_data {
        fn root(parent: &[u64], mut at: usize) -> usize {
            // An entry that has not been written yet points at itself.
            while parent[at] != 0 {
                at = parent[at] as usize;
            }
            at
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 1..N {
                let top = root(cells, i - 1);
                cells[i] = work(top as u64) % i as u64;
            }
        }
    }

    agrees mod callee_that_allocates_by_a_stale_size {
        fn room(size: u64) -> u64 {
            vec![1u8; size as usize].len() as u64
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            cells[1..N].fill(1 << 46);
            for i in 1..N {
                cells[i] = work(room(cells[i - 1])) % 100;
            }
        }
    }

    speculates mod methods_with_familiar_names {
        impl Dice {
            fn exp(&mut self, _: f64) -> u64 {
                self.0 = mix(self.0);
                self.0
            }

            fn is_empty(&mut self) -> bool {
                self.exp(1.0) % 2 == 0
            }

            fn len(&mut self) -> usize {
                self.exp(2.0) as usize % 50
            }
        }

        struct Dice(u64);

        #[allow(non_snake_case)]
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut dice = Dice(1);
            for i in 0..N {
                let (Q, R) = (dice.len(), cells[i] % 3);
                if R > 0 && dice.is_empty() {
                    cells[i] = work(dice.exp(2.0) + Q as u64);
                }
            }
            dice.0
        }
    }

    speculates mod callees_and_macros_under_cfg {
        #[cfg(any())]
        fn step(cells: &mut [u64], at: usize) {
            cells[0] += at as u64;
        }

        #[cfg(all())]
        fn step(cells: &mut [u64], at: usize) {
            #[cfg(any())]
            let at = 0;
            cells[at] = work(cells[at]);
        }

        #[cfg(all())]
        macro_rules! stride { () => { 2 }; }
        #[cfg(any())]
        macro_rules! stride { () => { 3 }; }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let cells = &mut cells[..40];
            for i in 0..N {
                step(cells, i % 12 * stride!());
            }
        }
    }

    agrees mod callee_that_tracks_its_caller {
        #[track_caller]
        fn line(cells: &mut [u64], at: usize) -> u32 {
            cells[at] = work(cells[at]);
            std::panic::Location::caller().line()
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut lines = BTreeSet::new();
            for i in 0..N {
                let at = line(cells, i);
                lines.insert(at);
            }
            lines
        }
    }

    agrees mod operator_on_an_opaque_result {
        fn mask() -> impl std::ops::Not<Output = u64> {
            5u64
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let bits: u64 = !mask();
                cells[i % 9] ^= bits;
            }
        }
    }
}
