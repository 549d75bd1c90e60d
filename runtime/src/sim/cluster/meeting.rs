//! Meetings, in which every rank hears from every other. They happen only between legs.
//!
//! A rank sends nothing after its say until it has heard everybody's. So whatever comes before a
//! rank's say belongs to the leg that is over and is dropped, and nothing is left in flight.
//!
//! A rank that is about to exit comes to one last meeting with a farewell. The others, who would
//! otherwise wait for it for ever, learn that the cluster is closed.

use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frame::{self, DATA, FAREWELL, MEETING};
use super::transport::Transport;
use crate::sim::{Error, ErrorKind};

const DEFAULT_PATIENCE: Duration = Duration::from_secs(600);

/// A transport, and what lasts from one run to the next.
pub struct Network<T> {
    pub transport: T,
    /// How long a silent rank is waited for.
    pub patience: Duration,
    /// For each rank, its say in the next meeting if that has come early.
    pub early: Vec<Option<Vec<u8>>>,
    /// A rank that has said farewell.
    departed: Option<u32>,
}

/// Lets a moment pass in a polling loop, and more of one the longer it has been `idle`.
pub fn pause(idle: &mut u32) {
    *idle = idle.saturating_add(1);
    match *idle {
        ..64 => std::hint::spin_loop(),
        64..2048 => std::thread::yield_now(),
        2048.. => std::thread::sleep(Duration::from_micros(100)),
    }
}

impl<T: Transport> Network<T> {
    pub fn new(transport: T) -> Self {
        Self {
            early: vec![None; transport.ranks() as usize],
            transport,
            patience: DEFAULT_PATIENCE,
            departed: None,
        }
    }

    /// Tells each rank what `say` gives for it, and gives what each said to this one.
    pub fn meet<S: Serialize, H: DeserializeOwned>(
        &mut self,
        mut say: impl FnMut(u32) -> S,
    ) -> Result<Vec<H>, Error> {
        let mut frames = Vec::new();
        for rank in 0..self.transport.ranks() {
            let mut frame = vec![MEETING];
            let encoded = frame::put(&mut frame, &say(rank));
            self.or_abort(encoded);
            frames.push(frame);
        }
        let heard = self.exchange(frames, self.patience).map_err(|rank| {
            let message = format!("rank {rank} has ended without running this simulation");
            Error::new(ErrorKind::Cluster, None, message)
        })?;
        let decode = |frame: &Vec<u8>| self.or_abort(frame::get(&mut &frame[1..]));
        Ok(heard.iter().map(decode).collect())
    }

    /// As [`meet`](Self::meet), inside a run, from which no rank can depart.
    pub fn meet_again<S: Serialize, H: DeserializeOwned>(
        &mut self,
        say: impl FnMut(u32) -> S,
    ) -> Vec<H> {
        (self.meet(say)).unwrap_or_else(|error| self.transport.abort(&error.to_string()))
    }

    /// Comes to a last meeting. Other ranks may have much to do first, so there is no time limit.
    pub fn leave(&mut self) {
        let frames = vec![vec![FAREWELL]; self.early.len()];
        // The error is this farewell itself, or an earlier one.
        let _ = self.exchange(frames, Duration::MAX);
    }

    /// Ends every rank if a value could not be written or read.
    pub fn or_abort<V>(&mut self, result: Result<V, postcard::Error>) -> V {
        result.unwrap_or_else(|cause| {
            let message = format!("an event or an output cannot pass between ranks: {cause}");
            self.transport.abort(&message)
        })
    }

    /// Ends every rank if `whom` has been awaited for longer than `patience`.
    pub fn check_patience(&mut self, since: Instant, patience: Duration, whom: Option<u32>) {
        if since.elapsed() > patience {
            let whom = whom.map_or("a rank".into(), |rank| format!("rank {rank}"));
            let message =
                format!("{whom} has not answered for {patience:?}, and is taken for dead");
            self.transport.abort(&message);
        }
    }

    /// Sends one frame to each rank and gives one from each, or else a rank that has departed.
    fn exchange(&mut self, frames: Vec<Vec<u8>>, patience: Duration) -> Result<Vec<Vec<u8>>, u32> {
        self.departed.map_or(Ok(()), Err)?;
        for (rank, frame) in (0..).zip(frames) {
            match rank == self.transport.rank() {
                true => self.early[rank as usize] = Some(frame),
                false => self.transport.send(rank, frame),
            }
        }
        let (since, mut idle) = (Instant::now(), 0);
        let mut heard = Vec::new();
        for rank in 0..self.transport.ranks() {
            let mut frame = self.early[rank as usize].take().unwrap_or(vec![DATA]);
            while frame[0] == DATA {
                if self.transport.receive(Some(rank), &mut frame).is_none() {
                    self.check_patience(since, patience, Some(rank));
                    pause(&mut idle);
                }
            }
            if frame[0] == FAREWELL {
                self.departed.get_or_insert(rank);
            }
            heard.push(frame);
        }
        while !self.transport.is_flushed() {
            self.check_patience(since, patience, None);
            pause(&mut idle);
        }
        self.departed.map_or(Ok(heard), Err)
    }
}
