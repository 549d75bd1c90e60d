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
    pub events: Wheel<M::Event>,
    /// The first worker sends on those that were set up for other address spaces.
    pub foreign: Vec<Envelope<M::Event>>,
}

/// Empties `snapshot` into a lot for each local worker.
pub fn deal<M: Model>(snapshot: &mut Snapshot<M>, directory: &Directory) -> Vec<Lot<M>> {
    let (local, block) = (&directory.local, snapshot.block());
    let room = block.len() / local.len();
    let empty = |_| Lot {
        ids: Vec::with_capacity(room),
        states: Vec::with_capacity(room),
        streams: Vec::with_capacity(room),
        events: snapshot.events.empty_twin(),
        foreign: Vec::new(),
    };
    let mut lots: Vec<Lot<M>> = local.clone().map(empty).collect();
    let lot_of = |id: u32| {
        directory.addresses[id as usize]
            .worker
            .wrapping_sub(local.start) as usize
    };
    let processes = (snapshot.outcome.states.drain(..)).zip(snapshot.streams.drain(..));
    for (id, (state, streams)) in block.zip(processes) {
        let lot = &mut lots[lot_of(id)];
        lot.ids.push(id);
        lot.states.push(state);
        lot.streams.push(streams);
    }
    // From wheel to wheel, the chunks that one frees serve the others, and no new memory is touched.
    let events = std::mem::replace(&mut snapshot.events, Wheel::new());
    events.consume(|envelope| match lots.get_mut(lot_of(envelope.process)) {
        Some(lot) => lot.events.push(envelope),
        None => lots[0].foreign.push(envelope),
    });
    lots
}

/// Fills `snapshot` again from the `lots` of the threads that `owners` gives for its processes.
pub fn gather<M: Model>(snapshot: &mut Snapshot<M>, lots: Vec<Lot<M>>, owners: &[u16]) {
    let mut processes = Vec::new();
    for (place, lot) in lots.into_iter().enumerate() {
        match place {
            0 => snapshot.events = lot.events,
            _ => snapshot.events.merge(lot.events),
        }
        processes.push(lot.states.into_iter().zip(lot.streams));
    }
    snapshot.retractions = snapshot
        .events
        .iter()
        .filter(|one| one.event.is_none())
        .count();
    for &owner in owners {
        let next = processes[usize::from(owner)].next();
        let (state, streams) = next.expect("a worker gives back all that it was dealt");
        snapshot.outcome.states.push(state);
        snapshot.streams.push(streams);
    }
    snapshot.tidy();
}
