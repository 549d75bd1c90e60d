//! Functions that call themselves.

cases! {
    speculates mod recursion_in_one_expression {
        #[speculative]
        fn fib(n: u64) -> u64 {
            if n < 2 {
                return work(n);
            }
            let sum = #[speculative]
            {
                fib(n - 1) + fib(n - 2)
            };
            mix(sum)
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            fib(cells[10])
        }
    }

    speculates mod recursion_over_halves {
        #[speculative]
        fn sort(items: &mut [u64]) {
            if items.len() < 2 {
                items[0] = work(items[0]);
                return;
            }
            let (left, right) = items.split_at_mut(items.len() / 2);
            #[speculative]
            {
                sort(left);
                sort(right);
            }
            items.sort();
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            sort(&mut cells[..100])
        }
    }

    speculates mod recursion_over_ranges {
        #[speculative]
        fn stir(items: &mut [u64]) {
            if items.len() < 2 {
                items[0] = work(items[0]);
                return;
            }
            let mid = items.len() / 2;
            #[speculative]
            {
                stir(&mut items[..mid]);
                stir(&mut items[mid..]);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            stir(&mut cells[..100])
        }
    }

    speculates mod recursion_over_a_tree {
        #[speculative]
        fn walk(tree: &Tree, path: &mut Vec<u64>, out: &mut Vec<u64>) -> u64 {
            path.push(tree.value);
            out.push(work(path.iter().sum()));
            let mut size = 1;
            for child in &tree.children {
                size += walk(child, path, out);
            }
            path.pop();
            size
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut out = Vec::new();
            (walk(&grow(cells[7]), &mut Vec::new(), &mut out), out)
        }
    }

    agrees mod recursion_in_a_method {
        struct Tree {
            value: u64,
            children: Vec<Tree>,
        }

        fn grow(depth: u64) -> Tree {
            Tree { value: depth, children: (0..depth).map(grow).collect() }
        }

        impl Tree {
            #[speculative]
            fn sum(&self) -> u64 {
                let mut sum = work(self.value);
                for child in &self.children {
                    sum += child.sum();
                }
                sum
            }
            #[speculative]
            fn count(n: u64) -> u64 {
                if n < 2 {
                    return work(n);
                }
                #[speculative]
                {
                    let a = Self::count(n - 1);
                    let b = Self::count(n - 2);
                    a + b
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (grow(cells[7]).sum(), Tree::count(8))
        }
    }

    speculates mod recursion_with_arguments_that_read_and_swap {
        #[speculative]
        fn hop(from: &mut Vec<u64>, to: &mut Vec<u64>, seed: u64, depth: usize, count: &mut u32) {
            *count += 1;
            if depth == 0 {
                to[seed as usize % 9] = work(seed);
                return;
            }
            for k in 0..3 {
                hop(to, from, from[k] + to.len() as u64, depth - 1, &mut *count);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut a, mut b, mut count) = (cells[..9].to_vec(), vec![0; 9], 0);
            hop(&mut a, &mut b, 1, 4, &mut count);
            (a, b, count)
        }
    }

    speculates mod recursion_with_a_memo_and_a_callback {
        #[speculative]
        fn ways<F: Fn(u64) -> u64 + Sync>(n: u64, memo: &mut HashMap<u64, u64>, leaf: &F) -> u64 {
            if let Some(&known) = memo.get(&n) {
                return known;
            }
            let mut total = leaf(n);
            for step in 1..=n.min(3) {
                total ^= ways(n - step, memo, leaf);
            }
            memo.insert(n, total);
            total
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            ways(cells[30], &mut HashMap::new(), &work)
        }
    }

    speculates mod recursion_on_options {
        struct Node {
            value: u64,
            left: Option<Box<Node>>,
            right: Option<Box<Node>>,
        }

        fn grow(depth: u64) -> Option<Box<Node>> {
            (depth > 0).then(|| {
                Box::new(Node { value: depth, left: grow(depth - 1), right: grow(depth - 1) })
            })
        }

        #[speculative]
        fn sum(node: &Option<Box<Node>>, cells: &mut [u64]) -> u64 {
            match node {
                None => 0,
                Some(node) => {
                    cells[node.value as usize] += 1;
                    #[speculative]
                    {
                        let left = sum(&node.left, cells);
                        let right = sum(&node.right, cells);
                        left + right + work(node.value)
                    }
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            sum(&grow(6), cells)
        }
    }

    speculates mod recursion_with_two_calls_in_a_branch {
        #[speculative]
        fn search(depth: u32, path: u64, best: &mut u64, visited: &mut usize) {
            *visited += 1;
            if depth == 0 {
                *best = (*best).max(work(path));
            } else {
                #[speculative]
                {
                    search(depth - 1, path * 2, best, visited);
                    search(depth - 1, path * 2 + 1, best, visited);
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut best, mut visited) = (0, 0);
            search(6, cells[1], &mut best, &mut visited);
            (best, visited)
        }
    }

    speculates mod recursion_that_prints_and_fails {
        #[speculative]
        fn descend(range: std::ops::Range<usize>, cells: &mut [u64]) -> Result<Vec<u64>, String> {
            if range.len() == 1 {
                cells[range.start] = work(1);
                return if range.start == 50 {
                    Err("fifty".into())
                } else {
                    Ok(vec![cells[range.start]])
                };
            }
            let mid = range.start + range.len() / 2;
            #[speculative]
            {
                let mut left = descend(range.start..mid, cells)?;
                let right = descend(mid..range.end, cells)?;
                left.extend(right);
                Ok(left)
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (descend(0..40, cells), descend(0..64, cells))
        }
    }

    speculates mod recursion_that_owns_its_argument {
        #[speculative]
        fn sort(mut items: Vec<u64>) -> Vec<u64> {
            if items.len() < 2 {
                return items.into_iter().map(work).collect();
            }
            let right = items.split_off(items.len() / 2);
            let (a, b) = #[speculative]
            {
                let a = sort(items);
                let b = sort(right);
                (a, b)
            };
            let mut all = [a, b].concat();
            all.sort_unstable();
            all
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            sort(cells[..64].to_vec())
        }
    }

    speculates mod mutual_recursion {
        #[speculative]
        fn even(n: u64, cells: &mut [u64]) -> u64 {
            if n == 0 {
                return work(1);
            }
            let mut sum = 0;
            for k in 0..3 {
                sum += odd(n - 1, &mut cells[k..]);
            }
            sum
        }

        #[speculative]
        fn odd(n: u64, cells: &mut [u64]) -> u64 {
            cells[0] += 1;
            if n == 0 { work(2) } else { even(n - 1, cells) }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            even(2, &mut cells[..20])
        }
    }

    speculates mod backtracking_on_a_board {
        #[speculative]
        fn place(board: &mut [[bool; 5]; 5], used: &mut Vec<usize>, found: &mut usize) -> bool {
            let row = used.len();
            if row == 5 {
                *found += 1;
                return *found > 90;
            }
            for column in 0..5 {
                if used.contains(&column) {
                    continue;
                }
                board[row][column] = true;
                used.push(column);
                if place(board, used, found) {
                    return true;
                }
                used.pop();
                board[row][column] = false;
            }
            false
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut board, mut used, mut found) = ([[false; 5]; 5], Vec::new(), cells[0] as usize);
            (place(&mut board, &mut used, &mut found), board, used, found)
        }
    }

    speculates mod recursion_that_partitions {
        #[speculative]
        fn sort(items: &mut [u64], low: usize, high: usize) {
            if high - low < 2 {
                return;
            }
            let mut mid = low;
            for i in low..high - 1 {
                if work(items[i]) < work(items[high - 1]) {
                    items.swap(i, mid);
                    mid += 1;
                }
            }
            items.swap(mid, high - 1);
            #[speculative]
            {
                sort(items, low, mid);
                sort(items, mid + 1, high);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            sort(cells, 0, 40)
        }
    }

    speculates mod recursion_over_a_mutable_tree {
        #[speculative]
        fn stir(tree: &mut Tree) -> u64 {
            tree.value = work(tree.value);
            let mut sum = tree.value;
            for child in &mut tree.children {
                sum += stir(child);
            }
            sum
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut tree = grow(cells[6]);
            (stir(&mut tree), tree)
        }
    }

    speculates mod recursion_with_shared_slices_and_floats {
        #[speculative]
        fn integrate(f: impl Fn(f64) -> f64 + Copy + Sync, points: &[u64], a: f64, b: f64) -> f64 {
            if points.len() == 1 {
                return f(a) * (b - a);
            }
            let (left, right) = points.split_at(points.len() / 2);
            let mid = (a + b) / 2.0;
            #[speculative]
            {
                let x = integrate(f, left, a, mid);
                let y = integrate(f, right, mid, b);
                x + y
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            integrate(|x| work(x as u64) as f64, &cells[..64], 0.0, 99.0)
        }
    }

    speculates mod recursion_with_a_generator {
        #[speculative]
        fn split(depth: u32, rng: &mut Rng, text: &mut String) -> u64 {
            let x = rng.word();
            text.push('(');
            if depth == 0 {
                return work(x);
            }
            #[speculative]
            {
                let a = split(depth - 1, rng, text);
                let b = split(depth - 1, rng, text);
                a ^ b
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut rng, mut text) = (Rng(cells[1]), String::new());
            (split(5, &mut rng, &mut text), rng, text)
        }
    }
}
