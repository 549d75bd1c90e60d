//! rand's own generators, told by their type's id. They can be copied even where they are not
//! `Clone`, or where generic code does not say that they are.
#![allow(unsafe_code)]

use super::Replica;
use rand::Rng;
use rand::rngs::{
    ChaCha8Rng, ChaCha12Rng, ChaCha20Rng, SmallRng, StdRng, Xoshiro128PlusPlus, Xoshiro256PlusPlus,
};
use std::any::TypeId;
use std::ptr::{from_mut, from_ref};

/// ChaCha's 16 words of state, and the 64 that rand 0.10 makes at a time.
const CHACHA_BYTES: usize = 4 * (16 + 64);

/// Whether `S` is `G`, which has no lifetime that the comparison could overlook.
#[inline(always)]
fn is<S: ?Sized, G: 'static>() -> bool {
    typeid::of::<S>() == TypeId::of::<G>()
}

#[inline(always)]
fn cast<S: ?Sized, G: 'static>(value: &S) -> Option<&G> {
    // SAFETY: the two are one type.
    is::<S, G>().then(|| unsafe { &*from_ref(value).cast::<G>() })
}

#[inline(always)]
fn cast_mut<S: ?Sized, G: 'static>(value: &mut S) -> Option<&mut G> {
    // SAFETY: as above.
    is::<S, G>().then(|| unsafe { &mut *from_mut(value).cast::<G>() })
}

#[inline(always)]
fn uncast<S: ?Sized, G: 'static>(value: &mut G) -> Option<&mut S> {
    // SAFETY: as above, so a reference to `S` is thin.
    is::<S, G>().then(|| unsafe { std::mem::transmute_copy(&from_mut(value)) })
}

macro_rules! known {
    (cloned: $($small:ident)*; chacha: $($chacha:ident)*) => {
        /// The copy of one of them.
        #[derive(PartialEq)]
        #[allow(missing_docs, clippy::large_enum_variant, reason = "a box would cost more")]
        pub enum Known {
            $($small($small),)*
            $($chacha($chacha),)*
        }

        impl Known {
            fn copy<S: ?Sized>(generator: &S) -> Option<Self> {
                $(if let Some(own) = cast::<S, $small>(generator) {
                    return Some(Self::$small(own.clone()));
                })*
                $(if let Some(own) = cast::<S, $chacha>(generator)
                    && size_of::<$chacha>() == CHACHA_BYTES
                {
                    // SAFETY: at this size it is its words and nothing else, so it owns nothing, and
                    // its destructor at most zeroes them.
                    return Some(Self::$chacha(unsafe { from_ref(own).read() }));
                })*
                None
            }
        }

        known!($($small)* $($chacha)*);
    };
    ($($type:ident)*) => {
        impl Clone for Known {
            fn clone(&self) -> Self {
                match self { $(Self::$type(own) => Self::copy(own),)* }.expect("it is a copy")
            }
        }

        impl<S: ?Sized> Replica<S> for Known {
            fn fits() -> bool {
                $(is::<S, $type>())||*
            }

            fn of(generator: &S) -> Option<Self> {
                Self::copy(generator)
            }

            #[inline(always)]
            fn open(&mut self) -> Option<&mut S> {
                match self { $(Self::$type(own) => uncast(own),)* }
            }

            fn write_to(&self, generator: &mut S) {
                match self.clone() {
                    $(Self::$type(own) => cast_mut(generator).map(|real| *real = own),)*
                }
                .expect("a copy has its generator's type");
            }

            fn skip(&mut self, words: usize) {
                match self { $(Self::$type(own) => (0..words).for_each(|_| _ = own.next_u32()),)* }
            }

            fn is_same(&self, other: &Self) -> bool {
                self == other
            }
        }
    };
}

known! {
    cloned: SmallRng Xoshiro128PlusPlus Xoshiro256PlusPlus;
    chacha: StdRng ChaCha8Rng ChaCha12Rng ChaCha20Rng
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn a_copy_of_the_standard_generator_goes_on_as_it_does() {
        let mut real = StdRng::seed_from_u64(7);
        let mut copy = Known::copy(&real).unwrap();
        (0..50).for_each(|_| _ = real.next_u64());
        Replica::<StdRng>::skip(&mut copy, 100);
        assert!(Known::copy(&real).unwrap() == copy);
        let opened: &mut StdRng = copy.open().unwrap();
        assert_eq!(opened.next_u64(), real.next_u64());
        assert!(Replica::<SmallRng>::open(&mut copy).is_none() && Known::copy(&7u8).is_none());
    }
}
