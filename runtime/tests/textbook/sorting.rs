//! Sorting and selection.

use crate::common::{agreed, twins};
use crate::numbers;

fn unsorted() -> Vec<usize> {
    numbers(90, 300)
}

fn sorted() -> Vec<usize> {
    let mut values = unsorted();
    values.sort_unstable();
    values
}

fn after(sort: impl FnOnce(&mut Vec<usize>)) -> Vec<usize> {
    let mut values = unsorted();
    sort(&mut values);
    values
}

twins!(
    mod insertion {
        #[speculative]
        pub fn sort_by<T, F>(items: &mut [T], mut less: F)
        where
            F: FnMut(&T, &T) -> bool,
        {
            for i in 1..items.len() {
                let mut j = i;
                while j > 0 && less(&items[j], &items[j - 1]) {
                    items.swap(j, j - 1);
                    j -= 1;
                }
            }
        }
    }
);

#[test]
fn insertion_sort() {
    let (values, _comparisons) = agreed!(insertion, {
        let (mut values, mut comparisons) = (unsorted(), 0);
        sort_by(&mut values, |a, b| {
            comparisons += 1;
            a < b
        });
        (values, comparisons)
    });
    assert_eq!(values, sorted());
}

twins!(
    mod merge {
        #[speculative]
        pub fn merge_sort<T: Ord>(mut list: Vec<T>) -> Vec<T> {
            if list.len() <= 1 {
                return list;
            }
            let back = list.split_off(list.len() / 2);
            let mut left = merge_sort(list).into_iter().peekable();
            let mut right = merge_sort(back).into_iter().peekable();
            let mut merged = Vec::new();
            while let (Some(l), Some(r)) = (left.peek(), right.peek()) {
                let side = if l <= r { &mut left } else { &mut right };
                merged.push(side.next().unwrap());
            }
            merged.extend(left.chain(right));
            merged
        }
    }
);

#[test]
fn merge_sort() {
    assert_eq!(agreed!(merge, merge_sort(unsorted())), sorted());
}

twins!(
    mod quick {
        #[speculative]
        pub fn quicksort<T: PartialOrd>(v: &mut [T]) {
            let Some((pivot, rest)) = v.split_last_mut() else {
                return;
            };
            let mut store = 0;
            for i in 0..rest.len() {
                if rest[i] < *pivot {
                    rest.swap(i, store);
                    store += 1;
                }
            }
            v.swap(store, v.len() - 1);
            let (low, high) = v.split_at_mut(store);
            quicksort(low);
            quicksort(&mut high[1..]);
        }
    }
);

#[test]
fn quicksort() {
    assert_eq!(agreed!(quick, after(|v| quicksort(v))), sorted());
}

twins!(
    mod heap {
        #[speculative(helper)]
        fn sift_down(a: &mut [usize], mut root: usize, end: usize) {
            loop {
                let mut child = 2 * root + 1;
                if child + 1 < end && a[child] < a[child + 1] {
                    child += 1;
                }
                if child >= end || a[root] >= a[child] {
                    break;
                }
                a.swap(root, child);
                root = child;
            }
        }

        #[speculative]
        pub fn heapsort(a: &mut [usize]) {
            for start in (0..a.len() / 2).rev() {
                sift_down(a, start, a.len());
            }
            let mut end = a.len();
            while end > 1 {
                end -= 1;
                (a[0], a[end]) = (a[end], a[0]);
                sift_down(a, 0, end);
            }
        }
    }
);

#[test]
fn heapsort() {
    assert_eq!(agreed!(heap, after(|v| heapsort(v))), sorted());
}

twins!(
    mod counting {
        #[speculative]
        pub fn sort_by_key<T: Copy + Default>(
            input: &[T],
            keys: usize,
            key: impl Fn(&T) -> usize,
        ) -> Vec<T> {
            let mut count = vec![0usize; keys];
            for item in input {
                count[key(item)] += 1;
            }
            let mut total = 0;
            for slot in count.iter_mut() {
                total += *slot;
                *slot = total;
            }
            let mut output = vec![T::default(); input.len()];
            for item in input.iter().rev() {
                let position = &mut count[key(item)];
                *position -= 1;
                output[*position] = *item;
            }
            output
        }
    }
);

#[test]
fn counting_sort() {
    let mut stable = unsorted();
    stable.sort_by_key(|n| n % 40);
    assert_eq!(
        agreed!(counting, sort_by_key(&unsorted(), 40, |n| n % 40)),
        stable
    );
}

twins!(
    mod radix {
        #[speculative]
        pub fn radix_sort(data: &mut Vec<usize>) {
            let largest = data.iter().copied().max().unwrap_or(0);
            let mut buckets: [Vec<usize>; 8] = Default::default();
            for shift in (0..usize::BITS).step_by(3).take_while(|s| largest >> s > 0) {
                #[speculative]
                for x in data.drain(..) {
                    buckets[(x >> shift) & 7].push(x);
                }
                #[speculative]
                for bucket in &mut buckets {
                    data.append(bucket);
                }
            }
        }
    }
);

#[test]
fn radix_sort() {
    assert_eq!(agreed!(radix, after(radix_sort)), sorted());
}

twins!(
    mod select {
        use std::cmp::Ordering::*;

        #[speculative]
        pub fn kth_smallest(mut pool: &mut [usize], mut k: usize) -> usize {
            'narrow: loop {
                let pivot = pool[pool.len() / 2];
                let (mut lt, mut i, mut gt) = (0, 0, pool.len());
                while i < gt {
                    match pool[i].cmp(&pivot) {
                        Less => {
                            pool.swap(lt, i);
                            lt += 1;
                            i += 1
                        }
                        Greater => {
                            gt -= 1;
                            pool.swap(i, gt)
                        }
                        Equal => i += 1,
                    }
                }
                pool = match k {
                    _ if k < lt => &mut pool[..lt],
                    _ if k < gt => break 'narrow pivot,
                    _ => {
                        k -= gt;
                        &mut pool[gt..]
                    }
                };
            }
        }
    }
);

#[test]
fn quickselect() {
    let found = agreed!(select, {
        let mut values = unsorted();
        (kth_smallest(&mut values, 31), values)
    });
    assert_eq!(found.0, sorted()[31]);
}
