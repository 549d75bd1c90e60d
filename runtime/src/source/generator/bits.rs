//! Comparing two values of a type that has no `PartialEq`, by their bytes.
#![allow(unsafe_code)]

/// Whether two values have the same bytes, and so behave alike. Padding may make equal ones differ.
pub(super) fn are_equal<T>(mut a: T, mut b: T) -> bool {
    frozen(&mut a).is_some_and(|a| Some(a) == frozen(&mut b))
}

/// The bytes of a value, where they can be had.
#[allow(
    unreachable_code,
    unused_variables,
    reason = "it depends on the target"
)]
fn frozen<T>(value: &mut T) -> Option<&[u8]> {
    #[cfg(all(not(miri), any(target_arch = "x86_64", target_arch = "aarch64")))]
    {
        let bytes = std::ptr::from_mut(value).cast::<u8>();
        // SAFETY: the compiler must assume that the block, which does nothing, has initialised the
        // padding through the pointer. The value stays borrowed by `&mut`, so no cell in it changes.
        return Some(unsafe {
            std::arch::asm!("/* {0} */", in(reg) bytes, options(nostack, preserves_flags));
            std::slice::from_raw_parts(bytes, size_of::<T>())
        });
    }
    None
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_differ_if_any_byte_does() {
        assert!(!super::are_equal([1u64, 2], [1, 3]));
        assert!(!super::are_equal(vec![1u8], vec![1]));
        let is_supported = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
        assert_eq!(super::are_equal([1u64, 2], [1, 2]), is_supported);
    }
}
