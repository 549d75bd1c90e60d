//! Parallel discrete-event simulation by Time Warp, with exactly the sequential result.
//!
//! A [`Model`] is a set of logical processes that keep private state and send each other events.
//! A [`Simulation`] runs them optimistically on several threads, and rolls a process back when an
//! event arrives in its past. The model needs no code for that. Where threads do not pay, the run
//! is sequential.
//!
//! ```
//! use forerun::sim::{Context, Model, Simulation};
//!
//! /// Tokens hop round a ring, and each process counts its visitors.
//! struct Ring;
//!
//! impl Model for Ring {
//!     type State = u64;
//!     type Event = ();
//!     type Output = ();
//!
//!     fn init(&self, cx: &mut Context<Self>) -> u64 {
//!         cx.send(cx.id(), 0.0, ());
//!         0
//!     }
//!
//!     fn handle(&self, visits: &mut u64, _: &(), cx: &mut Context<Self>) {
//!         *visits += 1;
//!         cx.send((cx.id() + 1) % cx.processes(), cx.draw().exponential(1.0), ());
//!     }
//! }
//!
//! let parallel = Simulation::new(&Ring, 64).until(100.0).run(drop)?;
//! let sequential = Simulation::new(&Ring, 64).until(100.0).threads(1).run(drop)?;
//! assert_eq!(parallel.states(), sequential.states());
//! # Ok::<(), forerun::sim::Error>(())
//! ```

mod balance;
#[cfg(any(feature = "mpi", all(test, not(loom))))]
mod cluster;
mod context;
mod course;
mod driver;
mod error;
mod fault;
mod governor;
mod leg;
mod model;
mod moment;
mod outcome;
mod outgoing;
mod plan;
mod prefetch;
mod random;
mod saving;
mod sequential;
mod simulation;
mod snapshot;
mod stamps;
mod standstill;
mod statistics;
mod venue;
mod warp;
mod wheel;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use context::{Context, Scheduled};
pub use error::{Error, ErrorKind};
pub use forerun_stm::{ChipError, RollbackChip};
pub use model::{Model, Reversible};
pub use moment::Undo;
pub use outcome::{Counts, EndReason, Outcome, Progress};
pub use plan::OutputFlow;
pub use random::{Draw, Random};
pub use saving::{CheckedReverse, Copying, Incremental, Periodic, Reverse, Saving};
pub use simulation::Simulation;
pub use statistics::{SampleTally, TimeWeighted};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/simulation.md")]
struct SimulationPage;

#[cfg(all(doctest, feature = "mpi"))]
#[doc = include_str!("../../../docs/cluster.md")]
struct ClusterPage;
