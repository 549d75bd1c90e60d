//! Tables, rolling rows and memos.

use crate::common::{agreed, twins};
use crate::letters;

twins!(
    mod knapsack {
        pub struct Item {
            pub weight: usize,
            pub value: u64,
        }

        #[speculative]
        pub fn best_value(items: impl IntoIterator<Item = Item>, capacity: usize) -> u64 {
            let mut dp = vec![0; capacity + 1];
            for Item { weight, value } in items {
                for w in (weight..=capacity).rev() {
                    dp[w] = dp[w].max(dp[w - weight] + value);
                }
            }
            dp[capacity]
        }
    }
);

#[test]
fn knapsack() {
    // Each item is worth its weight and one more, so the best load has 1 to 9 and is full.
    let best = agreed!(knapsack, {
        let item = |weight| Item {
            weight,
            value: weight as u64 + 1,
        };
        best_value((1..40).rev().map(item), 50)
    });
    assert_eq!(best, 59);
}

twins!(
    mod lcs {
        #[speculative]
        pub fn common<T: PartialEq + Clone>(xs: &[T], ys: &[T]) -> Vec<T> {
            let mut table = vec![vec![0u32; ys.len() + 1]; xs.len() + 1];
            for (i, x) in xs.iter().enumerate() {
                for (j, y) in ys.iter().enumerate() {
                    table[i + 1][j + 1] = if x == y {
                        table[i][j] + 1
                    } else {
                        u32::max(table[i][j + 1], table[i + 1][j])
                    };
                }
            }
            let (mut i, mut j) = (xs.len(), ys.len());
            let mut result = Vec::new();
            while i > 0 && j > 0 {
                if xs[i - 1] == ys[j - 1] {
                    result.push(xs[i - 1].clone());
                    (i, j) = (i - 1, j - 1);
                } else if table[i - 1][j] >= table[i][j - 1] {
                    i -= 1;
                } else {
                    j -= 1;
                }
            }
            result.reverse();
            result
        }
    }
);

#[test]
fn longest_common_subsequence() {
    let shared = letters(30, "acgt");
    let (a, b) = (shared.replace('a', "ax"), shared.replace('g', "yg"));
    assert_eq!(
        agreed!(lcs, common(a.as_bytes(), b.as_bytes())),
        shared.as_bytes()
    );
}

twins!(
    mod levenshtein {
        use std::mem;

        #[speculative]
        pub fn distance(source: &str, target: &str) -> usize {
            let mut previous: Vec<_> = (0..=target.chars().count()).collect();
            let mut current = Vec::new();
            for (s, row) in source.chars().zip(1..) {
                current.clear();
                current.push(row);
                for (t, above) in target.chars().zip(previous.windows(2)) {
                    let options = [
                        above[0] + usize::from(s != t),
                        above[1] + 1,
                        current.last().unwrap() + 1,
                    ];
                    current.extend(options.into_iter().min());
                }
                mem::swap(&mut previous, &mut current);
            }
            previous.pop().expect("a row is never empty")
        }
    }
);

#[test]
fn edit_distance() {
    let (a, b) = ("kitten über ".repeat(4), "sitting uber ".repeat(4));
    assert_eq!(agreed!(levenshtein, distance(&a, &b)), 16);
}

twins!(
    mod patience {
        #[speculative]
        pub fn longest_increasing<T: Ord>(values: &[T]) -> Vec<&T> {
            let mut tails: Vec<usize> = vec![];
            let mut before = vec![None; values.len()];
            for (i, value) in values.iter().enumerate() {
                let pile = tails.partition_point(|&t| values[t] < *value);
                before[i] = pile.checked_sub(1).map(|p| tails[p]);
                match tails.get_mut(pile) {
                    Some(top) => *top = i,
                    None => tails.push(i),
                }
            }
            let mut chain = std::collections::VecDeque::new();
            for i in std::iter::successors(tails.last().copied(), |&i| before[i]) {
                chain.push_front(&values[i]);
            }
            chain.into()
        }
    }
);

#[test]
fn longest_increasing_subsequence() {
    // Eight falling runs, each above the one before.
    let values: Vec<u8> = (0..128).map(|n| n ^ 15).collect();
    let chain = agreed!(patience, longest_increasing(&values));
    assert!(chain.is_sorted());
    assert_eq!(chain.len(), 8);
}

twins!(
    mod matrix_chain {
        use std::collections::HashMap;

        #[speculative]
        pub fn cheapest(
            dims: &[u64],
            i: usize,
            j: usize,
            memo: &mut HashMap<(usize, usize), u64>,
        ) -> u64 {
            if j - i < 2 {
                return 0;
            }
            if let Some(&known) = memo.get(&(i, j)) {
                return known;
            }
            let mut best = u64::MAX;
            for k in i + 1..j {
                let parts = cheapest(dims, i, k, memo) + cheapest(dims, k, j, memo);
                best = best.min(parts + dims[i] * dims[k] * dims[j]);
            }
            memo.insert((i, j), best);
            best
        }
    }
);

#[test]
fn matrix_chain_order() {
    let found = agreed!(matrix_chain, {
        let mut memo = Default::default();
        let cost = cheapest(&[30, 35, 15, 5, 10, 20, 25], 0, 6, &mut memo);
        (cost, std::collections::BTreeMap::from_iter(memo))
    });
    assert_eq!((found.0, found.1.len()), (15_125, 15));
}

twins!(
    mod coins {
        #[speculative]
        pub fn ways_to_pay(coins: &[usize], amount: usize) -> Option<u32> {
            let mut ways: Box<[u32]> = vec![0; amount + 1].into_boxed_slice();
            ways[0] = 1;
            let mut remaining = coins;
            while let [coin, rest @ ..] = remaining {
                for total in *coin..ways.len() {
                    ways[total] = ways[total].checked_add(ways[total - coin])?;
                }
                remaining = rest;
            }
            ways.last().copied()
        }
    }
);

#[test]
fn coin_change() {
    let pence = [1, 2, 5, 10, 20, 50, 100, 200];
    assert_eq!(agreed!(coins, ways_to_pay(&pence, 200)), Some(73_682));
    assert_eq!(agreed!(coins, ways_to_pay(&[1; 20], 100)), None);
}

twins!(
    mod viterbi {
        pub struct Model<const S: usize> {
            pub transition: [[f64; S]; S],
            pub emission: [fn(char) -> f64; S],
        }

        #[speculative]
        pub fn decode<const S: usize>(
            model: &Model<S>,
            seen: &mut dyn Iterator<Item = char>,
        ) -> (f64, Vec<usize>) {
            let mut paths: [(f64, Vec<usize>); S] = std::array::from_fn(|_| (0.0, vec![]));
            for symbol in seen {
                paths = std::array::from_fn(|to| {
                    let (score, from) = (0..S)
                        .map(|from| (paths[from].0 + model.transition[from][to].ln(), from))
                        .max_by(|a, b| a.0.total_cmp(&b.0))
                        .unwrap();
                    let path = [&paths[from].1[..], &[to]].concat();
                    (score + model.emission[to](symbol).ln(), path)
                });
            }
            let mut winner = (f64::NEG_INFINITY, Vec::new());
            for candidate in paths {
                if candidate.0 > winner.0 {
                    winner = candidate;
                }
            }
            winner
        }
    }
);

#[test]
fn viterbi() {
    let (_, states) = agreed!(viterbi, {
        let casino = Model {
            transition: [[0.95, 0.05], [0.05, 0.95]],
            emission: [|_| 1.0 / 6.0, |c| if c == '6' { 0.5 } else { 0.1 }],
        };
        decode(&casino, &mut "123451234512345666666366666666".chars())
    });
    assert_eq!(states, [[0; 15], [1; 15]].concat());
}
