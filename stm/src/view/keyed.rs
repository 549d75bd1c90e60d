//! How maps and sets are divided into lines, copied and stored.
//!
//! A line is the hash of a key. Each change to a key is a version of its own, and the archive gets
//! them in order, as the same calls, so that a hash table ends up laid out as in the plain program.
#![allow(unsafe_code)]

use crate::abort::{Abort, abort};
use crate::copies::{ByClone, Copies};
use crate::key::{Key, PLACES};
use crate::object::{Kind, Shape, clone_to, store_run};
use crate::task::{Task, is_small};
use crate::versions::{Change, Version};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, btree_map, hash_map};
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

pub(super) mod sealed {
    pub trait Sealed {}
    pub trait SealedKey {}
}

/// A collection that is tracked by key. A set has the value `()`.
pub trait Keyed: sealed::Sealed + Sized {
    /// The type of a key.
    type Key: Hash + Eq;
    /// The type of a value.
    type Value;

    #[doc(hidden)]
    fn count(&self) -> usize;
    #[doc(hidden)]
    fn any_value(&self) -> Option<&Self::Value>;
    #[doc(hidden)]
    fn put(&mut self, key: Self::Key, value: Self::Value) -> Option<Self::Value>;
    /// Gives the key a value or none, by way of `entry` where there is one.
    #[doc(hidden)]
    fn revise(&mut self, key: Self::Key, value: Option<Self::Value>);
}

/// A keyed collection that can make an empty one like itself.
pub trait Blank {
    /// An empty collection with the same hasher.
    fn blank(&self) -> Self;
}

/// A standard type whose `Ord` agrees with its `Hash`, so that a B-tree of them can be tracked by
/// key. No such promise comes with other types.
pub trait PlainKey: sealed::SealedKey + Hash + Ord {}

macro_rules! plain_keys {
    ($([$($parameter:ident)* $(; $($extra:tt)*)?] $type:ty),* $(,)?) => {$(
        impl<$($parameter: PlainKey,)* $($($extra)*)?> sealed::SealedKey for $type {}
        impl<$($parameter: PlainKey,)* $($($extra)*)?> PlainKey for $type {}
    )*};
}

plain_keys! {
    [] u8, [] u16, [] u32, [] u64, [] u128, [] usize, [] i8, [] i16, [] i32, [] i64, [] i128,
    [] isize, [] bool, [] char, [] str, [] String, [A] [A], [A] Vec<A>, [A] Option<A>,
    [A] std::cmp::Reverse<A>, [A; const N: usize] [A; N], [A B] (A, B), [A B C] (A, B, C),
    [A B C D] (A, B, C, D), [; A: PlainKey + ?Sized] &A, [; A: PlainKey + ?Sized] Box<A>,
    [; A: PlainKey + ?Sized] std::sync::Arc<A>,
}

macro_rules! keyed_map {
    ([$($generics:tt)*] $type:ty, $module:ident) => {
        impl<$($generics)*> sealed::Sealed for $type {}
        impl<$($generics)*> Keyed for $type {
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

            fn revise(&mut self, key: K, value: Option<V>) {
                match (self.entry(key), value) {
                    ($module::Entry::Occupied(mut entry), Some(value)) => drop(entry.insert(value)),
                    ($module::Entry::Occupied(entry), None) => drop(entry.remove()),
                    ($module::Entry::Vacant(entry), Some(value)) => drop(entry.insert(value)),
                    ($module::Entry::Vacant(_), None) => {}
                }
            }
        }
    };
}

macro_rules! keyed_set {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> sealed::Sealed for $type {}
        impl<$($generics)*> Keyed for $type {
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
                match value {
                    Some(()) => self.insert(key),
                    None => self.remove(&key),
                };
            }
        }
    };
}

keyed_map!([K: Hash + Eq, V, H: BuildHasher] HashMap<K, V, H>, hash_map);
keyed_map!([K: Hash + Ord, V] BTreeMap<K, V>, btree_map);
keyed_set!([K: Hash + Eq, H: BuildHasher] HashSet<K, H>);
keyed_set!([K: Hash + Ord] BTreeSet<K>);

impl<K, V, H: Clone> Blank for HashMap<K, V, H> {
    fn blank(&self) -> Self {
        Self::with_hasher(self.hasher().clone())
    }
}

impl<K, H: Clone> Blank for HashSet<K, H> {
    fn blank(&self) -> Self {
        Self::with_hasher(self.hasher().clone())
    }
}

impl<K: PlainKey, V> Blank for BTreeMap<K, V> {
    fn blank(&self) -> Self {
        Self::new()
    }
}

impl<K: PlainKey> Blank for BTreeSet<K> {
    fn blank(&self) -> Self {
        Self::new()
    }
}

/// A B-tree whose keys have a hash, which need not agree with their order.
pub trait Tree: Keyed + Default {}

impl<K: Hash + Ord, V> Tree for BTreeMap<K, V> {}
impl<K: Hash + Ord> Tree for BTreeSet<K> {}

/// The version of one key.
pub(super) struct Slot<M: Keyed> {
    pub(super) key: M::Key,
    pub(super) value: Option<M::Value>,
    /// If not null, a map of this key alone, on which the program called `entry`.
    pub(super) single: *mut M,
}

impl<M: Keyed> Slot<M> {
    /// # Safety
    /// The version is an `Insert` or an `Entry` of an `M`, and nothing is changing it.
    pub(super) unsafe fn of<'a>(version: &Version) -> &'a Self {
        // SAFETY: the caller's duty.
        unsafe { &*version.value.cast() }
    }

    pub(super) fn value(&self) -> Option<&M::Value> {
        // SAFETY: the single map lives in the same frame as the slot.
        unsafe { self.single.as_ref() }.map_or(self.value.as_ref(), M::any_value)
    }
}

/// Our own hash, so that lines are well spread whatever the map's hasher does.
struct LineHasher(u64);

impl Hasher for LineHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            let mixed = self.0 ^ u64::from_le_bytes(word);
            let product = u128::from(mixed) * 0xD6E8_FEB8_6659_FD93;
            self.0 = (product as u64 ^ (product >> 64) as u64).wrapping_add(chunk.len() as u64);
        }
    }
}

#[inline]
pub(super) fn line_of<Q: Hash + ?Sized>(object: usize, key: &Q) -> Key {
    let mut hasher = LineHasher(0x243F_6A88_85A3_08D3);
    key.hash(&mut hasher);
    Key::at(object, hasher.finish() % PLACES)
}

/// The last whole that the task sees, and the versions of the object's keys after it, in order.
pub(super) fn history(task: &Task<'_>, object: usize) -> (*mut u8, Vec<Version>) {
    let bit = Key::whole(object).object_bit();
    let layers = task
        .layers()
        .filter(|layer| layer.bits().touched & bit != 0);
    let versions = layers.flat_map(|layer| layer.list().iter().rev());
    let (mut whole, mut changes) = (task.object(object).archive, Vec::new());
    for version in versions.filter(|version| version.key.object() == object) {
        match version.change {
            Change::Replace => {
                whole = version.value;
                break;
            }
            Change::Length => {}
            _ => changes.push(*version),
        }
    }
    changes.reverse();
    (whole, changes)
}

pub(crate) fn shape<M: Keyed<Key: Clone, Value: Clone> + Blank + Clone>() -> Shape {
    Shape {
        assemble: assemble::<M>,
        ..shape_by::<M, ByClone>()
    }
}

pub(crate) fn shape_by<M: Keyed<Key: Clone> + Blank, C: Copies<M::Value>>() -> Shape {
    Shape {
        // SAFETY: the field is an `unsafe fn`, whose caller passes a whole.
        construct: |task, object, like| unsafe {
            task.own(object, (*like.cast::<M>()).blank()).cast()
        },
        ..common_shape::<M, C>()
    }
}

pub(crate) fn tree_shape<M: Tree<Key: Clone, Value: Clone> + Clone>() -> Shape {
    Shape {
        // SAFETY: it is an empty one of the object's own type.
        construct: |task, object, _| unsafe { task.own(object, M::default()).cast() },
        assemble: assemble::<M>,
        ..common_shape::<M, ByClone>()
    }
}

fn common_shape<M: Keyed<Key: Clone>, C: Copies<M::Value>>() -> Shape {
    // Only a map's own `clone` keeps the order in which it is walked.
    let assemble = |_: &Task<'_>, _| {
        abort(Abort::InOrder(
            "a use of all of a changing map whose values are not `Clone`",
        ))
    };
    Shape {
        is_copyable: is_small::<(M::Key, M::Value)>(),
        clone_part: clone_to::<M::Value, C>,
        clone_key: clone_to::<M::Key, ByClone>,
        ..Shape::new(Kind::Keyed, assemble, store_run!(store::<M, C>))
    }
}

/// # Safety
/// The version is an `Insert` or an `Entry` of an `M`, and nothing is changing it.
pub(crate) unsafe fn show_key<M: Keyed<Key: fmt::Debug>>(
    version: &Version,
    out: &mut dyn fmt::Write,
) -> fmt::Result {
    // SAFETY: the caller's duty.
    write!(out, "{:?}", unsafe { Slot::<M>::of(version) }.key)
}

unsafe fn assemble<M: Keyed<Key: Clone, Value: Clone> + Clone>(
    task: &Task<'_>,
    object: usize,
) -> *mut u8 {
    let (whole, changes) = history(task, object);
    // SAFETY: a map's archive changes only when no task runs, and the copy is private.
    unsafe {
        let whole = &*whole.cast::<M>();
        task.charge(whole.count() * size_of::<(M::Key, M::Value)>());
        let copy = task.timed::<(M::Key, M::Value), _>(true, || whole.clone());
        let copy = task.own(object, copy).cast();
        changes
            .iter()
            .for_each(|version| store::<M, ByClone>(copy, version, false));
        copy
    }
}

#[inline]
unsafe fn store<M: Keyed<Key: Clone>, C: Copies<M::Value>>(
    map: *mut u8,
    version: &Version,
    _: bool,
) {
    // SAFETY: every version of a map is structural, so nothing else uses the map.
    unsafe {
        let map = map.cast::<M>();
        match version.change {
            Change::Replace => map.swap(version.value.cast()),
            Change::Length => {}
            change => {
                let slot = Slot::<M>::of(version);
                match (change, slot.value().map(C::copy)) {
                    (Change::Insert { .. }, Some(value)) => {
                        drop((*map).put(slot.key.clone(), value))
                    }
                    (_, value) => (*map).revise(slot.key.clone(), value),
                }
            }
        }
    }
}
