//! Whether items may be taken from an iterator before the program asks for them.
//!
//! That must not be noticed: the iterator may not block, outlive the loop, or act on the world.
//! Stable Rust has no way to ask a type such things, so the standard iterators are known by their
//! names. A name that is not understood counts against the iterator.

/// What the macro knows of a loop's iterator.
#[derive(Clone, Copy)]
pub struct Trust {
    /// The iterator is `Clone + Send + Sync`, so it holds no `&mut`, channel, cell or stream.
    pub is_value: bool,
    /// The body has no cell, lock or the like, by which it could change what the iterator reads.
    pub is_insulated: bool,
    /// The loop has no exit and no output, so only a panic can show that it read ahead.
    pub runs_out: bool,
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
const STREAMS: [&str; 8] = [
    "::io::", "::mpsc::", "::mpmc::", "::net::", "::fs::", "channel", "Receiver", "dyn ",
];

impl Trust {
    /// The caller has agreed that the iterator runs ahead.
    pub(crate) const FULL: Self = Self {
        is_value: true,
        is_insulated: true,
        runs_out: true,
    };

    /// Why the iterator must not run ahead, if so.
    pub(super) fn objection<I>(self, function: &str) -> Option<&'static str> {
        let allowed = self.is_value || self.allows(std::any::type_name::<I>(), function);
        (!allowed).then_some("an iterator that may block, have effects, or outlive the loop")
    }

    fn allows(self, name: &str, function: &str) -> bool {
        let (path, arguments) = name.split_once('<').unwrap_or((name, ""));
        if name.ends_with("{{closure}}") {
            // The macro has read the closures of its own function, and found no effect.
            self.is_insulated
                && (self.runs_out || name.split([':', '<']).any(|part| part == function))
        } else if name.starts_with('&') {
            !name.starts_with("&mut ")
        } else if name.starts_with("dyn ") || path.starts_with("alloc::boxed::") {
            false
        } else if path.starts_with(ADAPTERS) {
            split(arguments.strip_suffix('>').unwrap_or(arguments))
                .all(|argument| self.allows(argument, function))
        } else if SOURCES.iter().any(|source| path.starts_with(source)) {
            !path.contains("ExtractIf") && !path.contains("Splice")
        } else {
            // A plain value, a function, or an iterator of unknown make.
            let is_primitive = !name.contains("::") || name.starts_with("alloc::string::");
            is_primitive
                || self.runs_out
                    && self.is_insulated
                    && !STREAMS.iter().any(|stream| name.contains(stream))
        }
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
    use super::Trust;

    fn allowed<I>(_: &I, is_visible: bool, runs_out: bool) -> bool {
        let trust = Trust {
            is_value: false,
            is_insulated: true,
            runs_out,
        };
        let function = if is_visible { "tests" } else { "elsewhere" };
        trust.objection::<I>(function).is_none()
    }

    #[test]
    fn standard_iterators_run_ahead() {
        let mut cells = vec![1u8];
        assert!(allowed(
            &cells.iter_mut().zip(0..3).enumerate().rev(),
            false,
            false
        ));
        assert!(allowed(
            &cells.chunks_mut(2).filter(|c| c.len() > 1),
            true,
            false
        ));
        assert!(allowed(&cells.drain(..), false, false));
    }

    #[test]
    fn borrowed_blocking_and_unread_iterators_do_not() {
        let (_sender, receiver) = std::sync::mpsc::channel::<u8>();
        assert!(!allowed(&receiver.iter().enumerate(), true, true));
        assert!(!allowed(&(0..3).by_ref().take(2), true, true));
        assert!(!allowed(&(0..3).map(|n| n + 1), false, false));
        assert!(!allowed(&std::iter::from_fn(|| Some(1)), true, false));
        let boxed: Box<dyn Iterator<Item = u8>> = Box::new(0..3);
        assert!(!allowed(&boxed, true, true));
    }
}
