//! The way to run an action that cannot be undone.

use forerun_stm::{Abort, abort, is_speculating, record};

/// Runs `action` exactly once, at the point where the plain program would.
///
/// Use it around an effect that the macro cannot see, such as a lock or a file in another crate or
/// in a closure that is passed in.
///
/// It works at any depth of calls. An iteration that reaches it is taken back
/// and runs as plain code once all before it have committed, which costs the work done ahead of it.
/// Outside a site it only calls `action`.
///
/// In a destructor, `action` must return `()`. An iteration is taken back by unwinding, and a
/// destructor that then needs a result can only end the process.
///
/// ```
/// use std::sync::Mutex;
///
/// #[forerun::speculative]
/// fn search(limit: u64, note: impl Fn(u64) + Sync) {
///     for n in 2..limit {
///         if (2..n).all(|d| n % d != 0) {
///             note(n);
///         }
///     }
/// }
///
/// let primes = Mutex::new(Vec::new());
/// search(12, |prime| forerun::in_order(|| primes.lock().unwrap().push(prime)));
/// assert_eq!(*primes.lock().unwrap(), [2, 3, 5, 7, 11]);
/// ```
#[inline]
pub fn in_order<R>(action: impl FnOnce() -> R) -> R {
    if is_speculating() {
        return take_back();
    }
    action()
}

#[cold]
fn take_back<R>() -> R {
    let reason = Abort::InOrder("a call of `in_order`");
    // A destructor must not unwind a second time. The iteration is lost, so the action is skipped.
    let mut nothing = None::<R>;
    if let (true, Ok(unit)) = (
        std::thread::panicking(),
        castaway::cast!(&mut nothing, &mut Option<()>),
    ) {
        record(reason);
        *unit = Some(());
    }
    nothing.unwrap_or_else(|| abort(reason))
}
