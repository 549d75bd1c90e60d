//! Parallel discrete-event simulation by Time Warp, with exactly the sequential result.
//!
//! A [`Model`] is a set of logical processes that keep private state and send each other events.
//! A [`Simulation`] runs them optimistically on several threads, and rolls a process back when an
//! event arrives in its past. The model needs no code for that.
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
//!         let delay = cx.random().exponential(1.0);
//!         cx.send((cx.id() + 1) % cx.processes(), delay, ());
//!     }
//! }
//!
//! let parallel = Simulation::new(&Ring, 64).until(100.0).threads(4).run(drop)?;
//! let sequential = Simulation::new(&Ring, 64).until(100.0).threads(1).run(drop)?;
//! assert_eq!(parallel.states(), sequential.states());
//! # Ok::<(), forerun::sim::Error>(())
//! ```

#[cfg(any(feature = "mpi", all(test, not(loom))))]
mod cluster;
mod context;
mod error;
mod model;
mod outcome;
mod random;
mod saving;
mod sequential;
mod simulation;
mod warp;
mod wheel;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use context::{Context, Undo};
pub use error::{Error, ErrorKind};
pub use forerun_stm::{ChipError, RollbackChip};
pub use model::{Model, Reversible};
pub use outcome::{Counts, Outcome, Progress};
pub use random::Random;
pub use saving::{CheckedReverse, Copying, Incremental, Periodic, Reverse, Saving};
pub use simulation::Simulation;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/simulation.md")]
struct SimulationPage;

#[cfg(all(doctest, feature = "mpi"))]
#[doc = include_str!("../../../docs/cluster.md")]
struct ClusterPage;
