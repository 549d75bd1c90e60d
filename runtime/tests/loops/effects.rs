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

    agrees mod effects_that_no_operand_shows {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static NEXT: AtomicU64 = AtomicU64::new(0);
        const TABLE: [fn() -> u64; 1] = [next];

        fn next() -> u64 {
            NEXT.fetch_add(1, Relaxed)
        }

        struct Id(u64);

        impl Default for Id {
            fn default() -> Self { Self(next()) }
        }

        impl From<u8> for Id {
            fn from(_: u8) -> Self { Self(next()) }
        }

        impl std::str::FromStr for Id {
            type Err = ();
            fn from_str(_: &str) -> Result<Self, ()> { Ok(Self(next())) }
        }

        impl std::ops::Add for Id {
            type Output = Id;
            fn add(self, other: Id) -> Id { Id(self.0 + other.0 + next()) }
        }

        #[derive(Default)]
        struct Record { id: Id, value: u64 }

        fn failure() -> Result<(), Id> {
            Ok(Err(1u8)?)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut sums, mut pointers) = (Vec::new(), Vec::new());
            pointers.push(next as fn() -> u64);
            for i in 0..N {
                let id = match i % 50 {
                    0 => Record { value: 1, ..Default::default() }.id,
                    7 => 3u8.into(),
                    14 => "1".parse().unwrap(),
                    21 => Id(TABLE[0]()),
                    28 => Id(pointers[0]()),
                    35 => failure().unwrap_err(),
                    _ => Id(1),
                };
                cells[i] = work(id.0);
                if i % 50 == 42 {
                    sums.push((Id(work(cells[i])) + Id(1)).0);
                }
            }
            (sums, NEXT.swap(0, Relaxed))
        }
    }

    agrees mod total_that_picks_its_own_term {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (rows, mut best) = (vec![cells[..9].to_vec(); 3], 0);
            for i in 0..N {
                best = u64::max(best, rows[i % 3][(best as usize + 1) % 9]);
            }
            best
        }
    }

    agrees mod code_that_another_function_made {
        static CALLS: std::sync::Mutex<u64> = std::sync::Mutex::new(0);

        struct Options { step: fn(u64) -> u64 }

        fn note(x: u64) -> u64 {
            *CALLS.lock().unwrap() += 1;
            x
        }

        fn noter() -> impl Fn(u64) -> u64 {
            |x| note(x)
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (options, made) = (Options { step: note }, noter());
            for i in 1..N {
                cells[i] = work((options.step)(cells[i - 1]));
            }
            for i in 1..N {
                cells[i] = work(made(cells[i - 1]));
            }
            std::mem::take(&mut *CALLS.lock().unwrap())
        }
    }

    agrees mod cursor_that_a_method_advances {
        fn child(tree: &mut Tree, value: u64) -> &mut Tree {
            tree.children.push_mut(Tree { value, children: Vec::new() })
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut root = grow(0);
            let mut tip = &mut root;
            for i in 0..20 {
                tip = child(tip, work(cells[i]));
            }
            for i in 0..20 {
                tip = tip.children.push_mut(grow(cells[i] % 2));
            }
            root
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

    agrees mod effect_behind_impl_iterator {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static CALLS: AtomicU64 = AtomicU64::new(0);

        struct Serials;

        impl Iterator for Serials {
            type Item = u64;
            fn next(&mut self) -> Option<u64> { Some(CALLS.fetch_add(1, Relaxed)) }
        }

        fn serials() -> impl Iterator<Item = u64> {
            Serials
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 1..N {
                cells[i] = serials().take(2).fold(work(cells[i - 1]), |a, b| a ^ b);
            }
            CALLS.swap(0, Relaxed)
        }
    }

    agrees mod effect_in_the_display_of_an_associated_constant {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static CALLS: AtomicU64 = AtomicU64::new(0);

        struct Label;
        struct Labels;

        impl Labels {
            const FIRST: Label = Label;
        }

        impl std::fmt::Display for Label {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                CALLS.fetch_add(1, Relaxed);
                f.write_str("a")
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 1..N {
                cells[i] = work(cells[i - 1]) ^ format!("{}", Labels::FIRST).len() as u64;
            }
            CALLS.swap(0, Relaxed)
        }
    }

    agrees mod lazy_field_is_not_forced_ahead {
        use std::sync::{LazyLock, Mutex};

        static EVENTS: Mutex<Vec<usize>> = Mutex::new(Vec::new());

        struct Settings { key: LazyLock<u64> }

        fn load_key() -> u64 {
            EVENTS.lock().unwrap().push(N);
            3
        }

        fn settings() -> Settings {
            Settings { key: LazyLock::new(load_key) }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let settings = settings();
            for i in 0..N {
                cells[i] = work(cells[i]);
                EVENTS.lock().unwrap().push(i);
                if i > 100 {
                    cells[i] ^= *settings.key;
                }
            }
            std::mem::take(&mut *EVENTS.lock().unwrap())
        }
    }
}
