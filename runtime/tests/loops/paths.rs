//! Parts of elements. In a `disjoint` case, iterations share an element but not a part of it.

cases! {
    speculates mod short_lists_that_are_read_all_over {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut order, mut table) = (cells[..12].to_vec(), vec![vec![1u64; 5]; 5]);
            for i in 0..N {
                let (at, mut cost) = (pick(i, 12), 0u64);
                let old = std::mem::replace(&mut order[at], i as u64);
                for k in 0..300 {
                    cost = cost.rotate_left(7) ^ order[k % 12] ^ table[k % 5][k / 5 % 5];
                }
                match mix(cost) % 8 {
                    0 => table[at % 5][i % 5] = order[(at + 1) % 12],
                    _ => order[at] = old,
                }
                cells[i] = cost ^ order[at] ^ table[at % 5][i % 5];
            }
            (order, table)
        }
    }

    parallel mod cells_of_one_row {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut grid: Vec<Vec<u64>> = vec![cells[..N].to_vec(); 2];
            for x in 0..N {
                let y = x / 300;
                grid[y][x] = work(grid[y][x] + grid[y].len() as u64);
            }
            grid
        }
    }

    speculates mod cells_and_rows_that_collide {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut grid: Vec<Vec<u64>> = vec![vec![1; 3]; 4];
            for i in 0..N {
                let (y, other) = (pick(i, 4), pick(i + N, 4));
                let x = i % grid[y].len();
                grid[y][x] = work(grid[other][0] + grid[y][x]);
                match grid[y][x] % 16 {
                    0 => grid[y].push(7),
                    1 => grid[y] = vec![cells[i]; 2],
                    2 => grid.swap(y, other),
                    _ => cells[i] = grid[y].iter().sum(),
                }
            }
            grid
        }
    }

    parallel mod fields_of_one_node {
        #[derive(Clone, Debug)]
        struct Node { links: Vec<usize>, marks: Vec<u64> }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let node = Node { links: (0..N).rev().collect(), marks: cells[..N].to_vec() };
            let mut nodes: Vec<Node> = vec![node; 2];
            for i in 0..N {
                let n = i / 300;
                let to = nodes[n].links[i];
                nodes[n].marks[to] = work(nodes[n].marks[to] + nodes[n].links.len() as u64);
                if i % 100 == 99 {
                    nodes[n].links.push(i);
                }
            }
            nodes
        }
    }

    parallel mod fields_of_map_values {
        #[derive(Clone, Debug)]
        struct Account { balance: u64, history: Vec<u64> }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let open = |key: usize| (key, Account { balance: cells[key], history: Vec::new() });
            let mut map: HashMap<usize, Account> = (0..N).map(open).collect();
            for key in 0..N {
                let x = work(map[&key].balance + map[&(key / 50)].history.len() as u64);
                map.get_mut(&key).unwrap().history.push(x);
            }
            map.into_iter().collect::<BTreeMap<_, _>>()
        }
    }

    parallel mod structs_of_structs {
        #[derive(Clone, Debug)]
        struct Shelf { stock: Vec<u64> }

        #[derive(Clone, Debug)]
        struct Shop { name: String, shelf: Shelf }

        #[derive(Debug)]
        struct Town { shops: Vec<Shop> }

        #[derive(Debug)]
        struct World { town: Town, sales: u64 }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let shop = Shop { name: "a".into(), shelf: Shelf { stock: cells[..N].to_vec() } };
            let mut world = World { town: Town { shops: vec![shop] }, sales: 0 };
            for i in 0..N {
                let x = world.town.shops[0].shelf.stock[i] + world.town.shops[0].name.len() as u64;
                world.town.shops[0].shelf.stock[i] = work(x);
                world.sales += x;
            }
            world
        }
    }

    parallel mod matrix_with_its_own_index {
        #[derive(Debug)]
        struct Matrix { width: usize, data: Vec<u64> }

        impl std::ops::Index<(usize, usize)> for Matrix {
            type Output = u64;
            fn index(&self, (y, x): (usize, usize)) -> &u64 { &self.data[y * self.width + x] }
        }

        impl std::ops::IndexMut<(usize, usize)> for Matrix {
            fn index_mut(&mut self, (y, x): (usize, usize)) -> &mut u64 {
                &mut self.data[y * self.width + x]
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut matrix = Matrix { width: N, data: cells[..2 * N].to_vec() };
            for x in 0..N {
                matrix[(1, x)] = work(matrix[(0, x)] + matrix[(1, x)]);
            }
            matrix
        }
    }

    parallel mod parts_that_are_borrowed {
        #[derive(Clone, Debug)]
        struct Table { rows: Vec<Vec<u64>> }

        fn lengthen(row: &mut Vec<u64>) {
            row.push(work(row[0]));
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut tables: Vec<Table> = vec![Table { rows: vec![vec![1]; 2 * N] }];
            for i in 0..N {
                let row = &mut tables[0].rows[i];
                row[0] += cells[i];
                row.push(2);
                lengthen(&mut tables[0].rows[i + N]);
            }
            tables
        }
    }

    parallel mod two_elements_at_once {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut refused = 0;
            for i in 0..N {
                let other = if i % 90 == 0 { i } else { pick(i, 8000) };
                match cells.get_disjoint_mut([i, other]) {
                    Ok([a, b]) => (*a, *b) = (work(*b), *a),
                    Err(_) => refused += 1,
                }
            }
            refused
        }
    }

    parallel mod parts_that_are_taken_and_replaced {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut boxes: Vec<Vec<Vec<u64>>> = vec![vec![vec![1]; N]];
            for i in 0..N {
                let mut letters = std::mem::take(&mut boxes[0][i]);
                letters.push(work(cells[i]));
                let old = std::mem::replace(&mut boxes[0][pick(i, N)], letters);
                cells[i] = old.iter().sum();
            }
            boxes
        }
    }

    parallel mod write_clones_only_its_part {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static NEEDLESS: AtomicU64 = AtomicU64::new(0);

        #[derive(Debug)]
        struct Page { is_written: bool, words: Vec<u64> }

        #[speculative(pure)]
        fn count_clone(is_written: bool) {
            NEEDLESS.fetch_add(u64::from(!is_written), Relaxed);
        }

        impl Clone for Page {
            fn clone(&self) -> Self {
                count_clone(self.is_written);
                Page { is_written: self.is_written, words: self.words.clone() }
            }
        }

        #[derive(Clone, Debug)]
        struct Book { cover: Page, pages: Vec<Page> }

        fn page(is_written: bool) -> Page {
            Page { is_written, words: vec![1] }
        }

        #[speculative]
        fn write(books: &mut [Book]) {
            for i in 0..N {
                let x = work(books[0].cover.words[0] + books[0].pages[i].words[0]);
                books[0].pages[i].words.push(x);
            }
        }

        pub fn run(_: &mut [u64]) -> impl Debug + use<> {
            let pages = (0..N + 9).map(|i| page(i < N)).collect();
            let mut books = [Book { cover: page(false), pages }];
            write(&mut books);
            (books, NEEDLESS.swap(0, Relaxed))
        }
    }

    parallel mod ranges_beside_a_prefix {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let from = 1000 + 16 * i;
                let x = cells[..1000].iter().chain(&cells[from..from + 16]).fold(0, |a, b| a ^ b);
                cells[from..from + 16].fill(work(x));
            }
        }
    }

    speculates mod prefixes_that_hold_earlier_writes {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 2..N {
                cells[i] = work(cells[..i].iter().sum());
                cells[i / 2..=i].rotate_left(1);
            }
        }
    }

    parallel mod deque_by_element {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut ring: VecDeque<u64> = cells[..2 * N].iter().copied().collect();
            ring.rotate_left(N / 2);
            for i in 1..N {
                let ends = ring.front().unwrap() + ring.back().unwrap() + ring.len() as u64;
                ring[i] = work(ring[i] + ends + ring.get(9 * N).unwrap_or(&1));
                ring.swap(i, i + N - 1);
                if i == 300 {
                    ring.push_back(5);
                }
            }
            ring
        }
    }

    parallel mod ordered_collections_with_derived_keys {
        #[derive(Clone, Copy, Debug, Hash, PartialEq, Eq, PartialOrd, Ord)]
        struct Point { x: usize, y: usize }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut map, mut set) = (BTreeMap::<Point, u64>::new(), BTreeSet::<Point>::new());
            for i in 0..N {
                let point = Point { x: pick(i, 40), y: i % 20 };
                let x = work(map.get(&point).copied().unwrap_or(cells[i]));
                if set.insert(point) {
                    map.insert(point, x);
                } else {
                    cells[i] = map.remove(&point).unwrap_or(x);
                }
            }
            (map, set)
        }
    }

    parallel mod writes_that_are_undone {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut load, mut depth) = (vec![5000u64; 2], 0u64);
            for i in 0..N {
                let weight = cells[i] + 1;
                depth += 1;
                load[0] -= weight;
                cells[i] = work(load[0] + load[1] + depth);
                load[usize::from(i % 100 == 99)] += weight;
                depth -= 1;
            }
            (load, depth)
        }
    }
}
