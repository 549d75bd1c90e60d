//! Whether items may be taken from an iterator before the program asks for them.
//!
//! That must not be noticed: the iterator may not block, outlive the loop, act on the world, or
//! panic anywhere but in the plain copy. The macro has read what it could of the iterator, and the
//! compiler has said whether it is a value. What is left, only the type's name can tell: the
//! standard library's own types are identified by their full paths, and any other name counts
//! against the iterator.

use super::Gauge;

/// What the macro and the compiler know of a loop's iterator.
#[derive(Clone, Copy)]
pub struct Foresight {
    /// The marked function.
    pub function: &'static str,
    /// No part of it was passed in, so the macro has read its closures, and found no effect.
    pub is_read: bool,
    /// The closures that the function itself gives it cannot panic.
    pub is_total: bool,
    /// It reaches no cell, through which it could change or see anything.
    pub is_sync: bool,
    /// The loop has no exit and no effect, so only a panic can show that it read ahead.
    pub runs_out: bool,
}

/// The terms on which an iterator runs ahead.
pub struct Lookahead<I> {
    /// Why it must not.
    pub(crate) objection: Option<&'static str>,
    /// Copies it cheaply, so that it can be put back after a panic.
    pub(crate) snapshot: Option<fn(&I) -> I>,
    /// Present if it gives the lines of a reader.
    pub(crate) gauge: Option<Gauge>,
}

const ADAPTERS: &str = "core::iter::adapters::";
const SOURCES: [&str; 12] = [
    "core::slice::",
    "core::ops::range::",
    "core::str::",
    "core::array::",
    "core::option::",
    "core::char::",
    "core::iter::sources::repeat",
    "core::iter::sources::once::",
    "alloc::vec::",
    "alloc::string::",
    "alloc::collections::",
    "std::collections::",
];
const CLOSURE: &str = "{{closure}}";

impl<I> Lookahead<I> {
    /// The caller has agreed that the iterator runs ahead.
    pub(crate) const AGREED: Self = Self {
        objection: None,
        snapshot: None,
        gauge: None,
    };

    /// The terms for the lines of a reader, behind adapters that the macro has read.
    pub(crate) fn of_lines(gauge: &Gauge, is_suspect: bool) -> Self {
        Self {
            objection: is_suspect.then_some("a reader that may have effects"),
            gauge: Some(gauge.clone()),
            ..Self::AGREED
        }
    }

    /// `copy` is the iterator's `clone`. One that has it holds no `&mut`.
    pub(crate) fn new(known: Foresight, copy: Option<fn(&I) -> I>, is_suspect: bool) -> Self {
        let name = std::any::type_name::<I>();
        let snapshot = copy.filter(|_| !std::mem::needs_drop::<I>());
        let is_calm = known.is_read || known.runs_out || is_standard(name, None);
        let own = known.is_total.then_some(known.function);
        let objection = if is_suspect || !is_calm {
            Some("an iterator that may block or have effects")
        } else if is_standard(name, None)
            || known.is_sync && snapshot.is_some()
            || known.is_sync && known.is_read && is_standard(name, own)
        {
            None
        } else {
            Some(
                "an iterator that runs code of its own, and is not a `Clone + Sync` value without \
                    heap memory",
            )
        };
        Self {
            objection,
            snapshot,
            gauge: None,
        }
    }
}

/// Whether the iterator runs only the standard library's code, and closures of `function`.
fn is_standard(name: &str, function: Option<&str>) -> bool {
    let (path, arguments) = name.split_once('<').unwrap_or((name, ""));
    let mut arguments = split(arguments.strip_suffix('>').unwrap_or(arguments));
    let is_own = |closure: &str| closure.split([':', '<']).any(|part| Some(part) == function);
    if name.ends_with(CLOSURE) {
        is_own(name)
    } else if path.starts_with(ADAPTERS) {
        arguments.all(|argument| is_standard(argument, function))
    } else if SOURCES.iter().any(|source| path.starts_with(source)) {
        let runs_code = ["ExtractIf", "Splice", "With"]
            .iter()
            .any(|it| path.contains(it));
        !runs_code && arguments.all(|argument| !argument.ends_with(CLOSURE) || is_own(argument))
    } else if name.starts_with('&') {
        !name.starts_with("&mut ")
    } else {
        !name.contains("::") && !name.starts_with("fn(")
    }
}

/// The items of a comma-separated list of types.
fn split(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |c| {
        depth += i32::from(matches!(c, '<' | '(' | '[')) - i32::from(matches!(c, '>' | ')' | ']'));
        c == ',' && depth == 0
    };
    list.split(is_separator).map(str::trim)
}

#[cfg(test)]
mod tests {
    use super::{Foresight, Lookahead};

    const READ: Foresight = Foresight {
        function: "tests",
        is_read: true,
        is_total: true,
        is_sync: true,
        runs_out: false,
    };

    fn allowed<I>(_: &I, known: Foresight, copy: Option<fn(&I) -> I>) -> bool {
        Lookahead::new(known, copy, false).objection.is_none()
    }

    #[test]
    fn standard_iterators_run_ahead() {
        let passed_in = Foresight {
            is_read: false,
            ..READ
        };
        let mut cells = vec![1u8];
        assert!(allowed(
            &cells.iter_mut().zip(0..3).enumerate().rev(),
            passed_in,
            None
        ));
        assert!(allowed(
            &cells.chunks_mut(2).filter(|c| c.len() > 1),
            READ,
            None
        ));
        assert!(allowed(&cells.drain(..), passed_in, None));
    }

    #[test]
    fn code_that_may_panic_needs_a_snapshot() {
        let may_panic = Foresight {
            is_total: false,
            ..READ
        };
        let halves = (0..3).map(|n| 6 / n);
        assert!(allowed(&halves, may_panic, Some(Clone::clone)));
        assert!(!allowed(&halves, may_panic, None));
    }

    #[test]
    fn borrowed_blocking_and_unread_iterators_do_not() {
        let (_sender, receiver) = std::sync::mpsc::channel::<u8>();
        assert!(!allowed(&receiver.iter().enumerate(), READ, None));
        assert!(!allowed(&(0..3).by_ref().take(2), READ, None));
        let passed_in = Foresight {
            is_read: false,
            ..READ
        };
        assert!(!allowed(
            &(0..3).map(|n| n + 1),
            passed_in,
            Some(Clone::clone)
        ));
        assert!(!allowed(&std::iter::from_fn(|| Some(1)), READ, None));
        let boxed: Box<dyn Iterator<Item = u8>> = Box::new(0..3);
        assert!(!allowed(&boxed, READ, None));
    }
}
