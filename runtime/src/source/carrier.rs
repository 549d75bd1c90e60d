//! How the item of a `for` loop gets to a task.
//!
//! The item itself stays with the keeper, for the plain copy to use if need be. A task gets a
//! clone; or, of a `&mut`, a clone of what it points to, which is written back at commit.

use forerun_stm::{ByClone, Copies, is_small};
use std::marker::PhantomData;

/// A way to copy a `T` that may turn out to be closed.
pub trait Way<T>: Copies<T> {
    /// Whether `copy` may be called.
    fn is_open() -> bool;
}

impl<T: Clone> Way<T> for ByClone {
    fn is_open() -> bool {
        true
    }
}

/// What a task holds of an item.
pub trait Carried: Send + Sync {
    /// Where an iteration keeps what it changes.
    type Slot: Default + Send;
}

/// Makes the item that an iteration sees.
pub trait Open<'a>: Carried {
    /// The type of the item.
    type Item;

    /// The item.
    fn open(&self, slot: &'a mut Self::Slot) -> Self::Item;
}

/// Takes items of type `T` to tasks and back.
pub trait Carrier<T> {
    /// What a task holds.
    type Input: Carried;

    /// False if such items cannot be carried.
    fn works() -> bool {
        true
    }

    /// What a task needs of the item.
    fn input(&self, item: &T) -> Self::Input;

    /// Ends the item, with what its iteration did to it.
    fn commit(&self, _item: T, _slot: <Self::Input as Carried>::Slot) {}
}

/// Carries copies, which are made by `C`.
#[derive(Default)]
pub struct Cloning<C = ByClone>(C);

pub struct Cloned<T, C>(T, PhantomData<fn() -> C>);

impl<T: Send + Sync, C> Carried for Cloned<T, C> {
    type Slot = ();
}

impl<T: Send + Sync, C: Copies<T>> Open<'_> for Cloned<T, C> {
    type Item = T;

    #[inline(always)]
    fn open(&self, (): &mut ()) -> T {
        C::copy(&self.0)
    }
}

impl<T: Send + Sync, C: Way<T>> Carrier<T> for Cloning<C> {
    type Input = Cloned<T, C>;

    fn works() -> bool {
        is_small::<T>() && C::is_open()
    }

    #[inline(always)]
    fn input(&self, item: &T) -> Self::Input {
        Cloned(C::copy(item), PhantomData)
    }
}

/// Carries `&mut T` likewise.
#[derive(Default)]
pub struct Shadowing<C = ByClone>(C);

pub struct Shadow<T, C>(T, PhantomData<fn() -> C>);

impl<T: Send + Sync, C> Carried for Shadow<T, C> {
    type Slot = Option<T>;
}

impl<'a, T: Send + Sync + 'a, C: Copies<T>> Open<'a> for Shadow<T, C> {
    type Item = &'a mut T;

    #[inline(always)]
    fn open(&self, slot: &'a mut Option<T>) -> &'a mut T {
        slot.insert(C::copy(&self.0))
    }
}

impl<T: Send + Sync, C: Way<T>> Carrier<&mut T> for Shadowing<C> {
    type Input = Shadow<T, C>;

    fn works() -> bool {
        is_small::<T>() && C::is_open()
    }

    fn input(&self, item: &&mut T) -> Self::Input {
        Shadow(C::copy(item), PhantomData)
    }

    fn commit(&self, item: &mut T, slot: Option<T>) {
        if let Some(changed) = slot {
            *item = changed;
        }
    }
}

/// Carries `&mut [T]`.
#[derive(Default)]
pub struct ShadowingSlice;

pub struct SliceShadow<T>(Vec<T>);

impl<T: Clone + Send + Sync> Carried for SliceShadow<T> {
    type Slot = Option<Vec<T>>;
}

impl<'a, T: Clone + Send + Sync + 'a> Open<'a> for SliceShadow<T> {
    type Item = &'a mut [T];

    fn open(&self, slot: &'a mut Option<Vec<T>>) -> &'a mut [T] {
        slot.insert(self.0.clone())
    }
}

impl<T: Clone + Send + Sync> Carrier<&mut [T]> for ShadowingSlice {
    type Input = SliceShadow<T>;

    fn works() -> bool {
        is_small::<T>()
    }

    fn input(&self, item: &&mut [T]) -> SliceShadow<T> {
        SliceShadow(item.to_vec())
    }

    fn commit(&self, item: &mut [T], slot: Option<Vec<T>>) {
        if let Some(mut changed) = slot {
            item.swap_with_slice(&mut changed);
        }
    }
}

/// Carries the lines of a reader. An error is left to the plain copy.
#[derive(Default)]
pub struct Reading;

pub struct Text(Option<String>);

impl Carried for Text {
    type Slot = ();
}

impl Open<'_> for Text {
    type Item = std::io::Result<String>;

    fn open(&self, (): &mut ()) -> Self::Item {
        Ok((self.0.clone()).unwrap_or_else(|| forerun_stm::abort(forerun_stm::Abort::Exit)))
    }
}

impl Carrier<std::io::Result<String>> for Reading {
    type Input = Text;

    fn input(&self, item: &std::io::Result<String>) -> Text {
        Text(item.as_ref().ok().cloned())
    }
}

/// Carries nothing: the loop runs in order.
#[derive(Default)]
pub struct Refusing;

pub struct Absent<T>(PhantomData<fn() -> T>);

impl<T> Carried for Absent<T> {
    type Slot = ();
}

impl<T> Open<'_> for Absent<T> {
    type Item = T;

    fn open(&self, (): &mut ()) -> T {
        forerun_stm::abort(forerun_stm::Abort::Exit)
    }
}

impl<T> Carrier<T> for Refusing {
    type Input = Absent<T>;

    fn works() -> bool {
        false
    }

    fn input(&self, _: &T) -> Absent<T> {
        Absent(PhantomData)
    }
}

macro_rules! tuples {
    ($(($($part:ident $item:ident $at:tt),*))*) => {$(
        impl<$($part: Carried),*> Carried for ($($part,)*) {
            type Slot = ($($part::Slot,)*);
        }

        impl<'a, $($part: Open<'a>),*> Open<'a> for ($($part,)*) {
            type Item = ($($part::Item,)*);

            #[inline(always)]
            fn open(&self, slot: &'a mut Self::Slot) -> Self::Item {
                ($(self.$at.open(&mut slot.$at),)*)
            }
        }

        impl<$($item, $part: Carrier<$item>),*> Carrier<($($item,)*)> for ($($part,)*) {
            type Input = ($($part::Input,)*);

            fn works() -> bool {
                $($part::works())&&*
            }

            #[inline(always)]
            fn input(&self, item: &($($item,)*)) -> Self::Input {
                ($(self.$at.input(&item.$at),)*)
            }

            #[inline(always)]
            fn commit(&self, item: ($($item,)*), slot: <Self::Input as Carried>::Slot) {
                $(self.$at.commit(item.$at, slot.$at);)*
            }
        }
    )*};
}

tuples!((A T 0, B U 1) (A T 0, B U 1, C V 2));
