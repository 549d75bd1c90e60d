//! Turns cases into tests.

/// Makes a test of each module, whose `run` is handed some cells. The word before the module names
/// the function of [`crate::expect`] that judges it.
macro_rules! cases {
    ($($expectation:ident mod $name:ident { $($items:tt)* })*) => {$(
        #[allow(dead_code, clippy::all, reason = "the cases are written in many styles")]
        mod $name {
            crate::common::twins! { mod twin { use crate::kit::*; $($items)* } }

            #[test]
            fn holds() {
                let plain = || crate::expect::outcome(twin::plain::run);
                crate::expect::$expectation(plain, || crate::expect::outcome(twin::annotated::run));
            }
        }
    )*};
}
