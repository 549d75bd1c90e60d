//! indexmap's map and set, by key. Whatever depends on their order reads or writes the whole.

use super::View;
use super::keyed::{Blank, Keyed, sealed};
use super::maps::Search;
use indexmap::map::{Entry, Slice};
use indexmap::{Equivalent, IndexMap, IndexSet};
use std::hash::{BuildHasher, Hash};
use std::ops::{
    Bound, Index, IndexMut, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive,
};

const MISSING: &str = "no entry found for key";

impl<K, V, H> sealed::Sealed for IndexMap<K, V, H> {}

impl<K: Hash + Eq, V, H: BuildHasher> Keyed for IndexMap<K, V, H> {
    type Key = K;
    type Value = V;

    fn count(&self) -> usize {
        self.len()
    }

    fn any_value(&self) -> Option<&V> {
        self.values().next()
    }

    fn put(&mut self, key: K, value: V) -> Option<V> {
        self.insert(key, value)
    }

    /// The view removes no key, so one without a value was never there.
    fn revise(&mut self, key: K, value: Option<V>) {
        self.extend(value.map(|value| (key, value)));
    }
}

impl<K, H> sealed::Sealed for IndexSet<K, H> {}

impl<K: Hash + Eq, H: BuildHasher> Keyed for IndexSet<K, H> {
    type Key = K;
    type Value = ();

    fn count(&self) -> usize {
        self.len()
    }

    fn any_value(&self) -> Option<&()> {
        (!self.is_empty()).then_some(&())
    }

    fn put(&mut self, key: K, (): ()) -> Option<()> {
        (!self.insert(key)).then_some(())
    }

    fn revise(&mut self, key: K, value: Option<()>) {
        self.extend(value.map(|()| key));
    }
}

impl<K, V, H: Clone> Blank for IndexMap<K, V, H> {
    fn blank(&self) -> Self {
        Self::with_hasher(self.hasher().clone())
    }
}

impl<K, H: Clone> Blank for IndexSet<K, H> {
    fn blank(&self) -> Self {
        Self::with_hasher(self.hasher().clone())
    }
}

fn in_map<K: Hash + Eq, V, H: BuildHasher, Q>() -> Search<IndexMap<K, V, H>, Q>
where
    Q: Hash + Equivalent<K> + ?Sized,
{
    Search {
        find: |map, key| map.get_key_value(key),
        matches: Q::equivalent,
    }
}

fn in_set<K: Hash + Eq, H: BuildHasher, Q>() -> Search<IndexSet<K, H>, Q>
where
    Q: Hash + Equivalent<K> + ?Sized,
{
    Search {
        find: |set, key| set.get(key).map(|key| (key, &())),
        matches: Q::equivalent,
    }
}

impl<K: Hash + Eq, V, H: BuildHasher, F> View<'_, IndexMap<K, V, H>, F> {
    super::maps::counted!();

    /// The key's value.
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.lookup(key, in_map())
    }

    /// Whether the key is present.
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.get(key).is_some()
    }

    /// The key's value, for writing.
    pub fn get_mut<Q: Hash + Equivalent<K> + ?Sized>(&mut self, key: &Q) -> Option<&mut V> {
        match self.by_key_mut() {
            Ok(link) => Self::edit(link, key, in_map()),
            Err(map) => map.get_mut(key),
        }
    }

    /// Gives the key a value, and returns the old one.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        self.store(key, value, in_map(), false)
    }

    /// The key's entry. One that may be asked for its place counts as a write of the whole.
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        match self.keeps_key {
            true => self.around(&key, in_map()).entry(key),
            false => self.write().entry(key),
        }
    }
}

impl<K: Hash + Eq, H: BuildHasher, F> View<'_, IndexSet<K, H>, F> {
    super::maps::counted!();

    /// Whether the key is present.
    pub fn contains<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.lookup(key, in_set()).is_some()
    }

    /// Adds the key, and says whether it is new.
    pub fn insert(&mut self, key: K) -> bool {
        self.store(key, (), in_set(), true).is_none()
    }
}

impl<K: Hash + Eq, V, H: BuildHasher, F, Q> Index<&Q> for View<'_, IndexMap<K, V, H>, F>
where
    Q: Hash + Equivalent<K> + ?Sized,
{
    type Output = V;

    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect(MISSING)
    }
}

impl<K: Hash + Eq, V, H: BuildHasher, F, Q> IndexMut<&Q> for View<'_, IndexMap<K, V, H>, F>
where
    Q: Hash + Equivalent<K> + ?Sized,
{
    #[track_caller]
    fn index_mut(&mut self, key: &Q) -> &mut V {
        self.get_mut(key).expect(MISSING)
    }
}

/// A view that has one kind of index is asked for all.
macro_rules! by_place {
    ($output:ty: $($index:ty),*) => {$(
        impl<K, V, H, F> Index<$index> for View<'_, IndexMap<K, V, H>, F> {
            type Output = $output;

            #[track_caller]
            fn index(&self, index: $index) -> &$output {
                &self.read()[index]
            }
        }

        impl<K, V, H, F> IndexMut<$index> for View<'_, IndexMap<K, V, H>, F> {
            #[track_caller]
            fn index_mut(&mut self, index: $index) -> &mut $output {
                &mut self.write()[index]
            }
        }
    )*};
}

by_place!(V: usize);
by_place! {
    Slice<K, V>: Range<usize>, RangeFrom<usize>, RangeFull, RangeInclusive<usize>, RangeTo<usize>,
    RangeToInclusive<usize>, (Bound<usize>, Bound<usize>)
}
