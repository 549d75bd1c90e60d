//! Marked blocks, `if`s and nests.

cases! {
    speculates mod block_of_lets {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[speculative]
            {
                let a = work(cells[0]);
                let (b, c) = (work(cells[1]), work(2));
                let mut d: u64 = work(3);
                cells[2] = work(a);
                d += work(b);
                let e = work(c);
                (d, e)
            }
        }
    }

    speculates mod block_of_methods_and_collections {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let text = "a b c".to_string();
            let (left, right);

            #[speculative]
            {
                left = cells[..9].iter().map(|&x| work(x)).sum::<u64>();
                right = cells[9..20].iter().map(|&x| work(x)).collect::<Vec<_>>();
            }

            #[speculative]
            {
                let words: Vec<&str> = text.split(' ').collect();
                let top = cells.iter().copied().max().unwrap();
                let low = cells.iter().map(|&x| mix(x)).min();
                (left, right, words.len(), top, low)
            }
        }
    }

    speculates mod block_with_a_tuple_or_a_call_at_its_end {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let pair = #[speculative]
            {
                (work(cells[0]), work(cells[1]))
            };
            let sum = #[speculative]
            {
                work(cells[2]) + work(cells[3])
            };
            (pair, sum)
        }
    }

    agrees mod block_that_moves {
        struct Builder(Vec<u64>);

        impl Builder {
            fn build(self) -> u64 {
                work(self.0[0])
            }
        }

        fn total(list: Vec<u64>) -> u64 {
            list.into_iter().map(work).sum()
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (builder, list, other, name) =
                (Builder(vec![cells[1]]), vec![1, 2], vec![3], Some(String::from("n")));

            #[speculative]
            {
                let a = builder.build();
                let b = total(list);
                let c = other.into_iter().map(work).max();
                let d = name.map(|name| work(name.len() as u64));
                (a, b, c, d)
            }
        }
    }

    agrees mod block_that_exits {
        fn check(x: u64) -> Option<u64> {
            (work(x) % 3 != 0).then_some(x)
        }

        #[speculative]
        fn stages(cells: &mut [u64], at: usize) -> Option<u64> {
            #[speculative]
            {
                cells[at] = work(cells[at]);
                let a = check(cells[at])?;
                cells[at + 1] = work(7);
                if work(a) % 2 == 0 {
                    return Some(1);
                }
                cells[at + 2] = work(8);
                Some(a)
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (0..20).map(|at| stages(cells, at * 3)).collect::<Vec<_>>()
        }
    }

    speculates mod block_of_disjoint_halves {
        fn stir(part: &mut [u64]) {
            for x in part {
                *x = work(*x);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (left, right) = cells[..20].split_at_mut(10);

            #[speculative]
            {
                stir(left);
                stir(right);
            }
        }
    }

    speculates mod branches {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut picked = Vec::new();
            for i in 0..20 {
                let x = #[speculative]
                if work(cells[i]) % 2 == 0 {
                    cells[i] = work(1);
                    1
                } else if work(cells[i]) % 3 == 0 {
                    2
                } else {
                    work(2)
                };
                #[speculative]
                if work(x) % 2 == 0 {
                    picked.push(work(x));
                }
            }
            picked
        }
    }

    agrees mod branch_with_a_pattern {
        fn find(x: u64) -> Option<u64> {
            Some(work(x)).filter(|x| x % 2 == 0)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..20 {
                #[speculative]
                if let Some(x) = find(cells[i]) {
                    cells[i] = work(x);
                } else {
                    cells[i + 1] = work(3);
                }
            }
        }
    }

    speculates mod branch_with_owned_values {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let name = String::from("name");
            let label = #[speculative]
            if work(cells[0]) % 2 == 0 { name } else { format!("{name}{}", work(1)) };
            let list = #[speculative]
            if work(cells[1]) % 2 == 0 { vec![work(1)] } else { Vec::new() };
            (label, list)
        }
    }

    speculates mod nest_of_marked_loops {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut sum = 0.0;

            #[speculative]
            'rows: for row in 0..20 {
                let mut local = 0;
                #[speculative]
                for column in 0..30 {
                    let at = row * 30 + column;
                    cells[at] = work(cells[at]);
                    local ^= cells[at];
                    sum += cells[at] as f64;
                    if at == 100 {
                        continue 'rows;
                    }
                    if at == 500 {
                        break 'rows;
                    }
                }
                cells[row] = local;
            }
            sum
        }
    }

    speculates mod block_whose_results_are_stored_at_once {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let total = #[speculative]
            {
                let a = work(cells[0]);
                cells[1] = a;
                let b = work(cells[2]);
                cells[3] = b;
                let c = work(cells[4]);
                b ^ c
            };
            total
        }
    }

    parallel mod block_around_one_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[speculative]
            {
                let seed = work(cells[0]);
                for i in 0..N {
                    cells[i] = work(cells[i] ^ seed);
                }
            }
        }
    }

    speculates mod block_in_a_method {
        struct Stages {
            a: Vec<u64>,
            b: Vec<u64>,
            total: u64,
        }

        impl Stages {
            #[speculative]
            fn go(&mut self) {
                #[speculative]
                {
                    for x in self.a.iter_mut() {
                        *x = work(*x);
                    }
                    for i in 0..self.b.len() {
                        self.b[i] = work(self.b[i]);
                    }
                    self.total += work(self.a[0]);
                }
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut stages = Stages { a: cells[..9].to_vec(), b: vec![1; 9], total: 0 };
            stages.go();
            (stages.a, stages.b, stages.total)
        }
    }

    speculates mod block_whose_lets_feed_each_other {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[speculative]
            {
                let a = work(cells[0]);
                let b = work(a);
                let c = work(cells[1]);
                let d = work(b ^ c);
                cells[2] = d;
                a
            }
        }
    }

    speculates mod block_with_a_loop_that_needs_a_let {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[speculative]
            {
                let seed = work(cells[0]);
                let mut sum = 0;
                for i in 1..9 {
                    sum += work(cells[i] ^ seed);
                }
                cells[9] = work(cells[10]);
                sum
            }
        }
    }

    speculates mod block_with_a_marked_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[speculative]
            {
                cells[0] = work(1);
                #[speculative]
                for i in 1..N {
                    cells[i] = work(cells[i]);
                }
                let mut i = 0;
                while i < 3 {
                    cells[N + i] = work(2);
                    i += 1;
                }
            }
        }
    }

    speculates mod branch_that_returns {
        #[speculative]
        fn decide(cells: &mut [u64], at: usize) -> Option<u64> {
            #[speculative]
            if work(cells[at]) % 2 == 0 {
                return None;
            } else {
                cells[at] = work(1);
            }
            #[speculative]
            if work(cells[at + 1]) % 2 == 0 && at > 2 {
                Some(work(2))
            } else {
                cells[at].checked_sub(work(3))
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (0..20).map(|at| decide(cells, at)).collect::<Vec<_>>()
        }
    }

    speculates mod nest_of_while_loops {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut row = 0;

            #[speculative]
            while row < 20 {
                let mut column = 0;
                #[speculative]
                while column < 20 {
                    cells[row * 20 + column] = work(cells[row * 20 + column]);
                    column += 1;
                }
                row += 1;
            }
        }
    }

    speculates mod block_whose_types_are_settled_later {
        #[speculative]
        fn lists(cells: &[u64]) -> (Vec<u64>, BTreeSet<u64>, u64) {
            #[speculative]
            {
                let a = cells[..9].iter().map(|&x| work(x)).collect();
                let b = cells[9..20].iter().map(|&x| work(x)).collect();
                let c = cells[..3].iter().map(|&x| work(x)).sum();
                (a, b, c)
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            lists(cells)
        }
    }

    speculates mod branch_whose_type_is_settled_later {
        #[speculative]
        fn decide(x: u64) -> Result<Option<u8>, String> {
            #[speculative]
            if work(x) % 2 == 0 { Ok(None) } else { Ok(work(x).try_into().ok()) }
        }

        #[speculative]
        fn shape(x: u64) -> Box<dyn Debug> {
            #[speculative]
            if work(x) % 2 == 0 { Box::new(work(1)) } else { Box::new("text") }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            ((0..9).map(decide).collect::<Vec<_>>(), shape(cells[1]))
        }
    }

    agrees mod branch_that_leaves_both_ways {
        #[speculative]
        fn decide(x: u64) -> u64 {
            #[speculative]
            if work(x) % 2 == 0 {
                return work(1);
            } else {
                return work(2);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            decide(cells[1])
        }
    }

    speculates mod branch_that_borrows {
        #[speculative]
        fn pick<'a>(a: &'a str, b: &'a [u64], x: u64) -> (&'a str, &'a u64) {
            let text = #[speculative]
            if work(x) % 2 == 0 { a.trim() } else { a };
            let cell = #[speculative]
            if work(x) % 3 == 0 { b.first().unwrap() } else { &b[1] };
            (text, cell)
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            format!("{:?}", pick(" a", cells, 3))
        }
    }

    speculates mod block_that_borrows {
        fn longest(words: &[String]) -> &str {
            words.iter().max_by_key(|word| work(word.len() as u64)).unwrap()
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut words = vec!["a".to_string(), "bc".into()];
            words.push("d".into());
            let text = #[speculative]
            {
                let a = longest(&words);
                let b = longest(&words[1..]);
                cells[0] = work(1);
                format!("{a}{b}")
            };
            text
        }
    }
}
