//! Patches: versions of a part of an *anchor*, which is an element of a sequence or a whole value.
//!
//! A patch reaches the archive by its own route and only while no task runs. So a task may walk
//! through an archived anchor, and even clone it, whatever patches are pending.
//!
//! A walk logs each part that it passes, so it conflicts with a write of any of them as a whole.
//! A patch comes with a mark for each part that it is inside of. A read of a part as a whole logs
//! that mark, and so conflicts with a patch anywhere in it. Wherever versions at two levels meet,
//! the walk gives up, and the access is to a copy of the anchor with all patches applied in order.
#![allow(unsafe_code)]

use super::Link;
use super::route::{Route, Trail, Visitor};
use super::sequence::stale;
use crate::abort::{Abort, abort};
use crate::key::{Key, Line};
use crate::likeness::Comparable;
use crate::object::likeness;
use crate::task::{Likeness, Task, if_small};
use crate::versions::{Change, Version};
use std::any::TypeId;
use std::ptr::{from_ref, null_mut};

/// A value of up to this many bytes that owns no memory is cheaper to copy than to patch.
const SMALL: usize = 128;

/// Whether a `T` may have patches inside it.
#[inline(always)]
pub(crate) const fn is_divisible<T>() -> bool {
    std::mem::needs_drop::<T>() || size_of::<T>() > SMALL
}

/// Proof that a `T` can be a version, and the way to make one.
pub struct Copier<T> {
    pub(crate) clone: fn(&T) -> T,
    is_same: Option<Likeness>,
}

impl<T: Clone + Send + Sync> Copier<T> {
    /// For any value.
    #[inline(always)]
    pub fn cloning() -> Self {
        Self {
            clone: T::clone,
            is_same: None,
        }
    }

    /// For one whose writes may be silent.
    #[inline(always)]
    pub fn comparing() -> Self
    where
        T: Comparable,
    {
        Self {
            is_same: Some(likeness::<T>),
            ..Self::cloning()
        }
    }
}

/// What a version of a part points to, whatever its types are.
struct Header {
    value: *mut u8,
    lineage: Option<TypeId>,
    apply: unsafe fn(*const Header, *mut u8, bool),
}

#[repr(C)]
struct Patch<R, T> {
    header: Header,
    route: R,
    clone: fn(&T) -> T,
}

/// Puts a patch's value into an anchor. If `takes`, the patch gets the old value in exchange.
///
/// # Safety
/// The version is a patch of this anchor or of a copy of it, which nothing else uses. If `takes`,
/// nothing else uses the patch.
pub(crate) unsafe fn apply(version: &Version, anchor: *mut u8, takes: bool) {
    let header = version.value.cast::<Header>();
    // SAFETY: the caller's duty.
    unsafe { ((*header).apply)(header, anchor, takes) }
}

unsafe fn apply_as<A, R: Route<A>>(header: *const Header, anchor: *mut u8, takes: bool) {
    // SAFETY: `record` paired this function with the patch, whose anchor is an `A`.
    unsafe {
        let patch = &*header.cast::<Patch<R, R::Leaf>>();
        let value = patch.header.value.cast::<R::Leaf>();
        let part = (patch.route.get_mut(&mut *anchor.cast::<A>())).unwrap_or_else(stale);
        match takes {
            true => value.swap(part),
            false => if_small::<R::Leaf, _>(|| *part = (patch.clone)(&*value)),
        }
    }
}

/// The patches that the task sees on the version of an anchor that it sees, latest first.
pub(crate) fn pending(task: &Task<'_>, anchor: Key) -> Vec<Version> {
    let (object, whole) = (anchor.object(), Key::whole(anchor.object()));
    let layers = (task.layers()).filter(|layer| layer.bits().touched & anchor.object_bit() != 0);
    let is_inside = |version: &&Version| {
        version.change == Change::Patch
            && version.key.object() == object
            && (anchor.line() == Line::Whole || version.key.line() == anchor.line())
    };
    (layers.flat_map(|layer| layer.list().iter().rev()))
        .take_while(|version| version.key != anchor && version.key != whole)
        .filter(is_inside)
        .copied()
        .collect()
}

/// An archived anchor that the task has logged, and of which it sees no version.
pub(crate) struct Anchor<'t, A> {
    task: &'t Task<'t>,
    object: usize,
    trail: Trail,
    pub(crate) value: &'t A,
}

struct Walker<'t> {
    task: &'t Task<'t>,
    object: usize,
    /// Whether all of the leaf is wanted, and not just its length.
    is_deep: bool,
    /// The patch that the walk has gone into, and whether it is the leaf's.
    patch: Option<(Key, bool)>,
}

impl Walker<'_> {
    /// Logs that all of a part is read. `None` if it has patches inside.
    #[inline(always)]
    fn read_through<T>(&self, trail: Trail) -> Option<()> {
        let key = Key::inside(self.object, trail.path);
        (!is_divisible::<T>() || self.task.is_unwritten(key)).then_some(())
    }

    #[inline(never)]
    fn find(&self, key: Key, trail: Trail) -> Option<*mut u8> {
        let patch = (self.task.find(key)).filter(|version| version.change == Change::Patch)?;
        // SAFETY: a patch starts with its header, and lives as long as the task sees it.
        let header = unsafe { &*patch.value.cast::<Header>() };
        if header.lineage != trail.lineage {
            abort(Abort::InOrder("two fields with the same number"));
        }
        Some(header.value)
    }
}

impl Visitor for Walker<'_> {
    #[inline(always)]
    fn visit<'a, T>(&mut self, trail: Trail, part: &'a T, is_last: bool) -> Option<&'a T> {
        if self.patch.is_some() {
            return Some(part);
        } else if !is_last && !is_divisible::<T>() {
            return None;
        }
        let key = Key::part(self.object, trail.path);
        self.task.log_read(key);
        if self.task.bits().test(key)
            && let Some(value) = self.find(key, trail)
        {
            self.patch = Some((key, is_last));
            self.read_through::<T>(trail)?;
            // SAFETY: a path and a lineage settle the type. The version lasts for the iteration,
            // and changes only through the view that the walk's result borrows.
            return Some(unsafe { &*value.cast::<T>() });
        } else if is_last && self.is_deep {
            self.read_through::<T>(trail)?;
        }
        Some(part)
    }
}

/// A walk that gives up wherever there may be a patch.
struct Glance<'t> {
    task: &'t Task<'t>,
    object: usize,
}

impl Visitor for Glance<'_> {
    #[inline(always)]
    fn visit<'a, T>(&mut self, trail: Trail, part: &'a T, is_last: bool) -> Option<&'a T> {
        let is_clear = |key| self.task.log_if_clear(key);
        let is_archived = (is_last || is_divisible::<T>())
            && is_clear(Key::part(self.object, trail.path))
            && (!is_last || !is_divisible::<T>() || is_clear(Key::inside(self.object, trail.path)));
        is_archived.then_some(part)
    }
}

impl<'t, A> Anchor<'t, A> {
    /// # Safety
    /// `value` is the archived anchor that `trail` leads to, in a split object. The task has logged
    /// the line that a write of all of it writes, and sees no version of that line. What is got
    /// from here is used only while the object's view is borrowed, and by `&mut` for writing.
    #[inline(always)]
    pub(crate) unsafe fn new<S: ?Sized>(link: Link<'t, S>, trail: Trail, value: *mut A) -> Self {
        Self {
            task: link.task,
            object: link.object(),
            trail,
            // SAFETY: the caller's duty.
            value: unsafe { &*value },
        }
    }

    #[inline(always)]
    fn walk<R: Route<A>>(
        &self,
        route: R,
        is_deep: bool,
    ) -> Option<(&'t R::Leaf, Trail, Walker<'t>)> {
        let mut walker = Walker {
            task: self.task,
            object: self.object,
            is_deep,
            patch: None,
        };
        (!R::IS_EMPTY || !is_deep).then_some(())?;
        let (leaf, trail) = route.walk(self.value, self.trail, &mut walker)?;
        Some((leaf, trail, walker))
    }

    /// The part, if it is plainly in the archive.
    #[inline(always)]
    pub(crate) fn glance<R: Route<A>>(&self, route: R) -> Option<&'t R::Leaf> {
        let (task, object) = (self.task, self.object);
        (!R::IS_EMPTY).then_some(())?;
        Some(
            route
                .walk(self.value, self.trail, &mut Glance { task, object })?
                .0,
        )
    }

    /// The part. `None` if it takes the whole anchor to read it.
    #[inline(always)]
    pub(crate) fn read<R: Route<A>>(&self, route: R) -> Option<&'t R::Leaf> {
        Some(self.walk(route, true)?.0)
    }

    /// Likewise, but what is inside the part may be out of date.
    #[inline(always)]
    pub(crate) fn outline<R: Route<A>>(&self, route: R) -> Option<&'t R::Leaf> {
        Some(self.walk(route, false)?.0)
    }

    /// The running iteration's own version of the part.
    #[inline]
    pub(crate) fn write<R: Route<A>>(
        &self,
        route: R,
        copier: &Copier<R::Leaf>,
    ) -> Option<*mut R::Leaf> {
        let (task, (old, trail, walker)) = (self.task, self.walk(route, true)?);
        if let Some((key, is_leaf)) = walker.patch {
            is_leaf.then_some(())?;
            if let Some(own) = task.find_own(key) {
                task.cursor(self.object).forget_copies(key);
                // SAFETY: it is the patch that the walk has found.
                return Some(unsafe { (*own.value.cast::<Header>()).value.cast() });
            }
        }
        // SAFETY: the copy is a part of the object and is `Send`, and `old` is logged.
        unsafe {
            let new = if_small::<R::Leaf, _>(|| {
                task.own(self.object, task.sampled(|| (copier.clone)(old)))
            });
            self.record(route, trail, new, copier);
            if let Some(is_same) = copier.is_same {
                task.note_original(from_ref(old).cast(), new.cast(), is_same);
            }
            Some(new)
        }
    }

    /// Makes `value` the version of the part.
    ///
    /// # Safety
    /// The route leads to `trail`, and the task's frame owns the value.
    pub(crate) unsafe fn record<R: Route<A>>(
        &self,
        route: R,
        trail: Trail,
        value: *mut R::Leaf,
        copier: &Copier<R::Leaf>,
    ) {
        for ancestor in trail.path.ancestors() {
            self.task.record(Version {
                key: Key::inside(self.object, ancestor),
                value: null_mut(),
                change: Change::Mark,
            });
        }
        let patch = Patch {
            header: Header {
                value: value.cast(),
                lineage: trail.lineage,
                apply: apply_as::<A, R>,
            },
            route,
            clone: copier.clone,
        };
        self.task.record(Version {
            key: Key::part(self.object, trail.path),
            // SAFETY: a route is `Send` and `'static`, and the rest are plain pointers.
            value: unsafe { self.task.own(self.object, patch) }.cast(),
            change: Change::Patch,
        });
    }
}
