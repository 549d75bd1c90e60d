//! What the ranks settle between legs, each time by a meeting.

use std::ops::Range;

use forerun_timestamp::WideTime;

use super::gateway::{Gateway, Portable};
use super::transport::Transport;
use crate::sim::fault::Fault;
use crate::sim::outcome::CountWords;
use crate::sim::standstill::Standstill;
use crate::sim::venue::{Standing, Venue};
use crate::sim::warp::directory::Directory;
use crate::sim::warp::hub::Uplink;
use crate::sim::{Counts, Error, ErrorKind};

/// A fault as it travels: its kind's place in [`KINDS`], its process and time, and its message.
type FaultWords = (u8, Option<(usize, f64)>, String);

/// A [`Standing`] as it travels.
type StandingWords = (Option<([u64; 3], u32)>, f64, (f64, u64), u64);

const KINDS: [ErrorKind; 4] = [
    ErrorKind::Cluster,
    ErrorKind::Send,
    ErrorKind::Model,
    ErrorKind::Reverse,
];

impl<M: Portable, T: Transport> Venue<M> for Gateway<'_, M, T> {
    fn is_alone(&self) -> bool {
        false
    }

    fn block(&self, processes: u32) -> Range<u32> {
        let (rank, ranks) = (
            self.network.transport.rank(),
            self.network.transport.ranks(),
        );
        let first = |rank| (u64::from(rank) * u64::from(processes)).div_ceil(ranks.into()) as u32;
        first(rank)..first(rank + 1)
    }

    /// Every rank uses as many threads as the one with the fewest has.
    fn agree_on_threads(&mut self, threads: usize) -> usize {
        let offers: Vec<usize> = self.network.meet_again(|_| threads);
        offers.into_iter().fold(threads, usize::min)
    }

    fn open(&mut self, threads: usize, owners: &[u16]) -> Directory {
        let owners: Vec<Vec<u16>> = self.network.meet_again(|_| owners);
        self.reset(threads as u32);
        Directory::new(&owners, self.network.transport.rank(), threads)
    }

    fn uplink(&mut self) -> Option<&mut dyn Uplink<M>> {
        Some(self)
    }

    fn combine(&mut self, mine: Standing) -> Standing {
        let next = mine
            .next
            .map(|(stamp, process)| (stamp.to_words(), process));
        let standstill = (mine.standstill.time, mine.standstill.events);
        let words: StandingWords = (next, mine.time, standstill, mine.committed);
        let all: Vec<StandingWords> = self.network.meet_again(|_| words);
        let next = all.iter().filter_map(|one| one.0).min();
        let mut standstill = Standstill::default();
        (all.iter()).for_each(|&(_, _, (time, events), _)| standstill.add(time, events));
        Standing {
            next: next.map(|(words, process)| (WideTime::from_words(words), process)),
            time: all.iter().map(|one| one.1).fold(0.0, f64::max),
            standstill,
            committed: all.iter().map(|one| one.3).sum(),
        }
    }

    fn any(&mut self, condition: bool) -> bool {
        self.network.meet_again(|_| condition).contains(&true)
    }

    fn all_counts(&mut self, mine: &[Counts]) -> Vec<Counts> {
        let mine: Vec<_> = mine.iter().map(|one| one.to_words()).collect();
        let all: Vec<Vec<CountWords>> = self.network.meet_again(|_| &mine);
        all.into_iter().flatten().map(Counts::from_words).collect()
    }

    /// A panic stays on its rank, and is an error on the others.
    fn gather(
        &mut self,
        outputs: Vec<M::Output>,
        fault: Option<Fault>,
    ) -> (Vec<M::Output>, Option<Fault>) {
        let me = self.network.transport.rank();
        let words = fault.as_ref().map(|fault| fault_to_words(fault, me));
        let heard: Vec<(Option<FaultWords>, Vec<M::Output>)> =
            (self.network).meet_again(|to| (&words, if to == 0 { &outputs[..] } else { &[] }));
        let mut all = Vec::new();
        for (rank, (words, outputs)) in (0..).zip(heard) {
            all.extend(outputs);
            if let Some((kind, place, message)) = words {
                let error = Error::new(KINDS[usize::from(kind)], place, message);
                return (all, fault.filter(|_| rank == me).or(Some(error.into())));
            }
        }
        (all, None)
    }
}

fn fault_to_words(fault: &Fault, rank: u32) -> FaultWords {
    match fault {
        Fault::Error(error) => {
            let kind = KINDS.iter().position(|&kind| kind == error.kind());
            let place = error.process().zip(error.time());
            (kind.unwrap_or(0) as u8, place, error.message().into())
        }
        Fault::Panic(payload) => {
            let text = (payload.downcast_ref::<String>().map(String::as_str))
                .or(payload.downcast_ref::<&str>().copied())
                .unwrap_or("no message");
            (
                0,
                None,
                format!("the model panicked on rank {rank}: {text}"),
            )
        }
    }
}
