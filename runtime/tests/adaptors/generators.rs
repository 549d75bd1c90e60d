//! rand's generators. Each case ends with a draw, which shows the state that the loop left.

cases! {
    parallel mod drawn_mid_body_up_to_an_exit {
        use rand::{RngExt, SeedableRng, rngs::StdRng};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> u64 {
            let mut rng = StdRng::seed_from_u64(1);
            for i in 0..N {
                let x = work(cells[i]);
                cells[i] = x + rng.random_range(0..=x % 100 + 1);
                if i == 300 {
                    break;
                }
                cells[i] ^= rng.random::<u32>() as u64;
            }
            rng.random()
        }
    }

    speculates mod drawn_in_a_branch {
        use rand::{RngExt, SeedableRng, rngs::SmallRng};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> u64 {
            let mut rng = SmallRng::seed_from_u64(2);
            for i in 0..N {
                cells[i] = work(cells[i]);
                if cells[i] % 20 != 0 {
                    cells[i] ^= rng.random::<u64>();
                }
            }
            rng.random()
        }
    }

    parallel mod drawn_in_a_closure_and_an_inner_loop {
        use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> u64 {
            let mut rng = ChaCha8Rng::seed_from_u64(3);
            for i in 0..N {
                let noise: [u32; 3] = std::array::from_fn(|_| rng.random());
                for x in noise {
                    cells[i] = mix(cells[i] + x as u64) ^ rng.random::<u32>() as u64;
                }
                cells[i] = work(cells[i]);
            }
            rng.random()
        }
    }

    parallel mod generic_and_drawn_in_a_callee {
        use rand::{RngExt, SeedableRng, rngs::{ChaCha20Rng, StdRng}};

        fn jitter(x: u64, rng: &mut impl rand::Rng) -> u64 {
            work(x) ^ rng.random::<u32>() as u64
        }

        #[speculative]
        fn shake<R: rand::Rng>(cells: &mut [u64], rng: &mut R) -> u64 {
            for i in 0..N {
                cells[i] = jitter(cells[i], rng);
            }
            rng.random()
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let first = shake(cells, &mut StdRng::seed_from_u64(4));
            (first, shake(cells, &mut ChaCha20Rng::seed_from_u64(4)))
        }
    }

    parallel mod drawn_from_a_field_below_a_length {
        use rand::{RngExt, SeedableRng, rngs::StdRng};

        struct Colony { rng: StdRng, members: Vec<u64> }

        impl Colony {
            #[speculative]
            fn breed(&mut self) {
                for _ in 0..N {
                    let parent = self.rng.random_range(0..self.members.len());
                    let child = work(self.members[parent]);
                    self.members.push(child);
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut colony = Colony { rng: StdRng::seed_from_u64(5), members: cells.to_vec() };
            colony.breed();
            (colony.members, colony.rng.random::<u64>())
        }
    }

    speculates mod generator_that_owns_a_list {
        use rand::RngExt;
        use std::convert::Infallible;

        #[derive(Clone)]
        struct Lagged { words: Vec<u64>, at: usize }

        impl rand::TryRng for Lagged {
            type Error = Infallible;

            fn try_next_u32(&mut self) -> Result<u32, Infallible> {
                self.try_next_u64().map(|word| word as u32)
            }

            fn try_next_u64(&mut self) -> Result<u64, Infallible> {
                let last = self.words[self.at];
                self.at = (self.at + 1) % self.words.len();
                self.words[self.at] = mix(self.words[self.at] + last);
                Ok(self.words[self.at])
            }

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
                bytes.fill(self.try_next_u32()? as u8);
                Ok(())
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> u64 {
            let mut rng = Lagged { words: vec![1, 2, 3], at: 0 };
            for i in 0..N {
                cells[i] = work(cells[i]);
                if cells[i] % 4 == 0 {
                    cells[i] ^= rng.random::<u64>();
                }
            }
            rng.random()
        }
    }
}
