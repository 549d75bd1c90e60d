//! The address spaces that share a simulation: this one alone, or the ranks of a cluster.

use std::ops::Range;

use forerun_timestamp::WideTime;

use super::fault::Fault;
use super::standstill::Standstill;
use super::warp::directory::Directory;
use super::warp::hub::Uplink;
use super::{Counts, Model};

/// Where a simulation stands between two legs.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// The earliest event, and its process.
    pub next: Option<(WideTime, u32)>,
    /// The time of the last event.
    pub time: f64,
    pub standstill: Standstill,
    pub committed: u64,
}

impl Standing {
    /// The deep events so far at the time of the next event.
    pub fn deep_events(&self) -> u64 {
        let Standstill { time, events } = self.standstill;
        match self.next {
            Some((next, _)) if next.time() == time => events,
            _ => 0,
        }
    }
}

/// Every address space makes the same calls in the same order. The defaults are for one alone.
pub trait Venue<M: Model> {
    fn is_alone(&self) -> bool {
        true
    }

    /// Those of all `processes` that live here.
    fn block(&self, processes: u32) -> Range<u32> {
        0..processes
    }

    /// The threads that each address space uses in the next leg, given how many this one has.
    fn agree_on_threads(&mut self, threads: usize) -> usize {
        threads
    }

    /// Opens a leg, in which the processes here are on the threads that `owners` gives.
    fn open(&mut self, threads: usize, owners: &[u16]) -> Directory {
        Directory::new(&[owners], 0, threads)
    }

    fn uplink(&mut self) -> Option<&mut dyn Uplink<M>> {
        None
    }

    /// The standing of the whole, given that of this part.
    fn combine(&mut self, standing: Standing) -> Standing {
        standing
    }

    /// Whether `condition` holds in any address space.
    fn any(&mut self, condition: bool) -> bool {
        condition
    }

    /// The counts of all workers, given those of the ones here.
    fn all_counts(&mut self, mine: &[Counts]) -> Vec<Counts> {
        mine.to_vec()
    }

    /// Gives everyone the first fault, and the first address space all outputs that came before it.
    fn gather(
        &mut self,
        outputs: Vec<M::Output>,
        fault: Option<Fault>,
    ) -> (Vec<M::Output>, Option<Fault>) {
        (outputs, fault)
    }
}

/// One address space.
pub struct Alone;

impl<M: Model> Venue<M> for Alone {}
