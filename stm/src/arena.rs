//! Storage for values of any type, which never move and are dropped together.
#![allow(unsafe_code)]

use bumpalo::Bump;

struct Owned {
    value: *mut u8,
    drop: unsafe fn(*mut u8),
    object: usize,
}

/// # Safety
/// `value` points to a live `T` that nothing uses afterwards.
pub(crate) unsafe fn drop_as<T>(value: *mut u8) {
    // SAFETY: the caller's duty.
    unsafe { value.cast::<T>().drop_in_place() }
}

#[derive(Default)]
pub(crate) struct Arena {
    bump: Bump,
    /// The storage of nested sites, whose versions this arena took over.
    adopted: Vec<Bump>,
    owned: Vec<Owned>,
    /// What the values take, as far as their types tell.
    pub(crate) bytes: usize,
}

impl Arena {
    /// Room for a value that the caller drops or forgets itself.
    #[inline(always)]
    pub(crate) fn place<T>(&mut self, value: T) -> *mut T {
        self.bytes += size_of::<T>();
        self.bump.alloc(value)
    }

    /// Takes a version of `object`.
    ///
    /// # Safety
    /// The arena is emptied while the lifetimes in `T` last, and on another thread only if `T`
    /// is `Send`.
    #[inline(always)]
    pub(crate) unsafe fn own<T>(&mut self, object: usize, value: T) -> *mut T {
        let value = self.place(value);
        if std::mem::needs_drop::<T>() {
            self.owned.push(Owned {
                value: value.cast(),
                drop: drop_as::<T>,
                object,
            });
        }
        value
    }

    /// Takes over `other`'s storage and its values of the objects below `objects`. The rest stay
    /// with `other`, which must be emptied before this arena is.
    pub(crate) fn adopt(&mut self, other: &mut Self, objects: usize) {
        self.owned
            .extend(other.owned.extract_if(.., |owned| owned.object < objects));
        if other.bump.allocated_bytes() != 0 {
            self.adopted.push(std::mem::take(&mut other.bump));
        }
        self.adopted.append(&mut other.adopted);
        self.bytes += std::mem::take(&mut other.bytes);
    }

    fn drop_values(&mut self) {
        // If a destructor panics, the values after it leak.
        for owned in self.owned.drain(..) {
            // SAFETY: `own` stored a live value with its own destructor, and draining the list
            // makes this the only drop.
            unsafe { (owned.drop)(owned.value) }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.drop_values();
        self.adopted.clear();
        self.bump.reset();
        self.bytes = 0;
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        self.drop_values();
    }
}
