//! Recording what sites and simulations do, for the report and the trace.
//!
//! A runtime has [`Outputs`]. If it wants neither, no recorder is made, and all that remains of
//! this module is a test of an `Option` for each timed visit, task and repair.

mod allowance;
mod exit;
mod footprints;
mod key_text;
mod outputs;
mod registry;
mod simulation;
mod siteless;
mod visit;

pub(crate) use allowance::Allowance;
pub(crate) use footprints::{Footprint, Footprints};
pub(crate) use outputs::{Outputs, Wishes};
pub(crate) use registry::{Place, Registry, lock};
pub(crate) use simulation::{SimulationRecorder, WorkerRecorder};
pub(crate) use siteless::forget_siteless;
pub use siteless::siteless;
pub(crate) use visit::VisitRecorder;
#[cfg(feature = "rand")]
pub(crate) use visit::misdrawn;
