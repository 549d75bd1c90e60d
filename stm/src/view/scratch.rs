//! Private state: a buffer that an iteration clears before use depends on no other iteration.
//!
//! A hash table with a fixed hasher is left out. Its order of iteration depends on the capacity
//! that earlier iterations left it with, so for it `clear` is a read.

use super::View;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};

macro_rules! clear_without_reading {
    ($([$($generics:tt)*] $type:ty),* $(,)?) => {$(
        impl<$($generics)* F> View<'_, $type, F> {
            /// Empties the collection without reading it.
            pub fn clear(&mut self) {
                match self.link_mut() {
                    Ok(_) => Self::set(self, <$type>::new()),
                    Err(private) => private.clear(),
                }
            }
        }
    )*};
}

clear_without_reading! {
    [] String, [T,] VecDeque<T>, [T: Ord,] BinaryHeap<T>, [K, V,] HashMap<K, V>, [K,] HashSet<K>,
    [K, V,] BTreeMap<K, V>, [K,] BTreeSet<K>,
}
