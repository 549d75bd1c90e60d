//! Fields, and variables that are borrowed.

cases! {
    parallel mod fields_borrowed_apart {
        #[derive(Clone, Debug)]
        struct Node {
            edges: Vec<usize>,
            value: u64,
        }

        #[speculative]
        fn push(nodes: &mut [Node]) {
            for i in 0..N {
                let x = work(nodes[i].value);
                for &to in &nodes[i].edges {
                    nodes[to].value ^= x;
                }
                let edges = &nodes[i].edges;
                nodes[i].value += 1;
                nodes[edges[0]].value += 1;
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut nodes: Vec<_> =
                (0..8000).map(|i| Node { edges: vec![pick(i, 8000)], value: cells[i] }).collect();
            push(&mut nodes);
            nodes
        }
    }

    parallel mod lengths_passed_beside_borrows {
        fn put(slot: &mut u64, x: usize) {
            *slot = work(x as u64);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list = vec![0usize];
            for i in 0..N {
                let n = cells.len();
                put(&mut cells[i], n);
                if i % 99 == 0 {
                    list.push(list.len());
                    list.insert(list.len() - 1, list[0]);
                    cells.swap(cells[i] as usize % 9, cells.len() - 1);
                }
            }
            list
        }
    }

    parallel mod fields_that_are_references {
        struct View<'a> {
            cells: &'a mut [u64],
            table: &'a Table,
            hits: usize,
        }

        struct Table {
            weights: Vec<u64>,
        }

        impl Table {
            fn weight(&self, at: usize) -> u64 {
                self.weights[at % self.weights.len()]
            }
        }

        impl View<'_> {
            #[speculative]
            fn go(&mut self) {
                for i in 0..N {
                    self.cells[i] = work(
                        self.cells[i]
                            + self.table.weight(i)
                            + self.table.weights.iter().map(|w| w + 1).sum::<u64>(),
                    );
                    self.hits += 1;
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let table = Table { weights: vec![1, 2] };
            let mut view = View { cells, table: &table, hits: 0 };
            view.go();
            view.hits
        }
    }

    parallel mod fields_taken_apart_first {
        struct Board {
            cells: Vec<u64>,
            rng: Rng,
            log: Vec<u64>,
        }

        impl Board {
            #[speculative]
            fn go(&mut self) {
                let Self { cells, rng, log } = self;
                for _ in 0..N {
                    let at = rng.below(cells.len());
                    cells[at] = work(cells[at]);
                    log.push(cells[at]);
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut board = Board { cells: cells.to_vec(), rng: Rng(1), log: Vec::new() };
            board.go();
            (board.cells, board.rng, board.log)
        }
    }

    parallel mod fields_of_fields {
        #[derive(Debug, Default)]
        struct Counts {
            seen: usize,
            list: Vec<u64>,
        }

        struct Graph {
            next: Vec<usize>,
        }

        impl Graph {
            fn after(&self, at: usize) -> usize {
                self.next[at]
            }
        }

        struct World {
            graph: Graph,
            grid: (Vec<u64>, usize),
            counts: Counts,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut world = World {
                graph: Graph { next: (1..=N).collect() },
                grid: (cells.to_vec(), 2),
                counts: Counts::default(),
            };
            for i in 0..N {
                let at = world.graph.after(i) * world.grid.1;
                world.grid.0[at] = work(world.grid.0[at]);
                world.counts.seen += 1;
                world.counts.list.push(world.grid.0[at]);
            }
            (world.grid, world.counts)
        }
    }

    parallel mod rows_borrowed_from_a_flat_matrix {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for row in 0..N {
                let x = work(cells[row * 8]);
                let line = &mut cells[row * 8..(row + 1) * 8];
                for (k, cell) in line.iter_mut().enumerate() {
                    *cell ^= x + k as u64;
                }
            }
        }
    }

    parallel mod slices_held_in_locals {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut storage = cells.to_vec();
            let slice = &mut storage[..];
            let all = cells.as_mut();
            let mut boxed = Box::new([0u64; N]);
            for i in 0..N {
                slice[i] = work(slice[i]);
                all[i] ^= slice[i];
                boxed[i] = all[i];
            }
            (storage, boxed)
        }
    }

    parallel mod loop_that_follows_a_borrow {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list = cells[..N].to_vec();
            let top = list.iter().max().unwrap_or(&0);
            let limit = *top;
            let sorted = list.iter().map(|x| x + 1).collect::<Vec<_>>();
            for i in 0..N {
                list[i] = work(list[i] + limit + sorted[i]);
            }
            list
        }
    }

    parallel mod elements_changed_by_methods_after_a_borrow {
        #[derive(Clone, Debug)]
        struct Cell(u64);

        impl Cell {
            fn stir(&mut self) {
                self.0 = work(self.0);
            }
            fn get(&self) -> u64 {
                self.0
            }
        }

        fn count(cells: &[Cell]) -> usize {
            cells.len()
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list: Vec<Cell> = cells[..N].iter().map(|&x| Cell(x)).collect();
            let total = count(&list);
            let first = list[0].get();
            for i in 0..total {
                list[i].stir();
            }
            (list, first)
        }
    }

    parallel mod elements_changed_by_methods_under_their_length {
        #[derive(Clone, Debug)]
        struct Cell(u64);

        impl Cell {
            fn stir(&mut self, x: u64) {
                self.0 = work(self.0 + x);
            }
        }

        #[speculative]
        fn go(list: &mut [Cell], moves: &[(usize, u64)]) {
            let start = list.iter().map(|cell| cell.0).min().unwrap();
            for i in 0..list.len() {
                list[i].stir(start);
            }
            for &(at, x) in moves {
                list[at].stir(x);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list: Vec<Cell> = cells[..N].iter().map(|&x| Cell(x)).collect();
            go(&mut list, &[(1, 2)]);
            list
        }
    }

    agrees mod elements_behind_a_held_lock {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let shared = std::sync::Mutex::new(cells.to_vec());
            let mut guard = shared.lock().unwrap();
            for i in 0..N {
                guard[i] = work(guard[i]);
            }
            guard.clone()
        }
    }

    speculates mod fields_taken_apart_in_the_body {
        #[derive(Clone, Debug)]
        struct Pair {
            sum: u64,
            log: Vec<u64>,
        }

        #[speculative]
        fn add(pair: &mut Pair, cells: &[u64]) {
            for &cell in cells {
                let Pair { sum, log } = pair;
                *sum += work(cell);
                log.truncate(2);
                log.push(*sum);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut pair = Pair { sum: 0, log: Vec::new() };
            add(&mut pair, &cells[..N]);
            pair
        }
    }
}
