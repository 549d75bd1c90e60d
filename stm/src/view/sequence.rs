//! How slices, arrays, boxed slices and `Vec`s are divided into lines, copied and stored.
#![allow(unsafe_code)]

use super::patch::{self, is_divisible};
use super::route::Trail;
use crate::abort::{Abort, abort};
use crate::arena::Arena;
use crate::copies::Copies;
use crate::key::{Key, Line};
use crate::object::{Kind, Shape, clone_to, overwrite, store_run};
use crate::task::{Task, if_small};
use crate::versions::{Change, Version};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::slice_from_raw_parts_mut;

mod sealed {
    pub trait Sealed {}
}

/// A collection that is tracked by element.
pub trait Sequence: sealed::Sealed + AsRef<[Self::Item]> + AsMut<[Self::Item]> {
    /// The type of an element.
    type Item;
    /// The type of a private copy.
    #[doc(hidden)]
    type Whole: TryFrom<Vec<Self::Item>>;
    #[doc(hidden)]
    const GROWS: bool = false;
    #[doc(hidden)]
    const IS_SLICE: bool = false;

    /// # Safety
    /// `whole` points to a `Whole`, or for a slice to a pointer to one.
    #[doc(hidden)]
    unsafe fn elements(whole: *mut u8) -> *mut [Self::Item];

    #[doc(hidden)]
    fn typed(whole: *mut u8, elements: *mut [Self::Item]) -> *mut Self;
}

impl<T> sealed::Sealed for [T] {}
impl<T> Sequence for [T] {
    type Item = T;
    type Whole = Box<[T]>;
    const IS_SLICE: bool = true;

    unsafe fn elements(whole: *mut u8) -> *mut [T] {
        // SAFETY: a boxed slice is laid out as a pointer to the slice.
        unsafe { *whole.cast() }
    }

    fn typed(_: *mut u8, elements: *mut [T]) -> *mut Self {
        elements
    }
}

macro_rules! sized_sequence {
    ([$($generics:tt)*] $type:ty, $grows:literal, |$whole:ident| $elements:expr) => {
        impl<$($generics)*> sealed::Sealed for $type {}
        impl<$($generics)*> Sequence for $type {
            type Item = T;
            type Whole = Self;
            const GROWS: bool = $grows;

            unsafe fn elements(whole: *mut u8) -> *mut [T] {
                let $whole = whole.cast::<Self>();
                $elements
            }

            fn typed(whole: *mut u8, _: *mut [T]) -> *mut Self {
                whole.cast()
            }
        }
    };
}

sized_sequence!([T, const N: usize] [T; N], false, |array| array);
// An assignment can change the length of a boxed slice.
sized_sequence!([T] Box<[T]>, true, |boxed| {
    // SAFETY: the caller's duty. No reference to the elements is made.
    unsafe { &raw mut **boxed }
});
sized_sequence!([T] Vec<T>, true, |vec| {
    // SAFETY: as above.
    unsafe { slice_from_raw_parts_mut((*vec).as_ptr().cast_mut(), (*vec).len()) }
});

pub(crate) fn shape<S: Sequence + ?Sized, C: Copies<S::Item>>() -> Shape {
    let kind = if S::GROWS { Kind::Growing } else { Kind::Fixed };
    Shape {
        elements: |whole| {
            // SAFETY: the field is an `unsafe fn`, whose caller passes a whole.
            let elements = unsafe { S::elements(whole) };
            (elements.cast(), elements.len())
        },
        element_bytes: size_of::<S::Item>(),
        clone_part: clone_to::<S::Item, C>,
        construct: construct::<S>,
        is_divisible: is_divisible::<S::Item>(),
        ..Shape::new(kind, assemble::<S, C>, store_run!(store::<S, C>))
    }
}

pub(crate) unsafe fn project<S: Sequence + ?Sized>(shape: &Shape, whole: *mut u8) -> *mut S {
    // SAFETY: the caller passes a whole of this shape, with elements of this type.
    let (first, len) = unsafe { (shape.elements)(whole) };
    S::typed(whole, slice_from_raw_parts_mut(first.cast(), len))
}

pub(crate) fn anchor<S: Sequence + ?Sized>(variable: *mut S, arena: &mut Arena) -> *mut u8 {
    match S::IS_SLICE {
        true => arena.place(variable).cast(),
        false => variable.cast(),
    }
}

unsafe fn construct<S: Sequence + ?Sized>(task: &Task<'_>, object: usize, vec: *mut u8) -> *mut u8 {
    // SAFETY: the caller gives up a `Vec` of the object's elements.
    let elements = unsafe { vec.cast::<Vec<S::Item>>().read() };
    if_small::<S::Whole, _>(|| match S::Whole::try_from(elements) {
        // SAFETY: a whole is made of the object's elements.
        Ok(whole) => unsafe { task.own(object, whole).cast() },
        Err(_) => abort(Abort::Stale),
    })
}

/// Copies element by element, because the keeper may be storing those that frames override.
unsafe fn assemble<S: Sequence + ?Sized, C: Copies<S::Item>>(
    task: &Task<'_>,
    object: usize,
) -> *mut u8 {
    let len = visible_len(task, object);
    task.charge(len.saturating_mul(size_of::<S::Item>().max(1)));
    // SAFETY: the scan is logged, and the elements have this type.
    let element = |at| C::copy(unsafe { &*locate(task, object, at).unwrap_or_else(stale) });
    let copy = task.timed::<S::Item, Vec<_>>(true, || (0..len).map(element).collect());
    // SAFETY: the `Vec` is given up.
    unsafe { construct::<S>(task, object, (&raw mut *ManuallyDrop::new(copy)).cast()) }
}

/// Uncommitted frames may disagree with each other.
pub(super) fn stale<T>() -> T {
    abort(Abort::Stale)
}

#[inline]
unsafe fn store<S: Sequence + ?Sized, C: Copies<S::Item>>(
    archive: *mut u8,
    version: &Version,
    alone: bool,
) {
    let vec = archive.cast::<Vec<S::Item>>();
    // SAFETY: only `Set` is stored while tasks run, and none of them uses its element in the
    // archive. Only a view of a `Vec` pushes and pops.
    unsafe {
        match (version.change, version.key.line()) {
            (change @ (Change::Set | Change::Patch), Line::At(at)) => {
                let elements = S::elements(archive);
                assert!(at < elements.len() as u64, "a version outside its object");
                let element = elements.cast::<S::Item>().add(at as usize);
                match change {
                    Change::Set => overwrite::<_, C>(element, version.value.cast(), alone),
                    _ => patch::apply(version, element.cast(), true),
                }
            }
            (Change::Push, _) => (*vec).push(C::copy(&*version.value.cast())),
            (Change::Pop, _) => drop((*vec).pop()),
            (Change::Replace, _) if S::IS_SLICE => {
                (*S::elements(archive)).swap_with_slice(&mut *S::elements(version.value));
            }
            (Change::Replace, _) => {
                std::ptr::swap_nonoverlapping(archive.cast::<S::Whole>(), version.value.cast(), 1);
            }
            _ => {}
        }
    }
}

pub(crate) fn visible_len(task: &Task<'_>, object: usize) -> usize {
    let cursor = task.cursor(object);
    match task.find(Key::length(object)) {
        None => cursor.stored,
        Some(version) if version.change == Change::Length => version.value.addr(),
        // SAFETY: any other version that decides the length is a whole.
        Some(whole) => unsafe { (cursor.object.shape.elements)(whole.value).1 },
    }
}

/// The element that the task sees, whose line it has logged. `T` is the object's element type.
#[inline]
pub(super) fn locate<T>(task: &Task<'_>, object: usize, at: usize) -> Option<*mut T> {
    let element = locate_unpatched(task, object, at)?;
    let trail = Trail::ROOT
        .index(at)
        .filter(|_| task.object(object).is_split);
    match trail.is_none_or(|trail| task.is_unwritten(Key::inside(object, trail.path))) {
        true => Some(element),
        false => Some(patched(task, object, at, element)),
    }
}

/// A copy of an element with its patches, which is kept until the next write to it.
#[inline(never)]
fn patched<T>(task: &Task<'_>, object: usize, at: usize, element: *mut T) -> *mut T {
    let (cursor, key) = (task.cursor(object), Key::at(object, at as u64));
    if let Some(copy) = cursor.patched_copy(at) {
        return copy.cast();
    }
    let (patches, mut copy) = (patch::pending(task, key), element);
    if !patches.is_empty() {
        let clone = cursor.object.shape.clone_part;
        // SAFETY: the shape clones elements of this type, and the patches are this element's.
        unsafe {
            copy = task.timed::<T, _>(true, || {
                let mut room = MaybeUninit::<T>::uninit();
                clone(element.cast(), room.as_mut_ptr().cast());
                task.own(object, room.assume_init())
            });
            (patches.iter().rev()).for_each(|version| patch::apply(version, copy.cast(), false));
        }
    }
    cursor.keep_patched_copy(at, copy.cast());
    copy
}

fn locate_unpatched<T>(task: &Task<'_>, object: usize, at: usize) -> Option<*mut T> {
    let cursor = task.cursor(object);
    let (first, len) = match task.find(cursor.first.offset(at)) {
        None => (cursor.elements, cursor.stored),
        Some(version) => match version.change {
            Change::Pop => return None,
            // SAFETY: the version is a whole.
            Change::Replace => unsafe { (cursor.object.shape.elements)(version.value) },
            _ => return Some(version.value.cast()),
        },
    };
    (at < len).then(|| first.cast::<T>().wrapping_add(at))
}
