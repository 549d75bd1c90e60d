//! Iterators, closures and types.

cases! {
    parallel mod mutable_items {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut other = vec![1u64; N];
            for ((i, a), b) in cells.iter_mut().enumerate().zip(&mut other) {
                *a = work(*a + i as u64);
                std::mem::swap(a, b);
            }
            for row in cells[..N].chunks_exact_mut(2) {
                row[0] = work(row[1]);
            }
            for pair in other.iter_mut().zip(cells.iter()).enumerate() {
                *pair.1.0 = work(*pair.1.1);
            }
            other
        }
    }

    parallel mod items_from_generic_sources {
        #[speculative]
        fn apply<I: IntoIterator<Item = usize>>(cells: &mut [u64], places: I) {
            for at in places {
                cells[at] = work(cells[at]);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            apply(cells, (0..2 * N).step_by(2));
            // A closure that was passed in may panic, and this iterator could not be put back.
            apply(cells, (0..9).map(|i| i * 2));
            apply(cells, vec![1; 9])
        }
    }

    parallel mod items_that_are_drained_or_generated {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut places: Vec<usize> = (0..N).collect();
            for at in places.drain(..) {
                cells[at] = work(cells[at]);
            }
            for at in std::iter::successors(Some(0), |&at| (at < N).then_some(at + 1)) {
                cells[at] = work(cells[at]);
            }
            for (a, b) in (0..20).flat_map(|a| (0..20).map(move |b| (a, b))) {
                cells[a * 20 + b] = work(1);
            }
        }
    }

    parallel mod closures_in_the_body {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let table = vec![1u64, 2, 3];
            let weigh = |x: u64| work(x + table[0]);
            for i in 0..N {
                let mut bump = |at: usize, by| cells[at] ^= by;
                bump(i, 1);
                bump(i, 2);
                let x = cells[i];
                cells[i] = (0..2)
                    .map(move |k| k + x)
                    .map(weigh)
                    .chain(table.iter().map(|t| t + cells[i]))
                    .sum();
            }
        }
    }

    parallel mod move_closures_over_copies {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut scale = 1;
            scale += cells[2];
            let table = &[1u64, 2][..];
            for i in 0..N {
                cells[i] = (0..2).map(move |k| work(table[k] * scale)).sum();
            }
        }
    }

    parallel mod types_settled_after_the_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut found, mut total, mut list) = (None, Default::default(), Vec::new());
            for i in 0..N {
                let x = work(cells[i]);
                if x % 9 == 0 {
                    found = Some(x as _);
                }
                total = i as _;
                list.push(Default::default());
            }
            let typed: (Option<u32>, u16, Vec<u8>) = (found, total, list);
            typed
        }
    }

    parallel mod owned_receivers_and_trait_objects {
        trait Cost: Sync {
            fn cost(&self, x: u64) -> u64;
            #[speculative]
            fn total(&self, cells: &[u64]) -> u64 {
                let mut sum = 0;
                for &x in cells {
                    sum += self.cost(x);
                }
                sum
            }
        }

        #[derive(Debug)]
        struct Model {
            weights: Box<[u64]>,
            name: String,
        }

        impl Cost for u64 {
            fn cost(&self, x: u64) -> u64 {
                work(x + self)
            }
        }

        impl Model {
            #[speculative]
            fn train(mut self, cost: &dyn Cost) -> Self {
                for i in 0..N {
                    self.weights[i] = cost.cost(self.weights[i] + self.name.len() as u64);
                }
                self
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (Model { weights: cells.into(), name: "m".into() }.train(&3), 4.total(&cells[..N]))
        }
    }

    parallel mod loop_in_a_closure_or_an_arm {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let stir = |cells: &mut [u64]| {
                for i in 0..N {
                    cells[i] = work(cells[i]);
                }
            };
            stir(cells);
            match cells[0] % 2 {
                0 => {
                    for i in 0..N {
                        cells[i] = work(1)
                    }
                }
                _ => {
                    for i in 0..N {
                        cells[i] = work(2)
                    }
                }
            }
        }
    }

    parallel mod reference_parameters_of_every_kind {
        #[derive(Debug)]
        struct Config {
            scale: u64,
            name: String,
        }

        #[speculative]
        fn apply(
            cells: &mut Vec<u64>,
            config: &Config,
            (low, high): (usize, usize),
            weights: Option<&[u64]>,
            mut log: Option<&mut Vec<u64>>,
            hook: fn(u64) -> u64,
            cost: &(dyn Fn(u64) -> u64 + Sync),
        ) {
            for i in low..high {
                cells[i] = hook(cells[i] * config.scale)
                    + cost(config.name.len() as u64)
                    + weights.map_or(0, |w| w[0]);
                if i % 99 == 0 {
                    if let Some(log) = log.as_mut() {
                        log.push(cells[i]);
                    }
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut list, mut log) = (cells.to_vec(), Vec::new());
            apply(
                &mut list,
                &Config { scale: 2, name: "a".into() },
                (0, N),
                Some(&[1]),
                Some(&mut log),
                work,
                &mix,
            );
            (list, log)
        }
    }

    parallel mod element_type_that_is_settled_late {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list = Vec::new();
            for i in 0..N {
                if work(cells[i]) % 99 == 0 && list.len() < 3 {
                    list.push(Default::default());
                }
            }
            let typed: Vec<u8> = list;
            typed
        }
    }

    parallel mod sorted_and_searched_locally {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut table: Vec<u64> = cells[..50].to_vec();
            table.sort_by_key(|&x| std::cmp::Reverse(x));
            let mut out = Vec::with_capacity(N);
            for i in 0..N {
                let x = work(cells[i]) % 50;
                let mut near: Vec<_> = table.iter().filter(|&&t| t > x).copied().collect();
                near.sort_by(|a, b| b.cmp(a));
                out.push((
                    table.partition_point(|&t| t > x),
                    near.first().copied(),
                    table.get(i).copied(),
                ));
            }
            out
        }
    }

    parallel mod closure_defined_before_that_reads_a_mutable {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut table = vec![1u64; 9];
            table[0] = 2;
            let cost = |x: u64| work(x + table[0]);
            let neighbours = |at: usize| (0..2).map(move |k| at * 2 + k);
            let mut sum = 0;
            for i in 0..N {
                for at in neighbours(i) {
                    cells[at] = cost(cells[at]);
                }
                sum += table.iter().rev().fold(0, |a, b| a + b);
            }
            sum
        }
    }

    parallel mod closure_defined_before_that_calls_methods {
        struct Model(Vec<u64>);

        impl Model {
            fn cost(&self, x: u64) -> u64 {
                work(x + self.0[0])
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut model = Model(vec![1]);
            model.0[0] += 1;
            let cost = |x| model.cost(x);
            for i in 0..N {
                cells[i] = cost(cells[i]);
            }
        }
    }

    parallel mod generic_items_without_bounds {
        #[speculative]
        fn longest<T: AsRef<str>>(words: &[T], cells: &mut [u64]) {
            let lengths: Vec<usize> = words.iter().map(|word| word.as_ref().len()).collect();
            for (i, length) in lengths.into_iter().enumerate() {
                cells[i] = work(length as u64);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            longest(&["ab"; N], cells)
        }
    }

    parallel mod items_that_are_mutable_structs {
        #[derive(Clone, Debug)]
        struct Particle {
            x: u64,
            trail: Vec<u64>,
        }

        impl Particle {
            fn step(&mut self, by: u64) {
                self.x = work(self.x + by);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut all = vec![Particle { x: 1, trail: Vec::new() }; N];
            let mut total = 0;
            for (i, particle) in all.iter_mut().enumerate() {
                particle.step(cells[i]);
                particle.trail.push(particle.x);
                total += particle.x;
            }
            for Particle { x, trail } in &mut all {
                trail.push(work(*x));
            }
            (all, total)
        }
    }

    parallel mod items_that_outlive_their_iteration {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut words: Vec<String> = (0..N).map(|i| i.to_string()).collect();
            let (mut last, mut kept) = (None, Vec::new());
            for word in &words {
                if work(cells[word.len()]) > 0 {
                    last = Some(word);
                    kept.push(&word[..1]);
                }
            }
            let seen = format!("{last:?}{kept:?}");
            words.clear();
            seen
        }
    }

    agrees mod mutable_items_that_outlive_their_iteration {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut chosen, mut last) = (Vec::new(), None);
            for cell in &mut cells[..20] {
                if work(*cell) % 2 == 0 {
                    chosen.push(cell);
                } else {
                    last = Some(cell);
                }
            }
            for cell in chosen.into_iter().chain(last) {
                *cell += 1;
            }
        }
    }

    parallel mod items_that_are_peeked_or_windowed {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let list = cells[..N].to_vec();
            for (i, pair) in list.windows(2).enumerate().skip(1) {
                cells[i] = work(pair[0] ^ pair[1]);
            }
            for (i, x) in list
                .iter()
                .copied()
                .scan(0, |sum, x| {
                    *sum += x;
                    Some(*sum)
                })
                .take_while(|&x| x < 1 << 40)
                .enumerate()
            {
                cells[i] = work(x);
            }
            for i in (0..N).filter(|i| i % 2 == 0).chain([1, 3]) {
                cells[i] = work(cells[i]);
            }
        }
    }

    agrees mod items_from_a_function {
        fn places(count: usize) -> impl Iterator<Item = usize> {
            (0..count).map(|i| i * 2)
        }

        #[speculative]
        fn apply(cells: &mut [u64], places: impl Iterator<Item = usize>) {
            for at in places {
                cells[at] = work(cells[at]);
                if at == 700 {
                    break;
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            apply(cells, places(N))
        }
    }

    parallel mod items_changed_up_to_an_exit {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for (i, cell) in cells.iter_mut().map(|cell| cell).enumerate() {
                *cell = work(*cell);
                if i == 300 {
                    break;
                }
                *cell += 1;
            }
        }
    }
}
