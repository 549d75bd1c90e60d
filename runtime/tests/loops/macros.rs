//! The user's own macros, `cfg`, and unusual names.

cases! {
    parallel mod macro_inside_the_function {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            macro_rules! at {
                ($i:expr) => {
                    cells[$i * 2]
                };
            }

            macro_rules! skip_unless { ($($test:expr),+) => { $(if !$test { continue; })+ }; }
            for i in 0..N {
                skip_unless!(i % 5 != 0, i != 7);
                at!(i + 1) = work(at!(i + 1));
            }
        }
    }

    parallel mod macro_beside_the_function {
        macro_rules! larger {
            ($a:expr, $b:expr) => {{
                let (x, y) = ($a, $b);
                if x > y { x } else { y }
            }};
        }

        macro_rules! note {
            (quiet) => {};
            ($log:ident <- $value:expr) => {
                $log.push($value)
            };
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut log = Vec::new();
            for i in 0..N {
                let x = work(cells[i]);
                cells[i] = larger!(mix(x), larger!(7, x));
                note!(log <- x);
                note!(quiet);
            }
            log
        }
    }

    agrees mod macro_whose_variable_is_shadowed {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let x = 5;

            macro_rules! outer {
                () => {
                    x
                };
            }
            for i in 0..N {
                let x = work(cells[i]);
                cells[i] = x + outer!();
            }
        }
    }

    parallel mod function_out_of_a_macro {
        macro_rules! define {
            ($name:ident, $body:expr) => {
                #[speculative]
                fn add(cells: &mut [u64], $name: u64) -> u64 {
                    let mut x = 0;
                    for i in 0..N {
                        cells[i] = work(cells[i] + $body);
                        x += cells[i];
                    }
                    x
                }
            };
        }
        define!(x, x * 2);

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            add(cells, 3)
        }
    }

    parallel mod nested_items_and_labelled_blocks {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                const STEP: usize = 2;
                fn double(x: u64) -> u64 {
                    x * 2
                }
                struct Pair(u64, u64);
                use std::cmp::max;
                let pair = Pair(double(cells[i * STEP]), 3);
                let x = 'found: {
                    for k in 0..3 {
                        if pair.0 % 3 == k {
                            break 'found k;
                        }
                    }
                    9
                };
                #[allow(unused_variables)]
                let unused = 1;
                #[cfg(any())]
                {
                    cells[0] = 1;
                }
                cells[i * STEP] = work(max(x, pair.1));
            }
        }
    }

    parallel mod raw_names_and_odd_loops {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut r#type, mut _hidden) = (0, 0);
            for r#in in 0..N {
                r#type += work(cells[r#in]);
                _hidden = r#in
            }
            for _ in 0..0 {}
            for i in 0..N {
                cells[i] = work(r#type);
                continue;
            }
            (r#type, _hidden)
        }
    }

    parallel mod formatting_of_tracked_values {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut names, mut digits) = (vec![String::new(); N], 3);
            digits += 1;
            for i in 0..N {
                let x = work(cells[i]);
                names[i] = format!("{x:.digits$} {:?} {n}", &cells[i..=i], n = names[i]);
                debug_assert!(!names[i].is_empty(), "{names:?}");
                if names[i] == "a" || names[i].as_str() < "0" {
                    unreachable!()
                }
            }
            names
        }
    }

    parallel mod statements_under_cfg {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            #[cfg(any())]
            let mut hidden = Vec::new();
            let mut kept = Vec::new();
            for i in 0..N {
                cells[i] = work(cells[i]);
                #[cfg(any())]
                hidden.push(i);
                #[cfg(any())]
                kept.push(0);
                kept.push(i);
            }
            kept
        }
    }

    parallel mod upper_case_variables {
        #[allow(non_snake_case)]
        #[speculative]
        fn scale(A: &mut [u64], K: u64) {
            let M = N;
            for I in 0..M {
                A[I] = work(A[I] * K);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            scale(cells, 3)
        }
    }

    parallel mod precedence_out_of_a_macro {
        macro_rules! define {
            ($factor:expr) => {
                #[speculative]
                fn scale(cells: &mut [u64]) {
                    for i in 0..N {
                        cells[i] = work(cells[i] * $factor);
                    }
                }
            };
        }
        define!(1 + 2);

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            scale(cells)
        }
    }

    agrees mod variable_that_a_macro_declares {
        macro_rules! declare {
            ($name:ident) => {
                let mut $name = Vec::new();
            };
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            declare!(list);
            for i in 0..N {
                list.push(work(cells[i]));
            }
            list
        }
    }

    parallel mod variables_shadowed_in_the_body {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut total = 0;
            for i in 0..N {
                let i = i * 2;
                let old = cells[i];
                let total_before = {
                    let cells = [old; 2];
                    cells[1]
                };
                cells[i] = work(total_before);
                total += {
                    let mut total = 1;
                    total += cells[i];
                    total
                };
            }
            total
        }
    }

    agrees mod stringify_keeps_its_spacing {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut texts = BTreeSet::new();
            for i in 0..N {
                cells[i] = work(cells[i]);
                texts.insert(format!("{}", stringify!(cells[i])));
            }
            texts
        }
    }
}
