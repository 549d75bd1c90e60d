//! Maps, sets, growing lists and scratch buffers.

cases! {
    parallel mod scratch_that_is_cleared {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut buffer, mut text, mut seen) = (Vec::new(), String::new(), HashSet::new());
            for i in 0..N {
                buffer.clear();
                text.clear();
                seen.clear();
                for k in 0..4 {
                    buffer.push(cells[i] ^ k);
                    seen.insert(k);
                }
                buffer.sort_unstable();
                text.push('a');
                cells[i] = work(buffer[0] + (text.len() + seen.len()) as u64);
            }
            (buffer, text)
        }
    }

    parallel mod scratch_that_is_overwritten {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut filled, mut copied, mut indexed, mut scalar) = (vec![0; 4], [0; 4], [0; 4], 0);
            for i in 0..N {
                filled.fill(cells[i]);
                for k in 0..4 {
                    indexed[k] = cells[i] + k as u64;
                }
                copied.copy_from_slice(&indexed);
                scalar = work(filled[1] ^ copied[2] ^ indexed[3]);
                cells[i] = scalar;
            }
            (filled, copied, indexed, scalar)
        }
    }

    parallel mod scratch_that_is_truncated_or_resized {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut a, mut b) = (Vec::new(), Vec::new());
            for i in 0..N {
                a.truncate(0);
                a.push(cells[i]);
                b.clear();
                b.resize(3, a[0]);
                cells[i] = work(b[2]);
            }
            (a, b)
        }
    }

    parallel mod scratch_handed_to_a_function {
        fn digits(mut x: u64, out: &mut Vec<u64>) {
            while x > 0 {
                out.push(x % 10);
                x /= 10;
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut buffer = Vec::new();
            for i in 0..N {
                buffer.clear();
                digits(work(cells[i]), &mut buffer);
                cells[i] = buffer.iter().sum();
            }
            buffer
        }
    }

    parallel mod hash_map_by_key {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map: HashMap<String, u64> = HashMap::new();
            for i in 0..N {
                let key = format!("k{}", pick(i, 3000));
                let old = map.get(key.as_str()).copied().unwrap_or(cells[i]);
                if let Some(value) = map.get_mut(&key) {
                    *value += 1;
                } else {
                    map.insert(key, work(old));
                }
                map.remove("k7");
            }
            map.into_iter().collect::<BTreeMap<_, _>>()
        }
    }

    parallel mod map_entries_that_are_read {
        use std::collections::hash_map::Entry;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map = HashMap::new();
            for i in 0..N {
                let x = *map.entry(pick(i, 3000)).or_insert_with(|| work(cells[i]));
                match map.entry(x as usize % 9000) {
                    Entry::Occupied(entry) => cells[i] = entry.remove(),
                    Entry::Vacant(entry) => {
                        entry.insert(x);
                    }
                }
            }
            map.into_iter().collect::<BTreeMap<_, _>>()
        }
    }

    parallel mod hash_order_with_a_fixed_hasher {
        type Fixed = std::hash::BuildHasherDefault<std::hash::DefaultHasher>;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut map, mut set) =
                (HashMap::<usize, u64, Fixed>::default(), HashSet::<u64, Fixed>::default());
            for i in 0..N {
                let x = work(map.get(&pick(i, 4000)).map_or(cells[i], |x| *x));
                map.insert(pick(i + N, 4000), x);
                if !set.insert(x % 4000) {
                    map.remove(&pick(i + N - 9, 4000));
                }
            }
            (map, set)
        }
    }

    parallel mod ordered_maps_and_sets {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut map, mut set) = (BTreeMap::from([((0, 0), 1)]), BTreeSet::new());
            for i in 0..N {
                let key = (pick(i, 90), i % 50);
                let x = work(map[&(0, 0)] + cells[i]);
                if !map.contains_key(&key) && set.insert(x % 5000) {
                    map.insert(key, x);
                }
            }
            (map, set)
        }
    }

    speculates mod ordered_map_with_other_keys_and_methods {
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
        struct Key(u64);

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map = BTreeMap::new();
            for i in 0..N {
                let x = work(cells[i]) % 99;
                let near = map.range(Key(x)..).next().map_or(0, |(_, v)| *v);
                map.insert(Key(x), near + 1);
                if map.len() > 20 {
                    map.pop_first();
                    map.retain(|key, _| key.0 != 7);
                }
            }
            map
        }
    }

    parallel mod map_whose_value_depends_on_its_length {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut ids = HashMap::new();
            for i in 0..N {
                let key = work(cells[i]) % 9;
                let next = ids.len();
                cells[i] = *ids.entry(key).or_insert(next) as u64;
            }
        }
    }

    parallel mod list_that_grows_while_it_is_read {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut list = vec![1];
            for i in 0..N {
                let x = work(cells[i]);
                if x % 40 == 0 && !list.contains(&x) {
                    list.push(x);
                } else if x % 99 == 0 {
                    list.truncate(3);
                }
                cells[i] = list[x as usize % list.len()];
            }
            list
        }
    }

    speculates mod list_that_grows_under_its_counter {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut list, mut i) = (vec![1u64; 50], 0);
            while i < list.len() {
                let x = work(list[i] + cells[i]);
                if list.len() < N {
                    list.push(x);
                }
                i += 1;
            }
            list
        }
    }

    speculates mod deque_by_index {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut ring: VecDeque<u64> = cells.iter().copied().collect();
            for i in 0..N {
                let x = work(ring[i]);
                if i % 100 == 0 {
                    ring[i + 1] = x;
                }
                cells[i] = x;
            }
        }
    }

    parallel mod items_of_maps_and_strings {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map: BTreeMap<usize, Vec<u64>> = (0..N).map(|i| (i, vec![cells[i]])).collect();
            let mut sum = 0;
            for (key, list) in &mut map {
                list.push(work(*key as u64));
            }
            for list in map.values() {
                sum += work(list[0]);
            }
            for (at, c) in "text".repeat(50).char_indices() {
                cells[at] = work(c as u64);
            }
            for line in "a\nb\n".repeat(50).lines() {
                sum += work(line.len() as u64);
            }
            (map, sum)
        }
    }

    speculates mod buffers_that_trade_places {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let (mut now, mut next) = (cells[..20].to_vec(), vec![0; 20]);
            let mut text = String::new();
            for _ in 0..40 {
                for i in 1..20 {
                    next[i] = work(now[i - 1]);
                }
                std::mem::swap(&mut now, &mut next);
                now = now.into_iter().rev().collect();
                text = text + "a";
            }
            (now, text)
        }
    }

    parallel mod map_of_lists_by_index {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map: HashMap<usize, Vec<u64>> =
                (0..2 * N).map(|i| (i, vec![cells[i]])).collect();
            for i in 0..N {
                let x = work(map[&i][0]);
                map.get_mut(&(i + N)).unwrap().push(x);
                for y in &map[&i] {
                    cells[i] ^= y;
                }
                if let Some(list) = map.get(&i) {
                    cells[i] += list.len() as u64;
                } else {
                    map.insert(i, vec![map.len() as u64]);
                }
            }
            map.into_iter().collect::<BTreeMap<_, _>>()
        }
    }

    parallel mod map_keyed_by_references {
        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let words: Vec<String> = (0..N).map(|i| format!("w{}", pick(i, 3000))).collect();
            let mut seen: HashMap<&str, u64> = HashMap::new();
            let mut set = BTreeSet::new();
            for word in &words {
                let old = seen.get(word.as_str()).copied().unwrap_or(cells[1]);
                seen.insert(word, work(old));
                if !set.contains(word) {
                    set.insert(word.clone());
                }
            }
            (seen.len(), set)
        }
    }

    agrees mod effect_in_a_users_hasher {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

        static CALLS: AtomicU64 = AtomicU64::new(0);

        #[derive(Default)]
        struct Counting(u64);

        impl std::hash::Hasher for Counting {
            fn finish(&self) -> u64 {
                CALLS.fetch_add(1, Relaxed);
                self.0
            }

            fn write(&mut self, bytes: &[u8]) {
                self.0 ^= bytes[0] as u64;
            }
        }

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let map: HashMap<u64, u64, std::hash::BuildHasherDefault<Counting>> =
                [(1, 2)].into_iter().collect();
            for i in 1..N {
                let x = work(cells[i - 1]);
                cells[i] = x ^ map.get(&(x % 4)).unwrap_or(&0);
            }
            CALLS.swap(0, Relaxed)
        }
    }
}
