//! One simulation on several ranks: the same kernel, with another transport.
//!
//! Workers are numbered across all ranks. The calling thread of each rank is a worker too, and
//! between its stretches it drives the rank's [`gateway`], which packs messages into [`frame`]s and
//! reduces state vectors over a [`transport`]. Between legs the [`ranks`] hold [`meeting`]s.

#[cfg(test)]
mod delayed;
mod frame;
mod gateway;
mod meeting;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod session;
mod transport;
#[cfg(feature = "mpi")]
mod world;

#[cfg(feature = "mpi")]
pub use world::Cluster;
