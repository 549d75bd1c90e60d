//! What the simulator makes of a stamp's last fields: retractions, and ties broken at random.
//!
//! An event has an odd sequence number. [`Context::cancel`](super::Context::cancel) sends a
//! *retraction*: an envelope without an event, for the same process, with the even number before.
//! Nothing can come between the two, so an event is skipped if its retraction came just before it.
//! In all else a retraction is an event, and so is rolled back and annihilated like any other.

use forerun_timestamp::WideTime;

use super::random::mix;

/// The stamp of the retraction of the event at `stamp`, or `stamp` if it is a retraction's.
#[inline]
pub fn retraction(stamp: WideTime) -> WideTime {
    let [time, high, low] = stamp.to_words();
    WideTime::from_words([time, high, low & !1])
}

/// The earliest stamp after the event at `stamp`.
pub fn just_after(stamp: WideTime) -> WideTime {
    let [time, high, low] = stamp.to_words();
    let (low, carry) = (low | 1).overflowing_add(1);
    WideTime::from_words([time, high + u64::from(carry), low])
}

/// The earliest stamp at `time`, which is zero or more.
pub fn first_at(time: f64) -> WideTime {
    WideTime::from_words([time.abs().to_bits(), 0, 0])
}

/// Puts the senders of tied events in an order that depends on `seed`, and is new for each tie.
#[inline(always)]
pub fn shuffle(stamp: WideTime, seed: u64) -> WideTime {
    stamp.with_sender(feistel(stamp.sender(), tie_key(stamp, seed), [0, 1, 2, 3]))
}

/// The true sender of a stamp that came from [`shuffle`].
pub fn unshuffle(stamp: WideTime, seed: u64) -> u32 {
    feistel(stamp.sender(), tie_key(stamp, seed), [3, 2, 1, 0])
}

/// A hash of all that tied events share.
#[inline(always)]
fn tie_key(stamp: WideTime, seed: u64) -> u64 {
    let [time, high, _] = stamp.with_sender(0).to_words();
    mix(mix(mix(seed) ^ time) ^ high)
}

/// A permutation of senders for each `key`. Reversing `rounds` inverts it.
fn feistel(sender: u32, key: u64, rounds: [u8; 4]) -> u32 {
    let (mut left, mut right) = ((sender >> 16) as u16, sender as u16);
    for round in rounds {
        let noise = mix(key ^ (u64::from(round) << 16 | u64::from(right))) as u16;
        (left, right) = (right, left ^ noise);
    }
    u32::from(right) << 16 | u32::from(left)
}
