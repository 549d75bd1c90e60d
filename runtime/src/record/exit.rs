//! Work that is left for the end of the process.
#![allow(unsafe_code)]

// SAFETY: this is the signature in the C standard, and any such function may be registered.
#[cfg(any(unix, windows))]
unsafe extern "C" {
    safe fn atexit(function: extern "C" fn()) -> std::ffi::c_int;
}

/// Has `function` called when `main` returns or `std::process::exit` is called. False if the
/// platform refuses.
pub(super) fn at_exit(function: extern "C" fn()) -> bool {
    cfg_select! {
        any(unix, windows) => atexit(function) == 0,
        _ => {
            let _ = function;
            false
        }
    }
}
