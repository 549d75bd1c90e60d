//! Wide Virtual Time: simulation time, widened until no two events tie.

use std::fmt;

const SEQUENCE_BITS: u32 = 48;

/// The place of an event in a simulation's one total order.
///
/// Stamps compare by time, then priority, age, sender and sequence, and take 24 bytes. The age
/// counts the zero-delay sends that led to an event, so an effect always sorts after its cause
/// and can never roll it back. Sender and sequence settle what is left the same way in every run.
///
/// ```
/// use forerun_timestamp::WideTime;
///
/// let cause = WideTime::start(7).after(1.5, 0, 7, 0).unwrap();
/// let effect = cause.after(0.0, 0, 2, 0).unwrap();
/// assert!(cause < effect);
/// assert_eq!((effect.time(), effect.age()), (1.5, 2));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WideTime {
    /// The bits of a non-negative float, which sort as the float does.
    time: u64,
    /// Priority (16 bits, offset to sort unsigned), age (32) and the sender's upper half.
    high: u64,
    /// The sender's lower half, and the sequence.
    low: u64,
}

/// Why an event can have no stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WideTimeError {
    /// The delay is negative or NaN.
    Delay,
    /// The chain of zero-delay events has reached 2^32 links.
    Age,
    /// The sender has sent 2^48 events.
    Sequence,
    /// The time is earlier than that of the cause, or NaN.
    Past,
}

impl WideTime {
    /// No stamp is earlier.
    pub const MIN: Self = Self::from_words([0; 3]);
    /// Later than every event: the time of a simulation that has nothing left to do.
    pub const MAX: Self = Self::from_words([f64::INFINITY.to_bits(), u64::MAX, u64::MAX]);

    /// The moment at which `process` is set up, before every event.
    pub fn start(process: u32) -> Self {
        Self::pack(0.0, i16::MIN, 0, process, 0)
    }

    /// The stamp of an event that this one sends, which is always later than this one.
    ///
    /// If time does not move, because the delay is zero or is lost to rounding, the new event is
    /// one older than this one, and its priority is raised to this one's if it was lower.
    ///
    /// # Errors
    /// If the delay is negative or NaN, or the age or the sequence does not fit.
    #[inline]
    pub fn after(
        self,
        delay: f64,
        priority: i16,
        sender: u32,
        sequence: u64,
    ) -> Result<Self, WideTimeError> {
        if delay < 0.0 || delay.is_nan() {
            return Err(WideTimeError::Delay);
        }
        self.at(self.time() + delay, priority, sender, sequence)
    }

    /// As [`after`](Self::after), for an event at exactly `time`.
    ///
    /// # Errors
    /// If `time` is earlier than this stamp's or NaN, or the age or the sequence does not fit.
    #[inline]
    pub fn at(
        self,
        time: f64,
        priority: i16,
        sender: u32,
        sequence: u64,
    ) -> Result<Self, WideTimeError> {
        if sequence >> SEQUENCE_BITS != 0 {
            return Err(WideTimeError::Sequence);
        }
        if time > self.time() {
            return Ok(Self::pack(time, priority, 1, sender, sequence));
        }
        if time != self.time() {
            return Err(WideTimeError::Past);
        }
        let age = self.age().checked_add(1).ok_or(WideTimeError::Age)?;
        let priority = priority.max(self.priority());
        // Not `time`, which may be -0.
        Ok(Self::pack(self.time(), priority, age, sender, sequence))
    }

    /// This stamp with another number in the sender's place.
    #[inline]
    pub fn with_sender(self, sender: u32) -> Self {
        let (priority, age) = (self.priority(), self.age());
        Self::pack(self.time(), priority, age, sender, self.sequence())
    }

    /// The simulation time.
    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits(self.time)
    }

    /// The model's order among events at one time: the lowest runs first.
    #[inline]
    pub fn priority(self) -> i16 {
        ((self.high >> 48) as i16) ^ i16::MIN
    }

    /// 1 for an event sent with a delay, and otherwise one more than its cause's age.
    #[inline]
    pub fn age(self) -> u32 {
        (self.high >> 16) as u32
    }

    /// The process that sent the event.
    #[inline]
    pub fn sender(self) -> u32 {
        ((self.high as u32) << 16) | (self.low >> SEQUENCE_BITS) as u32
    }

    /// How many events the sender had sent before this one.
    #[inline]
    pub fn sequence(self) -> u64 {
        self.low & ((1 << SEQUENCE_BITS) - 1)
    }

    /// Three words that sort as the stamp does. The first depends on the time alone.
    #[inline]
    pub const fn to_words(self) -> [u64; 3] {
        [self.time, self.high, self.low]
    }

    /// The stamp that [`to_words`](Self::to_words) took apart.
    #[inline]
    pub const fn from_words([time, high, low]: [u64; 3]) -> Self {
        Self { time, high, low }
    }

    #[inline]
    fn pack(time: f64, priority: i16, age: u32, sender: u32, sequence: u64) -> Self {
        let priority = u64::from((priority ^ i16::MIN) as u16);
        Self {
            time: time.to_bits(),
            high: priority << 48 | u64::from(age) << 16 | u64::from(sender >> 16),
            low: u64::from(sender) << SEQUENCE_BITS | sequence,
        }
    }
}

impl fmt::Debug for WideTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WideTime")
            .field("time", &self.time())
            .field("priority", &self.priority())
            .field("age", &self.age())
            .field("sender", &self.sender())
            .field("sequence", &self.sequence())
            .finish()
    }
}

impl fmt::Display for WideTimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Delay => "a delay must be zero or more",
            Self::Age => "a chain of zero-delay events may have 2^32 - 1 links",
            Self::Sequence => "the process has sent as many events as a stamp can count",
            Self::Past => "the time must be now or later",
        })
    }
}

impl std::error::Error for WideTimeError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_sort_field_by_field_and_give_their_fields_back() {
        let mut previous = None;
        for time in [0.0, 5e-324, 1.0, f64::MAX] {
            for priority in [i16::MIN, -1, 0, i16::MAX] {
                for age in [0, 1, u32::MAX] {
                    for sender in [0, 0xffff, 0x1_0000, u32::MAX] {
                        for sequence in [0, (1 << 48) - 1] {
                            let s = WideTime::pack(time, priority, age, sender, sequence);
                            assert_eq!(
                                (s.time(), s.priority(), s.age(), s.sender(), s.sequence()),
                                (time, priority, age, sender, sequence)
                            );
                            assert!(previous < Some(s) && s < WideTime::MAX);
                            previous = Some(s);
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn an_effect_follows_its_cause_even_when_time_stands_still() {
        let cause = WideTime::pack(1e20, 5, 3, 9, 9);
        for delay in [0.0, -0.0, 1.0] {
            let effect = cause.after(delay, -7, 0, 0).unwrap();
            assert!(effect > cause);
            assert_eq!((effect.priority(), effect.age()), (5, 4));
        }
        let later = cause.after(1e20, -7, 0, 0).unwrap();
        assert_eq!((later.priority(), later.age()), (-7, 1));
    }

    #[test]
    fn what_does_not_fit_is_refused() {
        let old = WideTime::pack(1.0, 0, u32::MAX, 0, 0);
        assert_eq!(old.after(-1e-9, 0, 0, 0), Err(WideTimeError::Delay));
        assert_eq!(old.after(f64::NAN, 0, 0, 0), Err(WideTimeError::Delay));
        assert_eq!(old.after(0.0, 0, 0, 0), Err(WideTimeError::Age));
        assert_eq!(old.at(0.5, 0, 0, 0), Err(WideTimeError::Past));
        assert_eq!(old.at(f64::NAN, 0, 0, 0), Err(WideTimeError::Past));
        assert_eq!(old.after(1.0, 0, 0, 1 << 48), Err(WideTimeError::Sequence));
    }
}
