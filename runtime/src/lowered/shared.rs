//! Variables that tasks only read, whatever their type.
#![allow(unsafe_code)]

use super::question::{No, Question, Yes};
use super::suspects::is_suspect;
use crate::site::{Scope, Tenure};
use forerun_stm::{Abort, abort};

/// An answer to whether `T` is `Sync`. It cannot be named outside this crate, so these two impls
/// are all that there are.
pub trait Shares<T: ?Sized> {
    const IS_SYNC: bool;
}

impl<T: Sync + ?Sized> Shares<T> for Yes {
    const IS_SYNC: bool = true;
}

impl<T: ?Sized> Shares<T> for No {
    const IS_SYNC: bool = false;
}

/// A reference that any thread may hold. Tasks may follow it if its type allows, and the keeper
/// of its episode always may.
pub struct Shared<'a, T: ?Sized> {
    variable: &'a T,
    /// The variable's name, if tasks may not use it. It is `None` only if `T` is `Sync`.
    barred: Option<&'static &'static str>,
    /// The number of its scope's tenure.
    home: u64,
}

// SAFETY: `get` gives the reference only if `T` is `Sync`, and `at_home` only while the thread
// is keeping the episode of the scope that `share` was given. That scope borrows the variable
// until its episode ends, lives no longer than its turn, and is not `Send`. So it stands for a
// `&T` that this thread has held since `share`. Nothing else gives the reference.
unsafe impl<T: ?Sized> Send for Shared<'_, T> {}
// SAFETY: as above.
unsafe impl<T: ?Sized> Sync for Shared<'_, T> {}

impl<T: ?Sized> Clone for Shared<'_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Shared<'_, T> {}

impl<'a, T: ?Sized> Shared<'a, T> {
    /// The variable, for a task, which stops if it may not have it.
    #[inline(always)]
    pub fn get(self) -> &'a T {
        match self.barred {
            None => self.variable,
            Some(name) => abort(Abort::Unshareable(name)),
        }
    }

    /// The variable, for a deferred effect.
    pub fn at_home(self) -> &'a T {
        assert!(
            Tenure::is_kept(self.home),
            "a deferred effect away from its keeper"
        );
        self.variable
    }
}

impl<T: ?Sized, A> Question<T, A> {
    /// Shares a variable, unless it is not `Sync` or the question's type is among the `suspects`.
    #[inline]
    pub fn share<'a: 'e, 'e, V: ?Sized>(
        self,
        scope: &mut Scope<'e>,
        name: &'static &'static str,
        variable: &'a V,
        suspects: &str,
    ) -> Shared<'a, V>
    where
        A: Shares<V>,
    {
        let barred = (!A::IS_SYNC || is_suspect::<T>(suspects)).then_some(name);
        if barred.is_some() {
            scope.note_type(name, std::any::type_name::<V>(), Some(A::IS_SYNC));
        }
        Shared {
            variable,
            barred,
            home: scope.tenure.number(),
        }
    }
}
