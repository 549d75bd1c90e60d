//! Types whose values can be told to be the same to the bit.
//!
//! A write that leaves such a value as it was is no conflict. `PartialEq` would not do: it takes
//! `0.0` for `-0.0`, and a user's may overlook a field.

mod sealed {
    pub trait Sealed {}
}

/// A standard type that is made of numbers.
pub trait Comparable: sealed::Sealed {
    /// Whether no program could tell the two apart, but by an address or a capacity.
    fn is_same(&self, other: &Self) -> bool;
}

macro_rules! comparable {
    ($([$($generics:tt)*] $type:ty: |$a:ident, $b:ident| $test:expr;)*) => {$(
        impl<$($generics)*> sealed::Sealed for $type {}
        impl<$($generics)*> Comparable for $type {
            #[inline]
            fn is_same(&self, $b: &Self) -> bool {
                let $a = self;
                $test
            }
        }
    )*};
    ($($type:ty)*) => { comparable!($([] $type: |a, b| a == b;)*); };
}

fn are_same<T: Comparable>(a: &[T], b: &[T]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_same(b))
}

comparable!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize bool char String);
comparable! {
    [] f32: |a, b| a.to_bits() == b.to_bits();
    [] f64: |a, b| a.to_bits() == b.to_bits();
    [T: Comparable] Option<T>: |a, b| are_same(a.as_slice(), b.as_slice());
    [T: Comparable] Vec<T>: |a, b| are_same(a, b);
    [T: Comparable, const N: usize] [T; N]: |a, b| are_same(a, b);
    [A: Comparable, B: Comparable] (A, B): |a, b| a.0.is_same(&b.0) && a.1.is_same(&b.1);
    [A: Comparable, B: Comparable, C: Comparable] (A, B, C): |a, b| {
        a.0.is_same(&b.0) && a.1.is_same(&b.1) && a.2.is_same(&b.2)
    };
}
