//! Dealing a snapshot out to the workers, and gathering it again.

use super::directory::Directory;
use crate::sim::Model;
use crate::sim::moment::Streams;
use crate::sim::snapshot::Snapshot;
use crate::sim::wheel::{Envelope, Wheel};

/// One worker's part of a snapshot.
pub struct Lot<M: Model> {
    pub ids: Vec<u32>,
    pub states: Vec<M::State>,
    pub streams: Vec<Streams>,
    /// The first worker also gets those that are for other address spaces.
    pub events: Vec<Envelope<M::Event>>,
}

/// Empties `snapshot` into a lot for each local worker.
pub fn deal<M: Model>(snapshot: &mut Snapshot<M>, directory: &Directory) -> Vec<Lot<M>> {
    let (local, block) = (&directory.local, snapshot.block());
    let room = snapshot.events.count() / local.len();
    let empty = |_| Lot {
        ids: Vec::new(),
        states: Vec::new(),
        streams: Vec::new(),
        events: Vec::with_capacity(room + room / 8),
    };
    let mut lots: Vec<Lot<M>> = local.clone().map(empty).collect();
    let lot_of = |process: u32| {
        let worker = directory.addresses[process as usize].worker;
        local
            .contains(&worker)
            .then(|| (worker - local.start) as usize)
            .unwrap_or(0)
    };
    let processes = (snapshot.outcome.states.drain(..)).zip(snapshot.streams.drain(..));
    for (id, (state, streams)) in block.zip(processes) {
        let lot = &mut lots[lot_of(id)];
        lot.ids.push(id);
        lot.states.push(state);
        lot.streams.push(streams);
    }
    for envelope in std::mem::replace(&mut snapshot.events, Wheel::new()).into_events() {
        lots[lot_of(envelope.process)].events.push(envelope);
    }
    snapshot.retractions = 0;
    lots
}

/// Fills `snapshot` again from the `lots` of the threads that `owners` gives for its processes.
pub fn gather<M: Model>(snapshot: &mut Snapshot<M>, lots: Vec<Lot<M>>, owners: &[u16]) {
    let mut processes = Vec::new();
    for lot in lots {
        (lot.events.into_iter()).for_each(|envelope| snapshot.push(envelope));
        processes.push(lot.states.into_iter().zip(lot.streams));
    }
    for &owner in owners {
        let next = processes[usize::from(owner)].next();
        let (state, streams) = next.expect("a worker gives back all that it was dealt");
        snapshot.outcome.states.push(state);
        snapshot.streams.push(streams);
    }
    snapshot.tidy();
}
