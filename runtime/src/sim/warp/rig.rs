//! Two workers with one process each, for tests that step them by hand or under loom.

use super::LegTerms;
use super::directory::Directory;
use super::heap::Residence;
use super::hub::Hub;
use super::lot::{Lot, deal};
use crate::sim::snapshot::Snapshot;
use crate::sim::{Copying, Model, Simulation, stamps};

pub struct Rig<'a, M: Model>(Simulation<'a, M>, Residence);

impl<'a, M: Model> Rig<'a, M> {
    pub fn new(simulation: Simulation<'a, M>) -> Self {
        Self(simulation, Residence::default())
    }

    pub fn terms(&self) -> LegTerms<'_, M, Copying> {
        LegTerms {
            plan: &self.0.plan,
            saver: &Copying,
            horizon: stamps::first_at(f64::INFINITY),
            last_end: f64::INFINITY,
            deep_events: u64::MAX,
            may_stop: false,
            residence: &self.1,
        }
    }

    /// The hub, and each worker's number and lot.
    pub fn deal(&self) -> (Hub<M>, [(u32, Lot<M>); 2]) {
        let plan = &self.0.plan;
        let mut snapshot = Snapshot::new(plan.rules, 0);
        assert!(
            snapshot
                .set_up(plan.model, 0..2, plan.end, &mut Vec::new())
                .is_ok()
        );
        let directory = Directory::new(&[[0, 1]], 0, 2);
        let mut lots = deal(&mut snapshot, &directory).into_iter();
        let lots = [0, 1].map(|id| (id, lots.next().unwrap()));
        (Hub::new(directory, false), lots)
    }
}
