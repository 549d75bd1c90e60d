//! How much stack a thread has, so that speculation overflows none that the plain program fits.
#![allow(unsafe_code)]

use std::ops::Range;

/// The most that speculation adds to the calling thread, which it assumes to be free where the
/// system does not tell.
pub(super) const MOST: usize = 384 << 10;
/// With less than this to spare, a site runs plain.
const LEAST: usize = 48 << 10;

#[inline(always)]
pub(super) fn position() -> usize {
    let local = 0u8;
    std::ptr::from_ref(&local).addr()
}

/// This thread's stack, unless it is unknown or the code runs on another, as a coroutine does.
fn bounds() -> Option<Range<usize>> {
    thread_local!(static BOUNDS: Option<Range<usize>> = ask_the_system());
    let bounds = BOUNDS.with(Clone::clone);
    bounds.filter(|bounds| bounds.contains(&position()))
}

/// The bytes that tasks may use from here on: half of what is left, so that the functions which
/// they call, and the unwinder, have the rest.
pub(super) fn to_spare() -> usize {
    bounds().map_or(MOST, |bounds| MOST.min((position() - bounds.start) / 2))
}

/// Whether this thread is too near the end of its stack to speculate.
pub(crate) fn is_short() -> bool {
    to_spare() < LEAST
}

/// Whether a recursion should go on in plain frames, which are smaller than those with a site.
/// That leaves it three quarters of the stack.
#[inline]
pub fn is_deep() -> bool {
    thread_local!(static LIMIT: usize = match bounds() {
        Some(bounds) => bounds.end - bounds.len() / 4,
        None => position().saturating_sub(MOST / 2),
    });
    LIMIT.with(|&limit| position() < limit)
}

/// Runs an episode. Loom gives a model's first thread only 32 KiB, so there it gets a new stack.
pub(crate) fn with_room<R>(episode: impl FnOnce() -> R) -> R {
    #[cfg(all(loom, feature = "loom"))]
    return stacker::grow(4 * MOST, episode);
    #[cfg(not(all(loom, feature = "loom")))]
    episode()
}

/// The size of this thread's stack, or 0.
#[cfg(not(all(loom, feature = "loom")))]
pub(super) fn size() -> usize {
    bounds().map_or(0, |bounds| bounds.len())
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn ask_the_system() -> Option<Range<usize>> {
    let mut attributes = std::mem::MaybeUninit::uninit();
    let (mut start, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the first call fills in the attributes, which are read only if it succeeds and are
    // destroyed once.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    Some(start.addr()..start.addr() + size)
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn ask_the_system() -> Option<Range<usize>> {
    None
}
