//! The backbone: random generators.

cases! {
    parallel mod generator_at_the_top {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for _ in 0..N {
                let (a, b) = (rng.below(cells.len()), rng.below(cells.len()));
                cells[a] = work(cells[b] ^ rng.word());
            }
            rng
        }
    }

    parallel mod generator_after_an_early_exit {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for i in 0.. {
                let at = rng.below(8000);
                cells[at] = work(cells[at]);
                if i == 300 {
                    break;
                }
            }
            rng
        }
    }

    parallel mod generator_written_out {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut state = 88_172_645_463_325_252u64;
            for _ in 0..N {
                state ^= state << 13;
                state ^= state >> 7;
                state ^= state << 17;
                let at = (state % 8192) as usize;
                cells[at] = work(cells[at]);
            }
            state
        }
    }

    parallel mod generator_as_a_function {
        fn next(state: &mut u64) -> u64 {
            *state += 1;
            mix(*state)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut seed = 3;
            for _ in 0..N {
                let at = next(&mut seed) as usize % cells.len();
                cells[at] = work(cells[at]);
            }
            seed
        }
    }

    parallel mod generator_in_a_field {
        struct Walk {
            rng: Rng,
            cells: Vec<u64>,
            heat: f64,
        }

        impl Walk {
            #[speculative]
            fn go(&mut self) {
                for _ in 0..N {
                    let at = self.rng.below(self.cells.len());
                    self.cells[at] = work(self.cells[at] + self.heat as u64);
                    self.heat *= 0.99;
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut walk = Walk { rng: Rng(1), cells: cells.to_vec(), heat: 1e6 };
            walk.go();
            (walk.rng, walk.cells, walk.heat)
        }
    }

    parallel mod generator_hashed_in_place {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut seed = 1;
            for _ in 0..N {
                seed = mix(seed);
                let at = seed as usize % cells.len();
                cells[at] = work(cells[at]);
            }
            seed
        }
    }

    parallel mod generator_in_a_struct_literal {
        struct Move {
            from: usize,
            to: usize,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for _ in 0..N {
                let step = Move { from: rng.below(8000), to: rng.below(8000) };
                cells[step.to] = work(cells[step.from]);
            }
            rng
        }
    }

    parallel mod generator_in_a_short_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for _ in 0..N {
                let picks: Vec<usize> = (0..3).map(|_| rng.below(8000)).collect();
                cells[picks[0]] = work(cells[picks[1]] ^ cells[picks[2]]);
            }
            rng
        }
    }

    parallel mod generator_bounded_by_a_local {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for i in 0..N {
                let n = cells.len();
                let j = i + rng.below(n - i);
                cells.swap(i, j);
                cells[i] = work(cells[i]);
            }
            rng
        }
    }

    parallel mod generator_after_it_has_been_used {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            let start = rng.word();
            let table: Vec<u64> = (0..9).map(|_| rng.word()).collect();
            for i in 0..N {
                let at = rng.below(8000);
                cells[at] = work(cells[at] + start + table[i % 9]);
            }
            rng
        }
    }

    parallel mod generic_generator {
        trait Source {
            fn draw(&mut self) -> u64;
        }

        impl Source for Rng {
            fn draw(&mut self) -> u64 {
                self.word()
            }
        }

        #[speculative]
        fn go<R: Source + Clone + Send + Sync>(cells: &mut [u64], rng: &mut R) {
            for _ in 0..N {
                let at = rng.draw() as usize % cells.len();
                cells[at] = work(cells[at]);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            go(cells, &mut rng);
            rng
        }
    }
}
