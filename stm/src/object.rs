//! Objects: the variables that a site may change, with their types erased.
//!
//! A [`Layout`] is proof that a type can be cloned and shared, in the form of the functions that
//! do it. Views need no bounds, so generated code compiles for any type.
#![allow(unsafe_code)]

use crate::abort::{Abort, abort};
use crate::arena::Arena;
use crate::copies::{ByClone, Copies};
use crate::key::Key;
use crate::likeness::Comparable;
use crate::task::{Likeness, Task, is_small};
use crate::versions::{Change, Version};
use crate::view::{Divided, Keyed, Sequence, Tree, keyed, patch, sequence};
use std::fmt;
use std::marker::PhantomData;

/// A `Shape::store` from a function that stores one version.
macro_rules! store_run {
    ($store:expr) => {
        |archive, versions: &[Version], alone| {
            let object = versions.first().map(|first| first.key.object());
            let own = versions
                .iter()
                .take_while(|version| Some(version.key.object()) == object);
            // SAFETY: the field is an `unsafe fn`, with the duties of the function given.
            own.map(|version| unsafe { $store(archive, version, alone) })
                .count()
        }
    };
}
pub(crate) use store_run;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// One line.
    Value,
    /// A line for each element.
    Fixed,
    /// A line for each element, and one for the length.
    Growing,
    /// A line for each key, and one for the length.
    Keyed,
}

/// What the memory does with an object. A *whole* is a pointer to the archive or to a whole
/// version; for a slice it points to a pointer and a length.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) kind: Kind,
    /// The first element and the length of a whole. Sequences only.
    pub(crate) elements: unsafe fn(*mut u8) -> (*mut u8, usize),
    pub(crate) element_bytes: usize,
    /// Clones an element, or a map's value, to uninitialised memory.
    pub(crate) clone_part: unsafe fn(*const u8, *mut u8),
    /// Clones a map's key likewise.
    pub(crate) clone_key: unsafe fn(*const u8, *mut u8),
    /// Makes a private whole: for a sequence from a `Vec` of elements that it takes, and for a
    /// map an empty one like the given whole.
    pub(crate) construct: unsafe fn(&Task<'_>, usize, *mut u8) -> *mut u8,
    /// Makes a private whole with the value that the task sees.
    pub(crate) assemble: unsafe fn(&Task<'_>, usize) -> *mut u8,
    /// Writes to the archive the leading versions that belong to this object, and returns their
    /// number. If the flag is set no task runs, so a version may give
    /// its value away and storage may move.
    pub(crate) store: unsafe fn(*mut u8, &[Version], bool) -> usize,
    /// Compares two elements of a sequence, or two values, if writes of them may be silent.
    pub(crate) is_same: Option<Likeness>,
    /// A sequence's elements can be patched, or a value's always are.
    pub(crate) is_divisible: bool,
    /// False if even its least part is too large to copy.
    pub(crate) is_copyable: bool,
    /// Writes out the key of a map's version, if keys have `Debug`.
    pub(crate) show_key: Option<unsafe fn(&Version, &mut dyn fmt::Write) -> fmt::Result>,
}

impl Shape {
    /// The functions that a kind has no use for stop the task.
    pub(crate) fn new(
        kind: Kind,
        assemble: unsafe fn(&Task<'_>, usize) -> *mut u8,
        store: unsafe fn(*mut u8, &[Version], bool) -> usize,
    ) -> Self {
        Self {
            kind,
            elements: |_| abort(Abort::Panicked),
            element_bytes: 0,
            clone_part: |_, _| abort(Abort::Panicked),
            clone_key: |_, _| abort(Abort::Panicked),
            construct: |_, _, _| abort(Abort::Panicked),
            assemble,
            store,
            is_same: None,
            is_divisible: false,
            is_copyable: true,
            show_key: None,
        }
    }

    #[inline]
    pub(crate) fn is_sequence(&self) -> bool {
        matches!(self.kind, Kind::Fixed | Kind::Growing)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Object {
    pub(crate) archive: *mut u8,
    pub(crate) shape: Shape,
    /// The site's backbone relies on the length.
    pub(crate) pinned: bool,
    /// It may have patches.
    pub(crate) is_split: bool,
}

impl Object {
    pub(crate) fn whole_change(&self) -> Change {
        match self.shape.kind {
            Kind::Value => Change::Set,
            _ => Change::Replace,
        }
    }
}

/// Turns a whole into a pointer of the type that a view shows.
pub(crate) type Project<S> = unsafe fn(&Shape, *mut u8) -> *mut S;

pub(crate) struct Lines<S: ?Sized> {
    pub(crate) shape: Shape,
    pub(crate) project: Project<S>,
    pub(crate) anchor: fn(*mut S, &mut Arena) -> *mut u8,
}

/// How values of type `S` are divided into lines and copied. Every layout proves `S: Sync`.
pub struct Layout<S: ?Sized> {
    /// `None` if the value is frozen.
    pub(crate) lines: Option<Lines<S>>,
    is_too_large: bool,
}

impl<S: Sync + ?Sized> Layout<S> {
    /// Tasks may read the value. One that writes it stops, to run in order.
    pub fn frozen() -> Self {
        Self {
            lines: None,
            is_too_large: false,
        }
    }
}

impl<S: Clone + Send + Sync> Layout<S> {
    /// The whole value is one line.
    pub fn value() -> Self {
        Self::sized(value_shape::<S>())
    }

    /// As `value`, and a write that changes nothing is no conflict.
    pub fn compared_value() -> Self
    where
        S: Comparable,
    {
        Self::value().comparing(likeness::<S>)
    }

    /// The shape is a line, and so is each element.
    pub fn divided() -> Self
    where
        S: Divided,
    {
        Self::sized(Shape {
            is_divisible: true,
            ..value_shape::<S>()
        })
    }

    /// Each key of a B-tree is a line. The result is right if keys that are equal in order are
    /// equal, and have the same hash.
    pub fn tree() -> Self
    where
        S: Tree<Key: Clone + Send + Sync, Value: Clone + Send + Sync>,
    {
        Self::sized(keyed::tree_shape::<S>())
    }

    /// Each key is a line.
    pub fn keyed() -> Self
    where
        S: Keyed<Key: Clone + Send + Sync, Value: Clone + Send + Sync> + keyed::Blank,
    {
        Self::sized(keyed::shape::<S>())
    }

    /// As `keyed`, and reports can show the keys.
    pub fn legibly_keyed() -> Self
    where
        S: Keyed<Key: Clone + Send + Sync + fmt::Debug, Value: Clone + Send + Sync> + keyed::Blank,
    {
        Self::sized(Shape {
            show_key: Some(keyed::show_key::<S>),
            ..keyed::shape::<S>()
        })
    }
}

impl<S: Sequence<Item: Clone + Send + Sync> + ?Sized> Layout<S> {
    /// Each element is a line.
    pub fn sequence() -> Self {
        Self::sequence_by::<ByClone>()
    }

    /// As `sequence`, and a write that changes nothing is no conflict.
    pub fn compared_sequence() -> Self
    where
        S::Item: Comparable,
    {
        Self::sequence().comparing(likeness::<S::Item>)
    }

    /// The same. The result is right if equal elements are the same to the bit.
    pub fn equated_sequence() -> Self
    where
        S::Item: Eq,
    {
        // SAFETY: the shape's function is given two elements.
        Self::sequence().comparing(|a, b| unsafe { *a.cast::<S::Item>() == *b.cast::<S::Item>() })
    }
}

impl<S: Sequence<Item: Send + Sync> + ?Sized> Layout<S> {
    /// As `sequence`, with elements that are copied in this way.
    pub fn sequence_by<C: Copies<S::Item>>() -> Self {
        let lines = Lines {
            shape: sequence::shape::<S, C>(),
            project: sequence::project::<S>,
            anchor: sequence::anchor::<S>,
        };
        Self::copied_if(is_small::<S::Item>(), lines)
    }
}

impl<S: Keyed<Key: Clone + Send + Sync, Value: Send + Sync> + keyed::Blank + Send + Sync>
    Layout<S>
{
    /// As `keyed`, with values that are copied in this way. The whole cannot be copied.
    pub fn keyed_by<C: Copies<S::Value>>() -> Self {
        Self::sized(keyed::shape_by::<S, C>())
    }
}

impl<S: ?Sized> Layout<S> {
    fn sized(shape: Shape) -> Self
    where
        S: Sized,
    {
        let is_copyable = is_small::<S>() && shape.is_copyable;
        Self::copied_if(
            is_copyable,
            Lines {
                shape,
                project: |_, whole| whole.cast(),
                anchor: |value, _| value.cast(),
            },
        )
    }

    fn copied_if(is_copyable: bool, lines: Lines<S>) -> Self {
        Self {
            lines: is_copyable.then_some(lines),
            is_too_large: !is_copyable,
        }
    }

    /// Whether the value is frozen only because its lines are too large to copy.
    pub fn is_too_large(&self) -> bool {
        self.is_too_large
    }

    fn comparing(mut self, is_same: Likeness) -> Self {
        if let Some(lines) = &mut self.lines {
            lines.shape.is_same = Some(is_same);
        }
        self
    }
}

fn value_shape<S: Clone>() -> Shape {
    Shape::new(Kind::Value, assemble::<S>, store_run!(store::<S>))
}

/// # Safety
/// Both point to a `T`.
pub(crate) unsafe fn likeness<T: Comparable>(a: *const u8, b: *const u8) -> bool {
    // SAFETY: the caller's duty.
    unsafe { (*a.cast::<T>()).is_same(&*b.cast()) }
}

/// # Safety
/// `from` points to a `T`, and `to` to room for one.
pub(crate) unsafe fn clone_to<T, C: Copies<T>>(from: *const u8, to: *mut u8) {
    // SAFETY: the caller's duty.
    unsafe { to.cast::<T>().write(C::copy(&*from.cast())) }
}

/// # Safety
/// Both point to a `T`, and nothing else uses `to`. With `alone`, nothing else uses `from`.
#[inline]
pub(crate) unsafe fn overwrite<T, C: Copies<T>>(to: *mut T, from: *mut T, alone: bool) {
    // SAFETY: the caller's duty.
    unsafe {
        if alone && std::mem::needs_drop::<T>() {
            to.swap(from);
        } else {
            C::copy_to(&mut *to, &*from);
        }
    }
}

unsafe fn assemble<S: Clone>(task: &Task<'_>, object: usize) -> *mut u8 {
    let whole = match task.find(Key::whole(object)) {
        Some(version) => version.value,
        None => task.object(object).archive,
    };
    // SAFETY: the object is an `S`, and the caller has logged its line.
    unsafe {
        let copy = task.timed::<S, _>(false, || (*whole.cast::<S>()).clone());
        let copy = task.own(object, copy).cast();
        if task.object(object).is_split {
            let patches = patch::pending(task, Key::whole(object));
            (patches.iter().rev()).for_each(|version| patch::apply(version, copy, false));
        }
        copy
    }
}

unsafe fn store<S: Clone>(archive: *mut u8, version: &Version, alone: bool) {
    // SAFETY: the object and its whole versions are `S`s, and no task reads the line in the
    // archive. A patch is stored only when no task runs.
    unsafe {
        match version.change {
            Change::Set => overwrite::<S, ByClone>(archive.cast(), version.value.cast(), alone),
            Change::Patch => patch::apply(version, archive, true),
            _ => {}
        }
    }
}

pub(crate) enum Source<S: ?Sized> {
    Tracked {
        object: usize,
        project: Project<S>,
        writable: bool,
    },
    /// Nothing changes the variable while the memory lasts.
    Frozen(*const S),
}

/// Stands for a variable in the tasks of one memory, which open it as a view of form `F`.
pub struct Handle<S: ?Sized, F> {
    pub(crate) uid: u64,
    pub(crate) source: Source<S>,
    pub(crate) invariant: PhantomData<fn(&mut S, F) -> &mut S>,
}

// SAFETY: a handle is made only with proof that `S` is `Sync`, and only its memory can open it.
unsafe impl<S: ?Sized, F> Send for Handle<S, F> {}
// SAFETY: as above.
unsafe impl<S: ?Sized, F> Sync for Handle<S, F> {}
