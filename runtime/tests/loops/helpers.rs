//! Marked helpers, unmarked callees, and methods.

cases! {
    parallel mod helper_with_a_list_and_a_map {
        #[speculative(helper)]
        fn bump(cells: &mut [u64], memo: &mut HashMap<usize, u64>, at: usize) -> u64 {
            if let Some(&known) = memo.get(&at) {
                return known;
            }
            cells[at] = work(cells[at]);
            memo.insert(at, cells[at]);
            cells[at]
        }

        #[speculative(helper)]
        fn twice(cells: &mut [u64], memo: &mut HashMap<usize, u64>, at: usize) -> u64 {
            bump(cells, memo, at) ^ bump(cells, memo, at + 1)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut memo, mut sum) = (HashMap::new(), 0);
            for i in 0..N {
                sum ^= twice(cells, &mut memo, pick(i, 8000));
            }
            (sum, bump(cells, &mut memo, 0))
        }
    }

    parallel mod helper_that_recurses_and_is_generic {
        #[speculative(helper)]
        fn root(parent: &mut Vec<usize>, x: usize) -> usize {
            if parent[x] != x {
                parent[x] = root(parent, parent[x]);
            }
            parent[x]
        }

        #[speculative(helper)]
        fn order<T: Ord>(items: &mut [T], a: usize, b: usize) {
            if items[a] > items[b] {
                items.swap(a, b);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut parent: Vec<usize> = (0..8000).collect();
            for i in 0..N {
                let a = root(&mut parent, pick(i, 8000));
                let b = root(&mut parent, work(a as u64) as usize % 8000);
                parent[a] = b;
                order(cells, a, b);
            }
            parent
        }
    }

    parallel mod helper_with_a_struct {
        struct Sets {
            parent: Vec<usize>,
            size: Vec<u64>,
        }

        #[speculative(helper)]
        fn root(parent: &mut [usize], mut x: usize) -> usize {
            while parent[x] != x {
                x = parent[x];
            }
            x
        }

        impl Sets {
            #[speculative]
            fn join(&mut self) {
                for i in 0..N {
                    let a = root(&mut self.parent, pick(i, 8000));
                    let b = root(&mut self.parent[..], work(a as u64) as usize % 8000);
                    self.parent[a] = b;
                    self.size[b] += self.size[a];
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut sets = Sets { parent: (0..8000).collect(), size: cells.to_vec() };
            sets.join();
            (sets.parent, sets.size)
        }
    }

    speculates mod helper_that_counts_and_fails {
        #[speculative(helper)]
        fn pay(cells: &mut [u64], count: &mut usize, at: usize) -> Result<u64, &'static str> {
            let x = cells.get(at).ok_or("no such cell")?;
            let x = work(*x);
            cells[at] = x;
            *count += 1;
            Ok(x)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut count, mut errors) = (0, 0);
            for i in 0..N {
                if pay(cells, &mut count, pick(i, 9000)).is_err() {
                    errors += 1;
                }
            }
            (count, errors)
        }
    }

    speculates mod helper_that_is_associated {
        #[derive(Clone)]
        struct Table(Vec<u64>);

        impl Table {
            #[speculative(helper)]
            fn stir(cells: &mut [u64], at: usize) {
                cells[at] = work(cells[at]);
            }
            #[speculative(helper)]
            fn get(&mut self, at: usize) -> u64 {
                self.0[at] += 1;
                self.0[at]
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut table = Table(vec![0; 9]);
            for i in 0..N {
                Table::stir(&mut cells[i..=i], 0);
                cells[i] += table.get(i % 9);
            }
        }
    }

    speculates mod unmarked_callee {
        fn stir(cells: &mut [u64], at: usize) {
            cells[at] = work(cells[at + 1]);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut small = cells[..40].to_vec();
            for i in 0..N {
                stir(&mut small, i % 39);
            }
            small
        }
    }

    parallel mod method_that_reads_all_of_self {
        struct Grid {
            cells: Vec<u64>,
            width: usize,
        }

        impl Grid {
            fn at(&self, i: usize) -> usize {
                i * 7 % self.width
            }
            #[speculative]
            fn total(&mut self) -> u64 {
                let mut sum = 0;
                for i in 0..N {
                    sum += work(self.cells[self.at(i)]);
                }
                sum
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            Grid { cells: cells.to_vec(), width: 999 }.total()
        }
    }

    speculates mod method_that_changes_all_of_self {
        #[derive(Clone, Debug)]
        struct Sets {
            parent: Vec<usize>,
        }

        impl Sets {
            fn find(&mut self, x: usize) -> usize {
                self.parent[x] = self.parent[self.parent[x]];
                self.parent[x]
            }
            #[speculative]
            fn go(&mut self) {
                for i in 0..N {
                    let a = self.find(work(i as u64) as usize % 50);
                    let b = self.find(self.parent.len() - 1 - a);
                    self.parent[a] = b;
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut sets = Sets { parent: (0..50).collect() };
            sets.go();
            (sets, cells[0])
        }
    }

    agrees mod method_that_reads_self_beside_writes {
        struct Grid {
            cells: Vec<u64>,
            width: usize,
            flips: usize,
        }

        impl Grid {
            fn index(&self, row: usize, column: usize) -> usize {
                row * self.width + column
            }
            #[speculative]
            fn go(&mut self) {
                for i in 0..N {
                    let at = self.index(i / 20, i % 20);
                    self.cells[at] = work(self.cells[at]);
                    self.flips += 1;
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut grid = Grid { cells: cells[..N].to_vec(), width: 20, flips: 0 };
            grid.go();
            (grid.cells, grid.flips)
        }
    }

    parallel mod helper_in_a_module_and_through_self {
        mod tools {
            use super::*;
            #[speculative(helper)]
            pub fn stir(cells: &mut [u64], by: &[u64], at: usize) {
                cells[at] = work(cells[at] + by[0]);
            }
            #[speculative(helper)]
            pub fn label(names: &mut Vec<String>, text: &str, at: usize) {
                if at % 99 == 0 {
                    names.push(text.into());
                }
            }
            #[speculative(helper)]
            pub fn slot(cells: &mut [u64], at: usize) -> &mut u64 {
                &mut cells[at]
            }
        }
        use tools::label;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (by, mut names, mut few) = ([1, 2], Vec::new(), [0; 2]);
            for i in 0..N {
                tools::stir(cells, &by, i);
                label(&mut names, "a", i);
                if i == 9 {
                    *tools::slot(&mut few, 1) += 1;
                }
            }
            (names, few)
        }
    }

    speculates mod helper_that_needs_a_coercion {
        #[speculative(helper)]
        fn shout(text: &mut str, count: &mut u64) {
            text.make_ascii_uppercase();
            *count += 1;
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut text, mut count) = (String::from("a"), Box::new(0));
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i % 99 == 0 {
                    shout(&mut text, &mut count);
                }
            }
            (text, count)
        }
    }

    parallel mod helper_handed_a_variable_that_may_be_borrowed {
        #[speculative(helper)]
        fn stir(cells: &mut [u64], at: usize) {
            cells[at] = work(cells[at]);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let first = cells.iter().map(|cell| cell + 1).next();
            for i in 0..N {
                if work(i as u64) % 99 == 0 {
                    stir(cells, i);
                }
            }
            first
        }
    }
}
