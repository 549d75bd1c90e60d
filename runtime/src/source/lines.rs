//! The lines of a reader, looked at ahead of the program without being read.
//!
//! An episode gets only the lines that the reader's buffer already holds, so nothing blocks. They
//! are consumed when the loop next really reads, or when it ends, and then only as far as the loop
//! has come. The loop holds the reader until then, so nothing else can tell.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::rc::Rc;

/// What a loop and its lines know of each other, whatever adapters stand between them. Places count
/// bytes from the first that has not been consumed.
#[derive(Clone, Default)]
pub struct Gauge(Rc<Places>);

#[derive(Default)]
struct Places {
    is_ahead: Cell<bool>,
    /// The loop has really read. Until then, an adapter such as `skip` would lose its count to a
    /// starved look.
    has_begun: Cell<bool>,
    /// The lines gave nothing only because the buffer holds no more.
    is_starved: Cell<bool>,
    /// How far the lines have been looked at, and how far the plain program would have read.
    seen: Cell<usize>,
    reached: Cell<usize>,
    /// Where each item ends that the loop has yet to come to.
    ends: RefCell<VecDeque<usize>>,
}

impl Gauge {
    /// Takes an item from the buffer. The outer `None` means that there is none there.
    pub(super) fn look_ahead<T>(&self, next: impl FnOnce() -> Option<T>) -> Option<Option<T>> {
        struct Ahead<'a>(&'a Cell<bool>);
        impl Drop for Ahead<'_> {
            fn drop(&mut self) {
                self.0.set(false);
            }
        }
        self.0.has_begun.get().then_some(())?;
        self.0.is_ahead.set(true);
        let (_ahead, item) = (Ahead(&self.0.is_ahead), next());
        (!self.0.is_starved.take()).then_some(())?;
        self.0.ends.borrow_mut().push_back(self.0.seen.get());
        Some(item)
    }

    /// The loop has come to the next of those items, or to their end.
    pub(super) fn reach_next(&self) {
        let end = self.0.ends.borrow_mut().pop_front();
        self.0.reached.set(end.unwrap_or(self.0.seen.get()));
    }
}

/// Gives what `BufRead::lines` does.
pub struct Lines<B: BufRead> {
    reader: Metered<B>,
    gauge: Gauge,
}

/// Stands in for `BufRead::lines`, and takes its receiver in the same way.
pub trait ReadAhead: BufRead + Sized {
    /// The lines.
    fn __lines(self, gauge: &Gauge) -> Lines<Self> {
        let reader = Metered {
            inner: self,
            buffered: 0,
        };
        let gauge = gauge.clone();
        Lines { reader, gauge }
    }
}

impl<B: BufRead> ReadAhead for B {}

/// Stands in for `Stdin::lines`.
pub trait ReadStdinAhead {
    /// The lines.
    fn __lines(self, gauge: &Gauge) -> Lines<io::StdinLock<'static>>;
}

impl ReadStdinAhead for io::Stdin {
    fn __lines(self, gauge: &Gauge) -> Lines<io::StdinLock<'static>> {
        self.lock().__lines(gauge)
    }
}

/// A reader, and how many bytes it is known to hold.
struct Metered<B> {
    inner: B,
    buffered: usize,
}

impl<B: BufRead> Read for Metered<B> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.buffered = 0;
        self.inner.read(into)
    }
}

impl<B: BufRead> BufRead for Metered<B> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.buffered = 0;
        let held = self.inner.fill_buf()?;
        self.buffered = held.len();
        Ok(held)
    }

    fn consume(&mut self, bytes: usize) {
        self.buffered = self.buffered.saturating_sub(bytes);
        self.inner.consume(bytes);
    }
}

impl<B: BufRead> Lines<B> {
    fn consume(&mut self, bytes: usize) {
        if bytes > 0 {
            self.reader.consume(bytes);
        }
    }

    /// The next line, if the buffer holds all of it and it is text.
    fn peek(&mut self) -> Option<String> {
        let seen = self.gauge.0.seen.get();
        (self.reader.buffered > seen).then_some(())?;
        let mut rest = self.reader.fill_buf().ok()?.get(seen..)?;
        let (all, mut line) = (rest, String::new());
        let bytes = rest.read_line(&mut line).ok()?;
        (all[..bytes].last() == Some(&b'\n')).then_some(())?;
        self.gauge.0.seen.set(seen + bytes);
        line.pop();
        if line.ends_with('\r') {
            line.pop();
        }
        Some(line)
    }
}

impl<B: BufRead> Iterator for Lines<B> {
    type Item = io::Result<String>;

    #[inline]
    fn next(&mut self) -> Option<io::Result<String>> {
        if self.gauge.0.is_ahead.get() {
            let line = self.peek();
            self.gauge.0.is_starved.set(line.is_none());
            return line.map(Ok);
        }
        self.gauge.0.has_begun.set(true);
        self.gauge.0.reached.set(0);
        self.consume(self.gauge.0.seen.take());
        (&mut self.reader).lines().next()
    }
}

impl<B: BufRead> Drop for Lines<B> {
    fn drop(&mut self) {
        self.consume(self.gauge.0.reached.take());
    }
}
