//! Deferred updates: recorded by a task, and applied in order when it commits.
#![allow(unsafe_code)]

use crate::arena::{Arena, drop_as};
use std::marker::PhantomData;

/// Stands for a variable that tasks update without reading it. The variable itself never leaves
/// its thread, so it need not be `Send`.
pub struct Sink<'e, V: 'e> {
    /// One word, since recursive functions pass it on: see [`Target::name`].
    pub(crate) name: u64,
    pub(crate) invariant: PhantomData<fn(&'e V) -> &'e V>,
}

impl<V> Clone for Sink<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Sink<'_, V> {}

/// A sink's variable, and the memory that borrowed it.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// The memory's id, above the target's place in its list.
    pub(crate) name: u64,
    pub(crate) variable: *mut u8,
}

impl Target {
    pub(crate) const PLACES: u64 = 1 << 12;
}

#[derive(Clone, Copy)]
pub(crate) struct Effect {
    /// `None` for output, which belongs to the outermost site.
    pub(crate) sink: Option<usize>,
    closure: *mut u8,
    apply: unsafe fn(*mut u8, *mut u8) -> bool,
    drop: unsafe fn(*mut u8),
}

impl Effect {
    /// False if the update failed.
    ///
    /// # Safety
    /// The effect was taken from a list whose arena is intact, and `variable` is its sink's,
    /// used by nothing else. For output it is any aligned pointer.
    pub(crate) unsafe fn apply(self, variable: *mut u8) -> bool {
        // SAFETY: the caller's duty; `record` paired the function with the closure.
        unsafe { (self.apply)(self.closure, variable) }
    }
}

#[derive(Default)]
pub(crate) struct Effects {
    list: Vec<Option<Effect>>,
    arena: Arena,
}

impl Effects {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.arena.bytes + self.list.len() * size_of::<Effect>()
    }

    /// Counts heap memory that an update owns.
    pub(crate) fn charge(&mut self, bytes: usize) {
        self.arena.bytes += bytes;
    }

    /// # Safety
    /// The sink's variable is a `V`, and the update is applied or cleared while `F` is valid.
    #[inline]
    pub(crate) unsafe fn record<V, F>(&mut self, sink: Option<usize>, update: F)
    where
        F: FnOnce(&mut V) -> bool + Send,
    {
        unsafe fn apply<V, F: FnOnce(&mut V) -> bool>(closure: *mut u8, variable: *mut u8) -> bool {
            // SAFETY: `Effect::apply` passes the stored closure, once, and its variable.
            unsafe { closure.cast::<F>().read()(&mut *variable.cast::<V>()) }
        }
        let closure = self.arena.place(update).cast();
        self.list.push(Some(Effect {
            sink,
            closure,
            apply: apply::<V, F>,
            drop: drop_as::<F>,
        }));
    }

    #[inline]
    pub(crate) fn take(&mut self, at: usize) -> Option<Effect> {
        self.list[at].take()
    }

    /// Takes an effect from a nested site's list, with the storage of that list, which must end
    /// before this one does.
    pub(crate) fn adopt(&mut self, effect: Effect, from: &mut Self) {
        self.arena.adopt(&mut from.arena, 0);
        self.list.push(Some(effect));
    }

    fn drop_pending(&mut self) {
        for effect in self.list.drain(..).flatten() {
            // SAFETY: an effect still in the list owns its closure.
            unsafe { (effect.drop)(effect.closure) }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.drop_pending();
        self.arena.clear();
    }
}

impl Drop for Effects {
    fn drop(&mut self) {
        self.drop_pending();
    }
}
