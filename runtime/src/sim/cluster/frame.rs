//! The bytes between ranks.
//!
//! A frame starts with its kind. A [`DATA`] frame goes on with the number of data frames that its
//! sender has received in return, which acknowledges them all, and then holds any number of
//! messages. Each has a fixed header, and its event or outputs in postcard's format.

use forerun_timestamp::WideTime;
use postcard::Error;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::sim::warp::message::{Message, Payload};

pub const DATA: u8 = 0;
/// A rank's say in a meeting.
pub const MEETING: u8 = 1;
/// Sent instead by a rank that will run nothing more.
pub const FAREWELL: u8 = 2;

/// The length of a data frame without messages.
pub const HEADER: usize = 9;

/// A data frame without messages, with room for `capacity` bytes.
pub fn empty(capacity: usize) -> Vec<u8> {
    let mut frame = Vec::with_capacity(capacity);
    frame.resize(HEADER, 0);
    frame[0] = DATA;
    frame
}

pub fn set_acknowledged(frame: &mut [u8], frames: u64) {
    frame[1..HEADER].copy_from_slice(&frames.to_le_bytes());
}

/// What a data frame acknowledges, and the bytes of its messages.
pub fn open(frame: &[u8]) -> Result<(u64, &[u8]), Error> {
    let mut rest = frame;
    let [_kind] = take(&mut rest)?;
    Ok((u64::from_le_bytes(take(&mut rest)?), rest))
}

/// Adds a message for worker `to`.
pub fn append<E: Serialize, O: Serialize>(
    frame: &mut Vec<u8>,
    to: u32,
    message: &Message<E, O>,
) -> Result<(), Error> {
    let (tag, process) = match message.body {
        Payload::Event(process, Some(_)) => (0, process),
        Payload::Event(process, None) => (4, process),
        Payload::Anti => (1, 0),
        Payload::Outputs(_) => (2, 0),
        Payload::Retract => (3, 0),
    };
    let stamp = message.stamp.to_words().map(u64::to_le_bytes);
    let numbers = [to, message.from, message.ticket, process].map(u32::to_le_bytes);
    frame.extend_from_slice(stamp.as_flattened());
    frame.extend_from_slice(numbers.as_flattened());
    frame.push(tag);
    match &message.body {
        Payload::Event(_, Some(event)) => put(frame, event),
        Payload::Outputs(outputs) => put(frame, &outputs[..]),
        Payload::Event(_, None) | Payload::Anti | Payload::Retract => Ok(()),
    }
}

/// Takes the next message off `bytes`, with the worker that it is for.
pub fn next<E: DeserializeOwned, O: DeserializeOwned>(
    bytes: &mut &[u8],
) -> Result<(u32, Message<E, O>), Error> {
    let mut word = || take(bytes).map(u64::from_le_bytes);
    let stamp = WideTime::from_words([word()?, word()?, word()?]);
    let mut number = || take(bytes).map(u32::from_le_bytes);
    let [to, from, ticket, process] = [number()?, number()?, number()?, number()?];
    let body = match take(bytes)? {
        [0] => Payload::Event(process, Some(get(bytes)?)),
        [1] => Payload::Anti,
        [2] => Payload::Outputs(get(bytes)?),
        [3] => Payload::Retract,
        [4] => Payload::Event(process, None),
        _ => return Err(Error::DeserializeBadEnum),
    };
    let message = Message {
        stamp,
        from,
        ticket,
        body,
    };
    Ok((to, message))
}

pub fn put<T: Serialize + ?Sized>(frame: &mut Vec<u8>, value: &T) -> Result<(), Error> {
    *frame = postcard::to_extend(value, std::mem::take(frame))?;
    Ok(())
}

pub fn get<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, Error> {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes)?;
    Ok(value)
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Error> {
    let taken;
    (taken, *bytes) = (bytes.split_first_chunk()).ok_or(Error::DeserializeUnexpectedEnd)?;
    Ok(*taken)
}
