//! Large values: memory stays near the limit, and none is copied by way of the stack.

use forerun::{Mode, Runtime, Stats, speculative};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const LIMIT: usize = 8 << 20;
const BLOCK: usize = 256 << 10;

static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// A block of memory that is counted.
struct Block(Vec<u8>);

#[speculative(pure)]
impl Block {
    fn of(bytes: Vec<u8>) -> Self {
        PEAK.fetch_max(LIVE.fetch_add(BLOCK, Relaxed) + BLOCK, Relaxed);
        Self(bytes)
    }
}

#[speculative(pure)]
impl Clone for Block {
    fn clone(&self) -> Self {
        Self::of(self.0.clone())
    }
}

#[speculative(pure)]
impl Drop for Block {
    fn drop(&mut self) {
        LIVE.fetch_sub(BLOCK, Relaxed);
    }
}

fn stats_of(work: impl FnOnce()) -> Stats {
    let builder = Runtime::builder().mode(Mode::Always).threads(2);
    let runtime = builder.memory_limit(LIMIT).build();
    runtime.run(work);
    runtime.stats()
}

#[test]
fn heap_memory_counts_against_the_limit() {
    #[speculative]
    fn replace(blocks: &mut [Block]) {
        for i in 0..400 {
            let block = &mut blocks[i % 8];
            block.0[i] = block.0[i / 2].wrapping_add(1);
        }
    }

    #[speculative]
    fn digest(blocks: std::vec::IntoIter<u8>) -> usize {
        let mut sum = 0;
        for block in blocks.map(|n| Block::of(vec![n; BLOCK])) {
            sum += usize::from(block.0[7]);
        }
        sum
    }

    let mut blocks = vec![Block::of(vec![1; BLOCK]); 8];
    assert!(stats_of(|| replace(&mut blocks)).committed() > 0);
    assert_eq!(blocks[0].0[..9], [2, 1, 1, 1, 1, 1, 1, 1, 2]);
    stats_of(|| assert_eq!(digest(vec![3; 400].into_iter()), 1200));
    assert!(PEAK.load(Relaxed) < 3 * LIMIT, "{}", PEAK.load(Relaxed));
}

#[test]
fn a_value_too_large_for_the_stack_is_written_in_order() {
    const WORDS: usize = 1 << 21;

    #[speculative]
    fn poke(banks: &mut [[u64; WORDS]]) {
        for i in 0..100 {
            if i % 10 == 0 {
                let bank = &mut banks[0];
                bank[i] = bank[i / 2] + 1;
            }
        }
    }

    let mut words = vec![0; WORDS];
    let stats = stats_of(|| poke(words.as_chunks_mut().0));
    assert_eq!((words[0], words[20], words[40]), (1, 2, 3));
    assert!(stats.committed() > 0 && stats.plain() >= 10);
}

#[test]
fn copying_gives_way_to_the_plain_loop() {
    #[speculative]
    fn grow(list: &mut Vec<u64>) {
        for n in 0..100_000 {
            list.push(n);
            let first = list.iter().take(2).sum::<u64>();
            list[0] = first % 7;
        }
    }

    let mut list = vec![1; 2];
    let stats = stats_of(|| grow(&mut list));
    assert_eq!((list.len(), list[0]), (100_002, 100_001 % 7));
    assert!(stats.committed() > 0 && stats.plain() > 0);
}
