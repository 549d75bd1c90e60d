//! What a simulation reports, while it runs and when it ends.

/// A simulation that has finished, or has paused.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    pub(super) first_process: usize,
    pub(super) states: Vec<S>,
    pub(super) workers: Vec<Counts>,
    pub(super) end_time: f64,
    pub(super) reason: EndReason,
}

/// Why a run ended. It is the same on any number of threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EndReason {
    /// No event was left, at any time.
    NoEvents,
    /// The end time came, with events still scheduled.
    EndTime,
    /// The model called [`Context::stop`](super::Context::stop), or the output closure broke off.
    Stopped,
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

    /// Why the run ended.
    pub fn reason(&self) -> EndReason {
        self.reason
    }

    /// The end time if the run reached it, and otherwise the time of the last event.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// What each thread did that was ever used, the calling thread first.
    pub fn workers(&self) -> &[Counts] {
        &self.workers
    }

    /// What the workers did together.
    pub fn total(&self) -> Counts {
        let mut total = Counts::default();
        self.workers.iter().for_each(|one| total.add(one));
        // All workers take part in the same rounds.
        let rounds = self.workers.iter().map(|one| one.gvt_rounds);
        total.gvt_rounds = rounds.max().unwrap_or(0);
        total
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
    /// Those of the committed events that ran sequentially, with nothing saved.
    pub sequential: u64,
    /// Processes that were moved to this worker to balance the load.
    pub migrations: u64,
}

/// Lists the fields once, for the compiler to check against the struct.
macro_rules! counts_as_words {
    ($length:literal: $($field:ident)*) => {
        pub(super) type CountWords = [u64; $length];

        impl Counts {
            pub(super) fn to_words(self) -> CountWords {
                [$(self.$field),*]
            }

            pub(super) fn from_words([$($field),*]: CountWords) -> Self {
                Self { $($field),* }
            }
        }
    };
}

counts_as_words!(
    11: processed committed rollbacks cancelled reused cancelbacks remote gvt_rounds gvt_held
    sequential migrations
);

impl Counts {
    pub(crate) fn add(&mut self, more: &Self) {
        let (mine, more) = (self.to_words(), more.to_words());
        *self = Self::from_words(std::array::from_fn(|field| mine[field] + more[field]));
    }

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
