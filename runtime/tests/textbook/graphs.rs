//! Paths, orders and components.

use crate::common::{agreed, twins};
use crate::numbers;

const NODES: usize = 30;

/// A ring, so that every node reaches every other, and some chords. Each is (from, to, weight).
fn edges() -> Vec<(usize, usize, u32)> {
    let ring = (0..NODES).map(|node| (node, (node + 1) % NODES, 20));
    let chords = numbers(180, NODES);
    let chords = chords.chunks(3).map(|c| (c[0], c[1], c[2] as u32 + 1));
    ring.chain(chords).collect()
}

/// Whether each distance is the best that the edges into its node offer.
fn are_shortest_from_first(distance: &[i64]) -> bool {
    let best = |node| {
        let incoming = edges().into_iter().filter(|edge| edge.1 == node);
        incoming.map(|(u, _, w)| distance[u] + i64::from(w)).min()
    };
    distance[0] == 0 && (1..NODES).all(|node| best(node) == Some(distance[node]))
}

twins!(
    mod maze {
        use std::collections::{HashMap, VecDeque, hash_map::Entry};

        type Pos = (i32, i32);

        #[speculative]
        pub fn escape(grid: &[&str], start: Pos) -> Option<Vec<Pos>> {
            let tile = |(r, c): Pos| grid.get(r as usize)?.chars().nth(c as usize);
            let mut came_from = HashMap::from([(start, None)]);
            let mut queue = VecDeque::from([start]);
            let mut at = loop {
                let pos @ (r, c) = queue.pop_front()?;
                if tile(pos) == Some('E') {
                    break pos;
                }
                for next in [(r - 1, c), (r + 1, c), (r, c - 1), (r, c + 1)] {
                    if matches!(tile(next), Some('.' | 'E'))
                        && let Entry::Vacant(slot) = came_from.entry(next)
                    {
                        slot.insert(Some(pos));
                        queue.push_back(next);
                    }
                }
            };
            let mut path = vec![at];
            while let Some(previous) = came_from[&at] {
                path.insert(0, previous);
                at = previous;
            }
            Some(path)
        }
    }
);

#[test]
fn breadth_first_search() {
    let grid = ["...#....", ".#.#.##.", ".#...#..", ".#####.#", "....#..E"];
    assert_eq!(agreed!(maze, escape(&grid, (0, 0))).unwrap().len(), 18);
    assert_eq!(agreed!(maze, escape(&grid[..4], (0, 0))), None);
}

twins!(
    mod dijkstra {
        use std::cmp::Reverse;
        use std::collections::BinaryHeap;

        #[speculative]
        pub fn shortest_paths(n: usize, edges: &[(usize, usize, u32)], source: usize) -> Vec<i64> {
            let mut adj = vec![vec![]; n];
            for &(u, v, w) in edges {
                adj[u].push((v, w as i64));
            }
            let mut dist = vec![i64::MAX; n];
            let mut heap = BinaryHeap::new();
            dist[source] = 0;
            heap.push((Reverse(0), source));
            while let Some((Reverse(d), u)) = heap.pop() {
                if d > dist[u] {
                    continue;
                }
                for &(v, w) in &adj[u] {
                    if d + w < dist[v] {
                        dist[v] = d + w;
                        heap.push((Reverse(dist[v]), v));
                    }
                }
            }
            dist
        }
    }
);

#[test]
fn dijkstra() {
    let distance = agreed!(dijkstra, shortest_paths(NODES, &edges(), 0));
    assert!(are_shortest_from_first(&distance));
}

twins!(
    mod bellman_ford {
        #[derive(Debug, PartialEq)]
        pub struct NegativeCycle;

        #[speculative]
        pub fn distances<W>(
            n: usize,
            edges: &[(usize, usize, W)],
        ) -> Result<Vec<i64>, NegativeCycle>
        where
            W: Copy + Into<i64>,
        {
            let mut best: Vec<Option<i64>> = vec![None; n];
            best[0] = Some(0);
            for _round in 0..n {
                let mut changed = false;
                for (from, to, weight) in edges.iter().copied() {
                    let Some(base) = best[from] else { continue };
                    let offer = base + weight.into();
                    if best[to].is_none_or(|known| offer < known) {
                        best[to].replace(offer);
                        changed = true;
                    }
                }
                if !changed {
                    return Ok(best.into_iter().flatten().collect());
                }
            }
            Err(NegativeCycle)
        }
    }
);

#[test]
fn bellman_ford() {
    let distance = agreed!(bellman_ford, distances(NODES, &edges()));
    assert!(are_shortest_from_first(&distance.unwrap()));
    assert!(agreed!(bellman_ford, distances(9, &[(0, 1, 2), (1, 0, -3)])).is_err());
}

twins!(
    mod floyd_warshall {
        const INF: i64 = i64::MAX / 2;

        #[speculative]
        pub fn all_pairs<const N: usize>(edges: Vec<(usize, usize, u32)>) -> [[i64; N]; N] {
            let mut d = [[INF; N]; N];
            (0..N).for_each(|i| d[i][i] = 0);
            for (u, v, w) in edges {
                d[u][v] = d[u][v].min(w.into());
            }
            for k in 0..N {
                #[speculative]
                for i in 0..N {
                    for j in 0..N {
                        d[i][j] = std::cmp::min(d[i][j], d[i][k] + d[k][j]);
                    }
                }
            }
            d
        }
    }
);

#[test]
fn floyd_warshall() {
    let distance = agreed!(floyd_warshall, all_pairs::<NODES>(edges()));
    assert!(are_shortest_from_first(&distance[0]));
}

twins!(
    mod kahn {
        use std::collections::{BTreeMap, BTreeSet};

        #[speculative]
        pub fn schedule<'a>(rules: &[(&'a str, &'a str)]) -> Result<Vec<&'a str>, String> {
            let mut waiting: BTreeMap<&str, usize> = BTreeMap::new();
            let mut unlocks: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for &(before, after) in rules {
                waiting.entry(before).or_default();
                *waiting.entry(after).or_insert(0) += 1;
                unlocks.entry(before).or_default().push(after);
            }
            let mut ready: BTreeSet<_> =
                waiting.iter().filter(|e| *e.1 == 0).map(|e| *e.0).collect();
            let mut order = Vec::with_capacity(waiting.len());
            while let Some(task) = ready.pop_first() {
                waiting.remove(task);
                for next in unlocks.remove(task).unwrap_or_default() {
                    let count = waiting
                        .get_mut(next)
                        .ok_or_else(|| format!("{next} ran before {task}"))?;
                    *count -= 1;
                    if *count == 0 {
                        ready.insert(next);
                    }
                }
                order.push(task);
            }
            match waiting.keys().next() {
                Some(stuck) => Err(format!("{stuck} waits on a cycle")),
                None => Ok(order),
            }
        }
    }
);

#[test]
fn topological_sort() {
    let pairs = "fe fd ec dc cb ga ba gd hg".split(' ');
    let mut rules: Vec<_> = pairs.map(|pair| pair.split_at(1)).collect();
    assert_eq!(
        agreed!(kahn, schedule(&rules)).unwrap().concat(),
        "fehgdcba"
    );
    rules.push(("a", "c"));
    assert_eq!(
        agreed!(kahn, schedule(&rules)),
        Err("a waits on a cycle".into())
    );
}

twins!(
    mod tarjan {
        #[derive(Default)]
        struct Search {
            index: Vec<Option<usize>>,
            low: Vec<usize>,
            stack: Vec<usize>,
            counter: usize,
            components: Vec<Vec<usize>>,
        }

        impl Search {
            #[speculative]
            fn visit(&mut self, graph: &[Vec<usize>], v: usize) {
                self.index[v] = Some(self.counter);
                self.low[v] = self.counter;
                self.counter += 1;
                let height = self.stack.len();
                self.stack.push(v);
                for &w in graph[v].iter() {
                    match self.index[w] {
                        None => {
                            self.visit(graph, w);
                            self.low[v] = self.low[v].min(self.low[w]);
                        }
                        Some(i) if self.stack.contains(&w) => self.low[v] = self.low[v].min(i),
                        _ => {}
                    }
                }
                if Some(self.low[v]) == self.index[v] {
                    self.components.push(self.stack.split_off(height));
                }
            }
        }

        #[speculative]
        pub fn components(graph: &[Vec<usize>]) -> Vec<Vec<usize>> {
            let mut search = Search::default();
            search.index.resize(graph.len(), None);
            search.low.resize(graph.len(), 0);
            for v in 0..graph.len() {
                if search.index[v].is_none() {
                    search.visit(graph, v);
                }
            }
            search.components
        }
    }
);

#[test]
fn strongly_connected_components() {
    // Rings of four, where each node also points into the lower half.
    let graph: Vec<_> = (0..32)
        .map(|v| vec![v / 4 * 4 + (v + 1) % 4, v / 2])
        .collect();
    let found = agreed!(tarjan, components(&graph));
    assert!(found.iter().all(|component| component.len() == 4));
    assert_eq!(found.concat(), Vec::from_iter(0..32));
}

twins!(
    mod matching {
        #[speculative]
        pub fn maximum_matching(likes: &[Vec<usize>], jobs: usize) -> (usize, Vec<Option<usize>>) {
            fn augment(
                u: usize,
                likes: &[Vec<usize>],
                seen: &mut [bool],
                owner: &mut [Option<usize>],
            ) -> bool {
                for &job in &likes[u] {
                    if !std::mem::replace(&mut seen[job], true)
                        && owner[job].is_none_or(|rival| augment(rival, likes, seen, owner))
                    {
                        owner[job] = Some(u);
                        return true;
                    }
                }
                false
            }

            let (mut owner, mut seen) = (vec![None; jobs], vec![false; jobs]);
            let mut size = 0;
            for worker in 0..likes.len() {
                seen.fill(false);
                size += augment(worker, likes, &mut seen, &mut owner) as usize;
            }
            (size, owner)
        }
    }
);

#[test]
fn bipartite_matching() {
    // Everyone can have the job of their own number, but tries another first.
    let first = numbers(NODES, NODES).into_iter().enumerate();
    let likes: Vec<_> = first.map(|(own, other)| vec![other, own]).collect();
    assert_eq!(agreed!(matching, maximum_matching(&likes, NODES)).0, NODES);
}
