//! Model-checks a cache that the tasks of a site share.
//!
//! ```sh
//! RUSTFLAGS="--cfg loom" cargo run --example loom --features loom
//! ```

#[cfg(loom)]
fn main() {
    use loom::sync::atomic::{AtomicBool, AtomicU64, Ordering};

    /// Computes its value on first use. Tasks may do so twice, which no caller can tell.
    #[derive(Default)]
    struct Cache {
        ready: AtomicBool,
        value: AtomicU64,
    }

    impl Cache {
        #[forerun::speculative(pure)]
        fn get(&self) -> u64 {
            // With `Relaxed` here or below, loom finds a run in which this returns 0.
            if self.ready.load(Ordering::Acquire) {
                return self.value.load(Ordering::Relaxed);
            }
            let value = (1..=4).product();
            self.value.store(value, Ordering::Relaxed);
            self.ready.store(true, Ordering::Release);
            value
        }
    }

    #[forerun::speculative]
    fn scale(cells: &mut [u64], cache: &Cache) {
        for cell in cells {
            *cell *= cache.get();
        }
    }

    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(2);
    model.check(|| {
        let mut cells = [1, 2];
        scale(&mut cells, &Cache::default());
        assert_eq!(cells, [24, 48]);
    });
    println!("the same result in every interleaving of up to two preemptions");
}

#[cfg(not(loom))]
fn main() -> Result<(), &'static str> {
    Err("set RUSTFLAGS to `--cfg loom`")
}
