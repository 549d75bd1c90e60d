//! Views: a variable as one iteration sees it.
//!
//! The compiler picks `Deref` or `DerefMut`, `Index` or `IndexMut`, and so tells a read from a
//! write. Rust's borrow rules on the view then keep references into a version from overlapping.
#![allow(unsafe_code)]

mod access;
mod divided;
mod elements;
#[cfg(feature = "indexmap")]
mod indexmap;
pub(crate) mod keyed;
mod maps;
mod nested;
mod overwrite;
pub(crate) mod patch;
mod ranges;
mod route;
mod scratch;
pub(crate) mod sequence;

pub use divided::Divided;
pub use keyed::{Blank, Keyed, PlainKey, Tree};
pub use nested::Via;
pub use overwrite::Overwriting;
pub use patch::Copier;
pub use route::{At, Field};
pub use sequence::Sequence;

use crate::abort::{Abort, abort};
use crate::key::Key;
use crate::object::{Kind, Project};
use crate::task::{Cursor, Task};
use crate::versions::{Change, Version};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::{NonNull, null_mut};

/// The form of a view of a variable of type `S`: it dereferences to `S`.
pub enum Owned {}

/// The form of a view of a variable of type `&mut S`: it dereferences to `&mut S`.
pub enum Borrowed {}

pub(crate) struct Link<'t, S: ?Sized> {
    pub(crate) task: &'t Task<'t>,
    pub(crate) cursor: &'t Cursor,
    pub(crate) project: Project<S>,
}

impl<S: ?Sized> Clone for Link<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: ?Sized> Copy for Link<'_, S> {}

/// A variable as one iteration sees it.
///
/// It dereferences to the variable, which counts as a read or a write of the whole value. Views
/// of slices, arrays, `Vec`s, `VecDeque`s, maps and sets also have the usual indexing and methods,
/// which count for one element or key only. So do those of the collections of indexmap, nalgebra,
/// ndarray and petgraph, with the Cargo features of those names.
pub struct View<'t, S: ?Sized, F = Owned> {
    link: Option<Link<'t, S>>,
    /// A value that is this view's alone, or, if the view is not writable, that nothing changes.
    /// Once set it overrides the link. It is always set if there is no link.
    private: Cell<Option<NonNull<S>>>,
    /// Where a `Borrowed` view keeps the reference that it shows.
    shown: Cell<Option<NonNull<S>>>,
    writable: bool,
    /// The next `entry` of a map will not remove its key.
    keeps_key: bool,
    marker: PhantomData<(&'t mut S, F)>,
}

impl<'t, S: ?Sized> Link<'t, S> {
    #[inline]
    fn object(self) -> usize {
        self.cursor.first.object()
    }

    #[inline]
    fn kind(self) -> Kind {
        self.cursor.object.shape.kind
    }

    fn typed(self, whole: *mut u8) -> NonNull<S> {
        // SAFETY: `whole` is a whole of this object, and `project` came with its type.
        unsafe { NonNull::new_unchecked((self.project)(&self.cursor.object.shape, whole)) }
    }

    /// The whole value for reading, at the cost of one log entry.
    fn read(self) -> *mut u8 {
        let (task, object) = (self.task, self.object());
        let key = Key::whole(object);
        if task.bits().touched & key.object_bit() == 0 {
            task.log_read(key);
            return self.cursor.object.archive;
        }
        self.log_scan();
        if self.cursor.copy.get().is_null() {
            let is_patched =
                || self.cursor.object.is_split && !patch::pending(task, key).is_empty();
            if self.kind() == Kind::Value && !is_patched() {
                return self.value();
            }
            // SAFETY: the scan is logged.
            self.cursor
                .copy
                .set(unsafe { (self.cursor.object.shape.assemble)(task, object) });
        }
        self.cursor.copy.get()
    }

    /// The version or the archive of an object that is one value.
    fn value(self) -> *mut u8 {
        let version = self.task.find(Key::whole(self.object()));
        version.map_or(self.cursor.object.archive, |version| version.value)
    }

    /// Logs a read of everything, unless the iteration has written every element itself.
    fn log_scan(self) {
        let (task, object) = (self.task, self.object());
        let is_own = |at| task.find_own(self.cursor.first.offset(at)).is_some();
        let is_overwritten = self.cursor.object.shape.is_sequence()
            && is_own(0)
            && (1..sequence::visible_len(task, object)).all(is_own);
        task.log_read(if is_overwritten {
            Key::length(object)
        } else {
            Key::whole(object)
        });
    }

    fn change_length(self, length: usize) {
        if self.cursor.object.pinned {
            abort(Abort::InOrder(
                "a change to a length that the backbone reads",
            ));
        }
        self.task.record(Version {
            key: Key::length(self.object()),
            value: null_mut::<u8>().wrapping_add(length),
            change: Change::Length,
        });
    }

    /// Makes a private whole the object's new version.
    fn replace(self, whole: *mut u8, same_length: bool) -> NonNull<S> {
        let moves = matches!(self.kind(), Kind::Growing | Kind::Keyed) && !same_length;
        if moves || self.kind() == Kind::Value && self.cursor.object.pinned {
            self.change_length(0);
        } else if self.kind() == Kind::Value && self.cursor.object.is_split {
            self.task.record(Version {
                key: Key::length(self.object()),
                value: null_mut(),
                change: Change::Mark,
            });
        }
        self.task.record(Version {
            key: Key::whole(self.object()),
            value: whole,
            change: self.cursor.object.whole_change(),
        });
        self.typed(whole)
    }
}

impl<'t, S: ?Sized, F> View<'t, S, F> {
    #[inline]
    fn new(link: Option<Link<'t, S>>, private: Option<NonNull<S>>, writable: bool) -> Self {
        Self {
            link,
            private: Cell::new(private),
            shown: Cell::new(None),
            writable,
            keeps_key: false,
            marker: PhantomData,
        }
    }

    /// A view that goes straight to the variable.
    #[doc(hidden)]
    #[inline]
    pub fn direct(variable: &'t mut S) -> Self {
        Self::new(None, Some(variable.into()), true)
    }

    /// A view that reads the variable, and stops the task on a write.
    #[doc(hidden)]
    #[inline]
    pub fn frozen(variable: &'t S) -> Self {
        Self::new(None, Some(variable.into()), false)
    }

    /// # Safety
    /// `project` fits the cursor's object, and for `'t` no other view of it can be used.
    #[inline]
    pub(crate) unsafe fn tracked(
        task: &'t Task<'t>,
        cursor: &'t Cursor,
        project: Project<S>,
        writable: bool,
    ) -> Self {
        let link = Link {
            task,
            cursor,
            project,
        };
        Self::new(Some(link), None, writable)
    }

    /// The link, or else the private value. A whole version that the running iteration made,
    /// perhaps through a reborrow of this view, becomes the private value.
    #[inline]
    pub(crate) fn link(this: &Self) -> Result<Link<'t, S>, &S> {
        if let (Some(link), None) = (this.link, this.private.get()) {
            let key = Key::whole(link.object());
            let bits = link.task.bits();
            let may_own = match link.kind() {
                Kind::Value => bits.touched,
                _ => bits.replaced,
            };
            if may_own & key.object_bit() == 0 || !this.find_private(link) {
                return Ok(link);
            }
        }
        // SAFETY: a private value is there, and is good for as long as the view is borrowed.
        Err(unsafe { this.private.get().unwrap_unchecked().as_ref() })
    }

    fn find_private(&self, link: Link<'t, S>) -> bool {
        let own = link.task.find_own_whole(link.object());
        self.private.set(own.map(|whole| link.typed(whole)));
        own.is_some()
    }

    /// As `link`, for writing. A view that may not write stops the task.
    #[inline]
    fn link_mut(&mut self) -> Result<Link<'t, S>, &mut S> {
        if !self.writable {
            abort(Abort::Frozen);
        }
        self.shown.set(None);
        match Self::link(self) {
            Ok(link) => Ok(link),
            // SAFETY: a writable view has its private value to itself.
            Err(_) => Err(unsafe { self.private.get().unwrap_unchecked().as_mut() }),
        }
    }

    pub(crate) fn is_writable(this: &Self) -> bool {
        this.writable
    }

    /// The private value if the view may write it, and otherwise the view.
    pub(crate) fn into_private(this: &mut Self) -> Result<&mut S, &Self> {
        this.shown.set(None);
        if this.writable && Self::link(this).is_err() {
            return Ok(this.write());
        }
        Err(this)
    }

    #[inline]
    fn read(&self) -> &S {
        match Self::link(self) {
            // SAFETY: the scan is logged, and what it yields stays unchanged until this view
            // writes.
            Ok(link) => unsafe { link.typed(link.read()).as_ref() },
            Err(private) => private,
        }
    }

    #[inline]
    fn write(&mut self) -> &mut S {
        if let Ok(link) = self.link_mut() {
            self.privatise(link);
        }
        // SAFETY: the view is writable, and now has a private value.
        unsafe { self.private.get().unwrap_unchecked().as_mut() }
    }

    fn privatise(&mut self, link: Link<'t, S>) {
        link.log_scan();
        let mut whole = link.cursor.copy.replace(null_mut());
        if whole.is_null() {
            // SAFETY: the scan is logged.
            whole = unsafe { (link.cursor.object.shape.assemble)(link.task, link.object()) };
        }
        let is_same = (link.cursor.object.shape.is_same).filter(|_| link.kind() == Kind::Value);
        let original = is_same.map(|is_same| (link.value(), is_same));
        self.private.set(Some(link.replace(whole, false)));
        if let Some((old, is_same)) = original {
            // SAFETY: both are the object's values, and the old one is logged.
            unsafe { link.task.note_original(old, whole, is_same) };
        }
    }

    /// Assigns to the variable without reading it.
    #[inline]
    pub fn set(this: &mut Self, value: S)
    where
        S: Sized,
    {
        match this.link_mut() {
            Ok(link) => {
                // SAFETY: a view of a sized type has the type of the object itself.
                let whole = unsafe { link.task.own(link.object(), value) };
                this.private.set(Some(link.replace(whole.cast(), false)));
            }
            Err(private) => *private = value,
        }
    }

    /// Promises that the next `entry` leaves a present key present, so it need not count as a
    /// change of length.
    #[doc(hidden)]
    #[inline]
    pub fn keeping(this: &mut Self) -> &mut Self {
        this.keeps_key = true;
        this
    }
}

impl<S: ?Sized> Deref for View<'_, S, Owned> {
    type Target = S;

    #[inline]
    fn deref(&self) -> &S {
        self.read()
    }
}

impl<S: ?Sized> DerefMut for View<'_, S, Owned> {
    #[inline]
    fn deref_mut(&mut self) -> &mut S {
        self.write()
    }
}

impl<'t, S: ?Sized> Deref for View<'t, S, Borrowed> {
    type Target = &'t mut S;

    #[inline]
    fn deref(&self) -> &&'t mut S {
        if self.shown.get().is_none() {
            let value = NonNull::from(self.read());
            // `read` may run a `Clone` that comes back in.
            if self.shown.get().is_none() {
                self.shown.set(Some(value));
            }
        }
        // SAFETY: the cell holds a non-null pointer, laid out as a reference, and only `&mut self`
        // empties it. Behind `&`, a `&mut S` gives shared access for the outer borrow only.
        unsafe { &*self.shown.as_ptr().cast::<&'t mut S>() }
    }
}

impl<'t, S: ?Sized> DerefMut for View<'t, S, Borrowed> {
    #[inline]
    fn deref_mut(&mut self) -> &mut &'t mut S {
        self.write();
        // SAFETY: the private value is this view's for `'t`. If the caller swaps the reference
        // for another, the view uses only that one from then on.
        unsafe { &mut *self.private.as_ptr().cast::<&'t mut S>() }
    }
}
