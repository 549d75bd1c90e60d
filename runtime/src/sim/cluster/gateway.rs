//! A rank's way to the others during a run: batching, flow control and its part in GVT.
//!
//! # Flow control
//!
//! A frame is acknowledged once its messages are in their workers' mailboxes. Acknowledgements
//! are counts, and ride on frames going the other way when there are any. At most [`WINDOW`]
//! frames to one rank are unacknowledged. More wait here, and while any wait the workers process
//! no events. A rank takes in no frames while a mailbox is full. So a slow rank makes the others
//! wait, and nobody's memory grows.
//!
//! # GVT
//!
//! The [proof](crate::sim::warp::gvt) needs each message sent before its sender's vector for round
//! `r - 1` to be counted in round `r`. A worker posts its messages before its vector, so the
//! gateway has put them into frames before it hands in the rank's vector for `r - 1`. A frame
//! acknowledged by then was in a mailbox before that round ended, and its receiver counts it. For
//! the others the gateway notes the earliest stamp, and reports it as in flight in round `r`.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::time::Instant;

use forerun_timestamp::WideTime;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frame::{self, DATA};
use super::meeting::{Network, pause};
use super::transport::Transport;
use crate::sim::Model;
use crate::sim::warp::gvt::StateVector;
use crate::sim::warp::hub::{Hub, Outbound, Uplink};
use crate::sim::warp::message::MessageOf;

/// A frame is closed at this size, which MPI libraries still send without a handshake.
const FRAME_BYTES: usize = if cfg!(test) { 200 } else { 3584 };
/// The most unacknowledged frames from one rank to another.
pub const WINDOW: u64 = if cfg!(test) { 4 } else { 64 };
/// A mailbox with more messages than this is full.
const MAILBOX_MESSAGES: usize = if cfg!(test) { 8 } else { 1 << 14 };

/// A model whose events and outputs can pass between ranks.
pub trait Portable:
    Model<Event: Serialize + DeserializeOwned, Output: Serialize + DeserializeOwned>
{
}

impl<M> Portable for M where
    M: Model<Event: Serialize + DeserializeOwned, Output: Serialize + DeserializeOwned>
{
}

/// The traffic with one other rank.
#[derive(Default)]
struct Peer {
    /// Frames not yet sent. The last may take more messages.
    waiting: VecDeque<Vec<u8>>,
    /// The earliest stamp in each frame that is sent or waiting, and not acknowledged.
    unacknowledged: VecDeque<WideTime>,
    sent: u64,
    acknowledged: u64,
    received: u64,
    /// How many of `received` the peer has been told of.
    reported: u64,
}

pub struct Gateway<'a, M: Model, T> {
    pub network: &'a mut Network<T>,
    /// Workers in each rank.
    threads: u32,
    peers: Vec<Peer>,
    /// The earliest message that was unacknowledged when the last vector was handed in.
    carried: WideTime,
    /// When the all-reduce now under way began.
    reducing: Option<Instant>,
    /// A worker whose mailbox was last seen full.
    choked: Option<u32>,
    idle: u32,
    // Buffers, kept for their room.
    outbound: Vec<Outbound<M>>,
    frame: Vec<u8>,
    batch: Vec<MessageOf<M>>,
}

impl<'a, M: Portable, T: Transport> Gateway<'a, M, T> {
    pub fn new(network: &'a mut Network<T>) -> Self {
        Self {
            network,
            threads: 1,
            peers: Vec::new(),
            carried: WideTime::MAX,
            reducing: None,
            choked: None,
            idle: 0,
            outbound: Vec::new(),
            frame: Vec::new(),
            batch: Vec::new(),
        }
    }

    /// Gets ready for a leg with `threads` in each rank. The ranks have just met.
    pub fn reset(&mut self, threads: u32) {
        let ranks = self.network.transport.ranks();
        self.peers = (0..ranks).map(|_| Peer::default()).collect();
        (self.threads, self.carried, self.choked) = (threads, WideTime::MAX, None);
    }

    fn pack(&mut self, to: u32, messages: &[MessageOf<M>]) {
        let peer = &mut self.peers[(to / self.threads) as usize];
        for message in messages {
            if (peer.waiting.back()).is_none_or(|frame| frame.len() >= FRAME_BYTES) {
                let room = (64 * messages.len()).min(FRAME_BYTES);
                peer.waiting.push_back(frame::empty(room));
                peer.unacknowledged.push_back(WideTime::MAX);
            }
            if let (Some(frame), Some(earliest)) =
                (peer.waiting.back_mut(), peer.unacknowledged.back_mut())
            {
                *earliest = message.stamp.min(*earliest);
                self.network.or_abort(frame::append(frame, to, message));
            }
        }
    }

    /// Sends the frames that the windows allow, and a bare acknowledgement to each rank that is
    /// then still owed one for `owed` frames. Says whether any frames are left waiting.
    fn transmit(&mut self, owed: u64) -> bool {
        let mut congested = false;
        for (rank, peer) in (0..).zip(&mut self.peers) {
            loop {
                let has_room = peer.sent - peer.acknowledged < WINDOW;
                let mut frame = match peer.waiting.pop_front_if(|_| has_room) {
                    Some(frame) => frame,
                    None if peer.received - peer.reported >= owed => frame::empty(frame::HEADER),
                    None => break,
                };
                peer.sent += u64::from(frame.len() > frame::HEADER);
                peer.reported = peer.received;
                frame::set_acknowledged(&mut frame, peer.received);
                self.network.transport.send(rank, frame);
            }
            congested |= !peer.waiting.is_empty();
        }
        congested
    }

    fn take_in(&mut self, hub: &Hub<M>) {
        let is_full = |worker| hub.mailbox(worker).len() > MAILBOX_MESSAGES;
        while !self.choked.is_some_and(is_full)
            && let Some(from) = self.network.transport.receive(None, &mut self.frame)
        {
            self.idle = 0;
            if self.frame[0] != DATA {
                // That rank has seen the last round end before this one has.
                self.network.early[from as usize] = Some(self.frame.clone());
                continue;
            }
            let (acknowledged, mut rest) = self.network.or_abort(frame::open(&self.frame));
            let peer = &mut self.peers[from as usize];
            (peer.unacknowledged).drain(..(acknowledged - peer.acknowledged) as usize);
            peer.acknowledged = acknowledged;
            peer.received += u64::from(!rest.is_empty());
            let mut deliver = |worker, batch: &mut Vec<_>| {
                hub.post(worker, batch);
                self.choked = Some(worker)
                    .filter(|&worker| is_full(worker))
                    .or(self.choked);
            };
            let mut addressee = None;
            while !rest.is_empty() {
                let (to, message) = self.network.or_abort(frame::next(&mut rest));
                if let Some(other) = addressee.replace(to).filter(|&other| other != to) {
                    deliver(other, &mut self.batch);
                }
                self.batch.push(message);
            }
            if let Some(worker) = addressee {
                deliver(worker, &mut self.batch);
            }
        }
    }

    /// Hands in the rank's vector, with the messages that only the gateway knows to be in flight.
    fn reduce(&mut self, mut vector: StateVector) {
        let stamps = self.peers.iter().flat_map(|peer| &peer.unacknowledged);
        let earliest = stamps.copied().min().unwrap_or(WideTime::MAX);
        let carried = std::mem::replace(&mut self.carried, earliest);
        vector.in_flight = vector.in_flight.min(carried);
        self.network.transport.start_reduction(vector);
        self.reducing = Some(Instant::now());
    }
}

impl<M: Portable, T: Transport> Uplink<M> for Gateway<'_, M, T> {
    fn exchange(&mut self, hub: &Hub<M>) {
        self.take_in(hub);
        let (mut outbound, mut vector) = (std::mem::take(&mut self.outbound), None);
        if let Some(mailbox) = &hub.outbound {
            mailbox.collect(&mut outbound);
        }
        for item in outbound.drain(..) {
            self.idle = 0;
            match item {
                Outbound::Messages(to, messages) => self.pack(to, &messages),
                Outbound::Vector(reduced) => vector = Some(reduced),
            }
        }
        self.outbound = outbound;

        // An unacknowledged frame holds GVT back, so all debts are paid once a round.
        let congested = self.transmit(if vector.is_some() { 1 } else { WINDOW / 2 });
        if congested != hub.congested.load(Ordering::Relaxed) {
            hub.congested.store(congested, Ordering::Relaxed);
        }
        if let Some(vector) = vector {
            self.reduce(vector);
        }
        if self.reducing.is_some()
            && let Some(result) = self.network.transport.poll_reduction()
        {
            (self.reducing, self.idle) = (None, 0);
            hub.end_round(result);
        }
    }

    fn pause(&mut self) {
        if let Some(since) = self.reducing {
            (self.network).check_patience(since, self.network.patience, None);
        }
        pause(&mut self.idle);
    }
}
