//! What cannot be rolled back or shared.

cases! {
    agrees mod variable_declared_without_a_value {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut x;
            for i in 0..N {
                x = work(cells[i]);
                x ^= 1;
                cells[i] = x;
            }
        }
    }

    parallel mod lock_that_is_only_updated {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (log, count) =
                (std::sync::Mutex::new(Vec::new()), std::sync::atomic::AtomicU64::new(0));
            let (sender, receiver) = std::sync::mpsc::channel();
            for i in 0..N {
                let x = work(cells[i]);
                log.lock().unwrap().push(x);
                count.fetch_add(x, std::sync::atomic::Ordering::Relaxed);
                sender.send(x).unwrap();
            }
            (log, count, receiver.try_iter().collect::<Vec<_>>())
        }
    }

    agrees mod statics_and_cells {
        use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
        static TICKET: AtomicU64 = AtomicU64::new(0);
        thread_local!(static LOCAL: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            TICKET.store(0, SeqCst);
            LOCAL.set(0);
            let (cell, shared) =
                (std::cell::Cell::new(1), std::rc::Rc::new(std::cell::RefCell::new(0)));
            for i in 0..N {
                cells[i] = work(cells[i]);
                match i % 40 {
                    0 => cells[i] += TICKET.fetch_add(1, SeqCst),
                    1 => cell.set(cell.get() + cells[i]),
                    2 => *shared.borrow_mut() += 1,
                    3 => LOCAL.with(|local| local.set(local.get() + 1)),
                    _ => {}
                }
            }
            (cell, shared, LOCAL.get())
        }
    }

    agrees mod lock_inside_a_struct {
        use std::sync::{
            Arc, Mutex,
            atomic::{AtomicU64, Ordering::Relaxed},
        };

        #[derive(Default, Debug)]
        struct Shared {
            hits: AtomicU64,
            log: Mutex<Vec<u64>>,
        }

        fn note(log: &Mutex<Vec<u64>>, x: u64) {
            log.lock().unwrap().push(x);
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let all = vec![Arc::new(Shared::default()); 2];
            for i in 0..N {
                let one = &all[i % 2];
                cells[i] = work(cells[i / 2]);
                if i % 2 == 0 {
                    note(&one.log, cells[i]);
                } else if i % 7 == 0 {
                    cells[i] += one.hits.fetch_add(1, Relaxed);
                }
            }
            all
        }
    }

    agrees mod values_without_clone {
        #[derive(Debug)]
        struct Unique(u64);

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut all: Vec<_> = cells[..N].iter().map(|&x| Unique(x)).collect();
            let mut moved = Vec::new();
            for i in 1..N {
                all[i].0 = work(all[i - 1].0);
            }
            for one in &mut all {
                one.0 += 1;
            }
            for one in all {
                moved.push(one);
            }
            moved
        }
    }

    parallel mod in_order_in_a_callee {
        fn note(log: &(std::sync::Mutex<Vec<u64>>,), x: u64) {
            forerun::in_order(|| log.0.lock().unwrap().push(x));
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let log = (std::sync::Mutex::new(Vec::new()),);
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i % 100 == 0 {
                    note(&log, cells[i]);
                }
            }
            log
        }
    }

    parallel mod generic_elements_without_thread_bounds {
        #[speculative]
        fn apply<T: Copy + Send + Sync>(items: &mut [T], change: impl Fn(T) -> T + Sync) {
            for i in 0..N {
                items[i] = change(items[i]);
            }
        }

        #[speculative]
        fn loose<T: Clone>(items: &mut [T], mut change: impl FnMut(&T) -> T) {
            for i in 0..9 {
                items[i] = change(&items[i]);
            }
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut calls = 0;
            apply(cells, work);
            loose(cells, |x| {
                calls += 1;
                x + calls
            });
        }
    }

    agrees mod closure_that_changes_what_it_captures {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut total = 0;
            let mut add = |x| {
                total += x;
                total
            };
            for i in 0..N {
                cells[i] = add(work(cells[i]));
            }
        }
    }

    agrees mod lock_that_is_seldom_taken {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let log = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
            let mut spare = std::rc::Rc::new(0);
            for i in 0..N {
                cells[i] = work(cells[i]);
                if i % 50 == 0 {
                    let mut guard = log.lock().unwrap();
                    let n = guard.len();
                    guard.push(n);
                    spare = std::rc::Rc::new(*spare + 1);
                }
            }
            (log, spare)
        }
    }
}
