//! Effects that only the source of a callee, or of a type, shows.

cases! {
    parallel mod counter_whose_value_is_not_used {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static CALLS: AtomicU64 = AtomicU64::new(0);

        fn step(x: u64) -> u64 {
            CALLS.fetch_add(1, Relaxed);
            work(x)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                cells[i] = step(cells[i]);
            }
            CALLS.swap(0, Relaxed)
        }
    }

    parallel mod journal_behind_a_lock {
        struct Journal(std::sync::Mutex<Vec<u64>>);

        impl Journal {
            fn write(&self, entry: u64) {
                self.0.lock().unwrap().push(entry);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let journal = Journal(Default::default());
            for i in 0..N {
                cells[i] = work(cells[i]);
                journal.write(cells[i]);
            }
            journal.0
        }
    }

    speculates mod tickets_from_a_thread_local_in_another_module {
        mod tickets {
            thread_local!(static NEXT: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

            pub fn draw() -> u64 {
                NEXT.replace(NEXT.get() + 1)
            }

            pub fn reset() -> u64 {
                NEXT.take()
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let ticket = if i % 50 == 0 { tickets::draw() } else { 0 };
                cells[i] = work(cells[i] + ticket);
            }
            tickets::reset()
        }
    }

    agrees mod drops_that_are_counted {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static DROPS: AtomicU64 = AtomicU64::new(0);

        #[derive(Clone)]
        struct Token(u64);

        impl Drop for Token {
            fn drop(&mut self) {
                DROPS.fetch_add(1, Relaxed);
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut tokens = vec![Token(1); 9];
            for i in 0..N {
                tokens[i % 9].0 = work(tokens[(i + 1) % 9].0);
                let spare = Token(cells[i]);
                cells[i] = spare.0 + tokens[0].0;
            }
            drop(tokens);
            DROPS.swap(0, Relaxed)
        }
    }

    parallel mod cache_that_is_vouched_for {
        static KNOWN: std::sync::Mutex<BTreeMap<u64, u64>> = std::sync::Mutex::new(BTreeMap::new());

        #[speculative(pure)]
        fn cached(x: u64) -> u64 {
            *KNOWN.lock().unwrap().entry(x).or_insert_with(|| mix(x))
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                cells[i] = work(cached(cells[i]));
            }
        }
    }

    parallel mod deadline_that_is_checked {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let start = std::time::Instant::now();
            for i in 0..N {
                if start.elapsed().as_secs() > 3600 {
                    break;
                }
                cells[i] = work(cells[i]);
            }
        }
    }

    agrees mod patterns_that_both_change_and_move {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut spare: Option<String> = None;
            for i in 0..N {
                match spare {
                    Some(ref mut text) if text.len() < 9 => text.push('a'),
                    Some(text) => spare = Some(text[i % 3..4].to_owned()),
                    None => spare = Some(cells[i].to_string()),
                }
            }
            spare
        }
    }

    agrees mod effect_in_an_assignment_to_several_places {
        static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let order = std::sync::atomic::Ordering::Relaxed;
            for i in 0..N {
                cells[i] = 1;
                cells[i % cells.len()] = 2;
                (cells[i + 1], cells[i + 2]) = (NEXT.fetch_add(1, order), cells[i]);
            }
            NEXT.swap(0, order)
        }
    }

    agrees mod list_of_closures_of_one_type {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut stages = Vec::new();
            for i in 0..N {
                let key = work(cells[i]);
                stages.push(move |x: u64| x.rotate_left(1) ^ key);
            }
            stages.iter().fold(0, |x, stage| stage(x))
        }
    }
}
