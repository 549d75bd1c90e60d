//! Calls a closure with the given arguments, whose types it thereby knows in advance.

/// Calls the closure, out of line.
#[inline(never)]
pub fn aside<R>(call: impl FnOnce() -> R) -> R {
    call()
}

/// How a closure with a loop in it ends.
pub enum Ended<T, R> {
    /// With this value.
    Well(T),
    /// At the jump of this number.
    Jump(usize),
    /// The function returns this.
    Return(R),
}

macro_rules! apply {
    ($($name:ident($($argument:ident $type:ident)*))*) => {$(
        /// Calls the closure.
        #[inline(always)]
        #[allow(clippy::too_many_arguments, reason = "one for each variable of a loop")]
        pub fn $name<S, $($type,)* R>(
            state: S, $($argument: $type,)* call: impl FnOnce(S, $($type),*) -> R
        ) -> R {
            call(state, $($argument),*)
        }
    )*};
}

apply! {
    apply1(a A)
    apply2(a A b B)
    apply3(a A b B c C)
    apply4(a A b B c C d D)
    apply5(a A b B c C d D e E)
    apply6(a A b B c C d D e E f F)
    apply7(a A b B c C d D e E f F g G)
    apply8(a A b B c C d D e E f F g G h H)
    apply9(a A b B c C d D e E f F g G h H i I)
    apply10(a A b B c C d D e E f F g G h H i I j J)
    apply11(a A b B c C d D e E f F g G h H i I j J k K)
    apply12(a A b B c C d D e E f F g G h H i I j J k K l L)
}
