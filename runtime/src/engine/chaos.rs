//! The seeded disorder of `Mode::Chaos`.

use std::cell::Cell;
use std::time::{Duration, Instant};

pub(super) struct Chaos(Cell<u64>);

impl Chaos {
    pub(super) fn new(seed: u64) -> Self {
        Self(Cell::new(seed))
    }

    pub(super) fn word(&self) -> u64 {
        self.0.set(self.0.get().wrapping_add(0x9E37_79B9_7F4A_7C15));
        let product = u128::from(self.0.get()) * u128::from(self.0.get() ^ 0xE703_7ED1_A0B4_28DB);
        product as u64 ^ (product >> 64) as u64
    }

    pub(super) fn below(&self, n: usize) -> usize {
        (self.word() % n as u64) as usize
    }

    pub(super) fn one_in(&self, n: usize) -> bool {
        self.below(n) == 0
    }

    /// Now and then, holds this thread up.
    pub(super) fn delay(&self) {
        match self.below(64) {
            0 => std::thread::yield_now(),
            1..=4 => {
                let end = Instant::now() + Duration::from_micros(self.word() % 30);
                while Instant::now() < end {
                    std::hint::spin_loop();
                }
            }
            _ => {}
        }
    }
}
