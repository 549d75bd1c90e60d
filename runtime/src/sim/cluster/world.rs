//! The public face of a cluster.

use std::cell::RefCell;
use std::fmt::{self, Debug};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::meeting::Network;
use super::mpi::Mpi;
use super::session;
use super::transport::Transport;
use crate::sim::{Error, ErrorKind, Model, Outcome, OutputFlow, Saving, Simulation};

/// This process's place among the ranks that `mpirun` started. Needs the `mpi` feature.
///
/// Every rank joins once, and then runs the same simulations in the same order with
/// [`Simulation::run_on`]. Dropping it waits for the other ranks and shuts MPI down.
pub struct Cluster {
    network: RefCell<Network<Mpi>>,
    rank: usize,
    ranks: usize,
}

impl Cluster {
    /// Starts MPI. Without `mpirun`, the cluster has one rank.
    ///
    /// # Errors
    /// If MPI has been started before in this process, or does not allow threads.
    pub fn join() -> Result<Self, Error> {
        let mpi =
            Mpi::start().map_err(|cause| Error::new(ErrorKind::Cluster, None, cause.into()))?;
        Ok(Self {
            rank: mpi.rank() as usize,
            ranks: mpi.ranks() as usize,
            network: RefCell::new(Network::new(mpi)),
        })
    }

    /// The number of this rank, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// How many ranks there are.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// Sets how long a silent rank is waited for before all ranks are ended. The default is ten
    /// minutes. It must exceed the longest handler, and the gap between ranks starting a run.
    ///
    /// # Panics
    /// If called from inside a run.
    pub fn set_patience(&self, patience: Duration) {
        self.network.borrow_mut().patience = patience;
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let network = self.network.get_mut();
        if std::thread::panicking() {
            network.transport.abort("a panic has ended this rank");
        }
        network.leave();
    }
}

impl Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cluster(rank {} of {})", self.rank, self.ranks)
    }
}

impl<M: Model, S: Saving<M>> Simulation<'_, M, S>
where
    M::Event: Serialize + DeserializeOwned,
    M::Output: Serialize + DeserializeOwned,
{
    /// As [`run`](Self::run), on all ranks of `cluster`, each of which must call it. Needs the
    /// `mpi` feature.
    ///
    /// Outputs and progress go to rank 0. Each rank gets the counts of all workers, and the states
    /// of its own processes. `parameters` stands for whatever sets up the model: it must print
    /// the same on every rank.
    ///
    /// # Errors
    /// As `run`, on every rank. Also if the ranks differ in `parameters` or in a setting, if one
    /// has left, or if a handler on another rank has panicked.
    ///
    /// # Panics
    /// If the handler of an event that commits has panicked on this rank.
    pub fn run_on(
        self,
        cluster: &Cluster,
        parameters: impl Debug,
        output: impl FnMut(M::Output),
    ) -> Result<Outcome<M::State>, Error> {
        self.try_run_on(cluster, parameters, output)
    }

    /// As [`try_run`](Self::try_run), on all ranks as [`run_on`](Self::run_on) does.
    ///
    /// # Errors
    /// As `run_on`.
    pub fn try_run_on<F: OutputFlow>(
        self,
        cluster: &Cluster,
        parameters: impl Debug,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<Outcome<M::State>, Error> {
        session::run(&mut cluster.network.borrow_mut(), self, &parameters, output)
    }

    /// As [`run_until`](Self::run_until), on all ranks as [`run_on`](Self::run_on) does.
    ///
    /// # Errors
    /// As `run_until` and `run_on`.
    pub fn run_until_on<F: OutputFlow>(
        &mut self,
        cluster: &Cluster,
        parameters: impl Debug,
        time: f64,
        output: impl FnMut(M::Output) -> F,
    ) -> Result<&Outcome<M::State>, Error> {
        let network = &mut cluster.network.borrow_mut();
        let voyage = session::drive(network, self, &parameters, Some(time), output)?;
        Ok(self.pause(voyage))
    }
}
