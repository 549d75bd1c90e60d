//! Lists whose length is predicted.

cases! {
    parallel mod ids_from_the_length {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut arena: Vec<u64> = Vec::new();
            for i in 0..N {
                let id = arena.len();
                arena.push(work(cells[i]));
                cells[i] = id as u64;
            }
            arena
        }
    }

    speculates mod lengths_that_surprise_up_to_an_exit {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut arena: Vec<u64> = vec![1];
            for i in 0..N {
                let id = arena.len();
                arena.push(work(arena[pick(i, id)]));
                match arena[id] % 40 {
                    0 => arena.push(0),
                    1 => cells[0] = arena.pop().unwrap(),
                    2 => arena.truncate(id / 2 + 1),
                    _ => cells[i] = id as u64,
                }
                if i == 350 {
                    break;
                }
            }
            arena
        }
    }
}
