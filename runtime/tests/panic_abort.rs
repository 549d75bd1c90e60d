//! A site speculates only where panics unwind. `.ci/abort.sh` builds this with `panic = "abort"`.

#![allow(clippy::needless_range_loop, reason = "indices are what is tracked")]

use forerun::{Mode, Runtime, speculative};

/// A stale read panics, and the last iteration leaves by `return`.
#[speculative]
fn relay(cells: &mut [u32]) -> Option<usize> {
    for i in 1..cells.len() {
        cells[i] = cells[i - 1].checked_sub(1).unwrap() + 2;
        if cells[i] == 150 {
            return Some(i);
        }
    }
    None
}

fn main() {
    for mode in [Mode::Always, Mode::Chaos] {
        let runtime = Runtime::builder().mode(mode).threads(3).build();
        let mut cells = [0; 200];
        cells[0] = 1;
        assert_eq!(runtime.run(|| relay(&mut cells)), Some(149));
        let stats = runtime.stats();
        assert_eq!(stats.committed() + stats.plain(), 149);
        assert_eq!(stats.committed() > 0, cfg!(panic = "unwind"));
        println!("{mode:?}: {stats:?}");
    }
}
