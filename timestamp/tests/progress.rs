//! The shapes that an engine grows, at widths too narrow to hold them.

use std::collections::VecDeque;

use forerun_timestamp::{
    Arithmetic, Exponential, Integer, Length, MovingHead, Representation, Tree,
};

/// Grows `count` children of the root, up to `window` at a time, and commits them in order.
/// Returns the rescales, and how often the window could not be filled.
fn run_loop<R: Representation>(bits: u32, count: u64, window: usize) -> (u64, u64) {
    let mut tree = Tree::<R>::new(bits);
    let (mut live, mut cancelled, mut refusals) = (VecDeque::new(), Vec::new(), 0);
    let mut left = count;
    while left > 0 {
        if live.len() < window {
            if let Some(child) = tree.grow(tree.root(), 1, left, &mut cancelled) {
                assert!(
                    live.back()
                        .is_none_or(|&last| tree.compare(last, child).is_lt())
                );
                assert!(
                    live.front()
                        .is_none_or(|&first| tree.compare(first, child).is_lt())
                );
                live.push_back(child);
                left -= 1;
                continue;
            }
            refusals += 1;
        }
        tree.remove(
            live.pop_front()
                .expect("the earliest node always finds room"),
        );
    }
    assert_eq!(
        cancelled,
        [],
        "nothing is later than a last child of the root"
    );
    (tree.rescales(), refusals)
}

fn outlasts_its_width<R: Representation>() {
    for bits in [4, 8] {
        let (rescales, _) = run_loop::<R>(bits, 5_000, 64);
        assert!(rescales > 0);

        let mut tree = Tree::<R>::new(bits);
        let (mut spine, mut cancelled) = (vec![tree.root()], Vec::new());
        for depth in 0..500 {
            spine.push(tree.grow(spine[depth], 1, 2, &mut cancelled).unwrap());
            tree.grow(spine[depth], 1, 1, &mut cancelled);
        }
        assert!(tree.rescales() > 0 && tree.cancelbacks() > 0);
        while let (Some(done), Some(&parent)) = (spine.pop(), spine.last()) {
            assert!(tree.is_within(done, parent), "an ancestor was cancelled");
            tree.remove(done);
            let again = tree.grow(parent, 1, 2, &mut cancelled).unwrap();
            assert!(tree.compare(parent, again).is_lt());
        }
    }
}

#[test]
fn long_loops_and_deep_recursion_finish_in_every_representation() {
    outlasts_its_width::<Integer>();
    outlasts_its_width::<Length>();
    outlasts_its_width::<Exponential>();
    outlasts_its_width::<Arithmetic>();
    outlasts_its_width::<MovingHead>();
}

#[test]
fn the_moving_head_keeps_a_window_full_for_a_million_iterations() {
    let (rescales, refusals) = run_loop::<MovingHead>(8, 1_000_000, 64);
    assert_eq!(refusals, 0);
    assert!(
        (1_000_000 / 256..1_000_000 / 128).contains(&rescales),
        "{rescales} rescales"
    );
}

#[test]
fn a_true_estimate_needs_no_rescale() {
    assert_eq!(run_loop::<MovingHead>(16, 1 << 16, 64), (0, 0));
}

/// Recurses 20 levels under the first child of the root, committing each level's earlier sibling,
/// while two later children wait. Returns the rescales and cancelbacks.
fn descend_beside_a_waiting_node<R: Representation>() -> (u64, u64) {
    let (mut tree, mut cancelled) = (Tree::<R>::new(8), Vec::new());
    let mut node = tree.grow(tree.root(), 1, 2, &mut cancelled).unwrap();
    tree.grow(tree.root(), 1, 2, &mut cancelled).unwrap();
    tree.grow(tree.root(), 1, 1, &mut cancelled).unwrap();
    for _ in 0..20 {
        let done = tree.grow(node, 1, 2, &mut cancelled).unwrap();
        node = tree.grow(node, 1, 1, &mut cancelled).unwrap();
        tree.remove(done);
    }
    (tree.rescales(), tree.cancelbacks())
}

#[test]
fn partial_rescaling_spares_the_node_that_the_moving_head_cancels() {
    for (rescales, cancelbacks) in [
        descend_beside_a_waiting_node::<Integer>(),
        descend_beside_a_waiting_node::<Length>(),
        descend_beside_a_waiting_node::<Exponential>(),
        descend_beside_a_waiting_node::<Arithmetic>(),
    ] {
        assert!(rescales > 0);
        assert_eq!(cancelbacks, 0);
    }
    let (rescales, cancelbacks) = descend_beside_a_waiting_node::<MovingHead>();
    assert!(rescales > 0);
    assert_eq!(cancelbacks, 1);
}

#[test]
fn removing_the_root_leaves_a_new_one() {
    let (mut tree, mut cancelled): (Tree, _) = (Tree::new(8), Vec::new());
    let old_root = tree.root();
    let old_child = tree.grow(old_root, 1, 2, &mut cancelled).unwrap();
    tree.remove(old_root);
    let child = tree.grow(tree.root(), 1, 2, &mut cancelled).unwrap();
    assert!(tree.is_within(child, tree.root()));
    assert!(!tree.is_within(old_child, tree.root()) && !tree.is_within(child, old_root));
}

#[test]
#[should_panic(expected = "timestamps are 4 to 64 bits wide, not 65")]
fn a_bad_width_is_named() {
    Tree::<MovingHead>::new(65);
}

#[test]
#[should_panic(expected = "has no place in the order")]
fn a_dead_node_cannot_be_compared() {
    let mut tree: Tree = Tree::new(8);
    let child = tree.grow(tree.root(), 1, 2, &mut Vec::new()).unwrap();
    tree.remove(child);
    tree.compare(child, tree.root());
}
