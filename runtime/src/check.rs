//! A test that speculation leaves a piece of work's result as it is.

use crate::{Mode, Runtime};
use std::fmt::{self, Debug, Display, Formatter};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `work` as plain code, and then in [`Mode::Chaos`] once for each seed. Returns the plain
/// result, or the first seed that gave another or panicked.
///
/// Use it in tests, to find what the attribute cannot see: an effect in another crate, or in a
/// closure that is passed in. `work` should set up its own state, and return all that it wants
/// compared.
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// #[forerun::speculative]
/// fn triple_all(cells: &mut [u64], count: impl Fn() + Sync) {
///     for i in 0..cells.len() {
///         count();
///         cells[i] *= 3;
///     }
/// }
///
/// let mismatch = forerun::check(0..50, || {
///     let (mut cells, calls) = ([1; 100], AtomicU64::new(0));
///     // It counts the iterations that are rolled back, too.
///     triple_all(&mut cells, || _ = calls.fetch_add(1, Relaxed));
///     (cells, calls.into_inner())
/// });
/// assert!(mismatch.is_err());
/// ```
///
/// # Panics
/// If `work` panics as plain code, or if two plain runs of it differ.
#[track_caller]
pub fn check<R: PartialEq + Debug>(
    seeds: impl IntoIterator<Item = u64>,
    mut work: impl FnMut() -> R,
) -> Result<R, Mismatch> {
    let plain = Runtime::builder().mode(Mode::Off).build();
    let (expected, again) = (plain.run(&mut work), plain.run(&mut work));
    assert!(
        expected == again,
        "the work is not repeatable: as plain code it gave {expected:?} and then {again:?}"
    );
    for seed in seeds {
        let threads = 2 + (seed % 3) as usize;
        let builder = Runtime::builder().mode(Mode::Chaos).seed(seed);
        let runtime = builder.threads(threads).build();
        let found = match catch_unwind(AssertUnwindSafe(|| runtime.run(&mut work))) {
            Ok(found) if found == expected => continue,
            Ok(found) => format!("{found:?}"),
            Err(payload) => {
                let text = (payload.downcast_ref::<String>().map(String::as_str))
                    .or_else(|| payload.downcast_ref::<&str>().copied());
                format!("a panic: {}", text.unwrap_or("without a message"))
            }
        };
        return Err(Mismatch {
            seed,
            threads,
            expected: format!("{expected:?}"),
            found,
        });
    }
    Ok(expected)
}

/// The first run of a [`check`] that differed from the plain one.
#[derive(Clone)]
pub struct Mismatch {
    seed: u64,
    threads: usize,
    expected: String,
    found: String,
}

impl Mismatch {
    /// The run's seed. It fixes the forced rollbacks and delays, but not the system's scheduling.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

impl Display for Mismatch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the result differs with FORERUN_MODE=chaos FORERUN_SEED={} FORERUN_THREADS={}\n\
             plain: {}\nchaos: {}",
            self.seed, self.threads, self.expected, self.found
        )
    }
}

/// As `Display`, so that `unwrap` prints the message.
impl Debug for Mismatch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Mismatch {}
