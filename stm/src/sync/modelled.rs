//! What loom lacks.

use std::any::Any;
use std::cell::RefCell;

/// Loom's `thread_local!`, for a value that is written as a constant.
#[doc(hidden)]
#[macro_export]
macro_rules! __thread_local {
    (static $name:ident: $type:ty = const $value:block $(;)?) => {
        ::loom::thread_local!(static $name: $type = $value);
    };
}

// All the threads of a model share one real thread.
std::thread_local!(static VERDICT: RefCell<Option<String>> = const { RefCell::new(None) });

/// Loom reports a data race by panicking, and a task's panic is taken for the effect of a stale
/// read. This keeps the report for [`resume_verdict`].
pub(crate) fn note_panic(payload: &(dyn Any + Send)) {
    let text = (payload.downcast_ref::<String>().map(String::as_str))
        .or_else(|| payload.downcast_ref::<&str>().copied());
    let is_race = |text: &&str| text.contains("Causality violation");
    let is_held = |text: &&str| text.contains("currently ") && text.contains(" cell");
    if let Some(text) = text.filter(|text| is_race(text) || is_held(text)) {
        VERDICT.set(VERDICT.take().or_else(|| Some(text.into())));
    }
}

/// Whether loom has found a data race inside a task.
pub fn has_verdict() -> bool {
    VERDICT.with_borrow(Option::is_some)
}

/// Fails the model if loom found a data race inside a task.
pub fn resume_verdict() {
    if let Some(text) = VERDICT.take().filter(|_| !std::thread::panicking()) {
        panic!("in a speculative task: {text}");
    }
}

/// Stands in for crossbeam-epoch, and keeps every value to the end.
///
/// The real one fences on each pin, which would hide a fence missing from the listing, and it
/// multiplies the interleavings. The orderings are the caller's.
#[allow(unsafe_code, reason = "the signatures are the original's")]
pub(crate) mod epoch {
    use loom::sync::atomic::{AtomicUsize, Ordering};
    use std::sync::{Arc, Mutex};

    pub(crate) struct Guard;

    pub(crate) fn pin() -> Guard {
        Guard
    }

    impl Guard {
        pub(crate) unsafe fn defer_destroy<T>(&self, _: Owned<T>) {}
    }

    pub(crate) struct Owned<T>(Arc<T>);

    impl<T> Owned<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(Arc::new(value))
        }

        pub(crate) unsafe fn deref(&self) -> &T {
            &self.0
        }
    }

    /// Loom does not see the mutex, so only `current` orders anything.
    #[derive(Default)]
    pub(crate) struct Atomic<T> {
        current: Option<AtomicUsize>,
        values: Mutex<Vec<Arc<T>>>,
    }

    impl<T> Atomic<T> {
        pub(crate) fn new(value: T) -> Self {
            Self {
                current: Some(AtomicUsize::new(0)),
                values: Mutex::new(vec![Arc::new(value)]),
            }
        }

        fn value(&self, find: impl FnOnce(&AtomicUsize) -> usize) -> Owned<T> {
            let at = find(self.current.as_ref().expect("not null"));
            Owned(self.values.lock().unwrap()[at].clone())
        }

        pub(crate) fn load(&self, order: Ordering, _: &Guard) -> Owned<T> {
            self.value(|current| current.load(order))
        }

        pub(crate) fn swap(&self, new: Owned<T>, order: Ordering, _: &Guard) -> Owned<T> {
            let at = self.values.lock().unwrap().len();
            self.values.lock().unwrap().push(new.0);
            self.value(|current| current.swap(at, order))
        }

        pub(crate) unsafe fn into_owned(self) -> Self {
            self
        }
    }
}
