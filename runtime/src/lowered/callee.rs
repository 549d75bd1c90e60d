//! Finding out about the functions that a site calls, which the macro cannot see.
//!
//! Beside a helper stands a macro of the same name. A call imports that name over the fallback
//! below, which takes effect only if there is such a macro, and then lets the macro write the call.

/// Writes the call of a function that is not marked: the ordinary call, which comes first.
#[doc(hidden)]
#[macro_export]
macro_rules! __unmarked {
    ({ $($call:tt)* } $($tracked:tt)*) => { $($call)* };
}

/// Whether the function around the item `marker` is a free one. In an associated function, a call
/// of the function's own bare name is not recursion.
#[inline(always)]
pub fn is_free<F>(marker: &F) -> bool {
    // The path ends in `owner::function::marker`, and a module's name is in lower case.
    let owner = std::any::type_name_of_val(marker).rsplit("::").nth(2);
    !owner.is_some_and(|owner| owner.starts_with(char::is_uppercase) || owner.ends_with('>'))
}
