//! Every representation keeps the reference order through random growth, commits, rescales and
//! cancelback.

use forerun_timestamp::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Node, Representation, Tree, Unbounded,
};

/// A live node: its handles in the tree under test and in the reference.
#[derive(Clone, Copy)]
struct Live {
    node: Node,
    reference: Node,
    depth: usize,
}

/// A finite tree, the unbounded reference, and a plain list of their nodes in sequential order.
struct Trial<R: Representation> {
    tree: Tree<R>,
    reference: Tree<Unbounded>,
    order: Vec<Live>,
    dead: Vec<Node>,
    cancelled: u64,
    random: fastrand::Rng,
    label: String,
}

impl<R: Representation> Trial<R> {
    fn new(bits: u32, seed: u64) -> Self {
        let (tree, reference) = (Tree::new(bits), Tree::new(bits));
        Self {
            order: vec![Live {
                node: tree.root(),
                reference: reference.root(),
                depth: 0,
            }],
            tree,
            reference,
            dead: Vec::new(),
            cancelled: 0,
            random: fastrand::Rng::with_seed(seed),
            label: format!("{bits} bits, seed {seed}"),
        }
    }

    fn subtree_end(&self, at: usize) -> usize {
        let depth = self.order[at].depth;
        at + 1
            + self.order[at + 1..]
                .iter()
                .take_while(|live| live.depth > depth)
                .count()
    }

    fn earliest_leaf(&self) -> usize {
        self.order
            .windows(2)
            .take_while(|pair| pair[1].depth > pair[0].depth)
            .count()
    }

    fn grow(&mut self, at: usize) {
        let (parent, end) = (self.order[at], self.subtree_end(at));
        let shares = [
            (1, 2),
            (1, 2),
            (1, 1),
            (1, 9),
            (9, 10),
            (0, 5),
            (1, u64::MAX),
            (7, 0),
        ];
        let (part, whole) = shares[self.random.usize(..shares.len())];
        let mut cancelled = Vec::new();
        let child = self.tree.grow(parent.node, part, whole, &mut cancelled);
        for node in cancelled {
            assert!(
                self.order.len() > end,
                "cancelled an earlier node: {}",
                self.label
            );
            let latest = self.order.pop().unwrap();
            assert_eq!(node, latest.node, "not the latest node: {}", self.label);
            self.reference.remove(latest.reference);
            self.dead.push(node);
            self.cancelled += 1;
        }
        if let Some(node) = child {
            let reference = self
                .reference
                .grow(parent.reference, part, whole, &mut Vec::new());
            let live = Live {
                node,
                reference: reference.unwrap(),
                depth: parent.depth + 1,
            };
            self.order.insert(end, live);
        } else {
            assert!(end > at + 1, "refused a first child: {}", self.label);
            assert_eq!(
                end,
                self.order.len(),
                "refused with later nodes live: {}",
                self.label
            );
        }
    }

    /// One level of recursion, with a later sibling left pending.
    fn descend(&mut self, leaf: usize) {
        self.grow(leaf);
        self.grow(leaf);
    }

    fn remove(&mut self, at: usize) {
        if at > 0 {
            self.tree.remove(self.order[at].node);
            self.reference.remove(self.order[at].reference);
            let end = self.subtree_end(at);
            self.dead
                .extend(self.order.drain(at..end).map(|live| live.node));
        }
    }

    fn check(&mut self) {
        let len = self.order.len();
        let (i, j) = (self.random.usize(..len), self.random.usize(..len));
        // Every leaf is checked, since leaves hold the timestamps. Other nodes are sampled below.
        let pairs = self
            .order
            .windows(2)
            .filter(|pair| pair[1].depth <= pair[0].depth);
        let leaves = pairs
            .map(|pair| pair[0].node)
            .chain([self.order[len - 1].node]);
        assert!(
            leaves.is_sorted_by(|&a, &b| self.tree.compare(a, b).is_lt()),
            "{}",
            self.label
        );
        let (a, b) = (self.order[i], self.order[j]);
        let expected = self.reference.compare(a.reference, b.reference);
        assert_eq!(
            expected,
            i.cmp(&j),
            "the reference is wrong: {}",
            self.label
        );
        assert_eq!(
            self.tree.compare(a.node, b.node),
            expected,
            "{}",
            self.label
        );
        let within = (j..self.subtree_end(j)).contains(&i);
        assert_eq!(
            self.tree.is_within(a.node, b.node),
            within,
            "{}",
            self.label
        );

        if let Some(&dead) = self.random.choice(&self.dead) {
            assert!(
                !self.tree.is_within(dead, self.tree.root()),
                "{}",
                self.label
            );
            assert_eq!(
                self.tree.grow(dead, 1, 2, &mut Vec::new()),
                None,
                "{}",
                self.label
            );
            self.tree.remove(dead);
        }
    }

    /// Phases that favour one place in the tree, since uniform growth seldom fills a wide word.
    fn run(&mut self) {
        for _ in 0..8 {
            let phase = self.random.u8(..4);
            for _ in 0..250 {
                let anywhere = self.random.usize(..self.order.len());
                let earliest = self.earliest_leaf();
                match (self.random.u8(..40), phase) {
                    (0, _) => self.remove(self.subtree_end(anywhere) - 1),
                    (1, 0) => self.remove(anywhere),
                    (1..=3, _) => self.grow(anywhere),
                    _ if self.order.len() > 250 => self.remove(earliest),
                    (..=12, 0 | 1) => self.remove(earliest),
                    (_, 0) => self.grow(anywhere),
                    (_, 1) => self.grow(0),
                    (_, 2) => self.descend(earliest),
                    _ => self.grow(earliest.saturating_sub(1)),
                }
                self.check();
            }
        }
        assert_eq!(self.tree.cancelbacks(), self.cancelled, "{}", self.label);
        assert_eq!(
            (self.reference.rescales(), self.reference.cancelbacks()),
            (0, 0)
        );
    }
}

fn keeps_the_reference_order<R: Representation>() {
    for bits in [4, 5, 8, 16, 32, 64] {
        let (mut rescales, mut cancelbacks) = (0, 0);
        for seed in 0..2 {
            let mut trial = Trial::<R>::new(bits, u64::from(bits) * 1000 + seed);
            trial.run();
            rescales += trial.tree.rescales();
            cancelbacks += trial.tree.cancelbacks();
        }
        assert!(rescales > 0, "no rescale at {bits} bits");
        assert!(cancelbacks > 0, "no cancelback at {bits} bits");
    }
}

#[test]
fn integer() {
    keeps_the_reference_order::<Integer>();
}

#[test]
fn length() {
    keeps_the_reference_order::<Length>();
}

#[test]
fn exponential() {
    keeps_the_reference_order::<Exponential>();
}

#[test]
fn arithmetic() {
    keeps_the_reference_order::<Arithmetic>();
}

#[test]
fn moving_head() {
    keeps_the_reference_order::<MovingHead>();
}
