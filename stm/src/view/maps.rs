//! Views of maps and sets: access to single keys, present or absent.
#![allow(unsafe_code)]

use super::keyed::{Keyed, Slot, history, line_of};
use super::{Link, View};
use crate::abort::{Abort, abort};
use crate::key::Key;
use crate::object::Kind;
use crate::versions::{Change, Version};
use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, btree_map, hash_map};
use std::hash::{BuildHasher, Hash};
use std::mem::MaybeUninit;
use std::ops::Index;
use std::ptr::null_mut;

type Found<'a, M> = Option<(&'a <M as Keyed>::Key, &'a <M as Keyed>::Value)>;

/// How a `Q` is looked up in a real map, and told to stand for a key.
pub(super) struct Search<M: Keyed, Q: ?Sized> {
    pub(super) find: for<'a> fn(&'a M, &Q) -> Found<'a, M>,
    pub(super) matches: fn(&Q, &M::Key) -> bool,
}

/// The search of a standard collection.
fn by<M: Keyed<Key: Borrow<Q>>, Q: Eq + ?Sized>(
    find: for<'a> fn(&'a M, &Q) -> Found<'a, M>,
) -> Search<M, Q> {
    let matches = |wanted: &Q, key: &M::Key| key.borrow() == wanted;
    Search { find, matches }
}

/// # Safety
/// `clone` clones a `T`.
unsafe fn copy<T>(clone: unsafe fn(*const u8, *mut u8), value: &T) -> T {
    let mut copy = MaybeUninit::<T>::uninit();
    // SAFETY: the caller's duty.
    unsafe {
        clone(std::ptr::from_ref(value).cast(), copy.as_mut_ptr().cast());
        copy.assume_init()
    }
}

impl<'t, M: Keyed> Link<'t, M> {
    /// The references are good until the view writes.
    fn find<'a, Q: Hash + ?Sized>(self, key: &Q, search: Search<M, Q>) -> (Key, Found<'a, M>)
    where
        M: 'a,
    {
        let line = line_of(self.object(), key);
        self.task.log_read(line);
        let whole = match self.task.find(line) {
            None => self.cursor.object.archive,
            Some(version) if version.change == Change::Replace => version.value,
            Some(version) => {
                // SAFETY: any other version of a key's line is a slot.
                let slot = unsafe { Slot::<M>::of(&version) };
                if !(search.matches)(key, &slot.key) {
                    abort(Abort::InOrder("two keys with the same hash"));
                }
                return (line, slot.value().map(|value| (&slot.key, value)));
            }
        };
        // SAFETY: a map's archive changes only when no task runs.
        (line, (search.find)(unsafe { &*whole.cast() }, key))
    }

    fn copy_key(self, key: &M::Key) -> M::Key {
        // SAFETY: the link is to a keyed object of this type.
        unsafe { copy(self.cursor.object.shape.clone_key, key) }
    }

    fn copy_value(self, value: &M::Value) -> M::Value {
        // SAFETY: as above.
        (self.task).sampled(|| unsafe { copy(self.cursor.object.shape.clone_part, value) })
    }

    fn write_slot(self, line: Key, slot: Slot<M>, change: Change) -> *mut Slot<M> {
        // SAFETY: a slot is made of the object's keys and values.
        let slot = unsafe { self.task.own(self.object(), slot) };
        self.task.record(Version {
            key: line,
            value: slot.cast(),
            change,
        });
        slot
    }

    fn write_value(
        self,
        line: Key,
        key: M::Key,
        value: Option<M::Value>,
        change: Change,
    ) -> *mut Slot<M> {
        let single = null_mut();
        self.write_slot(line, Slot { key, value, single }, change)
    }

    fn count(self) -> usize {
        self.task.log_read(Key::length(self.object()));
        let (whole, changes) = history(self.task, self.object());
        // SAFETY: as in `find`.
        let stored = unsafe { (*whole.cast::<M>()).count() };
        changes.iter().fold(stored, |count, version| {
            let existed = matches!(
                version.change,
                Change::Insert { existed: true } | Change::Entry { existed: true }
            );
            // SAFETY: the history holds slots only.
            let exists = unsafe { Slot::<M>::of(version) }.value().is_some();
            (count + usize::from(exists)).saturating_sub(existed.into())
        })
    }
}

impl<'t, M: Keyed, F> View<'t, M, F> {
    #[inline]
    fn by_key(&self) -> Result<Link<'t, M>, &M> {
        match Self::link(self) {
            Ok(link) if link.kind() == Kind::Keyed => Ok(link),
            _ => Err(self.read()),
        }
    }

    #[inline]
    pub(super) fn by_key_mut(&mut self) -> Result<Link<'t, M>, &mut M> {
        match self.link_mut() {
            Ok(link) if link.kind() == Kind::Keyed => Ok(link),
            _ => Err(self.write()),
        }
    }

    #[inline]
    pub(super) fn lookup<Q: Hash + ?Sized>(
        &self,
        key: &Q,
        search: Search<M, Q>,
    ) -> Option<&M::Value> {
        let found = match self.by_key() {
            Ok(link) => link.find(key, search).1,
            Err(map) => (search.find)(map, key),
        };
        found.map(|(_, value)| value)
    }

    pub(super) fn store(
        &mut self,
        key: M::Key,
        value: M::Value,
        search: Search<M, M::Key>,
        is_set: bool,
    ) -> Option<M::Value> {
        let link = match self.by_key_mut() {
            Ok(link) => link,
            Err(map) => return map.put(key, value),
        };
        let (mut line, found) = link.find(&key, search);
        let (key, old) = match found {
            Some((kept, old)) => (link.copy_key(kept), Some(link.copy_value(old))),
            None => (key, None),
        };
        if old.is_none() {
            link.change_length(0);
        } else if is_set {
            // The table may still grow, but no reader of the key can tell.
            line = Key::unread(link.object());
        }
        let existed = old.is_some();
        link.write_value(line, key, Some(value), Change::Insert { existed });
        old
    }

    fn erase<Q: Hash + ?Sized>(
        link: Link<'t, M>,
        key: &Q,
        search: Search<M, Q>,
    ) -> Option<M::Value> {
        let (line, found) = link.find(key, search);
        let (key, old) = found.map(|(key, old)| (link.copy_key(key), link.copy_value(old)))?;
        link.change_length(0);
        link.write_value(line, key, None, Change::Entry { existed: true });
        Some(old)
    }

    /// The value is good while the view stays borrowed for writing.
    pub(super) fn edit<'a, Q: Hash + ?Sized>(
        link: Link<'t, M>,
        key: &Q,
        search: Search<M, Q>,
    ) -> Option<&'a mut M::Value>
    where
        M: 'a,
    {
        let (line, found) = link.find(key, search);
        let (key, value) =
            found.map(|(key, value)| (link.copy_key(key), link.copy_value(value)))?;
        let slot = link.write_value(line, key, Some(value), Change::Entry { existed: true });
        // SAFETY: the slot is new, and only this view can reach it.
        unsafe { (*slot).value.as_mut() }
    }

    /// A map that stands for this one as far as `key` goes.
    pub(super) fn around(&mut self, key: &M::Key, search: Search<M, M::Key>) -> &mut M {
        let keeps_key = std::mem::take(&mut self.keeps_key);
        let link = match self.by_key_mut() {
            Ok(link) => link,
            Err(map) => return map,
        };
        let (line, found) = link.find(key, search);
        if found.is_none() || !keeps_key {
            link.change_length(0);
        }
        let object = &link.cursor.object;
        // SAFETY: the archive is a whole, and the new map is this view's alone.
        unsafe {
            let single =
                (object.shape.construct)(link.task, link.object(), object.archive).cast::<M>();
            if let Some((key, value)) = found {
                (*single).put(link.copy_key(key), link.copy_value(value));
            }
            let slot = Slot {
                key: link.copy_key(found.map_or(key, |(kept, _)| kept)),
                value: None,
                single,
            };
            let existed = found.is_some();
            link.write_slot(line, slot, Change::Entry { existed });
            &mut *single
        }
    }

    pub(super) fn count(&self) -> usize {
        self.by_key().map_or_else(M::count, Link::count)
    }
}

macro_rules! counted {
    () => {
        /// The number of keys.
        pub fn len(&self) -> usize {
            self.count()
        }

        /// Whether there are no keys.
        pub fn is_empty(&self) -> bool {
            self.count() == 0
        }
    };
}

#[cfg(feature = "indexmap")]
pub(super) use counted;

macro_rules! map_view {
    ([$($generics:tt)*] $type:ty, $module:ident, $order:ident) => {
        impl<$($generics)*, F> View<'_, $type, F> {
            counted!();

            /// The key's value.
            pub fn get<Q: Hash + $order + ?Sized>(&self, key: &Q) -> Option<&V>
            where
                K: Borrow<Q>,
            {
                self.lookup(key, by(|map: &$type, key| map.get_key_value(key)))
            }

            /// Whether the key is present.
            pub fn contains_key<Q: Hash + $order + ?Sized>(&self, key: &Q) -> bool
            where
                K: Borrow<Q>,
            {
                self.get(key).is_some()
            }

            /// The key's value, for writing.
            pub fn get_mut<Q: Hash + $order + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
            where
                K: Borrow<Q>,
            {
                match self.by_key_mut() {
                    Ok(link) => Self::edit(link, key, by(|map: &$type, key| map.get_key_value(key))),
                    Err(map) => map.get_mut(key),
                }
            }

            /// Gives the key a value, and returns the old one.
            pub fn insert(&mut self, key: K, value: V) -> Option<V> {
                self.store(key, value, by(|map: &$type, key| map.get_key_value(key)), false)
            }

            /// Removes the key, and returns its value.
            pub fn remove<Q: Hash + $order + ?Sized>(&mut self, key: &Q) -> Option<V>
            where
                K: Borrow<Q>,
            {
                match self.by_key_mut() {
                    Ok(link) => Self::erase(link, key, by(|map: &$type, key| map.get_key_value(key))),
                    Err(map) => map.remove(key),
                }
            }

            /// The key's entry.
            pub fn entry(&mut self, key: K) -> $module::Entry<'_, K, V> {
                self.around(&key, by(|map: &$type, key| map.get_key_value(key))).entry(key)
            }
        }

        impl<$($generics)*, F, Q: Hash + $order + ?Sized> Index<&Q> for View<'_, $type, F>
        where
            K: Borrow<Q>,
        {
            type Output = V;

            #[track_caller]
            fn index(&self, key: &Q) -> &V {
                self.get(key).expect("no entry found for key")
            }
        }
    };
}

macro_rules! set_view {
    ([$($generics:tt)*] $type:ty, $order:ident) => {
        impl<$($generics)*, F> View<'_, $type, F> {
            counted!();

            /// Whether the key is present.
            pub fn contains<Q: Hash + $order + ?Sized>(&self, key: &Q) -> bool
            where
                K: Borrow<Q>,
            {
                self.lookup(key, by(|set: &$type, key| set.get(key).map(|key| (key, &())))).is_some()
            }

            /// Adds the key, and says whether it is new.
            pub fn insert(&mut self, key: K) -> bool {
                self.store(key, (), by(|set: &$type, key| set.get(key).map(|key| (key, &()))), true).is_none()
            }

            /// Removes the key, and says whether it was present.
            pub fn remove<Q: Hash + $order + ?Sized>(&mut self, key: &Q) -> bool
            where
                K: Borrow<Q>,
            {
                match self.by_key_mut() {
                    Ok(link) => Self::erase(link, key, by(|set: &$type, key| set.get(key).map(|key| (key, &())))).is_some(),
                    Err(set) => set.remove(key),
                }
            }
        }
    };
}

map_view!([K: Hash + Eq, V, H: BuildHasher] HashMap<K, V, H>, hash_map, Eq);
map_view!([K: Hash + Ord, V] BTreeMap<K, V>, btree_map, Ord);
set_view!([K: Hash + Eq, H: BuildHasher] HashSet<K, H>, Eq);
set_view!([K: Hash + Ord] BTreeSet<K>, Ord);
