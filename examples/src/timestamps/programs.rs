//! Programs that record their own execution trees as they run.

use super::shape::{Child, Shape};

/// A program, and how to record a run of it with about `size` leaves.
pub struct Program {
    /// The kind of control flow.
    pub name: &'static str,
    /// What it computes.
    pub about: &'static str,
    /// Runs it.
    pub record: fn(size: u64) -> Shape,
}

/// One program for each kind of tree.
pub const PROGRAMS: [Program; 6] = [
    Program {
        name: "counted loop",
        about: "trial division of a range, as a balanced tree",
        record: counted_loop,
    },
    Program {
        name: "flat loop",
        about: "the same, every iteration a child of one node",
        record: flat_loop,
    },
    Program {
        name: "while loop",
        about: "Collatz walks until enough steps are taken",
        record: while_loop,
    },
    Program {
        name: "nest",
        about: "Mandelbrot set: for row, for column, while",
        record: nest,
    },
    Program {
        name: "balanced",
        about: "merge sort of random keys",
        record: merge_sort,
    },
    Program {
        name: "lopsided",
        about: "last-pivot quicksort of nearly sorted batches",
        record: quicksort,
    },
];

/// The divisions that it takes to tell whether `n` is prime.
fn divisions(n: u64) -> u64 {
    (2..)
        .take_while(|d| d * d <= n && !n.is_multiple_of(*d))
        .count() as u64
        + 1
}

fn counted_loop(size: u64) -> Shape {
    let mut shape = Shape::default();
    let body = shape.counted(0..size, &mut |shape, n| shape.leaf(divisions(n)));
    shape.followed(body)
}

fn flat_loop(size: u64) -> Shape {
    let mut shape = Shape::default();
    let iterations = (0..size).map(|n| shape.leaf(divisions(n))).collect();
    let body = shape.task(0, iterations);
    shape.followed(body)
}

fn while_loop(size: u64) -> Shape {
    let (mut walks, mut total) = (Vec::new(), 0);
    while total < 100 * size {
        let (mut n, mut steps) = (walks.len() as u64 + 1, 0);
        while n != 1 {
            n = if n.is_multiple_of(2) {
                n / 2
            } else {
                3 * n + 1
            };
            steps += 1;
        }
        walks.push(steps);
        total += steps;
    }
    let mut shape = Shape::default();
    let body = shape.backbone(0..walks.len() as u64, &mut |shape, i| {
        shape.leaf(walks[i as usize])
    });
    shape.followed(body)
}

fn nest(size: u64) -> Shape {
    let side = (size / 16).isqrt().max(1);
    let scale = |pixel: u64| 2.5 * pixel as f64 / side as f64;
    let mut shape = Shape::default();
    let body = shape.counted(0..side, &mut |shape, row| {
        shape.counted(0..side, &mut |shape, column| {
            let (mut x, mut y, mut rounds) = (0.0, 0.0, 0);
            while x * x + y * y <= 4.0 && rounds < 50 {
                (x, y) = (
                    x * x - y * y + scale(column) - 2.0,
                    2.0 * x * y + scale(row) - 1.25,
                );
                rounds += 1;
            }
            shape.backbone(0..rounds, &mut |shape, _| shape.leaf(10))
        })
    });
    shape.followed(body)
}

/// A fixed, well-scattered number for each `i`.
fn scatter(i: u64) -> u64 {
    let product = (i + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32
}

fn merge_sort(size: u64) -> Shape {
    fn sort(shape: &mut Shape, keys: &mut [u64]) -> Child {
        let len = keys.len();
        if len < 2 {
            return shape.leaf(0);
        }
        let (low, high) = keys.split_at_mut(len / 2);
        let mut children = vec![sort(shape, low), sort(shape, high)];
        // The stable sort finds the two runs and merges them.
        let mut comparisons = 0;
        keys.sort_by(|a, b| {
            comparisons += 1;
            a.cmp(b)
        });
        children.push(shape.leaf(comparisons));
        shape.task(0, children)
    }
    let mut shape = Shape::default();
    let body = sort(&mut shape, &mut Vec::from_iter((0..size / 2).map(scatter)));
    shape.followed(body)
}

fn quicksort(size: u64) -> Shape {
    fn sort(shape: &mut Shape, keys: &mut [u64]) -> Child {
        let len = keys.len();
        if len < 2 {
            return shape.leaf(0);
        }
        let mut below = 0;
        for i in 0..len - 1 {
            if keys[i] < keys[len - 1] {
                keys.swap(i, below);
                below += 1;
            }
        }
        keys.swap(below, len - 1);
        let (low, high) = keys.split_at_mut(below);
        let children = vec![sort(shape, low), sort(shape, &mut high[1..])];
        shape.task(len as u64, children).expected(len as u64)
    }
    // Sorting in batches keeps the depth to a few hundred calls.
    const BATCH: u64 = 1000;
    let mut shape = Shape::default();
    let body = shape.counted(0..size.div_ceil(BATCH), &mut |shape, batch| {
        let range = batch * BATCH..size.min((batch + 1) * BATCH);
        sort(
            shape,
            &mut Vec::from_iter(range.map(|i| i + scatter(i) % 64)),
        )
    });
    shape.followed(body)
}
