//! An effect in a user's `Sum`. This is a crate of its own, since the macro suspects that effect in
//! every `sum()` of the crate whose type is not written out.

#![forbid(unsafe_code)]
#![recursion_limit = "1024"]

#[macro_use]
mod cases;

#[allow(unused, reason = "the case brings its own way to compare")]
#[path = "../common/mod.rs"]
mod common;
#[allow(unused, reason = "the case needs only some of it")]
mod expect;
#[allow(unused, reason = "the case needs only some of it")]
mod kit;

cases! {
    agrees mod effect_in_a_users_sum {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static CALLS: AtomicU64 = AtomicU64::new(0);

        struct Total(u64);

        impl std::iter::Sum<u64> for Total {
            fn sum<I: Iterator<Item = u64>>(items: I) -> Self {
                CALLS.fetch_add(1, Relaxed);
                Total(items.fold(0, |a, b| a ^ b))
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            for i in 0..N {
                let total: Total = cells[..4].iter().copied().sum();
                cells[i % 8] = work(total.0);
            }
            CALLS.swap(0, Relaxed)
        }
    }
}
