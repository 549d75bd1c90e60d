//! Times compare, create and rescale on a balanced tree of 64 leaves that just fills the word.

use std::hint::black_box;
use std::time::Instant;

use forerun_timestamp::{Node, Representation, Tree};

/// The leaves of each timed tree.
pub const LEAVES: usize = 64;

/// Trees timed together, so that reading the clock is a small part of each sample.
const TREES: usize = 32;

/// Nanoseconds for each operation.
pub struct Times {
    /// `compare` of two leaves.
    pub compare: f64,
    /// `grow` with room to spare.
    pub create: f64,
    /// `grow` that must first rescale to the root, if the representation ever does.
    pub rescale: Option<f64>,
}

impl Times {
    /// The median time of each operation. `samples` must not be empty.
    pub fn median(samples: &[Self]) -> Self {
        let median = |pick: fn(&Self) -> Option<f64>| {
            let mut times = Vec::from_iter(samples.iter().filter_map(pick));
            times.sort_by(f64::total_cmp);
            times.get(times.len() / 2).copied()
        };
        Self {
            compare: median(|times| Some(times.compare)).expect("a sample"),
            create: median(|times| Some(times.create)).expect("a sample"),
            rescale: median(|times| times.rescale),
        }
    }
}

struct Subject<R: Representation> {
    tree: Tree<R>,
    /// Level by level, so the leaves come last.
    nodes: Vec<Node>,
}

impl<R: Representation> Subject<R> {
    fn new(bits: u32) -> Self {
        Self {
            tree: Tree::new(bits),
            nodes: Vec::new(),
        }
    }

    fn grow(&mut self, parent: Node, whole: u64) -> Node {
        let child = self.tree.grow(parent, 1, black_box(whole), &mut Vec::new());
        child.expect("64 leaves fit in the word")
    }

    /// Starts again with a root whose room has been halved `halvings` times.
    fn narrow(&mut self, halvings: u32) {
        self.tree.remove(self.tree.root());
        self.nodes.clear();
        self.nodes.push(self.tree.root());
        for _ in 0..halvings {
            let child = self.grow(self.tree.root(), 2);
            self.tree.remove(child);
        }
    }

    fn spread(&mut self) {
        for parent in 0..LEAVES - 1 {
            let children = [2, 1].map(|whole| self.grow(self.nodes[parent], whole));
            self.nodes.extend(children);
        }
    }

    fn compare_leaves(&mut self) {
        let leaves = &self.nodes[LEAVES - 1..];
        for (i, &leaf) in leaves.iter().enumerate() {
            black_box(self.tree.compare(leaf, leaves[i * 37 % LEAVES]));
        }
    }

    /// Adds a child to the earliest leaf. In a full word the second such call must rescale.
    fn crowd(&mut self) {
        self.grow(self.nodes[LEAVES - 1], 2);
    }
}

/// The fewest halvings after which the leaves fill the word, if any number does.
fn halvings_to_fill<R: Representation>(bits: u32) -> Option<u32> {
    (0..bits).find(|&halvings| {
        let mut subject = Subject::<R>::new(bits);
        subject.narrow(halvings);
        subject.spread();
        subject.crowd();
        subject.crowd();
        subject.tree.rescales() > 0
    })
}

/// Nanoseconds that `step` takes for one subject.
fn time<R: Representation>(subjects: &mut [Subject<R>], step: impl Fn(&mut Subject<R>)) -> f64 {
    let start = Instant::now();
    subjects.iter_mut().for_each(step);
    start.elapsed().as_secs_f64() * 1e9 / subjects.len() as f64
}

/// Takes one sample of each operation, at a width of at least 16 bits.
pub fn measure<R: Representation>(bits: u32) -> Times {
    let full = halvings_to_fill::<R>(bits);
    let mut subjects = Vec::from_iter((0..TREES).map(|_| Subject::<R>::new(bits)));
    let mut sample = || {
        for subject in &mut subjects {
            subject.narrow(full.unwrap_or(bits - LEAVES.ilog2()));
        }
        let create = time(&mut subjects, Subject::spread) / (2 * (LEAVES - 1)) as f64;
        let compare = time(&mut subjects, Subject::compare_leaves) / LEAVES as f64;
        subjects.iter_mut().for_each(Subject::crowd);
        let rescale = full.map(|_| time(&mut subjects, Subject::crowd));
        Times {
            compare,
            create,
            rescale,
        }
    };
    // The first pass allocates the trees and warms the caches.
    sample();
    sample()
}

#[cfg(test)]
mod tests {
    use forerun_timestamp::{Arithmetic, Exponential, Integer, Length, MovingHead, Unbounded};

    use super::*;

    fn only_the_timed_call_rescales<R: Representation>() {
        for bits in super::super::WIDTHS {
            let mut subject = Subject::<R>::new(bits);
            subject.narrow(halvings_to_fill::<R>(bits).unwrap());
            subject.spread();
            subject.crowd();
            assert_eq!(subject.tree.rescales(), 0);
            subject.crowd();
            assert_eq!(
                (subject.tree.rescales(), subject.tree.cancelbacks()),
                (1, 0)
            );
        }
    }

    #[test]
    fn the_rescale_column_times_exactly_one_rescale() {
        only_the_timed_call_rescales::<Integer>();
        only_the_timed_call_rescales::<Length>();
        only_the_timed_call_rescales::<Exponential>();
        only_the_timed_call_rescales::<Arithmetic>();
        only_the_timed_call_rescales::<MovingHead>();
        assert_eq!(halvings_to_fill::<Unbounded>(16), None);
    }
}
