//! Recording what sites and simulations do, for the report and the trace.
//!
//! A runtime has [`Outputs`]. If it wants neither, no recorder is made, and all that remains of
//! this module is a test of an `Option` for each timed visit, task and repair.

mod exit;
mod footprints;
mod outputs;
mod registry;
mod simulation;
mod visit;

pub(crate) use footprints::{Footprint, Footprints};
pub(crate) use outputs::{Outputs, Wishes};
pub(crate) use registry::{Place, Registry, lock};
pub(crate) use simulation::{SimulationRecorder, WorkerRecorder};
pub(crate) use visit::VisitRecorder;
