//! Data structures and their methods.

use std::collections::BTreeSet;

use crate::common::{agreed, twins};
use crate::{letters, numbers};

twins!(
    mod union_find {
        #[derive(Debug)]
        pub struct Forest {
            parent: Vec<usize>,
            rank: Vec<u8>,
        }

        impl Forest {
            pub fn new(n: usize) -> Self {
                Forest {
                    parent: (0..n).collect(),
                    rank: vec![0; n],
                }
            }

            #[speculative]
            fn find(&mut self, mut x: usize) -> usize {
                while self.parent[x] != x {
                    self.parent[x] = self.parent[self.parent[x]];
                    x = self.parent[x];
                }
                x
            }

            #[speculative]
            pub fn kruskal(&mut self, mut edges: Vec<(usize, usize, usize)>) -> usize {
                edges.sort();
                let mut total = 0;
                for (weight, u, v) in edges {
                    let (mut a, mut b) = (self.find(u), Self::find(self, v));
                    if a == b {
                        continue;
                    }
                    if self.rank[a] < self.rank[b] {
                        std::mem::swap(&mut a, &mut b);
                    }
                    self.parent[b] = a;
                    self.rank[a] += u8::from(self.rank[a] == self.rank[b]);
                    total += weight;
                }
                total
            }
        }
    }
);

#[test]
fn minimum_spanning_tree() {
    // Points on a line: the tree is as long as the line.
    let xs = numbers(14, 500);
    let pairs = (0..14).flat_map(|u| (0..u).map(move |v| (u, v)));
    let edges: Vec<_> = pairs.map(|(u, v)| (xs[u].abs_diff(xs[v]), u, v)).collect();
    let (total, _forest) = agreed!(union_find, {
        let mut forest = Forest::new(14);
        (forest.kruskal(edges.clone()), forest)
    });
    assert_eq!(total, xs.iter().max().unwrap() - xs.iter().min().unwrap());
}

twins!(
    mod fenwick {
        pub struct Fenwick(pub Vec<usize>);

        impl Fenwick {
            #[speculative(helper)]
            fn add(&mut self, mut i: usize) {
                while let Some(count) = self.0.get_mut(i) {
                    *count += 1;
                    i |= i + 1;
                }
            }

            #[speculative]
            fn below(&self, mut end: usize) -> usize {
                let mut sum = 0;
                while end != 0 {
                    sum += self.0[end - 1];
                    end &= end - 1;
                }
                sum
            }

            #[speculative]
            pub fn inversions(mut self, values: &[usize]) -> usize {
                let mut count = 0;
                for &value in values.iter().rev() {
                    count += self.below(value);
                    self.add(value);
                }
                count
            }
        }
    }
);

#[test]
fn fenwick_tree() {
    let values = numbers(70, 50);
    let smaller_after = |i: usize| values[i..].iter().filter(|&&v| v < values[i]).count();
    let found = agreed!(fenwick, Fenwick(vec![0; 50]).inversions(&values));
    assert_eq!(found, (0..70).map(smaller_after).sum());
}

twins!(
    mod search_tree {
        use std::cmp::Ordering;

        struct Node<K> {
            key: K,
            children: [Tree<K>; 2],
        }

        pub struct Tree<K>(Option<Box<Node<K>>>);

        impl<K: Ord> FromIterator<K> for Tree<K> {
            #[speculative]
            fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
                let mut root = Tree::<K>(None);
                'keys: for key in keys {
                    let mut link = &mut root.0;
                    while let Some(node) = link {
                        link = match key.cmp(&node.key) {
                            Ordering::Equal => continue 'keys,
                            order => &mut node.children[order.is_gt() as usize].0,
                        };
                    }
                    *link = Some(Box::new(Node {
                        key,
                        children: [Self(None), Self(None)],
                    }));
                }
                root
            }
        }

        impl<K> Tree<K> {
            #[speculative]
            pub fn drain_into(self, sink: &mut impl Extend<K>) {
                if let Some(node) = self.0 {
                    let Node {
                        key,
                        children: [left, right],
                    } = *node;
                    left.drain_into(sink);
                    sink.extend([key]);
                    right.drain_into(sink);
                }
            }
        }
    }
);

#[test]
fn binary_search_tree() {
    let keys = agreed!(search_tree, {
        let mut keys = Vec::new();
        Tree::from_iter(numbers(80, 100)).drain_into(&mut keys);
        keys
    });
    assert!(keys.into_iter().eq(BTreeSet::from_iter(numbers(80, 100))));
}

twins!(
    mod trie {
        use std::collections::BTreeMap;

        #[derive(Clone, Default)]
        pub struct Trie {
            ends: bool,
            next: BTreeMap<char, Trie>,
        }

        impl Trie {
            #[speculative]
            pub fn insert_all<'w>(&mut self, words: impl Iterator<Item = &'w str>) -> &mut Self {
                for word in words {
                    let mut node = &mut *self;
                    for letter in word.chars() {
                        node = node.next.entry(letter).or_default();
                    }
                    node.ends = true;
                }
                self
            }

            #[speculative]
            pub fn list(&self, prefix: &mut String, words: &mut Vec<String>) {
                if self.ends {
                    words.push(prefix.clone());
                }
                for (&letter, child) in &self.next {
                    prefix.push(letter);
                    child.list(prefix, words);
                    prefix.pop();
                }
            }
        }
    }
);

#[test]
fn trie() {
    let text = letters(200, "abc ");
    let words = agreed!(trie, {
        let mut words = Vec::new();
        Trie::default()
            .insert_all(text.split(' '))
            .list(&mut String::new(), &mut words);
        words
    });
    assert!(words.iter().eq(BTreeSet::from_iter(text.split(' '))));
}

twins!(
    mod lru {
        use std::collections::{HashSet, VecDeque};
        use std::hash::Hash;

        #[derive(Debug, Default)]
        pub struct Counts {
            pub hits: u32,
            pub misses: u32,
        }

        #[derive(Default)]
        pub struct Cache<K> {
            resident: HashSet<K>,
            pub order: VecDeque<K>,
            pub counts: Counts,
        }

        impl<K: Hash + Eq + Clone + Send + Sync> Cache<K> {
            #[speculative]
            pub fn replay(&mut self, trace: &[K], capacity: usize) {
                for key in trace {
                    if self.resident.insert(key.clone()) {
                        self.counts.misses += 1;
                    } else {
                        self.counts.hits += 1;
                        self.order.retain(|other| other != key);
                    }
                    self.order.push_back(key.to_owned());
                    if self.resident.len() > capacity {
                        let Self {
                            resident, order, ..
                        } = self;
                        resident.remove(&order.pop_front().unwrap());
                    }
                }
            }
        }
    }
);

#[test]
fn least_recently_used_cache() {
    let trace = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1];
    let (counts, order) = agreed!(lru, {
        let mut cache = Cache::default();
        cache.replay(&trace, 3);
        (cache.counts, cache.order)
    });
    assert_eq!((counts.hits, counts.misses), (8, 12));
    assert_eq!(order, [7, 0, 1]);
}

twins!(
    mod life {
        use std::ops::{Index, IndexMut};

        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct Torus([[bool; 6]; 6]);

        impl Index<(usize, usize)> for Torus {
            type Output = bool;

            fn index(&self, (x, y): (usize, usize)) -> &bool {
                &self.0[y % 6][x % 6]
            }
        }

        impl IndexMut<(usize, usize)> for Torus {
            fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut bool {
                &mut self.0[y % 6][x % 6]
            }
        }

        pub trait Automaton: Clone + PartialEq {
            fn step(&mut self);

            #[speculative]
            fn period(&mut self) -> u32 {
                let start = self.clone();
                for generation in 1.. {
                    self.step();
                    if *self == start {
                        return generation;
                    }
                }
                unreachable!()
            }
        }

        impl Automaton for Torus {
            #[speculative]
            fn step(&mut self) {
                let old = std::mem::take(self);
                for y in 6..12 {
                    for x in 6..12 {
                        let block = (0..9).filter(|i| old[(x + i % 3 - 1, y + i / 3 - 1)]);
                        self[(x, y)] = matches!((block.count(), old[(x, y)]), (3, _) | (4, true));
                    }
                }
            }
        }
    }
);

#[test]
fn game_of_life() {
    let period = agreed!(life, {
        let mut torus = Torus::default();
        for glider in [(1, 0), (2, 1), (0, 2), (1, 2), (2, 2)] {
            torus[glider] = true;
        }
        torus.period()
    });
    assert_eq!(period, 24);
}

twins!(
    mod sudoku {
        #[derive(Debug)]
        pub struct Puzzle {
            pub cells: [u8; 81],
            pub guesses: u64,
        }

        impl Puzzle {
            fn allows(&self, at: usize, digit: u8) -> bool {
                let units = |i: usize| [i / 9, i % 9, i / 27 * 3 + i % 9 / 3];
                let sees = |i| units(i).iter().zip(units(at)).any(|(a, b)| *a == b);
                !(0..81).any(|i| self.cells[i] == digit && sees(i))
            }

            #[speculative]
            pub fn solve(&mut self) -> bool {
                let Some(at) = self.cells.iter().position(|&cell| cell == 0) else {
                    return true;
                };
                for digit in 1..=9 {
                    if self.allows(at, digit) {
                        self.cells[at] = digit;
                        self.guesses += 1;
                        if self.solve() {
                            return true;
                        }
                    }
                }
                self.cells[at] = 0;
                false
            }
        }
    }
);

#[test]
fn sudoku() {
    let full = |i: usize| ((i / 9 * 3 + i / 27 + i) % 9 + 1) as u8;
    let mut cells = std::array::from_fn(full);
    numbers(70, 81).into_iter().for_each(|at| cells[at] = 0);
    let blanks = cells.iter().filter(|&&cell| cell == 0).count();
    let (solved, puzzle) = agreed!(sudoku, {
        let mut puzzle = Puzzle { cells, guesses: 0 };
        (puzzle.solve(), puzzle)
    });
    assert!(
        solved && puzzle.guesses > blanks as u64,
        "it must backtrack"
    );
    assert!(
        puzzle
            .cells
            .chunks(9)
            .all(|row| (1..=9).all(|digit| row.contains(&digit)))
    );
}
