//! What a simulation reports, while it runs and when it ends.

/// A finished simulation.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    pub(super) first_process: usize,
    pub(super) states: Vec<S>,
    pub(super) workers: Vec<Counts>,
}

impl<S> Outcome<S> {
    /// The last state of each process, in order. On a cluster, only this rank's.
    pub fn states(&self) -> &[S] {
        &self.states
    }

    /// The process whose state is the first of [`states`](Self::states): 0, except on a cluster.
    pub fn first_process(&self) -> usize {
        self.first_process
    }

    /// As [`states`](Self::states), by value.
    pub fn into_states(self) -> Vec<S> {
        self.states
    }

    /// What each worker thread did.
    pub fn workers(&self) -> &[Counts] {
        &self.workers
    }

    /// What the workers did together.
    pub fn total(&self) -> Counts {
        let add = |sum: Counts, one: &Counts| Counts {
            processed: sum.processed + one.processed,
            committed: sum.committed + one.committed,
            rollbacks: sum.rollbacks + one.rollbacks,
            cancelled: sum.cancelled + one.cancelled,
            reused: sum.reused + one.reused,
            cancelbacks: sum.cancelbacks + one.cancelbacks,
            remote: sum.remote + one.remote,
            gvt_rounds: sum.gvt_rounds.max(one.gvt_rounds),
            gvt_held: sum.gvt_held + one.gvt_held,
        };
        self.workers.iter().fold(Counts::default(), add)
    }
}

/// The work of a simulation. Only `committed` is the same in every run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Events handled, those later undone included.
    pub processed: u64,
    /// Events that took effect.
    pub committed: u64,
    /// Times that a process was rolled back, by one event or by several.
    pub rollbacks: u64,
    /// Events cancelled because their cause was undone.
    pub cancelled: u64,
    /// Events that lazy cancellation kept because they were sent again unchanged.
    pub reused: u64,
    /// Times that the latest events were undone to make room for earlier ones.
    pub cancelbacks: u64,
    /// Events sent to another worker.
    pub remote: u64,
    /// Times that global virtual time (GVT) was computed.
    pub gvt_rounds: u64,
    /// Rounds in which this worker had the earliest event. The slowest worker has the most.
    pub gvt_held: u64,
}

impl Counts {
    /// Committed events over processed events, or 1 if there were none.
    pub fn efficiency(&self) -> f64 {
        match self.processed {
            0 => 1.0,
            processed => self.committed as f64 / processed as f64,
        }
    }
}

/// How far a simulation has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Global virtual time: every earlier event has taken effect.
    pub time: f64,
    /// About how many events have committed.
    pub committed: u64,
}
