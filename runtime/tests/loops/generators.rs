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

    parallel mod generator_that_filled_a_table {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut dice = Rng(1);
            let mut table = (0..8000).map(|_| dice.word()).collect::<Vec<_>>();
            let mut drawn = Vec::new();
            for _ in 0..N {
                let at = dice.below(table.len());
                table[at] = work(table[at] + cells[1]);
                drawn.push(at);
            }
            (table, dice, drawn)
        }
    }

    parallel mod generator_drawn_after_the_work {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for i in 0..N {
                let x = work(cells[i]);
                cells[i] = x ^ rng.word();
                if rng.word() % 2 == 0 && x > 5 {
                    cells[i] += 1;
                }
            }
            rng
        }
    }

    parallel mod generator_before_a_continue {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for _ in 0..N {
                let (a, b) = (rng.below(8000), rng.below(8000));
                if a % 9 == b % 9 {
                    continue;
                }
                cells[a] = work(cells[b]);
            }
            rng
        }
    }

    parallel mod generator_that_picks_an_element {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut rng, choices) = (Rng(1), [3, 5, 7]);
            for i in 0..N {
                let step = choices[rng.below(choices.len())];
                let coin = rng.word() & 1 == 1;
                let kind = match rng.below(3) {
                    0 => 1,
                    _ => 2,
                };
                cells[i] = work(cells[i] + step + u64::from(coin) + kind);
            }
            rng
        }
    }

    speculates mod generator_in_a_fixed_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rng = Rng(1);
            for i in 0..N {
                let mut point = [0; 3];
                for k in 0..3 {
                    point[k] = rng.word();
                }
                cells[i] = work(cells[i] + point[0] + point[2]);
            }
            rng
        }
    }
}
