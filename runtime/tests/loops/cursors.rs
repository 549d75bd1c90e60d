//! The backbone: counters, cursors and conditions.

cases! {
    agrees mod slices_that_their_own_methods_move_on {
        use std::io::{Read, Write};

        struct Pair<'a> {
            old: &'a mut [u64],
            new: &'a mut [u64],
        }

        impl Pair<'_> {
            fn flip(&mut self) {
                std::mem::swap(&mut self.old, &mut self.new);
            }
        }

        #[speculative]
        fn copy(mut input: &[u8], mut out: &mut [u8], pair: &mut Pair<'_>) -> (usize, usize) {
            for i in 0..40 {
                write!(out, "{}", work(i) % 10).unwrap();
            }
            for i in 0..40 {
                let mut byte = [0];
                input.read_exact(&mut byte).unwrap();
                pair.new[i] = pair.old[i] + u64::from(byte[0]);
                pair.flip();
            }
            (input.len(), out.len())
        }

        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut text, (old, new)) = ([0; 50], cells.split_at_mut(40));
            (copy(&Vec::from_iter(0..60), &mut text, &mut Pair { old, new }), text)
        }
    }

    agrees mod references_that_are_swapped {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut front, mut back) = (cells[..9].to_vec(), vec![0; 9]);
            let (mut old, mut new) = (&mut front, &mut back);
            for _ in 0..25 {
                for at in 0..9 {
                    new[at] = work(old[at]);
                }
                std::mem::swap(&mut old, &mut new);
            }
            (front, back)
        }
    }

    parallel mod counter_stepped_before_continue {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut i = 0;
            while i < N {
                if cells[i] % 3 == 0 {
                    i += 1;
                    continue;
                }
                cells[i] = work(cells[i]);
                i += 1;
            }
            i
        }
    }

    speculates mod counter_stepped_otherwise_before_continue {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut i = 0;
            while i < N {
                if cells[i] % 3 == 0 {
                    i += 2;
                    continue;
                }
                cells[i] = work(cells[i]);
                i += 1;
            }
            i
        }
    }

    parallel mod two_counters {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut low, mut high) = (0, 2 * N);
            while low < high {
                cells[low] = work(cells[high]);
                low += 1;
                high -= 1;
            }
            (low, high)
        }
    }

    parallel mod counter_that_wraps {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut at = 0;
            for _ in 0..N {
                cells[at] = work(cells[at]);
                at += 37;
                if at >= cells.len() {
                    at -= cells.len();
                }
            }
            at
        }
    }

    parallel mod countdown_with_a_value {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut left = N;
            let last = loop {
                if left == 0 {
                    break cells[1];
                }
                left -= 1;
                cells[left] = work(cells[left]);
            };
            last
        }
    }

    parallel mod chain_of_indices {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let next: Vec<Option<usize>> = (1..=N).map(|n| (n < N).then_some(n)).collect();
            let mut cursor = Some(0);
            while let Some(at) = cursor {
                cursor = next[at];
                cells[at] = work(cells[at]);
            }
        }
    }

    parallel mod chain_of_boxes {
        struct Node {
            at: usize,
            next: Option<Box<Node>>,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let list = (0..N).fold(None, |next, at| Some(Box::new(Node { at, next })));
            let mut cursor = &list;
            while let Some(node) = cursor {
                if node.at % 5 == 0 {
                    cursor = &node.next;
                    continue;
                }
                cells[node.at] = work(cells[node.at]);
                cursor = &node.next;
            }
        }
    }

    agrees mod chain_changed_in_place {
        struct Node {
            value: u64,
            next: Option<Box<Node>>,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list =
                (0..N).fold(None, |next, at| Some(Box::new(Node { value: cells[at], next })));
            let mut cursor = list.as_mut();
            while let Some(node) = cursor {
                node.value = work(node.value);
                cursor = node.next.as_mut();
            }
            list.map(|node| node.value)
        }
    }

    parallel mod iterator_stepped_by_hand {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut places = (0..N).map(|i| i * 3);
            let mut rest = &[1usize; N][..];
            while let Some(at) = places.next() {
                cells[at] = work(cells[at]);
            }
            while let [first, tail @ ..] = rest {
                cells[tail.len()] = work(*first as u64);
                rest = tail;
            }
        }
    }

    parallel mod loop_until_nothing_changes {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut rounds = 0;
            loop {
                let mut changed = false;
                #[speculative]
                for i in 0..N {
                    let x = work(cells[i]) % (cells[i] + 1);
                    if x < cells[i] {
                        cells[i] = x;
                        changed = true;
                    }
                }
                rounds += 1;
                if !changed || rounds > 2 {
                    break;
                }
            }
            rounds
        }
    }

    speculates mod condition_on_a_flag {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut done, mut i) = (false, 0usize);
            while !done {
                cells[i] = work(cells[i]);
                done = i == 300;
                i += 1;
            }
            i
        }
    }

    parallel mod condition_with_a_float_step {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut t, mut area) = (0.0f64, 0.0);
            let dt = 0.0025;
            while t < 1.0 {
                area += work(t.to_bits() >> 40) as f64 * dt;
                t += dt;
            }
            (t, area, cells[0])
        }
    }

    parallel mod cursor_over_shared_pointers {
        use std::sync::Arc;

        struct Node {
            at: usize,
            next: Option<Arc<Node>>,
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let list = (0..N).fold(None, |next, at| Some(Arc::new(Node { at, next })));
            let mut cursor = list.as_ref();
            while cursor.is_some() {
                let node = cursor.unwrap();
                cells[node.at] = work(cells[node.at]);
                cursor = node.next.as_ref();
            }
        }
    }

    speculates mod cursor_matched_in_a_loop {
        enum List {
            Nil,
            Cons(usize, Box<List>),
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let list = (0..N).fold(List::Nil, |rest, at| List::Cons(at, Box::new(rest)));
            let mut cursor = &list;
            loop {
                match cursor {
                    List::Nil => break,
                    List::Cons(at, rest) => {
                        cells[*at] = work(cells[*at]);
                        cursor = rest;
                    }
                }
            }
        }
    }

    parallel mod flag_that_seldom_changes {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut found, mut i) = (false, 0usize);
            while !found && i < N {
                cells[i] = work(cells[i]);
                found = cells[i] == 0;
                i += 1;
            }
            i
        }
    }

    parallel mod counter_beside_a_for_loop {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut next, mut labels) = (0, vec![0; 3 * N]);
            for i in 0..N {
                labels[next] = work(cells[i]);
                next += 3;
            }
            labels
        }
    }
}
