//! An event between a handler's send and the kernel.

use forerun_timestamp::WideTime;

use super::wheel::Envelope;

/// An [`Envelope`] with the words of its stamp kept apart.
///
/// The kernel reads it just after the handler has written it, word by word. Side by side, two
/// words would be read at once, and such a read waits until the whole handler has retired. That
/// would keep the processor from starting on the next event, and cost a third of a cheap one's time.
#[repr(C)]
pub struct Outgoing<E> {
    low: u64,
    pub process: u32,
    high: u64,
    pub event: Option<E>,
    time: u64,
}

impl<E> Outgoing<E> {
    #[inline(always)]
    pub fn new(stamp: WideTime, process: u32, event: Option<E>) -> Self {
        let [time, high, low] = stamp.to_words();
        Self {
            low,
            process,
            high,
            event,
            time,
        }
    }

    #[inline(always)]
    pub fn stamp(&self) -> WideTime {
        WideTime::from_words([self.time, self.high, self.low])
    }

    #[inline(always)]
    pub fn into_envelope(self) -> Envelope<E> {
        Envelope {
            stamp: self.stamp(),
            process: self.process,
            handle: 0,
            event: self.event,
        }
    }
}
