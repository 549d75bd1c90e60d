//! indexmap's maps and sets, whose order is part of the result.

cases! {
    parallel mod keys_in_the_order_of_insertion {
        use indexmap::{IndexMap, IndexSet};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map: IndexMap<usize, u64> = IndexMap::new();
            let mut set: IndexSet<u64> = IndexSet::new();
            for i in 0..N {
                let key = pick(i, 2000);
                let x = work(map.get(&key).copied().unwrap_or(cells[i]));
                if set.insert(x % 3000) {
                    map.insert(key, x);
                }
            }
            (map, set)
        }
    }

    speculates mod keys_whose_positions_are_read_and_changed {
        use indexmap::IndexMap;

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut map: IndexMap<usize, u64> = IndexMap::new();
            for i in 0..N {
                let (key, x) = (pick(i, 12), work(cells[i]));
                *map.entry(key).or_insert(1) ^= x;
                cells[i] = match x % 8 {
                    0 => map.swap_remove(&key).unwrap(),
                    1 => map.shift_remove(&key).unwrap(),
                    2 => map.get_index_of(&key).unwrap() as u64,
                    3 => *map.get_index(0).unwrap().1,
                    _ => map[&key],
                };
            }
            map
        }
    }
}
