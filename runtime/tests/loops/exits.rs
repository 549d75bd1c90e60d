//! Exits and panics: later iterations leave no trace.

cases! {
    speculates mod every_way_out_of_a_plain_copy {
        #[speculative]
        fn scan(cells: &mut [u64], way: u64) -> Result<(usize, String), String> {
            let name = way.to_string();
            'all: {
                for i in 0..N {
                    cells[pick(i, 200)] ^= work(cells[i]);
                    match (i > 300).then_some(way) {
                        Some(0) => break,
                        Some(1) => break 'all,
                        Some(2) => return Ok((7, name)),
                        Some(3) => return Err(cells[i].to_string()),
                        Some(4) => {
                            Err("no more")?;
                        }
                        _ => {}
                    }
                }
                cells[0] = 0;
            }
            Ok((N, name))
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            [0, 1, 2, 3, 4, 5].map(|way| scan(cells, way))
        }
    }

    parallel mod update_that_panics {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut before, mut small, mut after) = (Vec::new(), [0u8; 300], 0);
            let count = || {
                #[speculative]
                for i in 0..N {
                    cells[i] = work(cells[i]);
                    before.push(i);
                    small[i] += 1;
                    after += 1;
                    cells[i] += 1;
                }
            };
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(count));
            (outcome.is_err(), before, small, after)
        }
    }

    parallel mod exits_of_every_kind {
        #[speculative]
        fn scan(cells: &mut [u64], how: usize) -> Result<usize, String> {
            'outer: for pass in 0..2 {
                #[speculative]
                for i in 0..N {
                    cells[i] = work(cells[i]);
                    match (i, how) {
                        (300, 0) => break,
                        (300, 1) => continue 'outer,
                        (300, 2) => break 'outer,
                        (300, 3) => return Ok(pass),
                        (300, 4) => Err(format!("at {i}"))?,
                        (_, 5) if i % 2 == 0 => continue,
                        _ => {}
                    }
                    cells[i] += 1;
                }
            }
            Ok(9)
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            (0..6).map(|how| scan(cells, how)).collect::<Vec<_>>()
        }
    }

    parallel mod returned_borrow {
        #[speculative]
        fn find(cells: &mut [u64]) -> Option<&mut u64> {
            for i in 0..N {
                if work(cells[i]) > 0 && i == 300 {
                    return Some(&mut cells[i]);
                }
                cells[i] += 1;
            }
            None
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            find(cells).map(|x| *x)
        }
    }

    parallel mod move_just_before_an_exit {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (name, mut out) = (String::from("name"), Vec::new());
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i == 300 {
                    out.push(name);
                    break;
                }
            }
            out
        }
    }

    parallel mod move_before_a_conditional_exit {
        fn keep(name: String) -> usize {
            name.len()
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let name = String::from("name");
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i == 300 {
                    let n = keep(name);
                    if n > 2 {
                        break;
                    } else {
                        return n;
                    }
                }
            }
            0
        }
    }

    parallel mod body_that_panics {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                cells[i] = work(cells[i]);
                assert_ne!(i, 300, "at {}", cells[i]);
                cells[i] += 1;
            }
        }
    }

    parallel mod index_that_panics {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                cells[i] = work(cells[i]);
                cells[i * 27] += 1;
            }
        }
    }

    parallel mod iterator_that_panics {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in (0..N).map(|i| if i == 300 { panic!("item {i}") } else { i }) {
                cells[i] = work(cells[i]);
            }
        }
    }

    speculates mod stale_reads_that_would_fail {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut divisor = vec![0; N];
            divisor[0] = 1;
            for i in 1..N {
                let x = work(cells[i]) / divisor[i - 1];
                let mut height = 0;
                loop {
                    height += divisor[i - 1];
                    if height > 9 {
                        break;
                    }
                }
                divisor[i] = x % 9 + 1;
            }
            divisor
        }
    }

    parallel mod types_that_only_an_exit_settles {
        #[speculative]
        fn first(cells: &[u64]) -> u64 {
            for i in 0..N {
                let mut power = 1;
                for _ in 0..i / 10 {
                    power *= 2;
                }
                let total = (0..work(cells[i]) % 3).sum();
                if power > 1 << 35 {
                    return if i > 9 { power } else { total };
                }
            }
            0
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            first(cells)
        }
    }

    parallel mod errors_of_several_types {
        #[derive(Debug)]
        struct Failure(String);

        impl From<std::num::ParseIntError> for Failure {
            fn from(error: std::num::ParseIntError) -> Self {
                Self(error.to_string())
            }
        }

        #[speculative]
        fn sum(lines: &[String]) -> Result<u64, Failure> {
            let mut sum = 0;
            for (n, line) in lines.iter().enumerate() {
                let x: u64 = line.trim().parse()?;
                let y = line.parse::<u32>().map_err(|e| Failure(format!("{n}: {e}")))?;
                let z = x.checked_add(y.into()).ok_or_else(|| Failure(line.clone()))?;
                sum += work(z);
            }
            Ok(sum)
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut lines: Vec<_> = cells[..N].iter().map(u64::to_string).collect();
            lines[300] = "x".into();
            (sum(&lines[..200]), sum(&lines).map_err(|e| e.0))
        }
    }

    parallel mod standard_functions_that_panic {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i == 300 {
                    std::panic::panic_any(format!("at {i}"));
                }
            }
        }
    }
}

crate::common::twins! {
    mod overflow {
        #[speculative]
        pub fn run(total: &mut u16, cells: &mut [u64]) {
            for cell in cells {
                *cell = crate::kit::work(*cell) % 1000;
                *total += 200 + *cell as u16;
            }
        }
    }
}

/// The test runs itself in other processes, since only the panic hook is told the place.
#[test]
#[cfg_attr(not(debug_assertions), ignore = "needs overflow checks")]
fn a_deferred_update_panics_at_its_own_line() {
    const TWIN: &str = "LOOPS_TEST_TWIN";
    if let Ok(twin) = std::env::var(TWIN) {
        let run = match &*twin {
            "plain" => overflow::plain::run,
            _ => overflow::annotated::run,
        };
        let builder = forerun::Runtime::builder().mode(forerun::Mode::Always);
        let runtime = builder.threads(2).build();
        return runtime.run(|| run(&mut 0, &mut [0; 400]));
    }
    let places = |twin: &str| {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let name = "exits::a_deferred_update_panics_at_its_own_line";
        child.args(["--exact", name, "--nocapture"]);
        let text = String::from_utf8(child.env(TWIN, twin).output().unwrap().stderr).unwrap();
        let found = text
            .lines()
            .filter_map(|line| line.split_once("panicked at "));
        Vec::from_iter(found.map(|(_, place)| place.to_owned()))
    };
    let expected = places("plain");
    assert_eq!(expected.len(), 1);
    assert_eq!(places("annotated"), expected);
}
